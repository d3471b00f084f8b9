"""The general contract, one step at a time. Every figure for a policy comes from these rules.

A step is a year, or the months between instalments. Premiums, expenses and annuities in advance fall at its
start. Deaths come next; then annuities in arrears and maturities; then lapses.

`plain` is always a constant where these functions are called, so the compiler drops what it rules out.
"""

from typing import NamedTuple

from dodson._arrays import Floats
from dodson._compile import inline, unsigned
from dodson.plans._kernel_shared import row_among, sum_payable
from dodson.valuation.engine.model import Model
from dodson.vocabulary import ALIVE, ANNUITY, LIVES

_JOINT, _LAST_SURVIVOR = LIVES.index("joint"), LIVES.index("last_survivor")
_FIRST_ONLY, _SECOND_ONLY = ALIVE.index("first"), ALIVE.index("second")

WHOLE_STEP = 1.0


class Policy(NamedTuple):
    """Where one policy's figures are in the model."""

    row: int
    plain: bool
    first_life: int
    second_life: int
    """−1 where there is none."""
    clock: int
    """Its row of the timeline."""
    running_year: int
    last_year: int
    """The contract, or the table, ends this many years from issue."""
    step_months: int


class Cursor(NamedTuple):
    """The start of a step, and the chances of each life being alive and of no lapse by then."""

    year: int
    month: int
    fraction: float
    due: bool
    """Whether payments in advance at `month` are still to come."""
    first: float
    second: float
    staying: float


class Dues(NamedTuple):
    """What a step pays if the condition of each payment holds. `premium` is for a yearly premium of 1."""

    premium: float
    advance: float
    death: float
    arrears: float
    maturity: float


class Flows(NamedTuple):
    """A step's expected payments. `premium` and `commission` are for a yearly premium of 1."""

    start: int
    end: int
    premium: float
    commission: float
    expenses: float
    advance: float
    claim_chance: float
    death: float
    arrears: float
    maturity: float
    surrender: float


@inline
def is_plain(model: Model, row: int) -> bool:
    return bool(model.assumptions.plain and model.terms.plain[unsigned(row)])


@inline
def life_row(model: Model, row: int, sex: int, age: int) -> int:
    position, i = model.position, unsigned(row)
    issue_year = position.issue_year[unsigned(position.entry[i])]
    return int(row_among(model.lives, unsigned(model.terms.product[i]), unsigned(sex), age, issue_year))


@inline
def open_policy(model: Model, row: int, plain: bool) -> tuple[Policy, Cursor, bool]:
    """A policy, its first step, and whether the table has anyone alive at its ages."""
    terms, position, span, i = model.terms, model.position, model.lives.span, unsigned(row)
    entry = unsigned(position.entry[i])
    year = int(position.year[entry])
    first_life = life_row(model, row, terms.sex[i], terms.age[i])
    second_life, first, second, step_months = -1, 1.0, 1.0, 12
    last = int(span[unsigned(first_life)])
    possible = year < last
    if not plain:
        step_months = (
            1 if model.assumptions.monthly else _common(terms.premium_months[i], terms.annuity_months[i])
        )
        if terms.second_age[i] >= 0:
            second_life = life_row(model, row, terms.second_sex[i], terms.second_age[i])
            first, second = 1.0 * (terms.alive[i] != _SECOND_ONLY), 1.0 * (terms.alive[i] != _FIRST_ONLY)
            other = int(span[second_life])
            possible = (possible or first == 0) and (year < other or second == 0)
            last = min(last, other) if terms.lives[i] == _JOINT else int(max(last * first, other * second))
    clock = int(model.timeline.row[entry])
    policy = Policy(
        row, plain, first_life, second_life, clock, year, min(int(terms.end[i]), last), step_months
    )
    if year < 0:
        return policy, Cursor(0, 0, 0.0, True, first, second, 1.0), possible
    passed = int(position.month[entry])
    month = 0 if plain else passed - passed % step_months
    due = bool(position.on_due_date[entry]) and passed == month
    return policy, Cursor(year, month, float(position.fraction[entry]), due, first, second, 1.0), possible


@inline
def _common(one: int, other: int) -> int:
    one, other = int(one), int(other)
    while other:
        one, other = other, one % other
    return one


