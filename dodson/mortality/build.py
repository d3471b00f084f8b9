"""Build a mortality table from canonical rows: split, interpolate, close and project."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from dodson.config.tables import TableOptions
from dodson.errors import DodsonError, some
from dodson.mortality import generations
from dodson.mortality.census import Census, censuses_of, in_year
from dodson.mortality.fit import fit_to_censuses, fit_warning
from dodson.mortality.forecast import Forecaster
from dodson.mortality.graduation import graduate
from dodson.mortality.history import History
from dodson.mortality.lee_carter import LeeCarter, fit_censuses
from dodson.mortality.projection import ImprovementScale
from dodson.mortality.published import published_surface
from dodson.mortality.rows import as_rates, by_sex, with_method
from dodson.mortality.table import MortalityTable, Origin, Surface, hazard_of, probability_of

# Below this age the closure carries most of an annuity's value.
_EARLY_CLOSURE_AGE = 75


@dataclass(frozen=True, eq=False)
class BuiltSurface:
    """One sex's rates, with the evidence on how they were made."""

    surface: Surface
    history: History
    fit: pd.DataFrame | None = None
    lee_carter: LeeCarter | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class BuiltTable:
    """A table with its evidence. `parts` has the same keys as the table's surfaces."""

    table: MortalityTable
    parts: Mapping[str, BuiltSurface]
    options: TableOptions
    warnings: list[str]


def build_table(
    name: str,
    rows: pd.DataFrame,
    options: TableOptions,
    years: tuple[int, int],
    exposure: pd.DataFrame | None = None,
    improvement: pd.DataFrame | None = None,
) -> BuiltTable:
    """Build a table that covers at least the calendar `years` (first, last), if its rates have a year."""
    parts: dict[str | None, BuiltSurface] = {}
    sex = None
    try:
        by_birth = generations.is_by_birth(rows)
        if exposure is not None and generations.is_by_birth(exposure) != by_birth:
            raise DodsonError(
                "Only one of the deaths and the exposure is by year of birth. Set year_means on both."
            )
        if by_birth:
            rows = generations.along_generations(rows)
            exposure = None if exposure is None else generations.along_generations(exposure)
        groups, exposures = by_sex(rows), None if exposure is None else by_sex(exposure)
        if None in groups and improvement is not None and improvement["sex"].notna().all():
            groups = dict.fromkeys(improvement["sex"].unique(), groups[None])
        for sex, group in groups.items():
            if exposures is not None and sex not in exposures:
                raise DodsonError("The deaths and the exposure differ in sex. Give each source a `sex` hint.")
            rates, warnings = as_rates(group, None if exposures is None else exposures[sex], options)
            scale = None if improvement is None else ImprovementScale.from_rows(improvement, sex)
            if by_birth:
                part = _build_generations(rates, generations.generation_options(rates, options), years)
            else:
                part = _build_surface(rates, with_method(rates, options), years, scale)
            parts[sex] = replace(part, warnings=warnings + part.warnings)
    except DodsonError as error:
        raise DodsonError(f"Table {name!r}{_of(sex)}: {error}") from None
    table = MortalityTable.of(name, {sex: part.surface for sex, part in parts.items()})
    warnings = [warning + _of(sex) for sex, part in parts.items() for warning in part.warnings]
    return BuiltTable(
        table, {sex: parts.get(sex) or parts[None] for sex in table.surfaces}, options, warnings
    )


def _of(sex: str | None) -> str:
    return f" (sex {sex})" if sex else ""


def _build_surface(
    rates: pd.DataFrame, options: TableOptions, years: tuple[int, int], scale: ImprovementScale | None
) -> BuiltSurface:
    if options.method == "as-published":
        surface = published_surface(rates, options.effective_closure)
        built = BuiltSurface(
            surface, History(surface.first_age, surface.years, hazard_of(surface.q), surface.origin)
        )
    else:
        built = _interpolated(censuses_of(rates), options)
    if built.surface.first_year is None:
        if scale is not None or options.effective_projection not in ("past-improvement", "none"):
            raise DodsonError("Its rates have no year to project from. Set base_year.")
        return built
    model = None
    if options.effective_projection == "lee-carter":
        model = fit_censuses(censuses_of(rates[rates["duration"].isna()]), options.lee_carter)
    forecaster = Forecaster(built.history, options, scale, model)
    surface = forecaster.extended(built.surface, years)
    return replace(built, surface=surface, lee_carter=model, warnings=built.warnings + forecaster.warnings())


def _build_generations(rates: pd.DataFrame, options: TableOptions, years: tuple[int, int]) -> BuiltSurface:
    if options.method == "as-published":
        born, warnings = generations.published_generations(rates), list[str]()
    else:
        built = _interpolated(censuses_of(rates), options)
        born, warnings = built.surface, built.warnings
    surface = generations.by_calendar_year(born, years, repeats_last=options.projection == "none")
    # There are no censuses, so there is no past improvement or fit to show.
    history = History(surface.first_age, surface.years[:0], surface.q[:0], surface.origin[:0])
    return BuiltSurface(surface, history, warnings=warnings)


def _interpolated(published: list[Census], options: TableOptions) -> BuiltSurface:
    censuses = (
        [graduate(census, options.smoothing) for census in published] if options.graduation else published
    )
    history = History.from_censuses(censuses, options.effective_closure)
    hazard, origin = history.annual(options)
    if options.graduation:
        origin[origin == Origin.PUBLISHED] = Origin.INTERPOLATED
    surface = Surface(history.first_age, censuses[0].year, probability_of(hazard), origin)
    closed = options.effective_closure != "none"
    surface = surface.with_older_ages(np.ones((len(hazard), 1))) if closed else surface.self_closed()
    fit = fit_to_censuses(published, history, hazard, options)
    warnings = fit_warning(fit) if options.scheme == "recursive" else []
    return BuiltSurface(surface, history, fit, warnings=warnings + _data_warnings(censuses, options))


def _data_warnings(censuses: list[Census], options: TableOptions) -> list[str]:
    empty = [f"{age}{in_year(c.year)}" for c in censuses for age in c.edges[:-1][c.hazard == 0]]
    cut = [f"{c.edges[-1]}{in_year(c.year)}" for c in censuses if c.cut_short]
    closed = options.effective_closure != "none"
    early = [
        f"{c.edges[-1] - 1}{in_year(c.year)}" for c in censuses if closed and c.edges[-1] < _EARLY_CLOSURE_AGE
    ]
    found = {
        "Groups with no deaths were merged with a neighbour, at age": empty,
        "The oldest rates are missing, zero or not below 1, and were left out from age": cut,
        "All of old age is extrapolated, as the published rates end at age": early,
    }
    return [f"{warning} {some(places)}" for warning, places in found.items() if places]
