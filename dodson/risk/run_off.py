"""Run-off ruin: the chance that annuities cost more, over their whole future, than reserve and capital."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats, Ints, in_cents
from dodson._compile import over_slices
from dodson.config.risk import RuinConfig
from dodson.errors import ConfigError
from dodson.mortality.lee_carter import LeeCarter
from dodson.mortality.table import MortalityTable, Origin
from dodson.plans.policy_book import Book
from dodson.plans.terms import NEITHER_ALIVE
from dodson.risk._kernel_simulation import Future, Lifetimes, run_off
from dodson.risk.ruin import ON_THRESHOLD, capital_to_cover, tail_figures
from dodson.risk.selection import apportion, systematic
from dodson.risk.simulation import Simulated
from dodson.valuation.engine._kernel_future import scratch_for
from dodson.valuation.priced_book import kept_of
from dodson.valuation.projection import Projection
from dodson.valuation.reserves import Valuation
from dodson.vocabulary import SEXES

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


class _Sample(NamedTuple):
    """The policies of one segment that are simulated."""

    projection: Projection
    premium: Floats
    weight: Floats
    """How many policies each stands for."""


def run_off_ruin(valuation: Valuation, config: RuinConfig, trend: Trend | None) -> pd.DataFrame | None:
    """A row without trend risk and, given a `trend`, one with it. None if no annuity is left to pay."""
    book = valuation.contracts.current
    annuities = np.flatnonzero(book.pays_annuity)
    value = valuation.gathered(lambda part: part.projection.values.benefits) * book.retained
    value *= book.terms.alive != NEITHER_ALIVE
    if not (value * book.count)[annuities].any():
        return None
    count, kept = book.count[annuities], (book.count * book.retained)[annuities]
    reserve = float(in_cents(valuation.reserve[annuities] * kept).sum()) / 100
    rows, weight = _representatives(book, value, annuities, config)
    surprises = _surprises(_samples(valuation, rows, weight), config, trend)
    # What a floor adds is no part of the cost. The rest is rounded as the reserve is, so that they cancel.
    expected = float(in_cents(valuation.unfloored[annuities] * kept).sum()) / 100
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


def _representatives(book: Book, value: Floats, annuities: Ints, config: RuinConfig) -> tuple[Ints, Floats]:
    """A row of the book for each policy simulated, and how many policies it stands for."""
    rows = annuities[value[annuities] * book.count[annuities] > 0]
    # In order of birth, so that the choice is spread evenly over the ages.
    rows = rows[np.argsort(book.issue[rows].astype(float) / 365.25 - book.terms.age[rows], kind="stable")]
    count = book.count[rows]
    hits = apportion(value[rows] * count, config.run_off_policies, np.ceil(count))
    chosen = systematic(hits.cumsum(), np.random.default_rng([config.seed, _CHOICE]).random())
    return rows[chosen], (count / hits)[chosen]


def _samples(valuation: Valuation, rows: Ints, weight: Floats) -> list[_Sample]:
    samples = []
    for places, part in valuation.parts:
        members = np.arange(len(valuation.contracts.book))[places]
        if (own := np.isin(rows, members)).any():
            chosen = np.searchsorted(members, rows[own])
            projection = Projection(part.projection.book.take(chosen), part.basis.net(), part.as_of)
            samples.append(_Sample(projection, part.premium[chosen], weight[own]))
    return samples


def _surprises(samples: list[_Sample], config: RuinConfig, trend: Trend | None) -> Floats:
    """`[without or with trend risk, path]`: the book's cost less its expected cost on the basis."""
    first_year, shocks = _shocks([sample.projection for sample in samples], config, trend)
    total, before = np.zeros((2, config.run_off_paths)), 0
    for sample in samples:
        exposure, year = _exposure_to_trend(sample.projection, trend), _running_year(sample.projection)
        total += _simulated(
            sample, Lifetimes(np.zeros(0), exposure, year - first_year, shocks), config, before
        )
        before += len(sample.weight)
    return total


