"""The prospective reserve: PV benefits + PV expenses − PV premiums."""

from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats, coded, in_cents, unfilled
from dodson.config.bases import Expenses
from dodson.plans.calendar import Position
from dodson.plans.policy_book import Book
from dodson.valuation.basis import Basis
from dodson.valuation.engine._kernel_values import FLOWS, Sums
from dodson.valuation.priced_book import Contracts
from dodson.valuation.projection import CashValues, Projection
from dodson.vocabulary import PRODUCTS, TERM

_BENEFITS = ["death_benefits", "annuities", "maturities"]


def policy_keys(book: Book) -> dict[str, Any]:
    """The columns that open a table with a row for each policy."""
    return {"policy_id": book.rows["policy_id"].array, "product": coded(book.terms.product, PRODUCTS)}


def by_product(book: Book, amounts: Floats) -> Floats:
    """Totals in the order of PRODUCTS."""
    return np.bincount(book.terms.product, amounts, len(PRODUCTS)).astype(float)


class Valuation:
    """Policies in force, valued on a basis at the end of `as_of`. Arrays are for one policy of each row."""

    def __init__(
        self, contracts: Contracts, basis: Basis, as_of: date, position: Position | None = None
    ) -> None:
        self.contracts, self.basis, self.as_of = contracts, basis, as_of
        self._kind = basis.conventions.premiums or "net"
        self._expenses = Expenses() if self._kind == "net" else basis.conventions.expenses
        projected = basis.with_conventions(expenses=self._expenses)
        self.projection = Projection(
            contracts.current, projected, as_of, position, self._cash_values(), contracts.strict
        )

    @cached_property
    def premium(self) -> Floats:
        """The yearly premium that the reserve credits."""
        contracts, zillmer = self.contracts, self.basis.conventions.zillmer
        if self._kind == "office":
            return contracts.after_cuts(self._office_premium())
        if self._kind == "gross":
            return contracts.after_cuts(contracts.gross_premium)
        premium = contracts.after_cuts(contracts.net_premium)
        if zillmer:
            premium = premium + zillmer * contracts.book.sum_assured / contracts.at_issue.values.premiums
        return premium

    @property
    def rests_on_pricing(self) -> Bools:
        """Which policies have premiums or cash values to come that the pricing basis sets."""
        sums = self.projection.values
        return np.asarray(((sums.premiums > 0) & (self._kind != "office")) | (sums.surrenders > 0))

    def net_outgo(self, sums: Sums) -> Floats:
        """Benefits and expenses less premiums."""
        outgo: Floats = np.multiply(self.premium, sums.premiums, out=unfilled(len(sums.premiums)))
        np.subtract(sums.benefits, outgo, out=outgo)
        if len(outgo) and (not self.projection.model.assumptions.plain or self._expenses != Expenses()):
            outgo += sums.surrenders + self._costs(sums) + self.premium * sums.commission
        return outgo

    @cached_property
    def unfloored(self) -> Floats:
        value, allotted = self.net_outgo(self.projection.values), self.contracts.allotted
        return value if allotted is None else value + allotted.account

    @cached_property
    def reserve(self) -> Floats:
        floor = self.basis.conventions.floor
        return self.unfloored if floor is None else np.maximum(self.unfloored, floor)

    def reserves(self) -> pd.DataFrame:
        """A row for each policy, with amounts multiplied by its count."""
        contracts, values = self.contracts, self.projection.values
        account = contracts.allotted.account if contracts.allotted else np.zeros(len(contracts.book))
        amounts = {
            "net_premium": contracts.net_premium,
            "gross_premium": contracts.gross_premium,
            "valuation_premium": self.premium,
            "pv_benefits": values.benefits + values.surrenders + account,
            "pv_expenses": self._costs(values),
            "pv_commission": self.premium * values.commission,
            "pv_premiums": self.premium * values.premiums,
            "floor_adjustment": self.reserve - self.unfloored,
            "reserve": self.reserve,
        }
        count = contracts.book.count
        scaled = {name: amount * count for name, amount in amounts.items()}
        return pd.DataFrame(policy_keys(contracts.book) | scaled, copy=False)

    @cached_property
    def reserve_by_product(self) -> Floats:
        """The sums of the rows as they are stored: each rounded to the cent."""
        book = self.contracts.book
        return by_product(book, in_cents(self.reserve * book.count)) / 100

    def totals(self) -> pd.DataFrame:
        """A row for each product in the book."""
        book = self.contracts.book
        sums = {
            "product": PRODUCTS,
            "policies": by_product(book, book.count),
            "reserve": self.reserve_by_product,
        }
        return pd.DataFrame(sums)[by_product(book, np.ones(len(book))) > 0]

    def variances(self) -> pd.DataFrame:
        """Of each row's present values, leaving expenses out. A row is `count` independent policies."""
        book, variance = self.contracts.book, self.projection.variance
        _ = self.projection.values  # Refuses a policy that lacks a rate.
        return pd.DataFrame(
            policy_keys(book)
            | {
                "benefits_variance": variance(1.0, np.zeros(len(book))) * book.count,
                "premiums_variance": variance(0.0, self.premium) * book.count,
                "loss_variance": variance(1.0, self.premium) * book.count,
            }
        )

    def cash_flows(self) -> pd.DataFrame:
        """Expected payments by product and period: years from the valuation date, or months."""
        book, allotted = self.contracts.book, self.contracts.allotted
        _ = self.projection.values  # Refuses a policy that lacks a rate.
        totals = (
            self.projection.cash_flows(self.premium)
            if len(book)
            else np.zeros((len(PRODUCTS), 1, len(FLOWS), 2))
        )
        product, period = (grid.ravel() for grid in np.indices(totals.shape[:2]))
        accounts = by_product(book, allotted.account * book.count) if allotted else None
        amount, value = (
            pd.DataFrame(totals[..., part].reshape(-1, len(FLOWS)), columns=FLOWS) for part in (0, 1)
        )
        for flows in (amount, value):
            flows["expenses"] = self._loaded(
                flows["expenses"], flows[_BENEFITS].sum(axis=1), flows["premiums"]
            )
            flows["surplus_accounts"] = 0.0 if accounts is None else accounts[product] * (period == 0)
            flows["net_outgo"] = flows.drop(columns="premiums").sum(axis=1) - flows["premiums"]
        months = 1 if self.basis.conventions.projection == "monthly" else 12
        keys = pd.DataFrame(
            {"product": np.array(PRODUCTS)[product], "period": period + 1, "period_months": months}
        )
        table = pd.concat([keys, amount, value.add_prefix("pv_")], axis=1)
        return table[(amount != 0).any(axis=1)].reset_index(drop=True)

    def _costs(self, sums: Sums) -> Floats:
        costs: Floats = self._loaded(sums.expenses, sums.benefits, self.premium * sums.premiums)
        return costs

    def _loaded(self, fixed: Any, benefits: Any, premiums: Any) -> Any:
        return fixed + self._expenses.claim * benefits + self._expenses.premium * premiums

    def _office_premium(self) -> Floats:
        book = self.contracts.book
        premium = book.office_premium
        missing = np.isnan(premium) & (self.projection.values.premiums > 0)
        if self.contracts.strict and missing.any():
            reason = (
                f"has no premium, and basis {self.basis.name!r} values office premiums",
                'Fill in its premium, cover it in the book\'s premium_rates, or set premiums = "gross"',
            )
            raise book.refuse(np.flatnonzero(missing), lambda _: reason)
        return np.nan_to_num(premium)

    def _cash_values(self) -> CashValues | None:
        """Lapses are paid from the pricing reserve. Term cover pays nothing."""
        contracts = self.contracts
        saves = contracts.book.terms.product != TERM
        if not np.any(self.basis.conventions.lapse) or not saves.any():
            return None
        guaranteed = Projection(contracts.current, contracts.pricing.net(), None)
        premium = contracts.after_cuts(contracts.net_premium)
        return lambda start, stop: (
            contracts.cash_value(guaranteed.yearly_reserves(premium, start, stop)) * saves[start:stop, None]
        )
