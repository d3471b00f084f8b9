"""A basis: the assumptions that a book is priced or valued on."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from dodson import _arguments as check
from dodson._arrays import Floats, Ints
from dodson.config.bases import (
    EXPENSE_AMOUNTS,
    Conventions,
    Expenses,
    MortalityOptions,
    Overrides,
    Shock,
    segment_key,
)
from dodson.config.section import Section, parse
from dodson.errors import ConfigError, suggest
from dodson.mortality.table import MortalityTable, check_table
from dodson.plans.calendar import first_open_year
from dodson.valuation.assumed_mortality import Mortality
from dodson.valuation.interest import FlatRate, Interest, Series, SpotCurve, YearlyRates, checked_rate
from dodson.vocabulary import PRODUCTS


class _Options(Conventions, MortalityOptions):
    """Every keyword of a basis."""


_ATTRIBUTES: dict[str, tuple[Any, str]] = {
    "name": (str, "text"),
    "mortality": (Mortality, "the mortality of another basis"),
    "conventions": (Conventions, "the conventions of another basis"),
    "interest": (Interest, "a YearlyRates, a SpotCurve or the interest of another basis"),
    **dict.fromkeys(
        ("inflation", "published_inflation"), (Series | None, "a YearlyRates or that of another basis")
    ),
    **dict.fromkeys(("interest_set_on", "prices_set_on"), (date | None, "a date")),
}


class _Segment(NamedTuple):
    key: str
    where: str
    overrides: dict[str, Any]
    optional: bool


_OBJECTS = ("table", "table_in_payment", "interest", "inflation", "published_inflation")


class Basis:
    """Mortality, interest, inflation and conventions.

    `table` is one table, or one for each product (or "default"). `interest` is a rate, a `YearlyRates`
    path or a `SpotCurve`. `inflation` drives indexed annuities, with `published_inflation` for past years.
    Other keywords are those of `[bases.NAME]` in the config. Each of the `segments` is a dict of a `where`
    and any of these keywords.

    >>> import dodson
    >>> basis = dodson.Basis(dodson.standard_ultimate(), interest=0.05, death_timing="mid-year")
    """

    def __init__(
        self,
        table: MortalityTable | Mapping[str, MortalityTable],
        interest: float | Interest,
        *,
        inflation: float | YearlyRates | None = None,
        published_inflation: float | YearlyRates | None = None,
        name: str = "basis",
        table_in_payment: MortalityTable | None = None,
        segments: Sequence[Mapping[str, Any]] = (),
        **options: Any,
    ) -> None:
        settings = parse(_Options, check.as_settings(options))
        check.text("name", name)
        self.name = name
        if table_in_payment is not None:
            check_table(table_in_payment)
        self.mortality = Mortality(_by_product(table), _only(MortalityOptions, settings), table_in_payment)
        self.conventions = _only(Conventions, settings)
        self.interest = interest if isinstance(interest, Interest) else _flat("interest", interest)
        if isinstance(self.interest, SpotCurve) and settings.curve_interpolation == "step":
            self.interest = replace(self.interest, stepped=True)
        self.inflation = _series("inflation", inflation)
        self.published_inflation = _series("published_inflation", published_inflation) or self.inflation
        # Used after the date on which it was set, a basis keeps the forward rates and prices that it implied.
        self.interest_set_on: date | None = None
        self.prices_set_on: date | None = None
        self._inflation_shock = 0.0
        self._segments = _checked_segments(name, segments)
        objects = dict(self.mortality.tables), table_in_payment, interest, inflation, published_inflation
        self._keywords: dict[str, Any] = dict(zip(_OBJECTS, objects, strict=True)) | settings.model_dump(
            exclude_unset=True
        )
        # What has been done to a basis with segments is done again after their overrides.
        self._edits: tuple[Callable[[Basis], Basis], ...] = ()

    @property
    def segments(self) -> dict[str, str]:
        """Each segment's `where`, by its key in the config."""
        return {segment.key: segment.where for segment in self._segments}

    def _where(self, matched: Mapping[str, bool]) -> "Basis":
        """The basis, with no segments, of policies that meet just those conditions."""
        if not self._segments:
            return self
        keywords = dict(self._keywords)
        applied = [each for each in self._segments if matched[each.where]]
        for segment in applied:
            merged = {
                key: keywords.get(key, {}) | segment.overrides.get(key, {}) for key in ("table", "expenses")
            }
            keywords |= segment.overrides | merged
        try:
            basis = Basis(**keywords, name=self.name)
        except ConfigError as error:
            places = " and ".join(segment.key.removesuffix(".where") for segment in applied)
            raise ConfigError(f"{places}: {error}") from None
        for edit in self._edits:
            basis = edit(basis)
        return basis

    def _edited(self, edit: Callable[["Basis"], "Basis"]) -> "Basis":
        plain = copy.copy(self)
        plain._segments = ()
        basis = edit(plain)
        basis._segments, basis._edits = self._segments, (*self._edits, edit)
        return basis

    @property
    def guaranteed_rate(self) -> float:
        if not isinstance(self.interest, FlatRate):
            raise ConfigError(
                f"Basis {self.name!r} sets a guaranteed rate, so its interest must be one number."
            )
        return self.interest.rate

    def changed(self, **attributes: Any) -> "Basis":
        if self._segments:
            return self._edited(methodcaller("changed", **attributes))
        for key, value in attributes.items():
            kind, wanted = _ATTRIBUTES[check.one_of("attribute", key, list(_ATTRIBUTES))]
            check.instance(key, value, kind, wanted)
        basis = copy.copy(self)
        vars(basis).update(attributes)
        return basis

    def with_conventions(self, **changes: Any) -> "Basis":
        if self._segments:
            return self._edited(methodcaller("with_conventions", **changes))
        settings = dict(self.conventions) | check.as_settings(changes)
        # A shock moves expense inflation even on a basis that has no expenses, and so no `premiums`.
        if "expenses" not in changes:
            del settings["expenses"]
        checked = parse(Conventions, settings)
        update = {key: getattr(checked, key) for key in changes}
        return self.changed(conventions=self.conventions.model_copy(update=update))

    def net(self) -> "Basis":
        """With mortality and interest alone: the basis of the net premium and the guaranteed reserve."""
        return self.with_conventions(lapse=0.0, expenses=Expenses(), premiums="net", zillmer=0.0, floor=None)

    def shocked(self, shock: Shock) -> "Basis":
        check.instance("shock", shock, Shock, "a dodson.config.bases.Shock")
        if self._segments:
            return self._edited(methodcaller("shocked", shock))
        expenses = self.conventions.expenses
        amounts = {key: getattr(expenses, key) * (1 + shock.expenses) for key in EXPENSE_AMOUNTS}
        inflated = expenses.model_copy(update=amounts | {"inflation": expenses.inflation + shock.inflation})
        lapse = np.minimum(np.atleast_1d(self.conventions.lapse) * (1 + shock.lapse), 1.0)
        basis = self.changed(
            mortality=self.mortality.with_options(scale=self.mortality.options.scale * (1 + shock.mortality)),
            interest=self.interest.shifted(shock.interest),
            inflation=self.inflation and self.inflation.shifted(shock.inflation),
            conventions=self.conventions.model_copy(
                update={"lapse": tuple(lapse.tolist()), "expenses": inflated}
            ),
        )
        basis._inflation_shock += shock.inflation
        return basis

    def inflation_source(self, year: int, as_of: date | None) -> Series | None:
        """Published inflation for a year that has ended, else the assumption. Pricing has no `as_of`."""
        year = check.whole("year", year)
        check.instance("as_of", as_of, date | None, "a date")
        past = as_of is not None and year < first_open_year(self.prices_set_on or as_of)
        return self.published_inflation if past else self.inflation

    def price_index(self, issue_years: Ints, years: int, as_of: date | None) -> Floats:
        """`[issue year, t]`: Π(1 + f) over the first t policy years, each by the year in which it starts."""
        issue_years, years = check.wholes("issue_years", issue_years), check.whole("years", years, 0)
        if issue_years.ndim != 1 or not issue_years.size or (np.diff(issue_years) < 0).any():
            check.refuse("issue_years", issue_years, "a list of years in rising order")
        calendar = np.arange(issue_years[0], issue_years[-1] + years)
        sources = [self.inflation_source(year, as_of) for year in calendar.tolist()]
        rates = np.full(len(calendar), np.nan)
        for source in {id(source): source for source in sources if source is not None}.values():
            rates = np.where([each is source for each in sources], source.of(calendar), rates)
        growth = 1 + rates[(issue_years - issue_years[0])[:, None] + np.arange(years)]
        return np.hstack([np.ones((len(growth), 1)), growth.cumprod(axis=1)])


