"""Read tables of plain rates: improvement scales and premium rates, and what curves share with them."""

import re

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats
from dodson.readers.advice import codes_hint
from dodson.readers.kinds import generations
from dodson.readers.layout import dimensions
from dodson.readers.layout.observations import Observations, observe
from dodson.readers.layout.observed_values import Values, in_units, read_values
from dodson.readers.layout.repeats import without_repeats
from dodson.readers.reading import Log
from dodson.readers.sheet import Sheet
from dodson.readers.values.captions import RATE_UNITS
from dodson.readers.values.labels import OPEN, term_of
from dodson.readers.values.text import key_of, plain
from dodson.readers.values.time_units import length_in, said_beside
from dodson.readers.values.words import POLICY_WORDS

# Without a unit, rates are not taken as fractions if the typical one, or the largest, reaches these.
_TYPICAL_AND_LARGEST = {
    "returns": (0.4, 3.0),
    "inflation": (0.4, 3.0),
    "curve": (0.3, 1.0),
    "improvement": (0.15, 1.0),
    "premium_rates": (1.0, 1.5),
}
_USUAL_PREMIUM_RATE = 0.2
_AS_FACTORS = '; for discount factors, set quotes = "discount-factor"'
# In a title, these words say when a curve was taken, and nothing of its terms.
_DATING = r"monthly|mensuel|weekly|\b(end|fin|month|week|quarter|day)\b"
_TERM_WORD = r"(term|matur|tenor|dur[ée]e|[ée]ch[ée]ance|months|mois|المدة|الأجل)\D*$"


def as_fractions(values: Values, seen: Observations, log: Log, other_fix: str = "") -> Floats:
    """`other_fix` is what else the values may be, if they are too large for rates."""
    typical, largest = _TYPICAL_AND_LARGEST[log.kind]

    def could_be_fractions(written: Floats) -> bool:
        return bool(
            np.nanmedian(np.abs(written)) < (_USUAL_PREMIUM_RATE if log.kind == "premium_rates" else typical)
        )

    rates, labelled = in_units(values, seen, RATE_UNITS, "rates", could_be_fractions, log)
    size = np.where(labelled, np.nan, np.abs(rates))
    if np.isnan(size).all():
        return rates
    given = size[~np.isnan(size)]
    if np.median(given) >= typical or given.max() >= largest or (given >= 1).mean() > 0.1:
        at = int(np.nanargmax(size))
        usual = "per-mille" if log.kind == "premium_rates" else "percent"
        fix = f'Set unit = "{usual}", or unit = "fraction" if they are fractions after all'
        fix += other_fix
        problem = "The rates have no unit, and look too large for fractions"
        log.refuse(
            problem, fix, int(seen.lines[at]), seen.columns[seen.column[at]].header, seen.cells().text(at)
        )
    log.decide("The rates are fractions")
    return rates


