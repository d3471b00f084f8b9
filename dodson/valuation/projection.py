"""Run the kernels over a book."""

from collections.abc import Callable
from datetime import date
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from dodson._arrays import Bools, Floats, Ints, blank, is_blank, unfilled
from dodson._threads import over_slices
from dodson.plans._kernel_benefits import KINDS
from dodson.plans.calendar import Position
from dodson.plans.policy_book import Book
from dodson.valuation.alike import differing
from dodson.valuation.basis import Basis
from dodson.valuation.engine import (
    _kernel_columns,
    _kernel_flows,
    _kernel_level,
    _kernel_values,
    _kernel_variance,
)
from dodson.valuation.engine._kernel_flows import FLOWS
from dodson.valuation.engine._kernel_future import Scratch, scratch_for
from dodson.valuation.engine._kernel_steps import STEP, list_steps
from dodson.valuation.engine._kernel_values import Outlook, Sums
from dodson.valuation.engine.model import Model, build_model
from dodson.valuation.gaps import explain_gap
from dodson.valuation.interest import FlatRate
from dodson.vocabulary import PRODUCTS

Result = TypeVar("Result")

# Each slice costs a turn at the interpreter's lock, but every core should have several. Cash values are a
# policies × years array, so they come in the smallest.
_SLICE, _GENERAL_SLICE, _SMALLEST_SLICE, _FEWEST_SLICES = 65_536, 32_768, 2_048, 8


class CashValues(NamedTuple):
    """Lapses are paid a `share` of the reserve that `premium` gives in the `guaranteed` projection."""

    guaranteed: "Projection"
    premium: Floats
    share: Floats

    def by_year(self, start: int, stop: int) -> Floats:
        reserves = self.guaranteed.yearly_reserves(self.premium, start, stop)
        share = self.share[start:stop, None]
        return np.where(share > 0, np.maximum(reserves, 0.0) * share, 0.0)


