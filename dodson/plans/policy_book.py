"""A policy book as columns of one general contract, with every default filled in."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Dates, Floats, Ints
from dodson.errors import DataError, Fault, counted, some
from dodson.plans._kernel_shared import sum_payable
from dodson.plans._kernel_terms import FOR_LIFE, Terms, states_by_date
from dodson.plans.calendar import ONE_DAY, Position, add_months, distinct_days, end_of, whole_months
from dodson.plans.row_arrays import codes, days, issue_dates, numbers, terms_of
from dodson.vocabulary import ACTIVE, DIED, FUTURE, PURE_ENDOWMENT

_NAMED_POLICIES = 1_000


@dataclass(frozen=True, eq=False)
class Book:
    """Canonical policy `rows`, their contract `terms` and their issue dates, in the same order."""

    rows: pd.DataFrame
    terms: Terms
    issue: Dates

    @classmethod
    def from_rows(cls, rows: pd.DataFrame, as_of: date, age_basis: str = "last-birthday") -> "Book":
        """Durations, where rows give those for issue dates, count back from the end of `as_of`."""
        issue = issue_dates(rows, as_of)
        book = cls(rows, terms_of(rows, issue, age_basis), issue)
        if "duration" in rows or "duration_months" in rows:
            book._refuse_impossible_durations(as_of)
        return book

    def __len__(self) -> int:
        return len(self.issue)

    def take(self, chosen: Bools | Ints) -> "Book":
        if chosen.dtype == bool and chosen.all():
            return self
        places = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Book(
            self.rows.take(places), Terms._make(each[places] for each in self.terms), self.issue[places]
        )

    def with_terms(self, **changes: Any) -> "Book":
        return replace(self, terms=self.terms._replace(**changes))

    @cached_property
    def count(self) -> Floats:
        return numbers(self.rows, "count", 1.0)

    @cached_property
    def participation(self) -> Ints:
        return codes(self.rows, "participation")

    @cached_property
    def status(self) -> Ints:
        """As recorded, which may be later than the valuation date."""
        return codes(self.rows, "status")

    @cached_property
    def exit(self) -> Dates:
        return days(self.rows, "exit_date")

    @property
    def office_premium(self) -> Floats:
        return numbers(self.rows, "premium", np.nan)

    @property
    def sum_assured(self) -> Floats:
        """The death benefit or, for a pure endowment, the maturity benefit."""
        return np.where(self.terms.product == PURE_ENDOWMENT, self.terms.maturity, self.terms.death)

    @property
    def term(self) -> Floats:
        """Years of benefit, NaN for life."""
        return np.where(self.terms.end == FOR_LIFE, np.nan, self.terms.end - self.terms.start)

    def death_benefit(self, year: Ints) -> Floats:
        """What a death pays after so many completed policy years."""
        terms = self.terms
        return np.asarray(sum_payable(terms.product, terms.start, terms.death, terms.increase, year))

    @cached_property
    def _issue_days(self) -> tuple[Dates, Ints]:
        return distinct_days(self.issue)

    def position(self, as_of: date | None, by_months: bool = False) -> Position:
        """At the end of `as_of` or, for None, each policy at its own issue."""
        if as_of is None:
            return Position.at_issue(*self._issue_days)
        return Position.at(end_of(as_of), *self._issue_days, by_months)

    def states(self, as_of: date) -> Ints:
        """What each policy is at the end of `as_of`, as a code of STATES."""
        position = self.position(as_of)
        state = np.empty(len(self), np.int8)
        states_by_date(position.year, position.entry, self.terms.end, state)
        # A duration of 0 says that a policy is in force. An issue date of tomorrow says that it is not.
        if "issue_date" in self.rows and end_of(as_of) in self._issue_days[0]:
            state[(self.issue == end_of(as_of)) & self.rows["issue_date"].notna().to_numpy()] = FUTURE
        if "exit_date" in self.rows:
            left = np.flatnonzero(self.exit <= np.datetime64(as_of))
            in_time = whole_months(self.issue[left], self.exit[left]) // 12 < self.terms.end[left]
            state[left[in_time]] = self.status[left[in_time]]
        return state

    def last_instants(self, state: Ints, as_of: date) -> Dates:
        """When each policy was last in force, up to the valuation instant.

        A death falls within its day. Any other exit takes effect at the day's end, except that one dated
        on an anniversary comes before that day's premium.
        """
        instant = np.full(len(self), end_of(as_of))
        left = np.flatnonzero(state != ACTIVE)
        issue, day = self.issue[left], self.exit[left]
        recorded = ~np.isnat(day)
        day = np.where(recorded, day, instant[left])
        on_anniversary = add_months(issue, whole_months(issue, day) // 12 * 12) == day
        exit_instant = np.where(on_anniversary | (state[left] == DIED), day, day + ONE_DAY)
        expiry = add_months(issue, 12 * self.terms.end[left].astype(np.int64))
        instant[left] = np.minimum(np.minimum(exit_instant, expiry), instant[left])
        return instant

    def completed_years(self, state: Ints, as_of: date) -> Ints:
        """Whole policy years in force, by the exit or the valuation instant."""
        position = self.position(as_of)
        years = np.minimum(position.year[position.entry], self.terms.end)
        left = np.flatnonzero((state != ACTIVE) & ~np.isnat(self.exit))
        years[left] = whole_months(self.issue[left], self.take(left).last_instants(state[left], as_of)) // 12
        return years

    def _refuse_impossible_durations(self, as_of: date) -> None:
        """The file's own rules cannot see the issue dates that its durations stand for."""
        rows, instant = self.rows, end_of(as_of)
        undated = np.isnat(days(rows, "issue_date"))
        born_later = (days(rows, "birth_date") > self.issue) | (days(rows, "second_birth_date") > self.issue)
        cases = {"it left before that": self.exit < self.issue, "its life was born after that": born_later}
        if (day := (as_of + timedelta(1)).day) > 28:
            # Counted back to a shorter month, its due dates would move.
            clipped = add_months(instant, -whole_months(self.issue, instant)) == self.issue
            cases[f"that month has no day {day}"] = clipped & (
                self.issue - self.issue.astype("M8[M]") < (day - 1) * ONE_DAY
            )

        def reason(row: int) -> tuple[str, str]:
            why = next(problem for problem, broken in cases.items() if broken[row])
            fix = "Give its issue_date, or check its duration and the valuation date"
            return f"has a duration that counts back to {self.issue[row]}, but {why}", fix

        if len(failed := np.flatnonzero(undated & np.any(list(cases.values()), axis=0))):
            raise self.refuse(failed, reason)

    def named(self, chosen: Bools) -> str:
        """For a warning: how many policies, and a few of their ids."""
        return (
            f"{counted(int(chosen.sum()), 'policy', 'policies')} ({some(self.rows['policy_id'][chosen], 3)})"
        )

    def refuse(self, chosen: Ints, reason: Callable[[int], tuple[str, str]]) -> DataError:
        """An error that names policies by id, file and line. `reason(row)` gives the problem and the fix."""
        faults = []
        for row in chosen[:_NAMED_POLICIES]:
            policy = self.rows.iloc[row]
            problem, fix = reason(int(row))
            line = None if pd.isna(policy.get("source_line")) else int(policy["source_line"])
            faults.append(
                Fault(f"Policy {policy['policy_id']!r} {problem}", fix, policy.get("source_file"), line)
            )
        if len(chosen) > _NAMED_POLICIES:
            faults.append(Fault(f"{len(chosen) - _NAMED_POLICIES:,} more policies fail in the same step"))
        return DataError(*faults)


def to_be_valued(state: Ints, new_business: bool) -> Bools:
    return np.asarray((state == ACTIVE) | ((state == FUTURE) & new_business))
