"""Carry one sex's rates beyond the published years, by the table's `projection`."""

from dataclasses import dataclass, replace

import numpy as np

from dodson._arrays import Floats
from dodson.config.tables import TableOptions
from dodson.errors import DodsonError
from dodson.mortality.history import History
from dodson.mortality.interpolation import recurse
from dodson.mortality.lee_carter import LeeCarter
from dodson.mortality.projection import ImprovementScale, by_survival_growth, past_improvement
from dodson.mortality.table import Origin, Surface, hazard_of, probability_of

# No population has kept up so fast a yearly fall at the ages that annuities depend on.
_FASTEST_LASTING_FALL = 0.05
_PENSION_AGE = 60
# A hazard that shrinks further than this would underflow to a q of zero.
_LARGEST_LOG_CHANGE = 200


def shifted(rates: Floats, log_change: Floats) -> Floats:
    """q after the log of its hazard has moved. Certain death stays certain."""
    return probability_of(
        hazard_of(rates) * np.exp(log_change.clip(-_LARGEST_LOG_CHANGE, _LARGEST_LOG_CHANGE))
    )


def _multiplied(rates: Floats, factors: Floats) -> Floats:
    """q times a factor, up to 1. Certain death stays certain."""
    return np.where(rates == 1, 1.0, (rates * factors).clip(max=1))


@dataclass(frozen=True, eq=False)
class Forecaster:
    history: History
    options: TableOptions
    scale: ImprovementScale | None
    lee_carter: LeeCarter | None

    def extended(self, surface: Surface, years: tuple[int, int]) -> Surface:
        """Cover `years`: earlier ones follow a dated scale or repeat the first, later ones are forecast."""
        before = max(int(surface.years[0]) - years[0], 0)
        future = self._project(surface.q[-1], max(years[1] - int(surface.years[-1]), 0))
        padding = [(before, len(future)), (0, 0)]
        past: Floats = np.ones((before, len(surface.ages)))
        if self.scale is not None:
            past = self.scale.past_factors(surface.ages, int(surface.years[0]), before)
        q = np.vstack([_multiplied(surface.q[0], past), surface.q, future])
        origin = np.pad(surface.origin, padding, constant_values=Origin.PROJECTED)
        select = surface.select
        if select is not None:
            select = np.pad(select, [*padding, (0, 0)], "edge")
            select[:before] = _multiplied(select[before], past[:, :, None])
            select[len(q) - len(future) :] = self._project_select(select[-1], surface.q[-1], len(future))
        return replace(surface, first_year=int(surface.years[0]) - before, q=q, origin=origin, select=select)

    def warnings(self) -> list[str]:
        if self.scale is not None:
            if self.scale.rates.shape[1] > 1 and self.scale.first_age > self.history.first_age:
                return [f"Younger ages take the improvement scale's rates for age {self.scale.first_age}"]
        elif self.options.effective_projection in ("past-improvement", "lee-carter"):
            fall = -np.expm1(self._yearly_change()) * (self.history.ages >= _PENSION_AGE)
            if fall.max() > _FASTEST_LASTING_FALL:
                return [
                    f"Mortality at age {self.history.ages[fall.argmax()]} is projected to fall by "
                    f"{fall.max():.1%} every year. Check the latest years, or set `improvement`"
                ]
        return []

    def _project(self, last_rates: Floats, horizon: int) -> Floats:
        """q[year, age] for the next `horizon` years."""
        ages = self.history.ages
        rates = np.tile(last_rates, (horizon, 1))
        # The surface may have one more age than the history: its closing q of 1.
        base, future = last_rates[: len(ages)], rates[:, : len(ages)]
        if not horizon or self.options.effective_projection == "none":
            return rates
        if self.scale is not None:
            future[:] = _multiplied(base, self.scale.factors(ages, int(self.history.years[-1]), horizon))
        elif self.options.effective_projection == "survival-growth":
            future[:] = probability_of(self._by_survival_growth(horizon))
        else:
            future[:] = shifted(base, np.arange(1, horizon + 1)[:, None] * self._yearly_change())
        return np.where(last_rates == 1, 1.0, rates)

    def _project_select(self, select: Floats, ultimate: Floats, horizon: int) -> Floats:
        """Select rates improve as an ultimate rate of the same attained age does."""
        base = np.where(ultimate > 0, ultimate, ultimate[ultimate > 0].min())
        return _multiplied(select, (self._project(base, horizon) / base)[:, :, None])

    def _yearly_change(self) -> Floats:
        if self.lee_carter is not None:
            return self.lee_carter.drift * self.lee_carter.sensitivity(self.history.ages)
        return past_improvement(self.history.years, self.history.hazard)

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
