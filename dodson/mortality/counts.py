"""Deaths and exposures: pair them, and regroup ages that were misreported."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints
from dodson.errors import DodsonError, some
from dodson.mortality.census import group_hazard, in_year, regrouped, unbroken
from dodson.mortality.table import probability_of

# Up to 110 the United Nations rates age reporting as accurate or fairly accurate.
HEAPED_ABOVE = 110.0

_WHIPPLE_AGES = np.arange(23, 63)
_FIVE_YEAR_STARTS = np.r_[0, 1, 5:200:5]


def whipple_index(ages: Ints | Floats, counts: Floats) -> float:
    """500 × the share of ages 23 to 62 that end in 0 or 5. NaN unless all those single ages are there."""
    used = np.isin(ages, _WHIPPLE_AGES)
    total = counts[used].sum()
    if used.sum() < len(_WHIPPLE_AGES) or not total > 0:
        return np.nan
    return float(500 * counts[used & (ages % 5 == 0)].sum() / total)


def heaping(ages: Ints | Floats, counts: Floats) -> float | None:
    """Whipple's index if it shows heaping that chance cannot explain, otherwise None."""
    index = whipple_index(ages, counts)
    if not index > HEAPED_ABOVE:
        return None
    standard_error = 500 * np.sqrt(0.2 * 0.8 / counts[np.isin(ages, _WHIPPLE_AGES)].sum())
    return index if index - 100 > 3 * standard_error else None


def rates_from_counts(
    deaths: pd.DataFrame, exposure: pd.DataFrame, regroup: bool | None
) -> tuple[pd.DataFrame, list[str]]:
    """One sex's rows with `deaths`, `exposure` and `qx` on the age groups both share, and any warnings.

    With `regroup` None, ages go into five-year groups only where they are heaped.
    """
    died, exposed = _by_year(deaths, "deaths"), _by_year(exposure, "exposure")
    if len(died) == len(exposed) == 1 and 0 in (*died, *exposed):
        year = max(*died, *exposed)
        died, exposed = ({year: next(iter(counts.values()))} for counts in (died, exposed))
    if lacking := [year or "them" for year in died if year not in exposed]:
        raise DodsonError(
            f"There are deaths but no exposure for {some(lacking)}. Add it, or remove the deaths."
        )
    parts, heaped = [], []
    for year in died:
        found = [
            f"{name}{in_year(year)}: {index:.0f}"
            for name, counts in (("deaths", died[year]), ("exposure", exposed[year]))
            if (index := heaping(counts.edges[:-1], counts.values))
        ]
        heaped += found
        parts.append(
            _on_shared_groups(died[year], exposed[year], bool(found) if regroup is None else regroup, year)
        )
    rows = pd.DataFrame(np.vstack(parts), columns=["year", "age", "age_width", "qx", "deaths", "exposure"])
    outcome = "They are kept as given" if regroup is False else "They were regrouped by five years"
    return rows, [f"Ages heap on 0 and 5 (Whipple's index of {some(heaped)}). {outcome}"] if heaped else []


class _Counts(NamedTuple):
    """Counts in the groups between `edges`, which end in infinity after an open group."""

    edges: Floats
    values: Floats


def _by_year(rows: pd.DataFrame, name: str) -> dict[int, _Counts]:
    """Year 0 stands for counts that have none."""
    found = {}
    table = rows.fillna({"year": 0}).sort_values("age")[["year", "age", "age_width", name]].to_numpy(float)
    for year in np.unique(table[:, 0]):
        _, age, width, values = table[table[:, 0] == year].T
        run = unbroken(age, width, values >= 0, f"counts of {name}{in_year(year)}")
        end = age[run][-1] + np.nan_to_num(width[run][-1], nan=np.inf)
        found[int(year)] = _Counts(np.append(age[run], end), values[run])
    return found


def _on_shared_groups(died: _Counts, exposed: _Counts, by_five: bool, year: int) -> Floats:
    edges = np.intersect1d(died.edges, exposed.edges)
    if len(edges) < 2:
        raise DodsonError(f"The deaths and the exposure{in_year(year)} share no age group.")
    if by_five:
        edges = edges[np.isin(edges, [*_FIVE_YEAR_STARTS, edges[0], edges[-1]])]
    deaths, exposure = (regrouped(counts.values, counts.edges, edges) for counts in (died, exposed))
    width = np.where(np.isfinite(edges[1:]), np.diff(edges), np.nan)
    q = rate_from_counts(deaths, exposure, width)
    return np.column_stack([np.full(len(q), year or np.nan), edges[:-1], width, q, deaths, exposure])


def rate_from_counts(deaths: Floats, exposure: Floats, width: Floats) -> Floats:
    """nqx from deaths and central exposure. NaN where no one was exposed; 1 for an open group."""
    central = np.divide(deaths, exposure, out=np.full(len(width), np.nan), where=exposure > 0)
    return rate_from_central(central, width)


def rate_from_central(central_rate: Floats, width: Floats) -> Floats:
    """nqx from central rates; 1 for an open group, whose width is NaN."""
    return np.where(np.isnan(width), 1.0, probability_of(group_hazard(central_rate.clip(0), width)))
