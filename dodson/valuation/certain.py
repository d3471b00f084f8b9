"""Payments that do not depend on a life."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from dodson import _arguments as check
from dodson.errors import DodsonError
from dodson.valuation.interest import checked_rate
from dodson.vocabulary import TIMINGS

_TRIED_YIELDS = np.expm1(np.linspace(np.log(0.05), np.log(21), 2_000))
_MOST_PAYMENTS = 10**8


def annuity_certain(term: float, interest: float, *, frequency: int = 1, timing: str = "advance") -> float:
    """The value of 1 a year for `term` years, paid `frequency` times a year. The payments must be whole.

    >>> round(annuity_certain(10, 0.05, timing="arrears"), 4)
    7.7217
    """
    frequency, interest = check.whole("frequency", frequency, 1), checked_rate("interest", interest)
    in_arrears = check.one_of("timing", timing, TIMINGS) == "arrears"
    payments = round(check.number("term", term, 0, _MOST_PAYMENTS / frequency) * frequency, 9)
    if not payments.is_integer():
        check.refuse("term", term, f"years that hold a whole number of payments, at {frequency} a year")
    times = (np.arange(payments) + in_arrears) / frequency
    with np.errstate(over="ignore"):
        value = float(((1 + interest) ** -times).sum() / frequency)
    if np.isinf(value):
        raise DodsonError("The value is too large to hold. Give a shorter term or higher interest.")
    return value


def cash_flow_yield(amounts: ArrayLike, times: ArrayLike | None = None) -> float:
    """The yearly rate at which `amounts`, paid at `times` (by default 0, 1, 2 …), are worth nothing.

    >>> round(cash_flow_yield([-100, 10, 110]), 10)
    0.1
    """
    flows = check.numbers("amounts", amounts)
    if flows.ndim != 1 or not flows.any():
        check.refuse("amounts", amounts, "a list of amounts that are not all zero")
    years = np.arange(len(flows)) if times is None else check.numbers("times", times)
    if flows.shape != years.shape:
        check.refuse("times", times, f"one time in years for each of the {len(flows)} amounts")

    def value(rate: float) -> float:
        exponents = -np.log1p(rate) * years
        return float(flows @ np.exp(exponents - exponents.max()))

    positive = np.array([value(rate) > 0 for rate in _TRIED_YIELDS])
    roots = [brentq(value, *_TRIED_YIELDS[i : i + 2], xtol=1e-14) for i in np.flatnonzero(np.diff(positive))]
    if len(roots) != 1:
        found = ", ".join(f"{root:.4%}" for root in roots) or "none from −95% to 2000%"
        raise DodsonError(f"This cash flow has no single yield: {found}.")
    return float(roots[0])
