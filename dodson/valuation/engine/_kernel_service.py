"""A policy's payments by the service that they are for, on a curve of its own; and its cover."""

import math
from typing import NamedTuple

import numpy as np

from dodson._arrays import Bools, Floats, Ints
from dodson._compile import inline, kernel, unsigned
from dodson.plans._kernel_benefits import (
    COMMISSION,
    DEATH,
    EXPENSE,
    MATURITY,
    PREMIUM,
    SURRENDER,
    SURVIVAL,
    Policies,
    promised_to_the_living,
)
from dodson.plans._kernel_schedule import (
    AT_CLAIM,
    AT_END,
    AT_START,
    HELD_AT_END,
    HELD_AT_START,
    HELD_COST,
    IN_FORCE_COST,
    ON_DEATH,
    ON_LAPSE,
    Payment,
    amount_of,
    timing_of,
)
from dodson.plans.calendar import Position
from dodson.plans.terms import Contract
from dodson.valuation.engine._kernel_chances import chance, dying, in_force, years_in
from dodson.valuation.engine._kernel_flows import INSTANT, PER_PREMIUM
from dodson.valuation.engine._kernel_future import Scratch, cash_row, months_of, price_row, project
from dodson.valuation.engine._kernel_policy import (
    BEREAVED,
    FIRST,
    HELD,
    SECOND,
    STAYING,
    WHOLE_STEP,
    Policy,
    open_policy,
    stopped_by,
    time_of,
)
from dodson.valuation.engine.model import Model

# What is summed. The benefits leave surrenders out, and `REPAID` is the part of them that is a deposit.
PREMIUMS, BENEFITS, REPAID, SURRENDERS, EXPENSES, ACQUISITION = range(6)
SUMS = 6
PAID, VALUE, ACTUAL = range(3)
# Rows of `by_step`, after a discount for each timing.
_COVER, _CLAIM, _CASH, _SURVIVAL = range(3, 7)


class Curves(NamedTuple):
    """Each has a constant force between nodes that are a month apart. The first is `passed` months ago."""

    factors: Floats
    """`[curve, node]`: discounts to now."""
    forces: Floats
    """`[curve, node]`: for the month that follows."""
    passed: Floats
    chosen: Ints
    """Each policy's curve."""


class Fates(NamedTuple):
    """What became of each policy by a later instant."""

    month: Ints
    """It left in the step that has this month, or in the nearest."""
    died: Bools
    surrendered: Floats
    """The share of its row."""
    matured: Bools


class Span(NamedTuple):
    """The whole future or, if it `is_cut`, the time up to `later`. The `fates` may be empty."""

    is_cut: bool
    later: Position
    fates: Fates


class Totals(NamedTuple):
    """For a slice of the book."""

    sums: Floats
    """`[policy, PAID or VALUE or ACTUAL, one of the SUMS]`."""
    cover: Floats
    """For each policy, amount × years: as it was if there are fates, and else as expected."""
    cover_by_year: Floats
    """`[group, year from now]`, for whole rows."""


def room_for(work: Scratch) -> Floats:
    return np.zeros((_SURVIVAL + 1, work.states.shape[1]))


@inline
def _discount(curves: Curves, curve: int, time: float) -> float:
    months = 12 * time + curves.passed[curve]
    node = unsigned(months)
    return float(curves.factors[curve, node] * math.exp(curves.forces[curve, node] * (node - months)))


@inline
def _list_discounts(model: Model, policy: Policy, curves: Curves, curve: int, by_step: Floats) -> None:
    factor = _discount(curves, curve, time_of(model, policy, AT_START, policy.opens))
    for month in range(policy.opens, policy.closes, policy.step):
        here, end = unsigned(month), time_of(model, policy, AT_END, month)
        by_step[AT_START, here] = factor
        factor = by_step[AT_END, here] = _discount(curves, curve, end)
        claim = time_of(model, policy, AT_CLAIM, month)
        by_step[AT_CLAIM, here] = factor if abs(claim - end) < INSTANT else _discount(curves, curve, claim)


