"""A policy book as columns of one general contract, with every default filled in."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dodson._arrays import Bools, Dates, Floats, Ints
from dodson.errors import DataError, Fault
from dodson.valuation._kernel_shared import sum_payable
from dodson.valuation.calendar import ONE_DAY, Position, add_months, distinct_days, end_of, whole_months
from dodson.vocabulary import ACTIVE, ANNUITY, DIED, ENDOWMENT, FUTURE, MATURED, PURE_ENDOWMENT

FOR_LIFE = 999
_NAMED_POLICIES = 1_000
_DAYS_A_MONTH = 365.25 / 12


class Terms(NamedTuple):
    """What the kernels read. Years count from issue, and amounts are for one policy."""

    product: Ints
    sex: Ints
    age: Ints
    start: Ints
    end: Ints
    premium_years: Ints
    premium_months: Ints
    """Months between premiums."""
    annuity_months: Ints
    arrears: Bools
    death: Floats
    maturity: Floats
    annuity: Floats
    increase: Floats
    escalation: Floats
    indexed: Bools
    lives: Ints
    second_sex: Ints
    second_age: Ints
    """−1 where there is no second life."""
    reversion: Floats
    alive: Ints
    plain: Bools
    """Level, undeferred cover on one life with yearly premiums, which has a faster path."""


@dataclass(frozen=True, eq=False)
class Book:
    """Canonical policy `rows`, their contract `terms` and their issue dates, in the same order."""

    rows: pd.DataFrame
    terms: Terms
    issue: Dates

    @classmethod
    def from_rows(cls, rows: pd.DataFrame, as_of: date, age_basis: str = "last-birthday") -> "Book":
        """Durations, where rows give those for issue dates, count back from the end of `as_of`."""
        issue = _issue_dates(rows, as_of)
        return cls(rows, _terms(rows, issue, age_basis), issue)

    def __len__(self) -> int:
        return len(self.issue)

    def take(self, chosen: Bools | Ints) -> "Book":
        if chosen.dtype == bool and chosen.all():
            return self
        return Book(
            self.rows.iloc[chosen], Terms._make(column[chosen] for column in self.terms), self.issue[chosen]
        )

    def with_terms(self, **changes: Any) -> "Book":
        return replace(self, terms=self.terms._replace(**changes))

    @cached_property
    def count(self) -> Floats:
        return _numbers(self.rows, "count", 1.0)

    @cached_property
    def participation(self) -> Ints:
        return _codes(self.rows, "participation")

    @cached_property
    def status(self) -> Ints:
        """As recorded, which may be later than the valuation date."""
        return _codes(self.rows, "status")

    @cached_property
    def exit(self) -> Dates:
        return _days(self.rows, "exit_date")

    @property
    def office_premium(self) -> Floats:
        return _numbers(self.rows, "premium", np.nan)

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
        year = position.year.astype(np.int16)[position.entry]
        state = np.full(len(self), ACTIVE, np.int8)
        state[year < 0] = FUTURE
        state[year >= self.terms.end] = MATURED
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


def _numbers(rows: pd.DataFrame, name: str, blank: Any, dtype: Any = float) -> NDArray[Any]:
    if name not in rows:
        return np.zeros(len(rows), dtype) if blank == 0 else np.full(len(rows), blank, dtype)
    given = rows[name].to_numpy(float)
    missing = np.isnan(given)
    return np.where(missing, blank, given).astype(dtype, copy=False) if missing.any() else given.astype(dtype)


def _codes(rows: pd.DataFrame, name: str) -> Ints:
    """A blank takes the vocabulary's first word."""
    if name not in rows:
        return np.zeros(len(rows), np.int8)
    return np.maximum(rows[name].cat.codes.to_numpy(np.int8), 0)


