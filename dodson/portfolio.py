"""One book of the config at the valuation date: its policies' states, their surplus, and its valuations."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats, Ints, coded, in_cents
from dodson.analyses.reconciliation import Standing
from dodson.config.books import BookConfig
from dodson.errors import ConfigError, Fault, note
from dodson.inputs import Inputs
from dodson.mortality.table import select_period
from dodson.participation.settlement import Settlement, years_to_settle
from dodson.participation.surplus import Surplus
from dodson.plans.calendar import whole_months
from dodson.plans.opening import open_book
from dodson.plans.tariff import with_tariff
from dodson.valuation.basis import Basis
from dodson.valuation.cautions import premium_findings
from dodson.valuation.interest import YearlyRates
from dodson.valuation.priced_book import Allotted, Contracts
from dodson.valuation.reserves import Valuation, policy_keys
from dodson.valuation.select_gaps import SelectGap, gap_warnings, past_gaps, priced_gaps, valued_gaps
from dodson.vocabulary import (
    FIRST_SCHEME,
    FUTURE,
    MATURED,
    PARTICIPATIONS,
    SEXES,
    STATES,
)

_SETTLEMENT, _SHORTENING = PARTICIPATIONS.index("settlement"), PARTICIPATIONS.index("shortening")


@dataclass(eq=False)
class Portfolio:
    name: str
    inputs: Inputs
    credited: YearlyRates | None = None
    """The buffer rule's rates, where they have been worked out already."""
    _valuations: dict[str, Valuation] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.config: BookConfig = self.inputs.config.books[self.name]
        self.as_of = self.inputs.config.as_of

    @cached_property
    def issued(self) -> Contracts:
        """Every policy of the source, on its terms at issue."""
        config, sources = self.config, self.inputs.sources
        book = open_book(
            sources[config.source],
            self.as_of,
            self.inputs.age_basis(self.name),
            self.inputs.catalogue(self.name),
        )
        if config.premium_rates:
            book = with_tariff(book, sources[config.premium_rates], config.premium_decimals)
        return Contracts(book, self.inputs.basis(config.pricing), config.surrender_charge)

    @cached_property
    def contracts(self) -> Contracts:
        """Every policy, with what surplus has bought."""
        issued, chosen = self.issued, self._shares_surplus
        if self.surplus is None:
            return issued
        part, terms = self.surplus.allotted, issued.book.terms
        changed = {name: getattr(terms, name).copy() for name in ("bonus", "end")}
        for name, column in changed.items():
            column[chosen] = getattr(part.book.terms, name)
        cut, account = np.zeros((2, len(chosen)))
        cut[chosen], account[chosen] = part.premium_cut, part.account
        allotted = Allotted(issued.book.with_terms(**changed), cut, account)
        return issued.with_surplus(allotted)

    @cached_property
    def state(self) -> Ints:
        """Codes of STATES. A shortened policy may have matured before its term."""
        return self.contracts.current.states(self.as_of) if self.surplus else self._state_as_issued

    @cached_property
    def valued(self) -> Bools:
        return self.issued.book.to_be_valued(self.state, self.as_of, self.config.new_business)

    @property
    def standing(self) -> Standing:
        return Standing(self.issued.book, self.state, self.valued)

    @cached_property
    def in_force(self) -> Contracts:
        return self.contracts.take(self.valued)

    def valuation(self, basis: str) -> Valuation:
        if basis not in self._valuations:
            published = self.inputs.config.published_inflation(self.name, basis)
            if len(published) > 1 and self.in_force.book.terms.indexed.any():
                raise ConfigError(
                    f"books.{self.name}.inflation: name the source of past inflation, "
                    f"one of: {', '.join(published)}."
                )
            past = published[0] if len(published) == 1 else self.config.inflation
            assumed = self.inputs.basis(basis, past, self.config.inflation is not None)
            self._valuations[basis] = Valuation(self.in_force, assumed, self.as_of)
        return self._valuations[basis]

    @cached_property
    def surplus(self) -> Surplus | None:
        config, chosen = self.config.surplus, self._shares_surplus
        if config is None or not chosen.any():
            return None
        returns = self.inputs.series(config.returns, extended=False)
        declared = self.inputs.series(config.declared, extended=False) if config.declared else self.credited
        return Surplus(
            self.issued.take(chosen), self._state_as_issued[chosen], self.as_of, config, returns, declared
        )

    def settlement(self) -> Settlement | None:
        config, chosen, state = self.config.settlement, self._settles, self._state_as_issued
        if config is None or not chosen.any():
            return None
        returns, table = self.inputs.series(config.returns, extended=False), self.inputs.tables[config.table]
        return Settlement(self.issued.take(chosen), state[chosen], self.as_of, config, returns, table)

    def policies(self) -> pd.DataFrame:
        """Every policy as it was read, with its state."""
        book = self.issued.book
        given = {
            name: book.rows[name].array
            for name in ("line", "plan", "source_file", "source_line")
            if name in book.rows
        }
        return pd.DataFrame(
            policy_keys(book)
            | given
            | {
                "sex": coded(book.terms.sex, SEXES),
                "issue_date": book.issue.astype("M8[s]"),
                "issue_age": book.terms.age,
                "term": book.term,
                "sum_assured": book.sum_assured * book.weight,
                "annuity": book.terms.annuity * book.weight,
                "count": book.count,
                "participation": coded(book.participation, PARTICIPATIONS),
                "status": coded(book.shown(self.state), STATES),
                "exit_date": book.exit.astype("M8[s]"),
                "valued": self.valued,
                "term_months": book.term_months,
                "bonus": book.terms.bonus * book.weight,
                "loan": book.number("loan") * book.weight,
                "reinsured": book.number("reinsured"),
                "extra_mortality": book.terms.extra_mortality,
                "currency": book.currency.array,
            }
            | {name: book.rows[name].array for name in book.rows if str(name).startswith("extra.")},
            copy=False,
        )

    def totals(self) -> pd.DataFrame:
        """A row for each state that occurs, with those that are valued apart."""
        book = self.issued.book
        cell = 2 * book.shown(self.state) + self.valued

        def summed(amounts: Floats | None) -> Floats:
            return np.bincount(cell, amounts, 2 * len(STATES)).astype(float)

        amounts = {"sum_assured": book.sum_assured, "annuity": book.terms.annuity}
        amounts |= {"bonus": book.terms.bonus, "loan": book.number("loan")}
        totals = pd.DataFrame(
            {"status": np.repeat(STATES, 2), "valued": np.tile([False, True], len(STATES))}
            | {"rows": summed(None), "policies": summed(book.count)}
            | {name: summed(in_cents(amount * book.weight)) / 100 for name, amount in amounts.items()}
        )
        return totals[totals["rows"] > 0]

    def findings(self) -> list[Fault]:
        """Those that need the book's tables. `Screen` has the others."""
        book, config = self.issued.book, self.inputs.config
        is_credited = config.credits_office(self.name) or self.config.settlement is not None
        # A premium from a tariff is in no column, so no hint could vouch for it.
        has_unit = (
            "premium" in (config.sources[self.config.source].column_units or {}) or self.config.premium_rates
        )
        found = premium_findings(self.in_force, self.as_of, is_credited, bool(has_unit))
        if (early := self._matured_early).any():
            problem = f"Taken as matured, though the exit is before the end of the term: {book.named(early)}"
            found.append(Fault(problem, "Check the term, and whether these were surrendered"))
        return found + [note(each) for each in gap_warnings(book, self._select_gaps())]

    def _select_gaps(self) -> Iterator[SelectGap]:
        book, config = self.issued.book, self.config
        # Surplus and settlements are worked out for policies that have left, too.
        settled = self._settles & (config.settlement is not None)
        priced = self.valued | settled | (self._shares_surplus & (config.surplus is not None))
        yield from priced_gaps(book, self.issued.pricing, priced)
        for name in config.bases_with_ruin:
            yield from valued_gaps(self.contracts.current, self.inputs.basis(name), self.as_of, self.valued)
        if config.settlement:
            actual, state = self.inputs.tables[config.settlement.table], self._state_as_issued
            if select_period(actual):
                years = years_to_settle(book.completed_years(state, self.as_of), state)
                yield from past_gaps(book, Basis(actual, 0.0), years, settled)

    @property
    def _matured_early(self) -> Bools:
        book, early = self.issued.book, np.zeros(len(self.state), bool)
        marked = np.flatnonzero((self.state == MATURED) & (book.participation != _SHORTENING))
        last = book.take(marked).last_instants(self.state[marked], self.as_of)
        early[marked] = whole_months(book.issue[marked], last) < book.terms.end[marked]
        return early

    @cached_property
    def _state_as_issued(self) -> Ints:
        return self.issued.book.states(self.as_of)

    @property
    def _shares_surplus(self) -> Bools:
        return np.asarray(
            (self.issued.book.participation >= FIRST_SCHEME) & (self._state_as_issued != FUTURE)
        )

    @property
    def _settles(self) -> Bools:
        return np.asarray((self.issued.book.participation == _SETTLEMENT) & (self._state_as_issued != FUTURE))
