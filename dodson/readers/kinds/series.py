"""Read returns and inflation as one rate a year, from rates, yields or an index at any frequency."""

import re

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson.errors import some
from dodson.readers.kinds.rates import as_fractions
from dodson.readers.layout.dimensions import within_years
from dodson.readers.layout.observations import Observations, Values, observe, read_values, without_repeats
from dodson.readers.layout.value_columns import SERIES_MEASURES
from dodson.readers.reading import Log
from dodson.readers.sheet import Column, Sheet
from dodson.readers.values import captions
from dodson.readers.values.dates import read_dates
from dodson.readers.values.labels import middle_year, part_of_year, period_of
from dodson.readers.values.text import key_of, words_of
from dodson.readers.values.words import MONTHS, RATE_HEADERS

_INDEX = r"\b(cpi|hicp|rpi|ipc|index|indice|price level|nav)|رقم قياسي"
_NOT_INDEX = r"inflation|rate|change|taux|variation|تضخم|معدل"
_OWN_CHANGE = r"return|rendement|change|variation|\bmom\b|monthly|عائد"
_YEARLY_RATE = r"yield|\byoy\b|year on year|12 month|annual rate|annuali[sz]ed|glissement annuel"
_FREQUENCIES = {0: "daily or weekly", 1: "monthly", 3: "quarterly", 6: "half-yearly"}
_DAILY, _YEARLY = 0, 12
# Markets close for some days around the new year, and a weekly series may start a week in.
_DAYS_OF_GRACE = 8


