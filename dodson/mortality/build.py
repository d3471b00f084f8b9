"""Build a mortality table from canonical rows: split, interpolate, close and project."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints
from dodson.config.tables import TableOptions
from dodson.errors import DodsonError, some
from dodson.mortality.census import Census, censuses_by_sex
from dodson.mortality.counts import rates_from_counts
from dodson.mortality.fit import fit_to_censuses, fit_warning
from dodson.mortality.forecast import Forecaster
from dodson.mortality.graduation import graduate
from dodson.mortality.history import History
from dodson.mortality.lee_carter import LeeCarter
from dodson.mortality.projection import ImprovementScale
from dodson.mortality.published import published_surface
from dodson.mortality.table import MortalityTable, Origin, Surface, hazard_of, probability_of

# Below this age the closure carries most of an annuity's value.
_EARLY_CLOSURE_AGE = 75


@dataclass
class BuiltSurface:
    """One sex's rates, with the evidence on how they were made."""

    surface: Surface
    history: History | None = None
    fit: pd.DataFrame | None = None
    lee_carter: LeeCarter | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass
class BuiltTable:
    """A table with its evidence. `parts` is keyed by sex, or by None for rates without one."""

    table: MortalityTable
    parts: Mapping[str | None, BuiltSurface]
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
    try:
        rows, warnings = _as_rates(rows, exposure, options)
        parts = {
            sex: _build_surface(group, options, years, _scale_for(sex, improvement))
            for sex, group in _by_sex(rows, improvement).items()
        }
    except DodsonError as error:
        raise DodsonError(f"Table {name!r}: {error}") from None
    for sex, part in parts.items():
        warnings += [f"{warning} (sex {sex})" if sex else warning for warning in part.warnings]
    table = MortalityTable.of(name, {sex: part.surface for sex, part in parts.items()})
    return BuiltTable(table, parts, warnings)


def _as_rates(
    rows: pd.DataFrame, exposure: pd.DataFrame | None, options: TableOptions
) -> tuple[pd.DataFrame, list[str]]:
    if options.base_year is not None:
        if rows["year"].notna().any():
            raise DodsonError("base_year is for rates that have no year, and these have. Remove it.")
        rows = rows.assign(year=options.base_year)
    if not rows.get("deaths", pd.Series(dtype=float)).notna().any():
        if exposure is not None or options.regroup or "qx" not in rows or rows["qx"].isna().all():
            raise DodsonError("Its source has no deaths. Exposure and regrouping need counts of deaths.")
        return rows, []
    if exposure is None and "exposure" not in rows:
        raise DodsonError(
            "Its source has deaths but no exposure. Add the exposure or population file to the source, "
            'or name a source of kind "exposure" as the table\'s `exposure`.'
        )
    keys = [rows["sex"].fillna(""), rows["year"].fillna(0)]
    counted = rows["deaths"].notna().groupby(keys).transform("any")
    exposed = (rows if exposure is None else exposure).dropna(subset="exposure")
    regroup = False if options.effective_method == "as-published" else options.regroup
    rates, warnings = rates_from_counts(rows[counted].dropna(subset="deaths"), exposed, regroup)
    return pd.concat([rates, rows[~counted].dropna(subset="qx")] if "qx" in rows else [rates]), warnings


def _by_sex(rows: pd.DataFrame, improvement: pd.DataFrame | None) -> dict[str | None, pd.DataFrame]:
    groups: dict[str | None, pd.DataFrame] = {
        str(sex) or None: group for sex, group in rows.groupby(rows["sex"].fillna(""))
    }
    if list(groups) == [None] and improvement is not None and improvement["sex"].notna().all():
        return dict.fromkeys(improvement["sex"].unique(), rows)
    if None in groups and len(groups) > 1:
        if len(groups) == 2:
            raise DodsonError("Some rates have a sex and some have none. Give the source a `sex` hint.")
        del groups[None]
    return groups


