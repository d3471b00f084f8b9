"""The time series that carry the fitted k's and γ onwards."""

from dataclasses import dataclass

import numpy as np

from dodson._arrays import Floats, Ints

# A larger root would let γ wander off, or explode.
_LARGEST_ROOT = 0.98


@dataclass(frozen=True, eq=False)
class RandomWalk:
    """k(t) = k(t−1) + drift + a normal step, for all the k's together."""

    drift: Floats
    covariance: Floats
    span: int
    """The years over which the drift was measured. Its own covariance is the steps' over this."""

    @classmethod
    def through(cls, years: Ints, k: Floats) -> "RandomWalk":
        """From `k[index, year]`. The years need not be evenly spaced."""
        gaps, span = np.diff(years), int(years[-1] - years[0])
        drift = (k[:, -1] - k[:, 0]) / span
        steps = (np.diff(k) - drift[:, None] * gaps) / np.sqrt(gaps)
        return cls(drift, steps @ steps.T / (len(gaps) - 1), span)

    @property
    def volatility(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())

    def surprises(self, random: np.random.Generator, years: int, paths: int) -> Floats:
        """`[year ahead, index, path]`: k less its forecast. Each path has a drift of its own."""
        shape = len(self.drift), paths
        drift_error = random.standard_normal(shape) / np.sqrt(self.span)
        return np.asarray(
            self._root() @ (random.standard_normal((years, *shape)) + drift_error).cumsum(axis=0)
        )

    def _root(self) -> Floats:
        """The symmetric root of the correlations, so that two walks on the same draws move alike."""
        scale = np.where(self.volatility > 0, self.volatility, 1.0)
        strengths, axes = np.linalg.eigh(self.covariance / np.outer(scale, scale))
        return np.asarray(scale[:, None] * (axes * np.sqrt(strengths.clip(0))) @ axes.T)


@dataclass(frozen=True, eq=False)
class CohortSeries:
    """γ(c) = constant + φ₁·γ(c−1) + φ₂·γ(c−2) + a normal step. ARIMA(1,1,0) is the case φ₁ + φ₂ = 1."""

    constant: float
    phi: Floats
    volatility: float

    @classmethod
    def through(cls, gamma: Floats, stationary: bool) -> "CohortSeries":
        """By least squares: AR(2) with a mean if `stationary`, and otherwise AR(1) in the steps."""
        values, order = (gamma, 2) if stationary else (np.diff(gamma), 1)
        lags = np.column_stack([values[order - lag : -lag] for lag in range(1, order + 1)])
        later = values[order:]
        phi = np.linalg.lstsq(lags - lags.mean(axis=0), later - later.mean())[0]
        constant = later.mean() - lags.mean(axis=0) @ phi
        if (largest := np.abs(np.roots([1, *-phi])).max()) > _LARGEST_ROOT:
            phi *= (_LARGEST_ROOT / largest) ** np.arange(1, order + 1)
            # So near a unit root the regression says little of the mean, which is taken as it was seen.
            constant = values.mean() * (1 - phi.sum())
        volatility = np.sqrt(((later - constant - lags @ phi) ** 2).sum() / (len(later) - order - 1))
        return cls(float(constant), phi if stationary else np.array([1 + phi[0], -phi[0]]), float(volatility))

    def continued(self, gamma: Floats, cohorts: int) -> Floats:
        """`gamma`, and the forecast for so many more cohorts."""
        return self._recurring(np.append(gamma, np.full(cohorts, self.constant)), len(gamma))

    def surprises(self, random: np.random.Generator, cohorts: int, paths: int) -> Floats:
        """`[cohort ahead, path]`: γ less its forecast."""
        steps = self.volatility * random.standard_normal((cohorts, paths))
        return self._recurring(np.vstack([np.zeros((2, paths)), steps]), 2)[2:]

    def _recurring(self, values: Floats, known: int) -> Floats:
        """Each value after those that are `known` gains its share of the two before it."""
        for place in range(known, len(values)):
            values[place] += self.phi[0] * values[place - 1] + self.phi[1] * values[place - 2]
        return values