def check_basis(name: str, basis: object) -> None:
    check.instance(name, basis, Basis, "a basis, such as dodson.Basis(table, interest=0.05)")


def basis_where(basis: Basis, matched: Mapping[str, bool]) -> Basis:
    """The basis of the policies for which each segment's `where` is as `matched` says."""
    return basis._where(matched)


def sets_interest(basis: Basis, segment: str) -> bool:
    """Of a segment, by its key."""
    return any("interest" in each.overrides for each in basis._segments if each.key == segment)


def optional_segments(basis: Basis) -> set[str]:
    return {each.key for each in basis._segments if each.optional}


def stated_age_bases(basis: Basis) -> dict[str, str]:
    """By table, for those of the basis and its segments that say how they count ages."""
    keywords = (basis._keywords, *(each.overrides for each in basis._segments))
    tables = [
        table
        for each in keywords
        for table in (*each.get("table", {}).values(), each.get("table_in_payment"))
    ]
    return {table.name: table.age_basis for table in tables if table and table.age_basis}


def assumes_past_inflation(basis: Basis) -> bool:
    """Whether it has only its rate for the future to index past years at."""
    return isinstance(basis.inflation, FlatRate) and basis._keywords["published_inflation"] is None


def past_expense_inflation(basis: Basis) -> float:
    """From the expenses' base date to the valuation date. A shock is to the future alone."""
    return float(basis.conventions.expenses.inflation - basis._inflation_shock)


