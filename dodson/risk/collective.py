"""The collective model: a random number of claims of random size, for a portfolio and each of its lines."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import pandas as pd

from dodson.config.risk import CollectiveConfig
from dodson.errors import DodsonError, Fault, counted, note
from dodson.risk.aggregate import Aggregate, aggregate, moments
from dodson.risk.book import capital_shares
from dodson.risk.fitting import Fit, claims_period, fitted, stated
from dodson.risk.ruin import ON_THRESHOLD, capital_to_cover, tail_figures
from dodson.risk.surplus_process import SurplusProcess

_LEVELS = (0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999)


@dataclass(eq=False)
class Collective:
    """`whole` is the model of all claims together. `lines` is empty unless the claims name theirs."""

    config: CollectiveConfig
    whole: Fit
    lines: dict[str | None, Fit] = field(default_factory=dict)
    notes: list[Fault] = field(default_factory=list)

    @classmethod
    def from_parameters(cls, config: CollectiveConfig) -> "Collective":
        return cls(config, stated(config))

    @classmethod
    def from_claims(cls, config: CollectiveConfig, claims: pd.DataFrame, as_of: date) -> "Collective":
        start, end = claims_period(claims, config, as_of)
        days = claims["date"].to_numpy("M8[D]")
        used = claims[(days >= start) & (days < end) & (claims["amount"].to_numpy() > 0)]
        if used.empty:
            raise DodsonError(f"No claim above zero falls on or after {start} and before {end}")
        model = cls(config, fitted(used, config, start, end))
        if left := len(claims) - len(used):
            problem = f"Left out as nil, or dated before {start} or from {end} on: {counted(left, 'claim')}"
            model.notes.append(note(problem))
        if "line" in used and used["line"].notna().any():
            for key, rows in used.groupby("line", dropna=False):
                model.lines[key if isinstance(key, str) else None] = fitted(rows, config, start, end)
        return model

    @property
    def loading(self) -> float:
        """Every line is taken to carry that of the whole."""
        mean, premium = moments(self.whole.counts, self.whole.sizes)[0], self.config.premium
        return (self.config.loading or 0.0) if premium is None or not mean else premium / mean - 1

    def metrics(self) -> pd.DataFrame:
        """One row, for all claims together."""
        return pd.DataFrame([self._figures(self.whole, self.config.capital, self.config.premium)])

    def metrics_by_line(self) -> pd.DataFrame | None:
        if not self.lines:
            return None
        shares = capital_shares([moments(fit.counts, fit.sizes)[1] for fit in self.lines.values()])
        rows = [
            {"line": line} | self._figures(fit, share * self.config.capital)
            for (line, fit), share in zip(self.lines.items(), shares, strict=True)
        ]
        return pd.DataFrame(rows)

    def distribution(self) -> pd.DataFrame:
        """Quantiles of a year's claims, of all lines together."""
        claims = aggregate(self.whole.counts, self.whole.sizes, chance=1 - _LEVELS[-1])
        rows = [(level, *tail_figures(claims, 1 - level)) for level in _LEVELS]
        return pd.DataFrame(rows, columns=["level", "value_at_risk", "tail_value_at_risk"])

    def findings(self) -> list[Fault]:
        found = self.notes + self.whole.findings
        for line, fit in self.lines.items():
            found += [replace(each, problem=f"In line {line!r}: {each.problem}") for each in fit.findings]
        if self.whole.counts.law != "poisson":
            problem = "Ruin in continuous time needs Poisson counts, so only ruin at the year's end is given"
            found.append(note(problem))
        elif self.whole.counts.mean and self.loading <= 0:
            found.append(Fault("The premium does not exceed expected claims, so ruin is certain in the end"))
        return found

    def _figures(self, fit: Fit, capital: float, premium: float | None = None) -> dict[str, Any]:
        config, counts, sizes = self.config, fit.counts, fit.sizes
        mean, deviation = moments(counts, sizes)
        premium = (1 + self.loading) * mean if premium is None else premium
        claims = aggregate(counts, sizes, chance=config.target)
        level, tail_mean = tail_figures(claims, config.target)
        threshold = (capital + premium) * (1 + ON_THRESHOLD)
        figures: dict[str, Any] = fit.evidence | {
            "counts": counts.law,
            "count_mean": counts.mean,
            "count_variance": counts.variance,
            "size_mean": sizes.mean,
            "size_sd": sizes.deviation,
            "expected_claims": mean,
            "claims_sd": deviation,
            "premium": premium,
            "capital": capital,
            "target": config.target,
            "value_at_risk": level,
            "tail_value_at_risk": tail_mean,
            "required_capital": capital_to_cover(level - premium),
            "ruin_at_year_end": _reaching(claims, fit, threshold).tail(threshold),
            "horizon": config.horizon,
        }
        if counts.law != "poisson":
            return figures
        process = SurplusProcess(counts.mean, sizes, premium)
        ever = process.ruin_ever(capital)
        by_horizon, error = process.ruin_by(capital, config.horizon, config.paths, config.seed)
        return figures | {
            "ruin_at_year_end": min(figures["ruin_at_year_end"], ever),
            "ruin_by_horizon": min(by_horizon, ever),
            "standard_error": min(error, ever),
            "ruin_ever": ever,
            "adjustment_coefficient": process.adjustment_coefficient,
            "lundberg_bound": process.lundberg_bound(capital),
        }


def _reaching(claims: Aggregate, fit: Fit, amount: float) -> Aggregate:
    grid = claims.grid
    reaches = amount < grid.first + grid.step * len(grid.exceeds) or grid.exceeds[-1] < 1e-8
    return claims if reaches else aggregate(fit.counts, fit.sizes, up_to=amount)
