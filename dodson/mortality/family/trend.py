"""A fitted model's forecast, and how far the future may stray from it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dodson._arrays import Floats, Ints
from dodson.mortality.closure import LAST_AGE
from dodson.mortality.family.cells import middles
from dodson.mortality.family.fitting import Fit
from dodson.mortality.family.likelihood import log_hazard
from dodson.mortality.family.series import CohortSeries, RandomWalk


def nearest_fitted(edges: Ints, ages: Ints | Floats) -> Floats:
    """An age outside the fit moves as the nearest one inside it."""
    return np.clip(ages, *middles(edges)[[0, -1]])


def fading(edges: Ints, ages: Ints | Floats) -> Floats:
    """The share of that move which it takes. Above the fit, it runs down to nothing at 120."""
    return np.asarray(np.interp(ages, [middles(edges)[-1], max(LAST_AGE, edges[-1])], [1.0, 0.0]))


class Exposure(NamedTuple):
    """The surprise in each cell is the sum of `weights × shocks[places]` over the last axis."""

    weights: Floats
    places: Ints

    def to(self, shocks: Floats) -> Floats:
        """`[…, path]`, from `shocks[place, path]`."""
        *shape, terms = self.weights.shape
        starts = np.arange(0, self.weights.size + 1, terms)
        rows = csr_array((self.weights.ravel(), self.places.ravel(), starts), (len(starts) - 1, len(shocks)))
        return np.asarray(rows @ shocks).reshape(*shape, -1)


@dataclass(frozen=True, eq=False)
class TrendRisk:
    """How η strays from its forecast after the year `start`. Calls for one `horizon` go together."""

    start: int
    edges: Ints
    b: Floats
    walk: RandomWalk
    cohorts: CohortSeries | None = None
    last_birth: int = 0
    """The last cohort that has a fitted γ."""

    @property
    def terms(self) -> int:
        """In the exposure of one cell."""
        return len(self.b) + (0 if self.cohorts is None else 2)

    def shocks(self, random: np.random.Generator, horizon: int, paths: int) -> Floats:
        """`[place, path]`: a zero, each year's surprise in each k, and each later cohort's in γ."""
        of_years, of_cohorts = random.spawn(2)
        parts = [np.zeros((1, paths)), self.walk.surprises(of_years, horizon, paths).reshape(-1, paths)]
        if self.cohorts is not None:
            later = self.start + horizon - int(self.edges[0]) - self.last_birth
            parts.append(self.cohorts.surprises(of_cohorts, later, paths))
        return np.vstack(parts)

    def exposure(self, ages: Ints | Floats, years: Ints, horizon: int) -> Exposure:
        """Of the cells at `ages` and `years`, which broadcast."""
        ages, ahead = np.broadcast_arrays(ages, (years - self.start).clip(0, horizon))
        fitted, indexes = nearest_fitted(self.edges, ages), len(self.b)
        weights = [np.interp(fitted, middles(self.edges), factor) for factor in self.b]
        places = [(ahead - 1) * indexes + index + 1 for index in range(indexes)]
        if self.cohorts is not None:
            # The forecast is a change from the rates of `start`, whose youngest cohorts are uncertain too.
            for sign, year in ((1.0, self.start + ahead), (-1.0, self.start)):
                later = year - fitted.astype(int) - self.last_birth
                weights.append(np.full(ages.shape, sign))
                places.append(np.where(later > 0, horizon * indexes + later, 0))
        return Exposure(
            np.stack(weights, axis=-1) * fading(self.edges, ages)[..., None],
            np.where(ahead[..., None] > 0, np.stack(places, axis=-1), 0),
        )


@dataclass(frozen=True, eq=False)
class Trend:
    fit: Fit
    published: Ints
    """The fitted years that were not interpolated. Only their steps show how k varies."""
    risk: TrendRisk

    @classmethod
    def of(cls, fit: Fit, published: Ints, start: int) -> "Trend":
        """To be carried on from the rates of the year `start`."""
        cells, b, k = fit.cells, fit.parameters.b, fit.parameters.k
        walk = RandomWalk.through(published, k[:, np.isin(cells.years, published)])
        risk = TrendRisk(start, cells.edges, b, walk)
        if fit.model.has_cohorts:
            cohorts = CohortSeries.through(_each_cohort(fit), fit.model.cohort_is_stationary)
            risk = replace(risk, cohorts=cohorts, last_birth=int(cells.births[-1]))
        return cls(fit, published, risk)

    def k(self, years: Ints) -> Floats:
        """`[index, year]`, from the last fitted year on."""
        ahead = years - self.published[-1]
        return np.asarray(self.fit.parameters.k[:, -1:] + self.risk.walk.drift[:, None] * ahead)

    def gamma(self, births: Ints) -> Floats:
        """Fitted, and then forecast."""
        if self.risk.cohorts is None:
            return np.zeros(births.shape)
        later = max(int(births.max(initial=0)) - self.risk.last_birth, 0)
        known = self.risk.cohorts.continued(_each_cohort(self.fit), later)
        return np.asarray(known.take(births - self.fit.cells.births[0], mode="clip"))

    def predictor(self, ages: Ints | Floats, horizon: int) -> Floats:
        """`[year, age]`: η at the nearest fitted ages, in the year `start` and so many after it."""
        cells, a, b = self.fit.cells, self.fit.parameters.a, self.fit.parameters.b
        fitted, years = nearest_fitted(cells.edges, ages), self.risk.start + np.arange(horizon + 1)
        level, *factors = (np.interp(fitted, cells.ages, values) for values in (a, *b))
        by_period = level + self.k(years).T @ np.array(factors)
        return np.asarray(by_period + self.gamma(years[:, None] - fitted.astype(int)))

    def log_change(self, ages: Ints, horizon: int) -> Floats:
        """`[year ahead, age]`: ln h less that of the year `start`."""
        predictor = self.predictor(ages, horizon)
        return self.log_change_to(predictor[1:], ages)

    def log_change_to(self, predictor: Floats, ages: Ints) -> Floats:
        """The same, were η to reach `predictor[…, age]`."""
        link, opening = self.fit.cells.link, self.predictor(ages, 0)[0]
        return (log_hazard(link, predictor) - log_hazard(link, opening)) * fading(self.risk.edges, ages)


def _each_cohort(fit: Fit) -> Floats:
    """γ from the first fitted cohort to the last, bridging any that no cell shows."""
    births = fit.cells.births
    return np.asarray(np.interp(np.arange(births[0], births[-1] + 1), births, fit.parameters.gamma))
