"""When each value of a series stands, and how often the series has one."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from dodson._arrays import Floats
from dodson.readers.advice import codes_hint
from dodson.readers.layout.observations import Observations
from dodson.readers.reading import Log
from dodson.readers.sheet import TEXT, Column
from dodson.readers.values.dates import full_year, read_dates
from dodson.readers.values.labels import middle_year, month_of, part_of_year, period_of, short_month
from dodson.readers.values.text import bare_words, key_of
from dodson.readers.values.words import WHOLE_YEAR

FREQUENCIES = {0: "daily or weekly", 1: "monthly", 3: "quarterly", 6: "half-yearly"}
DAILY, YEARLY = 0, 12
_FINANCIAL = (
    r"\b(fy|(financial|fiscal) years?|years? end(ed|ing|s)? (in |on )?(30 |31 )?(mar|jun|sep)\w*|سنه ماليه)\b"
)


def times_of(seen: Observations, log: Log) -> tuple[pd.DataFrame, int]:
    """Year, month and day of each observation, NaN where faulty; and the months between observations."""
    labels = seen.labels("year")
    if labels is None:
        log.refuse("No column gives the years", "Set columns.year to its header")
    labels = _spelt_out(labels, seen, log)
    # 2010-11 is a financial year only if the other labels are too.
    are_periods = labels.map(lambda text: period_of(text) is not None, bool)
    monthly = labels.map(lambda text: part_of_year(text) is not None and period_of(text) is None, bool).any()
    year, month, step = labels.map(lambda text: _time_of(text, bool(monthly)), float).T.copy()
    day = np.full(len(year), np.nan)
    dated = np.isnan(year) & ~are_periods & labels.matches(r"\d.*\d.*\d.*\d.*\d|\d\W.*\W\d")
    if dated.any():
        header = seen.records.header("year") if "year" in seen.records.known else "the header"
        dates = pd.DatetimeIndex(read_dates({header: labels.take(dated)}, seen.lines[dated], log)[header])
        year[dated], month[dated], day[dated] = dates.year, dates.month, dates.day
        step[dated] = _step_of(dates.dropna().unique())
    seen.reject_labels(
        "year", np.isnan(year) & ~dated, "This is not a year or a date", "Write one year, month or date", log
    )
    months = seen.labels("month")
    # One column of a wide table, chosen by a hint, is a yearly series.
    if months is not None and not dated.any() and ("month" in seen.records.known or len(seen.columns) > 1):
        month, step = months.map(_part_of, float).T.copy()
        fix = f"Write its number or name; or set {codes_hint('month', months.take(np.isnan(step)).texts)}"
        seen.reject_labels("month", np.isnan(step), "This is not a month", fix, log)
        year[np.isnan(step)] = np.nan
    if np.isnan(year).all():
        log.refuse("No row has a year that can be read", "Mend the faults below")
    usual = int(pd.Series(step[~np.isnan(year)]).mode().iloc[0])
    if usual != YEARLY and seen.columns[0].metadata and _has_own_years(year, step, usual):
        log.decide("The file has yearly values of its own, so its months and quarters were left out")
        usual, year[step != YEARLY] = YEARLY, np.nan
    other = ~np.isnan(year) & (step != usual)
    if other.any():
        problem = f"{other.sum():,} rows are at another frequency than most, and were left out"
        log.note(problem, "Keep one frequency in a file", int(seen.lines[other][0]))
        year[other] = np.nan
    if usual == YEARLY:
        year = _first_years(seen, labels, year, month, log)
    elif log.hints.year_starts:
        log.refuse(
            f"The hint year_starts is for yearly values, and these are {FREQUENCIES[usual]}", "Remove it"
        )
    return pd.DataFrame({"year": year, "month": month, "day": day}), usual


def _spelt_out(labels: Column, seen: Observations, log: Log) -> Column:
    """`Jan-20` with its century; and 2020.1 as October, where January is 2020.01."""
    texts = list(labels.texts)
    padded = any(re.fullmatch(r"\d{4}[.,]0[1-9]", text) for text in texts)
    for n, text in enumerate(texts):
        if padded and re.fullmatch(r"\d{4}[.,]1", text):
            texts[n] = f"{text}0"
        elif short := short_month(text):
            line = int(seen.lines[(labels.codes == n).argmax()]) if "year" in seen.records.known else None
            texts[n] = f"{short[0]} {full_year(short[1], log, line, None, text)}"
    return Column(pa.array(texts, TEXT), labels.codes, labels.typed)


def _part_of(text: str) -> tuple[float, float]:
    """The first month, and the length in months."""
    return (np.nan, YEARLY) if key_of(text) in WHOLE_YEAR else month_of(text) or (np.nan, np.nan)


def _has_own_years(year: Floats, step: Floats, usual: int) -> bool:
    """Whether a yearly value is given for every year that the shorter periods fill."""
    years, periods = np.unique(year[step == usual], return_counts=True)
    return bool(
        (step == YEARLY).any() and np.isin(years[periods * max(usual, 1) >= 12], year[step == YEARLY]).all()
    )


def _time_of(text: str, monthly: bool) -> tuple[float, float, float]:
    period, part = period_of(text), part_of_year(text)
    if part and (monthly or not period):
        return part
    if period and period.last - period.first <= 1:
        return middle_year(period), np.nan, YEARLY
    return np.nan, np.nan, np.nan


def _step_of(dates: pd.DatetimeIndex) -> int:
    months = np.sort((12 * dates.year + dates.month).to_numpy())
    if not dates.year.has_duplicates:
        return YEARLY
    step = int(np.median(np.diff(months)))
    if step in FREQUENCIES:
        return step
    return YEARLY if step > 6 else 1


def _first_years(seen: Observations, labels: Column, year: Floats, month: Floats, log: Log) -> Floats:
    """The calendar year in which each year of a series starts."""
    given, starts = ~np.isnan(year), log.hints.year_starts
    spans_two = labels.map(lambda text: (span := period_of(text)) and span.last > span.first, bool) & given
    midyear = given & (month > 1) & (month < 12)
    wording = " ".join([*labels.texts[:3], *(text for rank in seen.wording("year")[:2] for text in rank)])
    if starts is None and (spans_two.any() or midyear.any() or re.search(_FINANCIAL, bare_words(wording))):
        fix = (
            "Give the month in which they start, such as year_starts = 7 for July to June; or, if they are "
            "calendar years, year_starts = 1"
        )
        log.doubt(f"The years may be financial years, such as {labels.text(int(given.argmax()))}", fix)
    if starts in (None, 1):
        if not np.isnan(month[given]).all():
            log.decide("Each date stands for its calendar year")
        return year
    # A lone year names the financial year that ends in it. A date lies within its own.
    return np.where(spans_two | (month >= starts), year, year - 1)
