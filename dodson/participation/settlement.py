"""Adjusted-rate settlement: policyholders get back what they paid beyond the real cost of their cover."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints, coded, to_cents
from dodson._threads import over_slices
from dodson.config.books import SettlementConfig
from dodson.mortality.table import MortalityTable, Origin
from dodson.participation import _kernel_settlement
from dodson.participation._kernel_cover import sum_on_death
from dodson.participation._kernel_settlement import ACTUAL, ADJUSTED, CAPPED, METHODS, STATEMENT, Ledger
from dodson.participation.adjusted_rates import adjusted, band_of, capped
from dodson.participation.years import calendar_years, published_years
from dodson.plans.calendar import Position
from dodson.valuation.basis import Basis
from dodson.valuation.engine._kernel_columns import blank_columns
from dodson.valuation.engine._kernel_future import scratch_for
from dodson.valuation.engine.model import build_model
from dodson.valuation.gaps import mortality_gap
from dodson.valuation.interest import YearlyRates
from dodson.valuation.priced_book import Contracts
from dodson.valuation.prospective import Prospective
from dodson.valuation.segments import Places, stacked
from dodson.vocabulary import ACTIVE, DIED, MATURED, STATES, SURRENDERED, TERM


def years_to_settle(completed: Ints, state: Ints) -> Ints:
    """The policy years that were completed, and the year of a death."""
    return np.asarray(completed + (state == DIED))


@dataclass(frozen=True, eq=False)
class Settlement:
    """For at least one policy, each of which has started. `state` is as at the end of `as_of`."""

    contracts: Contracts
    state: Ints
    as_of: date
    config: SettlementConfig
    returns: YearlyRates
    table: MortalityTable

    @cached_property
    def band(self) -> tuple[float, float]:
        return band_of(self.config, self.returns, self.as_of)

    def adjusted_rates(self) -> pd.DataFrame:
        years = np.array(sorted(year for year in self.returns.rates if year <= self.as_of.year), np.int64)
        returns = self.returns.of(years)
        rates = adjusted(returns, self.band, self.config.management_share)
        band = {"band_floor": self.band[0], "band_ceiling": self.band[1]}
        return pd.DataFrame({"year": years, "actual_return": returns, **band, "adjusted_rate": rates})

    @cached_property
    def parts(self) -> list[tuple[Places, "Settlement"]]:
        """One for each segment of the pricing basis."""
        return [
            (places, replace(self, contracts=part, state=self.state[places]))
            for places, part, _ in self.contracts.split()
        ]

    def policies(self) -> pd.DataFrame:
        """A row for each policy, with amounts for its whole row in the reporting currency."""
        return stacked(self.parts, Settlement._policies)

    def statements(self) -> pd.DataFrame:
        """A row for each policy and policy year. Needs `config.statements`."""
        return pd.concat([part._statements() for _, part in self.parts], ignore_index=True)

    def projected_years(self) -> list[int]:
        """The years in use for which "actual" mortality is only the table's projection."""
        return sorted({year for _, part in self.parts for year in part._projected_years()})

    def _policies(self) -> pd.DataFrame:
        book, ledger = self.contracts.book, self._ledger
        actual, credited, ceiling_only = (
            to_cents(ledger.balances[:, rate] * book.weight) for rate in (ACTUAL, ADJUSTED, CAPPED)
        )
        payable = np.maximum(credited, 0.0) if self.config.floor_at_zero else credited
        base = to_cents(self._base_amounts() * book.weight)
        return pd.DataFrame(
            {
                "policy_id": book.text("policy_id").array,
                "status": coded(self.state, STATES),
                "method": coded(ledger.method, METHODS),
                "years": ledger.years,
                "provisional": ledger.years < self._due,
                "balance_actual": actual,
                "balance_adjusted": credited,
                "management_balance": actual - credited,
                "management_earned": actual - ceiling_only,
                "floor_cost": credited - ceiling_only,
                "base_amount": base,
                "settlement": payable + base,
                "owed": payable * (self.state == ACTIVE),
            },
            copy=False,
        )

    def _statements(self) -> pd.DataFrame:
        book, ledger = self.contracts.book, self._ledger
        row = np.repeat(np.arange(len(book)), ledger.years)
        completed = np.arange(len(row)) - ledger.first_line[row]
        year = book.issue_year[row] + completed
        lines = pd.DataFrame(ledger.statement, columns=STATEMENT)
        amounts = list(STATEMENT[2:])
        lines[amounts] = lines[amounts].mul(book.weight[row], axis=0)
        return lines.assign(
            policy_id=book.text("policy_id").array.take(row),
            policy_year=completed + 1,
            year=year,
            age=book.terms.age[row] + completed,
            actual_return=ledger.growth[ACTUAL, year - ledger.first_year] - 1,
            adjusted_rate=ledger.growth[ADJUSTED, year - ledger.first_year] - 1,
        )

    def _projected_years(self) -> list[int]:
        years = self._ledger.years
        issue_year = self.contracts.book.issue_year[years > 0]
        first, end = issue_year.min(initial=9999), (issue_year + years[years > 0]).max(initial=0)
        return sorted(
            {
                int(year)
                for surface in self.table.surfaces.values()
                for year, origin in zip(surface.years, surface.origin, strict=False)
                if first <= year < end and (origin == Origin.PROJECTED).all()
            }
        )

    @cached_property
    def _completed(self) -> Ints:
        return self.contracts.book.completed_years(self.state, self.as_of)

    @cached_property
    def _due(self) -> Ints:
        return years_to_settle(self._completed, self.state)

    @cached_property
    def _ledger(self) -> Ledger:
        book, config, premium = self.contracts.book, self.config, self.contracts.net_premium
        years = published_years(book, self._due, self.returns, self.as_of)
        calendar = calendar_years(book, self.as_of)
        returns = self.returns.of(calendar)
        rates = [
            returns,
            adjusted(returns, self.band, config.management_share),
            capped(returns, self.band[1], config.management_share),
            np.full(len(calendar), self.contracts.pricing.guaranteed_rate),
        ]
        method = np.full(len(book), METHODS.index(config.method or "contribution"), np.int8)
        method[book.terms.product == TERM] = METHODS.index(config.method or "yearly-cost")
        statement = np.zeros((years.sum() if config.statements else 0, len(STATEMENT)))
        balances, first_line = np.zeros((len(book), 3)), years.cumsum() - years
        ledger = Ledger(
            method,
            years,
            premium,
            1 + np.array(rates),
            int(calendar[0]),
            balances,
            np.zeros(len(book)),
            first_line,
            statement,
        )
        model, actual_basis = self.contracts.guaranteed.model, Basis(self.table, 0.0)
        actual, policies = build_model(book, actual_basis, None), book.policies
        over_slices(
            lambda start, stop: _kernel_settlement.settle(
                model, actual, policies, start, stop, scratch_for(model), blank_columns(model), ledger
            ),
            len(book),
        )

        def reason(row: int) -> tuple[str, str]:
            gap = mortality_gap(book, actual, actual_basis.mortality, row, range(years[row]))
            outlived = f"it outlived its tables, at age {book.terms.age[row] + years[row]}"
            problem, fix = gap or (outlived, "Check its age and dates")
            return f"cannot be settled: {problem}", fix

        failed = np.flatnonzero(np.isnan(balances[:, ACTUAL]))
        if len(failed):
            raise book.refuse(failed, reason)
        return ledger

    def _base_amounts(self) -> Floats:
        """What the contract itself pays on each policy's exit."""
        book, state = self.contracts.book, self.state
        maturity = self._ledger.maturity
        base: Floats = maturity * (state == MATURED)
        died, to_the_end = np.flatnonzero(state == DIED), self._completed == book.end_year
        base[died] = sum_on_death(book.terms.take(died), self._completed[died])
        # A surrender on the last day takes effect at the end, where the reserve is the maturity benefit.
        base += self.contracts.cash_value(maturity) * ((state == SURRENDERED) & to_the_end)
        surrendered = np.flatnonzero((state == SURRENDERED) & ~to_the_end)
        leaving = self.contracts.take(surrendered)
        instants = leaving.book.last_instants(state[surrendered], self.as_of)
        position = Position.at(instants, leaving.book.issue, np.arange(len(surrendered), dtype=np.int32))
        base[surrendered] = leaving.cash_value(
            Prospective(leaving, leaving.pricing.net(), self.as_of, position).reserve
        )
        return base
