"""Each policy's balance: the technical cost of its years less their real cost, with interest."""

from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats, Ints
from dodson._compile import inline, kernel, unsigned
from dodson.participation._kernel_cover import sum_on_death
from dodson.plans._kernel_benefits import Policies, maturity_of
from dodson.plans.terms import Contract
from dodson.valuation.engine._kernel_chances import death_rate
from dodson.valuation.engine._kernel_columns import fill_columns, reserve_at
from dodson.valuation.engine._kernel_future import Scratch
from dodson.valuation.engine._kernel_policy import open_policy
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
    maturity: Floats
    """Out: each policy's maturity benefit."""
    first_line: Ints
    statement: Floats
    """Out: `[line, STATEMENT]`, or empty."""


@inline
def _level_premium(contract: Contract, q: Floats, growth: Floats, years: int) -> float:
    """For the death cover of the first `years` years."""
    cover, annuity, value = 0.0, 0.0, 1.0
    for k in range(years):
        annuity += value
        value /= growth[k]
        cover += value * q[k] * sum_on_death(contract, k)
        value *= 1 - q[k]
    return cover / annuity


@kernel
def settle(
    model: Model,
    actual: Model,
    policies: Policies,
    start: int,
    stop: int,
    work: Scratch,
    columns: Floats,
    ledger: Ledger,
) -> None:
    """`model` is on the pricing basis and `actual` on the table of actual mortality, both at issue."""
    technical_q, real_q = work.dues[0], work.dues[1]
    for row in range(start, stop):
        contract, method, years = policies.contracts[row], ledger.method[row], ledger.years[row]
        priced, real = open_policy(model, contract, row), open_policy(actual, contract, row)
        last_year, maturity = priced.closes // 12, maturity_of(contract, columns[0, :0])
        ledger.maturity[row] = maturity
        if years > min(last_year, real.first.span):
            ledger.balances[row] = np.nan
            continue
        if method == _CONTRIBUTION:
            fill_columns(model, policies, row, work, columns)
        for year in range(years):
            technical_q[year] = death_rate(model, contract, priced.first, year)
            real_q[year] = death_rate(actual, contract, real.first, year)
        growth = ledger.growth[:, model.position.issue_year[model.position.entry[row]] - ledger.first_year :]
        costs = (0.0, 0.0, 0.0, 0.0)
        if method == _LEVEL_PREMIUM and years:
            costs = (
                _level_premium(contract, real_q, growth[ACTUAL], years),
                _level_premium(contract, real_q, growth[ADJUSTED], years),
                _level_premium(contract, real_q, growth[CAPPED], years),
                _level_premium(contract, technical_q, growth[TECHNICAL], years),
            )
        at_actual = at_adjusted = at_capped = 0.0
        for year in range(years):
            k = unsigned(year)
            if method != _LEVEL_PREMIUM:
                benefit, reserve = sum_on_death(contract, year), 0.0
                if method == _CONTRIBUTION:
                    reserve = reserve_at(columns, year + 1, last_year, maturity, ledger.premium[row])
                    reserve = benefit if technical_q[k] == 1 and 12 * (year + 1) < contract.end else reserve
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
                line[0], line[1] = technical_q[k], real_q[k]
                line[2], line[3], line[4] = costs[TECHNICAL], costs[ACTUAL], costs[ADJUSTED]
                line[5], line[6] = at_actual, at_adjusted
        balance = ledger.balances[row]
        balance[ACTUAL], balance[ADJUSTED], balance[CAPPED] = at_actual, at_adjusted, at_capped
