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
from dodson.valuation.engine._kernel_policy import Policy, discount, open_policy, paid_at
from dodson.valuation.engine.model import Model

FLOWS = ("premiums", "death_benefits", "annuities", "maturities", "surrenders", "expenses", "commission")

_FLOW_OF = np.array([FLOWS.index(kind.flow) for kind in KINDS])
PER_PREMIUM = np.array([kind.total in ("premiums", "refunds", "commission") for kind in KINDS])
# Times that are closer than this, in years, are the same.
INSTANT = 1e-9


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

    at_once = timeline.claim_time - timeline.time < INSTANT
    return Periods(
        periods(timeline.time, INSTANT),
        periods(timeline.time, -INSTANT),
        periods(timeline.claim_time, np.where(at_once, INSTANT, -INSTANT)),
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
    """The steps of one period are summed before they are stored."""
    timing, months = timing_of(condition), months_of(policy, payment)
    month, plain = months.start, flow.periods.opening if timing == AT_START else flow.periods.closing
    period, paid, value = 0, 0.0, 0.0
    while month < months.stop:
        falls_in = int(paid_at(model, policy, timing, month, plain, flow.periods.claim))
        if falls_in != period:
            _store(flow, period, paid, value)
            period, paid, value = falls_in, 0.0, 0.0
        amount = amount_of(work.amounts, payment, month) * chance(
            model, contract, policy, work.states, condition, month
        )
        paid, value = paid + amount, value + amount * discount(model, policy, timing, month)
        month += months.step
    _store(flow, period, paid, value)


@inline
def _store(flow: _Flow, period: int, paid: float, value: float) -> None:
    flow.out[unsigned(period), 0] += flow.times * paid
    flow.out[unsigned(period), 1] += flow.times * value


@inline
def _add(
    model: Model, contract: Contract, policy: Policy, work: Scratch, payment: Payment, flow: _Flow
) -> None:
    """Each condition that is named here gets a loop of its own."""
    condition = int(payment.condition)
    if condition == HELD_AT_START:
        _step_by_step(model, contract, policy, work, payment, HELD_AT_START, flow)
    elif condition == HELD_AT_END:
        _step_by_step(model, contract, policy, work, payment, HELD_AT_END, flow)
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
            times = weight[row] * (premium[row] if PER_PREMIUM[payment.kind] else 1.0)
            flow = _Flow(times, periods, out[contract.product, _FLOW_OF[payment.kind]])
            _add(model, contract, policy, work, payment, flow)