@inline
def status(model: Model, policy: Policy, first: float, second: float) -> float:
    """The chance that premiums and cover go on, given each life's chance of being alive."""
    if policy.plain or policy.second_life < 0:
        return first
    lives = model.terms.lives[policy.row]
    if lives == _JOINT:
        return first * second
    return first + second - first * second if lives == _LAST_SURVIVOR else first


@inline
def annuity_share(model: Model, policy: Policy, first: float, second: float) -> float:
    """The expected part of the annuity that is paid, with a widowed spouse's reversion."""
    full = status(model, policy, first, second)
    if policy.plain or policy.second_life < 0:
        return full
    return full + float(model.terms.reversion[policy.row]) * (1 - first) * second


@inline
def in_force(model: Model, policy: Policy, first: float, second: float) -> float:
    if policy.plain or policy.second_life < 0 or model.terms.reversion[policy.row] == 0:
        return status(model, policy, first, second)
    return first + second - first * second


@inline
def death_benefit(model: Model, policy: Policy, year: int) -> float:
    terms, i = model.terms, unsigned(policy.row)
    if policy.plain:
        return float(terms.death[i])
    return float(sum_payable(terms.product[i], int(terms.start[i]), terms.death[i], terms.increase[i], year))


@inline
def escalation(model: Model, row: int, years: int) -> float:
    """What an annuity of 1 at issue has grown to after whole years."""
    if model.terms.indexed[row]:
        issue_year = model.position.issue_year[model.position.entry[row]]
        return float(model.assumptions.price_index[issue_year - model.assumptions.first_issue_year, years])
    rate = float(model.terms.escalation[row])
    return 1.0 if rate == 0 else (1 + rate) ** years


@inline
def dues(model: Model, policy: Policy, at: Cursor, completes: bool) -> Dues:
    terms, i = model.terms, unsigned(policy.row)
    month = at.month + policy.step_months
    premium = 1.0 if at.due and at.year < terms.premium_years[i] else 0.0
    maturity = float(terms.maturity[i]) if completes and month == 12 and at.year + 1 == terms.end[i] else 0.0
    advance = arrears = 0.0
    if not policy.plain:
        between = int(terms.premium_months[i])
        premium *= between / 12 if between == policy.step_months or at.month % between == 0 else 0.0
        if terms.product[i] == ANNUITY and at.year >= terms.start[i]:
            between = int(terms.annuity_months[i])
            instalment = (
                float(terms.annuity[i] + terms.increase[i] * (at.year - int(terms.start[i]))) * between / 12
            )
            if between == policy.step_months or (month if terms.arrears[i] else at.month) % between == 0:
                if not terms.arrears[i]:
                    advance = instalment * escalation(model, policy.row, at.year) if at.due else 0.0
                elif completes:
                    arrears = instalment * escalation(model, policy.row, at.year + int(month == 12))
    return Dues(premium, advance, death_benefit(model, policy, at.year), arrears, maturity)


@inline
def _over(yearly: float, monthly: float, years: float) -> float:
    """A yearly chance at a constant force over part of a year. Powers are slow, so a month's is stored."""
    if abs(years - 1 / 12) < 1e-12:
        return monthly
    return yearly if years == 1 or yearly == 1 else float(yearly**years)


@inline
def _survival(model: Model, policy: Policy, life: int, at: Cursor, until: float) -> float:
    q = float(model.lives.q[unsigned(life), unsigned(at.year)])
    if not policy.plain and model.assumptions.constant_force:
        return _over(1 - q, model.assumptions.monthly_survival[life, at.year], until - at.fraction)
    return 1 - until * q if at.fraction == 0 else (1 - until * q) / (1 - at.fraction * q)


