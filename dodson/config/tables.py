"""`[tables.NAME]`: how a mortality table is made."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dodson.config.section import Ages, Number, Rate, Section, Share, Whole, Year, Years

Sex = Literal["M", "F"]
SoaNumbers = Whole | Annotated[dict[Sex, Whole], Field(min_length=1)]


class LeeCarterOptions(Section):
    fit: Literal["poisson", "svd"] | None = None
    """By default Poisson where there are deaths and exposures, otherwise SVD."""
    ages: Ages | None = None
    """First and last age fitted. By default every age up to 99 that all years have."""
    years: Years | None = None
    """First and last year fitted. By default all."""
    paths: Annotated[Whole, Field(ge=100, le=200_000)] = 10_000
    """Simulated paths behind the intervals."""
    confidence: Share = 0.95
    """Probability within the intervals."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """Seed of the simulation."""


class TableOptions(Section):
    """How rates become a table, wherever they came from."""

    method: Literal["double-interpolation", "as-published", "lee-carter"] | None = None
    """By default as published for `soa`, select rates and tables that are complete up to q = 1.
    Otherwise, and for all age groups, double interpolation."""
    scheme: Literal["anchored", "recursive"] = "anchored"
    """Anchored keeps every published figure. Recursive does not."""
    recursion_from_age: Whole | None = None
    """The age that seeds the recursive scheme. By default the youngest."""
    time_scale: Literal["hazard", "survival"] | None = None
    """What grows geometrically between censuses. By default the hazard; the recursion uses survival."""
    closure: Literal["kannisto", "gompertz", "constant-ratio", "none"] | None = None
    """How old ages are carried to 120. By default Kannisto, or none for a table as published."""
    projection: Literal["past-improvement", "scale", "lee-carter", "survival-growth", "none"] | None = None
    """How later years are projected. By default past improvement, or the scale if one is given."""
    base_year: Year | None = None
    """The calendar year of rates that carry none."""
    regroup: bool | None = None
    """Put counts into five-year groups. By default only where ages are heaped."""
    graduation: Literal["whittaker-henderson"] | None = None
    """Smooth noisy single-age rates."""
    smoothing: Annotated[Number, Field(gt=0, le=1e9)] | None = None
    """Weight on smoothness in the graduation. By default chosen from the data."""
    lee_carter: LeeCarterOptions = Field(default_factory=LeeCarterOptions)
    """Settings of the Lee-Carter projection."""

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
        return self.projection or ("lee-carter" if self.method == "lee-carter" else "past-improvement")

    @model_validator(mode="after")
    def _refuse_idle_settings(self) -> Self:
        interpolated = self.effective_method != "as-published"
        needs = {
            "recursion_from_age": (self.scheme == "recursive", 'scheme = "recursive"'),
            "smoothing": (self.graduation is not None, "a graduation"),
            "lee_carter": (self.effective_projection == "lee-carter", 'projection = "lee-carter"'),
            "projection": (self.method != "lee-carter" or self.projection == "lee-carter", "another method"),
            **dict.fromkeys(
                ["time_scale", "graduation", "regroup"], (interpolated, 'method = "double-interpolation"')
            ),
            "scheme": (interpolated or self.scheme == "anchored", 'method = "double-interpolation"'),
        }
        for key, (met, requirement) in needs.items():
            if not met and getattr(self, key) not in (None, LeeCarterOptions()):
                raise ValueError(f"{key} has no effect without {requirement}")
        return self


class TableConfig(TableOptions):
    source: str | None = None
    """A source of kind `mortality`."""
    exposure: str | None = None
    """A source of kind `exposure`, where `source` holds deaths alone."""
    soa: SoaNumbers | None = None
    """A table of the SOA's library by number, or one for each sex: `{ M = 5, F = 6 }`."""
    part: Whole | tuple[Whole, Whole] | None = None
    """Which table of an SOA file that holds several, from 1; or `[select, ultimate]`."""
    law: Literal["makeham", "gompertz"] | None = None
    """The force of mortality a + b·c^x, or b·c^x."""
    a: Number | None = None
    """Makeham's constant."""
    b: Number | None = None
    """The law's level."""
    c: Number | None = None
    """The law's yearly growth factor."""
    improvement: Rate | str | None = None
    """Yearly fall in q: one rate, or a source of kind `improvement`."""
    improvement_soa: SoaNumbers | None = None
    """An improvement scale of the SOA's library by number, or one for each sex."""
    last_year: Year | None = None
    """Project at least to this year. Tables always reach as far as the books need."""

    @property
    def effective_method(self) -> str:
        return self.method or ("double-interpolation" if self.source else "as-published")

    @property
    def effective_projection(self) -> str:
        scaled = self.improvement is not None or self.improvement_soa is not None
        return "scale" if scaled and self.projection is None else super().effective_projection

    @model_validator(mode="after")
    def _check_origin(self) -> Self:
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
