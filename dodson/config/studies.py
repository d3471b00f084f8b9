"""`[studies.NAME]`: the four surplus schemes compared on a pool of equal endowments."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from dodson.config.books import SchemeRules
from dodson.config.section import Amount, Rate, Seed, Share, Whole, Year
from dodson.config.tables import Sex
from dodson.vocabulary import OLDEST_AGE


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


Rates = Annotated[tuple[Rate, ...], BeforeValidator(_listed), Field(min_length=1)]
Shares = Annotated[tuple[Share, ...], BeforeValidator(_listed), Field(min_length=1)]
Counts = tuple[Annotated[Whole, Field(ge=0)], ...]

_STOCHASTIC_KEYS = {
    "drift",
    "risk_free",
    "participation",
    "buffer_target",
    "equity",
    "terminal_bonus",
    "paths",
    "seed",
}


class StudyConfig(SchemeRules):
    basis: str
    """The basis that prices the endowment. Its interest is the guaranteed rate."""
    age: Annotated[Whole, Field(ge=0, le=OLDEST_AGE)]
    """Age at issue."""
    term: Annotated[Whole, Field(ge=1, le=OLDEST_AGE)]
    """Years to maturity."""
    sum_assured: Annotated[Amount, Field(gt=0, le=1e12)]
    """The sum assured of each policy."""
    policies: Annotated[Whole, Field(ge=1, le=1_000_000_000)] = 10_000
    """How many policies the pool starts with."""
    sex: Sex = "M"
    """The sex of all the lives."""
    year: Year | None = None
    """The calendar year of issue. By default the one after the valuation date's."""
    guaranteed: Rates | None = None
    """Guaranteed rates to price at in place of the basis's interest: one, or a list to try each."""
    deaths: Counts | None = None
    """Deaths in each policy year. By default they come from `mortality`."""
    mortality: str | None = None
    """The table that deaths are drawn from, along simulated paths if it is projected by a fitted model.
    By default the basis's rates."""
    lapses: Counts | None = None
    """Lapses in each policy year."""
    lapse: Share = 0.0
    """A yearly lapse rate, in place of `lapses`."""
    credited: Rates | None = None
    """The credited rate: one, or one for each policy year. Without it, the buffer rule sets the rate.
    Required unless there is a `volatility`."""
    final_year_surplus: bool = True
    """Whether the last year earns surplus, paid with the maturity."""
    bonus_in_year_of_death: bool = False
    """Also give each year's deaths that year's bonus, which no surplus pays for."""
    volatility: Shares | None = None
    """The assets' volatility: one, or a list to try each. Giving it makes the study stochastic. Required
    unless there is `credited`."""
    drift: Rate | None = None
    """The assets' expected yearly return, for the shortfall. Required with a `volatility`."""
    risk_free: Rate | None = None
    """The yearly risk-free rate, for the policyholder's net present value. Required with a `volatility`."""
    participation: Shares = (0.9,)
    """The buffer rule's share α: one, or a list to try each."""
    buffer_target: Share = 0.1
    """The buffer rule's target ratio γ."""
    equity: Amount = 0.0
    """The insurer's capital at the start, for the whole pool."""
    terminal_bonus: bool = True
    """Whether a positive buffer is paid out at maturity."""
    paths: Annotated[Whole, Field(ge=2, le=10_000_000)] = 10_000
    """How many paths are simulated."""
    seed: Seed = 0
    """Seed of the simulation."""

    @model_validator(mode="after")
    def _check_study(self) -> Self:
        if self.volatility is None and self.credited is None:
            raise ValueError("give credited, for a deterministic study, or volatility, for a stochastic one")
        if self.volatility is None:
            self._refuse_any_of(_STOCHASTIC_KEYS, "without volatility")
        if self.volatility is not None and (self.drift is None or self.risk_free is None):
            raise ValueError("a stochastic study needs drift and risk_free")
        if self.credited:
            self._refuse_any_of({"participation", "buffer_target"}, "on a fixed credited rate")
        for key, other in (("deaths", "mortality"), ("lapses", "lapse")):
            if getattr(self, key) is not None and getattr(self, other):
                raise ValueError(f"give {key} or {other}, not both")
        for key in ("deaths", "lapses", "credited"):
            given = getattr(self, key)
            if given is not None and len(given) != self.term and (key, len(given)) != ("credited", 1):
                raise ValueError(
                    f"{key} needs one figure for each of the {self.term} years, and has {len(given)}"
                )
        if sum(self.deaths or ()) + sum(self.lapses or ()) > self.policies:
            raise ValueError("there are more deaths and lapses than policies")
        return self
