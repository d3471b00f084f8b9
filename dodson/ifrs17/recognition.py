"""New contracts: their fulfilment cash flows at recognition, and the groups that those put them in."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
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
from dodson.valuation.basis import Basis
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

    def recognise(self) -> None:
        """Give each new policy its group, and add its figures to the sums."""
        entered: set[Group] = set()
        for batch in self._batches():
            self._recognise(batch, entered)

    @property
    def is_whole_book(self) -> bool:
        """Whether every policy is recognised as it stands, so that its stresses are the closing ones too."""
        return bool(np.sum(self.grouping.new & self.grouping.starting) == len(self.closing.contracts.book))

    def _batches(self) -> Iterator[_Batch]:
        """A policy that starts after the period is recognised as it stands."""
        new, starting = self.grouping.new, self.grouping.starting
        if len(rows := np.flatnonzero(new & starting)):
            valuation = self.closing
            if not self.is_whole_book:
                valuation = Valuation(self.contracts.take(rows), valuation.basis, valuation.as_of)
            yield from (_Batch(rows[places], part, part, False) for places, part in valuation.parts)
        if len(rows := np.flatnonzero(new & ~starting)):
            issued = _as_issued(self.contracts.take(rows))
            known = np.zeros(len(rows), bool)
            if self.old:
                issued = with_cells_of(issued, self.old.contracts.book)
                known = self._known_at_opening(issued, self.old)
                yield from _at_issue(rows[known], issued.take(known), self.old.basis, self.old.as_of)
            yield from _at_issue(rows[~known], issued.take(~known), self.closing.basis, self.closing.as_of)

    def _known_at_opening(self, issued: Contracts, old: Valuation) -> Bools:
        """Those that the opening basis can value, and that no segment has since been made for."""
        known = np.isfinite(Valuation(replace(issued, strict=False), old.basis, old.as_of).unfloored)
        for key, where in self.closing.basis.segments.items():
            if where not in old.basis.segments.values():
                known &= ~issued.book.matches(key, where)
        return np.asarray(known)

    def _recognise(self, batch: _Batch, entered: set[Group]) -> None:
        part, book, grouping = batch.at_recognition, batch.before.contracts.book, self.grouping
        as_of, (cohorts, place) = self.closing.as_of, grouping.cohorts
        occurs, cohort = np.unique(place[batch.rows], return_inverse=True)
        market = DatedCurve.of(part.basis.interest, part.as_of)
        curves = [grouping.given.curve(cohorts[at]) or market for at in occurs]
        service = _service(batch.before, curves, cohort)
        wait = years_on = blank(len(book))
        if batch.is_in_period:
            by_months = part.basis.conventions.projection == "monthly"
            wait, years_on = (
                -batch.before.projection.model.position.duration,
                book.position(as_of, by_months).duration,
            )
        value = service.to_come()[0]
        recognised = _later(value, service.discount(wait))
        tested = self.risk.tested(
            part, recognised.net, grouping.stated[batch.rows], cohort, book.count, years_on
        )

        cells, cell = np.unique(len(PROFITABILITIES) * cohort + tested.profitability, return_inverse=True)
        numbers, locked = np.zeros(len(cells), int), []
        for at, (own, profitability) in enumerate(zip(*np.divmod(cells, len(PROFITABILITIES)), strict=True)):
            group = cohorts[occurs[own]].group(PROFITABILITIES[profitability])
            entered |= set() if group in grouping.register else {group}
            numbers[at] = grouping.register.enter(group, Terms(curves[own], group.cohort))
            locked.append(grouping.register.terms[group].curve)
            if group in entered and locked[-1] != curves[own]:
                raise several_curves(group)
        grouping.group[batch.rows] = group_of = numbers[cell]
        if locked != [curves[own] for own in cells // len(PROFITABILITIES)]:
            service = _service(batch.before, locked, cell)
            value = service.to_come()[0]

        margin, discount = np.abs(recognised.net + tested.risk_adjustment), service.discount(wait)
        self.sums.add(
            group_of,
            book.count,
            new_policies=np.ones(len(book)),
            new_pv=recognised.net,
            new_pv_outflows=recognised.outflows,
            new_margin=margin,
            new_margin_grown=margin * discount / service.discount(wait + years_on),
            new_own_risk=tested.risk_adjustment,
            new_own_risk_later=tested.later_risk_adjustment,
            **named("new", _later(value, discount)),
        )
        for prefix in ("new_", "") if self.is_whole_book and not batch.is_in_period else ("new_",):
            self.sums.add_stresses(
                prefix, numbers, tested.stresses[:, cells], sums_by(cell, book.count), part
            )
        if batch.is_in_period:
            outcome = outcome_of(book, batch.rows, grouping.standing)
            add_period(self.sums, service, group_of, value, outcome, as_of)
            weight = book.count * grouping.may_have_loss()[group_of]
            add_at_current_rates(self.sums, batch.before, group_of, weight, self.closing)
        else:
            expected = named("expected_closing", value) | named("current", recognised)
            self.sums.add(group_of, book.count, **expected)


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


def _at_issue(rows: Ints, contracts: Contracts, basis: Basis, set_on: date) -> Iterator[_Batch]:
    """On a basis as it was set at a date. For the capital, its curve starts afresh at each issue."""
    for places, part, (own,) in contracts.split(basis) if len(rows) else ():
        position = part.book.position(None)
        position = position._replace(now=np.full_like(position.now, calendar_time(end_of(set_on))))
        first_day = min(set_on, (part.book.issue.min() - ONE_DAY).item())
        before = Prospective(part, own.changed(interest=FlatRate(0.0), prices_set_on=set_on), first_day)
        yield _Batch(rows[places], Prospective(part, own, set_on, position), before, True)