def read_improvement(sheet: Sheet, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    seen, age = _by_single_age(observe(sheet, log), "age", log)
    sex, of_sex = dimensions.sexes(seen, log)
    (year, _, of_years), by_birth = generations.years(seen, age, log)
    keys, wanted = pd.DataFrame({"sex": sex, "year": year, "age": age}), of_sex & of_years & ~np.isnan(age)
    if by_birth:
        keys, in_time = generations.by_calendar_year(keys, log)
        wanted &= in_time
    rows, cells = rate_rows(seen, keys[["sex", "year", "age"]], wanted, log)
    return rows[["sex", "age", "year", "rate", "source_line"]].astype({"age": "int64"}), cells


def read_premium_rates(sheet: Sheet, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    seen, age = _by_single_age(observe(sheet, log), "issue_age", log)
    sex, wanted = dimensions.sexes(seen, log)
    keys = pd.DataFrame({"issue_age": age})
    lifelong = np.zeros(len(keys), dtype=bool)
    if sex.notna().any():
        keys["sex"] = sex
    if (labels := seen.labels("product")) is not None:
        keys["product"] = pd.Series(
            labels.map(lambda t: POLICY_WORDS["product"].get(key_of(t)), object), dtype="str"
        )
        unknown = keys["product"].isna().to_numpy()
        fix = f"Set {codes_hint('product', labels.take(unknown).texts)}"
        seen.reject_labels("product", unknown, "This is not a product", fix, log)
        wanted, lifelong = wanted & ~unknown, (keys["product"] == "whole_life").to_numpy()
    keys.insert(1, "term", terms(seen, log, may_be_blank=lifelong))
    wanted = wanted & keys["issue_age"].notna().to_numpy() & (keys["term"].notna().to_numpy() | lifelong)
    return rate_rows(seen, keys, wanted, log)


def _by_single_age(seen: Observations, key: str, log: Log) -> tuple[Observations, Floats]:
    """A first row such as `<= 20` serves every age up to that one. No other group can be told apart."""
    age, width = dimensions.ages(seen, key, log)
    grouped = (width > 1) & (width < OPEN)
    youngest = grouped & (age == 0)
    if youngest.any():
        log.decide(f"The first row serves every age up to {width[youngest].max() - 1:.0f}")
    grouped &= ~youngest
    seen.reject_labels(key, grouped, "These rates are needed by single age", "Write a row for each age", log)
    copies = np.where(youngest, width, 1).astype(int)
    source = np.repeat(np.arange(len(age)), copies)
    years_on = np.arange(len(source)) - np.repeat(np.cumsum(copies) - copies, copies)
    return seen.take(source), np.where(grouped, np.nan, age)[source] + years_on


def terms(seen: Observations, log: Log, may_be_blank: Bools | None = None) -> Floats:
    """In years."""
    labels = seen.labels("term")
    if labels is None:
        log.refuse("No column gives the terms", "Set columns.term to its header, or constants.term")
    term = labels.map(term_of, float)
    unknown = np.isnan(term) & ~(labels.blank & (False if may_be_blank is None else may_be_blank))
    fix = f"Write years, or months as 6M; or set {codes_hint('term', labels.take(unknown).texts)}"
    seen.reject_labels("term", unknown, "This is not a term", fix, log)
    bare = labels.matches(r"^[\d.,٫]+$")
    unit = (log.hints.column_units or {}).get("term") or _unit_of_terms(seen)
    if not bare.any() or unit in (None, "years"):
        return term
    if unit != "months":
        fix = f'Set {codes_hint("term", labels.take(bare).texts)}, with years or months as in "2Y" or "6M"'
        log.refuse(f"The terms are in {unit}", fix)
    log.decide("Terms are in months")
    return np.where(bare, term / 12, term)


def _unit_of_terms(seen: Observations) -> str | None:
    """By the header of their column, or the corner or the cell that spans them; or else by a title."""
    records = seen.records
    if "term" in records.known:
        headers = [records.header("term")]
    else:
        spanning = (text for text in seen.columns[0].stack[:-1] if re.match(_TERM_WORD, plain(text)))
        headers = [*records.headers[:1], *spanning]
    headers += [
        title
        for title in seen.titles
        if re.match(_TERM_WORD, plain(title)) and not re.search(_DATING, plain(title))
    ]
    titled = (said_beside("term", text) for text in (*seen.titles, *seen.notes))
    return next(filter(None, map(length_in, (*headers, *titled))), None)


def rate_rows(
    seen: Observations, keys: pd.DataFrame, wanted: Bools, log: Log, are_rates: bool = True
) -> tuple[pd.DataFrame, pd.DataFrame]:
    seen, keys = seen.take(wanted), keys[wanted]
    first = without_repeats(seen, keys, log)
    seen, keys = seen.take(first), keys[first]
    values = read_values(seen, log, small=True)
    may_be_factors = log.kind == "curve" and np.nanmax(values.written, initial=0) < 1.1
    other_fix = _AS_FACTORS if may_be_factors else ""
    rate = as_fractions(values, seen, log, other_fix) if are_rates else values.written
    rows = keys.assign(rate=rate, source_line=seen.lines)
    rows, cells = rows.reset_index(drop=True), pd.DataFrame(seen.origin("rate"))
    # A wide table leaves blank the cells that do not apply.
    if len(seen.columns) > 1:
        rows = rows.dropna(subset="rate")
    rows = rows.sort_values(list(keys.columns))
    return rows, cells.loc[rows.index]
