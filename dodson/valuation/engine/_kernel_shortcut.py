"""Plain policies at a flat rate: a part year by the contract's own step, and whole years by commutation."""

import numpy as np

from dodson._arrays import Floats, Ints
from dodson._compile import kernel, unsigned
from dodson.mortality.life_table import commutation
from dodson.valuation.engine._kernel_contract import (
    WHOLE_STEP,
    benefits_value,
    discounts,
    open_policy,
    point,
    step,
)
from dodson.valuation.engine._kernel_values import Sums
from dodson.valuation.engine.model import Model

_D, _N, _M = range(3)
# A difference of two sums loses the digits by which they exceed it.
_MOST_CANCELLED = 1e3


def lay_out_columns(model: Model, interest: float) -> Floats:
    """`[row of lives, completed years, (D, N, M)]`, with M at the basis's timing of claims."""
    q, timeline = model.lives.q, model.timeline
    known = np.hstack([~np.isnan(q), np.zeros((len(q), 1), bool)])
    columns = commutation(np.hstack([np.nan_to_num(q), np.zeros((len(q), 1))]), 0, interest)
    early = (
        timeline.claim_discount[0, timeline.points] / timeline.discount[0, timeline.points] * (1 + interest)
    )
    # D is NaN from the first missing rate on, which sends the policies that reach it the long way.
    reached = np.hstack([known[:, :1], np.logical_and.accumulate(known, axis=1)[:, :-1]])
    return np.stack([np.where(reached, columns["D"], np.nan), columns["N"], columns["M"] * early], axis=-1)


@kernel
def present_values(model: Model, start: int, stop: int, columns: Floats, out: Sums, left: Ints) -> int:
    """Value what can be. List the other rows in `left`, and return how many they are."""
    terms, count = model.terms, 0
    for row in range(start, stop):
        i, benefits, premiums = unsigned(row), np.nan, 0.0
        if terms.plain[i]:
            policy, at, possible = open_policy(model, row, True)
            if possible and at.year < policy.last_year:
                running = 0.0
                if at.fraction > 0:
                    flows, at = step(model, policy, at, columns[0, 0, :0], WHOLE_STEP)
                    running = benefits_value(flows, discounts(model, policy, flows.start, flows.end), True)
                life, now, end = unsigned(policy.first_life), unsigned(at.year), unsigned(policy.last_year)
                paid_up = unsigned(max(min(terms.premium_years[i], policy.last_year), at.year))
                discount = model.timeline.discount[unsigned(policy.clock), unsigned(point(model, policy, at))]
                scale = at.first * discount / columns[life, now, _D]
                cover = terms.death[i] * (columns[life, now, _M] - columns[life, end, _M])
                maturity = terms.maturity[i] * columns[life, end, _D] * (at.year < policy.last_year)
                premiums = scale * (columns[life, now, _N] - columns[life, paid_up, _N])
                if columns[life, now, _N] < _MOST_CANCELLED * columns[life, now, _D]:
                    benefits = running + scale * (cover + maturity)
        out.benefits[i], out.premiums[i] = benefits, premiums
        if not np.isfinite(benefits):
            left[count], count = row, count + 1
    return count
