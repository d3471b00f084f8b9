"""Ruin of a book, the collective model, reinsurance and audit samples."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from dodson.config.section import Amount, Number, Section, Seed, Whole

Positive = Annotated[Number, Field(gt=0)]
Loading = Annotated[Number, Field(gt=-1, le=5)]
# Smaller chances drown in the rounding of the Fourier transform.
Target = Annotated[Number, Field(ge=1e-9, lt=1)]
Design = Literal["simple", "systematic", "proportional", "stratified", "cluster", "two-stage"]

_FEWEST_PATHS = 100


def _none_or_enough(paths: int) -> int:
    if paths and paths < _FEWEST_PATHS:
        raise ValueError(f"must be at least {_FEWEST_PATHS}, or 0 for no simulation")
    return paths


Paths = Annotated[Whole, Field(le=5_000_000), AfterValidator(_none_or_enough)]


class RuinTerms(Section):
    loading: Loading = 0.0
    """Safety loading on expected claims: 0.10 is 10%."""
    capital: Amount = 0.0
    """Free capital at the start of the year."""
    retention: Annotated[Number, Field(gt=0, le=1)] = 1.0
    """The share of claims and premiums kept after quota-share reinsurance."""
    target: Target = 0.005
    """The ruin probability that the required figures meet, and the tail of the value at risk."""
    paths: Paths | None = None
    """How many years are simulated: at least 100, or 0 for no simulation. By default it is 100,000 for a
    small book, and falls to 5,000 for a large one."""
    seed: Seed = 0
    """Seed of the simulations."""


class RuinConfig(RuinTerms):
    basis: str | None = None
    """The basis of the death rates and reserves. By default the book's first valuation basis."""
    amount: Literal["sum-at-risk", "sum-assured"] = "sum-at-risk"
    """What a death costs: the benefit less the reserve, or the whole benefit."""
    by_line: bool = True
    """Also measure each `line` alone, with its share of the capital."""
    run_off_paths: Annotated[Paths, Field(le=200_000)] = 5_000
    """How many futures of the book's annuities are simulated: at least 100, or 0 to leave run-off ruin
    out."""
    run_off_policies: Annotated[Whole, Field(ge=500, le=50_000)] = 2_000
    """The most annuities simulated one by one. In a larger book they stand for the rest."""
    run_off_capital: Amount | None = None
    """The capital behind the annuities, above their reserve. By default `capital`."""
    trend: str | None = None
    """The table whose fitted model gives the trend risk. By default the basis's table for annuities."""


class CollectiveConfig(Section):
    source: str | None = None
    """A source of kind `claims` to fit counts and sizes to."""
    period: tuple[date, date] | None = None
    """First and last day that the source covers. By default the months of its first and last claims."""
    counts: Literal["poisson", "binomial", "negative-binomial"] = "poisson"
    """The law of a year's number of claims. Ruin in continuous time needs `poisson`."""
    count_mean: Amount | None = None
    """The expected number of claims in a year. Required without a `source`."""
    count_variance: Positive | None = None
    """Variance of a year's negative binomial count. Required for such counts without a `source`."""
    trials: Annotated[Whole, Field(ge=1)] | None = None
    """The most claims that a year's binomial count can reach. Required for binomial counts."""
    sizes: Literal["exponential", "gamma", "lognormal", "observed"] | None = None
    """The law of a claim's size. By default `observed` with a source, and otherwise `exponential`."""
    size_mean: Positive | None = None
    """The mean size of a claim. Required without a `source`."""
    size_sd: Positive | None = None
    """Standard deviation of a gamma or lognormal size. Required for such sizes without a `source`."""
    loading: Loading | None = None
    """Safety loading on expected claims: 0.10 is 10%. Required unless there is a `premium`."""
    premium: Amount | None = None
    """The premium income of a year. Required unless there is a `loading`."""
    capital: Amount = 0.0
    """Free capital at the start."""
    horizon: Annotated[Number, Field(gt=0, le=1_000)] = 10
    """Years within which ruin is counted."""
    target: Annotated[Number, Field(ge=1e-6, lt=1)] = 0.005
    """The tail of the value at risk."""
    paths: Annotated[Paths, Field(gt=0)] | None = None
    """How many paths are simulated for ruin by the horizon, which is at least 100. By default it is 100,000
    for few claims, and falls to 5,000 for many."""
    seed: Seed = 0
    """Seed of the simulation."""

    @property
    def size_law(self) -> str:
        return self.sizes or ("observed" if self.source else "exponential")

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        stated = self.source is None
        if stated and (self.period or self.sizes == "observed"):
            raise ValueError('period and sizes = "observed" need a source of claims')
        needs = {
            "count_mean": (stated, "there is no source"),
            "size_mean": (stated, "there is no source"),
            "count_variance": (
                stated and self.counts == "negative-binomial",
                "a negative binomial is stated",
            ),
            "trials": (self.counts == "binomial", "counts are binomial"),
            "size_sd": (stated and self.sizes in ("gamma", "lognormal"), "a gamma or lognormal is stated"),
        }
        for key, (needed, when) in needs.items():
            if needed != (getattr(self, key) is not None):
                raise ValueError(f"{key} is {'required' if needed else 'used only'} when {when}")
        if self.count_variance and not 0 < (self.count_mean or 0) < self.count_variance:
            raise ValueError("a negative binomial needs a count_variance above a positive count_mean")
        if self.trials and (self.count_mean or 0) >= self.trials:
            raise ValueError("count_mean must be below trials")
        if self.period and self.period[0] > self.period[1]:
            raise ValueError("the period's first day comes first")
        return self._one_of("loading", "premium")


