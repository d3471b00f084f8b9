"""A mortality table, and how a life reads its rates from it."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from dodson import _arguments as check
from dodson._arrays import Bools, Floats, Ints
from dodson.errors import DodsonError, DodsonWarning
from dodson.vocabulary import OLDEST_AGE, SEXES

SELF_CLOSING_AGE = 100


class Origin(IntEnum):
    """Where a rate came from."""

    PUBLISHED = 0
    INTERPOLATED = 1
    CLOSED = 2
    PROJECTED = 3


def hazard_of(q: Floats) -> Floats:
    """−ln(1 − q), infinite where death is certain."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-q)


def probability_of(hazard: Floats) -> Floats:
    """1 − exp(−hazard)."""
    return -np.expm1(-hazard)


def scaled(q: Floats, factor: float | Floats) -> Floats:
    """q times a factor, up to 1. Certain death stays certain."""
    return np.where(q == 1, 1.0, np.minimum(q * factor, 1.0))


@dataclass(frozen=True, eq=False)
class Surface:
    """One sex's death rates, `q[year, age]`. A static table has one row and no `first_year`.

    `select[year, attained age, completed years]` is NaN where the ultimate rate applies.
    `q` is NaN only at young ages that have select rates alone.
    """

    first_age: int
    first_year: int | None
    q: Floats
    origin: Ints
    select: Floats | None = None

    @property
    def ages(self) -> Ints:
        return np.arange(self.first_age, self.first_age + self.q.shape[1])

    @property
    def last_age(self) -> int:
        return self.first_age + int(self.q.shape[1]) - 1

    @property
    def years(self) -> Ints:
        """Calendar years, empty for a static table."""
        return np.arange(0) if self.first_year is None else self.first_year + np.arange(len(self.q))

    @property
    def select_period(self) -> int:
        return 0 if self.select is None else int(self.select.shape[2])

    def rates(self, age: Ints, year: Ints, duration: Ints | None = None) -> Floats:
        """q by attained age and calendar year, select if `duration` is given. NaN outside the table."""
        row, column, inside = self._cells(age, year)
        q = self.q[row, column]
        if self.select is not None and duration is not None:
            select = self.select[row, column, duration.clip(0, self.select_period - 1)]
            q = np.where((duration < self.select_period) & ~np.isnan(select), select, q)
        return np.where(inside, q, np.nan)

    def lacks_select(self, age: Ints, year: Ints, duration: Ints) -> Bools:
        """Where `rates` gives the ultimate rate inside the select period, unless death is certain."""
        row, column, inside = self._cells(age, year)
        if self.select is None:
            return np.zeros_like(inside)
        blank = np.isnan(self.select[row, column, duration.clip(0, self.select_period - 1)])
        return np.asarray(inside & (duration < self.select_period) & blank & (self.q[row, column] < 1))

    def _cells(self, age: Ints, year: Ints) -> tuple[Ints, Ints, Bools]:
        """The nearest row and column, and whether they are the ones asked for."""
        column = age - self.first_age
        row = np.zeros_like(year) if self.first_year is None else year - self.first_year
        inside = (column >= 0) & (column < self.q.shape[1]) & (row >= 0) & (row < len(self.q))
        return row.clip(0, len(self.q) - 1), column.clip(0, self.q.shape[1] - 1), inside

    def with_older_ages(self, q: Floats) -> "Surface":
        """Append closing rates, one column an age."""
        select = self.select
        if select is not None:
            select = np.pad(select, [(0, 0), (0, q.shape[1]), (0, 0)], constant_values=np.nan)
        origin = np.hstack([self.origin, np.full(q.shape, Origin.CLOSED)])
        return replace(self, q=np.hstack([self.q, q]), origin=origin, select=select)

    def self_closed(self) -> "Surface":
        """A table that ends at 100 or later with survivors gets q = 1 at the next age."""
        if self.last_age < SELF_CLOSING_AGE or (self.q[:, -1] == 1).all():
            return self
        return self.with_older_ages(np.ones((len(self.q), 1)))


