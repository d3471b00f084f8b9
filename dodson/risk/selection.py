"""Choose units with chances in proportion to their size."""

import numpy as np
from scipy.optimize import brentq

from dodson._arrays import Floats, Ints


def apportion(size: Floats, total: float, most: Floats | float, least: Floats | float = 0.0) -> Floats:
    """Shares of `total` in proportion to a positive `size`, each held between its bounds."""

    def shares(log_scale: float) -> Floats:
        return np.asarray(np.clip(np.exp(log_scale) * size, least, most))

    low, high = np.log(1e-9 / size.sum()), np.log(2 * np.max(most / size))
    if shares(low).sum() >= total:
        return shares(low)
    if shares(high).sum() <= total:
        return shares(high)
    return shares(brentq(lambda log_scale: shares(log_scale).sum() - total, low, high, xtol=1e-13))


def systematic(cumulative: Floats, start: float) -> Ints:
    """The units in which `start`, `start` + 1, … fall, given their cumulative expected numbers of hits."""
    points = start + np.arange(round(float(cumulative[-1])))
    return np.searchsorted(cumulative, points, side="right").clip(max=len(cumulative) - 1)
