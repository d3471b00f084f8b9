"""The chance that each condition of a schedule holds, in each step of one policy's future."""

from typing import Any, NamedTuple

import numpy as np

from dodson._arrays import Floats
from dodson._compile import inline, shared, unsigned
from dodson.plans._kernel_schedule import (
    AT_END,
    AT_START,
    BEREAVED_AT_END,
    BEREAVED_AT_START,
    HELD_AT_END,
    HELD_AT_START,
    HELD_COST,
    IN_FORCE_COST,
    ON_DEATH,
    WHILE_EXPOSED,
    WIDOWED_AT_END,
    WIDOWED_AT_START,
)
from dodson.plans.terms import FOR_LIFE, NEITHER_ALIVE, Contract
from dodson.valuation.engine.lives import IN_PAYMENT, Lives
from dodson.valuation.engine.model import Model
from dodson.vocabulary import ALIVE, LIVES

JOINT, LAST_SURVIVOR = LIVES.index("joint"), LIVES.index("last_survivor")
_FIRST_ONLY, _SECOND_ONLY = ALIVE.index("first"), ALIVE.index("second")

# Rows of `states[row, month]`: the chances that each life is alive, that the policy is held if it has not
# lapsed, that it has not lapsed, and that it is bereaved.
FIRST, SECOND, HELD, STAYING, BEREAVED = range(5)
STATES = 5
WHOLE_STEP = 1.0
_TWELFTHS = np.arange(13) / 12


class Life(NamedTuple):
    row: int
    """Its row of `Lives`, or −1 where there is no such life."""
    row_in_payment: int
    rating: float
    alive: float
    """1 or 0, now."""
    span: int
    """Years from issue until it is certainly dead."""


class Policy(NamedTuple):
    """Where one policy stands, and where its figures are in the model. Times are months from issue."""

    first: Life
    second: Life
    held: int
    """The row of the states that says whether it is held."""
    clock: int
    """Its row of the timeline, whose first point is at month `origin`."""
    origin: int
    step: int
    opens: int
    """The start of the running step."""
    fraction: float
    """The part of the running policy year that has passed."""
    due: bool
    """Whether payments in advance at `opens` are still to come."""
    closes: int
    """The contract, or the table, ends here."""
    cut: float
    """Below WHOLE_STEP, the last step ends early, at that fraction of its year."""
    end: int
    possible: bool
    """Whether the table has anyone alive at its ages."""


@shared
def row_among(lives: Lives, table: Any, sex: Any, age: int, issue_year: int) -> int:
    """A life's row of the rates. `table` is a product's code, or IN_PAYMENT."""
    return int(
        lives.first_row[table, sex] + int(age) * lives.age_stride + int(issue_year) * lives.year_stride
    )


@inline
def life_of(lives: Lives, contract: Contract, second: bool, issue_year: int, year: int, alive: bool) -> Life:
    sex, age = (contract.second_sex, contract.second_age) if second else (contract.sex, contract.age)
    if age < 0:
        return Life(-1, -1, 1.0, 0.0, 0)
    row = later = row_among(lives, contract.product, sex, age, issue_year)
    span, switch = int(lives.span[row]), contract.in_payment_from // 12
    if lives.changes_in_payment and contract.in_payment_from < FOR_LIFE:
        later = row_among(lives, IN_PAYMENT, sex, age, issue_year)
        span = max(int(lives.span[later]), switch + 1) if max(span, year + 1) > switch else span
    rating = 1 + (contract.second_extra_mortality if second else contract.extra_mortality)
    return Life(row, later, rating, 1.0 * alive, min(span, lives.q.shape[1]))


