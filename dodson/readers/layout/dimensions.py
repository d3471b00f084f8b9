"""The sex, year and ages of each observation, from its labels, the titles, the file's name or a hint."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats
from dodson.errors import some
from dodson.readers.advice import codes_hint
from dodson.readers.layout.observations import Observations
from dodson.readers.layout.settling import choice_of
from dodson.readers.layout.table_layout import SECTION
from dodson.readers.reading import Log
from dodson.readers.sheet import Column
from dodson.readers.values import captions
from dodson.readers.values.cell_errors import cell_error
from dodson.readers.values.labels import OPEN, Span, age_of, middle_year, period_of, periods_in
from dodson.readers.values.text import key_of
from dodson.readers.values.time_units import length_in
from dodson.readers.values.words import SEXES_OR_BOTH
from dodson.vocabulary import SEX_NAMES

_NOTHING = Span(np.nan, np.nan)


def sexes(seen: Observations, log: Log) -> tuple[pd.Series, Bools]:
    """M, F or missing for each observation, and which are wanted."""
    clue = seen.clues().sex
    if (labels := seen.labels("sex")) is not None:
        refuse_h_beside_m(labels, log)
        found = labels.map(lambda text: SEXES_OR_BOTH.get(key_of(text)) if text else "both", object)
        hint = codes_hint("sex", labels.take(pd.isna(found)).texts)
        fix = f'Write M or F; or set {hint}, with "M", "F" or "both" for each ?'
        seen.reject_labels("sex", pd.isna(found), "This is not a sex", fix, log)
    else:
        found = np.full(len(seen.row), clue, dtype=object)
        if (sections := seen.labels(SECTION)) is not None:
            found = sections.map(lambda text: _sex_of_subtitle(text) if text else clue, object)
            found = pd.Series(found).groupby(seen.column).ffill().fillna(clue or np.nan).to_numpy(object)
        if pd.isna(found).all():
            found = np.full(len(found), _unstated_sex(seen, log), dtype=object)
        else:
            found = np.where(pd.isna(found), "both", found)
            log.decide(f"The titles give the sex: {some(SEX_NAMES[sex] for sex in dict.fromkeys(found))}")
    return keep_sex(found, log)


def keep_sex(found: np.typing.NDArray[np.object_], log: Log) -> tuple[pd.Series, Bools]:
    present = {sex for sex in set(found) if sex}
    wanted = present - {"both"} if present >= {"M", "F"} else present
    if hint := log.hints.sex:
        if hint not in present:
            held = some(sorted(SEX_NAMES[sex] for sex in present))
            log.refuse(f"The hint sex says {hint}, but the file is of {held}", "Correct or remove the hint")
        wanted = {hint}
    if present - wanted:
        log.decide(f"Left out: the figures for {some(sorted(SEX_NAMES[sex] for sex in present - wanted))}")
    series = pd.Series(found, dtype="str")
    return series.where(series != "both"), series.isin(wanted).to_numpy()


def refuse_h_beside_m(labels: Column, log: Log) -> None:
    if {"h", "m"} <= {key_of(text) for text in labels.texts[:100]}:
        fix = 'Say which is which: values.sex = { H = "male", M = "female" }'
        log.refuse("The sexes include both H and M, and each can stand for male", fix)


def _sex_of_subtitle(text: str) -> str | None:
    return SEXES_OR_BOTH.get(key_of(text)) or captions.of_titles([text]).sex


def _unstated_sex(seen: Observations, log: Log) -> str:
    named, hint = captions.of_file_name(log.file_name).sex, log.hints.sex
    if named and hint not in (None, "both", named):
        log.warn(f"The hint sex says {hint}, but the file's name suggests {named}", "Check the hint")
    if seen.possible_sex and not (hint or named):
        problem = f"{seen.possible_sex}. Nothing known tells them apart, so they may be the two sexes"
        log.refuse(problem, f"Set {choice_of('sex')}, to say whose figures were read")
    sex: str
    if hint:
        sex, reason = hint, "the hint says"
    elif named:
        sex, reason = named, "the file's name says"
    else:
        sex, reason = "both", "the file names no sex"
    log.decide(f"The figures are for {SEX_NAMES[sex]}, as {reason}")
    return sex


def periods(seen: Observations, log: Log) -> tuple[Floats, Bools]:
    """`[observation, first and last year]` as written, NaN if there is none; and which can be used."""
    labels = seen.labels("year") or seen.labels("birth_year")
    if labels is None or labels.blank.all():
        return _titled_periods(seen, log), np.ones(len(seen.row), dtype=bool)
    spans = labels.map(lambda text: period_of(text) or _NOTHING, float)
    valid = ~np.isnan(spans[:, 0])
    fix = "Write a year, or a period such as 2015-2019"
    seen.reject_labels(
        "year" if seen.labels("year") else "birth_year", ~valid, "This is not a year", fix, log
    )
    # In the year of a change of territory, the population is given before it and after it.
    before = labels.matches(r"^\d{4}-$") & np.isin(spans[:, 0], spans[labels.matches(r"^\d{4}\+$"), 0])
    if before.any():
        years = some(np.unique(spans[before, 0]).astype(int))
        problem = f"{years} is given before (-) and after (+) a change of territory, and the later was read"
        log.warn(problem, "Check that the deaths are of the same territory", int(seen.lines[before][0]))
    return spans, valid & ~before


def _titled_periods(seen: Observations, log: Log) -> Floats:
    spans, clue = np.full((len(seen.row), 2), np.nan), seen.clues().period
    if (sections := seen.labels(SECTION)) is not None:
        spans = sections.map(lambda text: _period_of_subtitle(text) or _NOTHING, float)
        spans = pd.DataFrame(spans).groupby(seen.column).ffill().to_numpy(copy=True)
    if clue and not isinstance(log.hints.year, int):
        spans[np.isnan(spans[:, 0])] = clue
    if not np.isnan(spans).all():
        log.decide(
            f"The titles give the year: {some(dict.fromkeys(f'{y:.0f}' for y in spans.sum(axis=1) // 2))}"
        )
    return spans


class Years(NamedTuple):
    middle: Floats
    length: Floats
    """Of the period, in calendar years."""
    wanted: Bools


def keep_years(first: Floats, last: Floats, log: Log) -> Years:
    hint, length = log.hints.year, last - first + 1
    if hint == "file-name":
        named = periods_in(log.file_name)
        if len(named) != 1:
            log.refuse(
                "The file's name does not hold exactly one year or period",
                "Rename it, or set year to a number",
            )
        hint = middle_year(named[0])
        length = np.nan_to_num(length, nan=named[0].last - named[0].first + 1)
    if hint and np.isnan(first).all():
        first = last = np.full(len(first), float(hint))
        log.decide(f"The year is {hint}, by the hint")
    if (last > first).any():
        log.decide("A period stands at its middle year, rounded down")
    year = (first + last) // 2
    wanted = within_years(first, last, log)
    if hint:
        wanted &= year == hint
        if not wanted.any():
            log.refuse(f"The file has nothing for the year {hint}", "Correct or remove the hint year")
    return Years(year, length, wanted)


def within_years(first: Floats, last: Floats, log: Log) -> Bools:
    """Which periods lie wholly between the hints `first_year` and `last_year`."""
    outside: Bools = (first < (log.hints.first_year or -np.inf)) | (last > (log.hints.last_year or np.inf))
    if outside.any():
        if outside.all():
            span = f"{np.nanmin(first):.0f} to {np.nanmax(last):.0f}"
            log.refuse(f"The file runs from {span}, so no year is left", "Correct first_year or last_year")
        left_out = np.unique((first + last)[outside] // 2).astype(int)
        log.decide(f"Left out by first_year or last_year: {some(left_out)}")
    return ~outside


def _period_of_subtitle(text: str) -> Span | None:
    said = captions.of_header(text)
    return said.period or captions.of_titles([text]).period


def ages(seen: Observations, key: str, log: Log) -> tuple[Floats, Floats]:
    """Each observation's first age, NaN if faulty; and its width: OPEN, or NaN if the label is a bare age."""
    labels = seen.labels(key)
    if labels is None:
        log.refuse("No column gives the ages", f"Set columns.{key} to its header")
    require_years(seen.label_header(key), "ages", log)
    first, last = labels.map(lambda text: age_of(text) or _NOTHING, float).reshape(-1, 2).T
    fix = "Write a whole age, or a group such as 5-9 or 85+ (as text, lest a spreadsheet make it a date)"
    if np.isnan(first).any():
        fix += f"; or set {codes_hint(key, labels.take(np.isnan(first)).texts)}"
    seen.reject_labels(key, np.isnan(first), "This is not an age", fix, log)
    closed = np.isfinite(last) & (last > first)
    ends = np.unique(last[closed])
    # `70-71` is one year where the next label starts at 71, and two where it starts at 72.
    shared_ends = np.isin(ends, first).sum() > np.isin(ends + 1, first).sum()
    if shared_ends:
        log.decide("An age group ends where the next begins, so its last age is not in it")
    first_year_of_life = (first == 0) & (last == 1) & (first == 1).any()
    width = last - first + np.where(closed & (shared_ends | first_year_of_life), 0, 1)
    if (given := seen.labels("age_width")) is not None:
        stated = given.map(_width_of, float)
        seen.reject_labels(
            "age_width",
            np.isnan(stated),
            "This is not a width",
            "Write whole years, or leave it blank for the open group",
            log,
        )
        width = np.where(np.isnan(width), stated, width)
    return first, width


