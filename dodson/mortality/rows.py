"""Canonical rows made ready for building: one set of rates a sex, and the method that suits them."""

import numpy as np
import pandas as pd

from dodson.config.tables import TableOptions
from dodson.errors import DodsonError, Fault, doubt, note
from dodson.mortality.census import in_year
from dodson.mortality.counts import rate_from_counts, rates_from_counts
from dodson.mortality.level import is_unheard_of, mortality_level

SEXES_DIFFER = "The deaths and the exposure differ in sex. Give each source a `sex` hint."

_NUMBERS = ["year", "age", "age_width", "duration", "qx", "mx", "deaths", "exposure"]
_INTERPOLATION_SETTINGS = ("time_scale", "graduation", "regroup")


def by_sex(rows: pd.DataFrame) -> dict[str | None, pd.DataFrame]:
    """Rows under "M", "F" or None, with every column present. Both sexes outrank their total."""
    numbers = rows.reindex(columns=_NUMBERS).astype(float).reset_index(drop=True)
    sexes = rows["sex"].astype(object).fillna("").to_numpy() if "sex" in rows else np.full(len(rows), "")
    groups: dict[str | None, pd.DataFrame] = {
        str(sex) or None: group for sex, group in numbers.groupby(sexes)
    }
    if not groups:
        raise DodsonError("There are no rates.")
    if None in groups and len(groups) == 2:
        raise DodsonError("Some rows have a sex and some have none. Give the source a `sex` hint.")
    return {sex: group for sex, group in groups.items() if sex or len(groups) == 1}


def as_rates(
    rows: pd.DataFrame, exposure: pd.DataFrame | None, options: TableOptions
) -> tuple[pd.DataFrame, list[Fault]]:
    """One sex's rows with counts turned into rates, and any findings. Exposure may be among the rows."""
    counted = _counted(rows)
    rates = rows[~counted & (rows["exposure"].isna() | rows["qx"].notna())]
    rates, findings = rates.assign(deaths=np.nan, exposure=np.nan), list[Fault]()
    if counted.any():
        exposed = (rows if exposure is None else exposure).dropna(subset="exposure")
        if exposed.empty:
            raise DodsonError(
                "Its source has deaths but no exposure. Add the exposure or population file to the source, "
                'or name a source of kind "exposure" as the table\'s `exposure`.'
            )
        regroup = False if options.method == "as-published" else options.regroup
        derived, heaped = rates_from_counts(rows[counted].dropna(subset="deaths"), exposed, regroup)
        rates = pd.concat([rates, derived], ignore_index=True)
        level = mortality_level(*(derived[name].to_numpy(float) for name in ("age", "age_width", "qx")))
        findings = [note(each) for each in heaped]
        if is_unheard_of(level):
            problem = "Deaths over exposure are far outside what any population has shown"
            fix = 'Check both units. For counts in thousands, set unit = "thousands" on their source; '
            fix += 'or, if they are right as written, unit = "fraction" on that of the deaths'
            findings.append(doubt(problem, fix))
    elif exposure is not None or options.regroup or rates.empty:
        raise DodsonError("Its source has no deaths. Exposure and regrouping need counts of deaths.")
    return dated(rates, options.base_year), findings


def _counted(rows: pd.DataFrame) -> "pd.Series[bool]":
    """The years whose rates come from deaths. A q that the counts do not give is the publisher's own."""
    implied = rate_from_counts(*(rows[name].to_numpy() for name in ("deaths", "exposure", "age_width")))
    own_rate = rows["qx"].notna() & rows["age_width"].notna() & ~np.isclose(rows["qx"], implied, 1e-9, 0)
    year = rows["year"].fillna(0)
    return rows["deaths"].notna().groupby(year).transform("any") & ~own_rate.groupby(year).transform("any")


def dated(rates: pd.DataFrame, base_year: int | None) -> pd.DataFrame:
    """In `base_year`, if one is given for rows that have no year."""
    has_year = rates["year"].notna()
    if base_year is not None and has_year.any():
        raise DodsonError("base_year is for rates that have no year, and these have. Remove it.")
    if has_year.any() and not has_year.all():
        raise DodsonError("Some rates have a year and some have none. Give every file a year.")
    twice = rates.duplicated(["year", "age", "duration"])
    if twice.any():
        year, age = rates[twice].iloc[0][["year", "age"]]
        raise DodsonError(f"There are two rates for age {age:.0f}{in_year(year)}. Remove one.")
    return rates if base_year is None else rates.assign(year=float(base_year))


def with_method(rates: pd.DataFrame, options: TableOptions) -> TableOptions:
    """The options, with a method that was left out chosen from the rates.

    Select rates and complete tables are taken as published, and age groups are interpolated.
    """
    interpolating = options.scheme != "anchored" or any(
        getattr(options, name) is not None for name in _INTERPOLATION_SETTINGS
    )
    method = options.effective_method
    if rates["duration"].notna().any():
        if interpolating or options.method not in (None, "as-published"):
            raise DodsonError('Select rates can only be taken as published. Set method = "as-published".')
        method = "as-published"
    elif options.method is None and (rates["age_width"] > 1).any():
        method = "double-interpolation"
    elif options.method is None and not interpolating and options.closure is None and _is_complete(rates):
        method = "as-published"
    return options.model_copy(update={"method": method})


def is_finished(rates: pd.DataFrame, options: TableOptions) -> bool:
    """Whether it is one year's life table by single ages, which stands as it is, and not a census."""
    is_counted = "deaths" in rates and rates["deaths"].notna().any()
    is_a_table = options.method == "as-published" or not (is_counted or (rates["age_width"] > 1).any())
    return rates["year"].nunique() == 1 and is_a_table and not options.asks_for_projection


def _is_complete(rates: pd.DataFrame) -> bool:
    """Whether there is nothing to fill in: a positive q at each age up to certain death, in each year."""
    year = rates["year"].fillna(0)
    last = rates.loc[rates["age"].groupby(year).idxmax()]
    return bool(
        (rates["age_width"] == 1).all()
        and ((rates["qx"] > 0) & (rates["qx"] <= 1)).all()
        and (last["qx"] == 1).all()
        and len(rates) == (last["age"] - rates["age"].min() + 1).sum()
        and len(last) == year.max() - year.min() + 1
    )
