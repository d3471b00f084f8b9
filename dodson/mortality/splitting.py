"""Down the ages: split each group's hazard into single ages that add back to it."""

from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline

from dodson._arrays import Floats
from dodson.mortality.census import Census

_ROUNDS = 30
_SETTLED = 1e-6
_STEEPEST_END = 0.2


def split_hazard(census: Census) -> Floats:
    """Single-age hazards along a spline of log hazard. Every group must have deaths.

    The most flexible spline that behaves is used: cubic with a free old end, natural cubic, then linear.
    """
    if (census.widths == 1).all():
        return census.hazard
    ages = np.arange(census.edges[0], census.edges[-1])
    starts = census.edges[:-1] - census.edges[0]
    for basis in _bases(tuple(census.edges)):
        hazard, settled = _fit(census, basis, _childhood(ages + 0.0), starts.tolist())
        if settled and 0 <= np.log(hazard[-1] / hazard[-2]) <= _STEEPEST_END:
            break
    return hazard


def _childhood(ages: Floats) -> Floats:
    """The fall of log hazard after birth, which is too sharp for a spline through group midpoints."""
    return np.asarray(np.log1p(6 * (ages + 0.25) ** -1.7))


def _fit(census: Census, basis: Floats, shape: Floats, starts: list[int]) -> tuple[Floats, bool]:
    knots = np.log(census.hazard / np.add.reduceat(np.exp(shape), starts))
    for _ in range(_ROUNDS):
        hazard = np.exp((basis @ knots + shape).clip(-60, 60))
        miss = census.hazard / np.add.reduceat(hazard, starts)
        if settled := bool(np.abs(miss - 1).max() < _SETTLED):
            break
        knots += np.log(miss)
    return hazard * np.repeat(miss, census.widths), settled


@lru_cache(maxsize=256)
def _bases(edges: tuple[int, ...]) -> list[Floats]:
    """Matrices that carry values at the groups' midpoints to every single age."""
    midpoints = (np.array(edges[:-1]) + edges[1:]) / 2
    ages = np.arange(edges[0], edges[-1]) + 0.5
    unit = np.eye(len(midpoints))
    if len(midpoints) == 1:
        return [np.ones((len(ages), 1))]
    ends = ["not-a-knot", "natural"] if len(midpoints) > 3 else []
    cubics = [CubicSpline(midpoints, unit, bc_type=("natural", end))(ages) for end in ends]
    return [*cubics, make_interp_spline(midpoints, unit, k=1)(ages)]
