"""Surplus on a real book: each policy's years from issue, and the book's totals by calendar year."""

from typing import NamedTuple

from dodson._arrays import Floats, Ints
from dodson._compile import kernel, unsigned
from dodson.participation._kernel_cover import sum_on_death
from dodson.participation._kernel_schemes import (
    Plan,
    allot,
    anniversary,
    nothing_allotted,
    reserve,
    surplus_on,
    with_interest,
)
from dodson.plans._kernel_benefits import Policies
from dodson.valuation.engine._kernel_columns import ENDOWMENT_OF_1, PREMIUM_OF_1, fill_columns
from dodson.valuation.engine._kernel_future import Scratch
from dodson.valuation.engine.model import Model
from dodson.vocabulary import DIED, SURRENDERED

RESULTS = ("bonus", "account", "end", "premium_cut", "surplus_to_date", "cash_paid", "years")
TOTALS = (
    "policy_years",
    "premiums",
    "benefits",
    "closing_liability",
    "interest",
    "mortality",
    "surrender",
    "allotted",
)


class Lifetimes(NamedTuple):
    """For each policy."""

    scheme: Ints
    premium: Floats
    policies: Floats
    weight: Floats
    state: Ints
    years_in_force: Ints
    """Completed policy years, each of which is allotted its surplus."""
    exit_year: Ints
    """The policy year, from 1, at whose end its exit is accounted for; or 0."""
    years_accounted: Ints


class Rates(NamedTuple):
    """Arrays are by calendar year, from `first_year`."""

    first_year: int
    actual: Floats
    credited: Floats
    account: Floats
    guaranteed: float
    compound: bool
    surrender_charge: float


@kernel
def allocate(
    model: Model,
    policies: Policies,
    start: int,
    stop: int,
    work: Scratch,
    columns: Floats,
    lives: Lifetimes,
    rates: Rates,
    out: Floats,
    totals: Floats,
) -> None:
    """Fill `out[RESULTS, policy]`, and add to `totals[calendar year, TOTALS]`."""
    for row in range(start, stop):
        contract = policies.contracts[row]
        end, maturity = fill_columns(model, policies, row, work, columns)
        terms = (
            int(contract.start) // 12,
            end,
            maturity,
            lives.premium[row],
            contract.covers_death,
            contract.matures,
        )
        plan = Plan(int(lives.scheme[row]), columns, *terms)
        held, t = nothing_allotted(plan), 0
        to_date = cash_paid = opening = basic = 0.0
        first = model.position.issue_year[model.position.entry[row]] - rates.first_year
        while t < min(lives.years_accounted[row], held.end):
            year, before = unsigned(first + t), unsigned(t)
            t += 1
            alive = columns[ENDOWMENT_OF_1, before]
            premium = (
                (plan.premium - held.premium_cut)
                * (columns[PREMIUM_OF_1, before] - columns[PREMIUM_OF_1, unsigned(t)])
                / alive
            )
            at = anniversary(plan, t)
            grown, closing = with_interest(held, rates.account[year]), reserve(plan, held, at)
            interest = (opening + premium) * (rates.actual[year] - rates.guaranteed)
            interest += held.account * (rates.actual[year] - rates.account[year])
            claim = sum_on_death(contract, t - 1) + held.bonus * (plan.covers_death and t > plan.start)
            # The expected strain is what the reserve's own roll-forward leaves for deaths.
            mortality = (opening + premium) * (1 + rates.guaranteed) - closing
            surplus = paid = surrender = 0.0
            if t <= lives.years_in_force[row]:
                surplus = surplus_on(opening, basic, rates.compound, rates.credited[year] - rates.guaranteed)
                held, paid = allot(plan, grown, at, surplus)
                to_date += surplus
                cash_paid += paid
                grown = held
            opening, basic = reserve(plan, held, at), at.basic_reserve
            liability = opening + grown.account
            if t == lives.exit_year[row] and (t < held.end or t > lives.years_in_force[row]):
                if lives.state[row] == DIED:
                    mortality, paid = mortality + liability - claim, paid + claim
                else:
                    value = (
                        max(liability, 0.0) * (1 - rates.surrender_charge) * (lives.state[row] == SURRENDERED)
                    )
                    surrender, paid = liability - value, paid + value
                liability = 0.0
            elif t == held.end:
                paid, liability = paid + liability, 0.0
            line = totals[year]
            line[0] += lives.policies[row]
            for place, amount in enumerate(
                (premium, paid, liability, interest, mortality, surrender, surplus)
            ):
                line[place + 1] += lives.weight[row] * amount
        years = min(t, lives.years_in_force[row])
        results = (
            held.bonus,
            held.account,
            float(held.end),
            held.premium_cut,
            to_date,
            cash_paid,
            float(years),
        )
        for place, result in enumerate(results):
            out[place, row] = result
