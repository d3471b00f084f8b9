"""What is odd about a valuation, though it can be made."""

from dataclasses import replace
from datetime import date

import numpy as np

from dodson._arrays import Bools
from dodson.errors import DataError, Fault, doubt
from dodson.plans.terms import NEITHER_ALIVE
from dodson.readers.advice import one_of
from dodson.valuation.priced_book import Contracts
from dodson.valuation.prospective import Prospective
from dodson.valuation.reserves import Valuation

_LEAST_PREMIUM, _MOST_PREMIUM = 0.5, 3
# Shares of the net premium. A half-yearly instalment with its loadings is below the first.
_LARGEST_INSTALMENT, _LARGEST_MONTHLY = 0.75, 1 / 6
_LONGEST_PAYING = 30


def premium_findings(contracts: Contracts, as_of: date, is_credited: bool, has_unit: bool) -> list[Fault]:
    """For office premiums that are far from the net premium. A premium of 0 counts only while one is due.

    A likely slip of unit is a doubt, if a reserve `is_credited` with it and no hint gives its unit.
    """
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
    times = 12 // terms.premium_months
    is_instalment = (
        (stated < _LARGEST_INSTALMENT * net) & (stated * times >= _LEAST_PREMIUM * net) & (times > 1)
    )
    is_instalment |= (stated > 0) & (stated < _LARGEST_MONTHLY * net)
    is_single = too_high & (terms.premium_end > 12) & (book.sum_assured > 0)
    is_single &= (
        stated * np.minimum(terms.premium_end / 12, _LONGEST_PAYING) > _MOST_PREMIUM * book.sum_assured
    )
    matters = judged & (not has_unit) & (is_credited | terms.refund_premiums)
    units = one_of("column_units.premium", ["per-instalment", "monthly", "yearly"])
    slips = [
        (is_instalment, "an instalment, where the year's total is meant", f"On its source, set {units}"),
        (
            is_single,
            "a single premium, or one in another unit",
            (
                "Give a single one a premium_term of 0, and check the unit of the sums assured. "
                'If all is right, set column_units.premium = "yearly" on its source'
            ),
        ),
    ]
    found = [
        doubt(f"The premium looks like {what}: {book.named(odd & matters)}", fix)
        for odd, what, fix in slips
        if (odd & matters).any()
    ]
    return found or [
        Fault(f"The office premium is {what} the net premium: {book.named(odd & judged)}", "Check it")
        for what, odd in {"under half": too_low, "over three times": too_high}.items()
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
