"""Run-off ruin: the chance that annuities cost more, over their whole future, than reserve and capital."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise
from operator import eq
from typing import NamedTuple

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats, Ints, in_cents
from dodson._threads import over_slices
from dodson.config.risk import RuinConfig
from dodson.errors import ConfigError
from dodson.mortality.family.trend import Exposure, TrendRisk
from dodson.plans.terms import NEITHER_ALIVE
from dodson.risk._kernel_run_off import PATHS_AT_ONCE, Factors, Future, Lifetimes, run_off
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
    """A table's name, and the risk in its model's trend for each sex."""

    table: str
    risks: Mapping[str, TrendRisk]


class _Sample(NamedTuple):
    """The policies of one segment that are simulated."""

    projection: Projection
    premium: Floats
    weight: Floats
    """How many policies each stands for."""


def annuities_of(valuation: Valuation) -> pd.DataFrame:
    """Each annuity's `row` in the book, and what is needed to choose among them. Totals are in cents."""
    book = valuation.contracts.current
    value = valuation.gathered(lambda part: part.projection.values.benefits) * book.retained
    rows, kept = np.flatnonzero(book.pays_annuity), book.count * book.retained
    columns = {
        "born": book.issue.astype(float) / 365.25 - book.terms.age,
        "value": value * (book.terms.alive != NEITHER_ALIVE),
        "count": book.count,
        "reserve": in_cents(valuation.reserve * kept),
        # A floor adds nothing to the cost. The rest is rounded as the reserve is, so that they cancel.
        "expected": in_cents(valuation.unfloored * kept),
    }
    return pd.DataFrame({"row": rows} | {name: each[rows] for name, each in columns.items()})


