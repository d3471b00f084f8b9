"""The chance that one year's claims exceed premiums and capital."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from dodson._arrays import Floats
from dodson.errors import DodsonError
from dodson.risk.claims import claims_distribution

# Claims this near the threshold, relatively, are on it, and are not ruin.
_ON_THRESHOLD = 1e-9
# Smaller chances drown in the transform's rounding.
_SMALLEST_TARGET = 1e-9


def ruin_metrics(
    q: Floats,
    at_risk: Floats,
    count: Floats,
    *,
    loading: float,
    capital: float,
    retention: float,
    target: float,
) -> pd.DataFrame:
    """P(θX > R + θ(1+λ)·E X) by the normal rule and exactly, for retention θ, capital R and loading λ.

    Each row is `count` independent lives, who die within the year with chance `q` and cost `at_risk` each.
    `expected_claims` and `claims_sd` are before reinsurance. `required_capital` brings ruin down to `target`.

    >>> book = np.array([0.002]), np.array([100_000.0]), np.array([1000.0])
    >>> metrics = ruin_metrics(*book, loading=0.1, capital=400_000, retention=1, target=0.005)
    >>> metrics.set_index("method")["ruin_probability"].round(6).to_dict()
    {'normal': 0.001475, 'exact': 0.004486}
    """
    q, at_risk, count = np.broadcast_arrays(
        *(np.asarray(x, dtype=float).ravel() for x in (q, at_risk, count))
    )
    _refuse_impossible(q, at_risk, count, loading, capital, retention, target)
    mean = float((count * q * at_risk).sum())
    deviation = float(np.sqrt((count * q * (1 - q) * at_risk**2).sum()))
    premium = (1 + loading) * mean
    threshold = (capital / retention + premium) * (1 + _ON_THRESHOLD)
    safety = (capital / retention + loading * mean) / deviation if deviation else np.nan
    claims = claims_distribution(q, at_risk, count)
    normal_capital = retention * (mean - ndtri(target) * deviation - premium)
    # Rounded up to the cent, since a cent less would leave the claims at that level unmet.
    exact_capital = np.ceil(100 * retention * (claims.level_exceeded_with(target) - premium) - 1e-4) / 100
    return pd.DataFrame(
        {
            "method": ["normal", "exact"],
            "expected_claims": mean,
            "claims_sd": deviation,
            "safety_coefficient": safety,
            "ruin_probability": [
                ndtr(-safety) if deviation else float(mean > threshold),
                claims.tail(threshold),
            ],
            "required_capital": [max(0.0, normal_capital), max(0.0, exact_capital)],
            "grid_error": [0.0, claims.tail_error(threshold)],
        }
    )


def _refuse_impossible(
    q: Floats, at_risk: Floats, count: Floats, loading: float, capital: float, retention: float, target: float
) -> None:
    rules = {
        "every q must be from 0 to 1": ((q >= 0) & (q <= 1)).all(),
        "every sum at risk must be a number, zero or more": (np.isfinite(at_risk) & (at_risk >= 0)).all(),
        "every count must be a number, zero or more": (np.isfinite(count) & (count >= 0)).all(),
        "the loading must be a fraction, −1 or more": -1 <= loading < np.inf,
        "the capital must be zero or more": 0 <= capital < np.inf,
        "the retention must be above 0 and at most 1": 0 < retention <= 1,
        f"the target probability must be from {_SMALLEST_TARGET:g} to below 1": _SMALLEST_TARGET
        <= target
        < 1,
    }
    if broken := [rule for rule, met in rules.items() if not met]:
        raise DodsonError(f"To measure ruin, {'; '.join(broken)}.")
