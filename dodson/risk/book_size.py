"""How many lives, in the same mix and with the same capital, bring ruin down to a target.

Ruin is rare in a tiny book, which the capital covers, and in a huge one, which the loading covers. The size
sought is where the second begins. It is 0 if every size is safe, and NaN if growth never helps.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from dodson._arrays import Floats

_AMOUNT_BAND, _CHANCE_BAND = 0.02, 0.3
_SCAN_RATIO = 1.3
_PRECISION = 1e-4


def normal_multiple(margin: float, deviation: float, capital: float, safety: float) -> float:
    """The larger root m of capital + m·margin = safety·deviation·√m."""
    spread = safety * deviation
    if margin <= 0:
        return 0.0 if margin == 0 and spread <= 0 else np.nan
    discriminant = spread**2 - 4 * margin * capital
    if spread <= 0 or discriminant < 0:
        return 0.0
    return float(((spread + np.sqrt(discriminant)) / (2 * margin)) ** 2)


def lives_from_which_safe(is_safe: Callable[[float], bool], surely_safe: float) -> float:
    """Scan down from a size known to be safe to one that is not, and bisect between them."""
    high = float(np.ceil(surely_safe))
    low = float(np.floor(high / _SCAN_RATIO))
    while low and is_safe(low):
        high = low
        low = float(np.floor(high / _SCAN_RATIO))
    if not low:
        return 0.0
    while high - low > max(1, _PRECISION * high):
        middle = (low + high) // 2
        low, high = (low, middle) if is_safe(middle) else (middle, high)
    return high


def banded(q: Floats, at_risk: Floats, count: Floats) -> tuple[Floats, Floats, Floats]:
    """Merge lives of nearly the same rate and amount, keeping the expected deaths and claims."""
    band = np.floor(np.log(at_risk) / _AMOUNT_BAND) * 1e5 + np.floor(np.log(q) / _CHANCE_BAND)
    place = pd.factorize(band)[0]
    lives, deaths, claims = (np.bincount(place, part) for part in (count, count * q, count * q * at_risk))
    return np.minimum(deaths / lives, 1), claims / deaths, lives.astype(float)
