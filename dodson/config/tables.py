"""`[tables.NAME]`: how a mortality table is made."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from dodson.config.section import Ages, Number, Rate, Section, Seed, Share, Whole, Year, Years

Sex = Literal["M", "F"]
SoaNumbers = Whole | Annotated[dict[Sex, Whole], Field(min_length=1)]
ModelName = Literal["lee-carter", "cbd", "apc", "renshaw-haberman", "m6", "m7", "plat"]
Projection = Literal["converging", "past-improvement", "scale", ModelName, "survival-growth", "none"]

MODEL_NAMES: tuple[ModelName, ...] = get_args(ModelName)

_MAY_BE_STATIC = ("converging", "past-improvement", "none")
PANDEMIC = (2020, 2021, 2022)
_CONVERGENCE_KEYS = ("long_term_rate", "convergence_years", "trend_weight")
_OF_AN_OWN_TABLE = {"reference", "source", "exposure", "book", "experience", "base_year", "exclude_years"}


class ModelOptions(Section):
    ages: Ages | None = None
    """First and last age fitted. By default 55 to 89 or, for Lee-Carter, every age up to 99 that all years
    have."""
    years: Years | None = None
    """First and last year fitted. By default all."""
    fit: Literal["poisson", "svd"] | None = None
    """How Lee-Carter is fitted. By default Poisson where there are deaths and exposures, otherwise SVD."""
    link: Literal["log", "logit"] | None = None
    """Whether the model describes ln m or logit q. By default logit for CBD, M6 and M7, and otherwise log."""
    cut_cohorts: Annotated[Whole, Field(ge=0, le=20)] | None = None
    """How many cohorts are left out at each end. By default 3, or 0 for Lee-Carter."""
    young_ages: bool | None = None
    """Whether Plat has its third index. By default it has if the fit starts below age 50."""
    paths: Annotated[Whole, Field(ge=100, le=200_000)] = 10_000
    """How many paths are simulated for the intervals."""
    confidence: Share = 0.95
    """The confidence level of the intervals."""
    seed: Seed = 0
    """Seed of the simulation."""
    bootstrap: Literal["deaths", "residuals"] | None = None
    """Add the error of the fit to the intervals, by redrawing the deaths or resampling the residuals."""
    refits: Annotated[Whole, Field(ge=10, le=5_000)] | None = None
    """How many times the bootstrap fits the model again. By default 100."""

    @model_validator(mode="after")
    def _refuse_contradictions(self) -> Self:
        if self.refits is not None and self.bootstrap is None:
            raise ValueError("refits has no effect without a bootstrap")
        if self.fit == "poisson" and self.link == "logit":
            raise ValueError('a logit link makes the deaths binomial. Remove fit = "poisson"')
        if self.fit == "svd" and self.bootstrap is not None:
            raise ValueError('a bootstrap needs a fit to the deaths. Remove fit = "svd"')
        return self


class OwnExperience(Section):
    ages: Ages | None = None
    """First and last age used. By default all."""
    years: Years | None = None
    """First and last calendar year used. By default all the counts or, for a book, the years of its own
    `experience`."""
    where: str | None = None
    """Which of the book's policies count, as in a segment: `"product = 'annuity'"`. By default all."""
    level_sd: Annotated[Number, Field(gt=0, le=10)] = 0.3
    """How far the level α is thought to lie from 0, before the experience is seen."""
    slope_sd: Annotated[Number, Field(ge=0, le=10)] = 0.15
    """How far the slope δ is thought to lie from 0. With 0, only the level is fitted."""


