"""`[books.NAME]`: a policy book, and what is worked out for it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dodson.config.checks import ChangeConfig
from dodson.config.risk import RuinConfig
from dodson.config.section import Amount, Band, Names, Number, Rate, Section, Share, Whole, Years
from dodson.vocabulary import OLDEST_AGE

Probability = Annotated[Number, Field(gt=0, lt=1)]


class SettlementConfig(Section):
    returns: str
    """The source of the fund's actual returns."""
    table: str
    """The table of actual mortality."""
    method: Literal["yearly-cost", "level-premium", "contribution"] | None = None
    """How the real cost is measured. By default `yearly-cost` for term cover, and `contribution` for
    contracts with savings."""
    management_share: Share = 0.25
    """Management's share of the return above the band."""
    band: Band | None = None
    """The floor and the ceiling. By default they are estimated from the returns."""
    band_years: Years | None = None
    """First and last year of the estimate. By default all years up to the valuation date."""
    band_confidence: Probability = 0.95
    """Confidence level of the estimate."""
    band_sides: Literal[1, 2] = 2
    """Whether that level is one-sided or two-sided."""
    floor_at_zero: bool = False
    """Never deduct a negative balance."""
    statements: bool = True
    """Store each policy's year-by-year statement."""

    @model_validator(mode="after")
    def _refuse_idle_settings(self) -> Self:
        if self.band:
            self._refuse_any_of({"band_years", "band_confidence", "band_sides"}, "with a declared band")
        return self


class SchemeRules(Section):
    compound: bool = True
    """Whether what surplus has bought earns surplus too."""
    account_rate: Rate | None = None
    """Interest on accounts. By default the credited rate."""


class SurplusConfig(SchemeRules):
    returns: str
    """The source of the fund's actual returns."""
    crediting: Literal["participation", "declared", "buffer"] | None = None
    """How the credited rate is set. By default `declared` if that key is given, else `participation`."""
    participation: Share = 1.0
    """Policyholders' share of the return or, under the buffer rule, of the excess buffer."""
    declared: str | None = None
    """A source of kind `returns` that holds the declared rates. Required under `crediting = "declared"`."""
    buffer_target: Share | None = None
    """The buffer rule keeps this ratio of buffer to liabilities before it credits any surplus.
    Required under `crediting = "buffer"`."""
    equity: Amount = 0.0
    """Under the buffer rule, the capital that the fund started with. Its return feeds the buffer."""

    @property
    def rule(self) -> str:
        return self.crediting or ("declared" if self.declared else "participation")

    @model_validator(mode="after")
    def _check_rule(self) -> Self:
        for rule, key in (("declared", "declared"), ("buffer", "buffer_target")):
            if (self.rule == rule) != (getattr(self, key) is not None):
                raise ValueError(f'crediting = "{rule}" and {key} go together')
        if self.equity and self.rule != "buffer":
            raise ValueError('equity has no effect without crediting = "buffer"')
        if self.rule == "declared" and "participation" in self.model_fields_set:
            raise ValueError("participation has no effect on declared rates")
        return self


class ExperienceConfig(Section):
    years: Years | None = None
    """First and last calendar year. The extract must list every exit in them. Without this, the study is
    left out."""
    age_band: Annotated[Whole, Field(ge=1, le=OLDEST_AGE)] = 10
    """Width of the age bands."""
    confidence: Probability = 0.95
    """Confidence level of the intervals."""


AgeBasis = Literal["last-birthday", "nearest-birthday", "next-birthday"]
Analysis = Literal["cash_flows", "sensitivities", "movements", "experience", "longevity_costs", "variances"]


class BookConfig(Section):
    source: str
    """A source of kind `policies`."""
    pricing: str
    """The basis that sets net premiums and guarantees."""
    valuation: Annotated[Names, Field(min_length=1)] | None = None
    """The bases to reserve on. By default the pricing basis."""
    inflation: Rate | str | None = None
    """Past inflation, for indexed benefits: its source, where the config has several, or one yearly rate.
    Give 0 if the extract's amounts are already those of today."""
    age_basis: AgeBasis | None = None
    """How a birth date gives the age at issue. By default as the book's tables say of their ages, or else
    the age last birthday."""
    exits: Literal["listed", "dropped"] = "listed"
    """Whether the extract lists the policies that have left. If it does, one that vanishes stops the run."""
    max_overdue_months: Annotated[Whole, Field(ge=0)] = 12
    """How long after its term has ended a policy may still be marked as in force, as when its maturity
    awaits payment."""
    new_business: bool = False
    """Also value policies that start after the valuation date."""
    premium_rates: str | None = None
    """A source of kind `premium_rates`: each instalment for a sum assured of 1, where `premium` is blank."""
    premium_decimals: Annotated[Whole, Field(ge=0, le=12)] = 2
    """Decimal places of an instalment worked out from `premium_rates`."""
    surrender_charge: Share = 0.0
    """The share of the pricing reserve kept on surrender."""
    list_policies: bool = True
    """Store every policy as it was read, in `policies`. Without it a very large book runs faster,
    but cannot be sampled, or grouped by its own columns in SQL."""
    analyses: tuple[Analysis, ...] = (
        "cash_flows",
        "sensitivities",
        "movements",
        "experience",
        "longevity_costs",
    )
    """What is worked out beside the reserves. `variances` is the one left out by default."""
    movements_from: Literal["last-run", "last-close"] = "last-run"
    """Where the movements and the policy reconciliation start: at the latest earlier date that was valued,
    or at the latest that was closed."""
    expect_change: tuple[ChangeConfig, ...] = ()
    """A list of limits on how far the book's totals may move from an earlier run's."""
    experience: ExperienceConfig = Field(default_factory=ExperienceConfig)
    """Actual against expected deaths, lapses and surrenders."""
    settlement: SettlementConfig | None = None
    """Adjusted-rate settlements, for policies whose participation is `settlement`."""
    surplus: SurplusConfig | None = None
    """Surplus allocation, for policies with a surplus scheme."""
    ruin: RuinConfig | None = None
    """The chance that a year's death claims, or the annuities' whole future, exhaust the capital."""

    @property
    def bases(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.valuation or [self.pricing]))

    @property
    def possible_analyses(self) -> tuple[Analysis, ...]:
        """An extract may have dropped older exits, so a study of experience needs its years."""
        return tuple(
            each for each in dict.fromkeys(self.analyses) if each != "experience" or self.experience.years
        )

    @property
    def ruin_basis(self) -> str:
        return (self.ruin and self.ruin.basis) or self.bases[0]

    @property
    def bases_with_ruin(self) -> tuple[str, ...]:
        """Every basis that reads mortality from the valuation date."""
        return tuple(dict.fromkeys([*self.bases, self.ruin_basis]))
