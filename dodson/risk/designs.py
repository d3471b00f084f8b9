"""Ways to draw a sample. All six designs are one of two: groups sampled in stages, or steps along a list."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints, sums_by
from dodson.risk._kernel_sampling import permutation, running_totals
from dodson.risk.selection import systematic

# Shuffling a whole book is slow, so repeated trials share an order.
_DRAWS_AN_ORDER = 25


class Draw(NamedTuple):
    estimate: float
    variance: float
    """Of the estimated total, as judged from the sample alone."""
    listing: Callable[[], tuple[Ints, Floats]]
    """The rows, and one over each one's chance of being drawn. Trials of a design never need them."""


@dataclass(frozen=True, eq=False)
class Groups:
    """`values`, divided by `label`, which counts from 0."""

    values: Floats
    label: Ints

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.label)

    @cached_property
    def members(self) -> list[Ints]:
        return np.split(np.argsort(self.label, kind="stable"), self.sizes.cumsum()[:-1])

    @cached_property
    def totals(self) -> Floats:
        return sums_by(self.label, self.values)

    @cached_property
    def variances(self) -> Floats:
        return pd.Series(self.values).groupby(self.label).var().fillna(0.0).to_numpy()


def _total_variance(units: Ints | int, taken: Ints | int, variance: Floats | float) -> float:
    """Σ N²(1 − n/N)·S²/n, for simple samples of n from N."""
    return float(np.sum(units * (units / taken - 1) * variance))


def _simple_sample(rows: Ints, size: int, random: np.random.Generator) -> Ints:
    """Shuffling all the rows is the quicker way while they are few."""
    return random.permutation(rows)[:size] if len(rows) < 500 else random.choice(rows, size, replace=False)


def _spread(values: Floats) -> float:
    return float(values.var(ddof=1)) if len(values) > 1 else 0.0


@dataclass(frozen=True, eq=False)
class Staged:
    """A simple sample of `chosen` groups, and then one of `takes[group]` rows in each."""

    groups: Groups
    chosen: int
    takes: Ints

    @property
    def size(self) -> float:
        """Expected."""
        return self.chosen * float(self.takes.mean())

    @property
    def variance(self) -> float:
        groups, count = self.groups, len(self.takes)
        within = _total_variance(groups.sizes, self.takes, groups.variances)
        return _total_variance(count, self.chosen, _spread(groups.totals)) + within * count / self.chosen

    def draws(self, random: np.random.Generator) -> Iterator[Draw]:
        while True:
            yield self._draw(random)

    def _draw(self, random: np.random.Generator) -> Draw:
        groups, count = self.groups, len(self.takes)
        chosen = random.choice(count, self.chosen, replace=False)
        sizes, takes = groups.sizes[chosen], self.takes[chosen]
        totals, part, scale = groups.totals[chosen], takes < sizes, count / self.chosen
        sizes, takes = sizes[part], takes[part]
        drawn = [
            _simple_sample(groups.members[g], n, random) for g, n in zip(chosen[part], takes, strict=True)
        ]
        rows, label = np.concatenate([np.arange(0), *drawn]), np.repeat(np.arange(len(takes)), takes)
        means = np.bincount(label, groups.values[rows]) / takes
        spreads = np.bincount(label, (groups.values[rows] - means[label]) ** 2) / np.maximum(takes - 1, 1)
        totals[part] = sizes * means

        def listing() -> tuple[Ints, Floats]:
            whole = np.flatnonzero(np.isin(groups.label, chosen[~part]))
            return np.append(rows, whole), scale * np.append((sizes / takes)[label], np.ones(len(whole)))

        between = _total_variance(count, self.chosen, _spread(totals))
        return Draw(
            scale * float(totals.sum()), between + scale * _total_variance(sizes, takes, spreads), listing
        )


@dataclass(frozen=True, eq=False)
class Stepped:
    """Equal steps, from a random start, along the rows' `chances`."""

    values: Floats
    chances: Floats
    shuffled: bool

    @property
    def size(self) -> float:
        return round(float(self.chances.sum()))

    @property
    def variance(self) -> float:
        """Hájek's approximation, for rows in no meaningful order."""
        return _weighted_squares(self.values / self.chances, self.chances * (1 - self.chances))

    def draws(self, random: np.random.Generator) -> Iterator[Draw]:
        order, cumulative = np.arange(len(self.values)), self.chances.cumsum()
        while True:
            if self.shuffled:
                order = permutation(len(order), random)
                running_totals(self.chances, order, cumulative)
            for places in systematic(cumulative, random.random(_DRAWS_AN_ORDER)):
                yield self._draw(order[places])

    def _draw(self, rows: Ints) -> Draw:
        chances = self.chances[rows]
        weighted, uncertain = self.values[rows] / chances, int((chances < 1).sum())
        squares = _weighted_squares(weighted, 1 - chances)
        variance = squares * uncertain / max(uncertain - 1, 1)
        return Draw(float(weighted.sum()), variance, lambda: (rows, 1 / chances))


def _weighted_squares(values: Floats, weights: Floats) -> float:
    if not weights.any():
        return 0.0
    return float((weights * (values - np.average(values, weights=weights)) ** 2).sum())
