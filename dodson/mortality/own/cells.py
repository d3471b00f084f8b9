"""The cells of an insurer's experience, and the reference's rate in each."""

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson.config.tables import TableConfig
from dodson.errors import DodsonError
from dodson.mortality.census import in_year
from dodson.mortality.generations import is_by_birth
from dodson.mortality.life_table import survivors
from dodson.mortality.rows import SEXES_DIFFER, by_sex, dated
from dodson.mortality.shock_years import Periods
from dodson.mortality.table import MortalityTable, hazard_of, probability_of
from dodson.vocabulary import SEXES

CELL = ["sex", "experience_year", "year", "age", "age_width"]
"""The reference is read at `year`. For a book, that is when the policy year started, as in a valuation."""

# In a wider group, the reference's rate depends too much on the ages of the lives in it.
_WIDEST_GROUP = 10


def counted_cells(rows: pd.DataFrame, exposure: pd.DataFrame | None, config: TableConfig) -> pd.DataFrame:
    """From canonical rows of counts, each CELL with its `deaths` and `exposure`."""
    exposure = rows if exposure is None else exposure
    if is_by_birth(rows) or is_by_birth(exposure) or ("duration" in rows and rows["duration"].notna().any()):
        raise DodsonError("An own table takes counts by attained age and calendar year alone.")
    died, exposed = by_sex(rows), by_sex(exposure)
    if died.keys() != exposed.keys():
        raise DodsonError(SEXES_DIFFER)
    found = []
    for sex, group in died.items():
        deaths = dated(group.dropna(subset="deaths"), config.base_year)
        lived = dated(exposed[sex].dropna(subset="exposure"), config.base_year)
        if deaths.empty or lived.empty:
            raise DodsonError(
                "An own table needs counts of deaths and of exposure. If its files have both, name the "
                "column that was not read, as in columns.exposure. Or name a source as its `exposure`."
            )
        found.append(_paired(deaths, lived).assign(sex=sex))
    cells = pd.concat(found, ignore_index=True)
    return cells.assign(experience_year=cells["year"])[[*CELL, "deaths", "exposure"]]


def _paired(deaths: pd.DataFrame, lived: pd.DataFrame) -> pd.DataFrame:
    """A count that is missing is not taken for zero, unless the other one is zero."""
    keys = ["year", "age", "age_width"]
    cells = deaths[[*keys, "deaths"]].merge(lived[[*keys, "exposure"]], how="outer", on=keys)
    for given, lacking in (("deaths", "exposure"), ("exposure", "deaths")):
        alone = cells[(cells[given] > 0) & cells[lacking].isna()]
        if len(alone):
            year, age = alone.iloc[0][["year", "age"]]
            raise DodsonError(
                f"The count of {given} at age {age:.0f}{in_year(year)} has no count of {lacking} beside it. "
                "Give both for the same years and age groups, with 0 deaths where no one died."
            )
    unexposed = cells[(cells["deaths"] > 0) & (cells["exposure"] == 0)]
    if len(unexposed):
        year, age = unexposed.iloc[0][["year", "age"]]
        raise DodsonError(
            f"There are deaths but no exposure at age {age:.0f}{in_year(year)}. Give the time that those "
            "lives were exposed, or remove the row."
        )
    return cells.dropna(subset=["deaths", "exposure"])


def chosen(cells: pd.DataFrame, periods: Periods, config: TableConfig) -> pd.DataFrame:
    """The cells that lie wholly within the settings' ages and years, and hold anything."""
    settings, kept = config.experience, (cells["exposure"] > 0) | (cells["deaths"] > 0)
    if settings.ages:
        kept &= (cells["age"] >= settings.ages[0]) & (
            cells["age"] + cells["age_width"] <= settings.ages[1] + 1
        )
    if settings.years or config.exclude_years or cells["year"].notna().all():
        if cells["year"].isna().any():
            raise DodsonError("The counts have no year to choose by. Set base_year, or choose no years.")
        years = cells["experience_year"].unique().astype(int)
        first, last = settings.years or (0, np.inf)
        inside = [first <= span[0] and span[-1] <= last for span in map(periods.calendar_years, years)]
        years = years[np.array(inside, bool)]
        excluded = periods.containing(years, config.excluded_years)
        if len(years) and excluded.all() and config.exclude_years is None:
            raise DodsonError(
                "All the experience is of the pandemic, which feeds no fit by default. Add other years, or "
                "set exclude_years = [] to use it."
            )
        kept &= cells["experience_year"].isin(years[~excluded])
    if periods.lengths and not kept.any():
        raise DodsonError(
            f"No experience is left to fit. A period such as {periods.label(max(periods.lengths))} is used "
            "only if all its years are within experience.years, and none is in exclude_years."
        )
    cells = cells[kept]
    wide = cells[cells["age_width"] > _WIDEST_GROUP]
    if len(wide):
        age, width = wide.iloc[0][["age", "age_width"]]
        raise DodsonError(
            f"The group of ages {age:.0f} to {age + width - 1:.0f} is too wide to set against a table. "
            f"Give groups of at most {_WIDEST_GROUP} years, or leave it out by experience.ages."
        )
    return cells


def reference_rates(cells: pd.DataFrame, reference: MortalityTable) -> Floats:
    """Yearly q. Within a group, the lives are taken to thin out with age as the reference's do."""
    if cells["sex"].isna().any() and not _has_one_set_of_rates(reference):
        raise DodsonError(
            f"The counts have no sex, but {reference.name!r} has rates by sex. Give the source a `sex` hint."
        )
    if reference.generational and cells["year"].isna().any():
        raise DodsonError(f"The counts have no year, but {reference.name!r} changes by year. Set base_year.")
    found, into = np.full(len(cells), np.nan), np.arange(_WIDEST_GROUP)
    for sex, surface in reference.surfaces.items():
        own = ((cells["sex"].isna() | (cells["sex"] == sex)) & cells["age_width"].notna()).to_numpy()
        year, age, width = cells.loc[own, ["year", "age", "age_width"]].fillna(0).to_numpy(int).T[:, :, None]
        q = np.where(into < width, surface.rates(age + into, year + 0 * into), 0.0)
        lives = survivors(q) * (1 - q / 2) * (into < width)
        hazard = hazard_of(np.where(q < 1, q, np.nan))
        found[own] = probability_of((lives * hazard).sum(axis=1) / lives.sum(axis=1))
    return found


def _has_one_set_of_rates(table: MortalityTable) -> bool:
    first, *others = table.surfaces.values()
    return len(table.surfaces) == len(SEXES) and all(
        np.array_equal(first.q, each.q, equal_nan=True) for each in others
    )