class Projection:
    """A book's expected payments on a basis, from the end of `as_of` or, for None, from each issue."""

    def __init__(
        self,
        book: Book,
        basis: Basis,
        as_of: date | None,
        position: Position | None = None,
        cash_values: CashValues | None = None,
        strict: bool = True,
    ) -> None:
        self.book, self.basis, self.as_of, self._strict = book, basis, as_of, strict
        self._position, self._cash_values = position, cash_values

    @cached_property
    def model(self) -> Model:
        return build_model(self.book, self.basis, self.as_of, self._position)

    @cached_property
    def values(self) -> Sums:
        """Present values. A policy that lacks a rate is refused or, if not `strict`, NaN."""
        if not len(self.book):
            return self._zero_sums()
        sums = self._sums(*self._nearest())
        if self._strict and not np.isfinite(sums.benefits.sum() + sums.surrenders.sum()):
            self._refuse(np.flatnonzero(~np.isfinite(sums.benefits + sums.surrenders)))
        self.book.projections.add(self)
        return sums

    def cash_flows(self, premium: Floats) -> Floats:
        """`[product, period, kind of flow, (amount, present value)]` for the whole of a non-empty book."""
        model, policies, weight = self.model, self.book.policies, for_kernel(self.book.weight)
        periods, premium = _kernel_flows.lay_out_periods(model), for_kernel(premium)
        shape = len(PRODUCTS), len(FLOWS), max(each.max() for each in periods) + 1, 2

        def project(start: int, stop: int, cash: Floats, work: Scratch) -> Floats:
            totals = np.zeros(shape)
            _kernel_flows.cash_flows(
                model, policies, start, stop, cash, work, premium, weight, periods, totals
            )
            return totals

        return np.asarray(sum(self.run_kernel(project))).swapaxes(1, 2)

    def outlook(self, later: Position) -> Outlook:
        """What is expected between now and `later`."""
        out = Outlook(self._zero_sums(), self._zero_sums(), np.zeros(len(self.book)))
        self.run_kernel(
            lambda start, stop, cash, work: _kernel_values.outlook(
                self.model, self.book.policies, start, stop, cash, work, later, out
            )
        )
        return out

    def death_claims(self, premium: Floats) -> Floats:
        """`[(chance, expected amount), policy]` of a claim for a death in the next twelve months."""
        later = self.model.position.a_year_on()
        out, premium = np.zeros((2, len(self.book))), for_kernel(premium)
        self.run_kernel(
            lambda start, stop, _, work: _kernel_values.death_claims(
                self.model, self.book.policies, start, stop, work, later, premium, out
            )
        )
        return out

    def variance(self, of_benefits: float, of_premiums: float, premium: Floats) -> Floats:
        """For one policy of each row, of `of_benefits` × PV benefits − `of_premiums` × PV `premium`s."""
        weights, premium = (of_benefits, of_premiums), for_kernel(premium)
        out = np.zeros(len(self.book))

        def vary(start: int, stop: int, cash: Floats, work: Scratch) -> None:
            moments = np.zeros(_kernel_variance.MOMENTS_SHAPE)
            _kernel_variance.variances(
                self.model, self.book.policies, start, stop, cash, work, weights, premium, moments, out
            )

        self.run_kernel(vary)
        return out

    def yearly_reserves(self, premium: Floats, start: int, stop: int) -> Floats:
        """`[policy, t]` for a slice of a book that stands at issue, on a net basis."""
        return self._by_year(premium, start, stop)[0]

    def columns(self, row: int) -> tuple[Floats, int]:
        """One policy's commutation columns, and its last year, in a book that stands at issue."""
        return self._by_year(np.zeros(len(self.book)), row, row + 1)[1:]

    def steps(self) -> tuple[Floats, Floats]:
        """`[step, STEP]`, and the expected payments `[step, kind, timing]`, for a book of one policy."""
        most = 12 * self.model.lives.q.shape[1]
        facts, expected = np.zeros((most, len(STEP))), np.zeros((most, len(KINDS), 3))
        (count,) = self.run_kernel(
            lambda _, __, cash, work: list_steps(
                self.model, self.book.policies, cash[0], work, facts, expected
            )
        )
        return facts[:count], expected[:count]

    def _refuse(self, failed: Ints) -> None:
        if len(failed):
            raise self.book.refuse(
                failed, lambda row: explain_gap(self.book, self.model, self.basis, self.as_of, row)
            )

    def _nearest(self) -> tuple[Sums | None, Bools]:
        """The values that are known already for the most policies, and the policies that they miss."""
        best: tuple[Sums | None, Bools] = None, np.ones(len(self.book), bool)
        for other in list(self.book.projections):
            missed = self._differing(other) if "values" in vars(other) else None
            if missed is not None and np.count_nonzero(missed) < np.count_nonzero(best[1]):
                best = other.values, missed
        return best

    def _differing(self, other: "Projection") -> Bools | None:
        found = differing(self.book, self.model, other.book, other.model)
        mine, theirs = self._cash_values, other._cash_values
        if found is None or mine is None or theirs is None:
            return found if mine is theirs else None
        reserves = mine.guaranteed._differing(theirs.guaranteed)
        if reserves is None:
            return None
        return np.asarray(found | reserves | (mine.premium != theirs.premium) | (mine.share != theirs.share))

    def _sums(self, known: Sums | None, missed: Bools) -> Sums:
        size = len(self.book)
        if known and not missed.any():
            return known
        sums = Sums._make(blank(size) for _ in Sums._fields)._replace(
            benefits=unfilled(size), premiums=unfilled(size)
        )
        rows = self._by_the_level_way(sums) if self.model.assumptions.plain else np.arange(size)
        if not len(rows):
            return sums
        sums = Sums._make(np.zeros(size) if is_blank(each) else each for each in sums)
        if known:
            kept, rows = rows[~missed[rows]], rows[missed[rows]]
            for total, theirs in zip(sums, known, strict=True):
                total[kept] = theirs[kept]
        if len(rows):
            self._by_the_general_way(rows, sums)
        rare = {name: getattr(sums, name) for name in ("surrenders", "expenses", "refunds", "commission")}
        return sums._replace(**{name: blank(size) for name, each in rare.items() if not each.any()})

    def _by_the_level_way(self, sums: Sums) -> Ints:
        """Returns the rows that are left."""
        model, interest, terms = self.model, self.basis.interest, _kernel_level.level_terms(self.book)
        columns = _kernel_level.lay_out_columns(
            model, interest.rate if isinstance(interest, FlatRate) else None
        )

        def value(start: int, stop: int) -> Ints:
            left = np.empty(stop - start, np.int64)
            count = _kernel_level.present_values(
                model, terms, start, stop, columns, sums.benefits, sums.premiums, left
            )
            return left[:count]

        return np.concatenate(over_slices(value, len(self.book), _SLICE))

    def _by_the_general_way(self, rows: Ints, sums: Sums) -> None:
        if (
            self.model.assumptions.plain
            and 2 * len(rows) < len(self.book)
            and "policies" not in vars(self.book)
        ):
            # Laying out every policy for the kernel would cost more than valuing these few.
            few, found = self._of_rows(rows), Sums(*np.zeros((len(sums), len(rows))))
            few._by_the_general_way(np.arange(len(rows)), found)
            for total, part in zip(sums, found, strict=True):
                total[rows] = part
            return

        def value(start: int, stop: int, cash: Floats, work: Scratch) -> None:
            chosen = rows[slice(*np.searchsorted(rows, (start, stop)))]
            found = np.zeros((len(sums), len(chosen)))
            _kernel_values.present_values(self.model, self.book.policies, start, chosen, cash, work, found)
            places = slice(start, stop) if len(chosen) == stop - start else chosen
            for total, part in zip(sums, found, strict=True):
                total[places] = part

        self.run_kernel(value, len(self.book) // len(rows))

    def _of_rows(self, rows: Ints) -> "Projection":
        """On the same model, which must be plain."""
        few, position = Projection(self.book.take(rows), self.basis, self.as_of), self.model.position
        vars(few)["model"] = self.model._replace(position=position._replace(entry=position.entry[rows]))
        return few

    def _by_year(self, premium: Floats, start: int, stop: int) -> tuple[Floats, Floats, int]:
        model, columns = self.model, _kernel_columns.blank_columns(self.model)
        out = np.zeros((stop - start, columns.shape[1]))
        last = _kernel_columns.yearly_reserves(
            model, self.book.policies, start, premium, scratch_for(model), columns, out
        )
        return out, columns, last

    def _zero_sums(self) -> Sums:
        return Sums(*(np.zeros(len(self.book)) for _ in Sums._fields))

    def run_kernel(
        self, work: Callable[[int, int, Floats, Scratch], Result], sparsity: int = 1, bulky: bool = False
    ) -> list[Result]:
        """`work` may be for only one policy in `sparsity`. It is `bulky` if it keeps figures by year."""
        if not len(self.book):
            return []
        # Laid out once, before the threads ask for them.
        model, _ = self.model, self.book.policies
        if paid := self._cash_values:
            _ = paid.guaranteed.model, paid.guaranteed.book.policies
        cash = paid.by_year if paid else lambda start, stop: np.zeros((1, 0))
        largest = min(len(self.book) // _FEWEST_SLICES, _GENERAL_SLICE * sparsity)
        size = _SMALLEST_SLICE if paid or bulky else max(largest, _SMALLEST_SLICE)
        return over_slices(
            lambda start, stop: work(start, stop, cash(start, stop), scratch_for(model)), len(self.book), size
        )


def for_kernel(amounts: Floats) -> Floats:
    """If need be, so that the kernels are compiled for one kind of array."""
    return np.require(amounts, float, ["C", "W"])