def require_years(header: str | None, what: str, log: Log) -> None:
    """Refuse a header of ages or durations that names another unit of time."""
    unit = length_in(header or "")
    if unit not in (None, "years"):
        log.refuse(f"The {what} are in {unit}", "Give them in years", column=header)


def _width_of(text: str) -> float:
    if text in ("", "-1", "...", "+") or (
        key_of(text) in ("na", "nan", "inf", "open") and not cell_error(text)
    ):
        return OPEN
    span = age_of(text)
    return span.first if span and span.first > 0 and np.isnan(span.last) else np.nan


def implied_widths(rows: pd.DataFrame, groups: list[str], log: Log) -> Floats:
    """Widths for bare ages too, and NaN for an open group.

    A width follows from the pattern of the ages, never from the next row, so a missing row leaves a gap.
    """
    age, width = rows["age"].to_numpy(float), rows["age_width"].to_numpy(float, copy=True)
    bare = np.isnan(width)
    if bare.any():
        parts = list(rows.groupby(groups, dropna=False).indices.values())
        patterns = {tuple(np.unique(age[part])) for part in parts}
        for part in parts:
            implied = _implied(age[part], width[part], np.unique(age), patterns)
            width[part] = np.where(bare[part], implied, width[part])
        if (width[bare] > 1).any():
            steps = some(f"{step:.0f}" if step < OPEN else "open" for step in np.unique(width[bare]))
            log.decide(f"Each bare age starts a group, of width {steps}. Label an open group as 85+")
    return np.where(width == OPEN, np.nan, width)