def _simulated(sample: _Sample, trend: Lifetimes, config: RuinConfig, before: int) -> Floats:
    """`before` policies have had their deaths drawn already."""
    projection, premium, weight = sample
    model, policies, paths = projection.model, projection.book.policies, config.run_off_paths
    expected = projection.values.benefits - premium * kept_of(projection.values)
    years, retained = model.lives.q.shape[1], projection.book.retained

    def simulate(start: int, stop: int) -> Floats:
        part, size = slice(start, stop), stop - start
        draws = np.random.default_rng([config.seed, _DEATHS, before + start])
        endurance = draws.standard_exponential((size, 2, paths))
        random = Lifetimes(endurance, trend.exposure[part], trend.first_shock[part], trend.shocks)
        points = 12 * years + 3
        future = Future(
            np.zeros((2, points)), np.zeros((3, points)), np.zeros(points), np.zeros(years + 2, int)
        )
        cost = np.zeros((2, size, paths))
        run_off(model, policies, start, premium, random, scratch_for(model), future, cost)
        # Among w like policies, chance adds up as √w, and the trend as w.
        own, like = retained[part, None], weight[part, None]
        chance = (own * np.sqrt(like) * (cost[0] - expected[part, None])).sum(axis=0)
        return np.array([chance, chance + (own * like * (cost[1] - cost[0])).sum(axis=0)])

    return np.asarray(sum(over_slices(simulate, len(weight), _POLICIES_A_SLICE)))


def _running_year(projection: Projection) -> Ints:
    """The calendar year in which each policy's running year started."""
    position = projection.model.position
    return np.asarray((position.issue_year + position.year.clip(0))[position.entry])


def _sexes_of(projection: Projection) -> Iterator[tuple[int, str, Ints, Bools]]:
    """Each life and sex that occurs, with that life's ages at issue and the policies that have it."""
    terms = projection.book.terms
    for life, (sexes, ages) in enumerate([(terms.sex, terms.age), (terms.second_sex, terms.second_age)]):
        for code in np.unique(sexes[ages >= 0]):
            yield life, SEXES[code], ages, (sexes == code) & (ages >= 0)


def _exposure_to_trend(projection: Projection, trend: Trend | None) -> Floats:
    position, ahead = projection.model.position, np.arange(projection.model.lives.q.shape[1])
    exposure, passed = np.zeros((len(projection.book), 2, len(ahead))), position.year[position.entry].clip(0)
    if trend is None:
        return exposure
    for life, sex, ages, chosen in _sexes_of(projection):
        attained = (ages + passed)[chosen, None] + ahead + projection.basis.mortality.shift(sex)
        exposure[chosen, life] = trend.fits[sex].volatility * trend.fits[sex].sensitivity(attained)
    return exposure


def _shocks(projections: list[Projection], config: RuinConfig, trend: Trend | None) -> tuple[int, Floats]:
    """A first calendar year, and `[path, year]` of the one standard random walk that all lives share."""
    if trend is None:
        return 0, np.zeros((config.run_off_paths, 0))
    sexes = {sex for each in projections for _, sex, _, _ in _sexes_of(each)}
    if lacking := sexes - trend.fits.keys():
        raise ConfigError(
            f"Table {trend.table.name!r} has no trend for sex {min(lacking)}. Set trend to one that has."
        )
    observed = min(map(trend.last_observed, sexes))
    first = min(observed, *(int(_running_year(each).min()) for each in projections))
    calendar = np.arange(
        first, max(_running_year(each).max() + each.model.lives.q.shape[1] for each in projections)
    )
    steps = np.random.default_rng([config.seed, _SHOCKS]).standard_normal(
        (config.run_off_paths, len(calendar))
    )
    return first, (steps * (calendar > observed)).cumsum(axis=1)