def _scale_for(sex: str | None, improvement: pd.DataFrame | None) -> ImprovementScale | None:
    if improvement is None:
        return None
    own = improvement[improvement["sex"] == sex]
    rows = improvement[improvement["sex"].isna()] if own.empty else own
    if rows.empty:
        raise DodsonError(f"The improvement scale has no rates for sex {sex}.")
    return ImprovementScale.from_rows(rows)


def _build_surface(
    rows: pd.DataFrame, options: TableOptions, years: tuple[int, int], scale: ImprovementScale | None
) -> BuiltSurface:
    select = "duration" in rows and rows["duration"].notna().any()
    censuses: list[Census] = []
    if select or options.effective_method == "as-published":
        built = BuiltSurface(published_surface(rows, options.effective_closure))
        if options.effective_projection == "lee-carter":
            (censuses,) = censuses_by_sex(rows).values()
    else:
        (censuses,) = censuses_by_sex(rows).values()
        built = _interpolated(censuses, options)
    surface = built.surface
    if surface.first_year is None:
        if options.effective_projection not in ("past-improvement", "none"):
            raise DodsonError("Its rates have no year to project from. Set base_year.")
        return built
    history = built.history or _history_of(surface)
    forecaster = Forecaster(history, censuses, options, scale)
    built.surface = _extended(surface, forecaster, years)
    built.lee_carter, built.history = forecaster.lee_carter, history
    built.warnings += forecaster.warnings
    return built


def _interpolated(censuses: list[Census], options: TableOptions) -> BuiltSurface:
    smooth = [graduate(census, options.smoothing) for census in censuses] if options.graduation else censuses
    history = History.from_censuses(smooth, options.effective_closure)
    hazard, origin = history.annual(options)
    if options.graduation:
        origin[origin == Origin.PUBLISHED] = Origin.INTERPOLATED
    surface = Surface(history.first_age, censuses[0].year, probability_of(hazard), origin).self_closed()
    fit = fit_to_censuses(censuses, history, hazard, options)
    warnings = [] if options.graduation else fit_warning(fit)
    empty = [
        f"{age}{f' in {census.year}' if census.year else ''}"
        for census in smooth
        for age in census.edges[:-1][census.hazard == 0]
    ]
    if empty:
        warnings.append(f"Groups with no deaths were merged with a neighbour, at ages {some(empty)}")
    last_age = min(int(census.edges[-1]) for census in censuses) - 1
    if last_age < _EARLY_CLOSURE_AGE and options.effective_closure != "none":
        warnings.append(f"Published rates end at age {last_age}, so all of old age is extrapolated")
    return BuiltSurface(surface, history, fit, warnings=warnings)


def _history_of(surface: Surface) -> History:
    return History(surface.first_age, surface.years, hazard_of(surface.q), surface.origin)


def _extended(surface: Surface, forecaster: Forecaster, years: tuple[int, int]) -> Surface:
    """Earlier years take the first year's rates, and later ones the forecast."""
    before = max(int(surface.years[0]) - years[0], 0)
    future = forecaster.project(surface.q[-1], max(years[1] - int(surface.years[-1]), 0))
    padding = [(before, len(future)), (0, 0)]
    q = np.vstack([np.repeat(surface.q[:1], before, axis=0), surface.q, future])
    origin: Ints = np.pad(surface.origin, padding, constant_values=Origin.PROJECTED)
    select = surface.select
    if select is not None:
        select = np.pad(select, [*padding, (0, 0)], "edge")
        select[len(q) - len(future) :] = _improved(select[-1], surface, future, forecaster)
    return replace(surface, first_year=int(surface.years[0]) - before, q=q, origin=origin, select=select)


def _improved(select: Floats, surface: Surface, future: Floats, forecaster: Forecaster) -> Floats:
    """Select rates improve as an ultimate rate of the same attained age does."""
    base = surface.q[-1]
    unknown = ~(base > 0)
    if unknown.any():
        base = np.where(unknown, np.nanmin(base[~unknown]), base)
        future = forecaster.project(base, len(future))
    return np.where(select == 1, 1.0, (select * (future / base)[:, :, None]).clip(max=1))
