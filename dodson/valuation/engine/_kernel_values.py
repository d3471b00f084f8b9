"""Present values and cash flows: sums over the contract's steps."""

from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats, Ints
from dodson._compile import inline, kernel, unsigned
from dodson.plans.calendar import Position
from dodson.valuation.engine._kernel_contract import (
    WHOLE_STEP,
    benefits_value,
    discounts,
    in_force,
    is_plain,
    open_policy,
    step,
)
from dodson.valuation.engine.model import Model

FLOWS = ("premiums", "death_benefits", "annuities", "maturities", "surrenders", "expenses", "commission")
_PREMIUMS, _DEATHS, _ANNUITIES, _MATURITIES, _SURRENDERS, _EXPENSES, _COMMISSION = range(len(FLOWS))


class Sums(NamedTuple):
    """Each policy's payments, summed. `premiums` and `commission` are for a yearly premium of 1."""

    benefits: Floats
    premiums: Floats
    surrenders: Floats
    expenses: Floats
    commission: Floats


class Outlook(NamedTuple):
    """What is expected of each policy up to a later instant."""

    paid: Sums
    value: Sums
    claim_chance: Floats
    claims: Floats
    in_force: Floats


@inline
def cash_row(cash_values: Floats, place: int) -> int:
    """One policy's row. A single empty row stands for a book that has none."""
    return min(place, len(cash_values) - 1)


@inline
def _value(model: Model, row: int, cash_values: Floats, out: Sums, plain: bool) -> None:
    policy, at, possible = open_policy(model, row, plain)
    benefits = 0.0 if possible else np.nan
    premiums = surrenders = expenses = commission = 0.0
    while at.year < policy.last_year:
        flows, at = step(model, policy, at, cash_values, WHOLE_STEP)
        factors = discounts(model, policy, flows.start, flows.end)
        benefits += benefits_value(flows, factors, plain)
        premiums += flows.premium * factors[0]
        surrenders += flows.surrender * factors[2]
        expenses += flows.expenses * factors[0]
        commission += flows.commission * factors[0]
    i = unsigned(row)
    out.benefits[i], out.premiums[i] = benefits, premiums
    if not model.assumptions.plain:
        out.surrenders[i], out.expenses[i], out.commission[i] = surrenders, expenses, commission


@kernel
def present_values(model: Model, start: int, rows: Ints, cash_values: Floats, out: Sums) -> None:
    """For some `rows` of the slice that begins at `start`."""
    for row in rows:
        if is_plain(model, row):
            _value(model, row, cash_values[0], out, True)
        else:
            _value(model, row, cash_values[cash_row(cash_values, row - start)], out, False)


@inline
def _add(out: Floats, kind: int, time: float, at_start: bool, amount: float, discount: float) -> None:
    """A payment on the boundary of two periods opens the later one, or closes the earlier."""
    if amount != 0:
        period = max(int(time + (1e-9 if at_start else -1e-9)), 0)
        out[period, kind, 0] += amount
        out[period, kind, 1] += amount * discount


@kernel
def cash_flows(
    model: Model, start: int, stop: int, cash_values: Floats, premium: Floats, count: Floats, out: Floats
) -> None:
    """Add to `out[product, period, kind of flow, (amount, present value)]`."""
    timeline, periods = model.timeline, 12 if model.assumptions.monthly else 1
    for row in range(start, stop):
        policy, at, _ = open_policy(model, row, False)
        totals, n = out[model.terms.product[row]], count[row]
        while at.year < policy.last_year:
            flows, at = step(model, policy, at, cash_values[cash_row(cash_values, row - start)], WHOLE_STEP)
            to_start, to_claim, to_end = discounts(model, policy, flows.start, flows.end)
            opens = periods * timeline.time[policy.clock, flows.start]
            closes = periods * timeline.time[policy.clock, flows.end]
            claim = periods * timeline.claim_time[policy.clock, flows.start]
            _add(totals, _PREMIUMS, opens, True, n * premium[row] * flows.premium, to_start)
            _add(totals, _COMMISSION, opens, True, n * premium[row] * flows.commission, to_start)
            _add(totals, _EXPENSES, opens, True, n * flows.expenses, to_start)
            _add(totals, _ANNUITIES, opens, True, n * flows.advance, to_start)
            _add(totals, _DEATHS, claim, claim == opens, n * flows.death, to_claim)
            _add(totals, _ANNUITIES, closes, False, n * flows.arrears, to_end)
            _add(totals, _MATURITIES, closes, False, n * flows.maturity, to_end)
            _add(totals, _SURRENDERS, closes, False, n * flows.surrender, to_end)


@kernel
def outlook(model: Model, start: int, stop: int, cash_values: Floats, later: Position, out: Outlook) -> None:
    """Sum the steps up to `later`. A claim counts when the death comes before it, whenever it is paid."""
    for row in range(start, stop):
        policy, at, _ = open_policy(model, row, False)
        entry = later.entry[row]
        horizon = 12 * later.year[entry] + later.month[entry]
        while at.year < policy.last_year:
            month = 12 * at.year + at.month
            if month > horizon or (month == horizon and later.on_due_date[entry]):
                break
            cut = WHOLE_STEP if month + policy.step_months <= horizon else float(later.fraction[entry])
            flows, at = step(model, policy, at, cash_values[cash_row(cash_values, row - start)], cut)
            present = discounts(model, policy, flows.start, flows.end)
            for sums, factors in ((out.paid, (1.0, 1.0, 1.0)), (out.value, present)):
                sums.benefits[row] += benefits_value(flows, factors, False)
                sums.premiums[row] += flows.premium * factors[0]
                sums.surrenders[row] += flows.surrender * factors[2]
                sums.expenses[row] += flows.expenses * factors[0]
                sums.commission[row] += flows.commission * factors[0]
            out.claim_chance[row] += flows.claim_chance
            out.claims[row] += flows.death
        out.in_force[row] = in_force(model, policy, at.first, at.second) * at.staying
