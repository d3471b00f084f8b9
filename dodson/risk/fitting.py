"""The counts and sizes of a collective model: as stated, or fitted to claims."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import chdtrc, digamma, kolmogorov

from dodson._arrays import Dates, Floats
from dodson.config.risk import CollectiveConfig
from dodson.errors import DodsonError, Fault, doubt, note
from dodson.plans.calendar import ONE_DAY, add_months, end_of, whole_months
from dodson.risk.counts import Counts
from dodson.risk.sizes import Gamma, Lognormal, Observed, Sizes

_SIGNIFICANT = 0.01
_FEW_CLAIMS = 30
_NO_SPREAD = 1e-7


@dataclass(frozen=True, eq=False)
class Fit:
    counts: Counts
    sizes: Sizes
    evidence: dict[str, Any]
    """Columns of the results that say how the laws were chosen."""
    findings: list[Fault] = field(default_factory=list)


def stated(config: CollectiveConfig) -> Fit:
    count, size = config.count_mean or 0.0, config.size_mean or 0.0
    law = Lognormal if config.size_law == "lognormal" else Gamma
    counts = Counts(count, config.count_variance) if config.count_variance else _by_mean(count, config.trials)
    return Fit(counts, law(size, config.size_sd or size), {"sizes": config.size_law})


def claims_period(claims: pd.DataFrame, config: CollectiveConfig, as_of: date) -> tuple[Dates, Dates]:
    """The first day observed, and the day after the last. It ends by the valuation date."""
    months = claims["date"].to_numpy("M8[M]")
    start, end = (
        (np.datetime64(config.period[0]), end_of(config.period[1]))
        if config.period
        else (months.min(), months.max() + np.timedelta64(1, "M"))
    )
    return np.asarray(start, "M8[D]"), np.asarray(np.minimum(np.asarray(end, "M8[D]"), end_of(as_of)))


def fitted(claims: pd.DataFrame, config: CollectiveConfig, start: Dates, end: Dates) -> Fit:
    """To `claims` that all fall in the period. Sizes by maximum likelihood, and counts by their moments."""
    amounts = np.sort(claims["amount"].to_numpy(float))
    whole_years = int(whole_months(start, end)) // 12
    last, following = (add_months(start, np.asarray(12 * n)) for n in (whole_years, whole_years + 1))
    years = whole_years + float((end - last) / (following - last))
    yearly = np.bincount(whole_months(start, claims["date"].to_numpy("M8[D]")) // 12, minlength=whole_years)
    counts, findings = _counts(len(amounts) / years, yearly[:whole_years].astype(float), config)
    law = config.size_law
    if law in ("gamma", "lognormal") and _log_spread(amounts) < _NO_SPREAD:
        findings.append(note(f"The claims are all of one size, so no {law} law is fitted"))
        law = "observed"
    sizes, gap = _sizes(amounts, law), 0.0
    if law != "observed":
        distance = sizes.below(amounts) - np.arange(len(amounts)) / len(amounts)
        gap = float(max(distance.max(), 1 / len(amounts) - distance.min()))
    if kolmogorov(gap * np.sqrt(len(amounts))) < _SIGNIFICANT:
        findings.append(Fault(f"The {law} law fits the sizes badly, by up to {gap:.1%}", "Try another"))
    if len(amounts) < _FEW_CLAIMS:
        findings.append(note(f"The fit rests on only {len(amounts)} claims"))
    evidence = {"claims": len(amounts), "first_day": start.item(), "last_day": (end - ONE_DAY).item()}
    return Fit(counts, sizes, evidence | {"sizes": law, "size_fit_gap": gap}, findings)


def _by_mean(mean: float, trials: int | None) -> Counts:
    if trials and mean >= trials:
        raise DodsonError(f"There are {mean:,.1f} claims a year, so trials must be more than that")
    return Counts(mean, mean * (1 - mean / trials) if trials else mean)


def _counts(mean: float, yearly: Floats, config: CollectiveConfig) -> tuple[Counts, list[Fault]]:
    measurable = len(yearly) > 1 and yearly.any()
    dispersion = float(yearly.var(ddof=1) / yearly.mean()) if measurable else 1.0
    if config.counts == "negative-binomial":
        if len(yearly) < 2:
            raise DodsonError("A negative binomial needs claims over at least two whole years")
        if dispersion <= 1:
            return Counts(mean, mean), [
                note("Yearly counts vary no more than Poisson counts, so those are used")
            ]
        return Counts(mean, mean * dispersion), []
    uneven = measurable and chdtrc(len(yearly) - 1, dispersion * (len(yearly) - 1)) < _SIGNIFICANT
    problem = (
        f"Yearly counts have {dispersion:.1f} times the variance of Poisson counts, which understate ruin"
    )
    finding = doubt(problem, 'Narrow the period, or set counts = "negative-binomial" or "poisson"')
    if "counts" in config.model_fields_set:
        finding = note(problem)
    return _by_mean(mean, config.trials), [finding] if uneven else []


def _log_spread(amounts: Floats) -> float:
    return float(np.log(amounts.mean()) - np.log(amounts).mean())


def _sizes(amounts: Floats, law: str) -> Sizes:
    mean, logs = float(amounts.mean()), np.log(amounts)
    if law == "observed":
        return Observed(amounts)
    if law == "exponential":
        return Gamma(mean, mean)
    if law == "gamma":
        spread = _log_spread(amounts)
        shape = brentq(lambda shape: np.log(shape) - digamma(shape) - spread, 0.25 / spread, 2 / spread)
        return Gamma(mean, mean / float(np.sqrt(shape)))
    mean = float(np.exp(logs.mean() + logs.var() / 2))
    return Lognormal(mean, mean * float(np.sqrt(np.expm1(logs.var()))))
