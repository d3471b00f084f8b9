"""What is odd about a valuation, though it can be made."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from dodson._arrays import Bools
from dodson.errors import DataError
from dodson.plans.policy_book import Book
from dodson.plans.terms import NEITHER_ALIVE
from dodson.valuation.priced_book import Contracts
from dodson.valuation.prospective import Prospective
from dodson.valuation.reserves import Valuation

_LEAST_PREMIUM, _MOST_PREMIUM = 0.5, 3
_HIGH_RIDER_RATE = 0.1


def premium_cautions(contracts: Contracts, as_of: date) -> list[str]:
    """For office premiums that are far from the net premium. A premium of 0 counts only while one is due."""
    book = contracts.book
    stated, terms = book.office_premium, book.terms
    if np.isnan(stated).all():
        return []
    to_come = book.months_from_issue(as_of) + terms.premium_months < terms.premium_end
    judged = ((stated > 0) | to_come) & (terms.premium_end > 0) & (terms.alive != NEITHER_ALIVE)
    try:
        net = contracts.net_premium
    except DataError:  # A valuation names these, if it needs their premiums.
        net = replace(contracts, strict=False).net_premium
    too_low, too_high = stated < _LEAST_PREMIUM * net, stated > _MOST_PREMIUM * net
    cases = {
        "under half the net premium. Is it an instalment, where the year's total is meant": too_low,
        "over three times the net premium. Is it a single premium, or in another unit": too_high,
    }
    return [
        f"The office premium is {what}? {book.named(odd & judged)}"
        for what, odd in cases.items()
        if (odd & judged).any()
    ]


def zillmer_cautions(valuation: Valuation) -> list[str]:
    def is_idle(part: Prospective) -> Bools:
        book, conventions = part.contracts.book, part.basis.conventions
        has_rate = conventions.zillmer not in (0, "full-preliminary-term")
        by_sum = has_rate and conventions.zillmer_on == "sum-assured"
        return np.asarray(by_sum & (book.sum_assured == 0) & (part.projection.values.premiums > 0))

    idle = valuation.gathered(is_idle)
    if not idle.any():
        return []
    return [
        f"The zillmer of basis {valuation.basis.name!r} does nothing where there is no sum assured. "
        f'Set zillmer_on = "premiums" in a segment for them: {valuation.contracts.book.named(idle)}'
    ]


def reach_cautions(reach: pd.DataFrame) -> list[str]:
    """From a whole book's `reach`."""
    idle = reach.loc[reach["rows"] == 0, ["key", "expression"]].to_numpy()
    return [f"{key} matches no policy: {expression}" for key, expression in idle]


def rider_cautions(book: Book) -> list[str]:
    return [
        f"Rider {name!r} has a rate of {rider.rate:.0%} a year. For 0.5 per mille write 0.0005"
        for name, rider in book.catalogue.riders.items()
        if isinstance(rider.rate, float) and rider.rate > _HIGH_RIDER_RATE
    ]
