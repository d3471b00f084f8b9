"""Published single-age rates, taken as they are."""

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson.errors import DodsonError, some
from dodson.mortality.census import in_year
from dodson.mortality.closure import LAST_AGE, closing_hazard
from dodson.mortality.table import SELF_CLOSING_AGE, Origin, Surface, hazard_of, probability_of

_USE_INTERPOLATION = 'Set method = "double-interpolation" to fill them in'


def published_surface(rows: pd.DataFrame, closure: str) -> Surface:
    """One sex's canonical rows as a surface. Nothing is filled in but the closure."""
    rows = rows.assign(year=rows["year"].fillna(0)).dropna(subset="qx")
    is_open = rows["age_width"].isna()
    open_rates = rows[is_open].set_index("year").get("mx", pd.Series(dtype=float))
    # An open group's q of 1 is a one-year rate only where hardly anyone is left.
    rows = rows[~is_open | ((rows["age"] >= SELF_CLOSING_AGE) & (closure == "none"))]
    if (rows["age_width"] > 1).any():
        group = rows[rows["age_width"] > 1].iloc[0]
        ages = f"{group['age']:.0f}-{group['age'] + group['age_width'] - 1:.0f}"
        raise DodsonError(
            f"The rates are by age group, such as {ages}. {_USE_INTERPOLATION}; or, for a rider, "
            "list a yearly rate for each age."
        )
    possible = rows["qx"].between(0, 1)
    if not possible.all():
        year, age, q = rows[~possible].iloc[0][["year", "age", "qx"]]
        raise DodsonError(f"The rate at age {age:.0f}{in_year(year)} is {q:g}, but q lies from 0 to 1.")
    years, ages_given = np.unique(rows["year"]).astype(int), np.unique(rows["age"]).astype(int)
    if not len(years):
        raise DodsonError("There are no rates.")
    missing = np.setdiff1d(np.arange(years[0], years[-1]), years)
    if len(missing):
        raise DodsonError(f"There are no rates for {some(missing)}. {_USE_INTERPOLATION}.")
    q, select = _grids(rows, years[0], ages_given[0], (len(years), ages_given[-1] - ages_given[0] + 1))
    _refuse_gaps(q, years[0], ages_given[0])
    surface = Surface(
        int(ages_given[0]), int(years[0]) or None, q, np.full(q.shape, Origin.PUBLISHED), select
    )
    if closure == "none" or surface.last_age >= LAST_AGE or (q[:, -1] == 1).all():
        return surface.self_closed()
    open_by_year = open_rates.where(open_rates > 0).reindex(years)
    closing = [
        closing_hazard(hazard_of(rates[~np.isnan(rates)]), surface.last_age, closure, open_rate)
        for rates, open_rate in zip(q, open_by_year, strict=True)
    ]
    return surface.with_older_ages(np.hstack([probability_of(np.array(closing)), np.ones((len(q), 1))]))


def _grids(
    rows: pd.DataFrame, first_year: int, first_age: int, shape: tuple[int, int]
) -> tuple[Floats, Floats | None]:
    year, age = rows["year"].to_numpy(int) - first_year, rows["age"].to_numpy(int) - first_age
    rates = rows["qx"].to_numpy(float)
    duration = rows["duration"].to_numpy(float) if "duration" in rows else np.full(len(rows), np.nan)
    ultimate = np.isnan(duration)
    q = np.full(shape, np.nan)
    q[year[ultimate], age[ultimate]] = rates[ultimate]
    # Years may end at different ages. After certain death the rate stays 1.
    q[np.isnan(q) & (np.fmax.accumulate(q, axis=1) == 1)] = 1.0
    if ultimate.all():
        return q, None
    select = np.full((*shape, int(np.nanmax(duration)) + 1), np.nan)
    select[year[~ultimate], age[~ultimate], duration[~ultimate].astype(int)] = rates[~ultimate]
    return q, select


def _refuse_gaps(q: Floats, first_year: int, first_age: int) -> None:
    known = ~np.isnan(q)
    if not known.any():
        raise DodsonError("There are select rates but no ultimate rates.")
    gaps = ~known & np.maximum.accumulate(known.any(axis=0))
    if gaps.any():
        year, age = np.argwhere(gaps)[0]
        when = in_year(first_year and first_year + year)
        raise DodsonError(
            f"There is no ultimate rate at age {first_age + age}{when}. Add it; or, if it is among the "
            'oldest or youngest ages, set method = "double-interpolation".'
        )
