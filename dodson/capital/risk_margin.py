"""The run-off of capital, and the cost of holding it."""

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson.capital.regime import Regime, RiskMarginRules
from dodson.capital.standard_formula import earned_premiums, life_capital, operational_risk
from dodson.config.solvency import SolvencyConfig


def capital_run_off(
    regime: Regime, settings: SolvencyConfig, totals: pd.DataFrame, gross: pd.DataFrame, is_net: bool
) -> pd.DataFrame:
    """SCR(t), from the stresses' `totals` and the `gross` bel and premiums of each year from 0.

    The user's own figures run off in step with the life capital.
    """
    life, modules = life_capital(regime, totals)["life"].to_numpy(), settings.modules
    share = life / life[0] if life[0] else (np.arange(len(life)) == 0) * 1.0
    rows = life_capital(regime, totals, share * (modules.disability or 0))
    default = share * (modules.reinsurance_default or 0) * is_net
    bscr = regime.correlations.combined("bscr", {"life": rows["life"].to_numpy(), "default": default})
    expected = gross["premiums"].to_numpy()
    this_year, last_year = earned_premiums(settings, expected[0])
    earned, before = np.append(this_year, expected[1:]), np.append(last_year, expected[:-1])
    operational = operational_risk(regime.operational, bscr, gross["bel"].to_numpy(), earned, before)
    return rows.assign(operational=operational, scr=bscr + operational)


def yearly_costs(rules: RiskMarginRules, years: Floats, discount: Floats) -> Floats:
    """The cost of holding 1 through each year t: CoC · max(taperᵗ, least) · D(t + 1)."""
    return np.asarray(rules.cost_of_capital * np.maximum(rules.taper**years, rules.least_taper) * discount)


def risk_margin(rules: RiskMarginRules, run_off: pd.DataFrame) -> float:
    costs = yearly_costs(rules, run_off["year"].to_numpy(), run_off["discount"].to_numpy())
    return float(costs @ run_off["scr"].to_numpy())


def risk_margin_by_bel(rules: RiskMarginRules, run_off: pd.DataFrame) -> float | None:
    """With SCR(0)·BEL(t)/BEL(0) for SCR(t). None where a negative best estimate rules that out."""
    bel = run_off["bel"]
    if bel.iloc[0] <= 0 or (bel < 0).any():
        return None
    return risk_margin(rules, run_off.assign(scr=run_off["scr"].iloc[0] * bel / bel.iloc[0]))