class LineMoments(Section):
    mean: Positive
    """A year's expected claims."""
    sd: Amount
    """Their standard deviation."""


class ReinsuranceConfig(Section):
    book: str | None = None
    """A book, whose lines' death claims are reinsured, on the basis and amount of its `ruin` settings.
    Required unless there is `collective` or `lines`."""
    collective: str | None = None
    """A collective model, whose lines are reinsured. Required unless there is `book` or `lines`."""
    lines: Annotated[dict[str, LineMoments], Field(min_length=1)] | None = None
    """In place of `book` or `collective`, the lines themselves: `{ motor = { mean = 500, sd = 60 } }`."""
    loading: Loading
    """The insurer's own safety loading."""
    reinsurer_loading: Annotated[Number, Field(ge=0, le=5)]
    """What the reinsurer charges above the expected claims that it takes."""
    capital: Amount = 0.0
    """Free capital at the start of the year."""
    safety: Positive | None = None
    """A safety coefficient to reach, in place of `target`."""
    target: Annotated[Target, Field(lt=0.5)] = 0.005
    """The ruin probability to reach: on the exact distribution of the claims or, for `lines` that give only
    their moments, by the normal rule."""

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        if self.safety and "target" in self.model_fields_set:
            raise ValueError("give safety or target, not both")
        return self._one_of("book", "collective", "lines")


class SampleDesign(Section):
    design: Design = "simple"
    """How policies are chosen. `proportional` is in proportion to size."""
    size: Annotated[Whole, Field(ge=2)] | None = None
    """How many policies to draw. By default as many as `precision` needs."""
    precision: Annotated[Number, Field(gt=0, lt=1)] = 0.05
    """The half-width of the interval sought, as a fraction of the total reserve."""
    confidence: Annotated[Number, Field(ge=0.5, le=0.999)] = 0.95
    """Confidence level of the interval."""
    by: str | None = None
    """The strata or clusters: `product`, `plan`, `currency`, `line`, `sex`, `issue_year`, `issue_month` or a
    column of the file's own.
    By default `product` for strata and `issue_month` for clusters. For `proportional`, the measure of
    size: `benefit` (the default) or `reserve`."""
    per_cluster: Annotated[Whole, Field(ge=2)] = 10
    """Policies drawn from each chosen cluster of a two-stage sample."""
    seed: Seed = 0
    """The same seed draws the same sample."""

    @property
    def grouping(self) -> str | None:
        """The column of the strata or clusters, for a design that has them."""
        default = {"stratified": "product", "cluster": "issue_month", "two-stage": "issue_month"}.get(
            self.design
        )
        return default and (self.by or default)

    @model_validator(mode="after")
    def _refuse_idle_settings(self) -> Self:
        if self.by and self.design in ("simple", "systematic"):
            raise ValueError(f"by has no effect on a {self.design} sample")
        if self.design == "proportional" and self.by not in (None, "benefit", "reserve"):
            raise ValueError("a proportional sample is by benefit or by reserve")
        if "per_cluster" in self.model_fields_set and self.design != "two-stage":
            raise ValueError("per_cluster is for the two-stage design")
        return self


class SampleConfig(SampleDesign):
    book: str
    """The book to draw from."""
    basis: str | None = None
    """One of the book's valuation bases. By default the first."""
