"""Split a book by its bases' segments, so that each part has one set of assumptions."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints
from dodson._threads import at_once
from dodson.plans.policy_book import Book
from dodson.valuation.basis import Basis, basis_where

_MOST_CODES = 255

Part = TypeVar("Part")
Places = Ints | slice
"""Some rows of a book, in order. A slice stands for them all."""


def groups(book: Book, bases: Sequence[Basis]) -> list[tuple[Places, dict[str, bool]]]:
    """The policies that meet the same conditions, and which they meet."""
    keys = {where: key for basis in bases for key, where in basis.segments.items()}
    if not keys or not len(book):
        return [(slice(None), dict.fromkeys(keys, False))]
    found = at_once([partial(book.matches, key, where) for where, key in sorted(keys.items())], len(book))
    matches = dict(zip(sorted(keys), found, strict=True))
    group: Ints = np.zeros(len(book), np.int16)
    for matched in matches.values():
        group = 2 * group + matched
        if group.max() > _MOST_CODES:
            group = pd.factorize(group)[0]
    order = np.argsort(group.astype(np.min_scalar_type(group.max())), kind="stable")
    parts = [places for places in np.split(order, np.bincount(group).cumsum()[:-1]) if len(places)]
    return [
        (
            places if len(parts) > 1 else slice(None),
            {where: bool(each[places[0]]) for where, each in matches.items()},
        )
        for places in parts
    ]


def split(book: Book, *bases: Basis) -> list[tuple[Places, list[Basis]]]:
    """Each group of policies, with what the bases are for it."""
    return [(places, [basis_where(each, met) for each in bases]) for places, met in groups(book, bases)]


def part_of(book: Book, places: Places) -> Book:
    return book if isinstance(places, slice) else book.take(places)


def gathered(parts: Sequence[tuple[Places, Part]], of: Callable[[Part], Floats]) -> Floats:
    """A figure for each policy, in the book's order, from those of its parts. Policies are the last axis."""
    found = [of(part) for _, part in parts]
    if len(found) == 1:
        return found[0]
    whole = np.empty((*found[0].shape[:-1], sum(each.shape[-1] for each in found)), found[0].dtype)
    for (places, _), figures in zip(parts, found, strict=True):
        whole[..., places] = figures
    return whole


def stacked(parts: Sequence[tuple[Places, Part]], of: Callable[[Part], pd.DataFrame]) -> pd.DataFrame:
    """A row for each policy, in the book's order."""
    frames = [of(part) for _, part in parts]
    if len(frames) == 1:
        return frames[0]
    order = np.argsort(np.concatenate([np.asarray(places) for places, _ in parts]))
    return pd.concat(frames, ignore_index=True).take(order).reset_index(drop=True)
