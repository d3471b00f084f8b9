"""The value of each policy today, and of its survivors at each later year, with what stresses add to it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from dodson._arrays import Bools, Floats, Ints
from dodson.errors import REPORT_IT, DataError, Fault
from dodson.valuation.engine._kernel_future import Scratch, scratch_for
from dodson.valuation.engine._kernel_ledger import ledger_for, most_instants
from dodson.valuation.engine._kernel_survivors import (
    Cells,
    Scenarios,
    count_cells,
    room_for,
    value_survivors,
)
from dodson.valuation.projection import for_kernel
from dodson.valuation.prospective import Prospective
from dodson.valuation.stress import Scenario, Stress, effects, lay_out_scenarios, scenarios_of

Result = TypeVar("Result")

TO_THE_END = 10_000
# As a share of the amounts that net to a reserve.
_AGREEMENT = 1e-9


class Survivors(NamedTuple):
    """Policies, each in one state at one date. Amounts are for one policy in that state, at that date."""

    row: Ints
    year: Ints
    chance: Floats
    value: Floats
    """With no floor."""
    changes: Floats
    """`[stress, policy]`: what each adds to the value."""
    surrender_cost: Floats
    """What a surrender would add. It is 0 where there can be none."""


class _Worked(NamedTuple):
    today: Floats
    later: Floats
    on_death: Floats


@dataclass(eq=False)
class Future:
    """A valuation with no segments, under some stresses. Later values are on its forward rates."""

    part: Prospective
    stresses: Sequence[Stress] = ()

    def digested(
        self, digest: Callable[[Survivors, Floats, Survivors], Result], years: int = TO_THE_END
    ) -> list[Result]:
        """`digest(today, paid_on_death, later)` for each slice of the book. The `years` count today."""
        part = self.part
        if not len(part.contracts.book):
            return []
        part.require_pricing_reserve(np.flatnonzero(np.isnan(part.surrender_value)))
        self._prepare()
        if years > 1 and self._saves.any():
            self._on_pricing._prepare()

        def work(start: int, stop: int, cash: Floats, scratch: Scratch) -> Result:
            cells, row, year = self._cells(start, stop, years)
            worked = self._worked(start, np.ones(stop - start, bool), cash, scratch, cells)
            today = self._today(start, stop, worked.today)
            later = self._later(start, cells, row, year, worked)
            return digest(today, worked.on_death + self._account[start:stop], later)

        return part.projection.run_kernel(work, bulky=True)

    def paid_on_death(self) -> Floats:
        """If each policy's lives died today: the claim, and the value of all that would be paid later."""
        if not len(self.part.contracts.book):
            return np.zeros(0)
        self._prepare()

        def work(start: int, stop: int, cash: Floats, scratch: Scratch) -> Floats:
            wanted = np.ones(stop - start, bool)
            return self._worked(start, wanted, cash, scratch, self._cells(start, stop, 1)[0]).on_death

        return np.concatenate(self.part.projection.run_kernel(work)) + self._account

    def _prepare(self) -> None:
        """Work out once what the threads would each ask for."""
        _ = self._scale, self._scenarios, self._discounts, self._account, self.part.projection.book.policies

    @cached_property
    def _listed(self) -> list[Scenario]:
        return scenarios_of(self.part, self.stresses)

    @cached_property
    def _scenarios(self) -> Scenarios:
        return lay_out_scenarios(self._listed, self.part.projection.model.timeline)

    @cached_property
    def _discounts(self) -> Floats:
        """D(t) for each whole t."""
        model = self.part.projection.model
        years = np.arange(most_instants(model), dtype=float)
        return self.part.basis.interest.discount(model.position.now[:1], years)

    @cached_property
    def _scale(self) -> Floats:
        part = self.part
        premiums = part.premium * part.projection.values.premiums
        return np.asarray(1 + np.abs(part.unfloored) + premiums + part.contracts.book.terms.sum_assured)

    @cached_property
    def _account(self) -> Floats:
        return self.part.account

    @cached_property
    def _saves(self) -> Bools:
        book = self.part.contracts.current
        return np.asarray(book.has_cash_value & (book.terms.in_payment_from > 0))

    @cached_property
    def _on_pricing(self) -> "Future":
        return Future(self.part.on_pricing)

    def _cells(self, start: int, stop: int, most_years: int) -> tuple[Cells, Ints, Ints]:
        """With each cell's row and year."""
        projection = self.part.projection
        years, states = np.zeros((2, stop - start), np.int64)
        count_cells(projection.model, projection.book.policies, start, most_years, years, states)
        counts = (years - 1).clip(0) * states
        first, place = counts.cumsum() - counts, np.repeat(np.arange(stop - start), counts)
        year = np.arange(len(place)) - first[place]
        year = 1 + (year // states[place] if states.max() > 1 else year)
        return Cells(first, years, np.zeros(len(place)), np.ones(len(place), bool)), start + place, year

    def _worked(self, start: int, wanted: Bools, cash: Floats, scratch: Scratch, cells: Cells) -> _Worked:
        projection, scenarios = self.part.projection, self._scenarios
        count, ledger = len(scenarios.mortality), ledger_for(projection.model)
        out = _Worked(
            np.zeros((count, len(wanted))), np.zeros((count, len(cells.chance))), np.zeros(len(wanted))
        )
        premium, room = for_kernel(self.part.premium), room_for(ledger, scenarios)
        book = projection.model, projection.book.policies, start, wanted
        value_survivors(*book, cash, scratch, ledger, room, premium, scenarios, cells, *out)
        return out

    def _changes(self, values: Floats, year: Ints) -> Floats:
        return effects(self._listed, len(self.stresses), values, year)

    def _today(self, start: int, stop: int, values: Floats) -> Survivors:
        part, rows, now = self.part, np.arange(start, stop), np.zeros(stop - start, np.int64)
        value = part.unfloored[start:stop]
        gap = np.abs(values[0] + self._account[start:stop] - value)
        agree = gap <= _AGREEMENT * self._scale[start:stop]
        if not agree.all():
            policy = part.contracts.book.text("policy_id").iloc[start + int(agree.argmin())]
            raise DataError(
                Fault(f"Policy {policy!r} has another value when worked back from its end", REPORT_IT)
            )
        cost = (part.surrender_value[start:stop] - value) * part.may_lapse(rows, now)
        return Survivors(rows, now, np.ones(len(rows)), value, self._changes(values, now), cost)

    def _later(self, start: int, cells: Cells, row: Ints, year: Ints, worked: _Worked) -> Survivors:
        values, part = worked.later, self.part
        values /= self._discounts[year]
        reserve, saves = np.zeros(len(row)), self._saves[start : start + len(cells.years)]
        if len(row) and saves.any():
            pricing, blank = self._on_pricing, np.zeros((1, 0))
            spare = cells._replace(chance=np.zeros(len(row)), living=cells.living.copy())
            found = pricing._worked(
                start, saves, blank, scratch_for(pricing.part.projection.model), spare
            ).later[0]
            # Where the pricing table has ended there is no reserve, and its rates may have ended too.
            np.divide(found, pricing._discounts.take(year, mode="clip"), out=reserve, where=found != 0)
        paid = part.surrender_value_after(row, year, reserve)
        part.require_pricing_reserve(np.unique(row[np.isnan(paid)]))
        cost = (paid - values[0]) * (cells.living & part.may_lapse(row, year))
        return Survivors(row, year, cells.chance, values[0], self._changes(values, year), cost)