def _checked_segments(name: str, segments: Sequence[Mapping[str, Any]]) -> tuple[_Segment, ...]:
    if not isinstance(segments, list | tuple) or not all(isinstance(each, Mapping) for each in segments):
        check.refuse(
            "segments", segments, """a list of dicts, such as [{"where": "sex = 'F'", "scale": 0.8}]"""
        )
    found = []
    for number, segment in enumerate(segments):
        key = segment_key(name, number)
        objects = {name: each for name, each in segment.items() if name in _OBJECTS}
        settings = check.as_settings({name: each for name, each in segment.items() if name not in _OBJECTS})
        overrides = parse(Overrides, settings, key.removesuffix("where")).model_dump() | objects
        if "table" in overrides:
            overrides["table"] = _by_product(overrides["table"])
        where, optional = overrides.pop("where"), overrides.pop("optional", False)
        found.append(_Segment(key, where, overrides, optional))
    return tuple(found)


def _only(model: type[Section], settings: Section) -> Any:
    return model.model_construct(**{key: getattr(settings, key) for key in model.model_fields})


def _flat(key: str, rate: float) -> FlatRate:
    return FlatRate(checked_rate(key, rate))


def _series(key: str, given: float | Series | None) -> Series | None:
    return given if given is None or isinstance(given, Series) else _flat(key, given)


def _by_product(table: MortalityTable | Mapping[str, MortalityTable]) -> dict[str, MortalityTable]:
    tables: Mapping[str, Any] = table if isinstance(table, Mapping) and table else {"default": table}
    for key, each in tables.items():
        if key not in (*PRODUCTS, "default"):
            raise ConfigError(f"table: unknown product {key!r}. {suggest(key, (*PRODUCTS, 'default'))}")
        check_table(each)
    return {p: tables.get(p) or tables["default"] for p in PRODUCTS if p in tables or "default" in tables}
