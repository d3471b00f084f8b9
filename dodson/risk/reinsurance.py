"""Quota-share reinsurance: the retentions that keep the most profit at a given safety."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from dodson._arrays import Floats
from dodson.config.risk import ReinsuranceConfig
from dodson.errors import percent
from dodson.risk.claims import claims_distribution
from dodson.risk.ruin import ON_THRESHOLD, Exposure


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

    def optimal(self, safety: float) -> Floats | None:
        """θ = min(1, c·mean/variance), with the largest c that reaches `safety`. None if no θ does.

        >>> lines = QuotaShares(np.array([500, 300, 200]), np.array([60, 90, 150]), 0.10, 0.15, capital=150)
        >>> lines.optimal(2.5).round(5).tolist()
        [1.0, 0.57749, 0.1386]
        """
        risky = self.deviations > 0
        ratio = self.means[risky] / self.deviations[risky] ** 2

        def retention(scale: float) -> Floats:
            shares = np.ones(len(self.means))
            shares[risky] = np.minimum(scale * ratio, 1)
            return shares

        top = 2 / ratio.min(initial=np.inf)

        # The slack rises with c while this is positive, and then falls.
        def rising(scale: float) -> float:
            return self.reinsurer_loading * self.deviation(retention(scale)) - safety * scale

        bottom = 1e-9 / ratio.max() if risky.any() else top
        if rising(bottom) <= 0:
            peak = bottom
        elif rising(top) >= 0:
            peak = top
        else:
            peak = _root(rising, bottom, top)
        return self._most_kept(retention, peak, top, safety)

    def uniform(self, safety: float) -> Floats | None:
        """The largest retention, the same in every line, that reaches `safety`."""
        return self._most_kept(lambda share: np.full(len(self.means), share), 1e-9, 1.0, safety)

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
    """Reinsurance of lines with these means and deviations. A book gives its `exposures` too."""

    config: ReinsuranceConfig
    moments: Mapping[str | None, tuple[float, float]]
    exposures: Mapping[str | None, Exposure] | None = None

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
        best = shares.optimal(self.safety)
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
        arrangements = {
            "none": np.ones(len(shares.means)),
            "quota_share": shares.uniform(safety),
            "optimal": shares.optimal(safety),
        }
        rows = [
            {"arrangement": name, "target_safety": safety, "meets_target": False}
            | ({} if retention is None else self._figures(retention))
            for name, retention in arrangements.items()
        ]
        return pd.DataFrame(rows)

    def warnings(self, totals: pd.DataFrame) -> list[str]:
        best, sought = totals.iloc[-1], float(ndtr(-self.safety))
        if not best["meets_target"]:
            return [
                f"No retention reaches a safety coefficient of {self.safety:.3g}. "
                "It needs more capital, a higher loading or cheaper reinsurance"
            ]
        if (exact := best.get("exact_ruin", 0.0)) > 2 * sought:
            return [
                f"The retentions aim at a ruin probability of {percent(sought)} by the normal rule, "
                f"but leave an exact one of {percent(exact)}. Raise safety, or lower target"
            ]
        return []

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
        return figures
