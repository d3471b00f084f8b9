"""What a book's rows refer to: its plans, its riders and the rates of its currencies."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats, Ints, for_each_year
from dodson.config.plans import PlanConfig
from dodson.mortality.closure import LAST_AGE
from dodson.mortality.table import MortalityTable, Origin, Surface
from dodson.plans._kernel_benefits import PlanLists
from dodson.plans.exchange import ExchangeRates
from dodson.vocabulary import OLDEST_AGE, SEXES

# No table or policy outlasts this, even from birth, with a shifted age and after a deferment.
MOST_YEARS = 2 * OLDEST_AGE + 2


class Rider(NamedTuple):
    amount: str
    """An expression over the row."""
    rate: float | MortalityTable
    on_mortality: bool = False
    """Whether a basis uses the table too. Any other holds only the rates that were given."""

    def rates(self, sex: Ints, age: Ints, issue_year: Ints) -> Floats:
        """`[life, completed years]`, NaN where the table has none."""
        if not isinstance(self.rate, MortalityTable):
            return np.full((len(age), MOST_YEARS), self.rate)
        found, duration = np.full((len(age), MOST_YEARS), np.nan), np.arange(MOST_YEARS)
        attained, year = age[:, None] + duration, issue_year[:, None] + duration
        for word, surface in self.rate.surfaces.items():
            chosen = sex == SEXES.index(word)
            given = surface if self.on_mortality else _as_given(surface)
            found[chosen] = given.rates(attained[chosen], year[chosen], duration)
        # A table of death rates is closed with a 1, which is no rate of claims.
        return np.where((found == 1) & (attained < LAST_AGE), np.nan, found)


def _as_given(surface: Surface) -> Surface:
    """Without the rates that were interpolated or extrapolated as if they were mortality."""
    made = np.isin(surface.origin, (Origin.INTERPOLATED, Origin.CLOSED)) & (surface.q < 1)
    # Projected years rest on the last one that is not.
    made |= (surface.origin == Origin.PROJECTED) & made.any(axis=0)
    return replace(surface, q=np.where(made, np.nan, surface.q))


@dataclass(frozen=True, eq=False)
class Catalogue:
    plans: Mapping[str, PlanConfig] = field(default_factory=dict)
    riders: Mapping[str, Rider] = field(default_factory=dict)
    exchange: ExchangeRates | None = None

    @cached_property
    def listed(self) -> dict[str, int]:
        """The row of `lists` of each plan that has one."""
        codes = [code for code, plan in self.plans.items() if plan.lists()]
        return {code: row for row, code in enumerate(codes, 1)}

    @cached_property
    def lists(self) -> PlanLists:
        plans = [PlanConfig(), *(self.plans[code] for code in self.listed)]
        survival = np.zeros((len(plans), MOST_YEARS))
        for row, plan in enumerate(plans):
            for anniversary, share in (plan.survival_benefits or {}).items():
                survival[row, anniversary] = share

        def by_year(key: str, default: float) -> Floats:
            return np.array([for_each_year(plan.lists().get(key, default), MOST_YEARS) for plan in plans])

        return PlanLists(
            by_year("cover", 1.0),
            survival,
            by_year("premium_steps", 1.0),
            by_year("surrender_values", np.nan),
        )
