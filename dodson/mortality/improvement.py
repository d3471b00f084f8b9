"""How fast mortality falls at each age: by its past trend, by the growth of survival, or by a scale."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats, Ints
from dodson.errors import DodsonError
from dodson.mortality.interpolation import survival_growth

TREND_YEARS = 20
TREND_AGES = 5


def recent_years(years: Ints, window: int = TREND_YEARS) -> Bools:
    """Which published years lie within `window` years of the last. The last two always do."""
    return np.asarray(years >= min(years[-1] - window, years[-2:][0]))


def log_slopes(years: Ints, hazard: Floats, window: int) -> Floats:
    """At each age, the least-squares slope of ln h over the recent years. NaN where there are not two."""
    recent = recent_years(years, window)
    known = np.isfinite(hazard[recent]) & (hazard[recent] > 0)
    logs = np.log(np.where(known, hazard[recent], 1.0))
    times = years[recent, None] - float(years[-1])
    centred = (times - (times * known).sum(0) / known.sum(0).clip(1)) * known
    spread = (centred**2).sum(0)
    return np.asarray((centred * logs).sum(0) / np.where(spread > 0, spread, np.nan))


def past_improvement(years: Ints, hazard: Floats) -> Floats:
    """The yearly change in log hazard at each age: never positive, and zero for one census.

    It is the slope over the last 20 years, averaged over five ages.
    """
    averaged = pd.Series(log_slopes(years, hazard, TREND_YEARS)).rolling(
        TREND_AGES, center=True, min_periods=1
    )
    return np.minimum(averaged.mean().fillna(0.0).to_numpy(), 0.0)


def by_survival_growth(years: Ints, hazard: Floats, ages: Ints, horizon: int) -> Floats:
    """Hazards for `horizon` more years under p(t+1) = p(t)(1 + b(1+λ)). Refused where p reaches 1."""
    rate = np.zeros(len(ages))
    if len(years) > 1:
        growth, acceleration = survival_growth(years, hazard)
        rate = np.nan_to_num(growth[-1]) * (1 + np.nan_to_num(acceleration[-1]))
    projected = hazard[-1] - np.arange(1, horizon + 1)[:, None] * np.log1p(rate.clip(-0.999))
    if (projected <= 0).any():
        ahead, age = np.argwhere(projected <= 0)[0]
        raise DodsonError(
            f"Projected by survival growth, p reaches 1 at age {ages[age]} in {years[-1] + ahead + 1}. "
            'Set projection = "past-improvement", which cannot.'
        )
    return np.asarray(projected)


@dataclass(frozen=True, eq=False)
class ImprovementScale:
    """Yearly falls in q, `rates[year, age]`: q(x,t) = q(x,t−1)(1 − rate(x,t)).

    A scale's last year holds for later years, and its first and last ages for the ages beyond them.
    """

    first_age: int
    first_year: int | None
    rates: Floats

    @classmethod
    def from_rows(cls, rows: pd.DataFrame, sex: str | None) -> "ImprovementScale":
        """From canonical rows (`sex`, `age`, `year`, `rate`). Rows without a sex serve any."""
        own = rows["sex"].isin([sex]) if sex else rows["sex"].isna()
        rows = rows[own if own.any() else rows["sex"].isna()]
        if rows.empty:
            raise DodsonError("The improvement scale has no rates for this sex.")
        if rows.duplicated(["year", "age"]).any() or (rows["rate"].abs() >= 1).any():
            raise DodsonError("The improvement scale needs one rate, as a fraction, for each age and year.")
        grid = rows.assign(year=rows["year"].fillna(0)).pivot(index="year", columns="age", values="rate")
        complete = (np.diff(grid.index) == 1).all() and (np.diff(grid.columns) == 1).all()
        if not complete or grid.isna().any(axis=None):
            raise DodsonError("The improvement scale has gaps. Give a rate for every single age and year.")
        return cls(int(grid.columns[0]), int(grid.index[0]) or None, grid.to_numpy(float))

    def factors(self, ages: Ints, base_year: int, horizon: int) -> Floats:
        """q(x,t) / q(x, base_year) for each of the next `horizon` years."""
        first_year = self.first_year or base_year + 1
        if base_year + 1 < first_year:
            raise DodsonError(
                f"The improvement scale starts in {first_year}, but the table needs it from {base_year + 1}. "
                "Use a later table or an earlier scale."
            )
        return np.cumprod(1 - self._rates_in(base_year + 1 - first_year + np.arange(horizon), ages), axis=0)

    def past_factors(self, ages: Ints, base_year: int, years: int) -> Floats:
        """q(x,t) / q(x, base_year) for the `years` before it, earliest first: q(x,t−1) = q(x,t) / (1 − rate).

        Nothing changes before the scale's first year, or under a scale that has no calendar years.
        """
        if self.first_year is None:
            return np.ones((years, len(ages)))
        rows = base_year - self.first_year - np.arange(years)
        falls = np.where(rows[:, None] >= 0, self._rates_in(rows, ages), 0.0)
        return np.asarray(1 / np.cumprod(1 - falls, axis=0)[::-1])

    def _rates_in(self, rows: Ints, ages: Ints) -> Floats:
        columns = (ages - self.first_age).clip(0, self.rates.shape[1] - 1)
        return np.asarray(self.rates[np.ix_(rows.clip(0, len(self.rates) - 1), columns)])
