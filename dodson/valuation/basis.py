"""A basis: the assumptions that a book is priced or valued on."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from dodson._arrays import Floats, Ints
from dodson.config.bases import Conventions, Expenses, MortalityOptions, Shock
from dodson.config.section import Section, as_fraction, parse
from dodson.errors import ConfigError, suggest
from dodson.mortality.table import MortalityTable
from dodson.plans.calendar import first_open_year
from dodson.valuation.interest import FlatRate, Interest, Series, SpotCurve, YearlyRates
from dodson.vocabulary import PRODUCTS


class _Options(Conventions, MortalityOptions):
    """Every keyword of a basis."""


@dataclass(frozen=True, eq=False)
class Mortality:
    """The table of each product that has one, and how it is read."""

    tables: Mapping[str, MortalityTable]
    options: MortalityOptions

    def shift(self, sex: str) -> int:
        shift = self.options.age_shift
        return shift if isinstance(shift, int) else next((n for s, n in shift.items() if s == sex), 0)

    def unscaled(self, table: MortalityTable, sex: str, age: Ints, year: Ints, duration: Ints) -> Floats:
        """q at attained ages in calendar years. NaN where the table has none."""
        if sex not in table.surfaces:
            return np.full(np.broadcast_shapes(age.shape, year.shape), np.nan)
        year = year if self.options.period is None else np.full_like(year, self.options.period)
        return table.surfaces[sex].rates(
            age + self.shift(sex), year, duration if self.options.select else None
        )

    def scaled(self, q: Floats) -> Floats:
        return np.where(q == 1, 1.0, np.minimum(q * self.options.scale, 1.0))

    def follows_cohorts(self, table: MortalityTable) -> bool:
        return table.generational and self.options.period is None

    def with_options(self, **changes: Any) -> "Mortality":
        return replace(self, options=self.options.model_copy(update=changes))


class Basis:
    """Mortality, interest, inflation and conventions.

    `table` is one table, or one for each product (or "default"). `interest` is a rate, a `YearlyRates`
    path or a `SpotCurve`. `inflation` drives indexed annuities, with `published_inflation` for past years.
    Other keywords are those of `[bases.NAME]` in the config.

    >>> import dodson
    >>> basis = dodson.Basis(dodson.standard_ultimate(), interest=0.05, death_timing="mid-year")
    """

    def __init__(
        self,
        table: MortalityTable | Mapping[str, MortalityTable],
        interest: float | Interest,
        *,
        inflation: float | YearlyRates | None = None,
        published_inflation: YearlyRates | None = None,
        name: str = "basis",
        **options: Any,
    ) -> None:
        settings = parse(_Options, options)
        self.name = name
        self.mortality = Mortality(_by_product(table), _only(MortalityOptions, settings))
        self.conventions = _only(Conventions, settings)
        self.interest = interest if isinstance(interest, Interest) else _flat("interest", interest)
        if isinstance(self.interest, SpotCurve) and settings.curve_interpolation == "step":
            self.interest = replace(self.interest, stepped=True)
        self.inflation: Series | None = (
            inflation
            if inflation is None or isinstance(inflation, YearlyRates)
            else _flat("inflation", inflation)
        )
        self.published_inflation: Series | None = published_inflation or self.inflation
        # Used after the date on which it was set, a basis keeps the forward rates and prices that it implied.
        self.interest_set_on: date | None = None
        self.prices_set_on: date | None = None

    @property
    def guaranteed_rate(self) -> float:
        if not isinstance(self.interest, FlatRate):
            raise ConfigError(
                f"Basis {self.name!r} sets a guaranteed rate, so its interest must be one number."
            )
        return self.interest.rate

    def changed(self, **attributes: Any) -> "Basis":
        basis = copy.copy(self)
        vars(basis).update(attributes)
        return basis

    def with_conventions(self, **changes: Any) -> "Basis":
        return self.changed(conventions=self.conventions.model_copy(update=changes))

    def net(self) -> "Basis":
        """With mortality and interest alone: the basis of the net premium and the guaranteed reserve."""
        return self.with_conventions(lapse=0.0, expenses=Expenses(), premiums="net", zillmer=0.0, floor=None)

    def shocked(self, shock: Shock) -> "Basis":
        expenses = self.conventions.expenses
        amounts = {
            key: getattr(expenses, key) * (1 + shock.expenses)
            for key in ("initial", "renewal", "maintenance")
        }
        lapse = np.minimum(np.atleast_1d(self.conventions.lapse) * (1 + shock.lapse), 1.0)
        return self.changed(
            mortality=self.mortality.with_options(scale=self.mortality.options.scale * (1 + shock.mortality)),
            interest=self.interest.shifted(shock.interest),
            inflation=self.inflation and self.inflation.shifted(shock.inflation),
        ).with_conventions(
            lapse=tuple(lapse.tolist()),
            expenses=expenses.model_copy(
                update=amounts | {"inflation": expenses.inflation + shock.inflation}
            ),
        )

    def inflation_source(self, year: int, as_of: date | None) -> Series | None:
        """Published inflation for a year that has ended, else the assumption. Pricing has no `as_of`."""
        past = as_of is not None and year < first_open_year(self.prices_set_on or as_of)
        return self.published_inflation if past else self.inflation

    def price_index(self, issue_years: Ints, years: int, as_of: date | None) -> Floats:
        """`[issue year, t]`: Π(1 + f) over the first t policy years, each by the year in which it starts."""
        calendar = np.arange(issue_years[0], issue_years[-1] + years)
        sources = [self.inflation_source(year, as_of) for year in calendar.tolist()]
        rates = np.full(len(calendar), np.nan)
        for source in {id(source): source for source in sources if source is not None}.values():
            rates = np.where([each is source for each in sources], source.of(calendar), rates)
        growth = 1 + rates[(issue_years - issue_years[0])[:, None] + np.arange(years)]
        return np.hstack([np.ones((len(growth), 1)), growth.cumprod(axis=1)])


def _only(model: type[Section], settings: Section) -> Any:
    return model.model_construct(**{key: getattr(settings, key) for key in model.model_fields})


def _flat(key: str, rate: float) -> FlatRate:
    try:
        return FlatRate(as_fraction(float(rate)))
    except (TypeError, ValueError) as error:
        raise ConfigError(f"{key}: {error}") from None


def _by_product(table: MortalityTable | Mapping[str, MortalityTable]) -> dict[str, MortalityTable]:
    tables = table if isinstance(table, Mapping) else {"default": table}
    for key, each in tables.items():
        if key not in (*PRODUCTS, "default"):
            raise ConfigError(f"table: unknown product {key!r}. {suggest(key, (*PRODUCTS, 'default'))}")
        if not isinstance(each, MortalityTable):
            raise ConfigError("table: give a mortality table, such as dodson.soa_table(5).")
    return {p: tables.get(p) or tables["default"] for p in PRODUCTS if p in tables or "default" in tables}
