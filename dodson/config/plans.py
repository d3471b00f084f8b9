"""`[plans.CODE]` and `[riders.NAME]`: what an insurer's own products promise."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from dodson.config.products import FALLING_COVER_NEEDS_TERM, FITS
from dodson.config.section import Amount, Expression, Limit, Names, Number, Rate, Section, Share, Whole
from dodson.config.tables import Sex
from dodson.vocabulary import LARGEST_SHARE, LONGEST_GUARANTEE, OLDEST_AGE

_LARGEST_PART = 3
_PAYMENTS_A_YEAR = {"yearly": 1, "annual": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12}


def _as_multiple(share: float) -> float:
    if not 0 <= share < LARGEST_SHARE:
        raise ValueError(f"must be a fraction, from 0 to below {LARGEST_SHARE}: for 20% write 0.2")
    return share


def _as_part(share: float) -> float:
    if not 0 <= share <= _LARGEST_PART:
        raise ValueError(
            f"must be a fraction of the sum assured, from 0 to {_LARGEST_PART}: for 20% write 0.2"
        )
    return share


def _by_anniversary(given: Any) -> Any:
    """TOML's keys are text."""
    if not isinstance(given, Mapping):
        return given
    for key in given:
        if not (str(key).isdecimal() and 1 <= int(key) <= OLDEST_AGE):
            raise ValueError(f"{key!r} is not an anniversary. Write whole years from 1: {{ 5 = 0.2 }}")
    return {int(key): share for key, share in given.items()}


Multiple = Annotated[Number, Limit(_as_multiple, f"number from 0 to below {LARGEST_SHARE}")]
Part = Annotated[Number, Limit(_as_part, f"number from 0 to {_LARGEST_PART}")]
ByYear = Annotated[tuple[Multiple, ...], Field(min_length=1, max_length=OLDEST_AGE)]
WholeYears = Annotated[Whole, Field(ge=0, le=OLDEST_AGE)]
Frequency = Annotated[
    Literal[1, 2, 3, 4, 6, 12],
    BeforeValidator(lambda given: _PAYMENTS_A_YEAR.get(given, given) if isinstance(given, str) else given),
]


class ColumnDefaults(Section):
    """The columns of a policy file that a plan only passes on."""

    line: str | None = None
    sex: Sex | None = None
    second_sex: Sex | None = None
    timing: Literal["advance", "arrears"] | None = None
    lives: Literal["single", "joint", "last_survivor"] | None = None
    alive: Literal["both", "first", "second", "neither"] | None = None
    participation: (
        Literal["none", "settlement", "bonus", "accumulation", "shortening", "premium_reduction"] | None
    ) = None
    status: Literal["active", "died", "surrendered", "lapsed", "matured", "paid_up"] | None = None
    issue_date: date | None = None
    birth_date: date | None = None
    second_birth_date: date | None = None
    exit_date: date | None = None
    duration: Number | None = None
    duration_months: Whole | None = None
    issue_age: WholeYears | None = None
    second_issue_age: WholeYears | None = None
    term: WholeYears | None = None
    term_months: Annotated[Whole, Field(ge=0, le=12 * OLDEST_AGE)] | None = None
    premium_term: WholeYears | None = None
    deferment: WholeYears | None = None
    frequency: Frequency | None = None
    premium_frequency: Frequency | None = None
    sum_assured: Amount | None = None
    maturity_benefit: Amount | None = None
    annuity: Amount | None = None
    reversion: Share | None = None
    premium: Amount | None = None
    count: Amount | None = None
    indexed: bool | None = None
    bonus: Amount | None = None
    extra_mortality: Number | None = None
    second_extra_mortality: Number | None = None
    reinsured: Share | None = None
    loan: Amount | None = None
    surrender_value: Amount | None = None
    currency: str | None = None


