"""Ruin in continuous time: U(t) = capital + premium·t − S(t), with claims arriving as a Poisson process."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.optimize import brentq

from dodson._threads import over_slices
from dodson.errors import DodsonError
from dodson.risk.aggregate import compound_tail
from dodson.risk.simulation import affordable_paths, share_error
from dodson.risk.sizes import Sizes

_POINTS = (2**15, 2**21)
_POINTS_A_CLAIM = 200
_PATHS_A_SLICE, _CLAIMS_A_BLOCK = 2_048, 64
# A simulated path is left alone once its chance of ever being ruined is below this.
_ESCAPE = 1e-7
_MANY_CLAIMS = 5_000


@dataclass(frozen=True, eq=False)
class SurplusProcess:
    """`rate` claims and `premium` income a year.

    >>> from dodson.risk.sizes import Gamma
    >>> process = SurplusProcess(rate=3, sizes=Gamma(0.2, 0.2), premium=1)
    >>> round(process.ruin_ever(1), 5), round(process.adjustment_coefficient, 9)
    (0.0812, 2.0)
    """

    rate: float
    sizes: Sizes
    premium: float

    @property
    def is_doomed(self) -> bool:
        """Whether the premium fails to exceed expected claims, which makes ruin certain in the end."""
        return self.rate > 0 and self.premium <= self.rate * self.sizes.mean * (1 + 1e-12)

    @cached_property
    def adjustment_coefficient(self) -> float | None:
        """The positive root r of rate·(E exp(rY) − 1) = premium·r. None for a heavy tail, or no claims."""
        if self.is_doomed:
            return 0.0
        if not self.rate or np.isinf(self.sizes.cumulant(1e-9 / self.sizes.mean)):
            return None

        def gap(root: float) -> float:
            return min(self.sizes.cumulant(root), 1e3) - float(np.log1p(self.premium * root / self.rate))

        # Two terms of the exponential's series put the root below this.
        high = 2 * (self.premium / self.rate - self.sizes.mean) / self._second_moment
        low = high / 2
        while gap(low) > 0:
            low, high = low / 2, low
        return float(brentq(gap, low, high, xtol=1e-14 * low)) if gap(high) > 0 else high

    def lundberg_bound(self, capital: float) -> float | None:
        """exp(−r·capital), which ruin ever cannot exceed."""
        root = self.adjustment_coefficient
        return None if root is None else float(np.exp(-root * capital))

    def ruin_ever(self, capital: float) -> float:
        """By Pollaczek and Khinchine: the worst loss is a geometric sum of falls, of density P(Y > y)/E Y."""
        if self.is_doomed or not self.rate:
            return float(self.is_doomed)
        mean, falls = self.sizes.mean, self.rate * self.sizes.mean / self.premium
        if not capital:
            return falls
        points = int(np.clip(_POINTS_A_CLAIM * capital / mean, *_POINTS))
        step = capital / (points + 0.5)
        if step > mean / 4 and falls / (1 - falls) * self._second_moment / mean > capital / 50:
            raise DodsonError("The loading is too slight, beside so much capital, for ruin ever to be found.")
        edges = step * (np.arange(2 * fft.next_fast_len(points + 1, real=True)) + 0.5)
        mass = -np.diff(self.sizes.mean_excess(edges), prepend=mean) / mean
        ruin = float(compound_tail(mass, lambda z: np.log((1 - falls) / (1 - falls * z)))[points])
        bound = self.lundberg_bound(capital)
        return ruin if bound is None else min(ruin, bound)

    def ruin_by(
        self, capital: float, horizon: float, paths: int | None = None, seed: int = 0
    ) -> tuple[float, float]:
        """The share of simulated paths that are ruined within `horizon` years, and its standard error."""
        if not self.rate:
            return 0.0, 0.0
        paths, safe = paths or affordable_paths(self.rate * horizon), self._safe_surplus(horizon)

        def simulate(start: int, stop: int) -> int:
            random, ruined = np.random.default_rng([seed, start]), 0
            time, surplus = np.zeros((stop - start, 1)), np.full((stop - start, 1), float(capital))
            while len(time):
                shape = len(time), _CLAIMS_A_BLOCK
                waits = random.exponential(1 / self.rate, shape)
                time = time + waits.cumsum(axis=1)
                surplus = surplus + (self.premium * waits - self.sizes.draw(random, shape)).cumsum(axis=1)
                fell = ((surplus < 0) & (time <= horizon)).any(axis=1)
                going = ~fell & (time[:, -1] <= horizon) & (surplus[:, -1] < safe)
                time, surplus, ruined = time[going, -1:], surplus[going, -1:], ruined + int(fell.sum())
            return ruined

        share = sum(over_slices(simulate, paths, _PATHS_A_SLICE)) / paths
        return share, share_error(share, paths)

    def _safe_surplus(self, horizon: float) -> float:
        """By Lundberg's bound; or, for a heavy tail and long paths, by a search."""
        if root := self.adjustment_coefficient:
            return float(-np.log(_ESCAPE) / root)
        if not self.is_doomed and self.rate * horizon > _MANY_CLAIMS:
            gain = self.premium - self.rate * self.sizes.mean
            surplus = 16 * self.rate * self._second_moment / gain
            while surplus < min(gain * horizon, self.sizes.mean * _POINTS[1] / 4):
                if self.ruin_ever(surplus) < _ESCAPE:
                    return surplus
                surplus *= 4
        return np.inf

    @property
    def _second_moment(self) -> float:
        return self.sizes.mean**2 + self.sizes.deviation**2
