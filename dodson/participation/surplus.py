"""Surplus allocation on a real book, worked out afresh from each policy's issue."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints, coded, to_cents
from dodson._compile import over_slices
from dodson.config.books import SurplusConfig
from dodson.participation import _kernel_surplus
from dodson.participation._kernel_schemes import SHORTENING, buffer_rate
from dodson.participation._kernel_surplus import RESULTS, TOTALS, Lifetimes, Rates
from dodson.participation.years import calendar_years, published_years
from dodson.plans.calendar import add_months
from dodson.valuation.engine._kernel_columns import blank_columns
from dodson.valuation.interest import YearlyRates
from dodson.valuation.priced_book import Allotted, Contracts
from dodson.valuation.reserves import Valuation
from dodson.vocabulary import (
    ACTIVE,
    DIED,
    FIRST_SCHEME,
    LAPSED,
    PURE_ENDOWMENT,
    STATES,
    SURPLUS_SCHEMES,
    SURRENDERED,
    WHOLE_LIFE,
)


@dataclass(frozen=True, eq=False)
class Surplus:
    """For at least one policy, each of which has started. `state` is as at `as_of`, on the terms at issue."""

    contracts: Contracts
    state: Ints
    as_of: date
    config: SurplusConfig
    returns: YearlyRates
    declared: YearlyRates | None = None

    @cached_property
    def allotted(self) -> Allotted:
        terms, results = self.contracts.book.terms, self._allocation[0]
        book = self.contracts.book.with_terms(
            death=terms.death + results["bonus"] * (terms.product != PURE_ENDOWMENT),
            maturity=terms.maturity + results["bonus"] * (terms.product != WHOLE_LIFE),
            end=np.where(self._lifetimes.scheme == SHORTENING, results["end"].astype(np.int16), terms.end),
        )
        return Allotted(book, results["premium_cut"], results["account"])

    def policies(self) -> pd.DataFrame:
        """A row for each policy, with amounts multiplied by its count."""
        contracts, results = self.contracts.with_surplus(self.allotted, strict=False), self._allocation[0]
        book, state = contracts.current, contracts.current.states(self.as_of)
        # Valuing those that have ended too, and dropping their figures, is quicker than picking them out.
        net = contracts.pricing.net()
        liability = np.where(state == ACTIVE, Valuation(contracts, net, self.as_of).reserve, 0.0)
        if (failed := np.isnan(liability)).any():
            liability[failed] = Valuation(
                replace(contracts, strict=True).take(failed), net, self.as_of
            ).reserve
        amounts = {
            "surplus_to_date": results["surplus_to_date"],
            "sum_assured": book.sum_assured,
            "bonus": results["bonus"],
            "account": results["account"],
            "premium": contracts.after_cuts(self.contracts.net_premium),
            "cash_paid": results["cash_paid"],
            "liability": liability,
        }
        return pd.DataFrame(
            {
                "policy_id": book.rows["policy_id"].array,
                "scheme": coded(self._lifetimes.scheme, SURPLUS_SCHEMES),
                "status": coded(state, STATES),
                "years": results["years"],
                "provisional": results["years"] < np.minimum(self._completed, results["end"]),
                "term": book.term,
            }
            | {name: amount * book.count for name, amount in amounts.items()},
            copy=False,
        )

    def sources(self) -> pd.DataFrame:
        """The surplus of the policy years that started in each calendar year and are complete."""
        _, totals, rates = self._allocation
        table = pd.DataFrame(totals, columns=TOTALS).assign(
            year=rates.first_year + np.arange(len(totals)),
            actual_return=rates.actual,
            credited_rate=rates.credited,
        )
        return table[table["policy_years"] > 0]

    def credited_rates(self) -> dict[int, float]:
        """By calendar year. A year that is not yet accounted for may hold any rate."""
        rates = self._allocation[2]
        return dict(enumerate(np.nan_to_num(rates.credited).tolist(), rates.first_year))

    def history(self) -> pd.DataFrame:
        """For a book of one policy: a row for each year allotted, with what it then held, times its count."""
        results, totals, rates = self._allocation
        book, years = self.contracts.book, np.arange(1, int(results["years"][0]) + 1)
        so_far = [
            self._allocate(rates, self._lifetimes._replace(years_accounted=t))[0] for t in years[:, None]
        ]
        held = pd.DataFrame({name: np.array([each[name][0] for each in so_far]) for name in RESULTS})
        calendar = int(book.position(None).issue_year[0]) + years - 1
        place, amounts = calendar - rates.first_year, ["bonus", "account", "premium_cut", "cash_paid"]
        return pd.DataFrame(totals[place], columns=TOTALS).assign(
            **{name: held[name] * book.count[0] for name in amounts},
            policy_year=years,
            year=calendar,
            credited_rate=rates.credited[place],
            end=held["end"].astype(int),
        )

    @cached_property
    def _completed(self) -> Ints:
        return self.contracts.book.completed_years(self.state, self.as_of)

    @cached_property
    def _lifetimes(self) -> Lifetimes:
        book, state, completed = self.contracts.book, self.state, self._completed
        left = np.flatnonzero((state == DIED) | (state == SURRENDERED) | (state == LAPSED))
        anniversary = add_months(book.issue[left], 12 * completed[left])
        at_year_end = (book.take(left).last_instants(state[left], self.as_of) == anniversary) & (
            state[left] != DIED
        )
        exit_year = np.zeros_like(completed)
        exit_year[left] = completed[left] + ~at_year_end
        position = book.position(self.as_of)
        accounted = np.minimum(np.maximum(completed, exit_year), position.year[position.entry])
        for series in (self.returns, self.declared):
            if series is not None:
                accounted = published_years(book, accounted, series, self.as_of)
        scheme = book.participation - FIRST_SCHEME
        return Lifetimes(
            scheme, self.contracts.net_premium, book.count, state, completed, exit_year, accounted
        )

    @cached_property
    def _allocation(self) -> tuple[dict[str, Floats], Floats, Rates]:
        config, guaranteed = self.config, self.contracts.pricing.guaranteed_rate
        years = calendar_years(self.contracts.book, self.as_of)
        actual = self.returns.of(years)
        credited = np.maximum(
            guaranteed, self.declared.of(years) if self.declared else config.participation * actual
        )
        account = credited if config.account_rate is None else np.full(len(years), config.account_rate)
        charge = float(self.contracts.surrender_charge)
        rates = Rates(int(years[0]), actual, credited, account, guaranteed, config.compound, charge)
        if config.buffer_target is not None and self.declared is None:
            self._credit_from_buffer(rates, config.buffer_target)
        return *self._allocate(rates, self._lifetimes), rates

    def _credit_from_buffer(self, rates: Rates, target: float) -> None:
        """Each year's rate follows from the fund that earlier years left, so each takes a pass."""
        lives, config = self._lifetimes, self.config
        position = self.contracts.book.position(None)
        first = position.issue_year[position.entry] - rates.first_year
        assets, liability = config.equity, 0.0
        for year in range(int((first + lives.years_accounted).max())):
            buffer = assets - liability - config.equity
            rates.credited[year] = buffer_rate(
                buffer, liability, rates.guaranteed, config.participation, target
            )
            so_far = lives._replace(
                years_accounted=np.minimum(lives.years_accounted, (year + 1 - first).clip(0))
            )
            totals = dict(zip(TOTALS, self._allocate(rates, so_far)[1][year], strict=True))
            assets = (assets + totals["premiums"]) * (1 + np.nan_to_num(rates.actual[year])) - totals[
                "benefits"
            ]
            liability = totals["closing_liability"]

    def _allocate(self, rates: Rates, lives: Lifetimes) -> tuple[dict[str, Floats], Floats]:
        model, out = self.contracts.at_issue.model, np.zeros((len(RESULTS), len(self.state)))

        def work(start: int, stop: int) -> Floats:
            totals = np.zeros((len(rates.actual), len(TOTALS)))
            _kernel_surplus.allocate(model, start, stop, blank_columns(model), lives, rates, out, totals)
            return totals

        totals = np.sum(over_slices(work, len(self.state)), axis=0)
        return dict(zip(RESULTS, out, strict=True)), totals


def with_surplus_totals(sources: pd.DataFrame) -> pd.DataFrame:
    """A whole book's sources, in cents that add up."""
    parts = {
        name: to_cents(sources[name].to_numpy())
        for name in ("interest", "mortality", "surrender", "allotted")
    }
    surplus = parts["interest"] + parts["mortality"] + parts["surrender"]
    return sources.assign(**parts, surplus=surplus, retained=surplus - parts["allotted"])
