"""The order that numpy's `permutation` gives, in half its time, which an audit sample needs often."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dodson._arrays import Floats, Ints
from dodson._compile import kernel, unsigned

_WORDS_AT_ONCE = 2**16


def permutation(size: int, random: np.random.Generator) -> Ints:
    """It takes just the random numbers that numpy would, since each swap needs at least one."""
    order, last = np.arange(size, dtype=np.int32), size - 1
    while last > 0:
        words = random.integers(2**32, size=min(last, _WORDS_AT_ONCE), dtype=np.uint32)
        last = swap_down(order, last, (1 << last.bit_length()) - 1, words)
    return order


@kernel
def swap_down(order: Ints, last: int, mask: int, words: NDArray[Any]) -> int:
    """Fisher and Yates's swaps, from `last` down. A word that falls beyond `last` changes nothing."""
    for word in words:
        mask >>= last <= mask >> 1
        drawn = np.int64(word) & mask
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
