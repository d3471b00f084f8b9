"""`[bases.NAME]` and `[sensitivities.NAME]`: the assumptions that a book is priced or valued on."""

from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_serializer, model_validator

from dodson.config.section import Amount, Expression, Number, Rate, Section, Share, Whole, Year
from dodson.config.tables import Sex
from dodson.errors import suggest
from dodson.vocabulary import PRODUCTS

Factor = Annotated[Number, Field(ge=0, le=20)]
AgeShift = Annotated[Whole, Field(ge=-50, le=50)]
ByPolicyYear = Share | Annotated[tuple[Share, ...], Field(min_length=1)]

_MOST_COMMISSION = 3


def _as_commission(shares: tuple[float, ...]) -> tuple[float, ...]:
    if not all(0 <= share <= _MOST_COMMISSION for share in shares) or shares[-1] > 1:
        raise ValueError(
            f"must be fractions from 0 to {_MOST_COMMISSION}, and the last, which goes on, at most 1: "
            "for 25% write 0.25"
        )
    return shares


def _keyed_by_product(tables: dict[str, str]) -> dict[str, str]:
    for key in tables:
        if key not in (*PRODUCTS, "default"):
            raise ValueError(f"unknown product {key!r}. {suggest(key, (*PRODUCTS, 'default'))}")
    return tables


Tables = str | Annotated[dict[str, str], AfterValidator(_keyed_by_product)]


class Expenses(Section):
    initial: Amount = 0.0
    """The expense of each policy at issue."""
    renewal: Amount = 0.0
    """The yearly expense of each policy while its premiums are paid. It is spent with them."""
    maintenance: Amount = 0.0
    """The yearly expense of each policy while it is in force."""
    initial_per_sum: Share = 0.0
    """An expense at issue, as a share of the sum assured."""
    maintenance_per_sum: Share = 0.0
    """A yearly expense while the policy is in force, as a share of the sum assured."""
    inflation: Rate = 0.0
    """Yearly rise of renewal and maintenance expenses, from `base_date` (from issue, in pricing)."""
    base_date: date | None = None
    """The date at whose prices renewal and maintenance expenses are given. By default each valuation date."""
    premium: Share = 0.0
    """An expense that is a share of every premium."""
    claim: Share = 0.0
    """An expense that is a share of every death, maturity and annuity payment."""
    commission: Share | Annotated[tuple[Number, ...], Field(min_length=1), AfterValidator(_as_commission)] = (
        0.0
    )
    """Commission as a share of premiums: one figure, or a list by policy year whose last figure goes on. An
    earlier year's may be up to 3."""


EXPENSE_AMOUNTS = ("initial", "renewal", "maintenance", "initial_per_sum", "maintenance_per_sum")


class MortalityOptions(Section):
    period: Year | None = None
    """Use this calendar year's rates for all years, instead of the cohort's."""
    scale: Factor = 1.0
    """A factor that multiplies q, up to 1. Certain death stays certain."""
    age_shift: AgeShift | dict[Sex, AgeShift] = 0
    """Years added to the age: one figure, or one for each sex."""
    select: bool = True
    """Use select rates where the table has them."""


class ConventionKeys(Section):
    projection: Literal["annual", "monthly"] = "annual"
    """The period of claims, maintenance expenses and cash flows."""
    death_timing: Literal["end-of-year", "mid-year", "start-of-month", "mid-month", "end-of-month"] = (
        "end-of-year"
    )
    """When a death claim is paid, in the policy year or policy month of death."""
    within_year: Literal["uniform", "constant-force"] = "uniform"
    """How a year's deaths are spread over it."""
    curve_interpolation: Literal["log-linear", "step"] = "log-linear"
    """What holds between a curve's terms: a constant forward rate, or under `step` the spot rate of the term
    before."""
    lapse: ByPolicyYear = 0.0
    """Yearly lapse rate: one figure, or a list by policy year whose last figure goes on."""
    premiums: Literal["net", "net-revalued", "gross", "office"] | None = None
    """Which premium the reserve credits. `net`, the default, is the pricing basis's, and `net-revalued` is
    worked out afresh on this one; both leave expenses out. `gross` is worked out on the pricing basis with
    its expenses. `office` is what the policy really pays. Required with `expenses`."""
    expenses: Expenses = Field(default_factory=Expenses)
    """Expenses and commission."""
    zillmer: Annotated[Rate, Field(ge=0)] | Literal["full-preliminary-term"] = 0.0
    """Acquisition cost, recovered from the net premiums: a share of what `zillmer_on` says, or all that is
    left of the first year's premium after that year's cover."""
    zillmer_on: Literal["sum-assured", "premiums"] = "sum-assured"
    """Whether `zillmer` is a share of the sum assured, or of the sum of the net premiums."""
    floor: Number | Literal["surrender-value"] | None = None
    """The least reserve held for one policy: an amount, usually 0, or its surrender value."""


