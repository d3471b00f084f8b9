"""The present value of one payment of a schedule, and the quicker loops for the commonest."""

from dodson._arrays import Floats
from dodson._compile import inline, summing
from dodson.plans._kernel_schedule import (
    HELD_AT_END,
    HELD_AT_START,
    HELD_COST,
    ON_DEATH,
    WIDOWED_AT_END,
    WIDOWED_AT_START,
    Payment,
    amount_of,
    timing_of,
)
from dodson.plans.terms import Contract
from dodson.valuation.engine._kernel_chances import chance
from dodson.valuation.engine._kernel_future import Scratch, months_of
from dodson.valuation.engine._kernel_policy import FIRST, SECOND, STAYING, Policy, discount, point
from dodson.valuation.engine.model import Model

# A shorter run of months does not repay the setting up of a vector loop.
_LONG_RUN = 8


@inline
def _step_by_step(
    model: Model, contract: Contract, policy: Policy, work: Scratch, payment: Payment, condition: int
) -> float:
    # Many payments are of one step, and a `for` would first divide to count its steps.
    months, total = months_of(policy, payment), 0.0
    month = months.start
    while month < months.stop:
        amount = amount_of(work.amounts, payment, month) * chance(
            model, contract, policy, work.states, condition, month
        )
        total += amount * discount(model, policy, timing_of(condition), month)
        month += months.step
    return total


@summing
def _of_holding(held: Floats, staying: Floats, factors: Floats) -> float:
    total = 0.0
    for k in range(len(staying)):
        total += held[k] * staying[k] * factors[k]
    return total


@summing
def _of_varying(held: Floats, staying: Floats, factors: Floats, growth: Floats) -> float:
    total = 0.0
    for k in range(len(staying)):
        total += held[k] * staying[k] * growth[k] * factors[k]
    return total


@summing
def _of_dying(held: Floats, staying: Floats, factors: Floats) -> float:
    total = 0.0
    for k in range(len(staying)):
        total += (held[k] - held[k + 1]) * staying[k] * factors[k]
    return total


@summing
def _of_varying_claims(held: Floats, staying: Floats, factors: Floats, amounts: Floats) -> float:
    total = 0.0
    for k in range(len(staying)):
        total += (held[k] - held[k + 1]) * staying[k] * factors[k] * amounts[k]
    return total


@summing
def _of_widowhood(first: Floats, second: Floats, staying: Floats, factors: Floats) -> float:
    total = 0.0
    for k in range(len(staying)):
        total += (1 - first[k]) * second[k] * staying[k] * factors[k]
    return total


@summing
def _of_varying_widowhood(
    first: Floats, second: Floats, staying: Floats, factors: Floats, amounts: Floats
) -> float:
    total = 0.0
    for k in range(len(staying)):
        total += (1 - first[k]) * second[k] * staying[k] * factors[k] * amounts[k]
    return total


@inline
def value_of(model: Model, contract: Contract, policy: Policy, work: Scratch, payment: Payment) -> float:
    """Amount × Σ chance × discount. Each condition that is named here gets a loop of its own."""
    condition, amount = int(payment.condition), float(payment.amount)
    months = months_of(policy, payment)
    first, until, timeline = months.start, months.stop, model.timeline
    if months.step == 1 and until - first >= _LONG_RUN:
        held, staying = work.states[policy.held, first:], work.states[STAYING, first:until]
        here = point(model, policy, first)
        factors = timeline.discount[policy.clock, here:]
        amounts = work.amounts[payment.kind, first:]
        if condition in (HELD_AT_START, HELD_AT_END):
            later = int(condition == HELD_AT_END)
            if payment.varies:
                return amount * _of_varying(held[later:], staying, factors[later:], amounts)
            return amount * _of_holding(held[later:], staying, factors[later:])
        if condition in (WIDOWED_AT_START, WIDOWED_AT_END):
            later = int(condition == WIDOWED_AT_END)
            one, other = work.states[FIRST, first + later :], work.states[SECOND, first + later :]
            if payment.varies:
                return amount * _of_varying_widowhood(one, other, staying, factors[later:], amounts)
            return amount * _of_widowhood(one, other, staying, factors[later:])
        if condition == HELD_COST and not payment.varies:
            return amount * _of_varying(held, staying, factors, timeline.expense_growth[policy.clock, here:])
        if condition == ON_DEATH and until <= policy.end - policy.end % 12:
            factors = timeline.claim_discount[policy.clock, here:]
            if payment.varies:
                return amount * _of_varying_claims(held, staying, factors, amounts)
            return amount * _of_dying(held, staying, factors)
    if condition == HELD_AT_START:
        return _step_by_step(model, contract, policy, work, payment, HELD_AT_START)
    if condition == HELD_AT_END:
        return _step_by_step(model, contract, policy, work, payment, HELD_AT_END)
    if condition == ON_DEATH:
        return _step_by_step(model, contract, policy, work, payment, ON_DEATH)
    return _step_by_step(model, contract, policy, work, payment, condition)
