"""Quota-share reinsurance: the retentions that keep the most profit at a given safety."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from dodson._arrays import Floats
from dodson.config.risk import ReinsuranceConfig
from dodson.errors import percent
from dodson.risk.claims import ClaimsDistribution, claims_distribution, sum_of_shares
from dodson.risk.ruin import ON_THRESHOLD, Exposure

# The search on an exact distribution: the step by which it cedes more, and where it stops.
_STRIDE, _PRECISION, _LEAST_SHARE = 1.5, 1e-5, 1e-6


@dataclass(frozen=True, eq=False)
class QuotaShares:
    """Independent lines with these `means` and `deviations`, of which shares θ are kept."""

    means: Floats
    deviations: Floats
    loading: float
    reinsurer_loading: float
    capital: float

    def given_up(self, retention: Floats) -> Floats:
        """By line: the reinsurer's loading on what is ceded."""
        return self.reinsurer_loading * (1 - retention) * self.means

    def profit(self, retention: Floats) -> Floats:
        return self.loading * self.means - self.given_up(retention)

    def deviation(self, retention: Floats) -> float:
        return float(np.sqrt(((retention * self.deviations) ** 2).sum()))

    def margin(self, retention: Floats) -> float:
        return self.capital + float(self.profit(retention).sum())

    def in_proportion(self, scale: float) -> Floats:
        """θ = min(1, c·mean/variance), which gives up the least profit for its variance."""
        shares = np.ones(len(self.means))
        shares[self.deviations > 0] = np.minimum(scale * self._ratios, 1)
        return shares

    def alike(self, share: float) -> Floats:
        return np.full(len(self.means), share)

    @property
    def scales(self) -> tuple[float, float]:
        """A c that cedes next to everything, and one that cedes nothing."""
        top = 2 / self._ratios.min(initial=np.inf)
        return (1e-9 / self._ratios.max() if len(self._ratios) else top), top

    @property
    def _ratios(self) -> Floats:
        risky = self.deviations > 0
        return np.asarray(self.means[risky] / self.deviations[risky] ** 2)

    def optimal(self, safety: float) -> Floats | None:
        """The shares `in_proportion`, with the largest c that reaches `safety`. None if no θ does.

        >>> lines = QuotaShares(np.array([500, 300, 200]), np.array([60, 90, 150]), 0.10, 0.15, capital=150)
        >>> lines.optimal(2.5).round(5).tolist()
        [1.0, 0.57749, 0.1386]
        """
        retention, (bottom, top) = self.in_proportion, self.scales

        # The slack rises with c while this is positive, and then falls.
        def rising(scale: float) -> float:
            return self.reinsurer_loading * self.deviation(retention(scale)) - safety * scale

        if rising(bottom) <= 0:
            peak = bottom
        elif rising(top) >= 0:
            peak = top
        else:
            peak = _root(rising, bottom, top)
        return self._most_kept(retention, peak, top, safety)

    def uniform(self, safety: float) -> Floats | None:
        """The largest retention, the same in every line, that reaches `safety`."""
        return self._most_kept(self.alike, 1e-9, 1.0, safety)

    def _most_kept(
        self, retention: Callable[[float], Floats], low: float, high: float, safety: float
    ) -> Floats | None:
        def slack(scale: float) -> float:
            return self.margin(retention(scale)) - safety * self.deviation(retention(scale))

        if slack(high) >= 0:
            return retention(high)
        return retention(_root(slack, low, high)) if slack(low) > 0 else None


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    return float(brentq(function, low, high, xtol=1e-300, maxiter=500))