@inline
def advance(model: Model, policy: Policy, at: Cursor, cut: float) -> Cursor:
    """The next step's start. A `cut` below WHOLE_STEP ends this one early, at that fraction of the year."""
    month = at.month + policy.step_months
    until = cut if month == 12 else min(month / 12, cut)
    if policy.plain:
        first = at.first * _survival(model, policy, policy.first_life, at, until)
        return Cursor(at.year + 1, 0, 0.0, True, first, 1.0, 1.0)
    until = max(until, at.fraction)
    first, second, staying = at.first, at.second, at.staying
    if first != 0:
        first *= _survival(model, policy, policy.first_life, at, until)
    if second != 0 and policy.second_life >= 0:
        second *= _survival(model, policy, policy.second_life, at, until)
    terms, assumptions, i = model.terms, model.assumptions, unsigned(policy.row)
    in_payment = terms.product[i] == ANNUITY and at.year >= terms.start[i]
    if not in_payment and not (month == 12 and cut == WHOLE_STEP and at.year + 1 == terms.end[i]):
        staying *= _over(
            assumptions.staying[at.year], assumptions.monthly_staying[at.year], until - at.fraction
        )
    if month == 12:
        return Cursor(at.year + 1, 0, 0.0, True, first, second, staying)
    return Cursor(at.year, month, until, True, first, second, staying)


@inline
def point(model: Model, policy: Policy, at: Cursor) -> int:
    """A step's place on the timeline."""
    return (at.year - policy.running_year) * model.timeline.points + at.month


@inline
def cash_value(cash_values: Floats, at: Cursor) -> float:
    """What a lapse is paid, on a straight line between the values at anniversaries. Empty means nothing."""
    if len(cash_values) <= at.year:
        return 0.0
    before = float(cash_values[at.year])
    return before if at.month == 0 else before + (float(cash_values[at.year + 1]) - before) * at.month / 12


@inline
def _expenses(model: Model, policy: Policy, at: Cursor, premium: float) -> float:
    assumptions = model.assumptions
    if not at.due:
        return 0.0
    kept = in_force(model, policy, at.first, at.second) * at.staying
    upkeep = kept / 12 if assumptions.monthly else kept * (at.month == 0)
    growth = float(model.timeline.expense_growth[unsigned(policy.clock), unsigned(point(model, policy, at))])
    initial = assumptions.initial if at.year == 0 and at.month == 0 else 0.0
    return initial + growth * (assumptions.renewal * premium + assumptions.maintenance * upkeep)


@inline
def step(model: Model, policy: Policy, at: Cursor, cash_values: Floats, cut: float) -> tuple[Flows, Cursor]:
    """One step's expected payments, and the start of the next."""
    owed, to = dues(model, policy, at, cut == WHOLE_STEP), advance(model, policy, at, cut)
    before = status(model, policy, at.first, at.second) * at.staying
    after = status(model, policy, to.first, to.second) * at.staying
    premium = owed.premium * before
    commission = expenses = paid_in_advance = paid_in_arrears = surrender = 0.0
    claim_chance = before - after
    if not policy.plain:
        commission = premium * float(model.assumptions.commission[unsigned(at.year)])
        expenses = _expenses(model, policy, at, premium)
        paid_in_advance = owed.advance * annuity_share(model, policy, at.first, at.second) * at.staying
        paid_in_arrears = owed.arrears * annuity_share(model, policy, to.first, to.second) * at.staying
        lapsing = in_force(model, policy, to.first, to.second) * (at.staying - to.staying)
        surrender = lapsing * cash_value(cash_values, to)
        claim_chance *= at.year >= model.terms.start[unsigned(policy.row)]
    flows = Flows(
        point(model, policy, at),
        point(model, policy, to),
        premium,
        commission,
        expenses,
        paid_in_advance,
        claim_chance,
        owed.death * claim_chance,
        paid_in_arrears,
        owed.maturity * after,
        surrender,
    )
    return flows, to


@inline
def discounts(model: Model, policy: Policy, start: int, end: int) -> tuple[float, float, float]:
    """The factors for a step's start, its death claims and its end."""
    timeline, clock = model.timeline, unsigned(policy.clock)
    return (
        timeline.discount[clock, unsigned(start)],
        timeline.claim_discount[clock, unsigned(start)],
        timeline.discount[clock, unsigned(end)],
    )


@inline
def benefits_value(flows: Flows, factors: tuple[float, float, float], plain: bool) -> float:
    """The present value of a step's deaths, annuities and maturity."""
    cover = flows.death * factors[1] + flows.maturity * factors[2]
    return cover if plain else cover + flows.advance * factors[0] + flows.arrears * factors[2]
