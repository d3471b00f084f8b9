"""Rates of interest and inflation: flat, by calendar year, or a spot curve. A missing rate is NaN."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dodson._arrays import Floats, Ints
from dodson.errors import DodsonError

Extension = Literal["last", "mean", "trend"]

# Leap days put policy time and calendar time up to two days apart.
_SLACK_YEARS = 0.006


def _check_rates(rates: Floats, name: str) -> None:
    if not len(rates) or not (np.isfinite(rates) & (rates > -1)).all():
        raise DodsonError(f"{name!r} needs at least one rate, and every rate must be a fraction above −1.")


@dataclass(frozen=True)
class FlatRate:
    rate: float

    def of(self, years: Ints) -> Floats:
        return np.full(years.shape, self.rate)

    def discount(self, start: Floats, times: Floats) -> Floats:
        """The value at calendar time `start` of 1 paid `times` years later."""
        return np.asarray(np.exp(-np.log1p(self.rate) * times))

    def shifted(self, points: float) -> "FlatRate":
        return FlatRate(self.rate + points)


@dataclass(frozen=True, eq=False)
class YearlyRates:
    """A rate for each calendar year. It goes on past its last year only if `extend` says how.

    >>> returns = YearlyRates({2020: 0.05, 2021: 0.04, 2022: 0.03}, extend="trend")
    >>> returns.of(np.array([2019, 2022, 2023])).round(4).tolist()
    [nan, 0.03, 0.02]
    """

    rates: Mapping[int, float]
    extend: Extension | None = None
    name: str = "rates"

    def __post_init__(self) -> None:
        _check_rates(np.array(list(self.rates.values()), float), self.name)
        if self.extend not in (None, "last", "mean", "trend"):
            raise DodsonError(f'extend is "last", "mean" or "trend", not {self.extend!r}.')
        if self.extend == "trend" and len(self.rates) < 2:
            raise DodsonError(f"{self.name!r} has one year, and a trend needs two.")

    @property
    def last_year(self) -> int:
        return max(self.rates)

    def of(self, years: Ints) -> Floats:
        known, rates = (np.array(column) for column in zip(*sorted(self.rates.items()), strict=True))
        place = np.searchsorted(known, years).clip(max=len(known) - 1)
        found = np.where(known[place] == years, rates[place], np.nan)
        if self.extend is None:
            return found
        later = {"last": rates[-1], "mean": rates.mean()}.get(self.extend)
        if later is None:
            later = np.polyval(np.polyfit(known - known[-1], rates, 1), years - known[-1])
        return np.where((years > known[-1]) & (later > -1), later, found)

    def discount(self, start: Floats, times: Floats) -> Floats:
        end = start + times
        bounds = np.arange(int(np.min(start)) - 1, int(np.max(end)) + 3)
        force = np.log1p(self.of(bounds[:-1]))
        missing = np.isnan(force)
        if missing.all():
            return np.where(times == 0, 1.0, np.nan)
        force = np.interp(bounds[:-1], bounds[:-1][~missing], force[~missing])

        def total(yearly: Floats) -> Floats:
            running = np.append(0, yearly.cumsum())
            return np.asarray(np.interp(end, bounds, running) - np.interp(start, bounds, running))

        return np.where(total(missing * 1.0) > _SLACK_YEARS, np.nan, np.exp(-total(force)))

    def shifted(self, points: float) -> "YearlyRates":
        return replace(self, rates={year: rate + points for year, rate in self.rates.items()})

    def describe_gap(self, years: Ints) -> tuple[str, str]:
        """The first of `years` that has no rate, and the fix."""
        year = int(years[np.isnan(self.of(years)).argmax()])
        fix = "Add that year to the source"
        if year > self.last_year:
            fix += (
                ', or set its extend to "last", "mean" or "trend"'
                if self.extend is None
                else ": the trend is below −100%"
            )
        return f"{self.name!r} has no rate for {year}", fix


@dataclass(frozen=True, eq=False)
class SpotCurve:
    """Yearly spot rates by term in years. With `extend = "last"` the last spot rate holds for longer terms.

    >>> SpotCurve({1: 0.02, 2: 0.03}).discount(np.zeros(1), np.array([2.0])).round(6).tolist()
    [0.942596]
    """

    rates: Mapping[float, float]
    extend: Literal["last"] | None = None
    name: str = "curve"
    stepped: bool = False
    """Between terms use the earlier term's spot rate, instead of a constant forward rate."""

    def __post_init__(self) -> None:
        _check_rates(np.array(list(self.rates.values()), float), self.name)

    def discount(self, start: Floats, times: Floats) -> Floats:
        terms, rates = (np.array(column) for column in zip(*sorted(self.rates.items()), strict=True))
        force = np.log1p(rates)
        if self.stepped:
            total = force[(np.searchsorted(terms, times + 1e-9, "right") - 1).clip(0)] * times
        else:
            total = np.interp(times, np.append(0, terms), np.append(0, terms * force))
        beyond = force[-1] * times if self.extend else np.nan
        return np.asarray(np.exp(-np.where(times > terms[-1] + 1e-9, beyond, total)))

    def shifted(self, points: float) -> "SpotCurve":
        return replace(self, rates={term: rate + points for term, rate in self.rates.items()})

    def describe_gap(self, years: Ints) -> tuple[str, str]:
        return (
            f"curve {self.name!r} ends at {max(self.rates):g} years",
            'Add longer terms, or set the source\'s extend = "last"',
        )


Series = FlatRate | YearlyRates
Interest = FlatRate | YearlyRates | SpotCurve
