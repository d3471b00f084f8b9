"""The four surplus schemes compared on one pool: at fixed rates, or on simulated assets and deaths."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson._threads import over_slices
from dodson.config.studies import StudyConfig
from dodson.errors import DataError, DodsonError
from dodson.mortality.family.trend import TrendRisk
from dodson.mortality.table import MortalityTable
from dodson.participation import _kernel_pool
from dodson.participation._kernel_pool import FUND_SIZE, RESULTS, YEARS, Paths, Pool
from dodson.participation._kernel_schemes import Plan
from dodson.participation.pool_paths import PoolPaths
from dodson.plans.opening import open_book
from dodson.plans.policy_book import Book
from dodson.readers.rules.frames import read_frame
from dodson.valuation.basis import Basis
from dodson.valuation.engine._kernel_policy import row_among
from dodson.valuation.interest import FlatRate
from dodson.valuation.priced_book import Contracts
from dodson.vocabulary import SURPLUS_SCHEMES

# Not a power of two, at which the rows of the results would compete for the same cache lines.
SLICE = 5_000
_MEASURES = (*RESULTS[:4], "net_present_value", "shortfall_probability", "expected_shortfall")


@dataclass(frozen=True, eq=False)
class Study:
    """Policies issued on 1 January of `year`. `table` and its `trends`, by sex, are those of the deaths."""

    config: StudyConfig
    basis: Basis
    year: int
    table: MortalityTable | None = None
    trends: Mapping[str, TrendRisk] | None = None

    def comparison(self) -> pd.DataFrame:
        """A row for each scheme at each point of the grid."""
        config = self.config
        grid = list(product(self._guarantees, config.volatility or [None], self._participations))
        plans = {rate: self.plans(rate) for rate in self._guarantees}
        if config.volatility is None:
            paths, mean = 1, np.array([self._deterministic(plans[rate], rate)[0] for rate, _, _ in grid])
            error = np.full_like(mean, np.nan)
        else:
            paths, source = config.paths, self.paths
            slices = over_slices(
                lambda start, stop: self._moments(plans, source.draw(start, stop)), paths, SLICE
            )
            mean, square = np.sum(slices, axis=0) / paths
            error = np.sqrt((square - mean**2).clip(0) / (paths - 1))
        keys = [(*cell, scheme, plans[cell[0]][0].premium) for cell in grid for scheme in SURPLUS_SCHEMES]
        table = pd.DataFrame(
            keys, columns=["guaranteed_rate", "volatility", "participation", "scheme", "premium"]
        )
        table[list(_MEASURES)] = mean.reshape(len(table), -1)
        table[[f"{name}_se" for name in _MEASURES[4:]]] = error.reshape(len(table), -1)[:, 4:]
        ratio = (table["pv_benefits"] + table["pv_refunds"]) / table["pv_premiums"]
        return table.astype({"volatility": float, "participation": float}).assign(
            paths=paths, benefit_ratio=ratio
        )

    def years(self) -> pd.DataFrame | None:
        """A deterministic study year by year, for one surviving policy."""
        if self.config.volatility is not None:
            return None
        deaths, lapses = (exits[:, 0] for exits in self.paths.expected())
        parts = []
        for rate in self._guarantees:
            _, by_scheme = self._deterministic(self.plans(rate), rate)
            for scheme, figures in zip(SURPLUS_SCHEMES, by_scheme, strict=True):
                part = pd.DataFrame(figures, columns=YEARS).assign(guaranteed_rate=rate, scheme=scheme)
                parts.append(part.assign(policy_year=np.arange(len(part)) + 1, deaths=deaths, lapses=lapses))
        return pd.concat(parts).query("term > 0")

    @cached_property
    def paths(self) -> PoolPaths:
        config, q = self.config, np.zeros(self.config.term)
        if config.deaths is None:
            model = self._contracts(Basis(self.table, 0.0) if self.table else self.basis).at_issue.model
            terms = self._book.terms
            rates = model.lives.q[
                row_among(model.lives, terms.product[0], terms.sex[0], config.age, self.year)
            ]
            q = np.append(rates, np.ones(config.term))[: config.term]
        return PoolPaths(config, self.year, q, (self.trends or {}).get(config.sex))

    def plans(self, guaranteed: float) -> list[Plan]:
        """The endowment under each scheme, priced at one guaranteed rate with claims at the year's end."""
        basis = self.basis.changed(interest=FlatRate(guaranteed))
        contracts = self._contracts(basis.with_conventions(projection="annual", death_timing="end-of-year"))
        columns, end = contracts.guaranteed.columns(0)
        terms = 0, end, float(self.config.sum_assured), float(contracts.net_premium[0]), True, True
        return [Plan(scheme, columns, *terms) for scheme in range(len(SURPLUS_SCHEMES))]

    def follow(
        self, plan: Plan, guaranteed: float, share: float | None, drift: float, paths: Paths
    ) -> tuple[Floats, Floats]:
        """`[RESULTS, path]`, and the first path's `[policy year, YEARS]`. Values discount at `drift`."""
        config = self.config
        pool = Pool(
            policies=float(config.policies),
            guaranteed=float(guaranteed),
            credited=np.resize(np.array(config.credited or (), float), config.term if config.credited else 0),
            account_rate=np.array([] if config.account_rate is None else [config.account_rate], float),
            participation=float(share or 0),
            buffer_target=float(config.buffer_target),
            equity=float(config.equity),
            discount=1 / (1 + drift),
            drift=1.0 + drift,
            compound=config.compound,
            final_year_surplus=config.final_year_surplus,
            bonus_in_year_of_death=config.bonus_in_year_of_death,
            terminal_bonus=config.terminal_bonus and config.volatility is not None,
        )
        out, years = np.zeros((len(RESULTS), paths.growth.shape[1])), np.zeros((config.term, len(YEARS)))
        _kernel_pool.follow(plan, pool, paths, np.empty((out.shape[1], FUND_SIZE)), out, years)
        return out, years

    @property
    def _guarantees(self) -> tuple[float, ...]:
        return self.config.guaranteed or (self.basis.guaranteed_rate,)

    @property
    def _participations(self) -> tuple[float | None, ...]:
        return (None,) if self.config.credited else self.config.participation

    @cached_property
    def _book(self) -> Book:
        config, issued = self.config, date(self.year, 1, 1)
        policy = {"policy_id": "pool", "product": "endowment", "issue_date": issued, "issue_age": config.age}
        policy |= config.model_dump(include={"sex", "term", "sum_assured"})
        return open_book(read_frame(pd.DataFrame([policy]), "policies"), issued)

    def _contracts(self, basis: Basis) -> Contracts:
        contracts = Contracts(self._book, basis)
        try:
            _ = contracts.net_premium
        except DataError as error:
            raise DodsonError(f"A study's policy has no rates. {error}") from None
        return contracts

    def _deterministic(self, plans: list[Plan], guaranteed: float) -> tuple[Floats, list[Floats]]:
        paths = Paths(np.ones((self.config.term, 1)), *self.paths.expected())
        followed = [self.follow(plan, guaranteed, None, guaranteed, paths) for plan in plans]
        measures = np.array([self._measures(out, np.full(1, np.nan))[:, 0] for out, _ in followed])
        measures[:, -2] = np.nan
        return measures, [years for _, years in followed]

    def _measures(self, priced: Floats, deficit: Floats) -> Floats:
        premiums, _, benefits, refunds = priced[:4]
        return np.array(
            [*priced[:4], (benefits + refunds - premiums) / self.config.policies, deficit > 0, deficit]
        )

    def _moments(self, plans: dict[float, list[Plan]], drawn: tuple[Floats, Floats, Floats]) -> Floats:
        """`[sum or sum of squares, grid point and scheme, measure]` over one slice of paths."""
        sums = [
            (each.sum(axis=1), np.einsum("ij,ij->i", each, each)) for each in self._simulate(plans, *drawn)
        ]
        return np.array(sums).transpose(1, 0, 2)

    def _simulate(
        self, plans: dict[float, list[Plan]], shocks: Floats, deaths: Floats, lapses: Floats
    ) -> Iterator[Floats]:
        config = self.config
        for rate, volatility in product(self._guarantees, config.volatility or ()):
            paths = Paths(np.exp(volatility * shocks - volatility**2 / 2), deaths, lapses)
            for share, plan in product(self._participations, plans[rate]):
                priced, real = (
                    self.follow(plan, rate, share, drift or 0.0, paths)[0]
                    for drift in (config.risk_free, config.drift)
                )
                yield self._measures(priced, real[-1])
