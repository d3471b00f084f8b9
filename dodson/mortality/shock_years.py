"""Years whose mortality says little of the trend: those that a user leaves out, and those of the pandemic."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Ints
from dodson.errors import Fault, some
from dodson.vocabulary import PERIOD_YEARS

PANDEMIC = (2020, 2021, 2022)


@dataclass(frozen=True)
class Periods:
    """How many calendar years each published year stands for, as the middle of its period."""

    lengths: dict[int, int]

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Periods":
        lengths = rows.groupby("year")[PERIOD_YEARS].max().dropna() if PERIOD_YEARS in rows else pd.Series()
        return cls(dict(zip(lengths.index.astype(int), lengths.astype(int), strict=True)))

    def calendar_years(self, year: int) -> range:
        length = self.lengths.get(year, 1)
        return range(year - (length - 1) // 2, year + length // 2 + 1)

    def containing(self, published: Ints, years: Collection[int] | None) -> Bools:
        """Which of the `published` years are among `years`, or stand for a period that has one of them."""
        return np.array(
            [any(each in (years or ()) for each in self.calendar_years(y)) for y in published], bool
        )

    def label(self, year: int) -> str:
        years = self.calendar_years(year)
        return f"{years[0]}-{years[-1]}" if len(years) > 1 else str(year)


def pandemic_warning(
    used: Ints, published: Ints, periods: Periods, excluded: Collection[int] | None, what: str
) -> list[Fault]:
    """If those of the `published` years that are `used` hold the pandemic.

    Someone who has set `exclude_years` has thought of it, so the warning is then only for the record.
    """
    years = np.unique(used)
    found = years[periods.containing(years, PANDEMIC)]
    if not len(found):
        return []
    shocks = {year for each in found for year in periods.calendar_years(each) if year in PANDEMIC}
    fix = f"To leave them out, set exclude_years = {sorted({*shocks, *(excluded or ())})}"
    if periods.containing(np.unique(published), PANDEMIC).all():
        fix = "Add other years to the source, so that these can be left out by exclude_years"
    problem = f"The figures of {some(map(periods.label, found))}, in the pandemic, feed {what}"
    return [Fault(problem, fix, priority="medium" if excluded is None else "low")]
