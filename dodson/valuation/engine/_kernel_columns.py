"""One policy's own commutation columns, from which its reserve at any anniversary follows."""

import numpy as np

from dodson._arrays import Floats
from dodson._compile import inline, kernel, unsigned
from dodson.valuation.engine._kernel_contract import (
    WHOLE_STEP,
    Policy,
    discounts,
    in_force,
    is_plain,
    open_policy,
    step,
)
from dodson.valuation.engine.model import Model

# Rows of `columns[row, t]`, each a value at issue: of 1 paid at t if in force; and, from t on, of a yearly
# premium of 1, of death cover of 1, and of the contract's deaths and annuities.
ENDOWMENT_OF_1, PREMIUM_OF_1, COVER_OF_1, BENEFITS = range(4)


def blank_columns(model: Model) -> Floats:
    return np.zeros((4, model.lives.q.shape[1] + 1))


@inline
def _fill(model: Model, row: int, columns: Floats, plain: bool) -> Policy:
    policy, at, _ = open_policy(model, row, plain)
    columns[ENDOWMENT_OF_1, 0] = 1.0
    premium = cover = benefits = 0.0
    while at.year < policy.last_year:
        year = unsigned(at.year)
        flows, at = step(model, policy, at, columns[0, :0], WHOLE_STEP)
        to_start, to_claim, to_end = discounts(model, policy, flows.start, flows.end)
        premium += flows.premium * to_start
        cover += flows.claim_chance * to_claim
        benefits += flows.death * to_claim + (
            0.0 if plain else flows.advance * to_start + flows.arrears * to_end
        )
        if at.month == 0:
            columns[ENDOWMENT_OF_1, unsigned(at.year)] = in_force(model, policy, at.first, at.second) * to_end
            columns[PREMIUM_OF_1, year], columns[COVER_OF_1, year], columns[BENEFITS, year] = (
                premium,
                cover,
                benefits,
            )
            premium = cover = benefits = 0.0
    for tail in (PREMIUM_OF_1, COVER_OF_1, BENEFITS):
        total = columns[tail, policy.last_year] = 0.0
        for t in range(policy.last_year - 1, -1, -1):
            total += columns[tail, unsigned(t)]
            columns[tail, unsigned(t)] = total
    return policy


@inline
def fill_columns(model: Model, row: int, columns: Floats) -> Policy:
    """Fill `columns` up to the policy's last year. The model must stand at issue, with no lapses."""
    return _fill(model, row, columns, True) if is_plain(model, row) else _fill(model, row, columns, False)


@inline
def reserve_at(columns: Floats, t: int, end: int, maturity: float, premium: float) -> float:
    """V(t) if the contract ends at `end`, where it is the maturity benefit."""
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
    model: Model, start: int, stop: int, premium: Floats, columns: Floats, out: Floats
) -> None:
    """`out[policy − start, t]`: the reserve at every anniversary."""
    for row in range(start, stop):
        end = fill_columns(model, row, columns).last_year
        for t in range(end + 1):
            out[row - start, t] = reserve_at(columns, t, end, model.terms.maturity[row], premium[row])


@kernel
def columns_of(model: Model, row: int, columns: Floats) -> int:
    return fill_columns(model, row, columns).last_year
