"""A faster way for the commonest policies: level cover for whole years, with yearly premiums.

It only saves time. Whatever it leaves goes the general way, and tests hold the two to the same figures.
"""

from typing import NamedTuple

import numpy as np

from dodson._arrays import Bools, Floats, Ints, has_any, optional
from dodson._compile import inline, kernel, unsigned
from dodson.mortality.life_table import commutation
from dodson.plans._kernel_defaults import given_or
from dodson.plans.terms import Terms
from dodson.valuation.engine._kernel_chances import row_among
from dodson.valuation.engine.model import Model

_D, _N, _M = range(3)
# A difference of two sums loses the digits by which they exceed it.
_MOST_CANCELLED = 1e3


class Level(NamedTuple):
    """The terms that this way reads. Amounts that no policy has are empty."""

    simple: Bools
    product: Ints
    sex: Ints
    age: Ints
    end: Ints
    premium_end: Ints
    covers_death: Bools
    matures: Bools
    sum_assured: Floats
    maturity_benefit: Floats
    maturity_cut: Floats
    bonus: Floats


# A simple policy has none of these, or none that matters.
_IMPLIED = (
    *("second_sex", "second_age", "start", "in_payment_from", "step", "premium_months"),
    *("annuity", "annuity_months", "arrears"),
)
_ALWAYS_READ = ("product", "sex")


def level_terms(terms: Terms) -> Level:
    """A policy with any other term is left to the general way."""
    given = terms._asdict()
    for name in given.keys() - {*Level._fields, *_IMPLIED}:
        if has_any(given[name]):
            given["simple"] = given["simple"] & (given[name] == 0)
    given |= {name: np.ascontiguousarray(given[name]) for name in _ALWAYS_READ}
    return Level._make(optional(given[name]) for name in Level._fields)


def lay_out_columns(model: Model, interest: float | None) -> Floats:
    """`[row of lives, completed years, (D, N, M)]`, with M at the basis's timing. Empty with no flat rate."""
    if interest is None:
        return np.zeros((0, 0, 3))
    q, timeline = model.lives.q, model.timeline
    known = np.hstack([~np.isnan(q), np.zeros((len(q), 1), bool)])
    columns = commutation(np.hstack([np.nan_to_num(q), np.zeros((len(q), 1))]), 0, interest)
    early = (
        timeline.claim_discount[0, timeline.points] / timeline.discount[0, timeline.points] * (1 + interest)
    )
    # D is NaN from the first missing rate on, which sends the policies that reach it the general way.
    reached = np.hstack([known[:, :1], np.logical_and.accumulate(known, axis=1)[:, :-1]])
    return np.stack([np.where(reached, columns["D"], np.nan), columns["N"], columns["M"] * early], axis=-1)


@inline
def _factors(
    model: Model, columns: Floats, life: int, entry: int, end: int, paying: int
) -> tuple[float, float, float]:
    """The values of 1 on death, of 1 at year `end`, and of 1 a year until year `paying`."""
    position, timeline, q = model.position, model.timeline, model.lives.q
    running, clock = int(position.year[unsigned(entry)]), unsigned(timeline.row[unsigned(entry)])
    row, year, passed = unsigned(life), max(running, 0), position.fraction[unsigned(entry)]
    alive, cover, annuity = 1.0, 0.0, 0.0
    if running >= 0 and passed > 0:
        alive = (1 - q[row, unsigned(year)]) / (1 - passed * q[row, unsigned(year)])
        cover, year = (1 - alive) * timeline.claim_discount[clock, 0], year + 1
    if len(columns):
        now, then, paid = unsigned(year), unsigned(end), unsigned(max(min(paying, end), year))
        if not columns[row, now, _N] < _MOST_CANCELLED * columns[row, now, _D]:
            return np.nan, np.nan, np.nan
        scale = (
            alive
            * timeline.discount[clock, unsigned((year - running) * timeline.points)]
            / columns[row, now, _D]
        )
        cover += scale * (columns[row, now, _M] - columns[row, then, _M])
        return cover, scale * columns[row, then, _D], scale * (columns[row, now, _N] - columns[row, paid, _N])
    for t in range(year, end):
        here, deaths = unsigned((t - running) * timeline.points), alive * q[row, unsigned(t)]
        annuity += alive * timeline.discount[clock, here] if t < paying else 0.0
        cover += deaths * timeline.claim_discount[clock, here]
        alive *= 1 - q[row, unsigned(t)]
    return cover, alive * timeline.discount[clock, unsigned((end - running) * timeline.points)], annuity


@kernel
def present_values(
    model: Model,
    terms: Level,
    start: int,
    stop: int,
    columns: Floats,
    benefits: Floats,
    premiums: Floats,
    left: Ints,
) -> int:
    """Value what can be. List the other rows in `left`, and return how many they are."""
    position, count = model.position, 0
    for row in range(start, stop):
        i, value = unsigned(row), np.nan
        if terms.simple[i]:
            entry = position.entry[i]
            issue_year = position.issue_year[unsigned(entry)]
            life = row_among(
                model.lives, unsigned(terms.product[i]), unsigned(terms.sex[i]), terms.age[i], issue_year
            )
            term = terms.end[i] // 12
            end = min(term, int(model.lives.span[unsigned(life)]))
            if position.year[unsigned(entry)] < end:
                cover, endowment, premiums[i] = _factors(
                    model, columns, life, entry, end, terms.premium_end[i] // 12
                )
                amount, bonus = given_or(terms.sum_assured, row, 0.0), given_or(terms.bonus, row, 0.0)
                stated = given_or(terms.maturity_benefit, row, 0.0)
                maturity = stated if stated > 0 else amount * (1 - given_or(terms.maturity_cut, row, 0.0))
                value = terms.covers_death[i] * (amount + bonus) * cover
                value += (terms.matures[i] & (end == term)) * (maturity + bonus) * endowment
        benefits[i] = value
        if not np.isfinite(value):
            left[count], count = row, count + 1
    return count
