"""One policy's schedule as a row for each step, which is the form that working backwards needs."""

from typing import NamedTuple

import numpy as np

from dodson._arrays import Bools, Floats, Ints
from dodson._compile import inline, unsigned
from dodson.plans._kernel_schedule import (
    AT_CLAIM,
    AT_END,
    AT_START,
    BEREAVED_AT_END,
    BEREAVED_AT_START,
    CONDITIONS,
    HELD_AT_START,
    HELD_COST,
    IN_FORCE_COST,
    ON_DEATH,
    WIDOWED_AT_START,
    amount_of,
    timing_of,
)
from dodson.plans.terms import Contract
from dodson.valuation.engine._kernel_chances import closing_of, death_rate, lapses_until, opening_of
from dodson.valuation.engine._kernel_future import ALL_ON_DEATH, LEFT_CERTAIN, Scratch, months_of
from dodson.valuation.engine._kernel_policy import Life, Policy, discount, point, running_step
from dodson.valuation.engine.model import Model

# The ways of leaving: either life's death, and a lapse.
FIRST_DEATH, SECOND_DEATH, LAPSE = range(3)
# The chance of not leaving over a whole step; and over its parts before and after an instant within it.
WHOLE, BEFORE, AFTER = range(3)
_SAME = 1e-12


class Ledger(NamedTuple):
    """Room for one policy at a time. Steps count from the running one, and instants are years from now."""

    opening: Floats
    closing: Floats
    """Each step's bounds, as fractions of its policy year."""
    factors: Floats
    """`[timing, step]`: discounts to today."""
    rates: Floats
    """`[way of leaving, step]`: yearly rates."""
    dues: Floats
    """`[condition, step]`: the present value of what is paid if it holds."""
    step_at: Ints
    fraction_at: Floats
    due_at: Bools
    """For each instant: its step, its fraction of the policy year, and whether the step has yet to open."""


def most_instants(model: Model) -> int:
    return int(model.lives.q.shape[1] + 2 - min(int(model.position.year.min()), 0))


def ledger_for(model: Model) -> Ledger:
    steps = 12 * model.lives.q.shape[1] + 1
    instants = most_instants(model)
    return Ledger(
        opening=np.zeros(steps),
        closing=np.zeros(steps),
        factors=np.zeros((3, steps)),
        rates=np.zeros((3, steps)),
        dues=np.zeros((CONDITIONS + 2, steps)),
        step_at=np.zeros(instants, np.int64),
        fraction_at=np.zeros(instants),
        due_at=np.zeros(instants, bool),
    )


@inline
def steps_of(policy: Policy) -> int:
    return (policy.closes - policy.opens + policy.step - 1) // policy.step


