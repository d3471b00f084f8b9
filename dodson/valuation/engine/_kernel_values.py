"""Present values: each payment, times its chance, summed."""

from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats, Ints
from dodson._compile import kernel
from dodson.plans._kernel_benefits import KINDS, Policies
from dodson.plans._kernel_schedule import AT_CLAIM, ON_DEATH, timing_of
from dodson.plans.calendar import Position
from dodson.valuation.engine._kernel_chances import dying, follow_lives, in_force
from dodson.valuation.engine._kernel_future import (
    LEFT_CERTAIN,
    Scratch,
    cash_row,
    expected,
    is_complete,
    list_dues,
    months_of,
    project,
)
from dodson.valuation.engine._kernel_level import is_level, level_death_within_a_year
from dodson.valuation.engine._kernel_policy import STAYING, discount, open_policy, stopped_by
from dodson.valuation.engine._kernel_summing import value_of
from dodson.valuation.engine.model import Model


class Sums(NamedTuple):
    """Each policy's payments, summed. The last three are for a yearly premium of 1."""

    benefits: Floats
    surrenders: Floats
    expenses: Floats
    premiums: Floats
    refunds: Floats
    commission: Floats


class Outlook(NamedTuple):
    """What is expected of each policy up to a later instant."""

    paid: Sums
    value: Sums
    in_force: Floats


_TOTAL_OF = np.array([Sums._fields.index(kind.total) for kind in KINDS])


@kernel
def present_values(
    model: Model, policies: Policies, start: int, rows: Ints, cash_values: Floats, work: Scratch, out: Floats
) -> None:
    """Add to `out[field of Sums, place in rows]`, for some `rows` of the slice that begins at `start`."""
    for i, row in enumerate(rows):
        contract = policies.contracts[row]
        policy = open_policy(model, contract, row)
        project(model, policies, row, policy, cash_values[cash_row(cash_values, row - start)], work)
        if not is_complete(model, policy, work):
            out[0, i] = np.nan
        for place in range(work.filled[0]):
            payment = work.payments[place]
            out[_TOTAL_OF[payment.kind], i] += value_of(model, contract, policy, work, payment)


@kernel
def outlook(
    model: Model,
    policies: Policies,
    start: int,
    stop: int,
    cash_values: Floats,
    work: Scratch,
    later: Position,
    out: Outlook,
) -> None:
    """Sum the steps up to `later`. A claim counts when the death comes before it, whenever it is paid."""
    for row in range(start, stop):
        contract = policies.contracts[row]
        policy = stopped_by(open_policy(model, contract, row), later, row)
        project(model, policies, row, policy, cash_values[cash_row(cash_values, row - start)], work)
        for place in range(work.filled[0]):
            payment = work.payments[place]
            condition, total = payment.condition, _TOTAL_OF[payment.kind]
            for month in months_of(policy, payment):
                amount = expected(model, contract, policy, work, payment, month)
                out.paid[total][row] += amount
                out.value[total][row] += amount * discount(model, policy, timing_of(condition), month)
        staying = work.states[STAYING, policy.closes]
        out.in_force[row] = in_force(contract, policy, work.states, policy.closes) * staying


@kernel
def death_claims(
    model: Model,
    policies: Policies,
    start: int,
    stop: int,
    work: Scratch,
    later: Position,
    premium: Floats,
    out: Floats,
) -> None:
    """`out[(chance, expected amount), policy]` of a claim for a death before `later`, a year from now.

    Payments that the death leaves certain count at their value then, unless they are an annuity's own.
    """
    for row in range(start, stop):
        contract, entry = policies.contracts[row], model.position.entry[row]
        if is_level(model, contract) and model.position.year[entry] >= 0:
            out[0, row] = level_death_within_a_year(model, contract, entry)
            out[1, row] = out[0, row] * (contract.sum_assured + contract.bonus) * contract.covers_death
            continue
        whole = open_policy(model, contract, row)
        policy = stopped_by(whole, later, row)
        scheduled = whole if contract.certain_until else policy
        project(model, policies, row, scheduled, out[0, :0], work)
        list_dues(model, contract, scheduled, 1.0, 0.0, premium[row], work)
        if contract.certain_until:
            follow_lives(model, contract, policy, work.states)
        for month in range(policy.opens, policy.closes, policy.step):
            claim = work.dues[ON_DEATH, month]
            if not contract.guarantee:
                claim += work.dues[LEFT_CERTAIN, month] / discount(model, policy, AT_CLAIM, month)
            if claim != 0:
                out[0, row] += dying(policy, work.states, month)
                out[1, row] += dying(policy, work.states, month) * claim
