"""The rule that a table's mortality is such as some population or insurer has shown."""

import numpy as np
import pandas as pd

from dodson.mortality.census import SPARSE_AGE
from dodson.mortality.counts import rate_from_central
from dodson.mortality.level import USUAL_LEVELS, is_unheard_of, mortality_level
from dodson.readers.advice import one_of
from dodson.readers.kinds.life_table import census_of
from dodson.readers.rules.row_rule import Never, RowRule
from dodson.readers.values.captions import PLACES, RATE_UNITS

# One year of a table is in another unit if its level is this many times off that of the rest.
_SLIP_OF_UNIT = 50
_EXAMPLE_AGE = 60


def level_rule(rows: pd.DataFrame, vouched: bool) -> RowRule:
    """It marks one row of the first such table. If the hint `unit` has `vouched` for it, it is a note."""
    rows, flagged = rows.reset_index(drop=True), np.zeros(len(rows), dtype=bool)
    problem, fix = "Adult mortality is far outside what any population or insurer has shown", "Check it"
    # A q above 1 has a rule of its own.
    part = None if (rows["qx"] > 1).any() else _unheard_of(rows)
    if part is not None:
        given = part[part["qx"] > 0]
        example = int((given["age"] - _EXAMPLE_AGE).abs().argmin())
        flagged[given.index[example]] = True
        age, q = given.iloc[example][["age", "qx"]]
        side = "below" if _level(part) < USUAL_LEVELS[0] else "above"
        problem = f"{problem.replace('outside', side)}: q is {q:.3g} at age {age:.0f}"
        whole = len(part) == (rows["sex"].fillna("") == part["sex"].fillna("").iloc[0]).sum()
        fix = (whole and unit_advice(rows)) or "Check the column and its unit"
        if not vouched:
            fix += '; or, if the figures are right as written, set unit = "fraction"'
    return RowRule("qx_level_known", "qx", Never(flagged), problem, fix, "note" if vouched else "error")


def unit_advice(rows: pd.DataFrame) -> str:
    """The units that would make rates plausible which are not so as they stand, the likeliest first."""
    if "deaths" in rows or not is_unheard_of(_level(rows)):
        return ""
    name = "mx" if "mx" in rows else "qx"
    written = rows[name].where(rows["age_width"].notna())
    levels = {}
    for unit in RATE_UNITS:
        rates = written * 10.0 ** PLACES[unit]
        q = rate_from_central(rates.to_numpy(), rows["age_width"].to_numpy()) if name == "mx" else rates
        level = _level(rows.assign(qx=q))
        if not (np.isnan(level) or is_unheard_of(level) or (q[rows["age"] < SPARSE_AGE] > 1).any()):
            levels[unit] = abs(np.log(level))
    return f"Set {one_of('unit', sorted(levels, key=levels.__getitem__))}" if levels else ""


def _level(rows: pd.DataFrame) -> float:
    return mortality_level(*(rows[name].to_numpy(float) for name in ("age", "age_width", "qx")))


def _unheard_of(rows: pd.DataFrame) -> pd.DataFrame | None:
    """One sex's rates; or one year or duration of them that is far off the rest."""
    for _, table in rows.groupby("sex", dropna=False):
        whole = _level(table)
        if is_unheard_of(whole):
            return table
        for _, part in table.groupby(census_of(table)):
            level = _level(part)
            if is_unheard_of(level) and abs(np.log(level / whole)) > np.log(_SLIP_OF_UNIT):
                return part
    return None
