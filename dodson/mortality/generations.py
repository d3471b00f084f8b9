"""A table by year of birth: built along each generation, and then laid out by calendar year."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints
from dodson.config.tables import TableOptions
from dodson.errors import DodsonError, some
from dodson.mortality.census import SPARSE_AGE
from dodson.mortality.table import SELF_CLOSING_AGE, Origin, Surface


def is_by_birth(rows: pd.DataFrame) -> bool:
    given = rows["birth_year"].notna() if "birth_year" in rows else pd.Series([False])
    if given.any() and not given.all():
        raise DodsonError("Some files are by year of birth, and some by calendar year. Keep them apart.")
    return bool(given.any())


def along_generations(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows whose `year` is the year of birth, so that each generation stands where a census would."""
    return rows.assign(year=rows["birth_year"])


def generation_options(rates: pd.DataFrame, options: TableOptions) -> TableOptions:
    """With the method that the rates call for. What would project the table a second time is refused."""
    if options.asks_for_projection or options.projection not in (None, "none"):
        raise DodsonError(
            "Its rates are by year of birth, so they hold their own projection. Remove `projection` and "
            '`improvement`; or set projection = "none", for later generations to repeat the last.'
        )
    if options.exclude_years:
        raise DodsonError(
            "Its rates are by year of birth, so no trend is fitted to them. Remove exclude_years."
        )
    if rates["duration"].notna().any() or options.scheme != "anchored":
        raise DodsonError("Rates by year of birth can be neither select nor built by the recursive scheme.")
    whole = (rates["age_width"].fillna(1) == 1).all() and (np.diff(np.unique(rates["year"])) == 1).all()
    plain = all(getattr(options, name) is None for name in ("graduation", "regroup", "time_scale"))
    # Single ages of every generation leave nothing to interpolate.
    if (
        whole
        and plain
        and options.closure in (None, "none")
        and (options.method != "double-interpolation" or _all_end(rates))
    ):
        return options.model_copy(update={"method": "as-published"})
    if options.method == "as-published":
        raise DodsonError(
            'To fill in ages or generations of a table by year of birth, set method = "double-interpolation".'
        )
    last = rates.dropna(subset="qx").groupby("year")["age"].max()
    unfinished = last.index[last < min(SPARSE_AGE, last.max())]
    if len(unfinished):
        raise DodsonError(
            f"The generations born in {some(unfinished.astype(int))} have not reached old age, which would "
            'be extrapolated from their youth. Set method = "as-published", or leave them out of the file.'
        )
    return options.model_copy(update={"method": "double-interpolation"})


def _all_end(rates: pd.DataFrame) -> bool:
    return bool((rates.groupby("year")["qx"].max() == 1).all())


def published_generations(rates: pd.DataFrame) -> Surface:
    """`q[year of birth, age]`, NaN where a generation has not been followed so far.

    A generation that ends at 100 or later with survivors dies at the next age. At the ages before its
    first rate it takes the earliest rate of each age, as the years before any table do.
    """
    rates = rates[rates["age_width"].notna() | (rates["age"] >= SELF_CLOSING_AGE)].dropna(subset="qx")
    ages = np.arange(int(rates["age"].min()), int(rates["age"].max()) + 2)
    births = np.arange(int(rates["year"].min()), int(rates["year"].max()) + 1)
    grid = rates.pivot(index="year", columns="age", values="qx").reindex(index=births, columns=ages)
    bridged = grid.interpolate(axis=1, limit_area="inside")
    if not grid.notna().any(axis=1).all() or bridged.count().sum() > len(rates):
        raise DodsonError('Some generations have a gap in their ages. Set method = "double-interpolation".')
    given = grid.notna().to_numpy()
    before = ~np.logical_or.accumulate(given, axis=1)
    after = ~np.logical_or.accumulate(given[:, ::-1], axis=1)[:, ::-1]
    last_age = ages[(~after).cumsum(axis=1).argmax(axis=1)]
    ended = after & ((last_age >= SELF_CLOSING_AGE) | (grid.max(axis=1).to_numpy() == 1))[:, None]
    q = np.where(ended, 1.0, np.where(before, grid.bfill(), grid))
    origin = np.select([ended, before], [Origin.CLOSED, Origin.PROJECTED], Origin.PUBLISHED)
    width = len(ages) - int(not ended[:, -1].any() or (q[:, -2] == 1).all())
    return Surface(int(ages[0]), int(births[0]), q[:, :width], origin[:, :width])


def by_calendar_year(born: Surface, years: tuple[int, int], repeats_last: bool) -> Surface:
    """From `q[year of birth, age]`. Other generations have no rates, unless later ones repeat the last."""
    births, ages = born.years, born.ages
    published = (births[:, None] + ages)[born.origin != Origin.PROJECTED]
    first = max(min(years[0], int(published.min())), int(births[0] + ages[0]))
    last = max(int(births[-1] + ages[-1]), years[1] * repeats_last)
    row = np.arange(first, last + 1)[:, None] - ages - births[0]
    later, place = row >= len(births), (row.clip(0, len(births) - 1), np.arange(len(ages)))
    q: Floats = np.where((row >= 0) & (~later | repeats_last), born.q[place], np.nan)
    origin: Ints = np.where(later, Origin.PROJECTED, born.origin[place])
    return replace(born, first_year=first, q=q, origin=origin)
