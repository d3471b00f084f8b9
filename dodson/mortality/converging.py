"""The recommended projection: recent improvement travels with each cohort, and fades to a long-term rate."""

from dataclasses import dataclass

import numpy as np

from dodson._arrays import Floats, Ints
from dodson.config.tables import TableOptions
from dodson.mortality.history import History
from dodson.mortality.improvement import log_slopes

LONG_TERM_RATE, CONVERGENCE_YEARS, TREND_WEIGHT = 0.015, 40, 0.75
BAND_CONFIDENCE = 0.95

_WINDOWS = (10, 20)
_OLDEST_MEASURED_AGE = 99
_SMOOTHING_AGES = 5
_RECENT_RATES = (0.0, 0.04)
# Improvement runs down from the first of these ages, to nothing at the second.
_TAPER = (85, 110)
# Only the improvement seen between these ages goes on with its cohort.
_COHORT_AGES = (50, 95)
# Standard deviations of the error in ln q: at once, and for each year ahead.
_LEVEL_ERROR, _YEARLY_ERROR = 0.035, 0.008
_NORMAL_95 = 1.96


@dataclass(frozen=True)
class Convergence:
    long_term_rate: float
    convergence_years: int
    trend_weight: float

    @classmethod
    def of(cls, options: TableOptions, history: History) -> "Convergence":
        """One census shows no trend, and is left as it is unless a long-term rate is set, as in a finished
        table."""
        has_trend = len(history.years) > 1
        rate, weight = options.long_term_rate, options.trend_weight
        if rate is None:
            rate = LONG_TERM_RATE if has_trend else 0.0
        if weight is None:
            weight = TREND_WEIGHT
        return cls(rate, options.convergence_years or CONVERGENCE_YEARS, weight if has_trend else 0.0)

    def log_change(self, history: History, horizon: int) -> Floats:
        """`[year ahead, age]`: ln h less that of the history's last year.

        In year T+n it falls by g(x)·[L + Z·w(n)·(r(y)/g(y) − L)], where y is the age of the cohort in T.
        """
        ages, ahead = history.ages, np.arange(1, horizon + 1)[:, None]
        youngest, oldest = _COHORT_AGES
        source = np.minimum(oldest, np.maximum(ages - ahead, np.minimum(ages, youngest)))
        recent = recent_improvement(history)[source.clip(ages[0], ages[-1]) - ages[0]]
        excess = np.nan_to_num(
            recent / _share_of_improvement(source.clip(ages[0], oldest)) - self.long_term_rate
        )
        still_to_fade = (1 + np.cos(np.pi * np.minimum(ahead / self.convergence_years, 1))) / 2
        fall = _share_of_improvement(ages) * (
            self.long_term_rate + self.trend_weight * still_to_fade * excess
        )
        return np.asarray(-fall.cumsum(axis=0))


def recent_improvement(history: History) -> Floats:
    """r(x): the yearly fall in ln h over the last 10 and 20 years, smoothed over age. NaN if none is seen."""
    falls = -np.mean([log_slopes(history.years, history.hazard, window) for window in _WINDOWS], axis=0)
    seen = ~np.isnan(falls) & (history.ages <= _OLDEST_MEASURED_AGE)
    if not seen.any():
        return np.full(len(falls), np.nan)
    weights = np.exp(-(((history.ages[:, None] - history.ages[seen]) / _SMOOTHING_AGES) ** 2) / 2)
    return np.asarray((weights @ falls[seen] / weights.sum(axis=1)).clip(*_RECENT_RATES))


def band(q: Floats) -> Floats:
    """`[lower or upper, year ahead, age]`, as wide as the rule's errors have been. Certain death stays so."""
    ahead = np.arange(1, len(q) + 1)[:, None]
    spread = np.exp(_NORMAL_95 * np.hypot(_LEVEL_ERROR, _YEARLY_ERROR * ahead))
    return np.where(q == 1, 1.0, np.minimum([q / spread, q * spread], 1.0))


def _share_of_improvement(ages: Ints) -> Floats:
    """g(x)."""
    return np.asarray(np.interp(ages, _TAPER, (1.0, 0.0)))
