"""Payments that do not depend on a life."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from dodson.errors import DodsonError

_TRIED_YIELDS = np.expm1(np.linspace(np.log(0.05), np.log(21), 2_000))


def annuity_certain(term: int, interest: float, *, frequency: int = 1, timing: str = "advance") -> float:
    """The value of 1 a year for `term` years, paid `frequency` times a year.

    >>> round(annuity_certain(10, 0.05, timing="arrears"), 4)
    7.7217
    """
    if term < 0 or frequency < 1 or not -1 < interest < 1 or timing not in ("advance", "arrears"):
        raise DodsonError(
            "Give a term of 0 or more, a frequency of 1 or more, interest as a fraction, "
            'and "advance" or "arrears".'
        )
    times = (np.arange(term * frequency) + (timing == "arrears")) / frequency
    return float(((1 + interest) ** -times).sum() / frequency)


def cash_flow_yield(amounts: ArrayLike, times: ArrayLike | None = None) -> float:
    """The yearly rate at which `amounts`, paid at `times` (by default 0, 1, 2 …), are worth nothing.

    >>> round(cash_flow_yield([-100, 10, 110]), 10)
    0.1
    """
    flows = np.asarray(amounts, float)
    years = np.arange(len(flows)) if times is None else np.asarray(times, float)
    if (
        flows.shape != years.shape
        or not (np.isfinite(flows).all() and np.isfinite(years).all())
        or not flows.any()
    ):
        raise DodsonError("Give one time for each amount, all of them numbers, and not every amount zero.")

    def value(rate: float) -> float:
        exponents = -np.log1p(rate) * years
        return float(flows @ np.exp(exponents - exponents.max()))

    positive = np.array([value(rate) > 0 for rate in _TRIED_YIELDS])
    roots = [brentq(value, *_TRIED_YIELDS[i : i + 2], xtol=1e-14) for i in np.flatnonzero(np.diff(positive))]
    if len(roots) != 1:
        found = ", ".join(f"{root:.4%}" for root in roots) or "none from −95% to 2000%"
        raise DodsonError(f"This cash flow has no single yield: {found}.")
    return float(roots[0])
