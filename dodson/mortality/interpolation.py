"""Across the years: fill the calendar years between censuses."""

import numpy as np

from dodson._arrays import Floats, Ints


def interpolate_years(years: Ints, hazard: Floats, time_scale: str) -> Floats:
    """Hazards for every year from the first census to the last, by geometric growth at each age.

    On the "survival" scale p grows geometrically, which is a straight line in the hazard.
    An age that a census lacks (NaN) is bridged by the censuses that have it, and held level beyond them.
    """
    values = np.log(hazard) if time_scale == "hazard" else hazard
    every_year = np.arange(years[0], years[-1] + 1)
    position = np.interp(every_year, years, np.arange(len(years)))
    earlier, later = np.floor(position).astype(int), np.ceil(position).astype(int)
    filled: Floats = values[earlier] + (position - earlier)[:, None] * (values[later] - values[earlier])
    for age in np.flatnonzero(np.isnan(values).any(axis=0)):
        known = ~np.isnan(values[:, age])
        filled[:, age] = np.interp(every_year, years[known], values[known, age])
    return np.exp(filled) if time_scale == "hazard" else filled


def recurse(hazard: Floats) -> Floats:
    """Keep the first year and the youngest age, and fill the rest from three neighbours.

    1 + p(x,t) = [(1 + p(x−1,t)) (1 + p(x−1,t−1)) (1 + p(x,t−1))]^(1/3)
    """
    logs = np.log1p(np.exp(-hazard))
    years, ages = logs.shape
    for diagonal in range(2, years + ages - 1):
        t = np.arange(max(1, diagonal - ages + 1), min(years, diagonal))
        x = diagonal - t
        logs[t, x] = (logs[t, x - 1] + logs[t - 1, x - 1] + logs[t - 1, x]) / 3
    return -np.log(np.expm1(logs))


def survival_growth(years: Ints, hazard: Floats) -> tuple[Floats, Floats]:
    """For each gap between censuses, b = (p₂/p₁)^(1/gap) − 1 and its acceleration λ = b₂/b₁ − 1.

    λ is NaN for the first gap, and after a gap with no growth.
    """
    growth = np.expm1(-np.diff(hazard, axis=0) / np.diff(years)[:, None])
    acceleration = np.full_like(growth, np.nan)
    np.divide(growth[1:], growth[:-1], out=acceleration[1:], where=growth[:-1] != 0)
    return growth, acceleration - 1
