"""One sex's published mortality in one year, by age group."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats, Ints
from dodson.errors import DodsonError
from dodson.mortality.closure import LAST_AGE
from dodson.mortality.table import hazard_of

# From this age on, a missing rate ends the data. At a younger age it is a hole, and an error.
OLD_AGE = 80
# From this age on, a closing run of groups with no deaths means too few lives, not low mortality.
SPARSE_AGE = 90
# An open group's rate steers the closure only if it rests on this many deaths.
CREDIBLE_DEATHS = 10

_COLUMNS = ["age", "age_width", "qx", "mx", "deaths", "exposure"]


def in_year(year: float | None) -> str:
    """The words that place a message in a year, if there is one."""
    return f" in {year:.0f}" if year and not np.isnan(year) else ""


def unbroken(age: Floats, width: Floats, usable: Bools, what: str) -> slice:
    """The run of usable groups that follow one another, from the youngest. Only old age may break it."""
    if not usable.any():
        raise DodsonError(f"There are no usable {what}.")
    start = int(usable.argmax())
    ends = age + np.nan_to_num(width, nan=np.inf)
    overlap = age[1:] < ends[:-1]
    if overlap.any():
        raise DodsonError(f"The {what} have age groups that overlap at age {age[1:][overlap][0]:.0f}.")
    follows = usable[start + 1 :] & (age[start + 1 :] == ends[start:-1])
    stop = len(age) if follows.all() else start + 1 + int(follows.argmin())
    if usable[stop:].any() and ends[stop - 1] < OLD_AGE:
        raise DodsonError(
            f"The {what} have no usable figure at age {ends[stop - 1]:.0f}, though older ages have. "
            "Add it; a death rate there must be from 0 to below 1."
        )
    return slice(start, stop)


def group_hazard(central_rate: Floats, width: Floats | Ints) -> Floats:
    """−ln(1 − nqx) from a central rate m: Reed-Merrell for groups, m itself for single ages."""
    return np.where(width == 1, central_rate, width * central_rate + 0.008 * width**3 * central_rate**2)


def regrouped(values: Floats, edges: Floats | Ints, wider: Floats | Ints) -> Floats:
    """Sum the values of the groups between `edges` into those between `wider`, a subset of the edges."""
    cuts = np.searchsorted(edges, wider)
    return np.add.reduceat(values[: cuts[-1]], cuts[:-1])


@dataclass(frozen=True, eq=False)
class Census:
    """Closed groups from `edges[i]` up to `edges[i + 1]`, then perhaps an open group's central rate.

    `cut_short` says that older groups were published but could not be used.
    """

    year: int | None
    edges: Ints
    hazard: Floats
    open_rate: float = np.nan
    deaths: Floats | None = None
    exposure: Floats | None = None
    cut_short: bool = False

    @property
    def widths(self) -> Ints:
        return np.diff(self.edges)

    @classmethod
    def from_columns(cls, year: int | None, columns: Floats) -> "Census":
        """From one year's `_COLUMNS`, in order of age."""
        age, width, q, central, deaths, exposure = columns
        counted = np.isfinite(deaths) & (exposure > 0)
        central = np.divide(deaths, exposure, out=central.copy(), where=counted & np.isnan(central))
        # A very high central rate gives a q that rounds to 1, yet its hazard is finite.
        hazard = np.where(q < 1, hazard_of(q.clip(max=1)), group_hazard(central, width))
        run = unbroken(age, width, np.isfinite(width) & (hazard >= 0), f"rates{in_year(year)}")
        start, stop = run.start, run.stop
        if not hazard[run].any():
            raise DodsonError(f"The rates{in_year(year)} have no age group with any deaths.")
        while hazard[stop - 1] == 0 and age[stop - 1] >= SPARSE_AGE:
            stop -= 1
        kept, end = slice(start, stop), age[stop - 1] + width[stop - 1]
        is_open = stop < len(age) and age[stop] == end and np.isnan(width[stop])
        credible = is_open and central[stop] > 0 and not deaths[stop] < CREDIBLE_DEATHS
        census = cls(
            year,
            np.append(age[kept], end).astype(int),
            hazard[kept],
            central[stop] if credible else np.nan,
            cut_short=stop < len(age) and not is_open and end < LAST_AGE,
        )
        return (
            replace(census, deaths=deaths[kept], exposure=exposure[kept]) if counted[kept].all() else census
        )

    def without_empty_groups(self) -> "Census":
        """Merge each group with no deaths into the next older one, or the last into the one before."""
        has_deaths = np.flatnonzero(self.hazard > 0)
        if len(has_deaths) == len(self.hazard):
            return self
        starts = np.append(0, has_deaths[:-1] + 1)
        edges = np.append(self.edges[starts], self.edges[-1])
        return Census(self.year, edges, np.add.reduceat(self.hazard, starts), self.open_rate)


def censuses_of(rows: pd.DataFrame) -> list[Census]:
    """One sex's canonical ultimate rows as censuses, earliest first."""
    rows = rows.sort_values(["year", "age"])
    years, starts = np.unique(rows["year"].fillna(0), return_index=True)
    columns = np.split(rows.reindex(columns=_COLUMNS).to_numpy(float).T, starts[1:], axis=1)
    return [Census.from_columns(int(year) or None, one) for year, one in zip(years, columns, strict=True)]