def run_off_of(
    annuities: pd.DataFrame, value_rows: Callable[[Ints], Valuation], config: RuinConfig, trend: Trend | None
) -> pd.DataFrame | None:
    """A row without trend risk and, given a `trend`, one with it. None if no annuity is left to pay.

    `annuities` are from `annuities_of`. The book need not be at hand: `value_rows` is given a few of its
    rows, in order.
    """
    if not (annuities["value"] * annuities["count"]).any():
        return None
    reserve, expected = (float(annuities[name].sum()) / 100 for name in ("reserve", "expected"))
    rows, weight = _representatives(annuities, config)
    distinct, places = np.unique(rows, return_inverse=True)
    surprises = _surprises(_samples(value_rows(distinct), places, weight), config, trend)
    capital = config.capital if config.run_off_capital is None else config.run_off_capital
    threshold = reserve + capital + ON_THRESHOLD * abs(reserve + capital)
    found = []
    for trend_risk in (False, True) if trend else (False,):
        cost = Simulated(expected + surprises[int(trend_risk)])
        level, tail_mean = tail_figures(cost, config.target)
        found.append(
            {
                "trend_risk": trend_risk,
                "trend_table": trend.table if trend and trend_risk else None,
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
        annuities=annuities["count"].to_numpy().sum(),
        simulated_annuities=len(rows),
        reserve=reserve,
        capital=capital,
        target=config.target,
        paths=config.run_off_paths,
    )


def _representatives(annuities: pd.DataFrame, config: RuinConfig) -> tuple[Ints, Floats]:
    """A row of the book for each policy simulated, and how many policies it stands for."""
    # In order of birth, so that the choice is spread evenly over the ages.
    living = annuities[annuities["value"] * annuities["count"] > 0].sort_values("born", kind="stable")
    rows, value, count = (living[name].to_numpy() for name in ("row", "value", "count"))
    hits = apportion(value * count, config.run_off_policies, np.ceil(count))
    chosen = systematic(hits.cumsum(), np.random.default_rng([config.seed, _CHOICE]).random())
    return rows[chosen], (count / hits)[chosen]


def _samples(valuation: Valuation, rows: Ints, weight: Floats) -> list[_Sample]:
    samples = []
    for places, part in valuation.parts:
        members = np.arange(len(valuation.contracts.book))[places]
        own = np.isin(rows, members)
        if own.any():
            chosen = np.searchsorted(members, rows[own])
            projection = Projection(part.projection.book.take(chosen), part.basis.net(), part.as_of)
            samples.append(_Sample(projection, part.premium[chosen], weight[own]))
    return samples


def _surprises(samples: list[_Sample], config: RuinConfig, trend: Trend | None) -> Floats:
    """`[without or with trend risk, path]`: the book's cost less its expected cost on the basis."""
    paths = _TrendPaths.draw([sample.projection for sample in samples], config, trend)
    total, before = np.zeros((2, config.run_off_paths)), 0
    for sample in samples:
        total += _simulated(sample, paths.exposure(sample.projection), paths.shocks, config, before)
        before += len(sample.weight)
    return total


def _simulated(
    sample: _Sample, exposure: Exposure, shocks: Floats, config: RuinConfig, before: int
) -> Floats:
    """`before` policies have had their deaths drawn already."""
    projection, premium, weight = sample
    model, policies, paths = projection.model, projection.book.policies, config.run_off_paths
    expected = projection.values.benefits - premium * kept_of(projection.values)
    years, retained = model.lives.q.shape[1], projection.book.retained

    def simulate(start: int, stop: int) -> Floats:
        part, size = slice(start, stop), stop - start
        draws = np.random.default_rng([config.seed, _DEATHS, before + start])
        endurance = draws.standard_exponential((size, 2, paths))
        random = Lifetimes(endurance, exposure.weights[part], exposure.places[part], shocks)
        points = 12 * years + 3
        future = Future(
            np.zeros((2, points)),
            np.zeros((3, points)),
            np.zeros(points),
            np.zeros(years + 2, int),
            np.zeros((2, PATHS_AT_ONCE), int),
        )
        cost = np.zeros((2, size, paths))
        run_off(model, policies, start, premium, random, _factors(random), scratch_for(model), future, cost)
        # Among w like policies, chance adds up as √w, and the trend as w.
        own, like = retained[part, None], weight[part, None]
        chance = (own * np.sqrt(like) * (cost[0] - expected[part, None])).sum(axis=0)
        return np.array([chance, chance + (own * like * (cost[1] - cost[0])).sum(axis=0)])

    return np.asarray(sum(over_slices(simulate, len(weight), _POLICIES_A_SLICE)))


def _factors(random: Lifetimes) -> Factors:
    size, _, years, _ = random.weights.shape
    lives = [
        [weights.tobytes() + places.tobytes() for weights, places in zip(*each, strict=True)]
        for each in zip(random.weights, random.places, strict=True)
    ]
    turns = sorted(range(size), key=lives.__getitem__)
    as_before = [
        (False, False),
        *(tuple(map(eq, lives[one], lives[other])) for one, other in pairwise(turns)),
    ]
    shape = 2, PATHS_AT_ONCE
    return Factors(np.array(turns), np.array(as_before), np.zeros(shape, np.int64), np.empty((*shape, years)))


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


@dataclass(frozen=True, eq=False)
class _TrendPaths:
    """Both sexes' trends, which meet the same random draws."""

    risks: Mapping[str, TrendRisk]
    last_year: int
    shocks: Floats
    """`[path, place]`."""
    first_places: Mapping[str, int]

    @classmethod
    def draw(cls, projections: list[Projection], config: RuinConfig, trend: Trend | None) -> "_TrendPaths":
        if trend is None:
            return cls({}, 0, np.zeros((config.run_off_paths, 0)), {})
        sexes = {sex for each in projections for _, sex, _, _ in _sexes_of(each)}
        if lacking := sexes - trend.risks.keys():
            raise ConfigError(
                f"Table {trend.table!r} has no trend for sex {min(lacking)}. Set trend to one that has."
            )
        risks = {sex: trend.risks[sex] for sex in sorted(sexes)}
        ends = (int(_running_year(each).max()) + each.model.lives.q.shape[1] for each in projections)
        last_year = max(*ends, *(risk.start for risk in risks.values()))
        shocks = [
            risk.shocks(
                np.random.default_rng([config.seed, _SHOCKS]), last_year - risk.start, config.run_off_paths
            )
            for risk in risks.values()
        ]
        first_places = dict(zip(risks, accumulate(map(len, shocks), initial=0), strict=False))
        return cls(risks, last_year, np.ascontiguousarray(np.vstack(shocks).T), first_places)

    def exposure(self, projection: Projection) -> Exposure:
        """`[policy, life, years from the running one, term]`."""
        position, ahead = projection.model.position, np.arange(projection.model.lives.q.shape[1])
        terms = max((risk.terms for risk in self.risks.values()), default=0)
        shape = len(projection.book), 2, len(ahead), terms
        found = Exposure(np.zeros(shape), np.zeros(shape, np.int64))
        if not self.risks:
            return found
        passed = position.year[position.entry].clip(0)
        for life, sex, ages, chosen in _sexes_of(projection):
            risk, years = self.risks[sex], _running_year(projection)[chosen, None] + ahead
            attained = (ages + passed)[chosen, None] + ahead + projection.basis.mortality.shift(sex)
            weights, places = risk.exposure(attained, years, self.last_year - risk.start)
            found.weights[chosen, life, :, : risk.terms] = weights
            found.places[chosen, life, :, : risk.terms] = places + self.first_places[sex]
        return found
