"""Intervals for a model's forecast, from simulated paths."""

from collections.abc import Sequence

import numpy as np

from dodson._arrays import Floats, Ints
from dodson.config.tables import ModelOptions
from dodson.mortality.family.bootstrap import refitted
from dodson.mortality.family.trend import Trend, nearest_fitted

# How many simulated rates are held at once.
_BLOCK = 2_000_000


def central_share(values: Floats, confidence: float) -> Floats:
    """`[lower or upper, …]` of `values[…, path]`."""
    # Sorting is several times quicker than np.quantile.
    ordered, last = np.sort(values, axis=-1), values.shape[-1] - 1
    beyond = round((1 - confidence) / 2 * last)
    return np.stack([ordered[..., beyond], ordered[..., last - beyond]])


def log_change_interval(trend: Trend, ages: Ints, horizon: int, settings: ModelOptions) -> Floats:
    """`[lower or upper, year ahead, age]`: ln h less that of the year `start`."""
    fitted, places = np.unique(nearest_fitted(trend.risk.edges, ages), return_inverse=True)
    random = np.random.default_rng(settings.seed)
    if settings.bootstrap is None and len(trend.risk.b) == 1 and trend.risk.cohorts is None:
        # With one index, the paths at the ends of its interval are at the ends of every age's.
        ends = central_share(trend.risk.shocks(random, horizon, settings.paths), settings.confidence).T
        changes = _changes([trend], [ends], fitted, horizon, 1.0)
    else:
        trends = refitted(trend, settings, random) if settings.bootstrap else [trend]
        paths = -(-settings.paths // len(trends))
        shocks = [each.risk.shocks(random, horizon, paths) for each in trends]
        changes = _changes(trends, shocks, fitted, horizon, settings.confidence)
    return trend.log_change_to((trend.predictor(fitted, 0) + changes)[..., places], ages)


def _changes(
    trends: Sequence[Trend], shocks: Sequence[Floats], ages: Floats, horizon: int, confidence: float
) -> Floats:
    """The interval of the change in η, over the paths of all the trends."""
    years = trends[0].risk.start + np.arange(1, horizon + 1)
    predictors = [each.predictor(ages, horizon) for each in trends]
    forecasts = [each[1:] - each[0] for each in predictors]
    found = np.empty((2, horizon, len(ages)))
    size = max(_BLOCK // (len(ages) * len(trends) * shocks[0].shape[1]), 1)
    for block in (slice(first, first + size) for first in range(0, horizon, size)):
        paths = [
            forecast[block, :, None] + trend.risk.exposure(ages, years[block, None], horizon).to(drawn)
            for trend, forecast, drawn in zip(trends, forecasts, shocks, strict=True)
        ]
        found[:, block] = central_share(np.concatenate(paths, axis=-1), confidence)
    return found
