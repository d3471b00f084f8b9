"""A year's claims by simulation, and what can be read from any simulated total."""

from dataclasses import dataclass

import numpy as np

from dodson._arrays import Floats
from dodson._threads import over_slices
from dodson.mortality.table import hazard_of
from dodson.risk._kernel_deaths import scatter_deaths
from dodson.risk.claims import as_risks

# A quantile needs at least this many paths beyond it.
FEWEST_IN_TAIL = 10

_DEFAULT_PATHS = (5_000, 100_000)
_DEFAULT_DRAWS = 25_000_000
# With more deaths than this expected of a row, one binomial draw is quicker than finding each.
_MANY_DEATHS = 8
_WAITS = 2**16


@dataclass(frozen=True, eq=False)
class Simulated:
    """Equally likely `totals`."""

    totals: Floats

    def tail(self, threshold: float) -> float:
        return float((self.totals > threshold).mean())

    def standard_error(self, threshold: float) -> float:
        return share_error(self.tail(threshold), len(self.totals))

    def level_exceeded_with(self, chance: float) -> float:
        """NaN where there are too few paths to tell."""
        beyond = int(len(self.totals) * chance * (1 + 1e-9))
        if beyond < FEWEST_IN_TAIL:
            return np.nan
        return float(np.sort(self.totals)[max(len(self.totals) - beyond - 1, 0)])

    def mean_excess(self, threshold: float) -> float:
        return float(np.maximum(self.totals - threshold, 0).mean())


def share_error(share: float, paths: int) -> float:
    """The standard error of a share of paths. None or all counts as one path away, as neither is proof."""
    share = min(max(share, 1 / paths), 1 - 1 / paths)
    return float(np.sqrt(share * (1 - share) / paths))


def affordable_paths(draws_a_path: float) -> int:
    """As many paths as take about a second."""
    return int(np.clip(_DEFAULT_DRAWS / max(draws_a_path, 1), *_DEFAULT_PATHS))


def default_paths(q: Floats, count: Floats) -> int:
    return affordable_paths(float(np.minimum(q * count, _MANY_DEATHS).sum()))


def simulate_claims(q: Floats, at_risk: Floats, count: Floats, paths: int, seed: int) -> Simulated:
    """Every life dies or survives on every path, at a cost that grows with the deaths alone."""
    certain, risks = as_risks(q, at_risk, count)

    def simulate(start: int, stop: int) -> Floats:
        random, totals = np.random.default_rng([seed, start]), np.zeros(paths)
        chance, amount, lives = (column[start:stop] for column in (risks.chance, risks.amount, risks.lives))
        many = chance * lives > _MANY_DEATHS
        for row in np.flatnonzero(many):
            totals += amount[row] * random.binomial(int(lives[row]), chance[row], paths)
        hazard, amount, lives = hazard_of(chance[~many]), amount[~many], lives[~many]
        place = 0, -1.0
        while place[0] < len(hazard):
            place = scatter_deaths(hazard, amount, lives, random.standard_exponential(_WAITS), *place, totals)
        return totals

    return Simulated(certain + np.sum(over_slices(simulate, len(risks.chance)), axis=0))
