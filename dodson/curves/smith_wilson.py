"""The Smith-Wilson method, as in section 9 of EIOPA's technical documentation (EIOPA-BoS-25-599)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats
from dodson.errors import DodsonError

_TOLERANCE = 0.0001
# α is sought in millionths: by hundredths from the least, and then by halving.
_MILLIONTHS, _LEAST_ALPHA, _STRIDE, _MOST_ALPHA = 1_000_000, 50_000, 10_000, 2_000_000


class Instrument(NamedTuple):
    dates: Floats
    payments: Floats
    price: float


class Fit(NamedTuple):
    """D(t) = exp(−ωt)·(1 + Σ H(t, u)·z), over the payment dates u."""

    omega: float
    alpha: float
    dates: Floats
    z: Floats

    def discount(self, terms: Floats) -> Floats:
        return np.asarray(np.exp(-self.omega * terms) * (1 + _heart(terms, self.dates, self.alpha) @ self.z))

    def gap(self, term: float) -> float:
        """Between ω and the instantaneous forward rate, at a term after the last payment."""
        fading = np.sinh(self.alpha * self.dates) @ self.z * np.exp(-self.alpha * term)
        return float(abs(self.alpha * fading / (1 + self.alpha * self.dates @ self.z - fading)))


def zero_coupon(term: float, rate: float) -> Instrument:
    return Instrument(np.array([term]), np.ones(1), (1 + rate) ** -term)


def fit(instruments: Sequence[Instrument], ufr: float, alpha: float) -> Fit:
    """The curve on which every instrument is worth its price."""
    omega, paid_on = float(np.log1p(ufr)), [each.dates.round(9) for each in instruments]
    dates = np.unique(np.concatenate(paid_on))
    flows = np.zeros((len(dates), len(instruments)))
    for column, instrument in enumerate(instruments):
        flows[np.searchsorted(dates, paid_on[column]), column] = instrument.payments
    q, prices = np.exp(-omega * dates)[:, None] * flows, np.array([each.price for each in instruments])
    z = q @ np.linalg.solve(q.T @ _heart(dates, dates, alpha) @ q, prices - q.sum(axis=0))
    return Fit(omega, alpha, dates, z)


def converging_fit(instruments: Sequence[Instrument], ufr: float, convergence_point: float) -> Fit:
    """With the least α, to six decimals and from 0.05, that brings the forward rate within a basis point."""

    def converges(millionths: int) -> bool:
        return fit(instruments, ufr, millionths / _MILLIONTHS).gap(convergence_point) <= _TOLERANCE

    enough = next(filter(converges, range(_LEAST_ALPHA, _MOST_ALPHA + 1, _STRIDE)), None)
    if enough is None:
        raise DodsonError(
            f"no alpha brings the forward rate to the ufr by {convergence_point:g} years. "
            "Check the quotes, their unit and the ufr, or set a later convergence_point"
        )
    too_little = max(enough - _STRIDE, _LEAST_ALPHA - 1)
    while enough - too_little > 1:
        middle = (enough + too_little) // 2
        too_little, enough = (too_little, middle) if converges(middle) else (middle, enough)
    return fit(instruments, ufr, enough / _MILLIONTHS)


def _heart(terms: Floats, dates: Floats, alpha: float) -> Floats:
    """H(t, u) = α·min(t, u) − exp(−α·max(t, u))·sinh(α·min(t, u))."""
    low, high = alpha * np.minimum.outer(terms, dates), alpha * np.maximum.outer(terms, dates)
    return np.asarray(low - np.exp(-high) * np.sinh(low))
