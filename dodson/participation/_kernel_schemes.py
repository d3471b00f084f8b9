"""What surplus buys under each scheme. These rules serve the book, the pool and the simulation alike.

Each scheme conserves value: the liability rises, or cash is paid, by exactly the surplus.
"""

from typing import NamedTuple

from dodson._arrays import Floats
from dodson._compile import inline, shared, unsigned
from dodson.valuation.engine._kernel_columns import COVER_OF_1, ENDOWMENT_OF_1, PREMIUM_OF_1, reserve_at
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


class Anniversary(NamedTuple):
    """A plan's values t years from issue."""

    t: int
    basic_reserve: float
    cost_of_bonus: float
    """A(x+t : n−t), the single premium for 1 more sum assured."""
    annuity: float
    """ä(x+t : n−t), over the premiums that remain."""


@inline
def nothing_allotted(plan: Plan) -> Holding:
    return Holding(0.0, 0.0, plan.end, 0.0)


@inline
def anniversary(plan: Plan, t: int) -> Anniversary:
    columns, now = plan.columns, unsigned(t)
    basic = reserve_at(columns, t, plan.end, plan.maturity, plan.premium)
    if t >= plan.end or columns[ENDOWMENT_OF_1, now] == 0:
        return Anniversary(t, basic, 1.0 * plan.matures, 0.0)
    cover = (
        plan.covers_death * columns[COVER_OF_1, now]
        + plan.matures * columns[ENDOWMENT_OF_1, unsigned(plan.end)]
    )
    alive = columns[ENDOWMENT_OF_1, now]
    return Anniversary(t, basic, cover / alive, columns[PREMIUM_OF_1, now] / alive)


@inline
def reserve(plan: Plan, held: Holding, at: Anniversary) -> float:
    """With all that was bought, but not the account."""
    if plan.scheme == SHORTENING and held.end < plan.end:
        return reserve_at(plan.columns, at.t, held.end, plan.maturity, plan.premium)
    return at.basic_reserve + held.bonus * at.cost_of_bonus + held.premium_cut * at.annuity


@inline
def surplus_on(whole: float, basic: float, compound: bool, excess_rate: float) -> float:
    """A year's surplus, from the opening reserve with and without what surplus has already bought."""
    return max(whole if compound else basic, 0.0) * excess_rate


@shared
def buffer_rate(buffer: float, liability: float, guaranteed: float, share: float, target: float) -> float:
    """The credited rate α(B/L − γ), and never less than the guarantee."""
    return max(guaranteed, share * (buffer / liability - target)) if liability > 0 else guaranteed


@inline
def with_interest(held: Holding, rate: float) -> Holding:
    return Holding(held.bonus, held.account * (1 + rate), held.end, held.premium_cut)


@inline
def allot(plan: Plan, held: Holding, at: Anniversary, surplus: float) -> tuple[Holding, float]:
    """Spend `surplus`. Returns what is then held, and the cash paid out."""
    bonus, account, end, cut = held
    cash = 0.0
    if plan.scheme == BONUS:
        bonus, cash = (bonus + surplus / at.cost_of_bonus, 0.0) if at.cost_of_bonus > 0 else (bonus, surplus)
    elif plan.scheme == PREMIUM_REDUCTION:
        cash = max(surplus - (plan.premium - cut) * at.annuity, 0.0)
        cut = min(cut + surplus / at.annuity, plan.premium) if at.annuity > 0 else cut
    else:
        account += surplus
    if plan.scheme == SHORTENING:
        now = reserve(plan, held, at)
        while end > max(at.t, plan.start + 1):
            sooner = reserve_at(plan.columns, at.t, end - 1, plan.maturity, plan.premium)
            if not 0 < sooner - now <= account:
                break
            account, end, now = account - (sooner - now), end - 1, sooner
    return Holding(bonus, account, end, cut), cash
