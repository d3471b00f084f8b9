"""Choose and apply a table's projection."""

import numpy as np

from dodson._arrays import Floats
from dodson.config.tables import TableOptions
from dodson.errors import DodsonError
from dodson.mortality.census import Census
from dodson.mortality.history import History
from dodson.mortality.interpolation import recurse
from dodson.mortality.lee_carter import LeeCarter, fit_counts, fit_rates
from dodson.mortality.projection import ImprovementScale, by_survival_growth, past_improvement
from dodson.mortality.splitting import split_hazard
from dodson.mortality.table import hazard_of, probability_of

# Older ages have too few lives to show a trend.
_OLDEST_FITTED_AGE = 99


class Forecaster:
    """Projects one sex's last year of rates, by the table's `projection`."""

    def __init__(
        self, history: History, censuses: list[Census], options: TableOptions, scale: ImprovementScale | None
    ) -> None:
        self._history, self._options, self._scale = history, options, scale
        self.lee_carter: LeeCarter | None = None
        self.warnings: list[str] = []
        if options.effective_projection == "lee-carter":
            self.lee_carter = _fit_lee_carter(censuses, options)
        if scale is not None and scale.rates.shape[1] > 1 and scale.first_age > history.first_age:
            self.warnings.append(f"Younger ages take the improvement scale's rates for age {scale.first_age}")

    def project(self, last_rates: Floats, horizon: int) -> Floats:
        """q[year, age] for the next `horizon` years. Certain death stays certain."""
        history = self._history
        width = len(history.ages)
        rates = np.tile(last_rates, (horizon, 1))
        if self._scale is not None:
            factors = self._scale.factors(history.ages, int(history.years[-1]), horizon)
            rates[:, :width] = (last_rates[:width] * factors).clip(max=1)
        elif self._options.effective_projection == "survival-growth":
            rates[:, :width] = probability_of(self._by_survival_growth(horizon))
        elif self._options.effective_projection != "none":
            change = np.exp(np.arange(1, horizon + 1)[:, None] * self._yearly_change())
            rates[:, :width] = probability_of(hazard_of(last_rates[:width]) * change)
        return np.where(last_rates == 1, 1.0, rates)

    def _yearly_change(self) -> Floats:
        if self.lee_carter is not None:
            return self.lee_carter.drift * self.lee_carter.sensitivity(self._history.ages)
        return past_improvement(self._history.years, self._history.hazard)

    def _by_survival_growth(self, horizon: int) -> Floats:
        history, options = self._history, self._options
        measured = history.measured_ages
        hazard = history.hazard[:, :measured]
        if not np.isfinite(hazard[-3:]).all():
            raise DodsonError("Survival growth needs a q below 1 at the same ages in the last three censuses.")
        grown = history.recursion_start(options) + 1 if options.scheme == "recursive" else measured
        future = np.tile(hazard[-1], (horizon + 1, 1))
        future[1:, :grown] = by_survival_growth(history.years, hazard[:, :grown], history.ages[:grown], horizon)
        # The recursion restarts from the last census.
        future[:, grown - 1 :] = recurse(future[:, grown - 1 :])
        return history.reclosed(future[1:], options.effective_closure)


def _fit_lee_carter(censuses: list[Census], options: TableOptions) -> LeeCarter:
    """Poisson where every year has counts on the same groups, otherwise SVD on single ages."""
    settings = options.lee_carter
    if settings.years:
        censuses = [c for c in censuses if settings.years[0] <= (c.year or 0) <= settings.years[1]]
    if not censuses:
        raise DodsonError("No published year lies within lee_carter.years.")
    youngest, oldest = settings.ages or (0, _OLDEST_FITTED_AGE)
    low = max(youngest, *(int(census.edges[0]) for census in censuses))
    high = min(oldest + 1, *(int(census.edges[-1]) for census in censuses))
    if high <= low or (settings.ages and (low, high) != (youngest, oldest + 1)):
        raise DodsonError("Not every year has rates at all of lee_carter.ages. Narrow them.")
    years = np.array([census.year for census in censuses])
    inside = [(census.edges >= low) & (census.edges <= high) for census in censuses]
    edges = censuses[0].edges[inside[0]]
    counts = [
        (census.deaths[kept[:-1] & kept[1:]], census.exposure[kept[:-1] & kept[1:]])
        for census, kept in zip(censuses, inside, strict=True)
        if census.deaths is not None and census.exposure is not None
        if len(edges) > 1 and np.array_equal(census.edges[kept], edges)
    ]
    if len(counts) == len(censuses) and settings.fit != "svd":
        deaths, exposure = np.array(counts).transpose(1, 0, 2)
        return fit_counts(edges, years, deaths, exposure)
    if settings.fit == "poisson":
        raise DodsonError("A Poisson fit needs deaths and exposure on the same age groups in every year.")
    hazards = [split_hazard(c.without_empty_groups())[low - c.edges[0] : high - c.edges[0]] for c in censuses]
    return fit_rates(np.arange(low, high + 1), years, np.array(hazards))
