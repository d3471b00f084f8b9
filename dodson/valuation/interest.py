"""Rates of interest and inflation: flat, by calendar year, or a spot curve. A missing rate is NaN."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeVar, get_args

import numpy as np

from dodson import _arguments as check
from dodson._arrays import Floats, Ints
from dodson.config.section import as_fraction
from dodson.errors import ConfigError, DodsonError

Extension = Literal["last", "mean", "trend"]
Key = TypeVar("Key", int, float)

# Leap days put policy time and calendar time up to two days apart.
_SLACK_YEARS = 0.006


def checked_rate(name: str, given: object) -> float:
    rate = check.number(name, given)
    try:
        return as_fraction(rate)
    except ValueError as error:
        raise ConfigError(f"{name}: {error}") from None


def _checked_rates(
    rates: Mapping[Key, float], name: str, key: str, checked_key: Callable[[str, object], Key]
) -> dict[Key, float]:
    check.text("name", name)
    if not isinstance(rates, Mapping) or not rates:
        check.refuse(f"rates of {name!r}", rates, f"a dict of at least one rate by {key}")
    checked = {}
    for given, rate in rates.items():
        place = f"rates[{given}] of {name!r}"
        if (value := check.number(place, rate)) <= -1:
            check.refuse(place, rate, "a fraction above −1")
        checked[checked_key(f"each {key} in the rates of {name!r}", given)] = value
    return checked


def _checked_times(start: object, times: object) -> tuple[Floats, Floats]:
    first, later = check.numbers("start", start), check.numbers("times", times, 0)
    try:
        np.broadcast_shapes(first.shape, later.shape)
    except ValueError:
        check.refuse("start", start, "one calendar time, or one for each of the times")
    return first, later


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
        object.__setattr__(self, "rates", _checked_rates(self.rates, self.name, "year", check.calendar_year))
        check.one_of("extend", self.extend, (*get_args(Extension), None))
        if self.extend == "trend" and len(self.rates) < 2:
            raise DodsonError(f"{self.name!r} has one year, and a trend needs two.")

    @property
    def last_year(self) -> int:
        return max(self.rates)

    def of(self, years: Ints) -> Floats:
        years = check.wholes("years", years)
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
        start, times = _checked_times(start, times)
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
        points = checked_rate("points", points)
        return replace(self, rates={year: rate + points for year, rate in self.rates.items()})

    def describe_gap(self, years: Ints) -> tuple[str, str]:
        """The first of `years` that has no rate, and the fix."""
        years = check.wholes("years", years).ravel()
        if not years.size:
            check.refuse("years", years, "at least one year")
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
        rates = _checked_rates(self.rates, self.name, "term", lambda name, term: check.number(name, term, 0))
        object.__setattr__(self, "rates", rates)
        check.one_of("extend", self.extend, ("last", None))
        check.one_of("stepped", self.stepped, (True, False))

    def discount(self, start: Floats, times: Floats) -> Floats:
        _, times = _checked_times(start, times)
        terms, rates = (np.array(column) for column in zip(*sorted(self.rates.items()), strict=True))
        force = np.log1p(rates)
        if self.stepped:
            total = force[(np.searchsorted(terms, times + 1e-9, "right") - 1).clip(0)] * times
        else:
            total = np.interp(times, np.append(0, terms), np.append(0, terms * force))
        beyond = force[-1] * times if self.extend else np.nan
        return np.asarray(np.exp(-np.where(times > terms[-1] + 1e-9, beyond, total)))

    def shifted(self, points: float) -> "SpotCurve":
        points = checked_rate("points", points)
        return replace(self, rates={term: rate + points for term, rate in self.rates.items()})

    def describe_gap(self, years: Ints) -> tuple[str, str]:
        return (
            f"curve {self.name!r} ends at {max(self.rates):g} years",
            'Add longer terms, or set the source\'s extend = "last"',
        )


Series = FlatRate | YearlyRates
Interest = FlatRate | YearlyRates | SpotCurve