@dataclass(frozen=True, eq=False)
class MortalityTable:
    """Death rates by sex, age and, for a generational table, calendar year.

    `surfaces` is keyed by "M" and "F". A table without sexes has the same surface under both.

    >>> MortalityTable.from_rates([0.1, 0.4, 1.0], first_age=98).q(99)
    0.4
    """

    name: str
    surfaces: Mapping[str, Surface]
    age_basis: str | None = None
    """How its publisher counts ages, if it says: such as `nearest-birthday`."""

    def __post_init__(self) -> None:
        check.text("name", self.name)
        _check_surfaces(self.surfaces, SEXES)

    @classmethod
    def of(cls, name: str, surfaces: Mapping[str | None, Surface]) -> "MortalityTable":
        """A table in which the surface under None serves any sex that has none of its own."""
        _check_surfaces(surfaces, (*SEXES, None))
        chosen = {sex: surfaces.get(sex, surfaces.get(None)) for sex in SEXES}
        return cls(name, {sex: surface for sex, surface in chosen.items() if surface is not None})

    @classmethod
    def from_rates(cls, qx: ArrayLike, first_age: int = 0, name: str = "table") -> "MortalityTable":
        """A static table for both sexes, from one q for each age from `first_age` up."""
        wanted = "one q for each age, each between 0 and 1"
        rates = check.numbers("qx", qx, 0, wanted)
        if not rates.size or rates.squeeze().ndim > 1 or rates.max() > 1:
            check.refuse("qx", rates, wanted)
        q = rates.reshape(1, -1)
        surface = Surface(
            check.whole("first_age", first_age, 0, OLDEST_AGE), None, q, np.full(q.shape, Origin.PUBLISHED)
        )
        return cls.of(name, {None: surface.self_closed()})

    @property
    def generational(self) -> bool:
        return any(surface.first_year is not None for surface in self.surfaces.values())

    def surface(self, sex: str | None) -> Surface:
        """The rates for "M" or "F". The sex may be None where the table has one set of rates."""
        sex = check.one_of("sex", sex, (*SEXES, None))
        if sex is None and len({id(surface) for surface in self.surfaces.values()}) == 1:
            return next(iter(self.surfaces.values()))
        if sex is None or sex not in self.surfaces:
            raise DodsonError(
                f"Table {self.name!r} has no rates for sex {sex!r}. It has: {', '.join(self.surfaces)}."
            )
        return self.surfaces[sex]

    def q(
        self, age: int, *, sex: str | None = None, year: int | None = None, duration: int | None = None
    ) -> float:
        """The chance of dying within a year at an attained age; select if `duration` (from 0) is given."""
        age = check.whole("age", age, advice="For a fractional age, use dodson.survival(table, age, years).")
        year = None if year is None else check.calendar_year("year", year)
        duration = None if duration is None else check.whole("duration", duration)
        surface = self.surface(sex)
        if surface.first_year is not None and year is None:
            raise DodsonError(f"Table {self.name!r} changes by calendar year. Give a year.")
        if duration is not None and duration < 0:
            raise DodsonError(f"A duration cannot be negative: {duration}.")
        durations = None if duration is None else np.array([duration])
        place = np.array([age]), np.array([year or 0])
        q = float(surface.rates(*place, durations)[0])
        if np.isnan(q):
            raise DodsonError(f"{self.describe_gap(surface, age, year or 0)}.")
        if durations is not None and surface.lacks_select(*place, durations)[0]:
            notice = f"{select_gap_notice(self.name)}: age {age}, duration {duration}."
            warnings.warn(notice, DodsonWarning, stacklevel=2)
        return q

    def describe_gap(self, surface: Surface, age: int, year: int) -> str:
        """Say which rate the table lacks, and what it does cover."""
        check.instance("surface", surface, Surface, "the rates of one sex, from table.surface(sex)")
        age, year, years = check.whole("age", age), check.whole("year", year), surface.years
        if len(years) and not years[0] <= year <= years[-1]:
            return f"table {self.name!r} has no rates for {year}: it covers {years[0]} to {years[-1]}"
        given = ~np.isnan(surface.q)
        first = surface.ages[given.any(axis=0)][0]
        if len(years) and first <= age <= surface.last_age:
            # Only a table by year of birth has holes inside its ages and years.
            births = (years[:, None] - surface.ages)[given]
            held = f"it holds those born from {births.min()} to {births.max()}, as far as they were followed"
            return f"table {self.name!r} has no rate at age {age} for lives born in {year - age}: {held}"
        return f"table {self.name!r} has no rate at age {age}: it covers ages {first} to {surface.last_age}"


def select_period(table: MortalityTable) -> int:
    """The longest of either sex, and 0 for a table without select rates."""
    return max(surface.select_period for surface in table.surfaces.values())


def select_gap_notice(table_name: str) -> str:
    return f"The ultimate rate stands in for a select rate that table {table_name!r} lacks"


def _check_surfaces(surfaces: object, sexes: tuple[str | None, ...]) -> None:
    if not (
        isinstance(surfaces, Mapping)
        and surfaces
        and all(sex in sexes and isinstance(surface, Surface) for sex, surface in surfaces.items())
    ):
        advice = "For a list of rates, use MortalityTable.from_rates."
        check.refuse("surfaces", surfaces, 'rates by sex, such as {"M": table.surface("M")}', advice)


def check_table(table: object) -> None:
    check.instance("table", table, MortalityTable, "a mortality table, such as dodson.soa_table(5)")
