"""A pool of equal policies under one scheme, along each of many paths."""

from typing import NamedTuple

from dodson._arrays import Floats
from dodson._compile import inline, kernel, unsigned
from dodson.participation._kernel_schemes import (
    ACCUMULATION,
    BONUS,
    PREMIUM_REDUCTION,
    SHORTENING,
    Holding,
    Plan,
    allot,
    anniversary,
    buffer_rate,
    nothing_allotted,
    reserve,
    surplus_on,
    with_interest,
)

RESULTS = (
    "pv_premiums",
    "pv_unreduced_premiums",
    "pv_benefits",
    "pv_refunds",
    "pv_closing_assets",
    "deficit",
)
YEARS = ("in_force", "credited_rate", "surplus", "reserve", "sum_assured", "account", "term", "premium")
FUND_SIZE = 7
_PREMIUMS, _UNREDUCED, _BENEFITS, _REFUNDS, _ASSETS, _DEFICIT = range(len(RESULTS))

# Assets this near the liability, relatively, meet it.
_ROUNDING = 1e-9


class Paths(NamedTuple):
    """`[policy year, path]`."""

    growth: Floats
    deaths: Floats
    lapses: Floats


class Pool(NamedTuple):
    policies: float
    guaranteed: float
    credited: Floats
    """By policy year. Empty for the buffer rule."""
    account_rate: Floats
    """One rate. Empty for the credited rate."""
    participation: float
    buffer_target: float
    equity: float
    discount: float
    drift: float
    """Multiplies the paths' growth."""
    compound: bool
    final_year_surplus: bool
    bonus_in_year_of_death: bool
    terminal_bonus: bool


@kernel
def follow(plan: Plan, pool: Pool, paths: Paths, funds: Floats, out: Floats, years: Floats) -> None:
    """Fill `out[RESULTS, path]`, which starts at zero, and `years[policy year, YEARS]` for the first path.

    `funds[path, FUND_SIZE]` is scratch. Paths are the inner loop, so the processor overlaps their divisions.
    """
    # With the scheme as a constant, the compiler drops the rules of the other three.
    if plan.scheme == BONUS:
        _follow(Plan(BONUS, *plan[1:]), pool, paths, funds, out, years)
    elif plan.scheme == ACCUMULATION:
        _follow(Plan(ACCUMULATION, *plan[1:]), pool, paths, funds, out, years)
    elif plan.scheme == SHORTENING:
        _follow(Plan(SHORTENING, *plan[1:]), pool, paths, funds, out, years)
    else:
        _follow(Plan(PREMIUM_REDUCTION, *plan[1:]), pool, paths, funds, out, years)


@inline
def _follow(plan: Plan, pool: Pool, paths: Paths, funds: Floats, out: Floats, years: Floats) -> None:
    for fund in funds:
        _keep(fund, nothing_allotted(plan), pool.policies, pool.equity, 0.0)
    value = 1.0
    for t in range(1, plan.end + 1):
        k, closing_value = unsigned(t - 1), value * pool.discount
        at, basic = anniversary(plan, t), anniversary(plan, t - 1).basic_reserve
        cash_value = max(at.basic_reserve, 0.0)
        for path in range(len(funds)):
            i, fund = unsigned(path), funds[unsigned(path)]
            held = Holding(fund[0], fund[1], int(fund[2]), fund[3])
            lives, assets, each = fund[4], fund[5], fund[6]
            if t > held.end or lives <= 0:
                continue
            liability = lives * (each + held.account)
            if len(pool.credited):
                rate = max(pool.credited[k], pool.guaranteed)
            else:
                buffer = assets - liability - pool.equity
                rate = buffer_rate(buffer, liability, pool.guaranteed, pool.participation, pool.buffer_target)
            income = lives * (plan.premium - held.premium_cut)
            out[_PREMIUMS, i] += value * income
            out[_UNREDUCED, i] += value * lives * plan.premium
            deaths, lapses = paths.deaths[k, i], paths.lapses[k, i]
            survivors, surplus = lives - deaths - lapses, 0.0
            if survivors > 0 and (pool.final_year_surplus or t < held.end):
                surplus = surplus_on(each, basic, pool.compound, rate - pool.guaranteed) * (lives / survivors)
            before = with_interest(held, pool.account_rate[0] if len(pool.account_rate) else rate)
            held, cash = allot(plan, before, at, surplus)
            bonus = held.bonus if pool.bonus_in_year_of_death else before.bonus
            paid = deaths * (plan.maturity + bonus) + lapses * cash_value
            lives, each = survivors, reserve(plan, held, at)
            assets = (assets + income) * paths.growth[k, i] * pool.drift - paid - lives * cash
            liability = lives * (each + held.account)
            deficit = (liability - assets) * (liability - assets > _ROUNDING * (abs(liability) + paid))
            if t == held.end:
                extra = max(assets - liability - pool.equity, 0.0) * (pool.terminal_bonus and lives > 0)
                paid, assets = paid + liability + extra, assets - liability - extra
            out[_BENEFITS, i] += closing_value * paid
            out[_REFUNDS, i] += closing_value * lives * cash
            out[_ASSETS, i], out[_DEFICIT, i] = closing_value * assets, max(out[_DEFICIT, i], deficit)
            _keep(fund, held, lives, assets, each)
            if path == 0:
                sum_assured, premium = plan.maturity + held.bonus, plan.premium - held.premium_cut
                figures = (lives, rate, surplus, each, sum_assured, held.account, 1.0 * held.end, premium)
                for place, figure in enumerate(figures):
                    years[k, place] = figure
        value = closing_value


@inline
def _keep(fund: Floats, held: Holding, lives: float, assets: float, reserve_each: float) -> None:
    fund[0], fund[1], fund[2], fund[3] = held
    fund[4], fund[5], fund[6] = lives, assets, reserve_each
