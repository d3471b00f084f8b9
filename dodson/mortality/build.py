"""Build a mortality table from canonical rows: split, interpolate, close and project."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from dodson.config.tables import TableOptions
from dodson.errors import DodsonError, Fault, note, some
from dodson.mortality import generations
from dodson.mortality.cautions import projection_warnings, trend_doubts
from dodson.mortality.census import Census, censuses_of, in_year
from dodson.mortality.family.trend import TrendRisk
from dodson.mortality.forecast import Forecaster
from dodson.mortality.graduation import graduate
from dodson.mortality.history import History
from dodson.mortality.improvement import ImprovementScale
from dodson.mortality.published import published_surface
from dodson.mortality.rows import SEXES_DIFFER, as_rates, by_sex, is_finished, with_method
from dodson.mortality.shock_years import Periods, pandemic_notes
from dodson.mortality.table import MortalityTable, Origin, Surface, hazard_of, probability_of
from dodson.mortality.table_fit import fit_to_censuses, fit_warning
from dodson.vocabulary import AGE_BASIS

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
    findings: list[Fault] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class BuiltTable:
    """A table with its evidence. `parts` has the same keys as the table's surfaces."""

    table: MortalityTable
    parts: Mapping[str, BuiltSurface]
    options: TableOptions
    findings: list[Fault]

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
    periods, findings = Periods.of(rows), list[Fault]()
    for sex, (rates, found) in _rates_by_sex(name, rows, options, exposure, improvement).items():
        with _naming(name, sex):
            scale = None if improvement is None else ImprovementScale.from_rows(improvement, sex)
            if generations.is_by_birth(rows):
                parts[sex] = _build_generations(rates, generations.generation_options(rates, options), years)
            else:
                parts[sex] = _build_surface(rates, with_method(rates, options), years, scale, periods)
        findings += [replace(each, problem=each.problem + _of(sex)) for each in found + parts[sex].findings]
    table = MortalityTable.of(name, {sex: part.surface for sex, part in parts.items()})
    by_table_sex = {sex: parts.get(sex) or parts[None] for sex in table.surfaces}
    forecasters = [part.forecaster for part in parts.values() if part.forecaster]
    if forecasters and options.is_observed:
        published = np.concatenate([np.append(each.years_used, each.excluded) for each in forecasters])
        findings += pandemic_notes(published, periods, forecasters[0].options, "the projection")
    findings = [each for each in findings if not each.is_doubt]
    return BuiltTable(replace(table, age_basis=stated_age_basis(rows)), by_table_sex, options, findings)


def table_doubts(
    name: str, rows: pd.DataFrame, options: TableOptions, exposure: pd.DataFrame | None, vouched: bool
) -> list[Fault]:
    """What must be settled before a table is built. The hint `unit` may have `vouched` for its level."""
    doubts = []
    for sex, (rates, found) in _rates_by_sex(name, rows, options, exposure, None).items():
        doubts += [each for each in found if each.is_doubt and not vouched]
        if not generations.is_by_birth(rows):
            with _naming(name, sex):
                doubts += trend_doubts(rates, with_method(rates, options), Periods.of(rows))
    return [replace(each, problem=f"Table {name!r}: {each.problem}") for each in dict.fromkeys(doubts)]


def stated_age_basis(rows: pd.DataFrame) -> str | None:
    """What a table's files say of its ages, if they agree."""
    stated = rows[AGE_BASIS].dropna().unique().tolist() if AGE_BASIS in rows else []
    return stated[0] if len(stated) == 1 else None


def _rates_by_sex(
    name: str,
    rows: pd.DataFrame,
    options: TableOptions,
    exposure: pd.DataFrame | None,
    improvement: pd.DataFrame | None,
) -> dict[str | None, tuple[pd.DataFrame, list[Fault]]]:
    with _naming(name, None):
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
    found = {}
    for sex, group in groups.items():
        with _naming(name, sex):
            if exposures is not None and sex not in exposures:
                raise DodsonError(SEXES_DIFFER)
            found[sex] = as_rates(group, None if exposures is None else exposures[sex], options)
    return found


@contextmanager
def _naming(name: str, sex: str | None) -> Iterator[None]:
    try:
        yield
    except DodsonError as error:
        raise DodsonError(f"Table {name!r}{_of(sex)}: {error}") from None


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
        if options.exclude_years or scale is not None or options.asks_for_projection:
            raise DodsonError(
                "Its rates have no year to project from. Set base_year or, for a table that is the same in "
                "every year, remove the keys that project it."
            )
        return built
    if is_finished(rates, options):
        options = options.model_copy(update={"projection": "none"})
    excluded = periods.containing(built.history.years, options.excluded_years)
    if excluded.all():
        raise DodsonError("exclude_years leaves no year to project from. Add other years, or shorten it.")
    history = built.history.of_censuses(~excluded)
    forecaster = Forecaster(history, built.history.years[excluded], rates, options, scale)
    findings = [*built.findings, *projection_warnings(forecaster)]
    return BuiltSurface(forecaster.extended(built.surface, years), history, built.fit, forecaster, findings)


def _build_generations(rates: pd.DataFrame, options: TableOptions, years: tuple[int, int]) -> BuiltSurface:
    if options.method == "as-published":
        born, findings = generations.published_generations(rates), list[Fault]()
    else:
        built = _interpolated(censuses_of(rates), options)
        born, findings = built.surface, built.findings
    surface = generations.by_calendar_year(born, years, repeats_last=options.projection == "none")
    # There are no censuses, so there is no past improvement or fit to show.
    history = History(surface.first_age, surface.years[:0], surface.q[:0], surface.origin[:0])
    return BuiltSurface(surface, history, findings=findings)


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
    misfits = [Fault(each) for each in fit_warning(fit)] if options.scheme == "recursive" else []
    return BuiltSurface(surface, history, fit, findings=[*misfits, *_of_the_data(censuses, options)])


def _of_the_data(censuses: list[Census], options: TableOptions) -> Iterator[Fault]:
    empty = [f"{age}{in_year(c.year)}" for c in censuses for age in c.edges[:-1][c.hazard == 0]]
    cut = [f"{c.edges[-1]}{in_year(c.year)}" for c in censuses if c.cut_short]
    closed = options.effective_closure != "none"
    early = [
        f"{c.edges[-1] - 1}{in_year(c.year)}" for c in censuses if closed and c.edges[-1] < _EARLY_CLOSURE_AGE
    ]
    if empty:
        yield note(f"Groups with no deaths were merged with a neighbour, at age {some(empty)}")
    if cut:
        yield note(
            f"The oldest rates are missing, zero or not below 1, and were left out from age {some(cut)}"
        )
    if early:
        problem = f"All of old age is extrapolated, as the published rates end at age {some(early)}"
        yield Fault(problem, "Add older ages, if there are any")
