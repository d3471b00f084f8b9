"""What surplus buys under each scheme. These rules serve the book, the pool and the simulation alike.

Each scheme conserves value: the liability rises, or cash is paid, by exactly the surplus.
"""

from typing import NamedTuple

from dodson._arrays import Floats
from dodson._compile import inline, shared, unsigned
from dodson.valuation._kernel_columns import COVER_OF_1, ENDOWMENT_OF_1, PREMIUM_OF_1, reserve_at
from dodson.vocabulary import SURPLUS_SCHEMES

BONUS, ACCUMULATION, SHORTENING, PREMIUM_REDUCTION = range(len(SURPLUS_SCHEMES))


class Plan(NamedTuple):
    """A policy as it was issued, with its commutation columns on the pricing basis."""

    scheme: int
    columns: Floats
    start: int
    end: int
    maturity: float
    premium: float
    covers_death: bool
    matures: bool


class Holding(NamedTuple):
    """What its surplus has bought so far."""

    bonus: float
    account: float
    end: int
    premium_cut: float


@inline
def nothing_allotted(plan: Plan) -> Holding:
    return Holding(0.0, 0.0, plan.end, 0.0)


@inline
def _cost_of_bonus(plan: Plan, t: int) -> float:
    """A(x+t : n−t), the single premium for 1 more sum assured."""
    columns, now = plan.columns, unsigned(t)
    if t >= plan.end or columns[ENDOWMENT_OF_1, now] == 0:
        return 1.0 * plan.matures
    at_issue = (
        plan.covers_death * columns[COVER_OF_1, now]
        + plan.matures * columns[ENDOWMENT_OF_1, unsigned(plan.end)]
    )
    return float(at_issue / columns[ENDOWMENT_OF_1, now])


@inline
def reserve(plan: Plan, held: Holding, t: int) -> float:
    """At anniversary t, with all that was bought but not the account."""
    basic = reserve_at(plan.columns, t, held.end, plan.maturity, plan.premium - held.premium_cut)
    return basic + held.bonus * _cost_of_bonus(plan, t) if plan.scheme == BONUS else basic


@inline
def surplus_of_year(plan: Plan, held: Holding, t: int, excess_rate: float, compound: bool) -> float:
    """For policy year t: the reserve at its start, not below zero, times the rate above the guarantee."""
    return max(reserve(plan, held if compound else nothing_allotted(plan), t - 1), 0.0) * excess_rate


@shared
def buffer_rate(buffer: float, liability: float, guaranteed: float, share: float, target: float) -> float:
    """The credited rate α(B/L − γ), and never less than the guarantee."""
    return max(guaranteed, share * (buffer / liability - target)) if liability > 0 else guaranteed


@inline
def with_interest(held: Holding, rate: float) -> Holding:
    return Holding(held.bonus, held.account * (1 + rate), held.end, held.premium_cut)


@inline
def allot(plan: Plan, held: Holding, t: int, surplus: float) -> tuple[Holding, float]:
    """Spend `surplus` at anniversary t. Returns what is then held, and the cash paid out."""
    bonus, account, end, cut = held
    cash = 0.0
    if plan.scheme == BONUS:
        cost = _cost_of_bonus(plan, t)
        bonus, cash = (bonus + surplus / cost, 0.0) if cost > 0 else (bonus, surplus)
    elif plan.scheme == PREMIUM_REDUCTION:
        alive = plan.columns[ENDOWMENT_OF_1, unsigned(t)]
        annuity = plan.columns[PREMIUM_OF_1, unsigned(t)] / alive if alive else 0.0
        cash = max(surplus - (plan.premium - cut) * annuity, 0.0)
        cut = min(cut + surplus / annuity, plan.premium) if annuity > 0 else cut
    else:
        account += surplus
    while plan.scheme == SHORTENING and end > max(t, plan.start + 1):
        step_up = reserve_at(plan.columns, t, end - 1, plan.maturity, plan.premium) - reserve_at(
            plan.columns, t, end, plan.maturity, plan.premium
        )
        if not 0 < step_up <= account:
            break
        account, end = account - step_up, end - 1
    return Holding(bonus, account, end, cut), cash
