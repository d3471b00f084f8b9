"""A schedule: what one policy pays, when, and on what condition. It is all that the engine knows of a plan.

Time runs in steps of a year or of some months. Premiums, expenses and annuities in advance fall at a step's
start. Deaths come next; then annuities in arrears and maturities; then lapses.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dodson._arrays import Floats, Ints
from dodson._compile import inline, unsigned

# Conditions. A policy is held while premiums and cover go on: on two lives, until the death that it covers.
# It is widowed when only the second life is left, and bereaved after a death that leaves payments certain.
HELD_AT_START, WIDOWED_AT_START, BEREAVED_AT_START = 0, 1, 2
# Costs that rise with the basis's expense inflation: of a policy that is held, and of any that is in force.
HELD_COST, IN_FORCE_COST = 3, 4
# Paid when a death claim would be: on a death in the step, or for each year of exposure in it.
ON_DEATH, WHILE_EXPOSED = 5, 6
HELD_AT_END, WIDOWED_AT_END, BEREAVED_AT_END, ON_LAPSE = 7, 8, 9, 10
CONDITIONS = 11

AT_START, AT_CLAIM, AT_END = range(3)
TWELFTHS = np.arange(13) / 12

PAYMENT = np.dtype(
    [
        ("amount", "f8"),
        ("first", "i4"),
        ("until", "i4"),
        ("every", "i4"),
        ("kind", "i2"),
        ("varies", "?"),
        ("condition", "i1"),
    ],
    align=True,
)
Payment = Any
"""A record of PAYMENT: `amount` in each step that starts at a month of range(first, until, every)."""


class Schedule(NamedTuple):
    """The payments of the steps from month `opens` to month `closes`. All others are left out."""

    payments: NDArray[Any]
    filled: Ints
    """Its one element is the number of payments so far."""
    amounts: Floats
    """`[kind, month]`: what a payment that `varies` is multiplied by, in each step."""
    opens: int
    closes: int
    step: int


@inline
def timing_of(condition: int) -> int:
    if condition < ON_DEATH:
        return AT_START
    return AT_CLAIM if condition < HELD_AT_END else AT_END


@inline
def pay(out: Schedule, kind: int, condition: int, amount: float, first: int, until: int, every: int) -> None:
    """Pay `amount` at each month of range(first, until, every).

    A claim's month is the start of the step in which it arises. Any other is the month of payment.
    """
    if timing_of(condition) == AT_END:
        first, until = first - out.step, until - out.step
    if first < out.opens:
        first += (out.opens - first + every - 1) // every * every
    until = min(until, out.closes)
    if amount != 0 and first < until:
        payment = out.payments[out.filled[0]]
        payment.kind, payment.condition, payment.amount, payment.varies = kind, condition, amount, False
        payment.first, payment.until, payment.every = first, until, every
        out.filled[0] += 1


@inline
def pay_once(out: Schedule, kind: int, condition: int, amount: float, month: int) -> None:
    pay(out, kind, condition, amount, month, month + 1, 1)


@inline
def pay_varying(out: Schedule, kind: int, condition: int, first: int, until: int) -> None:
    """Pay `out.amounts[kind, month]` in each step that starts from month `first` on, and before `until`."""
    shift, before = out.step * (timing_of(condition) == AT_END), out.filled[0]
    pay(out, kind, condition, 1.0, first + shift, until + shift, out.step)
    let_vary(out, before)


@inline
def let_vary(out: Schedule, first: int) -> None:
    """From the `first` payment on, each is multiplied by its step's `out.amounts`."""
    for place in range(first, out.filled[0]):
        out.payments[place].varies = True


@inline
def amount_of(amounts: Floats, payment: Payment, month: int) -> float:
    if payment.varies:
        return float(payment.amount * amounts[unsigned(payment.kind), unsigned(month)])
    return float(payment.amount)


@inline
def spells(out: Schedule, first: int, until: int, months: int) -> range:
    """The first month of each spell of so many `months` between two others, if the schedule reaches it."""
    if first + months <= out.opens:
        first += (out.opens - first) // months * months
    return range(first, min(until, out.closes) if until > out.opens else first, months)
