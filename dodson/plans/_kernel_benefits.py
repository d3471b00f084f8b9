"""The rules of the contract: a function for each kind of payment, which writes it into a schedule.

S is the sum assured, and months count from issue. Reserves, cash flows, risks and `explain` all read
the schedule. docs/reference/extending.md has the steps for adding a kind of benefit.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dodson._arrays import Floats, Ints
from dodson._compile import inline, shared, unsigned
from dodson.plans._kernel_schedule import (
    BEREAVED_AT_END,
    BEREAVED_AT_START,
    HELD_AT_END,
    HELD_AT_START,
    ON_DEATH,
    ON_LAPSE,
    TWELFTHS,
    WHILE_EXPOSED,
    WIDOWED_AT_END,
    WIDOWED_AT_START,
    Schedule,
    let_vary,
    pay,
    pay_once,
    pay_varying,
    spells,
)
from dodson.plans.terms import BY_YEAR, FOR_LIFE, LOAN, STRAIGHT_LINE, Contract


class Kind(NamedTuple):
    label: str
    """Its heading in a policy's working."""
    flow: str
    """Its column of `cash_flows`."""
    total: str
    """The sum that it counts in. Premiums, refunds and commission are for a yearly premium of 1."""


KINDS = (
    Kind("premiums", "premiums", "premiums"),
    Kind("deaths", "death_benefits", "benefits"),
    Kind("refunds", "death_benefits", "refunds"),
    Kind("riders", "death_benefits", "benefits"),
    Kind("income", "death_benefits", "benefits"),
    Kind("annuity", "annuities", "benefits"),
    Kind("survival", "maturities", "benefits"),
    Kind("maturity", "maturities", "benefits"),
    Kind("lapses", "surrenders", "surrenders"),
    Kind("expenses", "expenses", "expenses"),
    Kind("commission", "commission", "commission"),
)
PREMIUM, DEATH, REFUND, RIDER, INCOME, ANNUITY, SURVIVAL, MATURITY, SURRENDER, EXPENSE, COMMISSION = range(
    len(KINDS)
)


class PlanLists(NamedTuple):
    """`[plan, completed years]`. Row 0 is for a plan that has no lists."""

    cover: Floats
    survival_benefits: Floats
    premium_steps: Floats
    surrender_values: Floats
    """NaN where the plan has no scale."""


class Policies(NamedTuple):
    """A book, as these rules read it."""

    contracts: NDArray[Any]
    lists: PlanLists
    rider_amounts: Floats
    """`[policy, rider]`."""
    rider_life: Ints
    rider_rates: Floats
    """`[rider, rider_life of a policy, completed years]`."""


