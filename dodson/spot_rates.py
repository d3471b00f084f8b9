"""Yearly spot rates from the other ways of quoting a curve. Terms are in years, and ascend.

`times` is how often a year a rate compounds, or a coupon is paid. It is infinite for a continuous rate.
"""

import numpy as np
from scipy.optimize import brentq

from dodson._arrays import Floats
from dodson.errors import DodsonError

# The forces of interest between which a bootstrapped forward rate is sought.
_FORCES = (-1.0, 3.0)


def _force(rates: Floats, times: float) -> Floats:
    return rates if times == np.inf else np.asarray(times * np.log1p(rates / times))


def yearly(rates: Floats, times: float) -> Floats:
    """
    >>> yearly(np.array([0.1]), 2).round(12).tolist()
    [0.1025]
    """
    return rates if times == 1 else np.expm1(_force(rates, times))


def from_forwards(terms: Floats, rates: Floats, times: float) -> tuple[Floats, Floats]:
    """Terms and spot rates. Each rate holds from the term before or, if they start at 0, to the next."""
    if terms[0] == 0:
        terms = np.append(terms[1:], 2 * terms[-1] - terms[-2] if len(terms) > 1 else 1.0)
    return terms, np.expm1(np.cumsum(_force(rates, times) * np.diff(terms, prepend=0)) / terms)


def from_instantaneous(terms: Floats, rates: Floats, times: float) -> tuple[Floats, Floats]:
    """The same, for a force of interest that is level up to the first term, and then linear between terms."""
    force = _force(rates, times)
    total = np.cumsum((force + np.append(force[0], force[:-1])) / 2 * np.diff(terms, prepend=0))
    return terms, np.expm1(np.divide(total, terms, out=force.copy(), where=terms > 0))


def from_par(terms: Floats, rates: Floats, times: float) -> Floats:
    """The spot rates at which each bond is worth 1, with a constant forward rate between terms.

    Coupons fall back from maturity, and a short first one is paid for its own length.

    >>> from_par(np.array([1.0, 2.0]), np.array([0.02, 0.04]), 1).round(6).tolist()
    [0.02, 0.040408]
    """
    known, logs = [0.0], [0.0]
    for term, coupon in zip(terms[terms > 0].tolist(), rates[terms > 0].tolist(), strict=True):
        logs.append(_log_discount_at_par(term, coupon, times, known, logs))
        known.append(term)
    return np.append(yearly(rates[terms == 0], times), np.expm1(-np.divide(logs[1:], known[1:])))


def bond_payments(term: float, coupon: float, times: float) -> tuple[Floats, Floats]:
    """When a bond of 1 pays, and how much."""
    dates = np.arange(term, 1e-6, -1 / times)[::-1]
    return dates, coupon * np.diff(dates, prepend=0) + (dates == dates[-1])


def _log_discount_at_par(
    term: float, coupon: float, times: float, known: list[float], logs: list[float]
) -> float:
    dates, payments = bond_payments(term, coupon, times)

    def last_log(force: float) -> float:
        return logs[-1] - force * (term - known[-1])

    def premium(force: float) -> float:
        return float(payments @ np.exp(np.interp(dates, [*known, term], [*logs, last_log(force)]))) - 1

    if premium(_FORCES[0]) * premium(_FORCES[1]) > 0:
        raise DodsonError(f"No spot rate fits the par rate at {term:g} years, after those before it")
    return last_log(brentq(premium, *_FORCES, xtol=1e-15))