@inline
def open_policy(model: Model, contract: Contract, row: int) -> Policy:
    position = model.position
    entry = unsigned(position.entry[row])
    year, issue_year = int(position.year[entry]), int(position.issue_year[entry])
    alive = 0 if model.assumptions.at_issue else int(contract.alive)
    first = life_of(
        model.lives, contract, False, issue_year, year, alive not in (_SECOND_ONLY, NEITHER_ALIVE)
    )
    second = life_of(model.lives, contract, True, issue_year, year, alive not in (_FIRST_ONLY, NEITHER_ALIVE))
    possible = (year < first.span or first.alive == 0) and (year < second.span or second.alive == 0)
    years = int(max(first.span * first.alive, second.span * second.alive))
    if contract.lives == JOINT:
        years = min(years, first.span, second.span)
    if contract.certain_until:
        years = max(years, int(contract.certain_until) // 12 + 1)
    step = 1 if model.assumptions.monthly else int(contract.step)
    passed, fraction, due = int(position.month[entry]), float(position.fraction[entry]), True
    if year < 0:
        opens, fraction = 0, 0.0
    else:
        opens = 12 * year + (passed if step == 1 else passed - passed % step)
        due = bool(position.on_due_date[entry]) and opens == 12 * year + passed
    held, end = HELD if contract.lives in (JOINT, LAST_SURVIVOR) else FIRST, int(contract.end)
    clock, closes = int(model.timeline.row[entry]), max(min(end, 12 * years), opens)
    return Policy(
        first, second, held, clock, 12 * year, step, opens, fraction, due, closes, WHOLE_STEP, end, possible
    )


@inline
def stopped_at(policy: Policy, month: int, fraction: float, on_due_date: bool) -> Policy:
    """With only its steps up to an instant, which is in that month and at that fraction of its year."""
    last = month - month % policy.step
    closes, cut = (last, WHOLE_STEP) if on_due_date and last == month else (last + policy.step, fraction)
    if closes > policy.closes:
        return policy
    first, second, held, clock, origin, step, opens, now, due, _, _, end, possible = policy
    return Policy(
        first, second, held, clock, origin, step, opens, now, due, max(closes, opens), cut, end, possible
    )


@inline
def death_rate(model: Model, contract: Contract, life: Life, year: int) -> float:
    """q after `year` completed years, times the life's rating, up to 1. Certain death stays certain."""
    row = life.row_in_payment if 12 * year >= contract.in_payment_from else life.row
    q = float(model.lives.q[unsigned(row), unsigned(year)])
    return 1.0 if q == 1 or q * life.rating > 1 else q * life.rating


@inline
def _opening(policy: Policy, month: int) -> float:
    """The fraction of its policy year at which the step from a month opens: never before now."""
    nominal = month % 12 / 12
    if month // 12 > policy.opens // 12:
        return nominal
    return policy.fraction if month == policy.opens else max(nominal, policy.fraction)


@inline
def _closing(policy: Policy, month: int) -> float:
    nominal = (month % 12 + policy.step) / 12
    return max(
        min(nominal, policy.cut) if month + policy.step == policy.closes else nominal, _opening(policy, month)
    )


@inline
def years_in(policy: Policy, month: int) -> float:
    """What is left of the step from a month."""
    return _closing(policy, month) - _opening(policy, month)


@inline
def _is_whole_year(policy: Policy, month: int) -> bool:
    """Whether the steps of the policy year from a month are all of full length."""
    return (month > policy.opens or (policy.fraction == 0 and month % 12 == 0)) and month + 12 < policy.closes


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
        chance *= monthly if abs(years - 1 / 12) < 1e-12 else yearly if years == 1 else yearly**years
        out[unsigned(start + policy.step)] = chance


@inline
def _with_uniform_deaths(
    policy: Policy, month: int, until: int, q: float, alive: float, out: Floats
) -> float:
    """From s to t in a year, the chance of surviving is (1 − t·q) / (1 − s·q). Returns it at `until`."""
    if _is_whole_year(policy, month):
        if policy.step < 12:
            for passed in range(1, 12):
                out[unsigned(month + passed)] = alive * (1 - _TWELFTHS[passed] * q)
        alive = out[unsigned(until)] = alive * (1 - q)
        return alive
    scale = alive / (1 - _opening(policy, month) * q)
    for start in range(month, until, policy.step):
        alive = out[unsigned(start + policy.step)] = scale * (1 - _closing(policy, start) * q)
    return alive


@inline
def _survive(model: Model, contract: Contract, policy: Policy, life: Life, out: Floats) -> None:
    month, year = policy.opens, policy.opens // 12
    alive = out[month] = life.alive
    while month < policy.closes:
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
def _stay(model: Model, contract: Contract, policy: Policy, out: Floats) -> None:
    """No policy lapses in its last step, nor an annuity in payment."""
    last = min(
        int(contract.in_payment_from), policy.end - policy.step * (policy.cut == WHOLE_STEP), policy.closes
    )
    month, out[policy.opens], assumptions = policy.opens, 1.0, model.assumptions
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
        for month in range(policy.opens, policy.closes + 1, policy.step):
            states[HELD, month] = status(contract, states[FIRST, month], states[SECOND, month])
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
    return float((1 - states[FIRST, month]) * states[SECOND, month])


@inline
def in_force(contract: Contract, policy: Policy, states: Floats, month: int) -> float:
    """But for lapses. A policy with a reversion is in force while either life is alive."""
    held = float(states[unsigned(policy.held), unsigned(month)])
    return held + _widowed(states, month) if contract.reversion != 0 else held


@inline
def point(model: Model, policy: Policy, month: int) -> int:
    """A month's place on the timeline."""
    return int(
        unsigned(month - policy.origin if model.timeline.points == 12 else (month - policy.origin) // 12)
    )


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


@inline
def _paid_at(model: Model, policy: Policy, timing: int, month: int, plain: Floats, claims: Floats) -> float:
    """A figure of the timeline for a payment of the step from a month. No claim waits past the term's end."""
    clock, here = unsigned(policy.clock), unsigned(point(model, policy, month))
    if timing == AT_START:
        return float(plain[clock, here])
    if timing == AT_END:
        return float(plain[clock, unsigned(point(model, policy, month + policy.step))])
    if month >= policy.end - policy.end % 12:
        last = point(model, policy, policy.end)
        if model.timeline.claim_time[clock, here] > model.timeline.time[clock, last]:
            return float(plain[clock, last])
    return float(claims[clock, here])


@inline
def discount(model: Model, policy: Policy, timing: int, month: int) -> float:
    return _paid_at(model, policy, timing, month, model.timeline.discount, model.timeline.claim_discount)


@inline
def time_of(model: Model, policy: Policy, timing: int, month: int) -> float:
    """In years from now."""
    return _paid_at(model, policy, timing, month, model.timeline.time, model.timeline.claim_time)
