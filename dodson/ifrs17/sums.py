"""One partition's sums by group, which the company's figures are added up from."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints, sums_by
from dodson._threads import at_once
from dodson.capital.life import STRESSES
from dodson.ifrs17.groups import KEYS, Register
from dodson.ifrs17.risk_adjustment import yearly_discounts
from dodson.valuation.prospective import Prospective
from dodson.valuation.service import Flows

# Each is a prefix for every field of Flows: the expected closing at current rates, and the period's amounts.
_FLOWS = ("current", "expected", "actual")
TOTALS = (
    *(f"{prefix}_{name}" for prefix in _FLOWS for name in Flows._fields),
    *(f"{each}_locked_in" for each in ("opening", "new", "expected", "closing")),
    *("policies", "rows", "cents", "pv", "pv_outflows", "cover"),
    *("opening_policies", "opening_rows", "opening_cents"),
    *("new_policies", "new_pv", "new_pv_outflows", "new_margin", "new_margin_grown"),
    *("new_own_risk", "new_own_risk_later"),
)
# `discount` is a sum over the policies that `weight` counts.
BY_YEAR = (
    "cover",
    *(f"{prefix}{name}" for prefix in ("", "new_") for name in (*STRESSES, "discount", "weight")),
)


def flows_in(rows: pd.DataFrame, prefix: str) -> Flows:
    return Flows._make(rows[f"{prefix}_{name}"].to_numpy(float) for name in Flows._fields)


def named(prefix: str, flows: Flows) -> dict[str, Floats]:
    return {f"{prefix}_{name}": each for name, each in flows._asdict().items()}


@dataclass(eq=False)
class GroupSums:
    """Amounts are in each group's own currency."""

    register: Register
    _totals: list[pd.DataFrame] = field(default_factory=list)
    _by_year: list[pd.DataFrame] = field(default_factory=list)

    def add(self, group: Ints, weight: Floats | float, **amounts: Floats) -> None:
        """Of policies, whose `weight` is 0 if they have no group."""
        number, size = np.maximum(group, 0).astype(np.intp), len(self.register)

        def summed(each: Floats) -> Floats:
            return sums_by(number, each * weight, size)

        if size:
            sums = at_once([partial(summed, each) for each in amounts.values()], len(number))
            self._totals.append(pd.DataFrame(dict(zip(amounts, sums, strict=True))))

    def add_by_year(self, numbers: Ints, **amounts: Floats) -> None:
        """Of `[place among the groups with these numbers, year]`."""
        is_there = np.any([each != 0 for each in amounts.values()], axis=0)
        place, year = np.nonzero(is_there)
        cells = {name: each[is_there] for name, each in amounts.items()}
        self._by_year.append(pd.DataFrame({"number": numbers[place], "year": year} | cells))

    def add_stresses(
        self, prefix: str, numbers: Ints, stresses: Floats, policies: Floats, part: Prospective
    ) -> None:
        """With the discounts of the `part`, weighted by each group's `policies` in it."""
        weight = np.outer(policies, np.ones(stresses.shape[-1]))
        amounts = dict(zip(STRESSES, stresses, strict=True))
        amounts |= {"weight": weight, "discount": weight * yearly_discounts(part, stresses.shape[-1])}
        self.add_by_year(numbers, **{prefix + name: each for name, each in amounts.items()})

    def totals(self) -> pd.DataFrame:
        """A row for every group of the register, in its order."""
        sums = pd.DataFrame(0.0, range(len(self.register)), list(TOTALS))
        for each in self._totals:
            sums.loc[each.index, each.columns] += each
        return pd.concat([self.register.frame(), sums], axis=1)

    def by_year(self) -> pd.DataFrame | None:
        if not self._by_year:
            return None
        columns = ["number", "year", *BY_YEAR]
        rows = pd.concat(each.reindex(columns=columns, fill_value=0.0) for each in self._by_year)
        sums = rows.groupby(["number", "year"]).sum(skipna=False).reset_index("year")
        return self.register.frame()[KEYS].join(sums, how="inner")
