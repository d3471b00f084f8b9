"""A book's reserves on a basis, segment by segment, and the tables that they are reported in."""

from collections.abc import Callable
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats, coded, has_any, in_cents, is_blank, sums_by
from dodson.plans.policy_book import Book
from dodson.plans.terms import NEITHER_ALIVE
from dodson.valuation.basis import Basis
from dodson.valuation.engine._kernel_flows import FLOWS
from dodson.valuation.priced_book import Contracts
from dodson.valuation.prospective import Prospective
from dodson.valuation.segments import gathered
from dodson.vocabulary import PRODUCTS

_BENEFITS = ["death_benefits", "annuities", "maturities"]
_PERIOD = ["product", "period", "period_months"]
PLAN_KEYS = ["product", "plan", "currency"]


def policy_keys(book: Book) -> dict[str, Any]:
    """The columns that open a table with a row for each policy."""
    return {"policy_id": book.text("policy_id").array, "product": coded(book.terms.product, PRODUCTS)}


def by_product(book: Book, amounts: Floats) -> Floats:
    """Totals in the order of PRODUCTS."""
    return sums_by(book.terms.product, amounts, len(PRODUCTS))


def money_by_product(book: Book, amounts: Floats) -> Floats:
    """Of the rows as they are stored, in cents."""
    return np.zeros(len(PRODUCTS)) if is_blank(amounts) else by_product(book, in_cents(amounts)) / 100


