"""The band of fair returns, and the adjusted rate that policyholders are credited."""

from datetime import date

import numpy as np
from scipy.special import ndtri, stdtrit

from dodson._arrays import Floats
from dodson.config.books import SettlementConfig
from dodson.errors import DodsonError, some
from dodson.valuation.interest import YearlyRates

_NORMAL_FROM_YEARS = 30


def estimate_band(returns: Floats, confidence: float = 0.95, sides: int = 2) -> tuple[float, float]:
    """mean ± t·s/√n, with the normal quantile from 30 years on."""
    n = len(returns)
    if n < 2:
        raise DodsonError(
            "A band cannot be estimated from fewer than two years of returns. Declare it as `band`."
        )
    level = 1 - (1 - confidence) / sides
    half = (
        (ndtri(level) if n >= _NORMAL_FROM_YEARS else stdtrit(n - 1, level))
        * returns.std(ddof=1)
        / np.sqrt(n)
    )
    return float(returns.mean() - half), float(returns.mean() + half)


def band_of(config: SettlementConfig, returns: YearlyRates, as_of: date) -> tuple[float, float]:
    if config.band:
        return config.band
    years = [year for year in returns.rates if year <= as_of.year]
    if config.band_years:
        years = list(range(config.band_years[0], config.band_years[1] + 1))
        if missing := [year for year in years if year not in returns.rates]:
            raise DodsonError(
                f"Source {returns.name!r} has no rate for {some(missing)}. Add it, or change band_years."
            )
    return estimate_band(
        np.array([returns.rates[y] for y in years]), config.band_confidence, config.band_sides
    )


def capped(returns: Floats, ceiling: float, management_share: float) -> Floats:
    """The return less management's share of what lies above the ceiling."""
    return np.asarray(returns - management_share * np.maximum(returns - ceiling, 0.0))


def adjusted(returns: Floats, band: tuple[float, float], management_share: float) -> Floats:
    """λ: the capped return, and never less than the floor.

    >>> adjusted(np.array([0.05, 0.11, 0.16]), (0.10, 0.12), 0.25).round(4).tolist()
    [0.1, 0.11, 0.15]
    """
    return np.maximum(capped(returns, band[1], management_share), band[0])