class TableOptions(Section):
    """How rates become a table, wherever they came from."""

    method: Literal["double-interpolation", "as-published", "lee-carter"] | None = None
    """How the rates become a table. By default, single-age tables from `soa`, select rates and tables that
    are complete up to q = 1 are taken as published, and all others are interpolated."""
    scheme: Literal["anchored", "recursive"] = "anchored"
    """How the years between censuses are filled. `anchored` keeps every published figure, and `recursive`
    does not."""
    recursion_from_age: Whole | None = None
    """The age that seeds the recursive scheme. By default the youngest."""
    time_scale: Literal["hazard", "survival"] | None = None
    """What grows geometrically between censuses. By default the hazard; the recursion uses survival."""
    closure: Literal["kannisto", "gompertz", "constant-ratio", "none"] | None = None
    """How old ages are carried to 120. By default Kannisto, or none for a table as published."""
    projection: Projection | None = None
    """How later years are projected. By default the scale if one is given, and otherwise `converging`."""
    long_term_rate: Annotated[Rate, Field(ge=-0.05, le=0.05)] | None = None
    """The yearly improvement that `converging` fades to. By default 0.015. Required with a single census,
    which shows no trend."""
    convergence_years: Annotated[Whole, Field(ge=1, le=100)] | None = None
    """How long it takes to fade. By default 40."""
    trend_weight: Share | None = None
    """The weight of recent improvement against the long-term rate, at the start. By default 0.75."""
    exclude_years: tuple[Year, ...] | None = None
    """Years that stay in the table, but feed no trend or fit. So do periods that contain one. By default
    2020, 2021 and 2022. Give `[]` to use every year."""
    base_year: Year | None = None
    """The calendar year of rates that carry none."""
    regroup: bool | None = None
    """Put counts into five-year groups. By default only where ages are heaped."""
    graduation: Literal["whittaker-henderson"] | None = None
    """Smooth noisy single-age rates."""
    smoothing: Annotated[Number, Field(gt=0, le=1e9)] | None = None
    """Weight on smoothness in the graduation. By default chosen from the data."""
    model: ModelOptions = Field(default_factory=ModelOptions)
    """How Lee-Carter, or another model of its family, is fitted and simulated."""

    @property
    def asks_for_projection(self) -> bool:
        """Whether a setting says so, where a finished table would otherwise be left as it is."""
        is_tuned = any(getattr(self, key) is not None for key in _CONVERGENCE_KEYS)
        return is_tuned or self.projection == "converging" or self.effective_projection not in _MAY_BE_STATIC

    @property
    def is_observed(self) -> bool:
        """Whether its rates are the experience of the years that they stand in."""
        return True

    @property
    def excluded_years(self) -> tuple[int, ...]:
        """A scale, or no projection, has no trend to keep the pandemic out of."""
        if self.exclude_years is not None:
            return self.exclude_years
        return PANDEMIC if self.is_observed and self.effective_projection not in ("scale", "none") else ()

    @property
    def effective_method(self) -> str:
        return self.method or "double-interpolation"

    @property
    def effective_time_scale(self) -> str:
        return self.time_scale or ("survival" if self.scheme == "recursive" else "hazard")

    @property
    def effective_closure(self) -> str:
        return self.closure or ("none" if self.effective_method == "as-published" else "kannisto")

    @property
    def effective_projection(self) -> str:
        return self.projection or ("lee-carter" if self.method == "lee-carter" else "converging")

    @model_validator(mode="after")
    def _refuse_idle_settings(self) -> Self:
        interpolated, projection = self.effective_method != "as-published", self.effective_projection
        needs = {
            "recursion_from_age": (self.scheme == "recursive", 'scheme = "recursive"'),
            "smoothing": (self.graduation is not None, "a graduation"),
            "model": (projection in MODEL_NAMES, 'projection = "lee-carter", or another model of its family'),
            **dict.fromkeys(_CONVERGENCE_KEYS, (projection == "converging", 'projection = "converging"')),
            "projection": (self.method != "lee-carter" or self.projection == "lee-carter", "another method"),
            **dict.fromkeys(
                ["time_scale", "graduation", "regroup"], (interpolated, 'method = "double-interpolation"')
            ),
            "scheme": (interpolated or self.scheme == "anchored", 'method = "double-interpolation"'),
        }
        for key, (met, requirement) in needs.items():
            if not met and getattr(self, key) not in (None, ModelOptions()):
                raise ValueError(f"{key} has no effect without {requirement}")
        for key, owner in (("fit", "lee-carter"), ("young_ages", "plat")):
            if getattr(self.model, key) is not None and projection != owner:
                raise ValueError(f'model.{key} has no effect without projection = "{owner}"')
        return self


