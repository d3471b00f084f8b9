"""The chance that each condition of a schedule holds, in each step of one policy's future."""

from dodson._arrays import Floats
from dodson._compile import inline, unsigned
from dodson.plans._kernel_schedule import (
    BEREAVED_AT_END,
    BEREAVED_AT_START,
    HELD_AT_END,
    HELD_AT_START,
    HELD_COST,
    IN_FORCE_COST,
    ON_DEATH,
    TWELFTHS,
    WHILE_EXPOSED,
    WIDOWED_AT_END,
    WIDOWED_AT_START,
)
from dodson.plans.terms import Contract
from dodson.valuation.engine._kernel_policy import (
    BEREAVED,
    FIRST,
    HELD,
    JOINT,
    LAST_SURVIVOR,
    SECOND,
    STAYING,
    WHOLE_STEP,
    Life,
    Policy,
    point,
)
from dodson.valuation.engine.model import Model


@inline
def death_rate(model: Model, contract: Contract, life: Life, year: int) -> float:
    """q after `year` completed years, times the life's rating, up to 1. Certain death stays certain."""
    row = life.row_in_payment if 12 * year >= contract.in_payment_from else life.row
    q = float(model.lives.q[unsigned(row), unsigned(year)])
    return 1.0 if q == 1 or q * life.rating > 1 else q * life.rating


@inline
def opening_of(policy: Policy, month: int) -> float:
    """The fraction of its policy year at which the step from a month opens: never before now."""
    nominal = month % 12 / 12
    if month // 12 > policy.opens // 12:
        return nominal
    return policy.fraction if month == policy.opens else max(nominal, policy.fraction)


@inline
def closing_of(policy: Policy, month: int) -> float:
    nominal = (month % 12 + policy.step) / 12
    return max(
        min(nominal, policy.cut) if month + policy.step == policy.closes else nominal,
        opening_of(policy, month),
    )


@inline
def years_in(policy: Policy, month: int) -> float:
    """What is left of the step from a month."""
    return closing_of(policy, month) - opening_of(policy, month)


@inline
def _is_whole_year(policy: Policy, month: int) -> bool:
    """Whether the steps of the policy year from a month are all of full length."""
    return month + 12 < policy.closes and (month > policy.opens or (policy.fraction == 0 and month % 12 == 0))


@inline
def _at_constant_force(
    policy: Policy, month: int, until: int, yearly: float, monthly: float, out: Floats
) -> None:
    """Carry a chance through steps of one policy year. Powers are slow, so a month's is given."""
    chance = out[month]
    if yearly == 1 or (policy.step == 1 and _is_whole_year(policy, month)):
        for later in range(month + policy.step, until + 1, policy.step):
            chance *= monthly
            out[unsigned(later)] = chance
        return
    for start in range(month, until, policy.step):
        years = years_in(policy, start)
        if abs(years - 1 / 12) < 1e-12:
            chance *= monthly
        elif years == 1:
            chance *= yearly
        else:
            chance *= yearly**years
        out[unsigned(start + policy.step)] = chance


@inline
def _with_uniform_deaths(
    policy: Policy, month: int, until: int, q: float, alive: float, out: Floats
) -> float:
    """From s to t in a year, the chance of surviving is (1 − t·q) / (1 − s·q). Returns it at `until`."""
    scale = alive / (1 - opening_of(policy, month) * q)
    for start in range(month, until, policy.step):
        alive = out[unsigned(start + policy.step)] = scale * (1 - closing_of(policy, start) * q)
    return alive


@inline
def _through_whole_years(
    model: Model, contract: Contract, policy: Policy, life: Life, years: range, out: Floats
) -> None:
    """As `_with_uniform_deaths`, where s is 0 and each t is a twelfth."""
    alive = out[12 * years.start]
    for year in years:
        q = death_rate(model, contract, life, year) if alive != 0 else 0.0
        if policy.step < 12:
            for passed in range(1, 12):
                out[unsigned(12 * year + passed)] = alive * (1 - TWELFTHS[passed] * q)
        alive = out[unsigned(12 * year + 12)] = alive * (1 - q)


@inline
def _survive(model: Model, contract: Contract, policy: Policy, life: Life, out: Floats) -> None:
    month, year = policy.opens, policy.opens // 12
    alive = out[month] = life.alive
    while month < policy.closes:
        if not model.assumptions.constant_force and _is_whole_year(policy, month):
            last_year = (policy.closes - 1) // 12
            _through_whole_years(model, contract, policy, life, range(year, last_year), out)
            month, year, alive = 12 * last_year, last_year, out[12 * last_year]
        until = min(12 * year + 12, policy.closes)
        q = death_rate(model, contract, life, year) if alive != 0 else 0.0
        if model.assumptions.constant_force:
            stored = q == model.lives.q[life.row, year]
            monthly = model.assumptions.monthly_survival[life.row, year] if stored else (1 - q) ** (1 / 12)
            _at_constant_force(policy, month, until, 1 - q, monthly, out)
            alive = out[until]
        else:
            alive = _with_uniform_deaths(policy, month, until, q, alive, out)
        month, year = until, year + 1


