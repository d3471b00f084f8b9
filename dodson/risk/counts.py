"""The law of a year's number of claims."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log1p

from dodson.risk.claims import Complexes


@dataclass(frozen=True)
class Counts:
    """The variance chooses the law: binomial below the mean, Poisson at it, negative binomial above."""

    mean: float
    variance: float

    @property
    def law(self) -> str:
        if self.variance == self.mean:
            return "poisson"
        return "binomial" if self.variance < self.mean else "negative-binomial"

    def log_generating(self, z: Complexes) -> Complexes:
        """ln E z^N. With β = variance/mean − 1, both other laws give −(mean/β)·ln(1 + β(1 − z))."""
        if self.law == "poisson":
            return np.asarray(self.mean * (z - 1))
        excess = self.variance / self.mean - 1
        logs = log1p(excess * (1 - z))
        # A binomial's generating function can be zero, and −∞ would spoil the imaginary part.
        return np.asarray(-self.mean / excess * (logs.real.clip(-700) + 1j * logs.imag))
