"""Sums over a book that come to the same cent however it is cut into partitions."""

import numpy as np

from dodson._arrays import Floats, Ints
from dodson._compile import kernel, unsigned


def weighted_sums(group: Ints, amounts: Floats, weight: Floats, groups: int) -> Floats:
    """Σ amount × weight by group. A plain running sum of a million amounts loses cents."""
    sums = np.zeros((groups, 2))
    add_up(np.asarray(group, np.int64), np.asarray(amounts * weight, float), sums)
    return np.asarray(sums.sum(axis=1))


@kernel
def add_up(group: Ints, amounts: Floats, out: Floats) -> None:
    """Into `out[group]`: the running sum, and what rounding took from it, by Knuth's two-sum."""
    for row in range(len(amounts)):
        place, amount = unsigned(group[row]), amounts[row]
        before = out[place, 0]
        out[place, 0] = after = before + amount
        added = after - before
        out[place, 1] += (before - (after - added)) + (amount - added)
