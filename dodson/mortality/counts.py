"""Deaths and exposures: pair them, and regroup ages that were misreported."""

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints
from dodson.errors import DodsonError
from dodson.mortality.census import group_hazard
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
    """Canonical rows with `deaths`, `exposure` and `qx` on the age groups both share, and any warnings.

    With `regroup` None, ages go into five-year groups only where they are heaped.
    """
    exposures = dict(list(exposure.fillna({"sex": "", "year": 0}).groupby(["sex", "year"])))
    years = deaths["year"].nunique(dropna=False)
    parts, warnings = [], []
    for key, died in deaths.fillna({"sex": "", "year": 0}).groupby(["sex", "year"]):
        sex, year = key
        label = " ".join(str(part) for part in (sex, int(float(str(year)))) if part) or "all lives"
        undated = [rows for (s, y), rows in exposures.items() if s == sex and not (y and year)]
        exposed = exposures.get(key, undated[0] if years == len(undated) == 1 else None)
        if exposed is None:
            raise DodsonError(f"There are deaths but no exposure for {label}. Add it, or remove the deaths.")
        died, exposed = died.sort_values("age"), exposed.sort_values("age")
        heaped = {
            name: index
            for name, rows in (("deaths", died), ("exposure", exposed))
            if (index := heaping(rows["age"].to_numpy(), rows[name].to_numpy()))
        }
        grouped = bool(heaped) if regroup is None else regroup
        warnings += [
            f"Ages in the {name} of {label} heap on 0 and 5 (Whipple's index {index:.0f}); "
            + ("they were regrouped by five years" if grouped else "regroup = false keeps them so")
            for name, index in heaped.items()
        ]
        shared = _on_shared_groups(died, exposed, grouped, label)
        parts.append(shared.assign(sex=str(sex) or None, year=float(str(year)) or np.nan))
    return pd.concat(parts, ignore_index=True), warnings


def _edges(rows: pd.DataFrame) -> Floats:
    """Group boundaries, ending in infinity after an open group."""
    ends = (rows["age"] + rows["age_width"]).fillna(np.inf)
    return np.append(rows["age"].to_numpy(float), ends.iloc[-1])


def _on_shared_groups(died: pd.DataFrame, exposed: pd.DataFrame, by_five: bool, label: str) -> pd.DataFrame:
    edges = np.intersect1d(_edges(died), _edges(exposed))
    if len(edges) < 2:
        raise DodsonError(f"The deaths and the exposure of {label} share no age group.")
    if by_five:
        edges = edges[np.isin(edges, [*_FIVE_YEAR_STARTS, edges[0], edges[-1]])]
    totals = {}
    for name, rows in (("deaths", died), ("exposure", exposed)):
        cuts = np.searchsorted(_edges(rows), edges)
        totals[name] = np.add.reduceat(rows[name].to_numpy(float)[: cuts[-1]], cuts[:-1])
    width = np.where(np.isfinite(edges[1:]), np.diff(edges), np.nan)
    q = rate_from_counts(totals["deaths"], totals["exposure"], width)
    return pd.DataFrame({"age": edges[:-1], "age_width": width, "qx": q, **totals})


def rate_from_counts(deaths: Floats, exposure: Floats, width: Floats) -> Floats:
    """nqx from deaths and central exposure. NaN where no one was exposed; 1 for an open group."""
    central = np.divide(deaths, exposure, out=np.full(len(width), np.nan), where=exposure > 0)
    return rate_from_central(central, width)


def rate_from_central(central_rate: Floats, width: Floats) -> Floats:
    """nqx from central rates; 1 for an open group, whose width is NaN."""
    return np.where(np.isnan(width), 1.0, probability_of(group_hazard(central_rate.clip(0), width)))
