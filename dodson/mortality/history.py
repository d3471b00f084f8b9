"""The published years of one sex as single ages, and every year between them."""

from dataclasses import dataclass, replace

import numpy as np

from dodson._arrays import Bools, Floats, Ints
from dodson.config.tables import TableOptions
from dodson.mortality.census import Census
from dodson.mortality.closure import LAST_AGE, closing_hazard
from dodson.mortality.interpolation import interpolate_years, recurse
from dodson.mortality.splitting import split_hazard
from dodson.mortality.table import Origin


@dataclass(frozen=True, eq=False)
class History:
    """`hazard[census, age]`, closed to the last age with survivors. NaN where a census has no such age."""

    first_age: int
    years: Ints
    hazard: Floats
    origin: Ints

    @property
    def ages(self) -> Ints:
        return self.first_age + np.arange(self.hazard.shape[1])

    @property
    def measured_ages(self) -> int:
        """How many ages, from the first, lie below every census's closure."""
        closed = (self.origin == Origin.CLOSED).any(axis=0)
        return int(closed.argmax()) if closed.any() else len(closed)

    @classmethod
    def from_censuses(cls, censuses: list[Census], closure: str) -> "History":
        first = min(int(census.edges[0]) for census in censuses)
        end = max(int(census.edges[-1]) for census in censuses)
        end = end if closure == "none" else max(end, LAST_AGE)
        hazard = np.full((len(censuses), end - first), np.nan)
        origin = np.full(hazard.shape, Origin.INTERPOLATED)
        for row, published in enumerate(censuses):
            census = published.without_empty_groups()
            low, high = census.edges[[0, -1]] - first
            hazard[row, low:high] = split = split_hazard(census)
            origin[row, low:high][np.repeat(census.widths == 1, census.widths)] = Origin.PUBLISHED
            if closure != "none":
                hazard[row, low:] = _closed(split, first + low, end, closure, census.open_rate)
                origin[row, high:] = Origin.CLOSED
        return cls(first, np.array([census.year or 0 for census in censuses]), hazard, origin)

    def of_censuses(self, rows: Bools | slice) -> "History":
        return replace(self, years=self.years[rows], hazard=self.hazard[rows], origin=self.origin[rows])

    def annual(self, options: TableOptions) -> tuple[Floats, Ints]:
        """Hazard and origin for every year from the first census to the last."""
        hazard = interpolate_years(self.years, self.hazard, options.effective_time_scale)
        rows = self.years - self.years[0]
        origin = np.full(hazard.shape, Origin.INTERPOLATED)
        origin[:, self.measured_ages :] = Origin.CLOSED
        origin[rows] = self.origin
        known = ~np.isnan(self.hazard)
        every_row = np.arange(len(hazard))[:, None]
        first_known, last_known = rows[known.argmax(axis=0)], rows[::-1][known[::-1].argmax(axis=0)]
        origin[(every_row < first_known) | (every_row > last_known)] = Origin.PROJECTED
        if options.scheme == "recursive":
            start = self.recursion_start(options)
            hazard[:, start : self.measured_ages] = recurse(hazard[:, start : self.measured_ages])
            hazard[1:] = self.reclosed(hazard[1:], options.effective_closure)
            origin[1:, start + 1 : self.measured_ages] = Origin.INTERPOLATED
            origin[1:, self.measured_ages :] = Origin.CLOSED
        return hazard, origin

    def recursion_start(self, options: TableOptions) -> int:
        """The column that seeds the recursion. Younger ages stay anchored."""
        return int(np.clip((options.recursion_from_age or 0) - self.first_age, 0, self.measured_ages - 1))

    def reclosed(self, hazard: Floats, closure: str) -> Floats:
        """These years' hazards with each year closed afresh from its measured ages."""
        measured = self.measured_ages
        if measured == self.hazard.shape[1]:
            return hazard
        closed = np.empty((len(hazard), self.hazard.shape[1]))
        for row, rates in enumerate(hazard[:, :measured]):
            closed[row] = _closed(rates, self.first_age, self.first_age + closed.shape[1], closure)
        return closed


def _closed(hazard: Floats, first_age: int, end: int, closure: str, open_rate: float = np.nan) -> Floats:
    """Hazards from `first_age` up to `end`. Where another census runs past 119, the last hazard holds."""
    whole = np.append(hazard, closing_hazard(hazard, first_age + len(hazard) - 1, closure, open_rate))
    return np.append(whole, np.full(end - first_age - len(whole), whole[-1]))
