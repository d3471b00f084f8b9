"""Choose units with chances in proportion to their size."""

import numpy as np
from scipy.optimize import brentq

from dodson._arrays import Floats, Ints
from dodson.risk._kernel_sampling import units_at


def apportion(size: Floats, total: float, most: Floats | float, least: Floats | float = 0.0) -> Floats:
    """Shares of `total` in proportion to a positive `size`, each held between its bounds."""

    room = np.empty(len(size))

    def shares(log_scale: float) -> Floats:
        return np.clip(np.multiply(size, np.exp(log_scale), out=room), least, most, out=room)

    low, high = np.log(1e-9 / size.sum()), np.log(2 * np.max(most / size))
    if shares(low).sum() >= total:
        return shares(low)
    if shares(high).sum() <= total:
        return shares(high)
    return shares(brentq(lambda log_scale: shares(log_scale).sum() - total, low, high, xtol=1e-13))


def systematic(cumulative: Floats, start: float | Floats) -> Ints:
    """The units in which `start`, `start` + 1, … fall, given their cumulative expected numbers of hits.

    Several starts give a row each.
    """
    starts = np.atleast_1d(start)
    rising = np.argsort(starts)
    points = np.add.outer(np.arange(round(float(cumulative[-1]))), starts[rising])
    units = np.empty(points.shape, np.int64)
    units_at(cumulative, points.ravel(), units.ravel())
    return units.T[np.argsort(rising)] if np.ndim(start) else units[:, 0]
