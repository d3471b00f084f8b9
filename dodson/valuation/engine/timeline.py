"""Times and discount factors laid out for the kernels: a row for each point in the policy year."""

from datetime import date
from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats, Ints
from dodson.config.bases import EXPENSE_AMOUNTS
from dodson.plans.calendar import Position, calendar_time, end_of
from dodson.valuation.basis import Basis, past_expense_inflation
from dodson.valuation.interest import FlatRate, YearlyRates

# The period of death in years, and how far through what is left of it the claim is paid.
_CLAIM_TIMING = {
    "end-of-year": (1.0, 1.0),
    "mid-year": (1.0, 0.5),
    "start-of-month": (1 / 12, 0.0),
    "mid-month": (1 / 12, 0.5),
    "end-of-month": (1 / 12, 1.0),
}


class Timeline(NamedTuple):
    """Arrays are `[row, point]`, with points counted from the start of the running policy year."""

    row: Ints
    """The row of each entry of the position."""
    points: int
    """Points a year: 1 or 12."""
    time: Floats
    discount: Floats
    claim_time: Floats
    """When a death in the step that starts at the point is paid."""
    claim_discount: Floats
    expense_growth: Floats
    """Not laid out for a basis with no amounts of expense."""


def lay_out_timeline(
    position: Position, basis: Basis, years: int, points: int, as_of: date | None
) -> Timeline:
    elapsed = 0.0 if isinstance(basis.interest, FlatRate) else _since(basis.interest_set_on, as_of)
    now = position.now if isinstance(basis.interest, YearlyRates) else np.zeros_like(position.now)
    starts, row = np.unique(position.fraction + 1j * now, return_inverse=True)
    passed, set_at = starts.real[:, None], starts.imag[:, None] - elapsed
    grid = np.arange(years * points + 1) / points
    time = np.maximum(grid - passed, 0.0)
    period, share = _CLAIM_TIMING[basis.conventions.death_timing]
    period_start = np.floor(grid / period + 1e-9) * period
    opens, closes = np.maximum(period_start - passed, 0.0), np.maximum(period_start + period - passed, 0.0)
    claim_time = opens + share * (closes - opens)
    to_now = basis.interest.discount(set_at, np.full_like(set_at, elapsed))
    discount, claim_discount = (
        basis.interest.discount(set_at, t + elapsed) / to_now for t in (time, claim_time)
    )
    expenses = basis.conventions.expenses
    past = _since(expenses.base_date or basis.prices_set_on, as_of)
    growth = np.ones((1, 1))
    if any(getattr(expenses, key) for key in EXPENSE_AMOUNTS):
        growth = np.exp(np.log1p(expenses.inflation) * time + np.log1p(past_expense_inflation(basis)) * past)
    return Timeline(row, points, time, discount, claim_time, claim_discount, growth)


def _since(set_on: date | None, as_of: date | None) -> float:
    return float(calendar_time(end_of(as_of)) - calendar_time(end_of(set_on))) if set_on and as_of else 0.0
