"""One policy's future: its schedule, with the chances of its states. Every figure is a sum over these."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dodson._arrays import Floats, Ints
from dodson._compile import inline
from dodson.plans._kernel_benefits import KINDS, PREMIUM, REFUND, Policies, write_schedule
from dodson.plans._kernel_schedule import (
    AT_CLAIM,
    AT_END,
    AT_START,
    BEREAVED_AT_END,
    BEREAVED_AT_START,
    CONDITIONS,
    HELD_AT_END,
    HELD_AT_START,
    ON_DEATH,
    ON_LAPSE,
    PAYMENT,
    WHILE_EXPOSED,
    WIDOWED_AT_END,
    WIDOWED_AT_START,
    Payment,
    Schedule,
    amount_of,
    timing_of,
)
from dodson.plans.terms import Contract
from dodson.valuation.engine._kernel_chances import chance, follow_lives, status, years_in
from dodson.valuation.engine._kernel_costs import write_expenses, write_surrenders
from dodson.valuation.engine._kernel_policy import FIRST, SECOND, STATES, WHOLE_STEP, Policy, discount
from dodson.valuation.engine.model import Model

# Rows of `dues`, after one for each condition. Each is the present value of what a death in the step pays:
# in payments that it leaves certain, and in all.
LEFT_CERTAIN, ALL_ON_DEATH = CONDITIONS, CONDITIONS + 1
_IS_COST = np.array([kind.total in ("expenses", "commission") for kind in KINDS])


class Scratch(NamedTuple):
    """Room for one policy at a time, as kernels allocate nothing."""

    payments: NDArray[Any]
    filled: Ints
    amounts: Floats
    states: Floats
    dues: Floats


def scratch_for(model: Model) -> Scratch:
    months = 12 * model.lives.q.shape[1] + 13
    payments = np.empty(len(KINDS) * months, PAYMENT).view(np.recarray)
    return Scratch(
        payments,
        np.zeros(1, np.int64),
        np.empty((len(KINDS), months)),
        np.ones((STATES, months)),
        np.empty((CONDITIONS + 2, months)),
    )


@inline
def price_row(model: Model, contract: Contract, row: int) -> int:
    """The row of the price index that starts at a policy's issue, if it is indexed."""
    issue_year = model.position.issue_year[model.position.entry[row]]
    return int(issue_year - model.assumptions.first_issue_year) if contract.indexed else 0


@inline
def cash_row(cash_values: Floats, place: int) -> int:
    """One policy's row. A single empty row stands for a book that has none."""
    return min(place, len(cash_values) - 1)


@inline
def project(
    model: Model, policies: Policies, row: int, policy: Policy, cash_values: Floats, work: Scratch
) -> None:
    """Write a policy's payments and states into `work`."""
    contract, assumptions = policies.contracts[row], model.assumptions
    schedule = Schedule(work.payments, work.filled, work.amounts, policy.opens, policy.closes, policy.step)
    prices = model.assumptions.price_index[price_row(model, contract, row)]
    write_schedule(policies, row, prices, schedule)
    if assumptions.costs:
        sum_assured = assumptions.sums_assured[row] if len(assumptions.sums_assured) else 0.0
        write_expenses(assumptions, contract, sum_assured, schedule)
    if assumptions.lapses:
        write_surrenders(contract, policies.lists, prices, cash_values, schedule)
    follow_lives(model, contract, policy, work.states)


@inline
def months_of(policy: Policy, payment: Payment) -> range:
    """The steps in which a payment is still to come: not at a start that is past, nor at an end cut off."""
    first, until = int(payment.first), int(payment.until)
    timing = timing_of(payment.condition)
    if timing == AT_START and first == policy.opens and not policy.due:
        first += payment.every
    if timing == AT_END and policy.cut != WHOLE_STEP and payment.condition != ON_LAPSE:
        until = min(until, policy.closes - policy.step)
    return range(first, until, int(payment.every))


@inline
def expected(
    model: Model, contract: Contract, policy: Policy, work: Scratch, payment: Payment, month: int
) -> float:
    """A payment's amount in the step from a month, times its chance."""
    return amount_of(work.amounts, payment, month) * chance(
        model, contract, policy, work.states, payment.condition, month
    )


@inline
def is_complete(model: Model, policy: Policy, work: Scratch) -> bool:
    """Whether every rate that the policy reaches is known. A missing one is NaN, and so is all after it."""
    if policy.opens == policy.closes:
        return policy.possible
    last = work.states[FIRST, policy.closes] + (
        work.states[SECOND, policy.closes] if policy.second.row >= 0 else 0.0
    )
    return policy.possible and not np.isnan(
        last + discount(model, policy, AT_END, policy.closes - policy.step)
    )


@inline
def list_dues(
    model: Model,
    contract: Contract,
    policy: Policy,
    benefit: float,
    premium: float,
    refunded: float,
    work: Scratch,
) -> None:
    """`work.dues[condition, month]`: what is paid if it holds, leaving out expenses and commission.

    Benefits count `benefit` times, `premium` is taken off, and a refund is of a premium of `refunded`.
    """
    dues = work.dues
    for month in range(policy.opens, policy.closes, policy.step):
        dues[:, month] = 0.0
    for place in range(work.filled[0]):
        payment = work.payments[place]
        if not _IS_COST[payment.kind]:
            if payment.kind == PREMIUM:
                times = -premium
            elif payment.kind == REFUND:
                times = benefit * refunded
            else:
                times = benefit
            for month in months_of(policy, payment):
                dues[payment.condition, month] += times * amount_of(work.amounts, payment, month)
    left = 0.0
    for month in range(policy.closes - policy.step, policy.opens - 1, -policy.step):
        left += dues[BEREAVED_AT_END, month] * discount(model, policy, AT_END, month)
        dues[LEFT_CERTAIN, month] = left if month >= contract.certain_from else 0.0
        claim = dues[ON_DEATH, month] * discount(model, policy, AT_CLAIM, month)
        dues[ALL_ON_DEATH, month] = claim + dues[LEFT_CERTAIN, month]
        left += dues[BEREAVED_AT_START, month] * discount(model, policy, AT_START, month)


@inline
def opening_value(
    model: Model, contract: Contract, policy: Policy, work: Scratch, month: int, first: float, second: float
) -> float:
    """Of the `dues` that follow from who is alive, 1 or 0, at a step's start. Riders count as expected."""
    held, dues = status(contract, first, second), work.dues
    at_start = dues[HELD_AT_START, month] * held + dues[WIDOWED_AT_START, month] * (1 - first) * second
    exposed = dues[WHILE_EXPOSED, month] * held * years_in(policy, month)
    return float(
        at_start * discount(model, policy, AT_START, month)
        + exposed * discount(model, policy, AT_CLAIM, month)
    )


@inline
def closing_value(
    model: Model, contract: Contract, policy: Policy, work: Scratch, month: int, first: float, second: float
) -> float:
    """Of those that follow from who is alive at its end."""
    held, dues = status(contract, first, second), work.dues
    at_end = dues[HELD_AT_END, month] * held + dues[WIDOWED_AT_END, month] * (1 - first) * second
    return float(at_end * discount(model, policy, AT_END, month))