class TableConfig(TableOptions):
    source: str | None = None
    """A source of kind `mortality`, which holds the rates or the counts. Required unless there is `soa`,
    `law` or `book`."""
    exposure: str | None = None
    """A source of kind `exposure`, where `source` holds deaths alone."""
    soa: SoaNumbers | None = None
    """A table of the SOA's library by number, or one for each sex: `{ M = 5, F = 6 }`. Required unless there
    is `source`, `law` or `book`."""
    part: Whole | tuple[Whole, Whole] | None = None
    """Which table of an SOA file that holds several, from 1; or `[select, ultimate]`."""
    law: Literal["makeham", "gompertz"] | None = None
    """The force of mortality a + b·c^x, or b·c^x. Required unless there is `source`, `soa` or `book`."""
    a: Number | None = None
    """Makeham's constant. Required under `makeham`."""
    b: Number | None = None
    """The law's level. Required with a `law`."""
    c: Number | None = None
    """The law's yearly growth factor. Required with a `law`."""
    improvement: Rate | str | None = None
    """Yearly fall in q: one rate, or a source of kind `improvement`. Required under `projection = "scale"`,
    unless there is `improvement_soa`."""
    improvement_soa: SoaNumbers | None = None
    """An improvement scale of the SOA's library by number, or one for each sex."""
    last_year: Year | None = None
    """Project at least to this year. Tables always reach as far as the books need."""
    reference: str | None = None
    """Makes this an own table: the table named here, fitted to the counts of `source` or to a `book`.
    Required with a `book`."""
    book: str | None = None
    """The book whose deaths an own table is fitted to."""
    experience: OwnExperience = Field(default_factory=OwnExperience)
    """Which experience an own table is fitted to, and how far it is believed."""

    @property
    def is_observed(self) -> bool:
        return self.source is not None or self.base_year is None

    @property
    def effective_method(self) -> str:
        return self.method or ("double-interpolation" if self.source else "as-published")

    @property
    def effective_projection(self) -> str:
        scaled = self.improvement is not None or self.improvement_soa is not None
        return "scale" if scaled and self.projection is None else super().effective_projection

    @model_validator(mode="after")
    def _check_origin(self) -> Self:
        if self.reference is not None:
            return self._check_own_table()
        if self.book is not None or self.experience != OwnExperience():
            raise ValueError("an own table needs `reference`, the table that its experience is fitted to")
        self._one_of("source", "soa", "law")
        given = {name for name in "abc" if getattr(self, name) is not None}
        wanted = {"makeham": set("abc"), "gompertz": set("bc"), None: set()}[self.law]
        if given != wanted:
            raise ValueError(
                f"this law takes {', '.join(sorted(wanted))}" if self.law else "a, b and c need a law"
            )
        if self.part is not None and self.soa is None:
            raise ValueError("part goes with soa; for a file, put it on the source")
        if self.effective_projection == "scale":
            self._one_of("improvement", "improvement_soa")
        elif self.improvement is not None or self.improvement_soa is not None:
            raise ValueError('an improvement scale has no effect without projection = "scale"')
        return self

    def _check_own_table(self) -> Self:
        self._one_of("source", "book")
        if idle := sorted(self.model_fields_set - _OF_AN_OWN_TABLE):
            raise ValueError(f"an own table follows its reference. Move {', '.join(idle)} to that table")
        if self.book is not None and (self.exposure, self.base_year) != (None, None):
            raise ValueError("a book gives its own exposure and years. Remove exposure and base_year")
        if self.book is None and self.experience.where is not None:
            raise ValueError(
                "experience.where chooses among a book's policies. For counts, use the source's where"
            )
        return self


def experience_key(table: str) -> str:
    return f"tables.{table}.experience.where"
