"""A policy book as columns of one general contract, with every default filled in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any
from weakref import WeakSet

import numpy as np
import pandas as pd
import pyarrow as pa

from dodson._arrays import Bools, Dates, Floats, Ints, blank, coded, has_any, is_blank
from dodson.config.plans import rider_key
from dodson.errors import DataError, Fault, counted, some
from dodson.plans._kernel_benefits import Policies, increased
from dodson.plans._kernel_passes import states_by_date
from dodson.plans.calendar import ONE_DAY, Position, add_months, distinct_days, end_of, whole_months, year_of
from dodson.plans.catalogue import MOST_YEARS, Catalogue
from dodson.plans.row_arrays import codes, days, has_feature, numbers
from dodson.plans.row_expressions import RowValues
from dodson.plans.terms import FOR_LIFE, NEITHER_ALIVE, Terms, records_of, records_with
from dodson.vocabulary import ACTIVE, DIED, FUTURE, PAID_UP, PRODUCTS, STATES

_NAMED_POLICIES = 1_000


@dataclass(eq=False)
class _OfRows:
    """What is known of some rows, which all books of them share, whatever their terms."""

    issue_days: tuple[Dates, Ints] | None = None
    positions: dict[tuple[date | None, bool], Position] = field(default_factory=dict)
    projections: WeakSet[Any] = field(default_factory=WeakSet)


@dataclass(eq=False)
class Book:
    """Canonical policy `rows`, their contract `terms` and their issue dates, in the same order."""

    _frame: pd.DataFrame
    terms: Terms
    issue: Dates
    catalogue: Catalogue
    as_of: date
    exchange_rate: Floats | None = None
    """Units of the reporting currency for one of each policy's. None if the config has no currency."""
    rider_amounts: Floats | None = None
    _places: Ints | None = None
    """Which rows of the frame these are, if not all. Most valuations never need them copied out."""
    _of_rows: _OfRows = field(default_factory=_OfRows)
    _matches: dict[str, Bools] = field(default_factory=dict, init=False)
    _groups: dict[tuple[str, ...], tuple[Ints, pd.DataFrame]] = field(default_factory=dict, init=False)
    _with_bonus: "Book | None" = field(default=None, init=False)
    """The book that this one is, but for its bonuses."""

    def __len__(self) -> int:
        return len(self.issue)

    @cached_property
    def rows(self) -> pd.DataFrame:
        return self._frame if self._places is None else self._frame.take(self._places)

    @property
    def names(self) -> list[str]:
        """Of the columns."""
        return list(self._frame.columns)

    def columns(self, *names: str) -> pd.DataFrame:
        """The rows, with at least those of these columns that they have."""
        if self._places is None:
            return self._frame
        taken = {name: self._frame[name].array.take(self._places) for name in names if name in self._frame}
        return pd.DataFrame(taken, pd.RangeIndex(len(self)), copy=False)

    def take(self, chosen: Bools | Ints) -> "Book":
        if chosen.dtype == bool and chosen.all():
            return self
        places = np.flatnonzero(chosen) if chosen.dtype == bool else chosen.astype(np.intp, copy=False)
        rates, amounts = (
            None if each is None else each[places] for each in (self.exchange_rate, self.rider_amounts)
        )
        within = places if self._places is None else self._places[places]
        return Book(
            self._frame,
            self.terms.take(places),
            self.issue[places],
            self.catalogue,
            self.as_of,
            rates,
            amounts,
            within,
        )

    def with_terms(self, **changes: Any) -> "Book":
        return replace(self, terms=self.terms._replace(**changes))

    @property
    def projections(self) -> WeakSet[Any]:
        """Those of the same rows, on any terms, that have been valued and are still in use."""
        return self._of_rows.projections

    def without_bonus(self) -> "Book":
        if not has_any(self.terms.bonus):
            return self
        book = self.with_terms(bonus=blank(len(self)))
        book._with_bonus = self
        return book

    def with_columns(self, **columns: Any) -> "Book":
        """For columns that no term follows from."""
        return replace(self, _frame=self.rows.assign(**columns), _places=None)

    def number(self, name: str, default: float = 0.0) -> Floats:
        return numbers(self.columns(name), name, default)

    def text(self, name: str) -> pd.Series:
        rows = self.columns(name)
        if name in rows:
            return rows[name]
        return pd.Series(pa.nulls(len(rows), pa.large_string()), rows.index, "str")

    @cached_property
    def count(self) -> Floats:
        return self.number("count", 1.0)

    @cached_property
    def weight(self) -> Floats:
        """What turns one policy's amounts into its row's, in the reporting currency."""
        return self.converted(self.count)

    def converted(self, amounts: Floats) -> Floats:
        """From each policy's own currency to the reporting one."""
        return amounts if self.exchange_rate is None else amounts * self.exchange_rate

    @property
    def retained(self) -> Floats:
        """What is left of an amount of 1 after reinsurance, in the reporting currency."""
        return self.converted(1 - self.number("reinsured"))

    @cached_property
    def currency(self) -> pd.Series:
        given, exchange = self.text("currency"), self.catalogue.exchange
        return given.fillna(exchange.config.reporting) if exchange else given

    @cached_property
    def participation(self) -> Ints:
        return codes(self.columns("participation"), "participation")

    @cached_property
    def status(self) -> Ints:
        """As recorded, which may be later than the valuation date."""
        return codes(self.columns("status"), "status")

    @cached_property
    def exit(self) -> Dates:
        return days(self.columns("exit_date"), "exit_date")

    @property
    def office_premium(self) -> Floats:
        return self.number("premium", np.nan)

    @property
    def pays_annuity(self) -> Bools:
        return np.asarray(self.terms.in_payment_from < FOR_LIFE)

    @property
    def has_surrender_scale(self) -> Bools:
        return np.asarray(~np.isnan(self.catalogue.lists.surrender_values[:, 0])[self.terms.lists])

    @property
    def has_cash_value(self) -> Bools:
        """Whether a surrender is paid from the pricing reserve."""
        saves: Bools = has_feature(self.terms.product, "has_cash_value")
        return saves if is_blank(self.terms.lists) else saves & ~self.has_surrender_scale

    @cached_property
    def sum_assured(self) -> Floats:
        """As issued. For a pure endowment it is the maturity benefit, before any share or escalation."""
        terms = self.terms
        if is_blank(terms.maturity_benefit) and is_blank(terms.increase):
            return terms.sum_assured
        stated = np.where(terms.maturity_benefit > 0, terms.maturity_benefit, self.sum_in(self.end_year - 1))
        return np.where(terms.matures & ~terms.covers_death, stated, terms.sum_assured)

    @property
    def issue_year(self) -> Ints:
        distinct, entry = self._issue_days
        return year_of(distinct)[entry]

    @property
    def end_year(self) -> Ints:
        """Years from issue to the end, rounded up."""
        return np.asarray((self.terms.end + 11) // 12)

    @property
    def term_months(self) -> Floats:
        """Months of benefit, NaN for life."""
        return np.where(self.terms.end == FOR_LIFE, np.nan, self.terms.end - self.terms.start)

    @property
    def term(self) -> Floats:
        """Years of benefit, rounded up. NaN for life."""
        return np.ceil(self.term_months / 12)

    def sum_in(self, year: Ints) -> Floats:
        """The sum assured after so many completed policy years, before any escalation."""
        return np.asarray(increased(self.terms.sum_assured, self.terms.increase, self.terms.start, year))

    @cached_property
    def level(self) -> Bools:
        return self.terms.level() if self._with_bonus is None else self._with_bonus.level

    @cached_property
    def policies(self) -> Policies:
        """As the rules of the contract read it."""
        if self._with_bonus is not None:
            whole = self._with_bonus.policies
            return whole._replace(contracts=records_with(whole.contracts, {"bonus": self.terms.bonus}))
        amounts: Floats = np.zeros((0, 0))
        life, rates = np.zeros(0, np.int64), np.zeros((0, 0, MOST_YEARS))
        if self.rider_amounts is not None and has_any(self.terms.has_riders):
            keys = self.terms.sex, self.terms.age, self.issue_year
            sizes = [int(each.max()) + 1 for each in keys]
            life, distinct = pd.factorize(np.ravel_multi_index(keys, sizes))
            lives = np.unravel_index(distinct, sizes)
            amounts = self.rider_amounts
            rates = np.array([rider.rates(*lives) for rider in self.catalogue.riders.values()])
        return Policies(records_of(self.terms, self.level), self.catalogue.lists, amounts, life, rates)

    def matches(self, key: str, where: str) -> Bools:
        """Which policies meet a segment's condition. `key` is its place in the config."""
        if where not in self._matches:
            self._matches[where] = self.row_values().condition(key, where)
        return self._matches[where]

    def reach(self, conditions: Mapping[str, str]) -> pd.DataFrame:
        """How many `rows` each segment's condition, and each rider, applies to.

        For one that applies to none, `held` says what its columns hold.
        """
        counts = [(key, where, int(self.matches(key, where).sum())) for key, where in conditions.items()]
        if self.rider_amounts is not None:
            riders = zip(
                self.catalogue.riders.items(), np.count_nonzero(self.rider_amounts, axis=0), strict=True
            )
            counts += [(rider_key(name), rider.amount, int(rows)) for (name, rider), rows in riders]
        held = ["" if rows else self.row_values().values_read(key, text) for key, text, rows in counts]
        return pd.DataFrame(counts, columns=["key", "expression", "rows"]).assign(held=held)

    def row_values(self) -> RowValues:
        """As expressions see them."""
        filled: dict[str, Callable[[], Any]] = {
            "issue_date": lambda: self.issue,
            "issue_year": lambda: self.issue_year,
            "issue_age": lambda: self.terms.age,
            "second_issue_age": lambda: np.where(self.terms.second_age < 0, np.nan, self.terms.second_age),
            "term": lambda: self.term_months / 12,
            "term_months": lambda: self.term_months,
            "status": lambda: coded(self.shown(self.states(self.as_of)), STATES),
        }
        filled |= {"currency": lambda: self.currency} if self.catalogue.exchange else {}
        return RowValues(self.names, self.columns, filled, self.refuse)

    def groups(self, *names: str) -> tuple[Ints, pd.DataFrame]:
        """Each policy's group, and the groups: the products with these columns' values, where they occur."""
        if names not in self._groups:
            self._groups[names] = self._grouped(names)
        return self._groups[names]

    def _grouped(self, names: tuple[str, ...]) -> tuple[Ints, pd.DataFrame]:
        group, keys = self.terms.product.astype(np.intp), pd.DataFrame({"product": PRODUCTS})
        for name in names:
            values = self.currency if name == "currency" else self.text(name)
            place, distinct = (
                (0, values[:1]) if values.isna().all() else pd.factorize(values, use_na_sentinel=False)
            )
            group = group * len(distinct) + place
            keys = keys.merge(pd.DataFrame({name: list(distinct)}, dtype="str"), how="cross")
        occurs = np.bincount(group, minlength=len(keys)) > 0
        return (occurs.cumsum() - 1)[group], keys[occurs].reset_index(drop=True)

    def at_rates(self, rates: Mapping[str, float]) -> Floats:
        """The rate of each policy's currency, or NaN."""
        place, currencies = pd.factorize(self.currency)
        return np.array([*(rates.get(each, np.nan) for each in currencies), np.nan])[place]

    @property
    def _issue_days(self) -> tuple[Dates, Ints]:
        self._of_rows.issue_days = self._of_rows.issue_days or distinct_days(self.issue)
        return self._of_rows.issue_days

    def position(self, as_of: date | None, by_months: bool = False) -> Position:
        """At the end of `as_of` or, for None, each policy at its own issue."""
        known, key = self._of_rows.positions, (as_of, by_months and as_of is not None)
        if key not in known:
            days = self._issue_days
            known[key] = Position.at(end_of(as_of), *days, by_months) if as_of else Position.at_issue(*days)
        return known[key]

    def months_from_issue(self, as_of: date) -> Ints:
        """Each policy's completed months at the end of `as_of`, in force or not. Negative before issue."""
        position = self.position(as_of)
        return position.months[position.entry]

    def states(self, as_of: date) -> Ints:
        """What each policy is at the end of `as_of`, as a code of STATES. A paid-up one is active."""
        position = self.position(as_of)
        state = np.empty(len(self), np.int8)
        states_by_date(position.months, position.entry, self.terms.end, state)
        # A duration of 0 says that a policy is in force. An issue date of tomorrow says that it is not.
        if "issue_date" in self._frame and end_of(as_of) in self._issue_days[0]:
            state[(self.issue == end_of(as_of)) & self.text("issue_date").notna().to_numpy()] = FUTURE
        if "exit_date" in self._frame:
            left = np.flatnonzero(self.exit <= np.datetime64(as_of))
            in_time = whole_months(self.issue[left], self.exit[left]) < self.terms.end[left]
            state[left[in_time]] = self.status[left[in_time]]
        return state

    def shown(self, state: Ints) -> Ints:
        """States as they are reported, with paid-up policies apart."""
        return (
            state
            if is_blank(self.status)
            else np.where((state == ACTIVE) & (self.status == PAID_UP), PAID_UP, state)
        )

    def to_be_valued(self, state: Ints, as_of: date, new_business: bool) -> Bools:
        """Those in force, and those whose lives have died while certain payments remain."""
        valued: Bools = (state == ACTIVE) | ((state == FUTURE) & new_business)
        last = self.terms.certain_until
        if has_any(last):
            position = self.position(as_of)
            passed, on_due_date = self.months_from_issue(as_of), position.on_due_date[position.entry]
            due_today = (last == passed) & on_due_date & self.pays_annuity & ~self.terms.arrears
            valued |= (self.terms.alive == NEITHER_ALIVE) & ((last > passed) | due_today)
        return valued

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
        expiry = add_months(issue, self.terms.end[left])
        instant[left] = np.minimum(np.minimum(exit_instant, expiry), instant[left])
        return instant

    def completed_years(self, state: Ints, as_of: date) -> Ints:
        """Whole policy years in force, by the exit or the valuation instant."""
        position = self.position(as_of)
        years = np.minimum(position.year[position.entry], self.terms.end // 12)
        left = np.flatnonzero((state != ACTIVE) & ~np.isnat(self.exit))
        years[left] = whole_months(self.issue[left], self.take(left).last_instants(state[left], as_of)) // 12
        return years

    def named(self, chosen: Bools) -> str:
        """For a warning: how many policies, and a few of their ids."""
        return (
            f"{counted(int(chosen.sum()), 'policy', 'policies')} ({some(self.text('policy_id')[chosen], 3)})"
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
