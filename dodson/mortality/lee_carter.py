"""The Lee-Carter model: ln m(x,t) = a(x) + b(x) k(t), with Σb = 1, Σk = 0 and k a random walk with drift."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.special import xlogy

from dodson._arrays import Floats, Ints
from dodson.config.tables import LeeCarterOptions
from dodson.errors import DodsonError
from dodson.mortality.census import Census, regrouped
from dodson.mortality.closure import LAST_AGE
from dodson.mortality.splitting import split_hazard

# Older ages have too few lives to show a trend.
_OLDEST_FITTED_AGE = 99
_FEWEST_YEARS = 3
_ROUNDS = 5_000
_SETTLED = 1e-10


@dataclass(frozen=True, eq=False)
class LeeCarter:
    """A fitted model, for the age groups between `edges`. `deviance` is NaN for a fit to rates alone."""

    edges: Ints
    years: Ints
    a: Floats
    b: Floats
    k: Floats
    deviance: float = np.nan

    @property
    def drift(self) -> float:
        return float((self.k[-1] - self.k[0]) / (self.years[-1] - self.years[0]))

    @property
    def volatility(self) -> float:
        """The standard deviation of one year's change in k. The years need not be evenly spaced."""
        gaps = np.diff(self.years)
        return float(np.sqrt(((np.diff(self.k) - self.drift * gaps) ** 2 / gaps).sum() / (len(gaps) - 1)))

    def sensitivity(self, ages: Ints) -> Floats:
        """b at single ages. Below the fit it is the youngest age's; above, it runs down to zero at 120."""
        fitted = (self.edges[:-1] + self.edges[1:] - 1) / 2
        knots = np.append(fitted, max(LAST_AGE, self.edges[-1]))
        return np.asarray(np.interp(ages, knots, np.append(self.b, 0.0)))

    def simulate(self, horizon: int, paths: int, seed: int) -> Floats:
        """`[path, year]`: the change in k since the last observed year."""
        steps = np.random.default_rng(seed).normal(self.drift, self.volatility, (horizon, paths))
        return steps.cumsum(axis=0).T

    def interval(self, horizon: int, settings: LeeCarterOptions) -> Floats:
        """`[lower or upper, year]`: the central share of the simulated changes in k."""
        tail = (1 - settings.confidence) / 2
        return np.quantile(self.simulate(horizon, settings.paths, settings.seed), [tail, 1 - tail], axis=0)


def fit_censuses(censuses: list[Census], settings: LeeCarterOptions) -> LeeCarter:
    """Poisson on the groups that all years share, if all have counts. Otherwise SVD on single ages."""
    if settings.years:
        censuses = [c for c in censuses if settings.years[0] <= (c.year or 0) <= settings.years[1]]
    if not censuses:
        raise DodsonError("No published year lies within lee_carter.years.")
    youngest, oldest = settings.ages or (0, _OLDEST_FITTED_AGE)
    low = max(youngest, *(int(census.edges[0]) for census in censuses))
    high = min(oldest + 1, *(int(census.edges[-1]) for census in censuses))
    if high <= low or (settings.ages and (low, high) != (youngest, oldest + 1)):
        raise DodsonError("Not every year has rates at all of lee_carter.ages. Narrow them.")
    years = np.array([census.year for census in censuses])
    shared = reduce(np.intersect1d, [census.edges for census in censuses], np.arange(low, high + 1))
    counts = [
        [regrouped(values, census.edges, shared) for values in (census.deaths, census.exposure)]
        for census in censuses
        if census.deaths is not None and census.exposure is not None and len(shared) > 1
    ]
    if len(counts) == len(censuses) and settings.fit != "svd":
        deaths, exposure = np.array(counts).transpose(1, 0, 2)
        return fit_counts(shared, years, deaths, exposure)
    if settings.fit == "poisson":
        raise DodsonError("A Poisson fit needs deaths and exposure in every year, on age groups they share.")
    hazards = [split_hazard(c.without_empty_groups())[low - c.edges[0] : high - c.edges[0]] for c in censuses]
    return fit_rates(np.arange(low, high + 1), years, np.array(hazards))


def fit_rates(edges: Ints, years: Ints, central_rates: Floats) -> LeeCarter:
    """Fit positive `central_rates[year, age]` by singular value decomposition."""
    if len(years) < _FEWEST_YEARS:
        raise DodsonError(f"Lee-Carter needs at least {_FEWEST_YEARS} years of data, and has {len(years)}.")
    logs = np.log(central_rates)
    a = logs.mean(axis=0)
    left, strength, right = np.linalg.svd(logs - a, full_matrices=False)
    if strength[0] < 1e-12:
        return LeeCarter(edges, years, a, np.full(len(a), 1 / len(a)), np.zeros(len(years)))
    return LeeCarter(edges, years, *_constrained(a, right[0], left[:, 0] * strength[0]))


def fit_counts(edges: Ints, years: Ints, deaths: Floats, exposure: Floats) -> LeeCarter:
    """Fit `deaths[year, age]` by Poisson maximum likelihood, one Newton step for each parameter in turn."""
    if not deaths.sum(axis=0).all():
        age = edges[deaths.sum(axis=0).argmin()]
        raise DodsonError(f"Lee-Carter finds no deaths at age {age} in any year. Set regroup = true.")
    start = fit_rates(edges, years, deaths.clip(0.5) / exposure)
    a, b, k = start.a, start.b, start.k
    expected = exposure * np.exp(a + np.outer(k, b))
    for _ in range(_ROUNDS):
        before = expected
        a = a + np.log(deaths.sum(axis=0) / expected.sum(axis=0))
        expected = exposure * np.exp(a + np.outer(k, b))
        k = k + _damped((deaths - expected) @ b, expected @ b**2, b)
        expected = exposure * np.exp(a + np.outer(k, b))
        b = b + _damped(k @ (deaths - expected), k**2 @ expected, k)
        expected = exposure * np.exp(a + np.outer(k, b))
        if (np.abs(expected - before) < _SETTLED * (1 + before)).all():
            deviance = 2 * (xlogy(deaths, deaths) - xlogy(deaths, expected) - deaths + expected).sum()
            return LeeCarter(edges, years, *_constrained(a, b, k), float(deviance))
    raise DodsonError(
        "The Lee-Carter fit does not converge: deaths are too sparse. "
        "Set regroup = true, or narrow lee_carter.ages."
    )


def _damped(gradient: Floats, curvature: Floats, partner: Floats) -> Floats:
    """A Newton step that moves no log rate by more than 1."""
    limit = 1 / max(float(np.abs(partner).max()), 1e-12)
    return np.asarray((gradient / curvature.clip(1e-300)).clip(-limit, limit))


def _constrained(a: Floats, b: Floats, k: Floats) -> tuple[Floats, Floats, Floats]:
    return a + b * k.mean(), b / b.sum(), (k - k.mean()) * b.sum()
