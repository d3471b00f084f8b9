"""The terms of a book's policies, as columns of one general contract."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dodson._arrays import Bools, Floats, Ints, blank, has_any, is_blank, unfilled
from dodson._threads import at_once, in_slices, over_slices
from dodson.vocabulary import ALIVE, COVERS

FOR_LIFE = 12 * 999
NEITHER_ALIVE = ALIVE.index("neither")
STRAIGHT_LINE, LOAN = COVERS.index("straight-line"), COVERS.index("loan")
BY_YEAR = len(COVERS)

Contract = Any
"""One policy's terms, under the same names, and whether it is `level`: a record of `records_of`."""


class Terms(NamedTuple):
    """Times are months from issue, and amounts are for one policy in its own currency.

    A term that no policy has is `blank`, and takes no memory.
    """

    product: Ints
    covers_death: Bools
    matures: Bools

    sex: Ints
    age: Ints
    extra_mortality: Floats
    second_sex: Ints
    second_age: Ints
    """−1 where there is no second life."""
    second_extra_mortality: Floats
    lives: Ints
    alive: Ints
    """A code of ALIVE. It is NEITHER_ALIVE only while certain payments follow a death."""

    start: Ints
    end: Ints
    in_payment_from: Ints
    """An annuity's start, or FOR_LIFE."""
    step: Ints
    """The most months in which nothing falls due and no cover changes."""

    premium_end: Ints
    premium_months: Ints
    """Months between premiums."""
    stepped: Bools
    """Whether its plan has `premium_steps`."""
    first_year_cut: Floats
    """The share of the first year's premiums that a basis does not credit."""

    sum_assured: Floats
    maturity_benefit: Floats
    """0 where it follows from the sum assured."""
    maturity_cut: Floats
    """1 − the share of the sum assured that is paid at maturity."""
    bonus: Floats
    increase: Floats
    escalation: Floats
    indexed: Bools
    cover: Ints
    loan_rate: Floats
    refund_premiums: Bools
    lists: Ints
    """Its plan's row of `PlanLists`."""

    annuity: Floats
    annuity_months: Ints
    arrears: Bools
    reversion: Floats

    guarantee: Ints
    certain_maturity: Bools
    income_on_death: Floats
    certain_from: Ints
    """A death from this month on leaves payments to be made."""
    certain_until: Ints
    """The month of the last of them, or 0."""

    has_riders: Bools

    def level(self) -> Bools:
        """Level, undeferred cover of one life, for whole years and with yearly premiums."""
        found: Bools = (self.step == 12) & (self.in_payment_from == FOR_LIFE) & (self.second_age < 0)
        for name, column in self._asdict().items():
            if name not in _OF_LEVEL_COVER and has_any(column):
                found &= column == 0
        return found

    def take(self, places: Ints) -> "Terms":
        def taken(column: NDArray[Any]) -> NDArray[Any]:
            return blank(len(places), column.dtype) if is_blank(column) else column.take(places)

        return Terms._make(at_once([partial(taken, column) for column in self], len(places)))


# Level cover may have these terms, and no other.
_OF_LEVEL_COVER = (
    *("product", "covers_death", "matures", "sex", "age", "end", "premium_end", "sum_assured"),
    *("maturity_benefit", "maturity_cut", "bonus", "second_sex", "second_age", "in_payment_from", "step"),
    *("premium_months", "annuity_months", "arrears"),
)
TYPES: dict[str, Any] = {
    **dict.fromkeys(Terms._fields, np.float64),
    **dict.fromkeys(("product", "sex", "second_sex", "lives", "alive", "cover"), np.int8),
    **dict.fromkeys(("step", "premium_months", "annuity_months"), np.int8),
    **dict.fromkeys(("age", "second_age", "start", "end", "in_payment_from", "premium_end"), np.int16),
    **dict.fromkeys(("lists", "guarantee", "certain_from", "certain_until"), np.int16),
    **{name: np.bool_ for name, kind in Terms.__annotations__.items() if kind is Bools},
}
_RECORD = np.dtype(
    sorted((TYPES | {"level": np.bool_}).items(), key=lambda field: -np.dtype(field[1]).itemsize), align=True
)
# A slice of records should stay in the processor's cache while each of its fields is written.
_RECORDS_AT_ONCE = 16_384


def records_of(terms: Terms, level: Bools) -> NDArray[Any]:
    """A `Contract` for each policy."""
    records = unfilled(len(terms.age), _RECORD)
    given = {name: column for name, column in terms._asdict().items() if not is_blank(column)}
    given["level"] = level

    def fill(start: int, stop: int) -> None:
        part = records[start:stop]
        part.view(np.uint8)[:] = 0
        for name, column in given.items():
            part[name] = column[start:stop]

    over_slices(fill, len(records), _RECORDS_AT_ONCE)
    return records.view(np.recarray)


def records_with(records: NDArray[Any], changes: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
    """A copy with some terms changed, which is quicker than making them all afresh."""
    changed = unfilled(len(records), _RECORD)

    def fill(part: slice) -> None:
        changed[part].view(np.uint8)[:] = np.asarray(records)[part].view(np.uint8)
        for name, column in changes.items():
            changed[name][part] = column[part]

    in_slices(fill, len(records))
    return changed.view(np.recarray)
