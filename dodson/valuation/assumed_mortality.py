"""The tables of a basis, and how it reads them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dodson._arrays import Bools, Floats, Ints
from dodson.config.bases import MortalityOptions
from dodson.mortality.table import MortalityTable, scaled, select_period


def life_spans(q: Floats) -> Ints:
    """For each row of `q[life, year]`, the years until no one is left, or else the row's length."""
    fatal = q == 1
    spans: Ints = np.where(fatal.any(axis=1), fatal.argmax(axis=1) + 1, q.shape[1])
    return spans


@dataclass(frozen=True, eq=False)
class Mortality:
    """The table of each product that has one, and how it is read."""

    tables: Mapping[str, MortalityTable]
    options: MortalityOptions
    in_payment: MortalityTable | None = None
    """For annuities, from their first payment period on."""

    @property
    def every_table(self) -> list[MortalityTable]:
        return list({id(each): each for each in (*self.tables.values(), self.in_payment) if each}.values())

    @property
    def of_annuitants(self) -> MortalityTable | None:
        return self.in_payment or self.tables.get("annuity")

    def shift(self, sex: str) -> int:
        shift = self.options.age_shift
        return shift if isinstance(shift, int) else next((n for s, n in shift.items() if s == sex), 0)

    def unscaled(self, table: MortalityTable, sex: str, age: Ints, year: Ints, duration: Ints) -> Floats:
        """q at attained ages in calendar years. NaN where the table has none."""
        if sex not in table.surfaces:
            return np.full(np.broadcast_shapes(age.shape, year.shape), np.nan)
        place = self._place(sex, age, year)
        return table.surfaces[sex].rates(*place, duration if self.options.select else None)

    def lacks_select(self, table: MortalityTable, sex: str, age: Ints, year: Ints, duration: Ints) -> Bools:
        """Where `unscaled` gives the ultimate rate for want of a select one."""
        if sex not in table.surfaces or not self.options.select:
            return np.zeros(np.broadcast_shapes(age.shape, year.shape), bool)
        return table.surfaces[sex].lacks_select(*self._place(sex, age, year), duration)

    @property
    def select_tables(self) -> list[MortalityTable]:
        """Those whose select rates are read."""
        return [each for each in self.every_table if self.options.select and select_period(each)]

    def _place(self, sex: str, age: Ints, year: Ints) -> tuple[Ints, Ints]:
        period = self.options.period
        return age + self.shift(sex), year if period is None else np.full_like(year, period)

    def scaled(self, q: Floats) -> Floats:
        return scaled(q, self.options.scale)

    def follows_cohorts(self, table: MortalityTable) -> bool:
        return table.generational and self.options.period is None

    def with_options(self, **changes: Any) -> "Mortality":
        return replace(self, options=self.options.model_copy(update=changes))
