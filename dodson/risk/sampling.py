"""An audit sample of a book: how large it must be, which policies, and the total that they suggest."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice

import numpy as np
import pandas as pd
from scipy.special import ndtri

from dodson._arrays import Floats, in_cents
from dodson.config.risk import SampleDesign
from dodson.errors import ConfigError
from dodson.risk.designs import Draw, Groups, Staged, Stepped
from dodson.risk.selection import apportion

_TRIALS = 1_999
# A design with few possible samples may draw the very one that set the multiplier.
_HEADROOM = 1.001
_SMALLEST_MEASURE = 0.01
# The multiplier barely changes between sizes this close.
_GROWTH, _ROUNDS = 1.2, 12
_CALIBRATION, _DRAW = range(2)

Plan = Staged | Stepped


@dataclass(eq=False)
class Sampler:
    """Each row of `policies` has a `reserve` and, as the design needs, `part` or `benefit`."""

    policies: pd.DataFrame
    config: SampleDesign

    def __post_init__(self) -> None:
        self._values = self.policies["reserve"].to_numpy(float)
        self.total = float(in_cents(self._values).sum()) / 100
        self._normal_quantile = float(ndtri(0.5 + self.config.confidence / 2))
        self._multipliers: dict[int, float] = {}
        self._variance_at = cache(lambda size: self.plan(size).variance)

    def plan(self, size: int) -> Plan:
        """The design, at about `size` rows. Every stratum, and a sample of clusters, gets at least two."""
        design, rows = self.config.design, len(self._values)
        size = min(size, rows)
        if design == "systematic":
            return Stepped(self._values, np.full(rows, size / rows), shuffled=False)
        if design == "proportional":
            return Stepped(self._values, apportion(self._measure, size, 1.0), shuffled=True)
        sizes = self._groups.sizes
        if design in ("simple", "stratified"):
            neyman = _positive(np.sqrt(self._groups.variances * sizes**2.0))
            shares = apportion(neyman, size, sizes.astype(float), np.minimum(sizes, 2.0))
            takes = np.floor(shares + 1e-6).astype(int)
            takes[np.argsort(takes - shares, kind="stable")[: round(shares.sum()) - takes.sum()]] += 1
            return Staged(self._groups, len(sizes), takes)
        takes = sizes
        if design == "two-stage":
            enough = bisect_left(range(sizes.max()), size, key=lambda most: int(sizes.clip(max=most).sum()))
            takes = sizes.clip(max=max(enough, self.config.per_cluster))
        clusters = -(-size * len(sizes) // int(takes.sum()))
        return Staged(self._groups, min(max(clusters, 2), len(sizes)), takes)

    def multiplier(self, size: int) -> float:
        """How many standard errors the interval needs, found by trying the design on the book's own reserves.

        Reserves are skewed, so a normal or Student quantile would miss the total more often than it says.
        The normal quantile is the least allowed.
        """
        if size not in self._multipliers:
            draws = self.plan(size).draws(self._random(_CALIBRATION))
            errors = sorted(map(self._standardised_error, islice(draws, _TRIALS)))
            needed = errors[int(np.ceil(self.config.confidence * (_TRIALS + 1) - 1e-9)) - 1]
            self._multipliers[size] = max(needed * _HEADROOM, self._normal_quantile)
        return self._multipliers[size]

    @cached_property
    def required_size(self) -> int:
        """The rows at which the multiplier times the design's standard deviation is within the precision."""
        size = self._size_for(self._normal_quantile)
        for _ in range(_ROUNDS):
            needed = self._size_for(self.multiplier(size))
            if needed <= _GROWTH * size:
                return needed
            size = min(needed, 2 * size)
        return size

    @cached_property
    def _draw(self) -> Draw:
        return next(self.plan(self.config.size or self.required_size).draws(self._random(_DRAW)))

    def sample(self) -> pd.DataFrame:
        """The rows drawn, in the book's order, each with its `weight`."""
        rows, weights = self._draw.listing()
        order = np.argsort(rows)
        return self.policies.iloc[rows[order]].assign(weight=weights[order])

    def estimate(self) -> pd.DataFrame:
        """One row. The interval is blank where the sample is too small to have one."""
        draw, config = self._draw, self.config
        estimate, error = draw.estimate, float(np.sqrt(draw.variance))
        multiplier = self.multiplier(config.size or self.required_size)
        multiplier = multiplier if np.isfinite(multiplier) else np.nan
        figures = config.model_dump(include={"design", "seed", "confidence", "precision"}) | {
            "policies": len(self._values),
            "required_size": int(np.ceil(self.plan(self.required_size).size - 1e-9)),
            "sample_size": len(draw.listing()[0]),
            "estimate": estimate,
            "standard_error": error,
            "multiplier": multiplier,
            "lower": estimate - multiplier * error,
            "upper": estimate + multiplier * error,
            "book_total": self.total,
        }
        return pd.DataFrame([figures])

    def _size_for(self, multiplier: float) -> int:
        allowed, rows = (self.config.precision * self.total / multiplier) ** 2, len(self._values)
        return min(2 + bisect_left(range(2, rows), True, key=lambda n: self._variance_at(n) <= allowed), rows)

    def _standardised_error(self, draw: Draw) -> float:
        error = abs(draw.estimate - self.total)
        if error <= self._rounding:
            return 0.0
        return error / np.sqrt(draw.variance) if draw.variance > self._rounding**2 else np.inf

    def _random(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.config.seed, purpose])

    @cached_property
    def _rounding(self) -> float:
        return 1e-11 * float(np.abs(self._values).sum())

    @cached_property
    def _measure(self) -> Floats:
        return _positive(np.abs(self.policies[self.config.by or "benefit"].to_numpy(float)))

    @cached_property
    def _groups(self) -> Groups:
        if (column := self.config.grouping) is None:
            return Groups(self._values, np.zeros(len(self._values), int))
        if self.policies["part"].isna().all():
            raise ConfigError(f"No policy has a {column} to sample by. Choose another column.")
        return Groups(self._values, pd.factorize(self.policies["part"], use_na_sentinel=False)[0])


def _positive(measure: Floats) -> Floats:
    """What has no size must still have a chance of being drawn."""
    return np.maximum(measure, _SMALLEST_MEASURE * (measure.mean() or 1.0))
