"""One sex's published mortality in one year, by age group."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints
from dodson.errors import DodsonError
from dodson.mortality.table import hazard_of

# From this age on, a closing run of groups with no deaths means too few lives, not low mortality.
SPARSE_AGE = 90
# An open group's rate steers the closure only if it rests on this many deaths.
CREDIBLE_DEATHS = 10


def group_hazard(central_rate: Floats, width: Floats | Ints) -> Floats:
    """−ln(1 − nqx) from a central rate m: Reed-Merrell for groups, m itself for single ages."""
    return np.where(width == 1, central_rate, width * central_rate + 0.008 * width**3 * central_rate**2)


@dataclass(frozen=True, eq=False)
class Census:
    """Closed groups from `edges[i]` up to `edges[i + 1]`, then perhaps an open group's central rate."""

    year: int | None
    edges: Ints
    hazard: Floats
    open_rate: float = np.nan
    deaths: Floats | None = None
    exposure: Floats | None = None

    @property
    def widths(self) -> Ints:
        return np.diff(self.edges)

    @classmethod
    def from_rows(cls, rows: pd.DataFrame) -> "Census":
        """From canonical rows of one sex and year. What follows the last usable rate is dropped."""
        rows = rows.sort_values("age")
        year = None if pd.isna(rows["year"].iloc[0]) else int(rows["year"].iloc[0])
        age, width, q, central, deaths, exposure = (
            rows[name].to_numpy(float) if name in rows else np.full(len(rows), np.nan)
            for name in ("age", "age_width", "qx", "mx", "deaths", "exposure")
        )
        counted = np.isfinite(deaths) & (exposure > 0)
        central = np.divide(deaths, exposure, out=central.copy(), where=counted & np.isnan(central))
        # A very high central rate gives a q that rounds to 1, yet its hazard is finite.
        hazard = np.where(q == 1, group_hazard(central, width), hazard_of(q))
        usable = np.isfinite(width) & np.isfinite(hazard)
        size = len(age) if usable.all() else int(usable.argmin())
        while size and hazard[size - 1] == 0 and age[size - 1] >= SPARSE_AGE:
            size -= 1
        if not size or not hazard[:size].any():
            raise DodsonError(f"The rates{f' of {year}' if year else ''} have no age group with any deaths.")
        edges = np.append(age[:size], age[size - 1] + width[size - 1]).astype(int)
        if not np.array_equal(np.diff(edges), width[:size]):
            raise DodsonError(f"The age groups{f' of {year}' if year else ''} have a gap or an overlap.")
        is_open = size < len(age) and np.isnan(width[size])
        credible = is_open and central[size] > 0 and not deaths[size] < CREDIBLE_DEATHS
        census = cls(year, edges, hazard[:size], central[size] if credible else np.nan)
        if counted[:size].all():
            return replace(census, deaths=deaths[:size], exposure=exposure[:size])
        return census

    def without_empty_groups(self) -> "Census":
        """Merge each group with no deaths into the next older one, or the last into the one before."""
        has_deaths = np.flatnonzero(self.hazard > 0)
        if len(has_deaths) == len(self.hazard):
            return self
        starts = np.append(0, has_deaths[:-1] + 1)
        edges = np.append(self.edges[starts], self.edges[-1])
        return Census(self.year, edges, np.add.reduceat(self.hazard, starts), self.open_rate)


def censuses_by_sex(rows: pd.DataFrame) -> dict[str | None, list[Census]]:
    """Canonical ultimate rows as censuses, earliest first. None stands for rates without a sex."""
    found: dict[str | None, list[Census]] = {}
    for (sex, _), group in rows.groupby(["sex", "year"], dropna=False, sort=True):
        found.setdefault(sex if isinstance(sex, str) else None, []).append(Census.from_rows(group))
    for censuses in found.values():
        if len(censuses) > 1 and censuses[-1].year is None:
            raise DodsonError("Some rates have a year and some have none. Give every file a year.")
    return found
