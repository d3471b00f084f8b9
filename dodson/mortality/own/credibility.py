"""Brass's relation between an insurer's own deaths and a reference table, with credibility.

With z the logit of the reference's q, the insurer's logit q is z + α + δ·(z − z̄).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, xlogy

from dodson._arrays import Floats
from dodson.errors import DodsonError
from dodson.mortality.table import hazard_of

_ROUNDS = 200
_SETTLED = 1e-11


@dataclass(frozen=True, eq=False)
class Relation:
    """Each pair is of α and δ."""

    parameters: Floats
    standard_errors: Floats
    credibility: Floats
    mean_logit: float = 0.0
    """z̄."""
    reach: tuple[float, float] = (0.0, 0.0)
    """The range of z − z̄ that was observed. The slope is not carried beyond it."""

    @classmethod
    def fitted(cls, q: Floats, deaths: Floats, exposure: Floats, prior_sd: Floats) -> "Relation":
        """Maximise Σ(D·ln h − E·h) − α²/2σ₁² − δ²/2σ₂², by scoring. `q` is the reference's, in each cell."""
        if not len(q):
            return cls(np.zeros(2), prior_sd, np.zeros(2))
        z = logit(q)
        mean = float(np.average(z, weights=exposure * hazard_of(q)))
        # In units of their prior deviations, so that a deviation of zero holds a parameter at zero.
        design = np.column_stack([np.ones(len(z)), z - mean]) * prior_sd

        def objective(trial: Floats) -> float:
            hazard = np.logaddexp(0, z + design @ trial)
            return float((xlogy(deaths, hazard) - exposure * hazard).sum() - trial @ trial / 2)

        found = np.zeros(2)
        for _ in range(_ROUNDS):
            predictor = z + design @ found
            own, hazard = expit(predictor), np.logaddexp(0, predictor)
            variance = np.linalg.inv((design.T * (exposure * own**2 / hazard)) @ design + np.eye(2))
            step = variance @ (design.T @ ((deaths / hazard - exposure) * own) - found)
            while np.abs(step).max() >= _SETTLED and objective(found + step) < objective(found):
                step /= 2
            found = found + step
            if np.abs(step).max() < _SETTLED:
                left = variance.diagonal()
                reach = float(z.min() - mean), float(z.max() - mean)
                return cls(found * prior_sd, np.sqrt(left) * prior_sd, 1 - left, mean, reach)
        raise DodsonError("The fit to the reference does not converge. Check the deaths and the exposure.")

    def applied(self, q: Floats) -> Floats:
        """The insurer's q, from the reference's. A rate of 0 or 1 stays as it is."""
        z, (level, slope) = logit(q), self.parameters
        return np.asarray(expit(z + level + slope * (z - self.mean_logit).clip(*self.reach)))