@shared
def increased(base: Any, increase: Any, start: Any, year: Any) -> Any:
    """An amount after `year` completed policy years. It rises in each year of benefit after the first."""
    return base + increase * np.maximum(year - start // 12, 0)


@inline
def _growth(contract: Contract, prices: Floats, years: int) -> float:
    """What 1 at issue has grown to after whole years. `prices` is the index from the policy's issue."""
    if contract.indexed:
        return float(prices[years])
    return 1.0 if contract.escalation == 0 else float((1 + contract.escalation) ** years)


@inline
def _growth_a_year_on(contract: Contract, prices: Floats, years: int, so_far: float) -> float:
    """As `_growth` after `years` + 1, given that after `years`."""
    return float(prices[unsigned(years + 1)] if contract.indexed else so_far * (1 + contract.escalation))


@inline
def _sum_assured(contract: Contract, prices: Floats, month: int) -> float:
    """S in the policy year in which a month falls."""
    grown = increased(contract.sum_assured, contract.increase, int(contract.start), month // 12)
    return float(grown * _growth(contract, prices, month // 12))


@inline
def _spell(contract: Contract) -> int:
    """For how many months S, or the annuity, stays the same."""
    return 12 if contract.increase != 0 or contract.escalation != 0 or contract.indexed else FOR_LIFE


@inline
def _instalment(contract: Contract, lists: PlanLists, month: int) -> float:
    """The instalment that is due at a month, for a yearly premium of 1."""
    share = lists.premium_steps[contract.lists, month // 12] * (1 - contract.first_year_cut * (month < 12))
    return float(share * TWELFTHS[contract.premium_months])


@inline
def _premiums(contract: Contract, lists: PlanLists, out: Schedule) -> None:
    end = int(contract.premium_end)
    spell = 12 if contract.stepped or contract.first_year_cut != 0 else FOR_LIFE
    for month in spells(out, 0, end, spell):
        amount, every = _instalment(contract, lists, month), int(contract.premium_months)
        pay(out, PREMIUM, HELD_AT_START, amount, month, min(month + spell, end), every)


@inline
def _death_cover(contract: Contract, lists: PlanLists, prices: Floats, out: Schedule) -> None:
    """The year's share of S, and the whole of the bonus."""
    end, spell = int(contract.end), 12 if contract.cover == BY_YEAR else _spell(contract)
    for month in spells(out, int(contract.start), end, spell):
        share = lists.cover[contract.lists, month // 12] if contract.cover == BY_YEAR else 1.0
        amount = share * _sum_assured(contract, prices, month) + contract.bonus
        pay(out, DEATH, ON_DEATH, amount, month, min(month + spell, end), out.step)


@inline
def _falling_cover(contract: Contract, prices: Floats, out: Schedule) -> None:
    """A loan's balance, a(n − m) / a(n), once m of its n months are completed. And the whole of the bonus.

    a(k) = v + … + v^k, with v = 1/(1 + rate/12). A straight line, 1 − m/n, is a loan with no interest.
    """
    start, end = int(contract.start), int(contract.end)
    v = 1 / (1 + contract.loan_rate / 12) if contract.cover == LOAN else 1.0
    whole = left = 0.0
    for _ in range(start, end):
        whole = v * (1 + whole)
    for month in range(end - 1, max(start, out.opens) - 1, -1):
        left = v * (1 + left)
        if month < out.closes:
            out.amounts[DEATH, month] = left / whole * _sum_assured(contract, prices, month) + contract.bonus
    pay_varying(out, DEATH, ON_DEATH, start, end)


@inline
def _refund(contract: Contract, lists: PlanLists, out: Schedule) -> None:
    """The premiums paid so far, on a death in the term or before an annuity starts."""
    end = min(int(contract.end), int(contract.in_payment_from), out.closes)
    paid, due = 0.0, 0
    for year in range(0, end, 12):
        instalment = _instalment(contract, lists, year)
        for month in range(year, min(year + 12, end)):
            if month == due and month < contract.premium_end:
                paid, due = paid + instalment, due + int(contract.premium_months)
            out.amounts[REFUND, month] = paid
    pay_varying(out, REFUND, ON_DEATH, 0, end)


@inline
def maturity_of(contract: Contract, prices: Floats) -> float:
    """The maturity benefit, or its share of the last year's S; and the bonus."""
    if not contract.matures:
        return 0.0
    if contract.maturity_benefit > 0:
        return float(contract.maturity_benefit + contract.bonus)
    last_month = min(int(contract.end), 12 * len(prices) if contract.indexed else FOR_LIFE) - 1
    return float((1 - contract.maturity_cut) * _sum_assured(contract, prices, last_month) + contract.bonus)


@inline
def _maturity(contract: Contract, prices: Floats, out: Schedule) -> None:
    if contract.end <= out.closes:
        amount = maturity_of(contract, prices)
        pay_once(out, MATURITY, HELD_AT_END, amount, int(contract.end))
        if contract.certain_maturity:
            pay_once(out, MATURITY, BEREAVED_AT_END, amount, int(contract.end))


@inline
def _at_anniversaries(contract: Contract, lists: PlanLists, prices: Floats, out: Schedule) -> None:
    """Survival benefits to the living, and an income after the death: shares of the past year's S."""
    for month in spells(out, 0, int(contract.end) // 12 * 12, 12):
        amount, anniversary = _sum_assured(contract, prices, month), month + 12
        share = lists.survival_benefits[contract.lists, anniversary // 12]
        pay_once(out, SURVIVAL, HELD_AT_END, share * amount, anniversary)
        pay_once(out, INCOME, BEREAVED_AT_END, contract.income_on_death * amount, anniversary)


@inline
def _instalments(contract: Contract, amount: float, first: int, until: int, out: Schedule) -> None:
    """Under the guarantee they are paid alive or not. After it, a widowed spouse gets the reversion."""
    held, widowed, bereaved = (
        (HELD_AT_END, WIDOWED_AT_END, BEREAVED_AT_END)
        if contract.arrears
        else (HELD_AT_START, WIDOWED_AT_START, BEREAVED_AT_START)
    )
    every, uncertain = int(contract.annuity_months), first
    pay(out, ANNUITY, held, amount, first, until, every)
    if contract.guarantee:
        uncertain = max(first, int(contract.certain_until) + every)
        pay(out, ANNUITY, bereaved, amount, first, min(until, uncertain), every)
    if contract.reversion != 0:
        pay(out, ANNUITY, widowed, amount * contract.reversion, uncertain, until, every)


@inline
def _instalment_of_annuity(contract: Contract, earned: int) -> float:
    """Before any growth. It increases by the whole years to when it is `earned`."""
    amount = increased(contract.annuity, contract.increase, int(contract.start), earned // 12)
    return float(amount * contract.annuity_months / 12)


@inline
def _growing_instalments(contract: Contract, prices: Floats, out: Schedule) -> None:
    """Each grows by the whole years to when it is due: for a year's last in arrears, by one year more."""
    years = spells(out, int(contract.start), int(contract.end), 12)
    growth = _growth(contract, prices, years.start // 12) if len(years) else 1.0
    for year in years:
        instalment = _instalment_of_annuity(contract, year)
        out.amounts[ANNUITY, unsigned(year)] = instalment * growth
        if out.step < 12:
            for month in range(1, 12):
                out.amounts[ANNUITY, unsigned(year + month)] = instalment * growth
        if year + 12 <= out.closes:
            growth = _growth_a_year_on(contract, prices, year // 12, growth)
            if contract.arrears:
                out.amounts[ANNUITY, unsigned(year + 12 - out.step)] = instalment * growth


@inline
def _annuity(contract: Contract, prices: Floats, out: Schedule) -> None:
    start, end, every = int(contract.start), int(contract.end), int(contract.annuity_months)
    first, before = start + every * int(contract.arrears), out.filled[0]
    if _spell(contract) == FOR_LIFE:
        _instalments(contract, _instalment_of_annuity(contract, start), first, end, out)
    else:
        _growing_instalments(contract, prices, out)
        _instalments(contract, 1.0, first, end, out)
        let_vary(out, before)
    if contract.arrears and start < end <= out.closes:
        last_year = start + (end - 1 - start) // 12 * 12
        last = _instalment_of_annuity(contract, last_year) * _growth(contract, prices, end // 12)
        _instalments(contract, last, end, end + 1, out)


@inline
def promised_to_the_living(contract: Contract, prices: Floats, month: int) -> float:
    """The yearly annuity in the policy year of a month, or else the maturity benefit."""
    if contract.in_payment_from >= FOR_LIFE:
        return maturity_of(contract, prices)
    yearly = _instalment_of_annuity(contract, month) * 12 / contract.annuity_months
    return float(yearly * _growth(contract, prices, month // 12))


@inline
def _riders(policies: Policies, row: int, end: int, out: Schedule) -> None:
    """Amount × rate for each year of exposure."""
    for month in spells(out, 0, end, 12):
        cost = 0.0
        for rider, amount in enumerate(policies.rider_amounts[row]):
            if amount != 0:
                cost += amount * policies.rider_rates[rider, policies.rider_life[row], month // 12]
        pay(out, RIDER, WHILE_EXPOSED, cost, month, month + 12, out.step)


@inline
def write_surrender_scale(contract: Contract, lists: PlanLists, prices: Floats, out: Schedule) -> None:
    """A share of S by completed years. It matters only on a basis with lapses."""
    for month in range(out.opens // 12 * 12, min(int(contract.end), out.closes + 1), 12):
        amount = lists.surrender_values[contract.lists, month // 12] * _sum_assured(contract, prices, month)
        pay(out, SURRENDER, ON_LAPSE, amount, month, month + 12, out.step)


@inline
def write_schedule(policies: Policies, row: int, prices: Floats, out: Schedule) -> None:
    """All that a policy promises, and its premiums."""
    contract, lists = policies.contracts[row], policies.lists
    out.filled[0] = 0
    _premiums(contract, lists, out)
    if contract.cover in (LOAN, STRAIGHT_LINE):
        _falling_cover(contract, prices, out)
    elif contract.covers_death:
        _death_cover(contract, lists, prices, out)
    if contract.matures:
        _maturity(contract, prices, out)
    if contract.in_payment_from < FOR_LIFE:
        _annuity(contract, prices, out)
    if contract.lists or contract.income_on_death != 0:
        _at_anniversaries(contract, lists, prices, out)
    if contract.refund_premiums:
        _refund(contract, lists, out)
    if contract.has_riders:
        _riders(policies, row, int(contract.end), out)