def read_series(sheet: Sheet, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    seen = observe(sheet, log)
    about = _description(seen, log)
    times, step = _times(seen, log)
    # An index needs the year before its first rate, so the earliest years go only at the end.
    earliest = (log.hints.first_year or 0) - 1
    wanted = times["year"].between(earliest, log.hints.last_year or np.inf).to_numpy()
    within_years(times["year"].dropna().to_numpy(), times["year"].dropna().to_numpy(), log)
    seen, times = seen.take(wanted), times[wanted]
    first = without_repeats(seen, times[["year"]] if step == _YEARLY else times, log)
    seen, times = seen.take(first), times[first]
    values = read_values(seen, log, small=True)
    if np.isnan(values.written).all():
        log.refuse("The series has no values", "Choose another country or series, or mend the faults")
    measure = _measure(about, values, times, step, log)
    if measure == "index":
        seen.reject(values.written <= 0, "An index must be above zero", "Correct it, or remove measure", log)
        level = np.where(values.written > 0, values.written, np.nan)
    else:
        level = as_fractions(values, seen, log)
    frame = times.assign(value=level, source_line=seen.lines, **seen.origin("rate")).sort_values(
        list(times.columns)
    )
    if step == _YEARLY:
        given = frame["value"].notna()
        # A blank between two years of a long table is a fault. A wide one has a column for every year.
        inside = given.cummax() & given[::-1].cummax()[::-1] & (len(seen.columns) == 1) & (measure != "index")
        yearly = frame[given | inside].set_index("year")
        if len(seen.columns) == 1 and len(blank := frame[~given & ~inside]):
            problem = f"Left out as blank: {some(blank['year'].astype(int))}"
            log.warn(problem, "Fill them in if they are needed", int(blank["source_line"].iloc[0]))
    else:
        yearly = _by_year(frame.dropna(subset="value"), step, measure, log)
    if measure == "index":
        yearly["value"] = yearly["value"] / yearly["value"].reindex(yearly.index - 1).to_numpy() - 1
        yearly = yearly.dropna(subset="value")
    yearly = yearly[yearly.index > earliest].reset_index()
    if yearly.empty:
        log.refuse(
            "The series gives no rate for any whole year",
            "Add the rest of the year; an index needs two years",
        )
    rows = (
        yearly[["year", "value", "source_line"]].rename(columns={"value": "rate"}).astype({"year": "int64"})
    )
    return rows, yearly[list(seen.origin("rate"))]


def _description(seen: Observations, log: Log) -> str:
    """The words that name the series. Refuses returns read as inflation, and the reverse."""
    names = [column.stack[-1] for column in seen.columns[:1] if column.stack and not column.labels]
    names += labels.texts if (labels := seen.labels("indicator")) is not None else []
    other = "returns" if log.kind == "inflation" else "inflation"
    chosen = log.hints.measure or seen.columns[0].measure == "rate"
    for name in names:
        if not chosen and RATE_HEADERS.get(captions.of_header(re.split("[,(]", name)[0]).rest) == other:
            fix = f"Correct the kind; or, to use it all the same, set measure = {name!r}"
            log.refuse(f"The series is of {other}, not {log.kind}", fix, column=name)
    names += seen.columns[0].stack[:-1]
    return " ".join(word for name in names for word in words_of(name))


def _times(seen: Observations, log: Log) -> tuple[pd.DataFrame, int]:
    """Year, month and day of each observation, NaN where faulty; and the months between observations."""
    labels = seen.labels("year")
    if labels is None:
        log.refuse("No column gives the years", "Set columns.year to its header")
    # 2010-11 is a financial year only if the other labels are too.
    are_periods = labels.map(lambda text: period_of(text) is not None, bool)
    monthly = labels.map(lambda text: part_of_year(text) is not None and period_of(text) is None, bool).any()
    year, month, step = labels.map(lambda text: _time_of(text, bool(monthly)), float).T.copy()
    day = np.full(len(year), np.nan)
    dated = np.isnan(year) & ~are_periods & labels.matches(r"\d.*\d.*\d.*\d.*\d|\d\W.*\W\d")
    if dated.any():
        header = seen.records.header("year")
        dates = pd.DatetimeIndex(read_dates({header: labels.take(dated)}, seen.lines[dated], log)[header])
        year[dated], month[dated], day[dated] = dates.year, dates.month, dates.day
        step[dated] = _step_of(dates.dropna().unique())
    seen.reject_labels(
        "year", np.isnan(year) & ~dated, "This is not a year or a date", "Write one year, month or date", log
    )
    if (months := seen.labels("month")) is not None and not dated.any():
        month, step = (
            months.map(
                lambda text: MONTHS.get(key_of(text).lstrip("m0") or "-", MONTHS.get(key_of(text))), float
            ),
            np.ones(len(year)),
        )
        seen.reject_labels("month", np.isnan(month), "This is not a month", "Write its number or name", log)
        year[np.isnan(month)] = np.nan
    if np.isnan(year).all():
        log.refuse("No row has a year that can be read", "Mend the faults below")
    usual = int(pd.Series(step[~np.isnan(year)]).mode().iloc[0])
    if (other := ~np.isnan(year) & (step != usual)).any():
        problem = f"{other.sum():,} rows are at another frequency than most, and were left out"
        log.warn(problem, "Keep one frequency in a file", int(seen.lines[other][0]))
        year[other] = np.nan
    if usual == _YEARLY:
        _check_yearly(labels, month, log)
    return pd.DataFrame({"year": year, "month": month, "day": day}), usual


def _time_of(text: str, monthly: bool) -> tuple[float, float, float]:
    period, part = period_of(text), part_of_year(text)
    if part and (monthly or not period):
        return part
    if period and period.last - period.first <= 1:
        return middle_year(period), np.nan, _YEARLY
    return np.nan, np.nan, np.nan


def _step_of(dates: pd.DatetimeIndex) -> int:
    months = np.sort((12 * dates.year + dates.month).to_numpy())
    if not dates.year.has_duplicates:
        return _YEARLY
    step = int(np.median(np.diff(months)))
    return step if step in _FREQUENCIES else _YEARLY if step > 6 else 1


def _check_yearly(labels: Column, month: Floats, log: Log) -> None:
    if any((period := period_of(text)) and period.last > period.first for text in labels.texts):
        log.warn("Each financial year, such as 2004/05, was read as the calendar year in which it starts")
    if not np.isnan(month).all():
        log.decide("Each date stands for its calendar year")


def _measure(about: str, values: Values, times: pd.DataFrame, step: int, log: Log) -> str:
    """Whether the numbers are an index, yearly rates, or each period's own change."""
    if log.hints.measure in SERIES_MEASURES:
        measure = str(log.hints.measure)
        if measure == "index" and log.hints.unit:
            log.refuse("An index has no unit", "Remove the hint unit, or the hint measure")
    elif _is_index(about, values, times, log):
        measure = "index"
    elif (
        step != _YEARLY
        and not re.search(_YEARLY_RATE, about)
        and (log.kind == "inflation" or re.search(_OWN_CHANGE, about))
    ):
        log.refuse(
            f"The {_FREQUENCIES[step]} values may be yearly rates, each period's own change, or an index",
            'Set measure = "yield" to average, measure = "change" to compound, or measure = "index"',
        )
    else:
        measure = "yield"
    if measure == "index" and step == _YEARLY:
        if log.kind == "returns" and (times["month"] < 12).any():
            problem = "The index is not dated at year ends, so its changes are not calendar years' returns"
            log.refuse(problem, "Label each value with the year that it closes")
        log.decide("The values are an index, and a year's rate is its value over that of the year before")
    return measure


def _is_index(about: str, values: Values, times: pd.DataFrame, log: Log) -> bool:
    has_unit = log.hints.unit or values.signed.any() or not pd.isna(values.units).all()
    if has_unit or not re.search(_INDEX, about) or re.search(_NOT_INDEX, about):
        return False
    levels = times.assign(level=values.written).sort_values(list(times.columns))["level"].dropna().to_numpy()
    steepest_fall = 0.75 if log.kind == "inflation" else 0.25
    return bool(levels.min() > 0 and levels[-1] > 50 and (levels[1:] > steepest_fall * levels[:-1]).all())


def _by_year(frame: pd.DataFrame, step: int, measure: str, log: Log) -> pd.DataFrame:
    years = frame.groupby("year")
    yearly = years.last()
    if step == _DAILY:
        complete = (years["month"].nunique() == 12) & (years["day"].first() <= _DAYS_OF_GRACE)
        complete &= yearly["day"] > 31 - _DAYS_OF_GRACE
    else:
        complete = (years["month"].nunique() == 12 // step) & (years.size() == 12 // step)
    if measure == "change":
        how, yearly["value"] = (
            "compounded over each year",
            (1 + frame["value"]).groupby(frame["year"]).prod() - 1,
        )
    elif measure == "index" and log.kind == "returns":
        how = "an index, and a year's return is its last value over that of the year before"
        # The first year supplies only its closing value.
        closes = (yearly["month"] > 12 - max(step, 1)) & (
            (step != _DAILY) | (yearly["day"] > 31 - _DAYS_OF_GRACE)
        )
        complete.iloc[0] |= bool(closes.iloc[0])
    else:
        how, yearly["value"] = "yearly rates, and were averaged over each year", years["value"].mean()
        if measure == "index":
            how = "an index, and a year's rate is its mean over that of the year before"
    log.decide(f"The {_FREQUENCIES[step]} values are {how}")
    if not complete.all():
        problem = f"Left out as incomplete: {some(yearly.index[~complete].astype(int))}"
        log.warn(problem, "A year counts once it is whole", int(yearly["source_line"][~complete].iloc[0]))
    return yearly[complete].copy()
