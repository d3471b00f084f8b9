"""Build a mortality table from canonical rows: split, interpolate, close and project."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from dodson.config.tables import TableOptions
from dodson.errors import DodsonError, Fault, some
from dodson.mortality import generations
from dodson.mortality.cautions import projection_warnings, unnamed_projection_warning
from dodson.mortality.census import Census, censuses_of, in_year
from dodson.mortality.family.trend import TrendRisk
from dodson.mortality.forecast import Forecaster
from dodson.mortality.graduation import graduate
from dodson.mortality.history import History
from dodson.mortality.improvement import ImprovementScale
from dodson.mortality.published import published_surface
from dodson.mortality.rows import SEXES_DIFFER, as_rates, by_sex, with_method
from dodson.mortality.shock_years import Periods, pandemic_warning
from dodson.mortality.table import MortalityTable, Origin, Surface, hazard_of, probability_of
from dodson.mortality.table_fit import fit_to_censuses, fit_warning

# Below this age the closure carries most of an annuity's value.
_EARLY_CLOSURE_AGE = 75


@dataclass(frozen=True, eq=False)
class BuiltSurface:
    """One sex's rates, with the evidence on how they were made."""

    surface: Surface
    history: History
    """The published years, but those that are excluded."""
    fit: pd.DataFrame | None = None
    forecaster: Forecaster | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class BuiltTable:
    """A table with its evidence. `parts` has the same keys as the table's surfaces."""

    table: MortalityTable
    parts: Mapping[str, BuiltSurface]
    options: TableOptions
    warnings: list[str]
    periods: Periods

    @property
    def distinct_sexes(self) -> dict[str, str]:
        """By "M" and "F", or by "both" if they share their rates, a key of `parts`."""
        shared = len(set(map(id, self.parts.values()))) < len(self.parts)
        return {"both": "M"} if shared else {sex: sex for sex in self.parts}

    @property
    def forecasters(self) -> dict[str, Forecaster]:
        return {sex: part.forecaster for sex, part in self.parts.items() if part.forecaster}

    @property
    def trend_risks(self) -> dict[str, TrendRisk]:
        """By sex, if a fitted model projects it."""
        return {sex: each.trend.risk for sex, each in self.forecasters.items() if each.trend}

    def projection_notices(self, year: int | None = None) -> list[Fault]:
        """On the choices left to the user. Figures are for `year`, or for the first that is projected."""
        forecasters = self.forecasters
        if not forecasters or not self.options.is_observed:
            return []
        used = np.concatenate([each.years_used for each in forecasters.values()])
        kept = np.concatenate([each.history.years for each in forecasters.values()])
        fed = "the trend or the starting rates"
        found = pandemic_warning(used, kept, self.periods, self.options.exclude_years, fed)
        if self.options.names_no_projection and len(kept) > len(forecasters):
            parts = {
                label: (forecasters[sex], self.parts[sex].surface)
                for label, sex in self.distinct_sexes.items()
                if sex in forecasters
            }
            found.append(unnamed_projection_warning(parts, year or int(kept.max()) + 1))
        return found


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
    sex, periods = None, Periods.of(rows)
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
                raise DodsonError(SEXES_DIFFER)
            rates, warnings = as_rates(group, None if exposures is None else exposures[sex], options)
            scale = None if improvement is None else ImprovementScale.from_rows(improvement, sex)
            if by_birth:
                part = _build_generations(rates, generations.generation_options(rates, options), years)
            else:
                part = _build_surface(rates, with_method(rates, options), years, scale, periods)
            parts[sex] = replace(part, warnings=warnings + part.warnings)
    except DodsonError as error:
        raise DodsonError(f"Table {name!r}{_of(sex)}: {error}") from None
    table = MortalityTable.of(name, {sex: part.surface for sex, part in parts.items()})
    warnings = [warning + _of(sex) for sex, part in parts.items() for warning in part.warnings]
    by_table_sex = {sex: parts.get(sex) or parts[None] for sex in table.surfaces}
    return BuiltTable(table, by_table_sex, options, warnings, periods)


def _of(sex: str | None) -> str:
    return f" (sex {sex})" if sex else ""


def _build_surface(
    rates: pd.DataFrame,
    options: TableOptions,
    years: tuple[int, int],
    scale: ImprovementScale | None,
    periods: Periods,
) -> BuiltSurface:
    if options.method == "as-published":
        surface = published_surface(rates, options.effective_closure)
        built = BuiltSurface(
            surface, History(surface.first_age, surface.years, hazard_of(surface.q), surface.origin)
        )
    else:
        built = _interpolated(censuses_of(rates), options)
    if built.surface.first_year is None:
        if (
            options.exclude_years
            or scale is not None
            or options.effective_projection not in ("past-improvement", "none")
        ):
            raise DodsonError(
                "Its rates have no year to project from. Set base_year or, for a table that is the same in "
                "every year, remove the keys that project it."
            )
        return built
    excluded = periods.containing(built.history.years, options.exclude_years)
    if excluded.all():
        raise DodsonError("exclude_years leaves no year to project from. Add other years, or shorten it.")
    history = built.history.of_censuses(~excluded)
    forecaster = Forecaster(history, built.history.years[excluded], rates, options, scale)
    warnings = [*built.warnings, *projection_warnings(forecaster)]
    return BuiltSurface(forecaster.extended(built.surface, years), history, built.fit, forecaster, warnings)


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