@inline
def years_left(model: Model, policy: Policy, row: int) -> int:
    """How many instants find the policy still running, counting today's."""
    month = running_step(model.position, row, policy.step, -(policy.origin // 12))[0]
    years = (policy.closes - month + 11) // 12 - policy.origin // 12
    return max(years, 0) if policy.closes > policy.opens else 0


@inline
def _list_death_rates(model: Model, contract: Contract, policy: Policy, life: Life, out: Floats) -> None:
    """After a certain death a table may have no rate, and none is needed."""
    q, year = 1 - life.alive, -1
    for step in range(steps_of(policy)):
        month = policy.opens + step * policy.step
        if month >= 12 * year + 12 and q != 1:
            year = month // 12
            q = death_rate(model, contract, life, year)
        out[unsigned(step)] = q


@inline
def open_ledger(
    model: Model, contract: Contract, policy: Policy, row: int, instants: int, out: Ledger
) -> None:
    """All but the dues."""
    last = lapses_until(contract, policy)
    for step in range(steps_of(policy)):
        month, here = policy.opens + step * policy.step, unsigned(step)
        out.opening[here], out.closing[here] = opening_of(policy, month), closing_of(policy, month)
        out.factors[AT_START, here] = discount(model, policy, AT_START, month)
        out.factors[AT_CLAIM, here] = discount(model, policy, AT_CLAIM, month)
        out.factors[AT_END, here] = discount(model, policy, AT_END, month)
        out.rates[LAPSE, here] = 1 - model.assumptions.staying[unsigned(month // 12)] if month < last else 0.0
    _list_death_rates(model, contract, policy, policy.first, out.rates[FIRST_DEATH])
    if policy.second.row >= 0:
        _list_death_rates(model, contract, policy, policy.second, out.rates[SECOND_DEATH])
    for t in range(instants):
        month, fraction, out.due_at[t] = running_step(model.position, row, policy.step, t)
        step = out.step_at[t] = (month - policy.opens) // policy.step
        out.fraction_at[t] = min(max(fraction, out.opening[step]), out.closing[step])


@inline
def _changed(rate: float, factor: float, most_fall: float, added: float, is_death: bool) -> float:
    """Up to 1. Certain death stays certain."""
    return 1.0 if is_death and rate == 1 else min(max(rate * factor, rate - most_fall) + added, 1.0)


@inline
def _power(base: float, years: float, last: tuple[float, float, float]) -> tuple[float, float, float]:
    """(base, years, base^years). Powers are slow, and the `last` is mostly the same."""
    if base == last[0] and abs(years - last[1]) < _SAME:
        return last
    if base == 1 or years == 0:
        return base, years, 1.0
    return base, years, base if years == 1 else base**years


@inline
def list_chances(
    ledger: Ledger,
    way: int,
    steps: int,
    instants: int,
    change: tuple[float, float, float],
    constant_force: bool,
    out: Floats,
) -> None:
    """`out[WHOLE, step]` and `out[BEFORE or AFTER, instant]`, once the rates have had a `change`."""
    rates, (factor, most_fall, added) = ledger.rates[way], change
    opening, closing, whole = ledger.opening, ledger.closing, out[WHOLE]
    before = after = power = 1.0, 0.0, 1.0
    if constant_force:
        for step in range(steps):
            kept = 1 - _changed(rates[step], factor, most_fall, added, way != LAPSE)
            power = _power(kept, closing[step] - opening[step], power)
            whole[step] = power[2]
    else:
        for step in range(steps):
            q = _changed(rates[step], factor, most_fall, added, True)
            whole[step] = (1 - closing[step] * q) / (1 - opening[step] * q)
    for t in range(instants):
        here, now = unsigned(ledger.step_at[t]), ledger.fraction_at[t]
        q = _changed(rates[here], factor, most_fall, added, way != LAPSE)
        if now == opening[here]:
            out[BEFORE, t], out[AFTER, t] = 1.0, whole[here]
        elif constant_force:
            before = _power(1 - q, now - opening[here], before)
            after = _power(1 - q, closing[here] - now, after)
            out[BEFORE, t], out[AFTER, t] = before[2], after[2]
        else:
            out[BEFORE, t] = (1 - now * q) / (1 - opening[here] * q)
            out[AFTER, t] = (1 - closing[here] * q) / (1 - now * q)


@inline
def list_present_dues(
    model: Model,
    contract: Contract,
    policy: Policy,
    work: Scratch,
    weights: Floats,
    cost_weight: float,
    growth: Floats,
    ledger: Ledger,
) -> None:
    """Each kind of payment counts by its `weights`. A cost that rises by `growth` has a weight of its own."""
    dues, steps = ledger.dues, steps_of(policy)
    for condition in range(len(dues)):
        dues[condition, :steps] = 0.0
    for place in range(work.filled[0]):
        payment = work.payments[place]
        condition, months = int(payment.condition), months_of(policy, payment)
        rises = condition in (HELD_COST, IN_FORCE_COST)
        weight = cost_weight if rises else weights[payment.kind]
        if weight == 0:
            continue
        total, factors = dues[HELD_AT_START if rises else condition], ledger.factors[timing_of(condition)]
        month, stride = months.start, months.step // policy.step
        step = (month - policy.opens) // policy.step
        while month < months.stop:
            value = weight * amount_of(work.amounts, payment, month) * factors[unsigned(step)]
            if rises:
                value *= growth[unsigned(point(model, policy, month))]
                if condition == IN_FORCE_COST and contract.reversion != 0:
                    dues[WIDOWED_AT_START, unsigned(step)] += value
            total[unsigned(step)] += value
            month, step = month + months.step, step + max(stride, 1)
    left = 0.0
    for step in range(steps - 1, -1, -1):
        here = unsigned(step)
        left = dues[LEFT_CERTAIN, here] = left + dues[BEREAVED_AT_END, here]
        leaves_them = policy.opens + step * policy.step >= contract.certain_from
        dues[ALL_ON_DEATH, here] = dues[ON_DEATH, here] + left * leaves_them
        left += dues[BEREAVED_AT_START, here]
