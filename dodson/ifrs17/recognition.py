"""New contracts: their fulfilment cash flows at recognition, and the groups that those put them in."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dodson._arrays import Bools, Floats, Ints, blank, sums_by
from dodson.analyses.movements import with_cells_of
from dodson.errors import DataError, Fault
from dodson.ifrs17.experience import add_at_current_rates, add_period, outcome_of
from dodson.ifrs17.grouping import Grouping
from dodson.ifrs17.groups import Group, Terms, distinct
from dodson.ifrs17.risk_adjustment import Risk
from dodson.ifrs17.sums import GroupSums, named
from dodson.plans.calendar import ONE_DAY, calendar_time, end_of
from dodson.plans.policy_book import Book
from dodson.valuation.basis import Basis, sets_interest
from dodson.valuation.dated_curve import DatedCurve
from dodson.valuation.interest import FlatRate
from dodson.valuation.priced_book import Contracts
from dodson.valuation.prospective import Prospective
from dodson.valuation.reserves import Valuation
from dodson.valuation.service import Flows, Service
from dodson.vocabulary import PROFITABILITIES


class _Batch(NamedTuple):
    """New policies on one set of assumptions."""

    rows: Ints
    """Their places in the extract."""
    at_recognition: Prospective
    before: Prospective
    """The same policies at one date, on or before their recognition, for their payments."""
    curve: DatedCurve
    is_in_period: bool


def several_curves(group: Group) -> DataError:
    problem = (
        f"The new policies of group {group} are discounted at different rates, and it can lock in only one"
    )
    fix = "Part them with ifrs17.portfolio, or give the cohort's curve in a source of kind ifrs17_locked_in"
    return DataError(Fault(problem, fix))


@dataclass(eq=False)
class Recognition:
    """`contracts` are all those of the extract. `old` is the opening run's valuation of the book, if any."""

    contracts: Contracts
    closing: Valuation
    old: Valuation | None
    grouping: Grouping
    risk: Risk
    sums: GroupSums
    off_the_opening: list[int] = field(default_factory=list)
    """The places of the period's new policies for which this run's basis stood in for the opening's."""
    _entered: set[Group] = field(default_factory=set)

    def recognise(self) -> None:
        """Give each new policy its group, and add its figures to the sums."""
        new, starting = self.grouping.new, self.grouping.starting
        for batch in (
            *self._starting(np.flatnonzero(new & starting)),
            *self._issued(np.flatnonzero(new & ~starting)),
        ):
            self._recognise(batch)

    @cached_property
    def is_whole_book(self) -> bool:
        """Whether every policy is recognised as it stands, so that its stresses are the closing ones too."""
        return bool(np.sum(self.grouping.new & self.grouping.starting) == len(self.closing.contracts.book))

    def _starting(self, rows: Ints) -> Iterator[_Batch]:
        """A policy that starts after the period is recognised as it stands."""
        if not len(rows):
            return
        valuation = self.closing
        if not self.is_whole_book:
            valuation = Valuation(self.contracts.take(rows), valuation.basis, valuation.as_of)
        for places, part in valuation.parts:
            yield _Batch(rows[places], part, part, DatedCurve.of(part.basis.interest, part.as_of), False)

    def _issued(self, rows: Ints) -> Iterator[_Batch]:
        """On the opening basis, but for policies that it knew nothing of. Those may keep its rates."""
        if not len(rows):
            return
        issued, old, closing = _as_issued(self.contracts.take(rows)), self.old, self.closing
        if old is None:
            yield from _at_issue(rows, issued, closing, closing)
            return
        issued = with_cells_of(issued, old.contracts.book)
        has_no_value = np.isnan(Valuation(replace(issued, strict=False), old.basis, old.as_of).unfloored)
        in_new_segment, with_own_rates = _in_new_segments(issued.book, old.basis, closing.basis)
        is_new, has_new_rates = has_no_value | in_new_segment, has_no_value | with_own_rates
        self.off_the_opening += rows[is_new].tolist()
        cases = (
            (~is_new, old, old),
            (is_new & ~has_new_rates, closing, old),
            (has_new_rates, closing, closing),
        )
        for chosen, assumptions, rates in cases:
            if chosen.any():
                yield from _at_issue(rows[chosen], issued.take(chosen), assumptions, rates)

    def _recognise(self, batch: _Batch) -> None:
        part, book, grouping = batch.at_recognition, batch.before.contracts.book, self.grouping
        every, place = grouping.cohorts
        occurs, cohort = np.unique(place[batch.rows], return_inverse=True)
        cohorts = [every[at] for at in occurs]
        curves = [grouping.given.curve(each) or batch.curve for each in cohorts]
        service = _service(batch.before, curves, cohort)
        wait, years_on = self._times(batch)
        value = service.to_come()[0]
        recognised = _later(value, service.discount(wait))
        tested = self.risk.tested(part, recognised.net, cohort, book.count, years_on)

        cells, cell = np.unique(len(PROFITABILITIES) * cohort + tested.profitability, return_inverse=True)
        kinds = [divmod(each, len(PROFITABILITIES)) for each in cells.tolist()]
        groups = {cohorts[own].group(PROFITABILITIES[kind]): curves[own] for own, kind in kinds}
        numbers = np.array([self._enter(*each) for each in groups.items()])
        grouping.group[batch.rows] = group = numbers[cell]
        # A group that began in an earlier period has locked in another curve.
        locked = [grouping.register.terms[each].curve for each in groups]
        if locked != list(groups.values()):
            service = _service(batch.before, locked, cell)
            value = service.to_come()[0]

        margin, discount = np.abs(recognised.net + tested.risk_adjustment), service.discount(wait)
        self.sums.add(
            group,
            book.count,
            new_policies=np.ones(len(book)),
            new_pv=recognised.net,
            new_pv_outflows=recognised.outflows,
            new_margin=margin,
            new_margin_grown=margin * discount / service.discount(wait + years_on),
            new_own_risk=tested.risk_adjustment,
            new_own_risk_later=tested.later_risk_adjustment,
            new_locked_in=value.net / discount,
        )
        for prefix in ("new_", "") if self.is_whole_book and not batch.is_in_period else ("new_",):
            self.sums.add_stresses(
                prefix, numbers, tested.stresses[:, cells], sums_by(cell, book.count), part
            )
        if batch.is_in_period:
            add_period(
                self.sums,
                service,
                group,
                value.net,
                outcome_of(book, batch.rows, grouping.standing),
                self.closing.as_of,
            )
            add_at_current_rates(
                self.sums, batch.before, group, book.count * grouping.may_have_loss()[group], self.closing
            )
        else:
            self.sums.add(group, book.count, expected_locked_in=value.net, **named("current", recognised))

    def _times(self, batch: _Batch) -> tuple[Floats, Floats]:
        """Years from the date of `before` to each policy's recognition, and from then to the closing date."""
        book, model = batch.before.contracts.book, batch.before.projection.model
        if not batch.is_in_period:
            return blank(len(book)), blank(len(book))
        return -model.position.duration, book.position(self.closing.as_of, model.assumptions.monthly).duration

    def _enter(self, group: Group, curve: DatedCurve) -> int:
        register = self.grouping.register
        if group not in register:
            self._entered.add(group)
        elif group in self._entered and register.terms[group].curve != curve:
            raise several_curves(group)
        return register.enter(group, Terms(curve, group.cohort))


