"""Extrapolation from a first smoothing point F, as in section 8 of EIOPA-BoS-26-198.

A curve is given by its `force` at some `terms`: −ln D(t), which is linear between them.
"""

from collections.abc import Mapping

import numpy as np

from dodson._arrays import Floats

DEFAULT_ALPHA = 0.11


def last_liquid_forward(
    terms: Floats, force: Floats, point: int, weights: Mapping[int, float], before: float
) -> float:
    """LLFR = w(F)·f(before, F) + Σ w(k)·f(F, k), of continuous forward rates."""

    def forward(start: float, end: float) -> float:
        return float(np.diff(_force_at(np.array([start, end]), terms, force))[0] / (end - start))

    return sum(
        weight * (forward(before, point) if term == point else forward(point, term))
        for term, weight in weights.items()
    )


def discount(
    wanted: Floats, terms: Floats, force: Floats, point: int, llfr: float, ufr: float, alpha: float
) -> Floats:
    """As given up to F. Then D(F + h) = D(F)·exp(−ωh − (LLFR − ω)·(1 − exp(−αh))/α)."""
    omega, beyond = np.log1p(ufr), np.maximum(wanted - point, 0)
    extra = omega * beyond - (llfr - omega) * np.expm1(-alpha * beyond) / alpha
    return np.asarray(np.exp(-_force_at(np.minimum(wanted, point), terms, force) - extra))


def _force_at(wanted: Floats, terms: Floats, force: Floats) -> Floats:
    return np.asarray(np.interp(wanted, np.append(0, terms), np.append(0, force)))
