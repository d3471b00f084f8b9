"""Each model as a list of its terms: η(x,t) = a(x) + Σ bᵢ(x)·kᵢ(t) + γ(t−x)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dodson._arrays import Floats

AgeFactor = Callable[[Floats], Floats]
"""b as a function of u, the age less the mean of the fitted ages."""

FITTED = None
"""In place of an age factor: b is a parameter at each age, and sums to 1."""

_PENSION_AGES = (55, 89)
# Older ages have too few lives to show a trend.
_ALL_AGES = (0, 99)


def _flat(u: Floats) -> Floats:
    return np.ones_like(u)


def _rising(u: Floats) -> Floats:
    return u


def _falling(u: Floats) -> Floats:
    return -u


def _curved(u: Floats) -> Floats:
    return np.asarray(u**2 - (u**2).mean())


def _young(u: Floats) -> Floats:
    return np.maximum(-u, 0.0)


@dataclass(frozen=True)
class Model:
    title: str
    link: Literal["log", "logit"]
    has_level: bool
    """Whether there is an a(x). Then each k sums to zero."""
    age_factors: tuple[AgeFactor | None, ...]
    """One for each k."""
    cohort_sums: int = 0
    """How many of Σγ, Σcγ and Σc²γ are held at zero. With none, there is no γ."""
    cohort_is_stationary: bool = False
    """γ is forecast by AR(2) with a mean if so, and otherwise by ARIMA(1,1,0) with drift."""
    ages: tuple[int, int] = _PENSION_AGES
    """Those fitted by default."""
    cut_cohorts: int = 3
    """By default, so many at each end are left out, as they are seen in too few cells."""

    @property
    def has_cohorts(self) -> bool:
        return self.cohort_sums > 0

    @property
    def fits_age_factor(self) -> bool:
        return FITTED in self.age_factors

    @property
    def can_trade_trend(self) -> bool:
        """With both a fitted b and a γ, as in Renshaw-Haberman, a trend may lie in either k or γ."""
        return self.fits_age_factor and self.has_cohorts


MODELS = {
    "lee-carter": Model("Lee-Carter", "log", True, (FITTED,), ages=_ALL_AGES, cut_cohorts=0),
    "cbd": Model("CBD", "logit", False, (_flat, _rising)),
    "apc": Model("APC", "log", True, (_flat,), 2),
    "renshaw-haberman": Model("Renshaw-Haberman", "log", True, (FITTED,), 1),
    "m6": Model("M6", "logit", False, (_flat, _rising), 2),
    "m7": Model("M7", "logit", False, (_flat, _rising, _curved), 3, True),
    "plat": Model("Plat", "log", True, (_flat, _falling), 3, True),
}
FULL_PLAT = replace(MODELS["plat"], age_factors=(_flat, _falling, _young))
