"""A faster way for the commonest policies: level cover for whole years, with yearly premiums.

It only saves time. Whatever it leaves goes the general way, and tests hold the two to the same figures.
"""

from typing import NamedTuple

import numpy as np

from dodson._arrays import Bools, Floats, Ints, optional
from dodson._compile import inline, kernel, unsigned
from dodson.mortality.life_table import commutation
from dodson.plans.policy_book import Book
from dodson.plans.terms import Contract
from dodson.valuation.engine._kernel_policy import row_among
from dodson.valuation.engine.model import Model

_D, _N, _M, _PER_D = range(4)
# A difference of two sums loses the digits by which they exceed it.
_MOST_CANCELLED = 1e3
# Looked up, as a test of the product would be guessed wrong for every other policy.
_FLAG = np.array([0.0, 1.0])


class Level(NamedTuple):
    """The terms that this way reads. Amounts that no policy has are empty."""

    level: Bools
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


def level_terms(book: Book) -> Level:
    codes = {name: np.ascontiguousarray(getattr(book.terms, name)) for name in ("product", "sex")}
    given = book.terms._asdict() | codes | {"level": book.level}
    return Level._make(optional(given[name]) for name in Level._fields)


def lay_out_columns(model: Model, interest: float | None) -> Floats:
    """`[row of lives, completed years, (D, N, M, 1/D)]`, with M at the basis's timing. For a flat rate."""
    if interest is None:
        return np.zeros((0, 0, 4))
    q, timeline = model.lives.q, model.timeline
    known = np.hstack([~np.isnan(q), np.zeros((len(q), 1), bool)])
    columns = commutation(np.hstack([np.nan_to_num(q), np.zeros((len(q), 1))]), 0, interest)
    early = (
        timeline.claim_discount[0, timeline.points] / timeline.discount[0, timeline.points] * (1 + interest)
    )
    # A NaN sends the policies that reach it the general way.
    reached = np.hstack([known[:, :1], np.logical_and.accumulate(known, axis=1)[:, :-1]])
    d, n = np.where(reached, columns["D"], np.nan), columns["N"]
    with np.errstate(over="ignore"):
        return np.stack(
            [d, n, columns["M"] * early, 1 / np.where(n < _MOST_CANCELLED * d, d, np.nan)], axis=-1
        )


@inline
def _years(months: int) -> int:
    return int(np.int64(unsigned(months) // unsigned(12)))


@inline
def _or_zero(amounts: Floats, row: int) -> float:
    return float(amounts[unsigned(row)]) if len(amounts) else 0.0


@inline
def _factors(
    model: Model, columns: Floats, life: int, entry: int, end: int, paying: int
) -> tuple[float, float, float]:
    """The values of 1 on death, of 1 at year `end`, and of 1 a year until year `paying`."""
    position, timeline, q = model.position, model.timeline, model.lives.q
    running, clock = int(position.year[unsigned(entry)]), unsigned(timeline.row[unsigned(entry)])
    row, year = unsigned(life), max(running, 0)
    passed = position.fraction[unsigned(entry)]
    alive, cover, annuity = 1.0, 0.0, 0.0
    if passed > 0 and running >= 0:
        alive = (1 - q[row, unsigned(year)]) / (1 - passed * q[row, unsigned(year)])
        cover, year = (1 - alive) * timeline.claim_discount[clock, 0], year + 1
    if len(columns):
        now, then = unsigned(year), unsigned(end)
        paid = unsigned(max(min(paying, end), year))
        scale = alive * timeline.discount[clock, unsigned((year - running) * timeline.points)]
        scale *= columns[row, now, _PER_D]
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
        if terms.level[i]:
            entry = position.entry[i]
            issue_year = position.issue_year[unsigned(entry)]
            life = row_among(
                model.lives, unsigned(terms.product[i]), unsigned(terms.sex[i]), terms.age[i], issue_year
            )
            term = _years(terms.end[i])
            end = min(term, int(model.lives.span[unsigned(life)]))
            if position.year[unsigned(entry)] >= term:
                value = premiums[i] = 0.0
            elif position.year[unsigned(entry)] < end:
                cover, endowment, premiums[i] = _factors(
                    model, columns, life, entry, end, _years(terms.premium_end[i])
                )
                amount, bonus = _or_zero(terms.sum_assured, row), _or_zero(terms.bonus, row)
                stated = _or_zero(terms.maturity_benefit, row)
                maturity = stated if stated > 0 else amount * (1 - _or_zero(terms.maturity_cut, row))
                value = _FLAG[unsigned(terms.covers_death[i])] * (amount + bonus) * cover
                value += _FLAG[unsigned(terms.matures[i] & (end == term))] * (maturity + bonus) * endowment
        benefits[i] = value
        if not np.isfinite(value):
            left[count], count = row, count + 1
    return count


@inline
def is_level(model: Model, contract: Contract) -> bool:
    """For a model with no lapses or costs."""
    return bool(contract.level and not (model.assumptions.monthly or model.assumptions.constant_force))


@inline
def _life_of(model: Model, contract: Contract, entry: int) -> tuple[int, int]:
    """Its row of the rates, and the year in which its term or the table ends."""
    year = model.position.issue_year[unsigned(entry)]
    life = row_among(model.lives, unsigned(contract.product), unsigned(contract.sex), contract.age, year)
    return life, min(_years(contract.end), int(model.lives.span[unsigned(life)]))


@inline
def level_death_within_a_year(model: Model, contract: Contract, entry: int) -> float:
    """The chance of it, for a policy that has started."""
    year, passed = int(model.position.year[unsigned(entry)]), model.position.fraction[unsigned(entry)]
    life, end = _life_of(model, contract, entry)
    q = model.lives.q[unsigned(life)]
    next_year = passed * q[year + 1] if passed > 0 and year + 1 < end else 0.0
    return float(1 - (1 - q[year]) / (1 - passed * q[year]) * (1 - next_year)) if year < end else 0.0


@inline
def level_years(
    model: Model,
    contract: Contract,
    row: int,
    endowment: Floats,
    premiums: Floats,
    cover: Floats,
    deaths: Floats,
) -> int:
    """From issue, the value of each year's premium of 1, cover of 1 and claims. Returns the last year."""
    timeline, entry = model.timeline, model.position.entry[unsigned(row)]
    life, end = _life_of(model, contract, entry)
    paying = _years(contract.premium_end)
    amount = (contract.sum_assured + contract.bonus) * contract.covers_death
    alive, clock = 1.0, unsigned(timeline.row[unsigned(entry)])
    for t in range(end):
        year, here = unsigned(t), unsigned(t * timeline.points)
        q = model.lives.q[unsigned(life), year]
        premiums[year] = alive * timeline.discount[clock, here] if t < paying else 0.0
        claim = alive * q * timeline.claim_discount[clock, here]
        cover[year], deaths[year] = claim, claim * amount
        alive *= 1 - q
        endowment[unsigned(t + 1)] = alive * timeline.discount[clock, unsigned((t + 1) * timeline.points)]
    return end
