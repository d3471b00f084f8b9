"""From a table's censuses and settings to its model's trend."""

import numpy as np

from dodson.config.tables import TableOptions
from dodson.errors import DodsonError, some
from dodson.mortality.census import Census
from dodson.mortality.family.cells import Cells, Grid
from dodson.mortality.family.fitting import NoFit, fit
from dodson.mortality.family.grids import fitted_censuses, grid_of
from dodson.mortality.family.models import FULL_PLAT, MODELS, Model
from dodson.mortality.family.trend import Trend

# Plat's third index describes ages below the mean, and is of no use among pensioners alone.
_YOUNG_AGE = 50
# Real cohort effects lie within a few tenths of each other in η. Fits beyond this forecast wildly.
_WIDEST_COHORT_EFFECTS = 2.0


def estimate(censuses: list[Census], options: TableOptions) -> Trend:
    """The forecast starts from the last of the censuses."""
    model, settings = MODELS[options.effective_projection], options.model
    used = fitted_censuses(model, censuses, settings)
    grid = grid_of(model, used, settings)
    young_ages = grid.edges[0] < _YOUNG_AGE if settings.young_ages is None else settings.young_ages
    if model is MODELS["plat"] and young_ages:
        model = FULL_PLAT
    cut = settings.cut_cohorts
    if cut is None:
        # In a few years' data, the cohorts at each end hold all the cells of some ages.
        cut = model.cut_cohorts if np.ptp(grid.years) > 2 * model.cut_cohorts else 0
    try:
        cells = Cells.of(grid, settings.link or model.link, cut, model.has_cohorts)
    except DodsonError as error:
        raise DodsonError(
            f"{model.title} cannot be fitted: {error}. Change model.ages, or lower model.cut_cohorts."
        ) from None
    _refuse_terms_without_deaths(model, cells)
    try:
        fitted = fit(model, cells)
    except NoFit:
        raise DodsonError(f"The {model.title} fit does not converge. {_remedy(model, grid)}.") from None
    if model.can_trade_trend and np.ptp(fitted.parameters.gamma) > _WIDEST_COHORT_EFFECTS:
        raise DodsonError(f"The {model.title} fit is too unstable to forecast from. {_remedy(model, grid)}.")
    return Trend.of(fitted, np.array([census.year for census in used]), censuses[-1].year or 0)


def _refuse_terms_without_deaths(model: Model, cells: Cells) -> None:
    """The parameter of such an age or cohort would fall for ever."""
    if not cells.are_counts:
        return
    deaths = cells.likelihood.observed
    ages = cells.edges[:-1][np.bincount(cells.age, deaths) == 0]
    if model.has_level and len(ages):
        fix = "Narrow model.ages" if model.has_cohorts else "Set regroup = true"
        raise DodsonError(f"{model.title} finds no deaths at age {ages[0]} in any year. {fix}.")
    if not model.has_cohorts:
        return
    births = cells.births[np.bincount(cells.cohort, deaths) == 0]
    if len(births):
        raise DodsonError(
            f"{model.title} finds no deaths among those born in {some(births)}. "
            f'Narrow model.ages, or set projection = "converging".'
        )


def _remedy(model: Model, grid: Grid) -> str:
    if model.can_trade_trend:
        cause = "The data cannot tell a trend in its k from one in its γ"
        return f'{cause}. Set projection = "apc", or change model.ages'
    if grid.are_counts:
        return "Deaths are too sparse. Set regroup = true, or narrow model.ages"
    return 'The data do not settle its parameters. Change model.ages, or set projection = "converging"'
