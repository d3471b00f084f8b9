"""What a basis adds to a policy's schedule: expenses, commission, and what lapses are paid."""

import numpy as np

from dodson._arrays import Floats
from dodson._compile import inline
from dodson.plans._kernel_benefits import (
    COMMISSION,
    EXPENSE,
    PREMIUM,
    SURRENDER,
    PlanLists,
    write_surrender_scale,
)
from dodson.plans._kernel_schedule import (
    HELD_AT_START,
    HELD_COST,
    IN_FORCE_COST,
    ON_LAPSE,
    WIDOWED_AT_START,
    Schedule,
    pay,
    pay_once,
    pay_varying,
    spells,
)
from dodson.plans.terms import Contract
from dodson.valuation.engine.model import Assumptions


@inline
def write_expenses(assumptions: Assumptions, contract: Contract, sum_assured: float, out: Schedule) -> None:
    """Renewal expenses and commission go with the premiums that are in the schedule."""
    for place in range(out.filled[0]):
        premium = out.payments[place]
        if premium.kind != PREMIUM:
            continue
        first, until, every = int(premium.first), int(premium.until), int(premium.every)
        pay(out, EXPENSE, HELD_COST, assumptions.renewal * every / 12, first, until, every)
        for month in spells(out, first // 12 * 12, until, 12):
            amount = premium.amount * assumptions.commission[month // 12]
            pay(out, COMMISSION, HELD_AT_START, amount, month, min(month + 12, until), every)
    initial = assumptions.initial + assumptions.initial_per_sum * sum_assured
    pay_once(out, EXPENSE, HELD_AT_START, initial, 0)
    pay_once(out, EXPENSE, WIDOWED_AT_START, initial * (contract.reversion != 0), 0)
    every = 1 if assumptions.monthly else 12
    upkeep = assumptions.maintenance + assumptions.maintenance_per_sum * sum_assured
    pay(out, EXPENSE, IN_FORCE_COST, upkeep * every / 12, 0, int(contract.end), every)


@inline
def write_surrenders(
    contract: Contract, lists: PlanLists, prices: Floats, cash_values: Floats, out: Schedule
) -> None:
    """By the plan's scale, or on a straight line between the `cash_values` at anniversaries, if any."""
    if not np.isnan(lists.surrender_values[contract.lists, 0]):
        write_surrender_scale(contract, lists, prices, out)
        return
    last = min(out.closes, int(contract.in_payment_from), 12 * len(cash_values) - 12)
    for month in range(out.opens + out.step, last + 1, out.step):
        year, amount = month // 12, float(cash_values[month // 12])
        if month % 12:
            amount += (
                (float(cash_values[year + 1]) - amount) * (month % 12) / min(12, contract.end - 12 * year)
            )
        out.amounts[SURRENDER, month - out.step] = amount
    pay_varying(out, SURRENDER, ON_LAPSE, 0, last)