@inline
def _list_amounts(
    contract: Contract, policy: Policy, prices: Floats, premium: float, work: Scratch, by_step: Floats
) -> None:
    """Each step's cover and death claim, and the surrender value and survival benefit at its end."""
    year, promised = -1, 0.0
    for month in range(policy.opens, policy.closes, policy.step):
        if not contract.covers_death and month // 12 != year:
            year, promised = month // 12, promised_to_the_living(contract, prices, month)
        here = unsigned(month)
        by_step[_COVER, here] = promised
        by_step[_CLAIM, here] = by_step[_CASH, here] = by_step[_SURVIVAL, here] = 0.0
    for place in range(work.filled[0]):
        payment = work.payments[place]
        kind, times = payment.kind, premium if PER_PREMIUM[payment.kind] else 1.0
        if payment.condition == ON_DEATH or kind in (SURRENDER, SURVIVAL):
            if kind == SURRENDER:
                row = _CASH
            elif kind == SURVIVAL:
                row = _SURVIVAL
            else:
                row = _CLAIM
            month = int(payment.first)
            while month < payment.until:
                amount = times * amount_of(work.amounts, payment, month)
                by_step[row, unsigned(month)] += amount
                if kind == DEATH:
                    by_step[_COVER, unsigned(month)] = amount
                month += payment.every


@inline
def _follow_fate(
    contract: Contract, policy: Policy, month_left: int, died: bool, surrendered: float, states: Floats
) -> None:
    """Replace the chances by what happened. Until a policy left, its lives were as at the start."""
    leaves = min(max(month_left, policy.opens), policy.closes - 1)
    is_certain = leaves >= contract.certain_from and contract.certain_until != 0
    start = policy.opens
    for month in range(start + policy.step, policy.closes + 1, policy.step):
        dead = died and month > leaves
        for row in (FIRST, SECOND, HELD):
            states[row, month] = 0.0 if dead else states[row, start]
        states[STAYING, month] = 1 - surrendered * (month > leaves)
        states[BEREAVED, month] = states[BEREAVED, start] + states[policy.held, start] * (dead and is_certain)


@inline
def _step_by_step(
    model: Model,
    contract: Contract,
    policy: Policy,
    work: Scratch,
    payment: Payment,
    condition: int,
    by_step: Floats,
) -> tuple[float, float]:
    months, factors = months_of(policy, payment), by_step[timing_of(condition)]
    month, paid, value = months.start, 0.0, 0.0
    while month < months.stop:
        amount = amount_of(work.amounts, payment, month) * chance(
            model, contract, policy, work.states, condition, month
        )
        paid, value = paid + amount, value + amount * factors[unsigned(month)]
        month += months.step
    return paid, value


@inline
def _paid_and_value(
    model: Model, contract: Contract, policy: Policy, work: Scratch, payment: Payment, by_step: Floats
) -> tuple[float, float]:
    """Each condition that is named here gets a loop of its own."""
    condition = int(payment.condition)
    if condition == HELD_AT_START:
        return _step_by_step(model, contract, policy, work, payment, HELD_AT_START, by_step)
    if condition == HELD_AT_END:
        return _step_by_step(model, contract, policy, work, payment, HELD_AT_END, by_step)
    if condition == IN_FORCE_COST:
        return _step_by_step(model, contract, policy, work, payment, IN_FORCE_COST, by_step)
    return _step_by_step(model, contract, policy, work, payment, condition, by_step)


@inline
def _sum_of(payment: Payment) -> int:
    """Acquisition is the expense at issue, and the first policy year's commission."""
    if payment.kind == COMMISSION:
        return ACQUISITION if payment.first < 12 else EXPENSES
    if payment.kind == EXPENSE:
        return EXPENSES if payment.condition in (HELD_COST, IN_FORCE_COST) else ACQUISITION
    return PREMIUMS if payment.kind == PREMIUM else BENEFITS


@inline
def _add_payments(
    model: Model,
    contract: Contract,
    policy: Policy,
    work: Scratch,
    by_step: Floats,
    premium: float,
    matures: bool,
    paid: Floats,
    value: Floats,
) -> None:
    """All but deaths and surrenders."""
    for place in range(work.filled[0]):
        payment = work.payments[place]
        if payment.condition in (ON_DEATH, ON_LAPSE) or (payment.kind == MATURITY and not matures):
            continue
        amount, worth = _paid_and_value(model, contract, policy, work, payment, by_step)
        times, total = premium if PER_PREMIUM[payment.kind] else 1.0, _sum_of(payment)
        paid[total] += times * amount
        value[total] += times * worth
        if payment.kind in (SURVIVAL, MATURITY):
            paid[REPAID] += amount
            value[REPAID] += worth


