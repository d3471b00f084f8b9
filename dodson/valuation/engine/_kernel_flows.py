"""Cash flows: each payment, times its chance, in the period in which it falls."""

from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats, Ints
from dodson._compile import inline, kernel, unsigned
from dodson.plans._kernel_benefits import KINDS, Policies
from dodson.plans._kernel_schedule import (
    AT_START,
    HELD_AT_END,
    HELD_AT_START,
    ON_DEATH,
    Payment,
    amount_of,
    timing_of,
)
from dodson.plans.terms import Contract
from dodson.valuation.engine._kernel_chances import chance
from dodson.valuation.engine._kernel_future import Scratch, cash_row, months_of, project
from dodson.valuation.engine._kernel_policy import STAYING, Policy, discount, open_policy, paid_at, point
from dodson.valuation.engine.model import Model

FLOWS = ("premiums", "death_benefits", "annuities", "maturities", "surrenders", "expenses", "commission")

_FLOW_OF = np.array([FLOWS.index(kind.flow) for kind in KINDS])
_PER_PREMIUM = np.array([kind.total in ("premiums", "refunds", "commission") for kind in KINDS])
_INSTANT = 1e-9


class Periods(NamedTuple):
    """Laid out as the timeline is: the period of a payment that opens or closes a step, or of a claim."""

    opening: Ints
    closing: Ints
    claim: Ints


def lay_out_periods(model: Model) -> Periods:
    """A payment on the boundary of two periods opens the later one, or closes the earlier."""
    timeline, in_a_year = model.timeline, 12 if model.assumptions.monthly else 1

    def periods(time: Floats, slack: Floats | float) -> Ints:
        return (in_a_year * time + slack).astype(np.int32).clip(0)

    at_once = timeline.claim_time - timeline.time < _INSTANT
    return Periods(
        periods(timeline.time, _INSTANT),
        periods(timeline.time, -_INSTANT),
        periods(timeline.claim_time, np.where(at_once, _INSTANT, -_INSTANT)),
    )


class _Flow(NamedTuple):
    """Where one payment's amounts go, and what they are multiplied by."""

    times: float
    periods: Periods
    out: Floats
    """`[period, (amount, present value)]`."""


@inline
def _step_by_step(
    model: Model,
    contract: Contract,
    policy: Policy,
    work: Scratch,
    payment: Payment,
    condition: int,
    flow: _Flow,
) -> None:
    timing, months = timing_of(condition), months_of(policy, payment)
    month, plain = months.start, flow.periods.opening if timing == AT_START else flow.periods.closing
    while month < months.stop:
        held = chance(model, contract, policy, work.states, condition, month)
        amount = flow.times * (amount_of(work.amounts, payment, month) * held)
        period = unsigned(paid_at(model, policy, timing, month, plain, flow.periods.claim))
        flow.out[period, 0] += amount
        flow.out[period, 1] += amount * discount(model, policy, timing, month)
        month += months.step


@inline
def _month_by_month(
    amount: float, held: Floats, dying: bool, staying: Floats, factors: Floats, periods: Ints, out: Floats
) -> None:
    """The months of one period are summed before they are stored."""
    period, paid, value = periods[0], 0.0, 0.0
    for k in range(len(staying)):
        if periods[k] != period:
            out[unsigned(period), 0] += amount * paid
            out[unsigned(period), 1] += amount * value
            period, paid, value = periods[k], 0.0, 0.0
        weight = (held[k] - held[k + 1] if dying else held[k]) * staying[k]
        paid, value = paid + weight, value + weight * factors[k]
    out[unsigned(period), 0] += amount * paid
    out[unsigned(period), 1] += amount * value


@inline
def _add(
    model: Model, contract: Contract, policy: Policy, work: Scratch, payment: Payment, flow: _Flow
) -> None:
    """Each condition that is named here gets a loop of its own."""
    condition, months, timeline = int(payment.condition), months_of(policy, payment), model.timeline
    first, until, amount = months.start, months.stop, flow.times * payment.amount
    if months.step == 1 and until > first + 1 and not payment.varies:
        held, staying = work.states[policy.held, first:], work.states[STAYING, first:until]
        clock, here = policy.clock, point(model, policy, first)
        if condition in (HELD_AT_START, HELD_AT_END):
            later = int(condition == HELD_AT_END)
            periods = (flow.periods.closing if later else flow.periods.opening)[clock, here + later :]
            factors = timeline.discount[clock, here + later :]
            _month_by_month(amount, held[later:], False, staying, factors, periods, flow.out)
            return
        if condition == ON_DEATH and until <= policy.end - policy.end % 12:
            factors, periods = timeline.claim_discount[clock, here:], flow.periods.claim[clock, here:]
            _month_by_month(amount, held, True, staying, factors, periods, flow.out)
            return
    if condition == HELD_AT_START:
        _step_by_step(model, contract, policy, work, payment, HELD_AT_START, flow)
    elif condition == ON_DEATH:
        _step_by_step(model, contract, policy, work, payment, ON_DEATH, flow)
    else:
        _step_by_step(model, contract, policy, work, payment, condition, flow)


@kernel
def cash_flows(
    model: Model,
    policies: Policies,
    start: int,
    stop: int,
    cash_values: Floats,
    work: Scratch,
    premium: Floats,
    weight: Floats,
    periods: Periods,
    out: Floats,
) -> None:
    """Add to `out[product, kind of flow, period, (amount, present value)]`."""
    for row in range(start, stop):
        contract = policies.contracts[row]
        policy = open_policy(model, contract, row)
        project(model, policies, row, policy, cash_values[cash_row(cash_values, row - start)], work)
        for place in range(work.filled[0]):
            payment = work.payments[place]
            times = weight[row] * (premium[row] if _PER_PREMIUM[payment.kind] else 1.0)
            flow = _Flow(times, periods, out[contract.product, _FLOW_OF[payment.kind]])
            _add(model, contract, policy, work, payment, flow)
