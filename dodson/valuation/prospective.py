"""The prospective reserve on one set of assumptions: PV benefits + PV expenses − PV premiums."""

from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from dodson._arrays import Bools, Floats, Ints, has_any, is_blank, unfilled
from dodson._threads import in_slices
from dodson.config.bases import Expenses
from dodson.plans.calendar import Position
from dodson.plans.policy_book import Book
from dodson.plans.terms import NEITHER_ALIVE
from dodson.valuation.basis import Basis
from dodson.valuation.engine._kernel_values import Sums
from dodson.valuation.net_premiums import NetPremium, credited_net_premium
from dodson.valuation.priced_book import Contracts
from dodson.valuation.projection import CashValues, Projection


class Prospective:
    """Policies at the end of `as_of`, on bases with no segments.

    Arrays are for one policy of each row, in its own currency.
    """

    def __init__(
        self, contracts: Contracts, basis: Basis, as_of: date, position: Position | None = None
    ) -> None:
        self.contracts, self.basis, self.as_of, self._position = contracts, basis, as_of, position
        self._expenses = Expenses() if basis.conventions.credits_net else basis.conventions.expenses

    def on(self, basis: Basis) -> "Prospective":
        """The same policies on another basis."""
        return Prospective(self.contracts, basis, self.as_of, self._position)

    @cached_property
    def projection(self) -> Projection:
        book, basis = self.contracts.current, self.basis.with_conventions(expenses=self._expenses)
        if self.basis.conventions.zillmer == "full-preliminary-term":
            book = book.with_terms(first_year_cut=self._net.first_year_cut)
        cash_values = self.cash_values() if np.any(self.basis.conventions.lapse) else None
        return Projection(book, basis, self.as_of, self._position, cash_values, self.contracts.strict)

    @cached_property
    def premium(self) -> Floats:
        """The yearly premium that the reserve credits."""
        contracts, conventions = self.contracts, self.basis.conventions
        if conventions.credits_net:
            return self._net.yearly
        office = conventions.premiums == "office"
        return contracts.after_cuts(self._office_premium() if office else contracts.gross_premium)

    @property
    def rests_on_pricing(self) -> Bools:
        """Which policies have premiums or cash values to come that the pricing basis sets."""
        sums = self.projection.values
        priced = self.basis.conventions.premiums not in ("office", "net-revalued")
        return np.asarray(((sums.premiums + sums.refunds > 0) & priced) | (sums.surrenders > 0))

    @property
    def account(self) -> Floats:
        allotted = self.contracts.allotted
        return allotted.account if allotted else np.zeros(len(self.contracts.book))

    def benefits(self, sums: Sums) -> Floats:
        """With the refunds of premiums, but not what lapses are paid."""
        return sums.benefits if is_blank(sums.refunds) else sums.benefits + self.premium * sums.refunds

    def costs(self, sums: Sums) -> Floats:
        costs: Floats = self.loaded(sums.expenses, self.benefits(sums), self.premium * sums.premiums)
        return costs

    def loaded(self, fixed: Any, benefits: Any, premiums: Any) -> Any:
        """Expenses, with those that are shares of benefits and of premiums."""
        return fixed + self._expenses.claim * benefits + self._expenses.premium * premiums

    def net_outgo(self, sums: Sums) -> Floats:
        """Benefits and expenses less premiums."""
        outgo: Floats = unfilled(len(sums.premiums))
        benefits, premium = self.benefits(sums), self.premium

        def subtract(part: slice) -> None:
            credited = np.multiply(premium[part], sums.premiums[part], out=outgo[part])
            np.subtract(benefits[part], credited, out=credited)

        in_slices(subtract, len(outgo))
        if len(outgo) and (not self.projection.model.assumptions.plain or self._expenses != Expenses()):
            outgo += sums.surrenders + self.costs(sums) + self.premium * sums.commission
        return outgo

    @cached_property
    def unfloored(self) -> Floats:
        value = self.net_outgo(self.projection.values)
        return value if self.contracts.allotted is None else value + self.account

    @cached_property
    def reserve(self) -> Floats:
        floor = self.basis.conventions.floor
        if floor is None:
            return self.unfloored
        if floor != "surrender-value":
            return np.asarray(np.maximum(self.unfloored, floor))
        if self.contracts.strict:
            self.require_pricing_reserve(np.flatnonzero(np.isnan(self.surrender_value)))
        return np.maximum(self.unfloored, self.surrender_value)

    @cached_property
    def surrender_value(self) -> Floats:
        """Today's: as the row gives it, by the plan's scale, or from the pricing reserve, or else NaN."""
        book, value = self.contracts.current, self._modelled_surrender_value
        stated = book.number("surrender_value", np.nan)
        return np.where(np.isnan(stated) | (book.terms.alive == NEITHER_ALIVE), value, stated)

    def require_pricing_reserve(self, lacking: Ints) -> None:
        """Refuse, with the reason, some policies whose pricing reserve came out as NaN."""
        if len(lacking):
            contracts = self.contracts.take(lacking)
            _ = Prospective(contracts, contracts.pricing.net(), self.as_of).unfloored

    def may_lapse(self, rows: Ints | slice, years: Ints | int) -> Bools:
        """So many `years` from now. An annuity in payment cannot, nor a policy whose lives had died."""
        terms = self.contracts.current.terms
        in_payment = self._months[rows] + 12 * years >= terms.in_payment_from[rows]
        return np.asarray(~in_payment & (terms.alive[rows] != NEITHER_ALIVE))

    def surrender_value_after(self, rows: Ints, years: Ints | int, pricing_reserve: Floats) -> Floats:
        """So many `years` from now, when these are their pricing reserves: by those, or the plan's scale."""
        book, months = self.contracts.current, self._months[rows] + 12 * years
        open_to_it = (months >= 0) & self.may_lapse(rows, years)
        value = np.where(open_to_it & self._saves[rows], self.contracts.cash_value(pricing_reserve), 0.0)
        if not has_any(book.terms.lists):
            return value
        scaled = np.flatnonzero(open_to_it & self._has_scale[rows])
        if len(scaled):
            chosen, year = book.take(rows[scaled]), months[scaled] // 12
            amount = chosen.sum_in(year) * growth_after(chosen, self.basis, self.as_of, year)
            value[scaled] = book.catalogue.lists.surrender_values[chosen.terms.lists, year] * amount
        return value

    @cached_property
    def on_pricing(self) -> "Prospective":
        """The net premium reserve that surrenders are paid from. It is NaN where it lacks a rate."""
        contracts = self.contracts.with_surplus(self.contracts.allotted, strict=False)
        return Prospective(contracts, contracts.pricing.net(), self.as_of, self._position)

    @cached_property
    def _modelled_surrender_value(self) -> Floats:
        rows = np.arange(len(self.contracts.book))
        if not len(rows):
            return np.zeros(0)
        needed = (self._saves & (self._months >= 0) & self.may_lapse(slice(None), 0)).any()
        return self.surrender_value_after(
            rows, 0, self.on_pricing.unfloored if needed else np.zeros(len(rows))
        )

    @cached_property
    def _months(self) -> Ints:
        position = self.projection.model.position
        return position.months[position.entry]

    @cached_property
    def _saves(self) -> Bools:
        return self.contracts.current.has_cash_value

    @cached_property
    def _has_scale(self) -> Bools:
        return self.contracts.current.has_surrender_scale

    @cached_property
    def _net(self) -> NetPremium:
        return credited_net_premium(self.contracts, self.basis)

    def _office_premium(self) -> Floats:
        book = self.contracts.book
        premium = book.office_premium
        missing = np.isnan(premium) & (book.terms.premium_end > 0)
        if missing.any():
            missing &= self.projection.values.premiums + self.projection.values.refunds > 0
        if self.contracts.strict and missing.any():
            reason = (
                f"has no premium, and basis {self.basis.name!r} values office premiums",
                'Fill in its premium, cover it in the book\'s premium_rates, or set premiums = "gross"',
            )
            raise book.refuse(np.flatnonzero(missing), lambda _: reason)
        return np.nan_to_num(premium) * (book.terms.premium_end > 0)

    def cash_values(self) -> CashValues | None:
        """Lapses are paid from the pricing reserve, unless the plan has a scale or no cash value."""
        contracts = self.contracts
        saves = contracts.book.has_cash_value
        if not saves.any():
            return None
        premium = contracts.after_cuts(contracts.net_premium)
        return CashValues(contracts.guaranteed, premium, contracts.cash_value(saves * 1.0))


def growth_after(book: Book, basis: Basis, as_of: date, years: Ints) -> Floats:
    """What each policy's escalation, or its index, has made of 1 after so many whole years."""
    fixed = np.asarray((1 + book.terms.escalation) ** years)
    if not has_any(book.terms.indexed):
        return fixed
    issue_year = book.issue_year
    index = basis.price_index(np.arange(issue_year.min(), issue_year.max() + 1), int(years.max()) + 1, as_of)
    return np.where(book.terms.indexed, index[issue_year - issue_year.min(), years], fixed)
