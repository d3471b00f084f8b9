"""A pool of equal policies under one scheme, along each of many paths."""

from typing import NamedTuple

from dodson._arrays import Floats
from dodson._compile import kernel, unsigned
from dodson.participation._kernel_schemes import (
    Holding,
    Plan,
    allot,
    buffer_rate,
    nothing_allotted,
    reserve,
    surplus_of_year,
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
def follow(plan: Plan, pool: Pool, paths: Paths, out: Floats, years: Floats) -> None:
    """Fill `out[RESULTS, path]`, and `years[policy year, YEARS]` for the first path."""
    for path in range(out.shape[1]):
        held, lives, assets, liability = nothing_allotted(plan), pool.policies, pool.equity, 0.0
        premiums = unreduced = benefits = refunds = deficit = 0.0
        value, t, i = 1.0, 0, unsigned(path)
        while t < held.end and lives > 0:
            k, t = unsigned(t), t + 1
            if len(pool.credited):
                rate = max(pool.credited[k], pool.guaranteed)
            else:
                buffer = assets - liability - pool.equity
                rate = buffer_rate(buffer, liability, pool.guaranteed, pool.participation, pool.buffer_target)
            income = lives * (plan.premium - held.premium_cut)
            premiums, unreduced = premiums + value * income, unreduced + value * lives * plan.premium
            value *= pool.discount
            deaths, lapses = paths.deaths[k, i], paths.lapses[k, i]
            survivors, surplus, cash = lives - deaths - lapses, 0.0, 0.0
            if survivors > 0 and (pool.final_year_surplus or t < held.end):
                surplus = surplus_of_year(plan, held, t, rate - pool.guaranteed, pool.compound) * (
                    lives / survivors
                )
            before: Holding = with_interest(held, pool.account_rate[0] if len(pool.account_rate) else rate)
            held, cash = allot(plan, before, t, surplus)
            paid = deaths * (plan.maturity + (held.bonus if pool.bonus_in_year_of_death else before.bonus))
            if lapses:
                paid += lapses * max(reserve(plan, nothing_allotted(plan), t), 0.0)
            lives, each = survivors, reserve(plan, held, t)
            assets = (assets + income) * paths.growth[k, i] * pool.drift - paid - lives * cash
            liability = lives * (each + held.account)
            if liability - assets > _ROUNDING * (abs(liability) + paid):
                deficit = max(deficit, liability - assets)
            if t == held.end:
                extra = (
                    max(assets - liability - pool.equity, 0.0) if pool.terminal_bonus and lives > 0 else 0.0
                )
                paid, assets = paid + liability + extra, assets - liability - extra
            benefits, refunds = benefits + value * paid, refunds + value * lives * cash
            if path == 0:
                sum_assured, premium = plan.maturity + held.bonus, plan.premium - held.premium_cut
                for place, figure in enumerate(
                    (lives, rate, surplus, each, sum_assured, held.account, 1.0 * held.end, premium)
                ):
                    years[k, place] = figure
        for place, result in enumerate((premiums, unreduced, benefits, refunds, value * assets, deficit)):
            out[place, i] = result
