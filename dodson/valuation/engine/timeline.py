"""Times and discount factors laid out for the kernels: a row for each point in the policy year."""

from collections.abc import Callable, Hashable
from datetime import date
from typing import NamedTuple
from weakref import WeakValueDictionary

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
# A shock, or a step of a movement, mostly has the times and discounts of the valuation that it starts from.
_in_use: WeakValueDictionary[Hashable, Floats] = WeakValueDictionary()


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
    steps = starts.tobytes(), years, points, basis.conventions.death_timing
    times = _shared(steps, lambda: _times(starts.real, years, points, basis.conventions.death_timing))

    def discounts() -> Floats:
        set_at = starts.imag[:, None] - elapsed
        to_now = basis.interest.discount(set_at, np.full_like(set_at, elapsed))
        return np.array([basis.interest.discount(set_at, each + elapsed) / to_now for each in times])

    time, claim_time = times
    discount, claim_discount = _shared((steps, basis.interest, elapsed), discounts)
    expenses = basis.conventions.expenses
    past = _since(expenses.base_date or basis.prices_set_on, as_of)
    growth = np.ones((1, 1))
    if any(getattr(expenses, key) for key in EXPENSE_AMOUNTS):
        growth = np.exp(np.log1p(expenses.inflation) * time + np.log1p(past_expense_inflation(basis)) * past)
    return Timeline(row, points, time, discount, claim_time, claim_discount, growth)


def _times(fractions: Floats, years: int, points: int, death_timing: str) -> Floats:
    """Of each point, and of the claim for a death in the step that starts at it."""
    grid, passed = np.arange(years * points + 1) / points, fractions[:, None]
    period, share = _CLAIM_TIMING[death_timing]
    period_start = np.floor(grid / period + 1e-9) * period
    opens, closes = np.maximum(period_start - passed, 0.0), np.maximum(period_start + period - passed, 0.0)
    return np.array([np.maximum(grid - passed, 0.0), opens + share * (closes - opens)])


def _shared(key: Hashable, lay_out: Callable[[], Floats]) -> Floats:
    if (found := _in_use.get(key)) is None:
        found = _in_use[key] = lay_out()
    return found


def _since(set_on: date | None, as_of: date | None) -> float:
    return float(calendar_time(end_of(as_of)) - calendar_time(end_of(set_on))) if set_on and as_of else 0.0
