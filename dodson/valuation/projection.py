"""Run the kernels over a book."""

from collections.abc import Callable
from datetime import date
from functools import cached_property
from typing import TypeVar

import numpy as np

from dodson._arrays import Floats, unfilled
from dodson._compile import over_slices
from dodson.plans.calendar import Position
from dodson.plans.policy_book import Book
from dodson.valuation.basis import Basis
from dodson.valuation.engine import _kernel_columns, _kernel_shortcut, _kernel_values, _kernel_variance
from dodson.valuation.engine._kernel_steps import STEP, list_steps
from dodson.valuation.engine._kernel_values import FLOWS, Outlook, Sums
from dodson.valuation.engine.model import Model, build_model
from dodson.valuation.gaps import explain_gap
from dodson.valuation.interest import FlatRate
from dodson.vocabulary import PRODUCTS

Result = TypeVar("Result")
CashValues = Callable[[int, int], Floats]

# Monthly steps take longer, and cash values are a policies × years array, so both come in smaller slices.
_SLICE, _HEAVY_SLICE = 65_536, 2_048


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
        model, interest, size = self.model, self.basis.interest, len(self.book)
        plain = model.assumptions.plain
        sums = Sums(unfilled(size), unfilled(size), *np.empty((3, 0 if plain else size)))
        flat = plain and isinstance(interest, FlatRate)
        columns = _kernel_shortcut.lay_out_columns(model, self.basis.guaranteed_rate) if flat else None

        def value(start: int, stop: int, cash: Floats) -> bool:
            rows = np.arange(start, stop) if columns is None else np.empty(stop - start, np.int64)
            if columns is not None:
                rows = rows[: _kernel_shortcut.present_values(model, start, stop, columns, sums, rows)]
            if len(rows):
                _kernel_values.present_values(model, start, rows, cash, sums)
            return bool(np.isfinite(sums.benefits[rows]).all())

        complete = all(self._run(value))
        if plain:
            sums = Sums(sums.benefits, sums.premiums, *np.broadcast_to(0.0, (3, size)))
        if self._strict and not complete:
            failed = np.flatnonzero(~np.isfinite(sums.benefits))
            raise self.book.refuse(failed, lambda row: explain_gap(self.model, self.basis, self.as_of, row))
        return sums

    def cash_flows(self, premium: Floats) -> Floats:
        """`[product, period, kind of flow, (amount, present value)]` for the whole of a non-empty book."""
        model = self.model
        periods = int(model.timeline.claim_time.max() * (12 if model.assumptions.monthly else 1)) + 2

        def project(start: int, stop: int, cash: Floats) -> Floats:
            totals = np.zeros((len(PRODUCTS), periods, len(FLOWS), 2))
            _kernel_values.cash_flows(model, start, stop, cash, premium, self.book.count, totals)
            return totals

        return np.asarray(sum(self._run(project)))

    def outlook(self, later: Position) -> Outlook:
        """What is expected between now and `later`."""
        out = Outlook(self._zero_sums(), self._zero_sums(), *np.zeros((3, len(self.book))))
        self._run(lambda start, stop, cash: _kernel_values.outlook(self.model, start, stop, cash, later, out))
        return out

    def variance(self, benefit: float, premium: Floats) -> Floats:
        """For one policy of each row, of `benefit` × PV benefits − PV `premium`s."""
        out, shape = np.zeros(len(self.book)), _kernel_variance.SCRATCH_SHAPE
        self._run(
            lambda start, stop, cash: _kernel_variance.variances(
                self.model, start, stop, cash, benefit, premium, np.zeros(shape), out
            )
        )
        return out

    def yearly_reserves(self, premium: Floats, start: int, stop: int) -> Floats:
        """`[policy, t]` for a slice of a book that stands at issue."""
        columns = _kernel_columns.blank_columns(self.model)
        out = np.zeros((stop - start, columns.shape[1]))
        _kernel_columns.yearly_reserves(self.model, start, stop, premium, columns, out)
        return out

    def columns(self, row: int) -> tuple[Floats, int]:
        """One policy's commutation columns, and its last year, in a book that stands at issue."""
        columns = _kernel_columns.blank_columns(self.model)
        return columns, _kernel_columns.columns_of(self.model, row, columns)

    def steps(self) -> Floats:
        """`[step, STEP]` for a book of one policy."""
        out = np.zeros((12 * self.model.lives.q.shape[1], len(STEP)))
        (count,) = self._run(lambda start, stop, cash: list_steps(self.model, start, cash[0], out))
        return out[:count]

    def _zero_sums(self) -> Sums:
        return Sums(*(np.zeros(len(self.book)) for _ in Sums._fields))

    def _run(self, work: Callable[[int, int, Floats], Result]) -> list[Result]:
        if not len(self.book):
            return []
        cash = self._cash_values or (lambda start, stop: np.zeros((1, 0)))
        heavy = self.model.timeline.points > 1 or self._cash_values is not None
        size = _HEAVY_SLICE if heavy else _SLICE
        return over_slices(lambda start, stop: work(start, stop, cash(start, stop)), len(self.book), size)
