"""The chance that one year's claims exceed premiums and capital."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from dodson import _arguments as check
from dodson._arrays import Floats
from dodson.config.risk import RuinTerms
from dodson.config.section import parse
from dodson.errors import DodsonError
from dodson.risk.book_size import banded, lives_from_which_safe, normal_multiple
from dodson.risk.claims import ClaimsDistribution, claims_distribution
from dodson.risk.simulation import default_paths, simulate_claims

# Claims this near the threshold, relatively, are on it, and are not ruin.
ON_THRESHOLD = 1e-9

_SIZING_POINTS = 2**15
_MANY_DEATHS, _NORMAL_FROM_DEATHS = 100, 1e7


class Distribution(Protocol):
    def tail(self, threshold: float) -> float: ...

    def level_exceeded_with(self, chance: float) -> float: ...

    def mean_excess(self, threshold: float) -> float: ...


class Normal(NamedTuple):
    mean: float
    deviation: float

    def tail(self, threshold: float) -> float:
        if not self.deviation:
            return float(self.mean > threshold)
        return float(ndtr((self.mean - threshold) / self.deviation))

    def level_exceeded_with(self, chance: float) -> float:
        return float(self.mean - ndtri(chance) * self.deviation)

    def mean_excess(self, threshold: float) -> float:
        gap = self.mean - threshold
        if abs(gap) >= 40 * self.deviation:
            return max(gap, 0.0)
        density = np.exp(-((gap / self.deviation) ** 2) / 2) / np.sqrt(2 * np.pi)
        return float(gap * self.tail(threshold) + self.deviation * density)


@dataclass(frozen=True, eq=False)
class Exposure:
    """Each row is `count` lives, who die within the year with chance `q` and cost `at_risk` each."""

    q: Floats
    at_risk: Floats
    count: Floats

    @classmethod
    def of(cls, q: ArrayLike, at_risk: ArrayLike, count: ArrayLike) -> "Exposure":
        """Checked, and without the rows that can cost nothing."""
        chance, cost, lives = np.broadcast_arrays(
            *(np.asarray(x, float).ravel() for x in (q, at_risk, count))
        )
        rules = {
            "every q must be from 0 to 1": (chance >= 0) & (chance <= 1),
            "every sum at risk (at_risk) must be a number, zero or more": np.isfinite(cost) & (cost >= 0),
            "every count must be a number, zero or more": np.isfinite(lives) & (lives >= 0),
        }
        if broken := [rule for rule, met in rules.items() if not met.all()]:
            raise DodsonError(f"To measure ruin, {'; '.join(broken)}.")
        kept = chance * cost * lives > 0
        return cls(chance[kept], cost[kept], lives[kept])

    @cached_property
    def exact(self) -> ClaimsDistribution:
        return claims_distribution(self.q, self.at_risk, self.count)

    def moments(self) -> Normal:
        claims = self.count * self.q * self.at_risk
        return Normal(float(claims.sum()), float(np.sqrt((claims * (1 - self.q) * self.at_risk).sum())))


def ruin_metrics(q: ArrayLike, at_risk: ArrayLike, count: ArrayLike = 1, **terms: Any) -> pd.DataFrame:
    """P(θX > R + θ(1+λ)·E X) by the normal rule, exactly and by simulation, with what meets a target.

    Each row is `count` independent lives, who die within the year with chance `q` and cost `at_risk` each.
    Keywords are `loading`, `capital`, `retention`, `target`, `paths` and `seed`, as in `[books.NAME.ruin]`.

    >>> metrics = ruin_metrics(0.002, 100_000, 1000, loading=0.1, capital=400_000, paths=0)
    >>> metrics.set_index("method")["ruin_probability"].round(6).to_dict()
    {'normal': 0.001475, 'exact': 0.004486}
    """
    given = {"q": q, "at_risk": at_risk, "count": count}
    columns = {
        name: check.numbers(name, column, wanted=f"a number for every {name}")
        for name, column in given.items()
    }
    if len({column.size for column in columns.values()} - {1}) > 1:
        sizes = ", ".join(f"{name} has {column.size}" for name, column in columns.items())
        raise DodsonError(f"Give q, at_risk and count one number each, or one for every row: {sizes}.")
    return measure(Exposure.of(**columns), parse(RuinTerms, check.as_settings(terms)))


def measure(exposure: Exposure, terms: RuinTerms) -> pd.DataFrame:
    """A row for each method."""
    columns = exposure.q, exposure.at_risk, exposure.count
    normal, exact = exposure.moments(), exposure.exact
    lives = float(exposure.count.sum())
    threshold, cover = _threshold(normal.mean, terms), terms.capital / terms.retention
    margin = terms.loading * normal.mean
    multiple = normal_multiple(margin, normal.deviation, cover, -ndtri(terms.target))
    rows = {
        "normal": _figures(normal, normal.mean, terms) | {"required_lives": np.ceil(multiple * lives)},
        "exact": _figures(exact, normal.mean, terms)
        | {"required_lives": _required_lives(exposure, terms), "grid_error": exact.tail_error(threshold)},
    }
    paths = default_paths(exposure.q, exposure.count) if terms.paths is None else terms.paths
    if paths:
        # Certain claims are the same on every path.
        rows["simulation"] = _figures(normal, normal.mean, terms) | {"paths": paths}
        if normal.deviation:
            simulated = simulate_claims(*columns, paths, terms.seed)
            rows["simulation"] |= _figures(simulated, normal.mean, terms)
            rows["simulation"]["standard_error"] = simulated.standard_error(threshold)
    safety = (cover + margin) / normal.deviation if normal.deviation else np.nan
    shared = terms.model_dump(include={"loading", "capital", "retention", "target"}) | {
        "lives": lives,
        "expected_claims": normal.mean,
        "claims_sd": normal.deviation,
        "safety_coefficient": safety,
        "chebyshev_bound": 1 / max(safety, 1) ** 2 if normal.deviation else normal.tail(threshold),
        "grid_error": 0.0,
        "standard_error": 0.0,
        "paths": 0,
    }
    return pd.DataFrame([{"method": method} | shared | row for method, row in rows.items()])


def tail_figures(claims: Distribution, target: float) -> tuple[float, float]:
    """The value at risk, and the mean of the worst `target` share of outcomes."""
    level = claims.level_exceeded_with(target)
    return level, level + claims.mean_excess(level) / target


def capital_to_cover(shortfall: float) -> float:
    """Not below zero, and rounded up to the cent, since a cent less would leave the shortfall unmet."""
    return float(np.maximum(np.ceil(100 * shortfall - 1e-4) / 100, 0.0)) + 0.0


def _threshold(mean: float, terms: RuinTerms) -> float:
    """The claims, before reinsurance, above which there is ruin."""
    return (terms.capital / terms.retention + (1 + terms.loading) * mean) * (1 + ON_THRESHOLD)


def _figures(claims: Distribution, mean: float, terms: RuinTerms) -> dict[str, float]:
    threshold, kept = _threshold(mean, terms), terms.retention
    level, tail_mean = tail_figures(claims, terms.target)
    premium = (1 + terms.loading) * mean
    unfunded = 0.0 if level <= premium * (1 + ON_THRESHOLD) else level - premium
    retention = 1.0 if unfunded <= terms.capital else terms.capital / unfunded
    return {
        "ruin_probability": claims.tail(threshold),
        "value_at_risk": kept * level,
        "tail_value_at_risk": kept * tail_mean,
        "expected_deficit": kept * claims.mean_excess(threshold),
        "required_capital": capital_to_cover(kept * unfunded),
        "required_loading": float(np.maximum((level - terms.capital / kept) / mean - 1, 0)) if mean else 0.0,
        "required_retention": retention or np.nan,
    }


def _required_lives(exposure: Exposure, terms: RuinTerms) -> float:
    moments, lives = exposure.moments(), float(exposure.count.sum())
    margin = terms.loading * moments.mean
    if margin <= 0 or not moments.deviation:
        return normal_multiple(margin, moments.deviation, 0.0, 1.0)
    q, at_risk, count = banded(exposure.q, exposure.at_risk, exposure.count)

    def is_safe(size: float) -> bool:
        multiple = size / lives
        grown = Normal(multiple * moments.mean, moments.deviation * np.sqrt(multiple))
        deaths, threshold = multiple * float((count * q).sum()), _threshold(grown.mean, terms)
        if deaths > _NORMAL_FROM_DEATHS:
            return grown.tail(threshold) <= terms.target
        # The grid's step must stay small beside one claim, and what rounding does to the spread is undone.
        points = max(_SIZING_POINTS, int(300 * np.sqrt(deaths)))
        claims = claims_distribution(q, at_risk, np.round(count * multiple, 9), points)
        stretch = claims.deviation() / grown.deviation if claims.slack and deaths > _MANY_DEATHS else 1.0
        return claims.tail(grown.mean + stretch * (threshold - grown.mean)) <= terms.target

    # From this multiple of the book on, Bernstein's inequality meets the target with no capital.
    squares = float((count * q * at_risk**2).sum())
    surely_safe = -2 * np.log(terms.target) * (squares + at_risk.max() * margin / 3) / margin**2
    return lives_from_which_safe(is_safe, surely_safe * lives)
