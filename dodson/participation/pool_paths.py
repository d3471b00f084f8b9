"""The deaths, lapses and asset shocks that a study's schemes all meet."""

from dataclasses import dataclass

import numpy as np

from dodson._arrays import Floats
from dodson.config.studies import StudyConfig
from dodson.mortality.family.trend import TrendRisk
from dodson.mortality.table import hazard_of, probability_of
from dodson.participation._kernel_draws import binomial_quantiles

# Past this many cells, a table of the distribution costs more than it saves.
_WIDEST_TABLE, _LARGEST_TABLE = 128, 50_000


@dataclass(frozen=True, eq=False)
class PoolPaths:
    """`q` is by policy year, from calendar year `year`. With a `trend`, it strays as that may."""

    config: StudyConfig
    year: int
    q: Floats
    trend: TrendRisk | None = None

    def expected(self) -> tuple[Floats, Floats]:
        """Deaths and lapses, `[policy year, 1]`."""
        return self._exits(self.q[:, None], 1, None)

    def draw(self, start: int, stop: int) -> tuple[Floats, Floats, Floats]:
        """Standard normal shocks, deaths and lapses, `[policy year, path]`. Each slice has its own stream."""
        random, paths = np.random.default_rng([self.config.seed, start]), stop - start
        shocks = random.standard_normal((self.config.term, paths))
        return shocks, *self._exits(self._rates(random, paths), paths, random)

    def _rates(self, random: np.random.Generator, paths: int) -> Floats:
        if self.trend is None:
            return self.q[:, None]
        passed = np.arange(len(self.q))
        horizon = max(self.year + len(self.q) - 1 - self.trend.start, 0)
        exposure = self.trend.exposure(self.config.age + passed, self.year + passed, horizon)
        surprise = exposure.to(self.trend.shocks(random, horizon, paths))
        return probability_of(hazard_of(self.q)[:, None] * np.exp(surprise))

    def _exits(self, q: Floats, paths: int, random: np.random.Generator | None) -> tuple[Floats, Floats]:
        config = self.config
        lives = np.full(paths, float(config.policies))
        deaths, lapses = np.zeros((2, config.term, paths))
        for t in range(config.term):
            # Whoever is alive at the end of the last year takes the maturity.
            lapse = np.array(config.lapse * (t + 1 < config.term))
            for out, fixed, rate in ((deaths, config.deaths, q[t]), (lapses, config.lapses, lapse)):
                if fixed is not None:
                    out[t] = np.minimum(fixed[t], lives)
                elif rate.any():
                    out[t] = lives * rate if random is None else binomial(random, lives, rate)
                lives -= out[t]
        return deaths, lapses


def binomial(random: np.random.Generator, trials: Floats, chance: Floats) -> Floats:
    fewest, most = float(trials.min()), float(trials.max())
    rate = float(chance.max())
    rows = int(most - fewest) + 1
    width = 8 * int((most * rate + 8 * (most * rate) ** 0.5) / 8 + 3)
    if chance.size > 1 or rate > 0.5 or width > _WIDEST_TABLE or rows * width > _LARGEST_TABLE:
        return np.asarray(random.binomial(trials.astype(np.int64), chance), float)
    draws = random.random(len(trials))
    binomial_quantiles(trials, fewest, rate, np.empty((rows, width)), draws)
    return draws
