"""Anniversaries: where a policy stands in its own years and months at an instant.

An instant is the start of a day, so the valuation instant is the day after `as_of`.
"""

from datetime import date
from typing import NamedTuple

import numpy as np

from dodson._arrays import Bools, Dates, Floats, Ints, unfilled
from dodson.plans._kernel_passes import rank_days

ONE_DAY = np.timedelta64(1, "D")
_ONE_MONTH = np.timedelta64(1, "M")
_FEW_DAYS = 10_000


def end_of(day: date) -> Dates:
    return np.asarray(np.datetime64(day, "D") + ONE_DAY)


def _in_unit(dates: Dates, unit: str) -> Dates:
    """As `astype`, which is slow. A book has far fewer dates than policies, so each is converted once."""
    if dates.size > _FEW_DAYS:
        numbers = dates.view(np.int64)
        first, last = int(numbers.min()), int(numbers.max())
        if last - first < dates.size:  # Never with a NaT among real dates.
            return np.arange(first, last + 1).view(dates.dtype).astype(f"M8[{unit}]").take(numbers - first)
    return dates.astype(f"M8[{unit}]")


def year_of(days: Dates) -> Ints:
    return _in_unit(days, "Y").astype(np.int64) + 1970


def first_open_year(as_of: date) -> int:
    """The first calendar year that has not ended by the valuation instant."""
    return int(year_of(end_of(as_of)))


def calendar_time(instants: Dates) -> Floats:
    """Years since year 0, with each day an equal part of its year."""
    year = _in_unit(instants, "Y")
    start, end = _in_unit(year, "D"), _in_unit(year + np.timedelta64(1, "Y"), "D")
    return np.asarray(year_of(instants) + (instants - start) / (end - start))


def add_months(days: Dates, months: Ints) -> Dates:
    """The same day of a later month, or that month's last day: 29 February recurs on the 28th."""
    month = _in_unit(days, "M")
    target = month + months.astype("m8[M]")
    last_day = _in_unit(target + _ONE_MONTH, "D") - ONE_DAY
    return np.asarray(np.minimum(_in_unit(target, "D") + (days - _in_unit(month, "D")), last_day))


def whole_months(start: Dates, end: Dates) -> Ints:
    (first, day, _), (last, later_day, length) = _month_and_day(start), _month_and_day(end)
    return np.asarray(last - first - (np.minimum(day, length - 1) > later_day))


def _month_and_day(days: Dates) -> tuple[Ints, Ints, Ints]:
    """Each day's month, its place in that month and the month's length."""
    month = _in_unit(days, "M")
    opens, closes = _in_unit(month, "D"), _in_unit(month + _ONE_MONTH, "D")
    return month.astype(np.int64), (days - opens).astype(np.int64), (closes - opens).astype(np.int64)


def distinct_days(days: Dates) -> tuple[Dates, Ints]:
    """The days that occur, in order, and each row's place among them. Faster than sorting."""
    if not len(days):
        return days, np.zeros(0, np.int32)
    numbers = days.view(np.int64)
    first = int(numbers.min())
    ranks, entry = np.empty(numbers.max() - first + 1, np.int32), unfilled(len(days), np.int32)
    rank_days(numbers, first, ranks, entry)
    return (first + np.flatnonzero(ranks >= 0)).astype("M8[D]"), entry


class Position(NamedTuple):
    """Policies' durations. Many policies share one, so `entry` gives each policy's place in the rest."""

    entry: Ints
    issue_year: Ints
    year: Ints
    """Completed policy years, negative before issue."""
    month: Ints
    """Completed months of the running policy year."""
    on_due_date: Bools
    """Whether the instant is exactly a monthly anniversary."""
    fraction: Floats
    """The part of the running policy year that has passed."""
    now: Floats
    """The instant, in calendar time."""

    @classmethod
    def at(cls, instant: Dates, issue: Dates, entry: Ints, by_months: bool = False) -> "Position":
        """The fraction is days over the year's days or, `by_months`, counts every month as a twelfth."""
        instant = np.broadcast_to(instant, issue.shape)
        months = whole_months(issue, instant)
        year, month = np.divmod(months, 12)
        first, length = (months, 1) if by_months else (12 * year, 12)
        start, end = add_months(issue, first), add_months(issue, first + length)
        fraction = (first - 12 * year + length * ((instant - start) / (end - start))) / 12
        on_due_date = add_months(issue, months) == instant
        return cls(entry, year_of(issue), year, month, on_due_date, fraction, calendar_time(instant))

    @classmethod
    def at_issue(cls, issue: Dates, entry: Ints) -> "Position":
        zero = np.zeros(len(issue), np.int64)
        return cls(entry, year_of(issue), zero, zero, zero == 0, zero * 0.0, calendar_time(issue))

    def a_year_on(self) -> "Position":
        return self._replace(year=self.year + 1, now=self.now + 1)

    @property
    def months(self) -> Ints:
        """Each entry's completed months."""
        return np.asarray(12 * self.year + self.month)

    @property
    def duration(self) -> Floats:
        """Each policy's age in years."""
        return np.asarray((self.year + self.fraction)[self.entry])
