"""The distribution of S = Y₁ + … + Y_N, by Fourier transform on a grid."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from dodson._arrays import Floats
from dodson.errors import DodsonError
from dodson.risk.claims import ClaimsDistribution, Complexes
from dodson.risk.counts import Counts
from dodson.risk.sizes import Sizes

_POINTS, _MOST_POINTS = 2**16, 2**21
_DEVIATIONS = 12
# Mass beyond the transform's length wraps round to its start. Tilting first shrinks it by exp(−this).
_TILT = 20


def compound_tail(mass: Floats, log_generating: Callable[[Complexes], Complexes], first: int = 0) -> Floats:
    """P(S > first + i) in the first half of the grid, from the chance `mass[i]` that a size is i.

    Any chance missing from `mass` is that of a size beyond the grid. S must be at least `first`.
    """
    tilt, points = _TILT / len(mass), np.arange(len(mass))
    transform = np.exp(log_generating(fft.rfft(mass * np.exp(-tilt * points))) + tilt * first)
    total = np.roll(fft.irfft(transform, len(mass)), -first) * np.exp(tilt * points)
    return np.asarray((1 - total[: len(mass) // 2].cumsum()).clip(0, 1))


@dataclass(frozen=True, eq=False)
class Aggregate:
    """A year's claims, on a `grid` that may stop short of the far tail."""

    mean: float
    grid: ClaimsDistribution

    def tail(self, threshold: float) -> float:
        return self.grid.tail(threshold)

    def level_exceeded_with(self, chance: float) -> float:
        return self.grid.level_exceeded_with(chance)

    def mean_excess(self, threshold: float) -> float:
        """The grid's own, and the part of the mean that lies beyond the grid."""
        return self.grid.mean_excess(threshold) + max(self.mean - self.grid.mean_excess(0.0), 0.0)


def moments(counts: Counts, sizes: Sizes) -> tuple[float, float]:
    """The mean and standard deviation of S."""
    variance = counts.mean * sizes.deviation**2 + counts.variance * sizes.mean**2
    return counts.mean * sizes.mean, float(np.sqrt(variance))


def aggregate(counts: Counts, sizes: Sizes, up_to: float = 0.0, chance: float = 1.0) -> Aggregate:
    """On a grid that reaches the amount `up_to`, and the level that is exceeded with `chance`."""
    mean, deviation = moments(counts, sizes)
    if not deviation:
        return Aggregate(mean, ClaimsDistribution(mean, 1.0, np.zeros(1)))
    low = max(mean - _DEVIATIONS * deviation, 0.0)
    width = max(mean + _DEVIATIONS * deviation, up_to) - low
    # Sharing a size between two points adds at most step²/4 to its variance.
    coarsest = 0.02 * deviation / np.sqrt(counts.mean)
    if 2 * _DEVIATIONS * deviation > 4 * coarsest * _MOST_POINTS:
        raise DodsonError(
            f"{counts.mean:,.0f} claims a year are too many for the grid. Model a part of them."
        )
    while True:
        step = max(min(width / _POINTS, coarsest), width / _MOST_POINTS)
        if width <= sizes.lattice * max(4 * _POINTS, width / step):
            step = sizes.lattice
        first, length = int(low / step), 2 * fft.next_fast_len(int(width / step) + 3, real=True)
        exceeds = compound_tail(_on_grid(sizes, step, length), counts.log_generating, first)
        if exceeds[-1] <= chance:
            return Aggregate(mean, ClaimsDistribution(first * step, step, exceeds))
        width *= 2


def _on_grid(sizes: Sizes, step: float, length: int) -> Floats:
    """Each size is shared between the points on either side of it, so that the mean is kept."""
    above = -np.diff(sizes.mean_excess(step * np.arange(length + 1.0))) / step
    return -np.diff(above, prepend=1.0)
