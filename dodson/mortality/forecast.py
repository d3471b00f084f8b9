"""Carry one sex's rates beyond the published years, by the table's `projection`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dodson._arrays import Floats, Ints
from dodson.config.tables import MODEL_NAMES, TableOptions
from dodson.errors import DodsonError
from dodson.mortality import converging
from dodson.mortality.census import censuses_of
from dodson.mortality.converging import Convergence
from dodson.mortality.family.estimation import estimate
from dodson.mortality.family.intervals import log_change_interval
from dodson.mortality.family.trend import Trend
from dodson.mortality.history import History
from dodson.mortality.improvement import ImprovementScale, by_survival_growth, past_improvement, recent_years
from dodson.mortality.interpolation import recurse
from dodson.mortality.table import Origin, Surface, hazard_of, probability_of, scaled

# A hazard that shrinks further than this would underflow to a q of zero.
_LARGEST_LOG_CHANGE = 200


def shifted(rates: Floats, log_change: Floats) -> Floats:
    """q after the log of its hazard has moved. Certain death stays certain."""
    return probability_of(
        hazard_of(rates) * np.exp(log_change.clip(-_LARGEST_LOG_CHANGE, _LARGEST_LOG_CHANGE))
    )


@dataclass(frozen=True, eq=False)
class Forecaster:
    history: History
    """Without the years that are `excluded`."""
    excluded: Ints
    rows: pd.DataFrame
    """The canonical rates and counts that the history was made from."""
    options: TableOptions
    scale: ImprovementScale | None

    def under(self, options: TableOptions) -> "Forecaster":
        """By another projection."""
        return replace(self, options=options)

    @cached_property
    def trend(self) -> Trend | None:
        """If a fitted model projects it."""
        if self.options.effective_projection not in MODEL_NAMES:
            return None
        kept = self.rows["duration"].isna() & self.rows["year"].isin(self.history.years)
        return estimate(censuses_of(self.rows[kept]), self.options)

    @property
    def start(self) -> int:
        """The year whose rates are carried on."""
        return int(self.history.years[-1])

    @property
    def convergence(self) -> Convergence | None:
        converges = self.options.effective_projection == "converging"
        return Convergence.of(self.options, self.history) if converges else None

    @property
    def years_used(self) -> Ints:
        """The published years that feed the trend or the starting rates."""
        years, projection = self.history.years, self.options.effective_projection
        if self.trend is not None:
            return np.union1d(self.trend.published, self.start)
        if projection in ("converging", "past-improvement"):
            return years[recent_years(years)]
        return years[-3:] if projection == "survival-growth" else years[-1:]

    def extended(self, surface: Surface, years: tuple[int, int]) -> Surface:
        """Cover `years`: earlier ones follow a dated scale or repeat the first, later ones are forecast."""
        first, last = int(surface.years[0]), max(years[1], int(surface.years[-1]))
        before, horizon = max(first - years[0], 0), last - self.start
        past: Floats = np.ones((before, len(surface.ages)))
        if self.scale is not None:
            past = self.scale.past_factors(surface.ages, first, before)
        later = self.excluded[self.excluded > self.start]

        def joined(earlier: NDArray[Any], known: NDArray[Any], future: NDArray[Any]) -> NDArray[Any]:
            future[later - self.start - 1] = known[later - first]
            return np.concatenate([earlier, known[: self.start - first + 1], future])

        opening = self._opening_rates(surface)
        q = joined(scaled(surface.q[0], past), surface.q, self._project(opening, horizon))
        blank = [np.full((rows, len(surface.ages)), Origin.PROJECTED) for rows in (before, horizon)]
        select = surface.select
        if select is not None:
            future = self._project_select(select[self.start - first], opening, horizon)
            select = joined(scaled(select[0], past[:, :, None]), select, future)
        return Surface(
            surface.first_age, first - before, q, joined(blank[0], surface.origin, blank[1]), select
        )

    def interval(self, surface: Surface) -> Floats | None:
        """`[lower or upper, year after the start, age]` of an extended surface's q, if the rule has one."""
        horizon, opening = int(surface.years[-1]) - self.start, self._opening_rates(surface)
        if self.trend is not None:
            settings = self.options.model
            return shifted(opening, log_change_interval(self.trend, surface.ages, horizon, settings))
        return converging.band(self._project(opening, horizon)) if self.convergence else None

    def log_change(self, horizon: int) -> Floats | None:
        """`[year ahead, age]`: ln h less that of the start. None for a rule that is not one of ln h."""
        history = self.history
        if self.trend is not None:
            return self.trend.log_change(history.ages, horizon)
        if self.convergence is not None:
            return self.convergence.log_change(history, horizon)
        if self.options.effective_projection == "past-improvement":
            return np.arange(1, horizon + 1)[:, None] * past_improvement(history.years, history.hazard)
        return None

    def _opening_rates(self, surface: Surface) -> Floats:
        """An age that the start lacks must not be bridged towards a later year that is excluded."""
        rates: Floats = surface.q[self.start - int(surface.years[0])].copy()
        if (self.excluded > self.start).any():
            hazard, known = self.history.hazard, ~np.isnan(self.history.hazard)
            for age in np.flatnonzero(~known[-1] & known.any(axis=0)):
                rates[age] = probability_of(hazard[known[:, age], age])[-1]
        return rates

    def _project(self, last_rates: Floats, horizon: int) -> Floats:
        """q[year, age] for the next `horizon` years."""
        ages = self.history.ages
        rates = np.tile(last_rates, (horizon, 1))
        # The surface may have one more age than the history: its closing q of 1.
        base, future = last_rates[: len(ages)], rates[:, : len(ages)]
        if not horizon:
            return rates
        if (log_change := self.log_change(horizon)) is not None:
            future[:] = shifted(base, log_change)
        elif self.options.effective_projection == "survival-growth":
            future[:] = probability_of(self._by_survival_growth(horizon))
        elif self.scale is not None and self.options.effective_projection != "none":
            future[:] = scaled(base, self.scale.factors(ages, self.start, horizon))
        return np.where(last_rates == 1, 1.0, rates)

    def _project_select(self, select: Floats, ultimate: Floats, horizon: int) -> Floats:
        """Select rates improve as an ultimate rate of the same attained age does."""
        base = np.where(ultimate > 0, ultimate, ultimate[ultimate > 0].min())
        return scaled(select, (self._project(base, horizon) / base)[:, :, None])

    def _by_survival_growth(self, horizon: int) -> Floats:
        history, options = self.history, self.options
        measured = history.measured_ages
        hazard = history.hazard[:, :measured]
        if not np.isfinite(hazard[-3:]).all():
            raise DodsonError(
                "Survival growth needs a q below 1 at the same ages in the last three censuses."
            )
        grown = history.recursion_start(options) + 1 if options.scheme == "recursive" else measured
        future = np.tile(hazard[-1], (horizon + 1, 1))
        future[1:, :grown] = by_survival_growth(
            history.years, hazard[:, :grown], history.ages[:grown], horizon
        )
        # The recursion restarts from the last census.
        future[:, grown - 1 :] = recurse(future[:, grown - 1 :])
        return history.reclosed(future[1:], options.effective_closure)