@inline
def _add_exits(
    model: Model,
    contract: Contract,
    policy: Policy,
    states: Floats,
    by_step: Floats,
    paid: Floats,
    value: Floats,
) -> None:
    """Those who lapse in a step that is cut short are still owed the survival benefit at its end."""
    claims = claims_value = repaid = repaid_value = surrenders = surrenders_value = 0.0
    for month in range(policy.opens, policy.closes, policy.step):
        here = unsigned(month)
        deaths, claim, cash = dying(policy, states, month), by_step[_CLAIM, here], by_step[_CASH, here]
        claimed, within = deaths * claim, deaths * min(claim, cash)
        claims, claims_value = claims + claimed, claims_value + claimed * by_step[AT_CLAIM, here]
        repaid, repaid_value = repaid + within, repaid_value + within * by_step[AT_CLAIM, here]
        if policy.cut != WHOLE_STEP and month + policy.step == policy.closes:
            cash += by_step[_SURVIVAL, here]
        cash *= chance(model, contract, policy, states, ON_LAPSE, month)
        surrenders, surrenders_value = surrenders + cash, surrenders_value + cash * by_step[AT_END, here]
    paid[BENEFITS] += claims
    paid[REPAID] += repaid
    paid[SURRENDERS] += surrenders
    value[BENEFITS] += claims_value
    value[REPAID] += repaid_value
    value[SURRENDERS] += surrenders_value


@inline
def _cover(
    model: Model,
    contract: Contract,
    policy: Policy,
    states: Floats,
    by_step: Floats,
    weight: float,
    out: Floats,
) -> float:
    """A policy that opens a step counts for all of it. Adds `weight` times its cover to `out[year]`."""
    total, year, in_year = 0.0, 0, 0.0
    for month in range(policy.opens, policy.closes, policy.step):
        here, years = unsigned(month), years_in(policy, month)
        amount = by_step[_COVER, here] * in_force(contract, policy, states, month) * states[STAYING, here]
        total += amount * years
        start = time_of(model, policy, AT_START, month)
        while start + years > year + 1 + INSTANT:
            within = max(year + 1 - start, 0.0)
            out[year] += weight * (in_year + amount * within)
            year, in_year, start, years = year + 1, 0.0, start + within, years - within
        in_year += amount * years
    out[year] += weight * in_year
    return total


@kernel
def sum_service(
    model: Model,
    policies: Policies,
    start: int,
    cash_values: Floats,
    work: Scratch,
    by_step: Floats,
    premium: Floats,
    weight: Floats,
    group: Ints,
    curves: Curves,
    span: Span,
    spare: Floats,
    out: Totals,
) -> None:
    """The model must have lapses, if only at a rate of 0, so that its schedules have surrender values."""
    for i in range(len(out.cover)):
        row, contract, fates = start + i, policies.contracts[start + i], span.fates
        policy = open_policy(model, contract, row)
        policy = stopped_by(policy, span.later, row) if span.is_cut else policy
        if policy.opens == policy.closes or weight[row] == 0:
            continue
        project(model, policies, row, policy, cash_values[cash_row(cash_values, i)], work)
        prices = model.assumptions.price_index[price_row(model, contract, row)]
        _list_discounts(model, policy, curves, curves.chosen[row], by_step)
        _list_amounts(contract, policy, prices, premium[row], work, by_step)
        for is_actual in range(1 + int(len(fates.month) > 0)):
            paid, value, matures = out.sums[i, PAID], out.sums[i, VALUE], True
            if is_actual:
                paid, value, matures = out.sums[i, ACTUAL], spare, fates.matured[row]
                fate = fates.month[row], fates.died[row], fates.surrendered[row]
                _follow_fate(contract, policy, *fate, work.states)
            _add_payments(model, contract, policy, work, by_step, premium[row], matures, paid, value)
            _add_exits(model, contract, policy, work.states, by_step, paid, value)
        by_year = out.cover_by_year[group[row]]
        out.cover[i] = _cover(model, contract, policy, work.states, by_step, weight[row], by_year)