def _implied(age: Floats, width: Floats, all_ages: Floats, patterns: set[tuple[float, ...]]) -> Floats:
    grouped, starts = np.isfinite(width) & (width > 1), age[np.isnan(width) & (age >= 5)]
    if grouped.any() and (len(starts) < 2 or (starts % 5).any()):
        # After `80-84`, a bare `85` at the end is the open group.
        return np.where((age == age.max()) & (age == (age + width)[grouped].max()) & (age > 5), OPEN, 1.0)
    older = np.unique(age[age >= 5])
    older = older if len(older) > 1 else all_ages[all_ages >= 5]
    if (older % 5).any() or len(older) + (age.min() < 2 and not np.isin(age, (2, 3, 4)).any()) < 2:
        return np.ones(len(age))
    step = 10.0 if len(older) > 2 and (np.diff(older) % 10 == 0).all() else 5.0
    childhood_ends = 10.0 if step == 10 and older[0] % 10 == 0 else 5.0
    if np.isin(age, (2, 3, 4)).any():
        return np.where(age >= 5, step, 1.0)
    # If the other years part infants from children, this one has lost its row for age 1.
    infants_apart = tuple(np.union1d(age, [1.0])) in patterns
    return np.select(
        [age >= 5, age == 1], [step, childhood_ends - 1], 1.0 if infants_apart else childhood_ends
    )
