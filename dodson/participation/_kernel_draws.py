"""Binomial counts by inversion, which is several times faster than numpy where few are expected."""

import math

from dodson._arrays import Floats
from dodson._compile import kernel

# Inversion takes a step for each event, so beyond this mean numpy is faster.
MOST_EXPECTED = 60


@kernel
def binomial_quantiles(trials: Floats, chance: Floats, uniform: Floats, out: Floats) -> None:
    """The least count whose cumulative probability reaches `uniform`. Every chance is below 1."""
    odds = log_none = last = 0.0
    for path in range(len(out)):
        if chance[path] != last:
            last = chance[path]
            odds, log_none = last / (1 - last), math.log1p(-last)
        count, left, mass = 0.0, uniform[path], math.exp(trials[path] * log_none)
        while left > mass > 0 and count < trials[path]:
            left -= mass
            mass *= (trials[path] - count) / (count + 1) * odds
            count += 1
        out[path] = count
