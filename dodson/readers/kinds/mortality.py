"""Read mortality rates, survivors, deaths and exposures by age."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats
from dodson.errors import some
from dodson.readers.kinds.life_table import CENSUS, census_of, with_probabilities
from dodson.readers.layout import dimensions
from dodson.readers.layout.observations import (
    Observations,
    first_given,
    in_units,
    observe,
    read_values,
    without_repeats,
)
from dodson.readers.reading import Log
from dodson.readers.sheet import Sheet
from dodson.readers.values import captions
from dodson.readers.values.captions import RATE_UNITS
from dodson.readers.values.labels import OPEN, duration_of

_RATES = ("qx", "px", "mx")
_COUNTS = ("deaths", "exposure")
_ROW_KEY = ["sex", "year", "duration", "age"]


def read_mortality(sheet: Sheet, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Canonical rows of kind mortality or exposure, and the cells behind them."""
    seen = observe(sheet, log)
    age_key = "issue_age" if "age" not in seen.records.known and "issue_age" in seen.records.known else "age"
    sex, of_sex = dimensions.sexes(seen, log)
    year, of_years = dimensions.years(seen, log)
    age, width = dimensions.ages(seen, age_key, log)
    age, duration = _select_ages(seen, age, age_key == "issue_age", log)
    measure = _measures(seen, log)
    long = pd.DataFrame(
        {"sex": sex, "year": year, "duration": duration, "age": age, "age_width": width, "measure": measure}
    )
    wanted = of_sex & of_years & ~np.isnan(age) & ~pd.isna(measure)
    seen, long = seen.take(wanted), long[wanted]
    if long.empty:
        log.refuse("No row could be read", "Mend the faults below")
    first = without_repeats(seen, long[[*_ROW_KEY, "measure"]], log)
    seen, long = seen.take(first), long[first]
    long = long.assign(value=_values(seen, long["measure"].to_numpy(), log), source_line=seen.lines)
    rows, cells = _one_row_an_age(long, seen, age_key)
    rows["age_width"] = dimensions.implied_widths(rows, CENSUS, log)
    if log.kind == "mortality":
        rows, cells = with_probabilities(rows, cells, log)
    kept = _without_leading_blanks(rows, log)
    columns = ["sex", "year", "age", "age_width", "qx", "mx", *_COUNTS]
    columns += ["duration"] * bool(rows["duration"].notna().any())
    rows = rows[[name for name in (*columns, "source_line") if name in rows]].astype({"age": "int64"})
    return rows[kept], cells[kept]


def _measures(seen: Observations, log: Log) -> np.typing.NDArray[Any]:
    """What each observation is; None for those that are not needed."""
    found = first_given(seen.by_column(lambda column: column.measure), seen.per_row("indicator", "measure"))
    hint = "exposure" if log.kind == "exposure" or log.hints.measure == "population" else log.hints.measure
    if pd.isna(found).all():
        if len(names := (seen.labels("indicator") or seen.cells().take(np.arange(0))).texts) > 1:
            fix = 'Say what each is, as in values.indicator = { Rate = "qx" }, or choose one with where'
            log.refuse(f"None of these is a known measure: {some(names)}", fix)
        return np.full(len(found), _unlabelled_measure(seen, hint, log), dtype=object)
    present = set(found) - {None, "other"}
    if {"lx", "deaths"} <= present and not present & {"exposure", "dx"}:
        log.decide("Beside survivors and with no exposure, the deaths are the life table's own dx")
        found, present = np.where(found == "deaths", "dx", found), present - {"deaths"} | {"dx"}
    if hint and hint not in present:
        held = some(sorted(present)) or "no measure of mortality"
        log.refuse(
            f"The file holds {held}, not {hint}", f"Correct the kind or the hint, or set columns.{hint}"
        )
    if hint and log.kind == "mortality":
        present &= {"lx", "dx"} if hint == "lx" else set(_COUNTS) if hint in _COUNTS else {hint}
    if "lx" not in present:
        present -= {"dx"}
    if not present:
        log.refuse("The file has no qx, px, mx, lx, deaths or exposure", "Name its column, as in columns.qx")
    found[~pd.Series(found).isin({hint} if log.kind == "exposure" else present).to_numpy()] = None
    return found


def _unlabelled_measure(seen: Observations, hint: str | None, log: Log) -> str:
    inside = " ".join([*seen.titles, seen.columns[0].header])
    titled, named = seen.clues().measure, captions.of_file_name(log.file_name, inside).measure
    if hint and titled not in (None, hint):
        log.refuse(
            f"The title says that the file holds {titled}, not {hint}", "Correct the kind or the hint measure"
        )
    if hint and named not in (None, hint):
        log.warn(
            f"The values were read as {hint}, but the file's name suggests {named}",
            "Check the kind and hints",
        )
    select = "qx" if seen.labels("duration") is not None else None
    for measure, source in (
        (hint, "the settings say"),
        (titled, "the title says"),
        (named, "the file's name says"),
        (select, "select tables are"),
    ):
        if measure in (*_RATES, *_COUNTS, "lx"):
            log.decide(f"The values are {measure}, as {source}")
            return measure
    log.refuse(
        "Nothing says whether the values are probabilities of death, central death rates or counts",
        'Set measure = "qx" or "mx"; or "px", "lx", "deaths", "exposure" or "population"',
        column=seen.columns[0].header,
    )


