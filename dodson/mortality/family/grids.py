"""From censuses, the grid of ages and years that a model is fitted to."""

from functools import reduce

import numpy as np

from dodson._arrays import Floats, Ints
from dodson.config.tables import ModelOptions
from dodson.errors import DodsonError, counted
from dodson.mortality.census import Census, regrouped
from dodson.mortality.family.cells import Grid
from dodson.mortality.family.models import MODELS, Model
from dodson.mortality.interpolation import interpolate_years
from dodson.mortality.life_table import RADIX
from dodson.mortality.splitting import split_hazard

# Two steps are the fewest that show a drift and a spread about it.
_FEWEST_YEARS = 3
_FEWEST_AGES = 10
# Cohorts can be told from ages and years only if each is followed for a while.
_SHORTEST_COHORT_SPAN = 10


def fitted_censuses(model: Model, censuses: list[Census], settings: ModelOptions) -> list[Census]:
    """Those within the settings' years, if they are enough."""
    if settings.years:
        censuses = [c for c in censuses if settings.years[0] <= (c.year or 0) <= settings.years[1]]
    if not censuses:
        raise DodsonError("No published year lies within model.years.")
    fix = 'Add years, or set projection = "converging"'
    if len(censuses) < _FEWEST_YEARS:
        raise DodsonError(
            f"{model.title} needs at least {_FEWEST_YEARS} years of data, and has {len(censuses)}. {fix}."
        )
    span = (censuses[-1].year or 0) - (censuses[0].year or 0) + 1
    if model.has_cohorts and span < _SHORTEST_COHORT_SPAN:
        raise DodsonError(
            f"{model.title} needs data that span at least {_SHORTEST_COHORT_SPAN} years, "
            f"and they span {span}. {fix}."
        )
    return censuses


def grid_of(model: Model, censuses: list[Census], settings: ModelOptions) -> Grid:
    """Counts where every year has them on groups that the model can take, and otherwise split rates."""
    is_lee_carter = model is MODELS["lee-carter"]
    ages = _shared_ages(model, censuses, settings) if is_lee_carter else _any_ages(model, censuses, settings)
    years = np.array([census.year for census in censuses])
    # Censuses years apart show each cohort at too few ages to tell its γ from a(x).
    has_gaps = model.has_cohorts and np.median(np.diff(years)) > 1
    counts = None if settings.fit == "svd" or has_gaps else _counts(censuses, years, ages)
    if counts is not None and not (model.has_cohorts and len(counts.edges) < len(ages)):
        return counts
    if settings.fit == "poisson" or settings.bootstrap:
        needs = "single ages in consecutive years" if model.has_cohorts else "age groups that the years share"
        raise DodsonError(
            f"A {'bootstrap' if settings.bootstrap else 'Poisson fit'} needs deaths and exposure in every "
            f"year, on {needs}. Remove model.{'bootstrap' if settings.bootstrap else 'fit'}."
        )
    hazard = np.array(
        [_on(ages, census.edges[0], split_hazard(census.without_empty_groups())) for census in censuses]
    )
    if is_lee_carter:
        return Grid(ages, years, hazard)
    if has_gaps:
        years, hazard = np.arange(years[0], years[-1] + 1), interpolate_years(years, hazard, "hazard")
    # Each year's own life table stands in for the population, so that ages with few deaths count for little.
    alive = RADIX * np.exp(np.nan_to_num(hazard) / 2 - np.nancumsum(hazard, axis=1))
    return Grid(ages, years, hazard * alive, alive, are_counts=False)


def _shared_ages(model: Model, censuses: list[Census], settings: ModelOptions) -> Ints:
    """The edges of the single ages that every year has."""
    youngest, oldest = settings.ages or model.ages
    low = max(youngest, *(int(census.edges[0]) for census in censuses))
    high = min(oldest + 1, *(int(census.edges[-1]) for census in censuses))
    if high <= low or (settings.ages and (low, high) != (youngest, oldest + 1)):
        raise DodsonError("Not every year has rates at all of model.ages. Narrow them.")
    return np.arange(low, high + 1)


def _any_ages(model: Model, censuses: list[Census], settings: ModelOptions) -> Ints:
    """The edges of the single ages that any year has."""
    youngest, oldest = settings.ages or model.ages
    first, end = min(int(c.edges[0]) for c in censuses), max(int(c.edges[-1]) for c in censuses)
    low, high = max(youngest, first), min(oldest + 1, end)
    if settings.ages and (low, high) != (youngest, oldest + 1):
        raise DodsonError(
            f"The rates run from age {first} to {end - 1}, which is less than model.ages. Narrow them."
        )
    if high - low < _FEWEST_AGES:
        raise DodsonError(
            f"{model.title} needs at least {_FEWEST_AGES} ages, and has {counted(max(high - low, 0), 'age')} "
            f"from {youngest} to {oldest}. Set model.ages to more of those from {first} to {end - 1}."
        )
    return np.arange(low, high + 1)


def _counts(censuses: list[Census], years: Ints, ages: Ints) -> Grid | None:
    """On the age groups that all years share."""

    def allowed(edges: Ints, census: Census) -> Ints:
        beyond = (edges < census.edges[0]) | (edges > census.edges[-1])
        return np.asarray(edges[np.isin(edges, census.edges) | beyond])

    edges = reduce(allowed, censuses, ages)
    counts = np.full((2, len(years), max(len(edges) - 1, 0)), np.nan)
    for row, census in enumerate(censuses):
        if census.deaths is None or census.exposure is None or len(edges) < 2:
            return None
        held = np.flatnonzero(np.isin(edges, census.edges))
        if len(held) > 1:
            counts[:, row, held[:-1]] = [
                regrouped(values, census.edges, edges[held]) for values in (census.deaths, census.exposure)
            ]
    return Grid(edges, years, counts[0], counts[1], are_counts=True)


def _on(ages: Ints, first_age: int, hazard: Floats) -> Floats:
    """At the single ages between the edges `ages`, NaN where there is none."""
    places = ages[:-1] - first_age
    return np.where((places >= 0) & (places < len(hazard)), hazard.take(places, mode="clip"), np.nan)
