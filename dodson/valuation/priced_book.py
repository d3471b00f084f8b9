"""Policies with their premiums: what the insurer has promised, whatever basis it is then valued on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dodson._arrays import Bools, Floats, Ints, unfilled
from dodson.config.bases import Expenses
from dodson.plans.policy_book import Book
from dodson.valuation.basis import Basis
from dodson.valuation.projection import Projection


@dataclass(frozen=True, eq=False)
class Allotted:
    """What surplus has made of each policy."""

    book: Book
    """With its bonuses and shortened terms."""
    premium_cut: Floats
    account: Floats


@dataclass(frozen=True, eq=False)
class Contracts:
    """A `book` as it was issued, priced by equivalence on `pricing`. Premiums are yearly, for one policy."""

    book: Book
    pricing: Basis
    surrender_charge: float = 0.0
    allotted: Allotted | None = None
    strict: bool = True
    """Whether a policy that cannot be valued is an error, rather than NaN."""

    @property
    def current(self) -> Book:
        return self.allotted.book if self.allotted else self.book

    def take(self, chosen: Bools | Ints) -> "Contracts":
        book, was = self.book.take(chosen), self.allotted
        if book is self.book:
            return self
        allotted = was and Allotted(
            replace(book, terms=was.book.take(chosen).terms), was.premium_cut[chosen], was.account[chosen]
        )
        return replace(self, book=book, allotted=allotted)

    def with_surplus(self, allotted: Allotted, strict: bool = True) -> "Contracts":
        """Priced once, as surplus does not change the premiums at issue."""
        contracts = replace(self, allotted=allotted, strict=strict)
        vars(contracts).update(
            {key: vars(self)[key] for key in ("at_issue", "net_premium") if key in vars(self)}
        )
        return contracts

    @cached_property
    def at_issue(self) -> Projection:
        return Projection(self.book, self.pricing.with_conventions(lapse=0.0), None, strict=self.strict)

    @cached_property
    def net_premium(self) -> Floats:
        values = self.at_issue.values
        return np.asarray(np.divide(values.benefits, values.premiums, out=unfilled(len(self.book))))

    @cached_property
    def gross_premium(self) -> Floats:
        """G = ((1 + c)·PV benefits + PV fixed expenses) / ((1 − f)·ä − PV commission on 1)."""
        expenses = self.pricing.conventions.expenses
        if expenses == Expenses():
            return self.net_premium
        values = self.at_issue.values
        kept = (1 - expenses.premium) * values.premiums - values.commission
        if (kept <= 0).any():
            reason = (
                f"has no gross premium on basis {self.pricing.name!r}: expenses take all of it",
                "Lower the basis's premium expense or commission",
            )
            raise self.book.refuse(np.flatnonzero(kept <= 0), lambda _: reason)
        return np.asarray(((1 + expenses.claim) * values.benefits + values.expenses) / kept)

    def after_cuts(self, premium: Floats) -> Floats:
        return premium if self.allotted is None else np.maximum(premium - self.allotted.premium_cut, 0.0)

    def cash_value(self, reserve: Floats) -> Floats:
        """What a surrender is paid from a pricing reserve."""
        return np.maximum(reserve, 0.0) * (1 - self.surrender_charge)
