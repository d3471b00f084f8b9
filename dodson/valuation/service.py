"""A valuation's payments, split into premiums, insurance, deposits and costs, and valued on other curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats, Ints, unfilled
from dodson._threads import RunningSum
from dodson.plans.calendar import calendar_time, end_of
from dodson.valuation.dated_curve import DatedCurve
from dodson.valuation.engine import _kernel_service as kernel
from dodson.valuation.engine._kernel_future import Scratch
from dodson.valuation.engine._kernel_ledger import most_instants
from dodson.valuation.engine._kernel_service import Curves, Fates, Span, Totals
from dodson.valuation.projection import Projection, for_kernel
from dodson.valuation.prospective import Prospective

__all__ = ["Fates", "Flows", "Service"]

_NO_FATES = Fates(np.zeros(0, np.int64), np.zeros(0, bool), np.zeros(0), np.zeros(0, bool))


class Flows(NamedTuple):
    """Amounts, or their present values."""

    premiums: Floats
    claims: Floats
    """Without their investment components."""
    expenses: Floats
    acquisition: Floats
    investment: Floats
    """Surrenders, maturities, survival benefits, and the surrender value within each death claim."""

    @property
    def service(self) -> Floats:
        return self.claims + self.expenses

    @property
    def outflows(self) -> Floats:
        """Without the acquisition costs."""
        return self.service + self.investment

    @property
    def net(self) -> Floats:
        return self.outflows + self.acquisition - self.premiums


class Elapsed(NamedTuple):
    """A span that has passed."""

    expected: Flows
    value: Flows
    """Of what was expected, at the span's start."""
    discount: Floats
    """Over the span, on each policy's own clock."""
    actual: Flows
    """On the policies' own terms, for the lives that were really there."""
    surrenders: Floats
    """The part of the actual investment components that surrenders were paid."""
    cover: Floats


@dataclass(eq=False)
class Service:
    """Arrays are for one policy of each row, in its own currency. A row with no `weight` is passed over.

    Values are on each policy's own curve, `curves[chosen]`, and not on the basis's.
    """

    part: Prospective
    curves: Sequence[DatedCurve]
    chosen: Ints
    weight: Floats

    def to_come(self, group: Ints | None = None, groups: int = 1) -> tuple[Flows, Floats]:
        """Present values; and the expected cover, as amount × years, by group and year."""
        value, by_year = _room_for_flows(len(self.weight)), RunningSum()

        def keep(rows: slice, totals: Totals) -> None:
            value[:, rows] = self._flows(totals.sums[:, kernel.VALUE])
            by_year.add(rows.start, rows.stop, totals.cover_by_year)

        self._sum(Span(False, self.part.projection.model.position, _NO_FATES), keep, group, groups)
        return Flows(*value), by_year.total

    def until(self, day: date, fates: Fates = _NO_FATES) -> Elapsed:
        model, size = self.part.projection.model, len(self.weight)
        later = self.part.contracts.current.position(day, model.assumptions.monthly)
        years = later.duration - model.position.duration
        expected, value, actual = (_room_for_flows(size) for _ in range(3))
        discount, surrenders, cover = (unfilled(size) for _ in range(3))

        def keep(rows: slice, totals: Totals) -> None:
            expected[:, rows], value[:, rows], actual[:, rows] = map(self._flows, totals.sums.swapaxes(0, 1))
            surrenders[rows], cover[rows] = totals.sums[:, kernel.ACTUAL, kernel.SURRENDERS], totals.cover
            discount[rows] = self.discount(years[rows], rows)

        self._sum(Span(True, later, fates), keep)
        return Elapsed(Flows(*expected), Flows(*value), discount, Flows(*actual), surrenders, cover)

    def discount(self, years: Floats, rows: slice = slice(None)) -> Floats:
        """Each policy's own, from so many years on to now."""
        laid_out, chosen = self._laid_out, self.chosen[rows]
        node, rest = np.divmod(12 * years + laid_out.passed[chosen], 1)
        place = chosen, node.astype(int).clip(0, laid_out.factors.shape[1] - 1)
        return np.asarray(laid_out.factors[place] * np.exp(-laid_out.forces[place] * rest))

    def _flows(self, sums: Floats) -> Flows:
        premiums, benefits, repaid, surrenders, expenses, acquisition = sums.T
        loaded = self.part.loaded(expenses, benefits, premiums)
        return Flows(premiums, benefits - repaid, loaded, acquisition, repaid + surrenders)

    @cached_property
    def _laid_out(self) -> Curves:
        now = float(calendar_time(end_of(self.part.as_of)))
        months = np.arange(12 * most_instants(self.part.projection.model) + 3)
        passed = np.array([12 * (now - curve.origin) % 1 for curve in self.curves])
        logs = np.array(
            [
                np.log(curve.discount(now, (months - since) / 12))
                for curve, since in zip(self.curves, passed, strict=True)
            ]
        )
        return Curves(np.exp(logs[:, :-1]), -np.diff(logs), passed, self.chosen.astype(np.int64))

    def _projection(self) -> Projection:
        """With surrender values, even if the basis has no lapses: a death claim holds one too."""
        part, model = self.part, self.part.projection.model
        projection = Projection(part.projection.book, part.basis, part.as_of, cash_values=part.cash_values())
        vars(projection)["model"] = model._replace(assumptions=model.assumptions._replace(lapses=True))
        return projection

    def _sum(
        self, span: Span, keep: Callable[[slice, Totals], None], group: Ints | None = None, groups: int = 1
    ) -> None:
        """Each slice's totals are handed to `keep`, on the thread that found them."""
        projection, curves = self._projection(), self._laid_out
        model, years = projection.model, most_instants(projection.model)
        group = np.zeros(len(self.weight), np.int64) if group is None else group.astype(np.int64)
        known = for_kernel(self.part.premium), for_kernel(self.weight), group

        def work(start: int, stop: int, cash: Floats, scratch: Scratch) -> Ints:
            size, spare = stop - start, np.zeros(kernel.SUMS)
            out = Totals(np.zeros((size, 3, kernel.SUMS)), np.zeros(size), np.zeros((groups, years)))
            book = model, projection.book.policies, start
            kernel.sum_service(
                *book, cash, scratch, kernel.room_for(scratch), *known, curves, span, spare, out
            )
            keep(slice(start, stop), out)
            return start + np.flatnonzero(~np.isfinite(out.sums.reshape(size, -1).sum(axis=1)))

        failed = np.concatenate(projection.run_kernel(work))
        if len(failed):
            self._refuse(failed)

    def _refuse(self, rows: Ints) -> None:
        """For the rate that the basis lacks, or else the pricing basis."""
        _ = self.part.unfloored
        self.part.require_pricing_reserve(rows)
        reason = "has no surrender value in some later year", "Check that its pricing table reaches its end"
        raise self.part.contracts.book.refuse(rows, lambda _: reason)


def _room_for_flows(size: int) -> Floats:
    return unfilled(len(Flows._fields) * size).reshape(-1, size)
