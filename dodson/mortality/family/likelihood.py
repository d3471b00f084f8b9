"""How well a predictor η explains each cell: Poisson or binomial for counts, least squares for rates."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import expit, gammaln, xlogy

from dodson._arrays import Floats


def log_hazard(link: str, predictor: Floats) -> Floats:
    """ln h, where η is ln h or logit q."""
    return predictor if link == "log" else np.log(np.logaddexp(0, predictor))


def predictor_of(link: str, hazard: Floats) -> Floats:
    return np.log(hazard if link == "log" else np.expm1(hazard))


@dataclass(frozen=True, eq=False)
class Likelihood(ABC):
    """Of the cells that have weight, in one row."""

    observed: Floats
    size: Floats
    name: ClassVar[str]

    @abstractmethod
    def crude(self) -> Floats:
        """Each cell's own η. One with no deaths is given half a death."""

    @abstractmethod
    def moments(self, predictor: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of what is observed."""

    @abstractmethod
    def deviances(self, mean: Floats) -> Floats: ...

    @abstractmethod
    def log_likelihood(self, mean: Floats) -> float:
        """With its constant."""


class Poisson(Likelihood):
    """Deaths, on central exposure."""

    name = "poisson"

    def crude(self) -> Floats:
        return np.asarray(np.log(self.observed.clip(0.5) / self.size))

    def moments(self, predictor: Floats) -> tuple[Floats, Floats]:
        mean = self.size * np.exp(predictor)
        return mean, mean

    def deviances(self, mean: Floats) -> Floats:
        return np.asarray(2 * (_surprise(self.observed, mean) - self.observed + mean))

    def log_likelihood(self, mean: Floats) -> float:
        return float((xlogy(self.observed, mean) - mean - gammaln(self.observed + 1)).sum())


class Binomial(Likelihood):
    """Deaths, among the lives at the start of the year."""

    name = "binomial"

    def crude(self) -> Floats:
        return np.asarray(np.log(self.observed.clip(0.5) / (self.size - self.observed).clip(0.5)))

    def moments(self, predictor: Floats) -> tuple[Floats, Floats]:
        q = expit(predictor)
        return self.size * q, self.size * q * (1 - q)

    def deviances(self, mean: Floats) -> Floats:
        of_survivors = _surprise(self.size - self.observed, self.size - mean)
        return np.asarray(2 * (_surprise(self.observed, mean) + of_survivors))

    def log_likelihood(self, mean: Floats) -> float:
        deaths, lives, q = self.observed.round(), self.size.round(), mean / self.size
        ways = gammaln(lives + 1) - gammaln(deaths + 1) - gammaln(lives - deaths + 1)
        return float((ways + xlogy(self.observed, q) + xlogy(self.size - self.observed, 1 - q)).sum())


class LeastSquares(Likelihood):
    """η itself is observed. Nothing says how far it can be trusted, so there is no likelihood."""

    name = "svd"

    def crude(self) -> Floats:
        return self.observed

    def moments(self, predictor: Floats) -> tuple[Floats, Floats]:
        return predictor, self.size

    def deviances(self, mean: Floats) -> Floats:
        return (self.observed - mean) ** 2

    def log_likelihood(self, mean: Floats) -> float:
        return np.nan


def _surprise(count: Floats, mean: Floats) -> Floats:
    """count × ln(count / mean), which is 0 for a count of 0."""
    return np.asarray(count * np.log(np.where(count > 0, count, 1.0) / np.where(count > 0, mean, 1.0)))
