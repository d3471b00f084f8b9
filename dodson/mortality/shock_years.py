"""Years whose mortality says little of the trend: those that a user leaves out, and those of the pandemic."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Ints
from dodson.config.tables import PANDEMIC, TableOptions
from dodson.errors import Fault, note, some
from dodson.vocabulary import PERIOD_YEARS

_SET_THEM = "The setting is exclude_years"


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


def pandemic_notes(published: Ints, periods: Periods, options: TableOptions, what: str) -> list[Fault]:
    """Whether those of the `published` years that hold the pandemic feed `what`."""
    years = np.unique(published)
    shocks = years[periods.containing(years, PANDEMIC)]
    is_left_out = periods.containing(shocks, options.excluded_years)
    outcomes = {"are kept out of": shocks[is_left_out], "feed": shocks[~is_left_out]}
    return [
        note(f"The figures of {some(map(periods.label, each))}, in the pandemic, {outcome} {what}", _SET_THEM)
        for outcome, each in outcomes.items()
        if len(each)
    ]