class PlanConfig(ColumnDefaults):
    product: Literal["term", "whole_life", "endowment", "pure_endowment", "annuity"] | None = None
    """The built-in product that this plan starts from. Required unless the extract has a `product` column."""
    cover: Literal["level", "straight-line", "loan"] | ByYear | None = None
    """The share of the sum assured that is paid on death: falling month by month on a straight line or as
    a loan does, or a list by policy year whose last figure goes on."""
    loan_rate: Annotated[Rate, Field(ge=0)] | None = None
    """The loan's nominal yearly rate, of which a twelfth is charged each month. Required under `cover =
    "loan"`, unless the extract has this column."""
    escalation: Rate | Literal["inflation"] | None = None
    """The yearly rate at which the sum assured or the annuity grows."""
    increase: Number | None = None
    """The amount by which it grows in each year of benefit after the first. It may be negative."""
    survival_benefits: Annotated[dict[int, Part], BeforeValidator(_by_anniversary)] | None = None
    """The share of the sum assured that is paid to the living at each anniversary: `{ 5 = 0.2 }`."""
    maturity_share: Multiple | None = None
    """The share of the sum assured that is paid at maturity."""
    maturity: Literal["survival", "certain"] | None = None
    """Whether the maturity benefit is paid only to the living, which is the default, or alive or not."""
    income_on_death: Share | None = None
    """The share of the sum assured that is paid at each anniversary after the death, to the term's end."""
    guarantee: Annotated[Whole, Field(ge=0, le=LONGEST_GUARANTEE)] | None = None
    """The years for which an annuity is paid alive or not, if the life reached the start of payment."""
    refund_premiums: bool | None = None
    """Add the premiums paid, without interest, on death in the term or in an annuity's deferment."""
    premium_steps: ByYear | None = None
    """The share of the premium that is due, by policy year. The last figure goes on."""
    surrender_values: Annotated[tuple[Part, ...], Field(min_length=1, max_length=OLDEST_AGE)] | None = None
    """The share of the sum assured that is paid on surrender, by completed years from 0, in place of the
    pricing reserve. The last figure goes on."""

    def lists(self) -> dict[str, Any]:
        """The terms that no column can hold."""
        return {key: value for key, value in self if isinstance(value, tuple | dict) and value}

    def columns(self) -> dict[str, Any]:
        """The defaults for a policy's columns."""
        given = {key: value for key, value in self if not isinstance(value, tuple | dict | None)}
        if given.get("escalation") == "inflation":
            del given["escalation"]
            given["indexed"] = True
        return given

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        for key, (products, problem) in FITS.items():
            if self.product not in (None, *products) and getattr(self, key) not in _PROMISE_NOTHING:
                raise ValueError(
                    f"{key} does not fit {self.product}. {problem}. "
                    f"Remove it, or make the product one of: {', '.join(products)}"
                )
        if self.premium_steps and not any(self.premium_steps):
            raise ValueError("premium_steps are all 0, so no premium is ever due. Give some year a share")
        if self.product == "whole_life" and self.cover in ("loan", "straight-line"):
            raise ValueError(f"{FALLING_COVER_NEEDS_TERM}. Make the product term")
        if self.loan_rate is not None and self.cover not in (None, "loan"):
            raise ValueError('loan_rate has no effect without cover = "loan"')
        for one, other in (("term", "term_months"), ("maturity_benefit", "maturity_share")):
            if None not in (getattr(self, one), getattr(self, other)):
                raise ValueError(f"give {one} or {other}, not both")
        return self


_PROMISE_NOTHING: tuple[Any, ...] = (None, 0, {}, "level", "survival")


class RiderConfig(Section):
    amount: Expression
    """An SQL expression over the policy's row. Where it is 0 or NULL, the policy has no such rider."""
    rate: Share | str
    """The yearly chance of a claim: a number, or a table's name for a rate by the first life's age."""
    books: Names | None = None
    """The books that have it. By default, all."""
    optional: bool = False
    """Whether it may apply to no policy. Otherwise that stops the run."""


def rider_key(name: str) -> str:
    return f"riders.{name}.amount"


@dataclass(frozen=True)
class PolicyContext:
    """What the rest of the config says of a policy file. The default is for a file read on its own."""

    plans: Mapping[str, PlanConfig] = field(default_factory=dict)
    expressions: Mapping[str, str] = field(default_factory=dict)
    """Those of segments and riders, by their keys. The cells that they read are kept with the rows."""