class Conventions(ConventionKeys):
    @property
    def credits_net(self) -> bool:
        return self.premiums in (None, "net", "net-revalued")

    @model_validator(mode="after")
    def _check_conventions(self) -> Self:
        if self.expenses != Expenses() and self.premiums is None:
            raise ValueError(
                'with expenses, say which premium the reserve credits: premiums = "gross", "office" or "net"'
            )
        if self.zillmer and not self.credits_net:
            raise ValueError(
                "zillmer adjusts net premiums; gross and office premiums already pay for expenses"
            )
        if self.death_timing.endswith("month") and self.projection != "monthly":
            raise ValueError(f'death_timing = "{self.death_timing}" needs projection = "monthly"')
        return self


class Overrides(ConventionKeys, MortalityOptions):
    """Only the keys that were given count. Whether they go together depends on the other segments."""

    where: Expression
    """An SQL condition on the policy's row, which may also use `issue_year`."""
    optional: bool = False
    """Whether it may match no policy. Otherwise that stops the run, as the condition may be mistyped."""

    @model_serializer(mode="wrap")
    def _as_given(self, dump: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        given = {key: value for key, value in dump(self).items() if key in self.model_fields_set}
        if "expenses" in given:
            given["expenses"] = self.expenses.model_dump(exclude_unset=True)
        return given


class SegmentConfig(Overrides):
    table: Tables | None = None
    table_in_payment: str | None = None
    interest: Rate | str | None = None
    inflation: Rate | str | None = None


class BasisSettings(Section):
    table: Tables
    """A table's name, or one for each product: `{ default = "tv", term = "td" }`."""
    table_in_payment: str | None = None
    """An annuity's table from its first payment period on."""
    interest: Rate | str
    """A yearly rate; one of `[curves]`; or a source of kind `returns` (by calendar year) or `curve`."""
    inflation: Rate | str | None = None
    """Future inflation for indexed annuities: a yearly rate, or a source of kind `inflation`."""
    segments: tuple[SegmentConfig, ...] = ()
    """A list. Each segment overrides any key of the basis for the policies that match its `where`. Every
    matching segment applies, in order."""


class BasisConfig(Conventions, MortalityOptions, BasisSettings):
    @property
    def with_segments(self) -> "list[BasisConfig | SegmentConfig]":
        return [self, *self.segments]

    @property
    def table_names(self) -> set[str]:
        names: set[str] = set()
        for each in self.with_segments:
            for table in filter(None, (each.table, each.table_in_payment)):
                names.update([table] if isinstance(table, str) else table.values())
        return names


def segment_key(basis: str, number: int) -> str:
    """For messages, which count from 1."""
    return f"bases.{basis}.segments.{number + 1}.where"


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
    """Relative change in initial, renewal and maintenance expenses, for each policy or per sum."""


def standard_shocks() -> dict[str, Shock]:
    return {
        "mortality_up_15": Shock(mortality=0.15),
        "mortality_down_20": Shock(mortality=-0.20),
        "interest_up_1": Shock(interest=0.01),
        "interest_down_1": Shock(interest=-0.01),
        "inflation_up_1": Shock(inflation=0.01),
    }
