"""Surplus allocation on a real book, worked out afresh from each policy's issue."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints, coded, to_cents
from dodson.config.books import SurplusConfig
from dodson.participation._kernel_schemes import SHORTENING
from dodson.participation._kernel_surplus import RESULTS, TOTALS, Lifetimes, Rates
from dodson.participation.buffer import Members, buffer_rates
from dodson.participation.years import calendar_years, published_years
from dodson.plans.calendar import add_months
from dodson.valuation.interest import YearlyRates
from dodson.valuation.priced_book import Allotted, Contracts
from dodson.valuation.reserves import Valuation
from dodson.valuation.segments import Places, gathered
from dodson.vocabulary import (
    ACTIVE,
    DIED,
    FIRST_SCHEME,
    LAPSED,
    STATES,
    SURPLUS_SCHEMES,
    SURRENDERED,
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
        book, results = self.contracts.book, self._results
        end = np.where(self._scheme == SHORTENING, 12 * results["end"].astype(np.int16), book.terms.end)
        book = book.with_terms(bonus=results["bonus"], end=end)
        return Allotted(book, results["premium_cut"], results["account"])

    def policies(self) -> pd.DataFrame:
        """A row for each policy, with amounts for its whole row in the reporting currency."""
        contracts, results = self.contracts.with_surplus(self.allotted, strict=False), self._results
        book, state = contracts.current, contracts.current.states(self.as_of)
        # Valuing those that have ended too, and dropping their figures, is quicker than picking them out.
        net = contracts.pricing.net()
        liability = np.where(state == ACTIVE, Valuation(contracts, net, self.as_of).reserve, 0.0)
        failed = np.isnan(liability)
        if failed.any():
            strictly = replace(contracts, strict=True).take(failed)
            liability[failed] = Valuation(strictly, net, self.as_of).reserve
        amounts = {
            "surplus_to_date": results["surplus_to_date"],
            "sum_assured": book.sum_assured + results["bonus"],
            "bonus": results["bonus"],
            "account": results["account"],
            "premium": contracts.after_cuts(self.contracts.net_premium),
            "cash_paid": results["cash_paid"],
            "liability": liability,
        }
        return pd.DataFrame(
            {
                "policy_id": book.text("policy_id").array,
                "scheme": coded(self._scheme, SURPLUS_SCHEMES),
                "status": coded(state, STATES),
                "years": results["years"],
                "provisional": results["years"] < np.minimum(self._completed, results["end"]),
                "term": book.term,
            }
            | {name: amount * book.weight for name, amount in amounts.items()},
            copy=False,
        )

    def sources(self) -> pd.DataFrame:
        """The surplus of the policy years that started in each calendar year and are complete."""
        return pd.concat([part._sources() for _, part in self.parts], ignore_index=True)

    def credited_rates(self) -> dict[int, float]:
        """The buffer rule's, by calendar year, if these policies are the whole book."""
        return buffer_rates(self.members(), self.config)

    def members(self) -> Iterator[tuple[Members, Rates]]:
        """Segment by segment, before the buffer rule has set any rate."""
        years = calendar_years(self.contracts.book, self.as_of)
        return ((part._members, part._rates(years)) for _, part in self._split(None))

    @cached_property
    def parts(self) -> list[tuple[Places, "Surplus"]]:
        """One for each segment of the pricing basis."""
        buffered = self.config.buffer_target is not None and self.declared is None
        return self._split(YearlyRates(self.credited_rates()) if buffered else self.declared)

    def _split(self, declared: YearlyRates | None) -> list[tuple[Places, "Surplus"]]:
        return [
            (places, replace(self, contracts=part, state=self.state[places], declared=declared))
            for places, part, _ in self.contracts.split()
        ]

    def _sources(self) -> pd.DataFrame:
        _, totals, rates = self._allocation
        table = pd.DataFrame(totals, columns=TOTALS).assign(
            year=rates.first_year + np.arange(len(totals)),
            actual_return=rates.actual,
            credited_rate=rates.credited,
        )
        return table[table["policy_years"] > 0]

    def history(self) -> pd.DataFrame:
        """For a book of one policy: a row for each year allotted, with what its row then held."""
        ((_, own),) = self.parts
        _, totals, rates = own._allocation
        book, years = self.contracts.book, np.arange(1, int(self._results["years"][0]) + 1)
        so_far = [own._members.allocate(rates, t)[0] for t in years[:, None]]
        held = pd.DataFrame(np.reshape(so_far, (-1, len(RESULTS))), columns=RESULTS)
        calendar = int(book.position(None).issue_year[0]) + years - 1
        place, amounts = calendar - rates.first_year, ["bonus", "account", "premium_cut", "cash_paid"]
        return pd.DataFrame(totals[place], columns=TOTALS).assign(
            **{name: held[name] * book.weight[0] for name in amounts},
            policy_year=years,
            year=calendar,
            credited_rate=rates.credited[place],
            end=held["end"].astype(int),
        )

    @cached_property
    def _completed(self) -> Ints:
        return self.contracts.book.completed_years(self.state, self.as_of)

    @cached_property
    def _members(self) -> Members:
        return Members(self.contracts.guaranteed.model, self.contracts.book.policies, self._lifetimes())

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
        return Lifetimes(
            self._scheme,
            self.contracts.net_premium,
            book.count,
            book.weight,
            state,
            completed,
            exit_year,
            accounted,
        )

    @cached_property
    def _scheme(self) -> Ints:
        return self.contracts.book.participation - FIRST_SCHEME

    @cached_property
    def _results(self) -> dict[str, Floats]:
        return dict(zip(RESULTS, gathered(self.parts, lambda part: part._allocation[0]), strict=True))

    @cached_property
    def _allocation(self) -> tuple[Floats, Floats, Rates]:
        rates = self._rates(calendar_years(self.contracts.book, self.as_of))
        return *self._members.allocate(rates), rates

    def _rates(self, years: Ints) -> Rates:
        config, guaranteed = self.config, self.contracts.pricing.guaranteed_rate
        actual = self.returns.of(years)
        credited = np.maximum(
            guaranteed, self.declared.of(years) if self.declared else config.participation * actual
        )
        account = credited if config.account_rate is None else np.full(len(years), config.account_rate)
        charge = float(self.contracts.surrender_charge)
        return Rates(int(years[0]), actual, credited, account, guaranteed, config.compound, charge)


def with_surplus_totals(sources: pd.DataFrame) -> pd.DataFrame:
    """A whole book's sources, in cents that add up."""
    parts = {
        name: to_cents(sources[name].to_numpy())
        for name in ("interest", "mortality", "surrender", "allotted")
    }
    surplus = parts["interest"] + parts["mortality"] + parts["surrender"]
    return sources.assign(**parts, surplus=surplus, retained=surplus - parts["allotted"])
