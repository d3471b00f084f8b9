"""Each policy's balance: the technical cost of its years less their real cost, with interest."""

from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats, Ints
from dodson._compile import inline, kernel, unsigned
from dodson.valuation.engine._kernel_columns import fill_columns, reserve_at
from dodson.valuation.engine._kernel_contract import Policy, death_benefit, life_row, open_policy
from dodson.valuation.engine.model import Model

METHODS = ("yearly-cost", "level-premium", "contribution")
_LEVEL_PREMIUM, _CONTRIBUTION = METHODS.index("level-premium"), METHODS.index("contribution")

# The rates of interest: the return, the adjusted rate, the return with the ceiling alone, and the guarantee.
ACTUAL, ADJUSTED, CAPPED, TECHNICAL = range(4)
STATEMENT = (
    "technical_qx",
    "actual_qx",
    "technical_cost",
    "actual_cost",
    "adjusted_cost",
    "balance_actual",
    "balance_adjusted",
)


class Ledger(NamedTuple):
    method: Ints
    years: Ints
    premium: Floats
    growth: Floats
    """`[rate, calendar year]`: 1 + each rate, the technical one included."""
    first_year: int
    balances: Floats
    """Out: `[policy, rate]`."""
    first_line: Ints
    statement: Floats
    """Out: `[line, STATEMENT]`, or empty."""


@inline
def _level_premium(model: Model, policy: Policy, q: Floats, growth: Floats, years: int) -> float:
    """For the death cover of the first `years` years."""
    cover, annuity, value = 0.0, 0.0, 1.0
    for k in range(years):
        annuity += value
        value /= growth[k]
        cover += value * q[k] * death_benefit(model, policy, k)
        value *= 1 - q[k]
    return cover / annuity


@kernel
def settle(model: Model, actual: Model, start: int, stop: int, columns: Floats, ledger: Ledger) -> None:
    """`model` is on the pricing basis and `actual` on the table of actual mortality, both at issue."""
    terms = model.terms
    for row in range(start, stop):
        method, years = ledger.method[row], ledger.years[row]
        policy = (
            fill_columns(model, row, columns)
            if method == _CONTRIBUTION
            else open_policy(model, row, False)[0]
        )
        real_life = life_row(actual, row, terms.sex[row], terms.age[row])
        if years > min(policy.last_year, actual.lives.span[real_life]):
            ledger.balances[row] = np.nan
            continue
        technical_q, real_q = model.lives.q[policy.first_life], actual.lives.q[real_life]
        growth = ledger.growth[:, model.position.issue_year[model.position.entry[row]] - ledger.first_year :]
        costs = (0.0, 0.0, 0.0, 0.0)
        if method == _LEVEL_PREMIUM and years:
            costs = (
                _level_premium(model, policy, real_q, growth[ACTUAL], years),
                _level_premium(model, policy, real_q, growth[ADJUSTED], years),
                _level_premium(model, policy, real_q, growth[CAPPED], years),
                _level_premium(model, policy, technical_q, growth[TECHNICAL], years),
            )
        at_actual = at_adjusted = at_capped = 0.0
        for year in range(years):
            k = unsigned(year)
            if method != _LEVEL_PREMIUM:
                benefit, reserve = death_benefit(model, policy, year), 0.0
                if method == _CONTRIBUTION:
                    reserve = reserve_at(
                        columns, year + 1, policy.last_year, terms.maturity[row], ledger.premium[row]
                    )
                    reserve = benefit if technical_q[k] == 1 and year + 1 < terms.end[row] else reserve
                needed = reserve + real_q[k] * (benefit - reserve)
                costs = (
                    needed / growth[ACTUAL, k],
                    needed / growth[ADJUSTED, k],
                    needed / growth[CAPPED, k],
                    (reserve + technical_q[k] * (benefit - reserve)) / growth[TECHNICAL, k],
                )
            at_actual = (at_actual + costs[TECHNICAL] - costs[ACTUAL]) * growth[ACTUAL, k]
            at_adjusted = (at_adjusted + costs[TECHNICAL] - costs[ADJUSTED]) * growth[ADJUSTED, k]
            at_capped = (at_capped + costs[TECHNICAL] - costs[CAPPED]) * growth[CAPPED, k]
            if len(ledger.statement):
                line = ledger.statement[ledger.first_line[row] + year]
                line[0], line[1], line[2], line[3] = (
                    technical_q[k],
                    real_q[k],
                    costs[TECHNICAL],
                    costs[ACTUAL],
                )
                line[4], line[5], line[6] = costs[ADJUSTED], at_actual, at_adjusted
        balance = ledger.balances[row]
        balance[ACTUAL], balance[ADJUSTED], balance[CAPPED] = at_actual, at_adjusted, at_capped
