"""Read mortality rates, survivors, deaths and exposures by age."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats
from dodson.config.hints import COUNT_UNITS
from dodson.errors import some
from dodson.mortality.level import USUAL_LEVELS, mortality_level
from dodson.readers.advice import codes_hint, one_of, quoted
from dodson.readers.kinds import counts, generations
from dodson.readers.kinds.ages_reached import are_reached_in_year, by_last_birthday
from dodson.readers.kinds.life_table import CENSUS, COUNTS, census_of, later_in_census, with_probabilities
from dodson.readers.kinds.select_rates import select_ages, with_one_age
from dodson.readers.layout import dimensions
from dodson.readers.layout.observations import Observations, observe
from dodson.readers.layout.observed_values import first_given, in_units, read_values
from dodson.readers.layout.repeats import without_repeats
from dodson.readers.reading import Log
from dodson.readers.sheet import Sheet
from dodson.readers.values import captions
from dodson.readers.values.captions import RATE_UNITS
from dodson.readers.values.conventions import age_basis_in
from dodson.readers.values.text import words_of
from dodson.readers.values.time_units import frequency_in, length_in
from dodson.vocabulary import AGE_BASIS, PERIOD_YEARS

_RATES = ("qx", "px", "mx")
_READ_TOGETHER = {"lx": {"lx", "dx"}, **{name: set(COUNTS) for name in COUNTS}}
_SHORT_PERIODS = ("half-yearly", "quarterly", "monthly", "weekly", "daily")
_ROW_KEY = ["sex", "year", "duration", "age"]
_WIDEST_GROUP_BEFORE_SINGLE_AGES = 5


def read_mortality(sheet: Sheet, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Canonical rows of kind mortality or exposure, and the cells behind them."""
    seen, age_key = with_one_age(observe(sheet, log))
    sex, of_sex = dimensions.sexes(seen, log)
    age, width = dimensions.ages(seen, age_key, log)
    (year, period, of_years), by_birth = generations.years(seen, age, log)
    age, duration = select_ages(seen, age, age_key == "issue_age", log)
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
    long = long.assign(value=_values(seen, long, log), source_line=seen.lines)
    rows, cells = _one_row_an_age(long, seen, age_key)
    if log.hints.sparse:
        counts.refuse_other_than_lives_by_age(seen, age_key, log)
        rows["age_width"] = counts.sparse_widths(rows, log)
    else:
        rows["age_width"] = dimensions.implied_widths(rows, CENSUS, log)
    rows = counts.with_central_exposure(rows, seen, log)
    measures = set(long["measure"])
    if log.hints.sparse:
        log.decide("These are an insurer's own counts, so ages may be missing, and no rate is worked out")
        rows = rows.assign(qx=np.nan)
    elif log.kind == "mortality":
        rows, cells = with_probabilities(generations.without_padding(rows) if by_birth else rows, cells, log)
        if "qx" in measures and "age" in cells:
            _refuse_yearly_rate_of_young_ages(rows, cells["age"], log)
    kept = _without_outer_blanks(rows, by_birth, log)
    if are_reached_in_year(seen, log):
        rows, converted = by_last_birthday(rows, measures, log)
        kept = kept & converted
    if by_birth:
        rows, in_time = generations.by_calendar_year(rows, log)
        kept = kept & in_time
    if not by_birth and (period[wanted] > 1).any():
        rows[PERIOD_YEARS] = rows["year"].map(pd.Series(period[wanted]).groupby(year[wanted]).max())
    columns = ["sex", "year", "age", "age_width", "qx", "mx", *COUNTS]
    if rows["duration"].notna().any():
        columns.append("duration")
    if basis := age_basis_in(*seen.wording(age_key)[:2], [log.file_name]):
        log.decide(f"The ages are {basis.replace('-', ' ')}")
        rows[AGE_BASIS] = basis
    columns += ["birth_year", PERIOD_YEARS, AGE_BASIS, "source_line"]
    rows = rows[[name for name in columns if name in rows]]
    return rows.astype({"age": "int64"})[kept], cells[kept]


def _measures(seen: Observations, log: Log) -> np.typing.NDArray[Any]:
    """What each observation is; None for those that are not needed."""
    found = first_given(seen.by_column(lambda column: column.measure), seen.per_row("indicator", "measure"))
    hint = "exposure" if log.kind == "exposure" or log.hints.measure == "population" else log.hints.measure
    if pd.isna(found).all():
        names = seen.label_texts("indicator")
        if len(names) > 1:
            fix = f'Set {codes_hint("indicator", names)}, with a measure such as "qx" for those to read'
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
        present &= _READ_TOGETHER.get(hint, {hint})
    if "lx" not in present:
        present -= {"dx"}
    if log.hints.sparse:
        present &= set(COUNTS)
    if log.hints.sparse and not present:
        fix = "Name their columns, as in columns.deaths. Rates alone do not say how far they can be believed"
        log.refuse("An own table needs counts of deaths and of exposure, and the file has neither", fix)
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
        if measure in (*_RATES, *COUNTS, "lx"):
            log.decide(f"The values are {measure}, as {source}")
            return measure
    log.refuse(
        "Nothing says whether the values are probabilities of death, central death rates or counts",
        f"Set {one_of('measure', ['qx', 'mx', 'px', 'lx', *COUNTS, 'population'])}",
        column=seen.columns[0].header,
    )