def _values(seen: Observations, measure: np.typing.NDArray[Any], log: Log) -> Floats:
    values = read_values(seen, log, small=set(measure) <= set(_RATES))
    found = values.written.copy()
    if log.hints.unit and not set(measure) & set(_COUNTS if log.hints.unit == "thousands" else _RATES):
        log.refuse(f"The file has nothing that unit = {log.hints.unit!r} applies to", "Remove the hint")
    if set(measure) >= set(_COUNTS) and seen.clues().unit == "thousands":
        if not log.hints.unit and "thousands" not in values.units:
            fix = 'Add (thousands) to the header that it applies to; if it is both, set unit = "thousands"'
            log.refuse("The title speaks of thousands, but not whether of deaths or of exposure", fix)
        seen = replace(seen, titles=[])
    for name in dict.fromkeys(measure):
        own = measure == name
        if name in _RATES:
            found[own], _ = in_units(values.take(own), seen.take(own), RATE_UNITS, f"values of {name}", log)
            continue
        seen.take(own).reject(
            values.signed[own], "A count cannot be a percentage", "Write the number itself", log
        )
        if name in _COUNTS:
            found[own], _ = in_units(
                values.take(own), seen.take(own), ["thousands"], f"counts of {name}", log
            )
    return found


def _select_ages(seen: Observations, age: Floats, by_issue_age: bool, log: Log) -> tuple[Floats, Floats]:
    """Attained ages, and completed years since selection: NaN for the ultimate rates."""
    labels, layout = seen.labels("duration"), log.hints.select
    if labels is None or labels.blank.all():
        if layout:
            log.refuse("The table has no durations", "Remove the hint select, or set columns.duration")
        return age, np.full(len(age), np.nan)
    written = labels.map(lambda text: duration_of(text) if text else OPEN, float)
    seen.reject_labels(
        "duration", np.isnan(written), "This is not a duration", "Write whole years, or ultimate", log
    )
    if not np.isfinite(written).any():
        return np.where(np.isnan(written), np.nan, age), np.full(len(age), np.nan)
    start = np.nanmin(written)
    is_canonical = labels.blank.any() and start == 0
    layout = layout or ("issue-age" if by_issue_age else "attained-age" if is_canonical else None)
    if layout is None:
        problem = (
            "The table is by age and duration, and does not say whether its ages are at issue or attained"
        )
        log.refuse(problem, 'Set select = "issue-age" or select = "attained-age"')
    if start > 1:
        log.refuse(
            f"The durations start at {start:.0f}",
            "Start them at 0 for completed years, or 1 for policy years",
        )
    duration = written - start
    select_period = duration[np.isfinite(duration)].max() + (duration == OPEN).any()
    log.decide(
        f"A select table by {layout.replace('-', ' ')}: duration {start:.0f} is the first policy year, "
        f"and the ultimate rates apply after {select_period:.0f} years"
    )
    duration = np.minimum(duration, select_period)
    attained = age + (duration if layout == "issue-age" else 0 * duration)
    return attained, np.where(duration == select_period, np.nan, duration)


def _one_row_an_age(
    long: pd.DataFrame, seen: Observations, age_key: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The measures side by side, sorted by sex, year, duration and age."""
    row = long.groupby(_ROW_KEY, dropna=False, sort=True).ngroup().to_numpy()
    _, first = np.unique(row, return_index=True)
    rows = long.iloc[first][[*_ROW_KEY, "age_width", "source_line"]].reset_index(drop=True)
    cells = [pd.DataFrame(seen.take(first).label_origin("age", age_key))]
    for name in dict.fromkeys(long["measure"]):
        own = (long["measure"] == name).to_numpy()
        rows[name] = pd.Series(long["value"].to_numpy()[own], index=row[own])
        cells.append(
            pd.DataFrame(seen.take(own).origin(name) | {f"{name} line": seen.lines[own]}, index=row[own])
        )
    return rows, pd.concat(cells, axis=1).sort_index()


def _without_leading_blanks(rows: pd.DataFrame, log: Log) -> Bools:
    """In a wide table, some columns start at a later age than others, and some are empty."""
    measures = [name for name in ("qx", "mx", *_COUNTS) if name in rows]
    given = rows[measures].notna()
    if "qx" in given:
        given["qx"] &= rows["age_width"].notna()
    kept: Bools = given.any(axis=1).groupby(census_of(rows)).cummax().to_numpy()
    if not kept.all():
        ages = some(np.unique(rows["age"][~kept]).astype(int))
        problem = f"Blanks before a table's first value were left out, at ages {ages}"
        log.warn(problem, "Fill them in if they are needed", int(rows["source_line"][~kept].iloc[0]))
    return kept
