"""Policies with their premiums: what the insurer has promised, whatever basis it is then valued on."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from dodson._arrays import Bools, Floats, Ints, is_blank, unfilled
from dodson.config.bases import Expenses
from dodson.plans.policy_book import Book
from dodson.valuation.basis import Basis, basis_where
from dodson.valuation.engine._kernel_values import Sums
from dodson.valuation.projection import Projection
from dodson.valuation.segments import Places, gathered, groups

# Premiums that are worth less than this share of themselves, after refunds and expenses, buy nothing.
_LEAST_KEPT = 1e-9


@dataclass(frozen=True, eq=False)
class Allotted:
    """What surplus has made of each policy."""

    book: Book
    """With its bonuses and shortened terms."""
    premium_cut: Floats
    account: Floats


@dataclass(frozen=True, eq=False)
class Contracts:
    """A `book` as it was read, priced by equivalence on `pricing`. Premiums are yearly, for one policy."""

    book: Book
    pricing: Basis
    surrender_charge: float = 0.0
    allotted: Allotted | None = None
    strict: bool = True
    """Whether a policy that cannot be valued is an error, rather than NaN."""
    _parts: dict[frozenset[str], list[tuple[Places, "Contracts", dict[str, bool]]]] = field(
        default_factory=dict, init=False
    )

    @property
    def current(self) -> Book:
        return self.allotted.book if self.allotted else self.book

    def take(self, chosen: Bools | Ints) -> "Contracts":
        book, was = self.book.take(chosen), self.allotted
        if book is self.book:
            return self
        if was is None:
            return replace(self, book=book)
        bought = {
            name: column[chosen]
            for name, column in was.book.terms._asdict().items()
            if column is not getattr(self.book.terms, name)
        }
        allotted = Allotted(book.with_terms(**bought), was.premium_cut[chosen], was.account[chosen])
        return replace(self, book=book, allotted=allotted)

    def split(self, *bases: Basis) -> list[tuple[Places, "Contracts", list[Basis]]]:
        """Parts in which neither the pricing basis nor these have segments. Each part is priced only once."""
        key = frozenset(where for each in (self.pricing, *bases) for where in each.segments.values())
        if not key:
            return [(slice(None), self, list(bases))]
        if key not in self._parts:
            parts = []
            for places, met in groups(self.book, (self.pricing, *bases)):
                part = self if isinstance(places, slice) else self.take(places)
                parts.append((places, replace(part, pricing=basis_where(self.pricing, met)), met))
            self._parts[key] = parts
        return [
            (places, part, [basis_where(each, met) for each in bases])
            for places, part, met in self._parts[key]
        ]

    def with_surplus(self, allotted: Allotted | None, strict: bool = True) -> "Contracts":
        """Priced once, as surplus does not change the premiums at issue."""
        contracts = replace(self, allotted=allotted, strict=strict)
        vars(contracts).update(
            {key: vars(self)[key] for key in ("at_issue", "net_premium") if key in vars(self)}
        )
        return contracts

    def as_issued(self) -> "Contracts":
        """Without what has been allotted or declared since."""
        return replace(self, book=self.book.without_bonus(), allotted=None)

    @cached_property
    def at_issue(self) -> Projection:
        return Projection(
            self.book.without_bonus(), self.pricing.with_conventions(lapse=0.0), None, strict=self.strict
        )

    @cached_property
    def guaranteed(self) -> Projection:
        """The policies as they are now, from issue, on the pricing basis's mortality and interest alone."""
        return Projection(self.current, self.pricing.net(), None)

    @cached_property
    def net_premium(self) -> Floats:
        """P = PV benefits / (ä − PV refunds of 1 a year). A paid-up policy has none."""
        if self.pricing.segments:
            return gathered([each[:2] for each in self.split()], lambda part: part.net_premium)
        values = self.at_issue.values
        return self.spread(values.benefits, kept_of(values), "net premium", _REFUNDED)

    @cached_property
    def gross_premium(self) -> Floats:
        """G = ((1 + c)·benefits + fixed expenses) / ((1 − f)·ä − commission − (1 + c)·refunds), as PVs."""
        expenses = self.pricing.conventions.expenses
        if expenses == Expenses():
            return self.net_premium
        values, loaded = self.at_issue.values, 1 + expenses.claim
        kept = (1 - expenses.premium) * values.premiums - values.commission - loaded * values.refunds
        return self.spread(loaded * values.benefits + values.expenses, kept, "gross premium", _SPENT)

    def spread(self, cost: Floats, kept: Floats, name: str, reason: tuple[str, str]) -> Floats:
        """The yearly premium that pays for `cost`, where one of 1 leaves a value of `kept`."""
        if kept.min(initial=1.0) > _LEAST_KEPT:
            return np.asarray(np.divide(cost, kept, out=unfilled(len(kept))))
        paying = self.book.terms.premium_end > 0
        failed = np.flatnonzero(paying & (kept <= _LEAST_KEPT) & ~np.isnan(cost))
        if len(failed):
            problem = f"has no {name} on basis {self.pricing.name!r}: {reason[0]}"
            raise self.book.refuse(failed, lambda _: (problem, reason[1]))
        return np.where(paying, cost / np.where(kept > _LEAST_KEPT, kept, np.nan), 0.0)

    def after_cuts(self, premium: Floats) -> Floats:
        return premium if self.allotted is None else np.maximum(premium - self.allotted.premium_cut, 0.0)

    def cash_value(self, reserve: Floats) -> Floats:
        """What a surrender is paid from a pricing reserve."""
        return np.maximum(reserve, 0.0) * (1 - self.surrender_charge)


_REFUNDED = (
    "none is left once refunds are paid, or none falls due",
    "Check its refund_premiums and premium_steps",
)
_SPENT = "expenses take all of it", "Lower the basis's premium expense or commission"


def kept_of(values: Sums) -> Floats:
    """The value of a yearly premium of 1, less its refunds."""
    return values.premiums if is_blank(values.refunds) else values.premiums - values.refunds