@inline
def lapses_until(contract: Contract, policy: Policy) -> int:
    """No policy lapses in its last step, nor an annuity in payment."""
    last_step = policy.end - policy.step * (policy.cut == WHOLE_STEP)
    return min(int(contract.in_payment_from), last_step, policy.closes)


@inline
def _stay(model: Model, contract: Contract, policy: Policy, out: Floats) -> None:
    last = lapses_until(contract, policy)
    month, assumptions = policy.opens, model.assumptions
    out[month] = 1.0
    while month < last:
        year = month // 12
        until = min(12 * year + 12, last)
        _at_constant_force(
            policy, month, until, assumptions.staying[year], assumptions.monthly_staying[year], out
        )
        month = until
    staying = out[month]
    for later in range(month + policy.step, policy.closes + 1, policy.step):
        out[unsigned(later)] = staying


@inline
def status(contract: Contract, first: float, second: float) -> float:
    """The chance that premiums and cover go on, given each life's chance of being alive."""
    if contract.lives == JOINT:
        return first * second
    return first + second - first * second if contract.lives == LAST_SURVIVOR else first


@inline
def follow_lives(model: Model, contract: Contract, policy: Policy, states: Floats) -> None:
    """Fill in the states at each step's start, and at the last one's end. STAYING starts as all 1."""
    _survive(model, contract, policy, policy.first, states[FIRST])
    if model.assumptions.lapses:
        _stay(model, contract, policy, states[STAYING])
    if policy.second.row >= 0:
        _survive(model, contract, policy, policy.second, states[SECOND])
        if policy.held == HELD:
            for month in range(policy.opens, policy.closes + 1, policy.step):
                now = unsigned(month)
                states[HELD, now] = status(contract, states[FIRST, now], states[SECOND, now])
    if contract.certain_until or contract.guarantee:
        bereaved = states[BEREAVED, policy.opens] = 1 - states[policy.held, policy.opens]
        for month in range(policy.opens, min(policy.closes, contract.certain_until + 1), policy.step):
            if month >= contract.certain_from:
                bereaved += dying(policy, states, month)
            states[BEREAVED, month + policy.step] = bereaved


@inline
def dying(policy: Policy, states: Floats, month: int) -> float:
    """The chance of the death that the policy covers, in the step from a month."""
    held, now = unsigned(policy.held), unsigned(month)
    return float((states[held, now] - states[held, unsigned(month + policy.step)]) * states[STAYING, now])


@inline
def _widowed(states: Floats, month: int) -> float:
    return float((1 - states[FIRST, unsigned(month)]) * states[SECOND, unsigned(month)])


@inline
def in_force(contract: Contract, policy: Policy, states: Floats, month: int) -> float:
    """But for lapses. A policy with a reversion is in force while either life is alive."""
    held = float(states[unsigned(policy.held), unsigned(month)])
    return held + _widowed(states, month) if contract.reversion != 0 else held


@inline
def chance(
    model: Model, contract: Contract, policy: Policy, states: Floats, condition: int, month: int
) -> float:
    """That a condition holds in the step from a month. A cost's is multiplied by its inflation."""
    held, now, then = unsigned(policy.held), unsigned(month), unsigned(month + policy.step)
    staying = float(states[STAYING, now])
    if condition == HELD_AT_START:
        return float(states[held, now]) * staying
    if condition == ON_DEATH:
        return dying(policy, states, month)
    if condition == HELD_AT_END:
        return float(states[held, then]) * staying
    if condition in (HELD_COST, IN_FORCE_COST):
        kept = (
            float(states[held, now]) if condition == HELD_COST else in_force(contract, policy, states, month)
        )
        growth = model.timeline.expense_growth[unsigned(policy.clock), unsigned(point(model, policy, month))]
        return kept * staying * float(growth)
    if condition == WHILE_EXPOSED:
        return float(states[held, now]) * staying * years_in(policy, month)
    if condition in (WIDOWED_AT_START, WIDOWED_AT_END):
        return _widowed(states, month + policy.step * (condition == WIDOWED_AT_END)) * staying
    if condition in (BEREAVED_AT_START, BEREAVED_AT_END):
        return float(states[BEREAVED, now if condition == BEREAVED_AT_START else then])
    return in_force(contract, policy, states, month + policy.step) * (staying - float(states[STAYING, then]))
