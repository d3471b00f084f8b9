"""A period's expected payments, and the deaths, surrenders and maturities that the extract shows."""

from datetime import date
from typing import NamedTuple

import numpy as np

from dodson._arrays import Bools, Floats, Ints
from dodson.analyses.movements import with_cells_of
from dodson.analyses.reconciliation import Standing
from dodson.ifrs17.actuals import COLUMNS
from dodson.ifrs17.sums import GroupSums, named
from dodson.plans.calendar import ONE_DAY, whole_months
from dodson.plans.policy_book import Book
from dodson.plans.terms import FOR_LIFE, NEITHER_ALIVE
from dodson.valuation.dated_curve import DatedCurve
from dodson.valuation.prospective import Prospective
from dodson.valuation.reserves import Valuation
from dodson.valuation.segments import split
from dodson.valuation.service import Fates, Flows, Service
from dodson.vocabulary import DIED, LAPSED, MATURED, SURRENDERED

# Counts that differ by less are the same.
_SAME = 1e-9


class Outcome(NamedTuple):
    """What a later extract says of some policies."""

    fates: Fates
    paid_on_surrender: Floats
    """Where its row states one, and else NaN."""
    unexplained: Bools
    """Those that have gone, wholly or in part, with no exit on record."""

    def at(self, places: Ints | slice) -> "Outcome":
        fates = Fates._make(each[places] for each in self.fates)
        return Outcome(fates, self.paid_on_surrender[places], self.unexplained[places])


def outcome_of(was: Book, places: Ints, later: Standing) -> Outcome:
    """`places` are those of the policies in the `later` extract, or −1.

    Whatever has gone without a recorded exit is taken to have been surrendered at the period's end.
    """
    now, present = later.book, places >= 0
    state = np.where(present, later.state[places], -1) if len(now) else np.full(len(was), -1)
    kept = np.append(now.count * later.valued, 0.0)[places] / was.count
    position = was.position(now.as_of)
    months = position.months[position.entry]
    has_ended = (months >= was.terms.end) & (kept == 0)
    has_ended |= (months >= was.terms.certain_until) & (was.terms.alive == NEITHER_ALIVE)
    died, gave_up = state == DIED, np.isin(state, (SURRENDERED, LAPSED))
    surrendered = np.where(died | (has_ended & ~gave_up) | (kept > 1 - _SAME), 0.0, 1 - kept)
    month, paid = np.full(len(was), FOR_LIFE, np.int64), np.full(len(was), np.nan)
    recorded = died | gave_up | (state == MATURED)
    left = np.flatnonzero(recorded)
    if len(left):
        rows = now.take(places[left])
        last_day = rows.last_instants(state[left], now.as_of) - ONE_DAY * ~died[left]
        month[left] = whole_months(was.issue[left], last_day)
        stated = rows.number("surrender_value", np.nan)
        # Many systems show a value of 0 once a surrender has been paid.
        is_stated = (state[left] == LAPSED) | ((state[left] == SURRENDERED) & (stated > 0))
        paid[left] = np.where(is_stated, stated, np.nan)
    fates = Fates(month, died, surrendered, has_ended & ~gave_up)
    return Outcome(fates, paid, (surrendered > 0) & ~recorded)


def add_period(
    sums: GroupSums, service: Service, group: Ints, value: Floats, outcome: Outcome, as_of: date
) -> None:
    """From the date of a `service`, when its policies had that `value` on their locked-in curves."""
    elapsed = service.until(as_of, outcome.fates)
    beyond_model = np.nan_to_num(outcome.paid_on_surrender - elapsed.surrenders)
    actual = elapsed.actual._replace(investment=elapsed.actual.investment + beyond_model)
    # Without the day on which a policy went, what fell due on it is best left as it was expected.
    actual = actual._replace(
        **{
            name: np.where(outcome.unexplained, getattr(elapsed.expected, name), getattr(actual, name))
            for name in COLUMNS
        }
    )
    left = (value - elapsed.value.net) / elapsed.discount
    amounts = named("expected", elapsed.expected) | named("actual", actual)
    sums.add(group, service.weight, cover=elapsed.cover, expected_locked_in=left, **amounts)


def add_at_current_rates(
    sums: GroupSums, part: Prospective, group: Ints, weight: Floats, closing: Valuation
) -> None:
    """What an earlier valuation expected to be left at the `closing` date, valued at that date's rates.

    Only a loss component needs it, so the other policies are given no `weight`.
    """
    chosen = weight != 0
    if not chosen.any():
        return
    if not chosen.all():
        part = Prospective(part.contracts.take(chosen), part.basis, part.as_of)
    book = with_cells_of(part.contracts, closing.contracts.book).book
    curves: list[DatedCurve] = []
    place = np.zeros(len(book), int)
    for places, (basis,) in split(book, closing.basis):
        place[places] = len(curves)
        curves.append(DatedCurve.of(basis.interest, closing.as_of))
    service = Service(part, curves, place, weight[chosen])
    elapsed = service.until(closing.as_of)
    left = Flows(*np.subtract(service.to_come()[0], elapsed.value) / elapsed.discount)
    sums.add(group[chosen], service.weight, **named("current", left))
