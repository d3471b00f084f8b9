"""Run-off ruin: the chance that annuities cost more, over their whole future, than reserve and capital."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints, in_cents
from dodson._compile import over_slices
from dodson.config.risk import RuinConfig
from dodson.errors import ConfigError
from dodson.mortality.lee_carter import LeeCarter
from dodson.mortality.table import MortalityTable, Origin
from dodson.risk._kernel_simulation import Lifetimes, Schedule, run_off
from dodson.risk.ruin import ON_THRESHOLD, capital_to_cover, tail_figures
from dodson.risk.selection import apportion, systematic
from dodson.risk.simulation import Simulated
from dodson.valuation.projection import Projection
from dodson.valuation.reserves import Valuation
from dodson.vocabulary import ANNUITY, SEXES

_POLICIES_A_SLICE = 32
_CHOICE, _SHOCKS, _DEATHS = range(3)


@dataclass(frozen=True, eq=False)
class Trend:
    """A table, and its Lee-Carter fit for each sex."""

    table: MortalityTable
    fits: Mapping[str, LeeCarter]

    def last_observed(self, sex: str) -> int:
        surface = self.table.surface(sex)
        return int(surface.years[(surface.origin != Origin.PROJECTED).any(axis=1)].max())


def run_off_ruin(valuation: Valuation, config: RuinConfig, trend: Trend | None) -> pd.DataFrame | None:
    """A row without trend risk and, given a `trend`, one with it. None if no annuity is left to pay."""
    book = valuation.contracts.current
    annuities = np.flatnonzero(book.terms.product == ANNUITY)
    if not valuation.projection.values.benefits[annuities].any():
        return None
    count = book.count[annuities]
    reserve = float(in_cents(valuation.reserve[annuities] * count).sum()) / 100
    rows, weight = _representatives(valuation, annuities, config)
    projection = Projection(book.take(rows), valuation.basis.net(), valuation.as_of)
    surprises = _surprises(projection, valuation.premium[rows], weight, config, trend)
    # What a floor adds is no part of the cost. The rest is rounded as the reserve is, so that they cancel.
    expected = float(in_cents(valuation.unfloored[annuities] * count).sum()) / 100
    capital = config.capital if config.run_off_capital is None else config.run_off_capital
    threshold = reserve + capital + ON_THRESHOLD * abs(reserve + capital)
    found = []
    for trend_risk in (False, True) if trend else (False,):
        cost = Simulated(expected + surprises[int(trend_risk)])
        level, tail_mean = tail_figures(cost, config.target)
        found.append(
            {
                "trend_risk": trend_risk,
                "trend_table": trend.table.name if trend and trend_risk else None,
                "mean_cost": cost.totals.mean(),
                "cost_sd": cost.totals.std(ddof=1),
                "ruin_probability": cost.tail(threshold),
                "standard_error": cost.standard_error(threshold),
                "value_at_risk": level,
                "tail_value_at_risk": tail_mean,
                "expected_deficit": cost.mean_excess(threshold),
                "required_capital": capital_to_cover(level - reserve),
            }
        )
    return pd.DataFrame(found).assign(
        annuities=count.sum(),
        simulated_annuities=len(rows),
        reserve=reserve,
        capital=capital,
        target=config.target,
        paths=config.run_off_paths,
    )


def _representatives(valuation: Valuation, annuities: Ints, config: RuinConfig) -> tuple[Ints, Floats]:
    """A row of the book for each policy simulated, and how many policies it stands for."""
    book, value = valuation.contracts.current, valuation.projection.values.benefits
    rows = annuities[value[annuities] * book.count[annuities] > 0]
    # In order of birth, so that the choice is spread evenly over the ages.
    rows = rows[np.argsort(book.issue[rows].astype(float) / 365.25 - book.terms.age[rows], kind="stable")]
    count = book.count[rows]
    hits = apportion(value[rows] * count, config.run_off_policies, np.ceil(count))
    chosen = systematic(hits.cumsum(), np.random.default_rng([config.seed, _CHOICE]).random())
    return rows[chosen], (count / hits)[chosen]


def _surprises(
    projection: Projection, premium: Floats, weight: Floats, config: RuinConfig, trend: Trend | None
) -> Floats:
    """`[without or with trend risk, path]`: the book's cost less its expected cost on the basis."""
    model, paths = projection.model, config.run_off_paths
    expected = projection.values.benefits - premium * projection.values.premiums
    years = model.lives.q.shape[1]
    exposure, first_shock, shocks = _trend_arrays(projection, config, trend)

    def simulate(start: int, stop: int) -> Floats:
        part, size = slice(start, stop), stop - start
        endurance = np.random.default_rng([config.seed, _DEATHS, start]).standard_exponential(
            (size, 2, paths)
        )
        random = Lifetimes(endurance, exposure[part], first_shock[part], shocks)
        schedule = Schedule(
            np.zeros((2, 12 * years + 2)), np.zeros((3, 12 * years + 3)), np.zeros(years + 2, int)
        )
        cost = np.zeros((2, size, paths))
        run_off(model, start, premium, random, schedule, cost)
        # Among w like policies, chance adds up as √w, and the trend as w.
        chance = (np.sqrt(weight[part, None]) * (cost[0] - expected[part, None])).sum(axis=0)
        return np.array([chance, chance + (weight[part, None] * (cost[1] - cost[0])).sum(axis=0)])

    return np.asarray(sum(over_slices(simulate, len(weight), _POLICIES_A_SLICE)))


def _trend_arrays(
    projection: Projection, config: RuinConfig, trend: Trend | None
) -> tuple[Floats, Ints, Floats]:
    """The last three of `Lifetimes`. Both sexes share one standard random walk."""
    model, terms = projection.model, projection.book.terms
    ahead = np.arange(model.lives.q.shape[1])
    exposure = np.zeros((len(terms.age), 2, len(ahead)))
    passed = model.position.year[model.position.entry].clip(0)
    year = model.position.issue_year[model.position.entry] + passed
    if trend is None:
        return exposure, year, np.zeros((config.run_off_paths, 0))
    observed = []
    for life, (sexes, ages) in enumerate([(terms.sex, terms.age), (terms.second_sex, terms.second_age)]):
        for code in np.unique(sexes[ages >= 0]):
            sex, chosen = SEXES[code], (sexes == code) & (ages >= 0)
            if sex not in trend.fits:
                raise ConfigError(
                    f"Table {trend.table.name!r} has no trend for sex {sex}. Set trend to one that has."
                )
            attained = (ages + passed)[chosen, None] + ahead + projection.basis.mortality.shift(sex)
            exposure[chosen, life] = trend.fits[sex].volatility * trend.fits[sex].sensitivity(attained)
            observed.append(trend.last_observed(sex))
    calendar = np.arange(min(*observed, year.min()), year.max() + len(ahead))
    steps = np.random.default_rng([config.seed, _SHOCKS]).standard_normal(
        (config.run_off_paths, len(calendar))
    )
    return exposure, year - calendar[0], (steps * (calendar > min(observed))).cumsum(axis=1)