def _values(seen: Observations, long: pd.DataFrame, log: Log) -> Floats:
    measure, unit = long["measure"].to_numpy(), log.hints.unit
    values = read_values(seen, log, small=set(measure) <= set(_RATES))
    found = values.written.copy()
    if unit not in (None, "fraction") and not set(measure) & set(COUNTS if unit in COUNT_UNITS else _RATES):
        log.refuse(f"The file has nothing that unit = {unit!r} applies to", "Remove the hint")
    titled = seen.clues().unit if set(measure) >= set(COUNTS) else None
    if titled in COUNT_UNITS:
        if not unit and titled not in values.units:
            fix = f'Add ({titled}) to the header that it applies to; if it is both, set unit = "{titled}"'
            log.refuse(f"The title speaks of {titled}, but not whether of deaths or of exposure", fix)
        seen = replace(seen, titles=[])
    for name in dict.fromkeys(measure):
        own = measure == name
        part, its = seen.take(own), values.take(own)
        _refuse_other_periods(part, name, log)
        if name in _RATES:
            as_fractions = partial(_could_be_rates, long[own], name)
            found[own], _ = in_units(its, part, RATE_UNITS, f"values of {name}", as_fractions, log)
            continue
        part.reject(its.signed, "A count cannot be a percentage", "Write the number itself", log)
        if name in COUNTS:
            found[own], _ = in_units(its, part, COUNT_UNITS, f"counts of {name}", lambda _: False, log)
    return found


def _could_be_rates(long: pd.DataFrame, measure: str, written: Floats) -> bool:
    width = long["age_width"].fillna(1).to_numpy() if measure == "qx" else np.ones(len(long))
    level = mortality_level(long["age"].to_numpy(), width, 1 - written if measure == "px" else written)
    return not level > USUAL_LEVELS[1]


def _refuse_other_periods(seen: Observations, measure: str, log: Log) -> None:
    """Rates are yearly, and exposure is in years."""
    for text in seen.wording()[0]:
        # Here these two mean men, not months.
        words = " ".join(word for word in words_of(text) if word not in ("m", "mens"))
        if measure == "exposure" and length_in(words) not in (None, "years"):
            log.refuse(f"The exposure is in {length_in(words)}", "Give it in years", column=text)
        if measure in _RATES and frequency_in(words) in _SHORT_PERIODS and not log.hints.unit:
            fix = f"Give yearly rates; if these are, set {one_of('unit', RATE_UNITS)}"
            log.refuse(f"The header says {frequency_in(words)}", fix, column=text)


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


def _refuse_yearly_rate_of_young_ages(rows: pd.DataFrame, labels: pd.Series, log: Log) -> None:
    """`<= 20` before single ages may hold a yearly rate, and not the chance of dying in all those years."""
    following = rows[["qx", "age_width"]].groupby(census_of(rows)).shift(-1)
    wide = (
        (rows["age"] == 0)
        & (rows["age_width"] > _WIDEST_GROUP_BEFORE_SINGLE_AGES)
        & (following["age_width"] == 1)
    )
    doubtful = (wide & (rows["qx"] < 2 * following["qx"])).to_numpy()
    if doubtful.any():
        row, label = rows[doubtful].iloc[0], str(labels[doubtful].iloc[0])
        fix = f"If it is a yearly rate, set values.age = {{ {quoted(label)} = {row['age_width'] - 1:.0f} }}"
        problem = "The rate of this group of ages is like that of the one year after it"
        log.refuse(problem, fix, int(row["source_line"]), value=label)


def _without_outer_blanks(rows: pd.DataFrame, by_birth: bool, log: Log) -> Bools:
    """In a wide table, some columns start at a later age than others, and some are empty."""
    measures = [name for name in ("qx", "mx", *COUNTS) if name in rows]
    given = rows[measures].notna()
    if "qx" in given:
        given["qx"] &= rows["age_width"].notna()
    kept: Bools = given.any(axis=1).groupby(census_of(rows)).cummax().to_numpy()
    if by_birth:
        # A generation is followed only through the years that the table covers.
        valued = rows[measures].notna().any(axis=1).to_numpy()
        return kept & (valued | later_in_census(rows, valued))
    if not kept.all():
        ages = some(np.unique(rows["age"][~kept]).astype(int))
        problem = f"Blanks before a table's first value were left out, at ages {ages}"
        log.note(problem, "Fill them in if they are needed", int(rows["source_line"][~kept].iloc[0]))
    return kept
