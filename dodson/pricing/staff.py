"""A group's spread of death rates, fitted to its staff list and a mortality table."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats
from dodson.errors import DataError, Fault, note, some, unconfirmed
from dodson.mortality.table import MortalityTable
from dodson.plans.calendar import end_of, first_open_year, whole_months
from dodson.vocabulary import SPREAD

# Staff at just two death rates have the variance of a beta law with a + b = 0, which is approached.
_LEAST_CONCENTRATION = 1e-3


def death_rates(staff: pd.DataFrame, table: MortalityTable, as_of: date) -> Floats:
    """Ultimate rates at the age last birthday, in the first calendar year that has not ended."""
    age = staff["age"].to_numpy(float, copy=True)
    dated = np.isnan(age)
    age[dated] = whole_months(staff["birth_date"].to_numpy("M8[D]")[dated], end_of(as_of)) // 12
    ages, year = age.astype(int), first_open_year(as_of)
    q = np.full(len(staff), np.nan)
    for sex, surface in table.surfaces.items():
        chosen = (staff["sex"] == sex).to_numpy()
        q[chosen] = surface.rates(ages[chosen], np.full(chosen.sum(), year))

    def problem(row: int) -> str:
        sex = staff["sex"].iloc[row]
        if sex not in table.surfaces:
            return f"Table {table.name!r} has no rates for sex {sex}"
        return f"This employee cannot be rated: {table.describe_gap(table.surfaces[sex], ages[row], year)}"

    _refuse(staff, np.isnan(q), problem, "Correct the row, or choose another table")
    return q


def fitted_spreads(group: pd.Series, q: Floats, count: Floats) -> pd.DataFrame:
    """By group: the beta law between the lowest and highest rates that has their mean and variance."""
    rows = pd.DataFrame({"q": q, "lives": count, "deaths": q * count}, index=pd.Index(group))
    by_group = rows.groupby(level=0)
    low, high = by_group["q"].min(), by_group["q"].max()
    lives = by_group["lives"].sum()
    mean = by_group["deaths"].sum() / lives
    variance = ((rows["q"] - mean.reindex(rows.index)) ** 2 * count).groupby(level=0).sum() / lives
    place = ((mean - low) / (high - low)).where(high > low, 0.5)
    concentration = ((mean - low) * (high - mean) / variance - 1).where(high > low, 2.0)
    concentration = concentration.clip(_LEAST_CONCENTRATION)
    spread = low, high, place * concentration, (1 - place) * concentration
    return pd.DataFrame(dict(zip(SPREAD, spread, strict=True)) | {"lives": lives})


def with_spreads(
    groups: pd.DataFrame, staff: tuple[pd.DataFrame, Floats] | None
) -> tuple[pd.DataFrame, list[Fault]]:
    """Groups with their blank spreads and lives filled in from the `staff` and its rates; and findings."""
    blank, findings = groups["q_low"].isna().to_numpy(), []
    groups = groups.assign(spread=np.where(blank, "fitted", "given"))
    if staff is not None:
        rows, q = staff
        fits = fitted_spreads(rows["group_id"], q, rows["count"].fillna(1).to_numpy())
        if len(unknown := fits.index.difference(groups["group_id"].tolist())):
            problem = f"Some staff are of groups that are not known: {some(unknown)}"
            findings.append(unconfirmed(problem, "Correct their group_id", "groups.staff"))
        if len(unused := fits.index.intersection(groups["group_id"][~blank].tolist())):
            findings.append(note(f"Staff are not used where a group states its spread: {some(unused)}"))
        groups = groups.fillna(fits.reindex(groups["group_id"]).set_axis(groups.index)[blank])
    _refuse(
        groups,
        groups["q_low"].isna().to_numpy(),
        lambda row: f"Group {groups['group_id'].iloc[row]!r} has no spread of death rates, and no staff",
        f"Fill in {', '.join(SPREAD)}; or list its staff, and set staff and table under [groups.SOURCE]",
    )
    return groups, findings


def _refuse(rows: pd.DataFrame, bad: Bools, problem: Callable[[int], str], fix: str) -> None:
    faults = [
        Fault(problem(row), fix, rows.iloc[row].get("source_file"), int(rows["source_line"].iloc[row]))
        for row in np.flatnonzero(bad).tolist()
    ]
    if faults:
        raise DataError(*faults)
