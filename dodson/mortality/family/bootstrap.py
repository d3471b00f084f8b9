"""The error in a fit: draw other deaths that might have been seen, and fit them in turn."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from dodson._arrays import Floats
from dodson.config.tables import ModelOptions
from dodson.errors import DodsonError
from dodson.mortality.family.fitting import Fit, NoFit, fit
from dodson.mortality.family.likelihood import Binomial
from dodson.mortality.family.trend import Trend

_REFITS = 100
# Leaving out more samples than this would hide just the error that is being measured.
_MOST_FAILURES = 0.05
_BISECTIONS = 50


def refitted(trend: Trend, settings: ModelOptions, random: np.random.Generator) -> list[Trend]:
    """The trend of each sample, with its own time series."""
    original, wanted = trend.fit, settings.refits or _REFITS
    found = []
    draw = _redrawn if settings.bootstrap == "deaths" else _from_residuals
    for _ in range(wanted):
        likelihood = replace(original.cells.likelihood, observed=draw(original, random))
        with suppress(NoFit):
            again = fit(original.model, replace(original.cells, likelihood=likelihood), original.parameters)
            found.append(Trend.of(again, trend.published, trend.risk.start))
    if wanted - len(found) > _MOST_FAILURES * wanted:
        raise DodsonError(
            f"The {original.model.title} fit does not converge on {wanted - len(found)} of the bootstrap's "
            f"{wanted} samples, so the data hardly settle it. Choose a simpler model, or other ages."
        )
    return found


def _redrawn(original: Fit, random: np.random.Generator) -> Floats:
    """Centred on the deaths that were observed."""
    likelihood = original.cells.likelihood
    if isinstance(likelihood, Binomial):
        lives = np.ceil(likelihood.size)
        share = random.binomial(lives.astype(np.int64), likelihood.observed / likelihood.size) / lives
        return np.asarray(share * likelihood.size)
    return random.poisson(likelihood.observed).astype(float)


def _from_residuals(original: Fit, random: np.random.Generator) -> Floats:
    """The deaths that would give each cell a deviance residual drawn from those of the fit."""
    likelihood, mean = original.cells.likelihood, original.mean

    def residuals(deaths: Floats) -> Floats:
        deviances = replace(likelihood, observed=deaths).deviances(mean)
        return np.asarray(np.sign(deaths - mean) * np.sqrt(deviances.clip(0)))

    wanted = random.choice(residuals(likelihood.observed), len(mean))
    low, high = np.zeros(len(mean)), (np.sqrt(mean) + np.abs(wanted)) ** 2
    high = np.minimum(high, likelihood.size) if isinstance(likelihood, Binomial) else high
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        above = residuals(middle) > wanted
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return low
