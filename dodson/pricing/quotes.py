"""A quote for each group: whether to offer cover, whether to underwrite, and at what premium."""

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson._threads import over_slices
from dodson.pricing.group_term import Market
from dodson.vocabulary import SPREAD

_GROUPS_A_SLICE = 5_000
_HALF_A_CENT = 0.005


def group_quotes(groups: pd.DataFrame) -> pd.DataFrame:
    """From sound canonical rows, each with its lives and its spread of death rates."""
    parts = over_slices(lambda start, stop: _quotes(groups.iloc[start:stop]), len(groups), _GROUPS_A_SLICE)
    return pd.concat(parts)


def _quotes(groups: pd.DataFrame) -> pd.DataFrame:
    def column(name: str) -> Floats:
        return np.nan_to_num(groups[name].to_numpy(float)) if name in groups else np.zeros(len(groups))

    low, high, a, b = map(column, SPREAD)
    kept, loaded = 1 - column("premium_expense"), 1 + column("claim_expense")
    claim = loaded / (1 + column("interest"))
    unit = claim * column("benefit")
    market = Market.of(
        (low, high, a, b), column("risk_aversion"), loaded / kept, column("underwriting_cost") / claim
    )
    open_place, open_profit = market.best(underwrite=False)
    screened_place, screened_profit = market.best(underwrite=True)
    # Underwriting that refuses no one is no underwriting, even when it is free.
    underwrite = (screened_profit > open_profit + 1e-12 * high) & (market.limit(screened_place) < 1)
    place = np.where(underwrite, screened_place, open_place)
    limit = np.where(underwrite, market.limit(place), 1.0)
    profit = column("lives") * unit * np.where(underwrite, screened_profit, open_profit)
    offered, applying = profit >= _HALF_A_CENT, market.above(place)
    expenses, margin = column("fixed_expense"), column("profit_margin")
    figures = {
        "group_id": groups["group_id"],
        "decision": np.where(offered, np.where(underwrite, "underwrite", "no_underwriting"), "no_offer"),
        "premium": np.where(offered, market.premium(place) * unit / kept, np.nan),
        "q_max": np.where(offered, np.where(underwrite, market.rate(limit), high), np.nan),
        "expected_profit": np.where(offered, profit, 0.0),
        "q_marginal": np.where(offered, market.rate(place), np.nan),
        "applying": offered * applying,
        "take_up": offered * (applying - market.above(limit)),
        "traditional_premium": (unit * market.rate(a / (a + b)) + expenses) / (kept - margin),
    }
    given = {name: groups[name] for name in ("lives", "benefit", *SPREAD, "spread") if name in groups}
    return pd.DataFrame(figures | _thresholds(market) | given, index=groups.index)


def _thresholds(market: Market) -> dict[str, Floats]:
    """Mostafa's bounds between the cases. Each is blank where its formula divides by zero."""
    k, phi, low, high = market.markup, market.aversion, market.low, market.low + market.width
    with np.errstate(all="ignore"):
        thresholds = {
            "phi_low": (k - 1) / (1 - high),
            "phi_high": (k * high / low - 1) / (1 - low),
            "q_r": market.premium(np.zeros(len(low))),
            "delta_max": (1 + phi - k) ** 2 / (4 * k * phi),
        }
    return {name: np.where(np.isfinite(values), values, np.nan) for name, values in thresholds.items()}
