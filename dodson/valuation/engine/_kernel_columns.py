"""One policy's own commutation columns, from which its reserve at any anniversary follows."""

from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats
from dodson._compile import inline, kernel, unsigned
from dodson.plans._kernel_benefits import MATURITY, PREMIUM, REFUND, Policies, maturity_of
from dodson.plans._kernel_schedule import AT_CLAIM, AT_END, BEREAVED_AT_END, BEREAVED_AT_START, timing_of
from dodson.valuation.engine._kernel_chances import dying, in_force
from dodson.valuation.engine._kernel_future import (
    LEFT_CERTAIN,
    Scratch,
    expected,
    list_dues,
    months_of,
    price_row,
    project,
)
from dodson.valuation.engine._kernel_level import is_level, level_years
from dodson.valuation.engine._kernel_policy import discount, open_policy
from dodson.valuation.engine.model import Model

# Rows of `columns[row, t]`, each a value at issue: of 1 paid at t if in force; and, from t on, of a yearly
# premium of 1 less its refunds, of death cover of 1, and of all benefits but the maturity paid to the living.
ENDOWMENT_OF_1, PREMIUM_OF_1, COVER_OF_1, BENEFITS = range(4)


class Ending(NamedTuple):
    year: int
    """The contract, or the table, ends in this policy year."""
    maturity: float


def blank_columns(model: Model) -> Floats:
    return np.zeros((4, model.lives.q.shape[1] + 1))


@inline
def _each_year(model: Model, policies: Policies, row: int, work: Scratch, columns: Floats) -> int:
    """Each policy year's own values. Returns the last year."""
    contract, states = policies.contracts[row], work.states
    policy = open_policy(model, contract, row)
    project(model, policies, row, policy, columns[0, :0], work)
    years = (policy.closes + 11) // 12
    for t in range(years):
        columns[PREMIUM_OF_1, t] = columns[COVER_OF_1, t] = columns[BENEFITS, t] = 0.0
    if contract.certain_until:
        list_dues(model, contract, policy, 1.0, 0.0, 0.0, work)
    for month in range(0, policy.closes, policy.step):
        year, death = unsigned(month // 12), dying(policy, states, month)
        alive = in_force(contract, policy, states, month + policy.step)
        columns[ENDOWMENT_OF_1, unsigned(month // 12 + 1)] = alive * discount(model, policy, AT_END, month)
        if month >= contract.start:
            columns[COVER_OF_1, year] += death * discount(model, policy, AT_CLAIM, month)
        if contract.certain_until:
            columns[BENEFITS, year] += death * work.dues[LEFT_CERTAIN, month]
    for place in range(work.filled[0]):
        payment = work.payments[place]
        kind, condition = payment.kind, payment.condition
        if kind != MATURITY and condition not in (BEREAVED_AT_START, BEREAVED_AT_END):
            tail = columns[PREMIUM_OF_1 if kind in (PREMIUM, REFUND) else BENEFITS]
            sign = -1.0 if kind == REFUND else 1.0
            for month in months_of(policy, payment):
                amount = sign * expected(model, contract, policy, work, payment, month)
                tail[unsigned(month // 12)] += amount * discount(model, policy, timing_of(condition), month)
    return years


@inline
def fill_columns(model: Model, policies: Policies, row: int, work: Scratch, columns: Floats) -> Ending:
    """Fill `columns` up to the policy's last year. The model must stand at issue, with no lapses or costs."""
    contract = policies.contracts[row]
    if is_level(model, contract):
        rows = columns[ENDOWMENT_OF_1], columns[PREMIUM_OF_1], columns[COVER_OF_1], columns[BENEFITS]
        years = level_years(model, contract, row, *rows)
    else:
        years = _each_year(model, policies, row, work, columns)
    columns[ENDOWMENT_OF_1, 0] = 1.0
    columns[PREMIUM_OF_1, years] = columns[COVER_OF_1, years] = columns[BENEFITS, years] = 0.0
    premium = cover = benefits = 0.0
    for t in range(years - 1, -1, -1):
        year = unsigned(t)
        premium = columns[PREMIUM_OF_1, year] = premium + columns[PREMIUM_OF_1, year]
        cover = columns[COVER_OF_1, year] = cover + columns[COVER_OF_1, year]
        benefits = columns[BENEFITS, year] = benefits + columns[BENEFITS, year]
    return Ending(
        years, maturity_of(contract, model.assumptions.price_index[price_row(model, contract, row)])
    )


@inline
def reserve_at(columns: Floats, t: int, end: int, maturity: float, premium: float) -> float:
    """V(t) if the contract ends in year `end`, where it is the maturity benefit."""
    if t >= end:
        return maturity
    now, then = unsigned(t), unsigned(end)
    benefits = columns[BENEFITS, now] - columns[BENEFITS, then] + maturity * columns[ENDOWMENT_OF_1, then]
    premiums = premium * (columns[PREMIUM_OF_1, now] - columns[PREMIUM_OF_1, then])
    return (
        float((benefits - premiums) / columns[ENDOWMENT_OF_1, now]) if columns[ENDOWMENT_OF_1, now] else 0.0
    )


@kernel
def yearly_reserves(
    model: Model, policies: Policies, start: int, premium: Floats, work: Scratch, columns: Floats, out: Floats
) -> int:
    """`out[policy − start, t]`: the reserve at every anniversary.

    The last policy's columns are left in `columns`, and its last year is returned.
    """
    end = 0
    for place in range(len(out)):
        end, maturity = fill_columns(model, policies, start + place, work, columns)
        for t in range(end + 1):
            out[place, t] = reserve_at(columns, t, end, maturity, premium[start + place])
    return end