@dataclass(frozen=True, eq=False)
class Programme:
    """Reinsurance of lines with these means and deviations."""

    config: ReinsuranceConfig
    moments: Mapping[str | None, tuple[float, float]]
    distributions: Sequence[ClaimsDistribution] = ()
    """Each line's, where more than its moments are known."""
    exposures: Mapping[str | None, Exposure] | None = None
    """Those of a book."""

    @property
    def is_exact(self) -> bool:
        """Whether the target is a chance of ruin that is solved for on the claims' own distribution."""
        return bool(self.distributions) and self.config.safety is None

    @property
    def safety(self) -> float:
        return self.config.safety or float(-ndtri(self.config.target))

    @property
    def shares(self) -> QuotaShares:
        means, deviations = np.array(list(self.moments.values()), float).reshape(-1, 2).T
        config = self.config
        return QuotaShares(means, deviations, config.loading, config.reinsurer_loading, config.capital)

    def retentions(self) -> pd.DataFrame:
        """A row for each line. The figures are blank if no retention reaches the target."""
        shares = self.shares
        best = self._optimal
        retention = np.full(len(shares.means), np.nan) if best is None else best
        return pd.DataFrame(
            {
                "line": pd.Series(list(self.moments), dtype="str"),
                "expected_claims": shares.means,
                "claims_sd": shares.deviations,
                "retention": retention,
                "reinsurance_premium": (1 + shares.reinsurer_loading) * (1 - retention) * shares.means,
                "expected_profit": shares.profit(retention),
                "profit_given_up": shares.given_up(retention),
            }
        )

    def totals(self) -> pd.DataFrame:
        """No reinsurance, one quota share for all lines, and the optimal shares, side by side."""
        shares, safety = self.shares, self.safety
        uniform = (
            self._most_kept(shares.alike, _LEAST_SHARE, 1.0) if self.is_exact else shares.uniform(safety)
        )
        arrangements = {
            "none": np.ones(len(shares.means)),
            "quota_share": uniform,
            "optimal": self._optimal,
        }
        rows = [
            {"arrangement": name, "target_safety": safety, "meets_target": False}
            | ({} if retention is None else self._figures(retention))
            for name, retention in arrangements.items()
        ]
        return pd.DataFrame(rows)

    def warnings(self, totals: pd.DataFrame) -> list[str]:
        if totals["meets_target"].iloc[-1]:
            return []
        target = f"a ruin probability of {percent(self.config.target)}"
        if not self.is_exact:
            target = f"a safety coefficient of {self.safety:.3g}"
        return [
            f"No retention reaches {target}. It needs more capital, a higher loading or cheaper reinsurance"
        ]

    @cached_property
    def _optimal(self) -> Floats | None:
        shares = self.shares
        if not self.is_exact:
            return shares.optimal(self.safety)
        # Skewed claims may favour the same share of every line over the shares that suit their variances.
        found = (
            self._most_kept(shares.in_proportion, *shares.scales),
            self._most_kept(shares.alike, _LEAST_SHARE, 1.0),
        )
        return max(
            (each for each in found if each is not None),
            key=lambda each: shares.profit(each).sum(),
            default=None,
        )

    def _most_kept(self, retention: Callable[[float], Floats], low: float, high: float) -> Floats | None:
        """At the largest scale whose premium and capital cover the claims, but for the target's chance."""
        shares = self.shares

        @cache
        def slack(scale: float) -> float:
            kept = retention(scale)
            worst = sum_of_shares(self.distributions, kept).level_exceeded_with(self.config.target)
            return shares.margin(kept) + float(kept @ shares.means) - worst

        if slack(high) >= 0:
            return retention(high)
        while slack(high / _STRIDE) < 0:
            if (high := high / _STRIDE) < low:
                return None
        scale = float(brentq(slack, high / _STRIDE, high, xtol=1e-300, rtol=_PRECISION))
        while slack(scale) < 0:
            scale = max(scale * (1 - _PRECISION), high / _STRIDE)
        return retention(scale)

    def _figures(self, retention: Floats) -> dict[str, float | bool]:
        shares = self.shares
        margin, deviation = shares.margin(retention), shares.deviation(retention)
        kept = float(retention @ shares.means)
        figures = {
            "meets_target": bool(margin >= self.safety * deviation * (1 - ON_THRESHOLD)),
            "retention": kept / shares.means.sum() if shares.means.any() else 1.0,
            "expected_profit": shares.profit(retention).sum(),
            "profit_given_up": shares.given_up(retention).sum(),
            "safety_coefficient": margin / deviation if deviation else np.nan,
            "normal_ruin": ndtr(-margin / deviation) if deviation else float(margin < 0),
        }
        if self.exposures:
            lines = zip(self.exposures.values(), retention, strict=True)
            columns = np.hstack([(line.q, share * line.at_risk, line.count) for line, share in lines])
            figures["exact_ruin"] = claims_distribution(*columns).tail((margin + kept) * (1 + ON_THRESHOLD))
        elif self.distributions:
            figures["exact_ruin"] = sum_of_shares(self.distributions, retention).tail(margin + kept)
        if self.is_exact:
            figures["meets_target"] = bool(figures["exact_ruin"] <= self.config.target * (1 + ON_THRESHOLD))
        return figures
