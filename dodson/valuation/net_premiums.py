"""The net premium that a reserve credits, with Zillmer's allowance for the cost of acquiring the policy."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats
from dodson.plans.terms import FOR_LIFE
from dodson.valuation.basis import Basis
from dodson.valuation.interest import FlatRate
from dodson.valuation.priced_book import Contracts, kept_of
from dodson.valuation.projection import Projection


class NetPremium(NamedTuple):
    yearly: Floats
    first_year_cut: Floats | None = None
    """The share of it that is not credited in the first year."""


def credited_net_premium(contracts: Contracts, basis: Basis) -> NetPremium:
    conventions = basis.conventions
    if conventions.premiums == "net-revalued":
        contracts = replace(contracts, pricing=basis.net())
    if conventions.zillmer == "full-preliminary-term":
        return _full_preliminary_term(contracts)
    premium = contracts.net_premium
    if conventions.zillmer:
        by_premiums = conventions.zillmer_on == "premiums"
        base = premium * _premiums_payable(contracts, basis) if by_premiums else contracts.book.sum_assured
        kept = kept_of(contracts.at_issue.values)
        allowance = np.divide(conventions.zillmer * base, kept, out=np.zeros(len(kept)), where=kept > 0)
        return NetPremium(contracts.after_cuts(premium) + allowance)
    return NetPremium(contracts.after_cuts(premium))


def _premiums_payable(contracts: Contracts, basis: Basis) -> Floats:
    """How many yearly premiums fall due if no one dies, which is their value at no interest."""
    book, pricing = contracts.at_issue.book, contracts.pricing.net()
    lifelong = book.terms.premium_end == FOR_LIFE
    if contracts.strict and lifelong.any():
        reason = (
            f"pays premiums for life, so they have no sum for basis {basis.name!r} to take its zillmer on",
            'Give it a premium_term, or a segment with zillmer_on = "sum-assured"',
        )
        raise book.refuse(np.flatnonzero(lifelong), lambda _: reason)
    certain = pricing.changed(mortality=pricing.mortality.with_options(scale=0.0), interest=FlatRate(0.0))
    return np.where(lifelong, np.nan, Projection(book, certain, None, strict=False).values.premiums)


def _full_preliminary_term(contracts: Contracts) -> NetPremium:
    """Premiums of α in the first year and β after it, such that V(0) = V(1) = 0.

    A policy with no premium after its first year keeps its net premium.
    """
    level, book, basis = contracts.net_premium, contracts.at_issue.book, contracts.pricing.net()
    later = book.with_terms(first_year_cut=np.ones(len(book)))
    benefits, first, renewal = [], [], []
    for position in (book.position(None), book.position(None).a_year_on()):
        whole, rest = (Projection(each, basis, None, position, strict=False).values for each in (book, later))
        benefits.append(whole.benefits)
        first.append(kept_of(whole) - kept_of(rest))
        renewal.append(kept_of(rest))
    # At each of the two dates, α·first + β·renewal = benefits.
    with np.errstate(divide="ignore", invalid="ignore"):
        determinant = first[0] * renewal[1] - first[1] * renewal[0]
        alpha = (benefits[0] * renewal[1] - benefits[1] * renewal[0]) / determinant
        beta = (first[0] * benefits[1] - first[1] * benefits[0]) / determinant
        applies = (renewal[1] > 0) & (first[0] > 0) & (beta > 0)
        return NetPremium(
            contracts.after_cuts(np.where(applies, beta, level)), np.where(applies, 1 - alpha / beta, 0.0)
        )
