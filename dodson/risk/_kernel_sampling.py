"""Passes over a whole book, of which the trials of an audit sample's design make hundreds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dodson._arrays import Floats, Ints
from dodson._compile import kernel, unsigned

_WORDS_AT_ONCE = 2**16


def permutation(size: int, random: np.random.Generator) -> Ints:
    """As `random.permutation`, in half the time. It asks for no more words than there are swaps left."""
    order, last = np.arange(size, dtype=np.int32), size - 1
    while last > 0:
        words = _words(min(last, _WORDS_AT_ONCE), random)
        last = swap_down(order, last, (1 << last.bit_length()) - 1, words)
    return order


def _words(most: int, random: np.random.Generator) -> NDArray[Any]:
    """Some of the next 32-bit words. They are made in pairs, and taken quickest so, unless half is left."""
    if most < 2 or random.bit_generator.state["has_uint32"]:
        return random.integers(2**32, size=1, dtype=np.uint32)
    return random.bit_generator.random_raw(most // 2).view(np.uint32)


@kernel
def swap_down(order: Ints, last: int, mask: int, words: NDArray[Any]) -> int:
    """Fisher and Yates's swaps, from `last` down. A word that falls beyond `last` changes nothing."""
    for word in words:
        mask >>= last <= mask >> 1
        drawn: Any = np.int64(word) & mask
        here, there = unsigned(last), unsigned(min(drawn, last))
        order[here], order[there] = order[there], order[here]
        last -= drawn <= last
    return last


@kernel
def running_totals(values: Floats, order: Ints, out: Floats) -> None:
    """As `values[order].cumsum()`, in one pass."""
    total = 0.0
    for place in range(len(order)):
        total = out[place] = total + values[unsigned(order[place])]


@kernel
def units_at(cumulative: Floats, points: Floats, out: Ints) -> None:
    """For points in rising order, the first unit whose running total is above each, or else the last."""
    unit, last = 0, len(cumulative) - 1
    for place, point in enumerate(points):
        while unit < last and cumulative[unsigned(unit)] <= point:
            unit += 1
        out[place] = unit