def _days(rows: pd.DataFrame, name: str) -> Dates:
    if name not in rows:
        return np.full(len(rows), np.datetime64("NaT", "D"))
    seconds = rows[name].to_numpy("M8[s]")
    days = (seconds.view(np.int64) // 86_400).view("M8[D]")
    days[np.isnat(seconds)] = np.datetime64("NaT", "D")
    return days


def _issue_dates(rows: pd.DataFrame, as_of: date) -> Dates:
    issue = _days(rows, "issue_date")
    if (undated := np.isnat(issue)).any():
        months = _numbers(rows, "duration_months", np.nan)
        months = np.where(np.isnan(months), 12 * _numbers(rows, "duration", np.nan), months)[undated]
        place, distinct = pd.factorize(months)
        whole = np.floor(distinct + 1e-6)
        days = np.round((distinct - whole) * _DAYS_A_MONTH).astype(np.int64) * ONE_DAY
        issue[undated] = (add_months(end_of(as_of), -whole.astype(np.int64)) - days)[place]
    return issue


def _ages(rows: pd.DataFrame, life: str, issue: Dates, age_basis: str) -> Ints:
    age: Ints = _numbers(rows, f"{life}issue_age", -1, np.int16)
    if f"{life}birth_date" in rows:
        birth = _days(rows, f"{life}birth_date")
        dated = (age < 0) & ~np.isnat(birth)
        age[dated] = (whole_months(birth[dated], issue[dated]) + 6 * (age_basis == "nearest-birthday")) // 12
    return age


def _terms(rows: pd.DataFrame, issue: Dates, age_basis: str) -> Terms:
    product = _codes(rows, "product")
    is_annuity = product == ANNUITY
    start, term = _numbers(rows, "deferment", 0, np.int16), _numbers(rows, "term", FOR_LIFE, np.int16)
    end = np.minimum(start + term, FOR_LIFE)
    premium_years = _numbers(rows, "premium_term", -1, np.int16)
    premium_years = np.where(premium_years < 0, np.where(is_annuity, start, end), premium_years)
    frequency = _numbers(rows, "frequency", 1, np.int8)
    premium_frequency = _numbers(rows, "premium_frequency", 0, np.int8)
    premium_frequency += (premium_frequency == 0) * np.where(is_annuity, np.int8(1), frequency)
    premium_frequency[premium_years == 0] = 1
    increase, second_age = _numbers(rows, "increase", 0), _ages(rows, "second_", issue, age_basis)
    death = _numbers(rows, "sum_assured", 0)
    level = increase == 0 if "increase" in rows else np.True_
    maturity = death if level.all() else death + increase * (term - 1)
    maturity = maturity * ((product == ENDOWMENT) | (product == PURE_ENDOWMENT))
    if "maturity_benefit" in rows:
        stated = _numbers(rows, "maturity_benefit", np.nan)
        maturity = np.where(np.isnan(stated), maturity, stated)
    death[product == PURE_ENDOWMENT] = 0.0
    return Terms(
        product=product,
        sex=_codes(rows, "sex"),
        age=_ages(rows, "", issue, age_basis),
        start=start,
        end=end,
        premium_years=np.maximum(premium_years, 1),
        premium_months=12 // premium_frequency,
        annuity_months=12 // np.where(is_annuity, frequency, np.int8(1)),
        arrears=_codes(rows, "timing") == 1,
        death=death,
        maturity=maturity,
        annuity=_numbers(rows, "annuity", 0),
        increase=increase,
        escalation=_numbers(rows, "escalation", 0),
        indexed=rows["indexed"].to_numpy(bool, copy=True) if "indexed" in rows else np.zeros(len(rows), bool),
        lives=_codes(rows, "lives"),
        second_sex=_codes(rows, "second_sex"),
        second_age=second_age,
        reversion=_numbers(rows, "reversion", 0),
        alive=_codes(rows, "alive"),
        plain=~is_annuity & (start == 0) & (premium_frequency == 1) & (second_age < 0) & level,
    )
