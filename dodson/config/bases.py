"""`[bases.NAME]` and `[sensitivities.NAME]`: the assumptions that a book is priced or valued on."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from dodson.config.section import Amount, Number, Rate, Section, Share, Whole, Year
from dodson.config.tables import Sex
from dodson.errors import suggest
from dodson.vocabulary import PRODUCTS

Factor = Annotated[Number, Field(ge=0, le=20)]
AgeShift = Annotated[Whole, Field(ge=-50, le=50)]
ByPolicyYear = Share | Annotated[tuple[Share, ...], Field(min_length=1)]


def _keyed_by_product(tables: dict[str, str]) -> dict[str, str]:
    for key in tables:
        if key not in (*PRODUCTS, "default"):
            raise ValueError(f"unknown product {key!r}. {suggest(key, (*PRODUCTS, 'default'))}")
    return tables


class Expenses(Section):
    initial: Amount = 0.0
    """For each policy, at issue."""
    renewal: Amount = 0.0
    """A year for each policy, spent as premiums are paid."""
    maintenance: Amount = 0.0
    """A year for each policy, while it is in force."""
    inflation: Rate = 0.0
    """Yearly rise of `renewal` and `maintenance`, from the valuation date (from issue, in pricing)."""
    premium: Share = 0.0
    """Share of every premium."""
    claim: Share = 0.0
    """Share of every death, maturity and annuity payment."""
    commission: ByPolicyYear = 0.0
    """Share of premiums: one figure, or a list by policy year whose last figure goes on."""


class MortalityOptions(Section):
    period: Year | None = None
    """Use this calendar year's rates for all years, instead of the cohort's."""
    scale: Factor = 1.0
    """Multiplies q, up to 1. Certain death stays certain."""
    age_shift: AgeShift | dict[Sex, AgeShift] = 0
    """Years added to the age: one figure, or one for each sex."""
    select: bool = True
    """Use select rates where the table has them."""


class Conventions(Section):
    projection: Literal["annual", "monthly"] = "annual"
    """The period of claims, maintenance expenses and cash flows."""
    death_timing: Literal["end-of-year", "mid-year", "start-of-month", "mid-month", "end-of-month"] = (
        "end-of-year"
    )
    """When a death claim is paid, in the policy year or policy month of death."""
    within_year: Literal["uniform", "constant-force"] = "uniform"
    """How a year's deaths are spread over it."""
    curve_interpolation: Literal["log-linear", "step"] = "log-linear"
    """Between a curve's terms: constant forward rates, or the spot rate of the term before."""
    lapse: ByPolicyYear = 0.0
    """Yearly lapse rate: one figure, or a list by policy year whose last figure goes on."""
    premiums: Literal["net", "gross", "office"] | None = None
    """Which premium the reserve credits. `net`, the default, leaves expenses out. `gross` is worked out
    on the pricing basis with its expenses. `office` is what the policy really pays."""
    expenses: Expenses = Field(default_factory=Expenses)
    """Expenses and commission."""
    zillmer: Annotated[Rate, Field(ge=0)] = 0.0
    """Acquisition cost as a share of the sum assured, recovered from the net premiums."""
    floor: Number | None = None
    """The least reserve held for one policy, usually 0."""

    @model_validator(mode="after")
    def _check_conventions(self) -> Self:
        if self.expenses != Expenses() and self.premiums is None:
            raise ValueError(
                'with expenses, say which premium the reserve credits: premiums = "gross", "office" or "net"'
            )
        if self.zillmer and self.premiums not in (None, "net"):
            raise ValueError(
                "zillmer adjusts net premiums; gross and office premiums already pay for expenses"
            )
        if self.death_timing.endswith("month") and self.projection != "monthly":
            raise ValueError(f'death_timing = "{self.death_timing}" needs projection = "monthly"')
        return self


class BasisSettings(Section):
    table: str | Annotated[dict[str, str], AfterValidator(_keyed_by_product)]
    """A table's name, or one for each product: `{ default = "tv", term = "td" }`."""
    interest: Rate | str
    """A yearly rate, or a source of kind `returns` (a path by calendar year) or `curve`."""
    inflation: Rate | str | None = None
    """Future inflation for indexed annuities: a yearly rate, or a source of kind `inflation`."""


class BasisConfig(Conventions, MortalityOptions, BasisSettings):
    @property
    def table_names(self) -> set[str]:
        return {self.table} if isinstance(self.table, str) else set(self.table.values())


class Shock(Section):
    mortality: Annotated[Number, Field(ge=-1, le=10)] = 0.0
    """Relative change in q: 0.15 is 15% more deaths."""
    interest: Rate = 0.0
    """Added to every interest rate: 0.01 is one point."""
    inflation: Rate = 0.0
    """Added to future inflation, of indexed annuities and of expenses."""
    lapse: Annotated[Number, Field(ge=-1, le=10)] = 0.0
    """Relative change in lapse rates."""
    expenses: Annotated[Number, Field(ge=-1, le=10)] = 0.0
    """Relative change in initial, renewal and maintenance expenses."""


def standard_shocks() -> dict[str, Shock]:
    return {
        "mortality_up_15": Shock(mortality=0.15),
        "mortality_down_20": Shock(mortality=-0.20),
        "interest_up_1": Shock(interest=0.01),
        "interest_down_1": Shock(interest=-0.01),
        "inflation_up_1": Shock(inflation=0.01),
    }
