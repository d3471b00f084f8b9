"""Binomial counts from a table of the distribution, which beats numpy where few are expected."""

import math

from dodson._arrays import Floats
from dodson._compile import kernel, unsigned


@kernel
def binomial_quantiles(trials: Floats, fewest: float, chance: float, table: Floats, draws: Floats) -> None:
    """Replace each uniform draw by the least count whose cumulative probability reaches it.

    `table[trials − fewest, count]` is scratch, wide enough to leave out only a negligible tail.
    """
    for row in range(len(table)):
        total, mass = 0.0, math.exp((fewest + row) * math.log1p(-chance))
        for count in range(table.shape[1]):
            total += mass
            table[row, count] = total if count < fewest + row else 1.0
            mass *= (fewest + row - count) / (count + 1) * chance / (1 - chance)
    for path in range(len(draws)):
        cumulative, draw, below = table[unsigned(trials[path] - fewest)], draws[path], 0
        for count in range(len(cumulative)):
            below += cumulative[count] < draw
        draws[path] = below
