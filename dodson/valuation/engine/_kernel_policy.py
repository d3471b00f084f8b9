"""Where one policy stands in the model: its lives, its steps, and the times at which it pays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dodson._compile import inline, shared, unsigned
from dodson.plans._kernel_schedule import AT_END, AT_START
from dodson.plans.calendar import Position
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
def running_step(position: Position, row: int, step: int, years_on: int) -> tuple[int, float, bool]:
    """A policy's `opens`, `fraction` and `due`, so many years from now."""
    entry = unsigned(position.entry[row])
    year, passed = int(position.year[entry]) + years_on, int(position.month[entry])
    if year < 0:
        return 0, 0.0, True
    opens = 12 * year + (passed if step == 1 else passed - passed % step)
    return (
        opens,
        float(position.fraction[entry]),
        bool(position.on_due_date[entry]) and opens == 12 * year + passed,
    )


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
    opens, fraction, due = running_step(position, row, step, 0)
    # A policy that has ended, or outlived the table, has no steps. Its months must still lie in the arrays.
    opens = min(opens, 12 * model.lives.q.shape[1])
    held = HELD if contract.lives in (JOINT, LAST_SURVIVOR) else FIRST
    clock, end = int(model.timeline.row[entry]), int(contract.end)
    closes = max(min(end, 12 * years), opens)
    return Policy(
        first, second, held, clock, 12 * year, step, opens, fraction, due, closes, WHOLE_STEP, end, possible
    )


@inline
def stopped_by(policy: Policy, later: Position, row: int) -> Policy:
    """With only its steps up to a `later` instant."""
    entry = later.entry[row]
    month = 12 * int(later.year[entry]) + int(later.month[entry])
    fraction, on_due_date = float(later.fraction[entry]), bool(later.on_due_date[entry])
    last = month - month % policy.step
    closes, cut = (last, WHOLE_STEP) if on_due_date and last == month else (last + policy.step, fraction)
    if closes > policy.closes:
        return policy
    first, second, held, clock, origin, step, opens, now, due, _, _, end, possible = policy
    return Policy(
        first, second, held, clock, origin, step, opens, now, due, max(closes, opens), cut, end, possible
    )


@inline
def point(model: Model, policy: Policy, month: int) -> int:
    """A month's place on the timeline."""
    months = unsigned(month - policy.origin)
    return int(np.int64(months if model.timeline.points == 12 else months // unsigned(12)))


@inline
def paid_at(
    model: Model, policy: Policy, timing: int, month: int, plain: NDArray[Any], claims: NDArray[Any]
) -> float:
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
    return paid_at(model, policy, timing, month, model.timeline.discount, model.timeline.claim_discount)


@inline
def time_of(model: Model, policy: Policy, timing: int, month: int) -> float:
    """In years from now."""
    return paid_at(model, policy, timing, month, model.timeline.time, model.timeline.claim_time)