class Valuation:
    """Policies valued at the end of `as_of`. Arrays are for one policy of each row, in its own currency.

    Tables are for whole rows, in the reporting currency.
    """

    def __init__(self, contracts: Contracts, basis: Basis, as_of: date) -> None:
        self.contracts, self.basis, self.as_of = contracts, basis, as_of
        self.parts = [
            (places, Prospective(part, own, as_of)) for places, part, (own,) in contracts.split(basis)
        ]

    def gathered(self, of: Callable[[Prospective], Any]) -> Any:
        return gathered(self.parts, of)

    @cached_property
    def premium(self) -> Floats:
        """The yearly premium that the reserve credits."""
        return gathered(self.parts, lambda part: part.premium)

    @property
    def rests_on_pricing(self) -> Bools:
        return np.asarray(self.gathered(lambda part: part.rests_on_pricing))

    @cached_property
    def unfloored(self) -> Floats:
        return gathered(self.parts, lambda part: part.unfloored)

    @cached_property
    def reserve(self) -> Floats:
        return gathered(self.parts, lambda part: part.reserve)

    def reserves(self) -> pd.DataFrame:
        """A row for each policy."""
        book = self.contracts.book
        figures: dict[str, Callable[[Prospective], Floats]] = {
            "net_premium": lambda part: part.contracts.net_premium,
            "gross_premium": lambda part: part.contracts.gross_premium,
            "valuation_premium": lambda part: part.premium,
            "pv_benefits": lambda part: (
                part.benefits(part.projection.values) + part.projection.values.surrenders + part.account
            ),
            "pv_expenses": lambda part: part.costs(part.projection.values),
            "pv_commission": lambda part: part.premium * part.projection.values.commission,
            "pv_premiums": lambda part: part.premium * part.projection.values.premiums,
            "floor_adjustment": lambda part: part.reserve - part.unfloored,
            "reserve": lambda part: part.reserve,
        }
        # Valuation's faults come before pricing's.
        _ = self.gathered(lambda part: part.projection.values.benefits)
        return pd.DataFrame(
            policy_keys(book)
            | {name: self.gathered(figure) * book.weight for name, figure in figures.items()}
            | {
                "reserve_ceded": self._ceded,
                "surrender_value": self.gathered(lambda part: part.surrender_value) * book.weight,
                "plan": book.text("plan").array,
                "currency": book.currency.array,
                "exchange_rate": book.converted(np.ones(len(book))),
            },
            copy=False,
        )

    def totals(self) -> pd.DataFrame:
        """A row for each product in the book, labelled by its code."""
        book = self.contracts.book
        amounts = {"reserve": self.reserve * book.weight, "reserve_ceded": self._ceded}
        sums = {"product": PRODUCTS, "policies": by_product(book, book.count)}
        sums |= {name: money_by_product(book, each) for name, each in amounts.items()}
        return pd.DataFrame(sums)[by_product(book, np.ones(len(book))) > 0]

    def plan_totals(self) -> pd.DataFrame:
        """A row for each plan and currency."""
        book = self.contracts.book
        group, keys = book.groups(*PLAN_KEYS[1:])

        def summed(amounts: Floats, weight: Floats | float) -> Floats:
            cents = (
                np.zeros(len(keys))
                if is_blank(amounts)
                else np.bincount(group, in_cents(amounts * weight), len(keys))
            )
            return cents / 100

        held = {"sum_assured": book.sum_assured, "annuity": book.terms.annuity, "bonus": book.terms.bonus}
        held |= {"loan": book.number("loan"), "reserve": self.reserve}
        held |= self._premiums_in_force()
        held["negative_reserve"] = np.minimum(self.reserve, 0.0)
        sums = {name: summed(each, book.weight) for name, each in held.items()}
        ceded = summed(self._ceded, 1.0)
        policies = np.bincount(group, book.count, len(keys))
        negative = np.flatnonzero(self.reserve < 0)
        negative = negative[in_cents(self.reserve[negative] * book.weight[negative]) < 0]
        sums["negative_policies"] = sums_by(group[negative], book.count[negative], len(keys))
        return keys.assign(
            policies=policies, **sums, reserve_ceded=ceded, reserve_net=sums["reserve"] - ceded
        )

    def _premiums_in_force(self) -> dict[str, Floats]:
        """A year's, of policies within their premium term. The pricing basis stands in for a blank."""
        contracts, book = self.contracts, self.contracts.current
        position, terms = book.position(self.as_of), book.terms
        months = np.maximum(position.months, 0)[position.entry]
        paying = (months < terms.premium_end) & (terms.premium_end > terms.premium_months)
        paying &= terms.alive != NEITHER_ALIVE
        share = paying * 1.0
        if has_any(terms.stepped):
            share *= book.catalogue.lists.premium_steps[terms.lists, months // 12]
        priced = np.isnan(book.office_premium)
        yearly = np.where(
            priced, self.gathered(lambda part: part.contracts.gross_premium), book.office_premium
        )
        premiums = contracts.after_cuts(yearly) * share
        return {"premiums": premiums, "premiums_from_pricing": premiums * priced}

    def variances(self) -> pd.DataFrame:
        """Of each row's present values, leaving expenses out. A row is `count` independent policies."""
        book = self.contracts.book
        _ = self.unfloored  # Refuses a policy that lacks a rate.
        scale = book.converted(book.weight)

        def variance(of_benefits: float, of_premiums: float) -> Floats:
            return gathered(
                self.parts, lambda part: part.projection.variance(of_benefits, of_premiums, part.premium)
            )

        weights = {
            "benefits_variance": (1.0, 0.0),
            "premiums_variance": (0.0, 1.0),
            "loss_variance": (1.0, 1.0),
        }
        return pd.DataFrame(
            policy_keys(book) | {name: variance(*each) * scale for name, each in weights.items()}
        )

    def cash_flows(self) -> pd.DataFrame:
        """Expected payments by product and period: years from the valuation date, or months."""
        tables = [_cash_flows(part) for _, part in self.parts]
        if len(tables) == 1:
            return tables[0]
        sums = pd.concat(tables).groupby(_PERIOD, as_index=False).sum()
        return sums.sort_values(
            "product", key=lambda names: names.map(PRODUCTS.index), kind="stable", ignore_index=True
        )

    @property
    def _ceded(self) -> Floats:
        share = self.contracts.book.number("reinsured")
        return share if is_blank(share) else self.reserve * self.contracts.book.weight * share


def _cash_flows(part: Prospective) -> pd.DataFrame:
    book = part.contracts.book
    _ = part.projection.values  # Refuses a policy that lacks a rate.
    totals = (
        part.projection.cash_flows(part.premium) if len(book) else np.zeros((len(PRODUCTS), 1, len(FLOWS), 2))
    )
    product, period = (grid.ravel() for grid in np.indices(totals.shape[:2]))
    accounts = by_product(book, part.account * book.weight)
    amount, value = (
        pd.DataFrame(totals[..., each].reshape(-1, len(FLOWS)), columns=FLOWS) for each in (0, 1)
    )
    for flows in (amount, value):
        flows["expenses"] = part.loaded(flows["expenses"], flows[_BENEFITS].sum(axis=1), flows["premiums"])
        flows["surplus_accounts"] = accounts[product] * (period == 0)
        flows["net_outgo"] = flows.drop(columns="premiums").sum(axis=1) - flows["premiums"]
    months = 1 if part.basis.conventions.projection == "monthly" else 12
    keys = pd.DataFrame(dict(zip(_PERIOD, (np.array(PRODUCTS)[product], period + 1, months), strict=True)))
    table = pd.concat([keys, amount, value.add_prefix("pv_")], axis=1)
    return table[(amount != 0).any(axis=1)].reset_index(drop=True)