def _in_new_segments(book: Book, old: Basis, now: Basis) -> tuple[Bools, Bools]:
    """The policies in a segment that the `old` basis lacked, and those of them whose rates it sets.

    A segment that takes a policy over from one that has gone is only reworded, so it is not new to it.
    """
    gained, gained_rates = np.zeros(len(book), int), np.zeros(len(book), int)
    for sign, basis, other in ((1, now, old), (-1, old, now)):
        for key, where in basis.segments.items():
            if where not in other.segments.values():
                change = sign * book.matches(key, where)
                gained += change
                if sets_interest(basis, key):
                    gained_rates += change
    return gained > 0, (gained > 0) & (gained_rates > 0)


def _service(part: Prospective, curves: list[DatedCurve], chosen: Ints) -> Service:
    different, place = distinct(curves)
    return Service(part, different, np.array(place)[chosen], part.contracts.book.count)


def _later(value: Flows, discount: Floats) -> Flows:
    return Flows._make(each / discount for each in value)


def _as_issued(contracts: Contracts) -> Contracts:
    """With every life alive, and without the surrender value that it has today."""
    book = contracts.book.with_terms(alive=blank(len(contracts.book), contracts.book.terms.alive.dtype))
    if "surrender_value" in book.names:
        book = book.with_columns(surrender_value=np.nan)
    return replace(contracts, book=book, allotted=None)


def _at_issue(rows: Ints, contracts: Contracts, assumptions: Valuation, rates: Valuation) -> Iterator[_Batch]:
    """On one valuation's basis and another's interest. For the capital, the curve starts at each issue."""
    set_on = assumptions.as_of
    for places, part, (own, discounting) in contracts.split(assumptions.basis, rates.basis):
        position = part.book.position(None)
        position = position._replace(now=np.full_like(position.now, calendar_time(end_of(rates.as_of))))
        at_issue = Prospective(part, own.changed(interest=discounting.interest), set_on, position)
        first_day = min(set_on, (part.book.issue.min() - ONE_DAY).item())
        before = Prospective(part, own.changed(interest=FlatRate(0.0), prices_set_on=set_on), first_day)
        yield _Batch(rows[places], at_issue, before, DatedCurve.of(discounting.interest, rates.as_of), True)
