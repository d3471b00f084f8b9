"""Read returns and inflation as one rate a year, from rates, yields or an index at any frequency."""

import re

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson.errors import some
from dodson.readers.advice import one_of, quoted
from dodson.readers.kinds.rate_values import as_fractions
from dodson.readers.kinds.series_times import DAILY, FREQUENCIES, YEARLY, times_of
from dodson.readers.layout.dimensions import within_years
from dodson.readers.layout.observations import Observations, observe
from dodson.readers.layout.observed_values import Values, read_values
from dodson.readers.layout.repeats import without_repeats
from dodson.readers.reading import Log
from dodson.readers.sheet import Sheet
from dodson.readers.values import captions
from dodson.readers.values.series_names import (
    RELATIVES,
    SERIES_MEASURES,
    base_named,
    measure_named,
    names_a_rate,
    names_a_return,
    names_a_short_change,
    names_a_yield,
    names_an_index,
)
from dodson.readers.values.words import RATE_HEADERS

_AN_INDEX_ENDS_ABOVE = 50
# The least share of one value that the next can be.
_STEEPEST_FALL = {"inflation": 0.75, "returns": 0.25}
# Markets close for some days around the new year, and a weekly series may start a week in.
_DAYS_OF_GRACE = 8


def read_series(sheet: Sheet, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    seen = observe(sheet, log)
    about = _description(seen, log)
    times, step = times_of(seen, log)
    # An index needs the year before its first rate, so the earliest years go only at the end.
    earliest = (log.hints.first_year or 0) - 1
    spans_two_years = step == YEARLY and log.hints.year_starts not in (None, 1)
    wanted = times["year"].between(earliest - spans_two_years, log.hints.last_year or np.inf).to_numpy()
    within_years(times["year"].dropna().to_numpy(), times["year"].dropna().to_numpy(), log)
    seen, times = seen.take(wanted), times[wanted]
    first = without_repeats(seen, times[["year"]] if step == YEARLY else times, log)
    seen, times = seen.take(first), times[first]
    values = read_values(seen, log, small=True)
    if np.isnan(values.written).all():
        log.refuse("The series has no values", "Choose another country or series, or mend the faults")
    levels = times.assign(level=values.written).sort_values(list(times.columns))["level"].dropna().to_numpy()
    relative = _relative(seen, about, levels, log)
    measure = (
        RELATIVES[relative] if relative else _measure(about, seen.titles, values, levels, times, step, log)
    )
    level: Floats
    if relative:
        level = np.asarray((values.written - 100) / 100)
    elif measure == "index":
        seen.reject(values.written <= 0, "An index must be above zero", "Correct it, or remove measure", log)
        level = np.where(values.written > 0, values.written, np.nan)
    else:
        level = as_fractions(values, seen, log, _as_index(levels, log))
    frame = times.assign(value=level, source_line=seen.lines, **seen.origin("rate")).sort_values(
        list(times.columns)
    )
    if step == YEARLY:
        given = frame["value"].notna()
        # A blank between two years of a long table is a fault. A wide one has a column for every year.
        inside = given.cummax() & given[::-1].cummax()[::-1] & (len(seen.columns) == 1) & (measure != "index")
        yearly = frame[given | inside].set_index("year")
        blank = frame[~given & ~inside]
        if len(seen.columns) == 1 and len(blank):
            problem = f"Left out as blank: {some(blank['year'].astype(int))}"
            log.note(problem, "Fill them in if they are needed", int(blank["source_line"].iloc[0]))
    else:
        yearly = _by_year(frame.dropna(subset="value"), step, measure, log)
    if measure == "index":
        yearly["value"] = yearly["value"] / yearly["value"].reindex(yearly.index - 1).to_numpy() - 1
        yearly = yearly.dropna(subset="value")
    if spans_two_years:
        yearly = _by_calendar_year(yearly, log.hints.year_starts or 1, log)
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


def _description(seen: Observations, log: Log) -> list[str]:
    """The texts that name the series. Refuses returns read as inflation, and the reverse."""
    names = [column.stack[-1] for column in seen.columns[:1] if column.stack and not column.labels]
    names += seen.label_texts("indicator")
    other = "returns" if log.kind == "inflation" else "inflation"
    chosen = log.hints.measure or seen.columns[0].measure == "rate"
    for name in names:
        if not chosen and RATE_HEADERS.get(captions.of_header(re.split("[,(]", name)[0]).rest) == other:
            fix = f"Correct the kind; or, to use it all the same, set measure = {quoted(name)}"
            log.refuse(f"The series is of {other}, not {log.kind}", fix, column=name)
    return [*names, *seen.columns[0].stack[:-1], *seen.columns[0].metadata]


def _relative(seen: Observations, about: list[str], levels: Floats, log: Log) -> str | None:
    """Whether each value is a percentage of that of the year or the period before."""
    hint = log.hints.measure if log.hints.measure in SERIES_MEASURES else None
    # A title may speak of another column, so it counts only for values that lie near 100.
    near_100 = np.median(levels) > _AN_INDEX_ENDS_ABOVE
    own_base = any("100" in name for name in about)
    base = base_named(about if own_base else [*seen.titles, *seen.notes]) if near_100 else None
    if hint in RELATIVES or (base in RELATIVES and not (hint == "index" and not own_base)):
        if not near_100 or log.hints.unit:
            log.refuse(
                "Values that set an earlier one at 100 lie near 100, with no unit", "Correct the hints"
            )
        if hint == "index":
            log.refuse(
                "The values set the period before at 100, so they are no levels", "Remove the hint measure"
            )
        relative = hint if hint in RELATIVES else base
        log.decide(
            f"Each value sets that of the {str(relative).replace('-', ' ').removesuffix(' 100')} at 100"
        )
        return relative
    if base and not hint:
        fix = f'If that is a fixed date, set measure = "index"; if it moves, {one_of("measure", RELATIVES)}'
        log.refuse(f"The values set {base!r} at 100, which may not be a fixed date", fix)
    return None


def _measure(
    about: list[str],
    titles: list[str],
    values: Values,
    levels: Floats,
    times: pd.DataFrame,
    step: int,
    log: Log,
) -> str:
    """Whether the numbers are an index, yearly rates, or each period's own change."""
    labelled = bool(values.signed.any()) or not pd.isna(values.units).all()
    if log.hints.measure in SERIES_MEASURES:
        measure = str(log.hints.measure)
        if measure == "index":
            _refuse_rates_as_index(about, levels, labelled, log)
    elif names_an_index(about) and _look_like_an_index(levels, log) and not labelled:
        if log.hints.unit:
            problem = "The series is named as an index, and looks like one, but an index has no unit"
            log.refuse(problem, 'Remove the hint unit; or, if these are yearly rates, set measure = "yield"')
        measure = "index"
    elif step != YEARLY and not _names_yearly_rates(about, titles, log):
        fix = 'Set measure = "yield" to average yearly rates, or measure = "change" to compound'
        log.refuse(
            f"The {FREQUENCIES[step]} values may be yearly rates, each period's own change, or an index",
            fix + _as_index(levels, log),
            column=some(about) or None,
        )
    elif step == YEARLY and names_a_short_change(about):
        problem = "There is one value a year, but it is named as a month's or a quarter's change"
        log.refuse(problem, 'Give yearly rates; if these are, set measure = "yield"', column=some(about))
    else:
        measure = "yield"
    if measure == "index" and step == YEARLY:
        if log.kind == "returns" and (times["month"] < 12).any() and log.hints.year_starts in (None, 1):
            problem = "The index is not dated at year ends, so its changes are not calendar years' returns"
            log.refuse(
                problem,
                "Label each value with the year that it closes, or set year_starts to the month after",
            )
        log.decide("The values are an index, and a year's rate is its value over that of the year before")
    return measure


def _names_yearly_rates(about: list[str], titles: list[str], log: Log) -> bool:
    """Whether it is right to average them. A fund's return over twelve months is no yield."""
    if log.kind == "inflation":
        return measure_named(about) == "yield"
    if re.search(r"(?i)(daily|weekly|monthly|quarterly)[ _]yield", " ".join(about)):
        return False
    return names_a_yield(about) or (names_a_yield(titles) and not names_a_return(about))


def _are_steady(levels: Floats, log: Log) -> bool:
    """Whether the values, in order of time, move as an index does."""
    return bool(levels.min() > 0 and (levels[1:] > _STEEPEST_FALL[log.kind] * levels[:-1]).all())


def _look_like_an_index(levels: Floats, log: Log) -> bool:
    return _are_steady(levels, log) and levels[-1] > _AN_INDEX_ENDS_ABOVE


def _as_index(levels: Floats, log: Log) -> str:
    """Advice, where it could be right."""
    return '; for the levels of an index, set measure = "index"' if _are_steady(levels, log) else ""


def _refuse_rates_as_index(about: list[str], levels: Floats, labelled: bool, log: Log) -> None:
    if log.hints.unit:
        log.refuse("An index has no unit", "Remove the hint unit, or the hint measure")
    if levels.min() <= 0 or _look_like_an_index(levels, log):
        return
    if labelled or (names_a_rate(about) and (np.ptp(levels) == 0 or not _are_steady(levels, log))):
        problem = "The hint measure says index, but the series is named as a rate, and looks like one"
        log.refuse(problem, "Remove the hint, or set columns.rate to the index", column=some(about) or None)
    if (levels[1:] < _STEEPEST_FALL[log.kind] ** 2 * levels[:-1]).any():
        fix = "If the values are rates, remove the hint measure. If the index is rebased, link its parts"
        log.refuse("The values fall further in one step than an index does", fix)


def _by_year(frame: pd.DataFrame, step: int, measure: str, log: Log) -> pd.DataFrame:
    years = frame.groupby("year")
    yearly = years.last()
    if step == DAILY:
        complete = (years["month"].nunique() == 12) & (years["day"].first() <= _DAYS_OF_GRACE)
        complete &= yearly["day"] > 31 - _DAYS_OF_GRACE
    else:
        complete = (years["month"].nunique() == 12 // step) & (years.size() == 12 // step)
    if measure == "change":
        how = "compounded over each year"
        yearly["value"] = (1 + frame["value"]).groupby(frame["year"]).prod() - 1
    elif measure == "index" and log.kind == "returns":
        how = "an index, and a year's return is its last value over that of the year before"
        # The first year supplies only its closing value.
        closes = (yearly["month"] > 12 - max(step, 1)) & (
            (step != DAILY) | (yearly["day"] > 31 - _DAYS_OF_GRACE)
        )
        complete.iloc[0] |= bool(closes.iloc[0])
    else:
        yearly["value"] = years["value"].mean()
        how = "yearly rates, and were averaged over each year"
        if measure == "index":
            how = "an index, and a year's rate is its mean over that of the year before"
    log.decide(f"The {FREQUENCIES[step]} values are {how}")
    if not complete.all():
        problem = f"Left out as incomplete: {some(yearly.index[~complete].astype(int))}"
        log.note(problem, "A year counts once it is whole", int(yearly["source_line"][~complete].iloc[0]))
    return yearly[complete].copy()


def _by_calendar_year(yearly: pd.DataFrame, first_month: int, log: Log) -> pd.DataFrame:
    """Each financial year stands at the year in which it starts, and is taken to grow evenly."""
    earlier_share, growth = (first_month - 1) / 12, 1 + yearly["value"].where(yearly["value"] > -1)
    before = growth.reindex(yearly.index - 1).to_numpy()
    log.decide(f"The years start in month {first_month}, and each calendar year takes its share of two")
    rates = before**earlier_share * growth ** (1 - earlier_share) - 1
    return yearly.assign(value=rates.fillna(yearly["value"]))[~np.isnan(before)]
