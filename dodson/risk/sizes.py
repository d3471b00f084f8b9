"""Laws of the size Y of one claim."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.special import gammainc, gammaincc, logsumexp, ndtr

from dodson._arrays import Floats, tail_sums
from dodson.risk.claims import lattice_step


class Sizes(Protocol):
    @property
    def mean(self) -> float: ...

    @property
    def deviation(self) -> float: ...

    @property
    def lattice(self) -> float:
        """A step that divides every size, or zero."""

    def below(self, size: Floats) -> Floats:
        """P(Y ≤ size)."""

    def mean_excess(self, size: Floats) -> Floats:
        """E max(Y − size, 0)."""

    def cumulant(self, rate: float) -> float:
        """ln E exp(rate·Y) for a positive rate, which may be infinite."""

    def draw(self, random: np.random.Generator, shape: tuple[int, int]) -> Floats: ...


@dataclass(frozen=True)
class Gamma:
    """Exponential, where the deviation equals the mean."""

    mean: float
    deviation: float
    lattice = 0.0

    @property
    def shape(self) -> float:
        return (self.mean / self.deviation) ** 2

    @property
    def scale(self) -> float:
        return self.mean / self.shape

    def below(self, size: Floats) -> Floats:
        return np.asarray(gammainc(self.shape, size / self.scale))

    def mean_excess(self, size: Floats) -> Floats:
        units = size / self.scale
        return np.asarray(self.mean * gammaincc(self.shape + 1, units) - size * gammaincc(self.shape, units))

    def cumulant(self, rate: float) -> float:
        return float(-self.shape * np.log1p(-rate * self.scale)) if rate * self.scale < 1 else np.inf

    def draw(self, random: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return random.gamma(self.shape, self.scale, shape)


@dataclass(frozen=True)
class Lognormal:
    mean: float
    deviation: float
    lattice = 0.0

    @property
    def sigma(self) -> float:
        return float(np.sqrt(np.log1p((self.deviation / self.mean) ** 2)))

    def _score(self, size: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(size / self.mean) / self.sigma + self.sigma / 2)

    def below(self, size: Floats) -> Floats:
        return np.asarray(ndtr(self._score(size)))

    def mean_excess(self, size: Floats) -> Floats:
        score = self._score(size)
        return np.asarray(self.mean * ndtr(self.sigma - score) - size * ndtr(-score))

    def cumulant(self, rate: float) -> float:
        return np.inf

    def draw(self, random: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return self.mean * random.lognormal(-(self.sigma**2) / 2, self.sigma, shape)


@dataclass(frozen=True, eq=False)
class Observed:
    """Each of the `amounts`, which are in rising order, is equally likely."""

    amounts: Floats

    @cached_property
    def mean(self) -> float:
        return float(self.amounts.mean())

    @cached_property
    def deviation(self) -> float:
        return float(self.amounts.std())

    @cached_property
    def lattice(self) -> float:
        return lattice_step(self.amounts)

    def below(self, size: Floats) -> Floats:
        return np.searchsorted(self.amounts, size, side="right") / len(self.amounts)

    def mean_excess(self, size: Floats) -> Floats:
        smaller = np.searchsorted(self.amounts, size, side="right")
        above = np.append(tail_sums(self.amounts), 0.0)[smaller]
        return np.asarray((above - size * (len(self.amounts) - smaller)) / len(self.amounts))

    def cumulant(self, rate: float) -> float:
        return float(logsumexp(rate * self.amounts) - np.log(len(self.amounts)))

    def draw(self, random: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return random.choice(self.amounts, shape)
