"""Read tables of plain rates: yield curves, improvement scales and premium rates."""

import re

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats
from dodson.readers.layout import dimensions
from dodson.readers.layout.observations import (
    Observations,
    Values,
    in_units,
    observe,
    read_values,
    without_repeats,
)
from dodson.readers.reading import Log
from dodson.readers.sheet import Sheet
from dodson.readers.values.captions import RATE_UNITS
from dodson.readers.values.labels import OPEN, term_of
from dodson.readers.values.text import key_of, plain
from dodson.readers.values.words import POLICY_WORDS

# Without a unit, rates are not taken as fractions if the typical one, or the largest, reaches these.
_TYPICAL_AND_LARGEST = {
    "returns": (0.4, 3.0),
    "inflation": (0.4, 3.0),
    "curve": (0.3, 1.0),
    "improvement": (0.15, 1.0),
    "premium_rates": (1.0, 1.5),
}


def as_fractions(values: Values, seen: Observations, log: Log) -> Floats:
    rates, labelled = in_units(values, seen, RATE_UNITS, "rates", log)
    size = np.where(labelled, np.nan, np.abs(rates))
    if np.isnan(size).all():
        return rates
    typical, largest = _TYPICAL_AND_LARGEST[log.kind]
    given = size[~np.isnan(size)]
    if np.median(given) >= typical or given.max() >= largest or (given >= 1).mean() > 0.1:
        at = int(np.nanargmax(size))
        usual = "per-mille" if log.kind == "premium_rates" else "percent"
        fix = f'Set unit = "{usual}", or unit = "fraction" if they are fractions after all'
        if log.kind in ("returns", "inflation"):
            fix += '; for the levels of an index, set measure = "index"'
        problem = "The rates have no unit, and look too large for fractions"
        log.refuse(
            problem, fix, int(seen.lines[at]), seen.columns[seen.column[at]].header, seen.cells().text(at)
        )
    log.decide("The rates are fractions")
    return rates


def read_curve(sheet: Sheet, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    seen = observe(sheet, log)
    for column in seen.columns:
        if column.measure != "rate" and re.search(r"forward|factor|price|facteur", plain(column.header)):
            fix = "Give yearly spot rates; if these are, set columns.rate to this header"
            log.refuse("The column does not seem to hold spot rates", fix, column=column.header)
    term = _terms(seen, log)
    return _rate_rows(seen, pd.DataFrame({"term": term}), ~np.isnan(term), log)


def read_improvement(sheet: Sheet, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    seen = observe(sheet, log)
    sex, of_sex = dimensions.sexes(seen, log)
    year, of_years = dimensions.years(seen, log)
    keys, of_age = pd.DataFrame({"sex": sex, "year": year}), _single_ages(seen, "age", log)
    rows, cells = _rate_rows(seen, keys.assign(age=of_age), of_sex & of_years & ~np.isnan(of_age), log)
    return rows[["sex", "age", "year", "rate", "source_line"]].astype({"age": "int64"}), cells


def read_premium_rates(sheet: Sheet, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    seen = observe(sheet, log)
    sex, wanted = dimensions.sexes(seen, log)
    keys = pd.DataFrame({"issue_age": _single_ages(seen, "issue_age", log)})
    lifelong = np.zeros(len(keys), dtype=bool)
    if sex.notna().any():
        keys["sex"] = sex
    if (labels := seen.labels("product")) is not None:
        keys["product"] = pd.Series(
            labels.map(lambda t: POLICY_WORDS["product"].get(key_of(t)), object), dtype="str"
        )
        unknown = keys["product"].isna().to_numpy()
        seen.reject_labels("product", unknown, "This is not a product", "Map it with values.product", log)
        wanted, lifelong = wanted & ~unknown, (keys["product"] == "whole_life").to_numpy()
    keys.insert(1, "term", _terms(seen, log, may_be_blank=lifelong))
    wanted = wanted & keys["issue_age"].notna().to_numpy() & (keys["term"].notna().to_numpy() | lifelong)
    return _rate_rows(seen, keys, wanted, log)


def _single_ages(seen: Observations, key: str, log: Log) -> Floats:
    age, width = dimensions.ages(seen, key, log)
    grouped = (width > 1) & (width < OPEN)
    seen.reject_labels(key, grouped, "These rates are needed by single age", "Write a row for each age", log)
    return np.where(grouped, np.nan, age)


def _terms(seen: Observations, log: Log, may_be_blank: Bools | None = None) -> Floats:
    labels = seen.labels("term")
    if labels is None:
        log.refuse("No column gives the terms", "Set columns.term to its header, or constants.term")
    term = labels.map(term_of, float)
    excused = labels.blank & (False if may_be_blank is None else may_be_blank)
    seen.reject_labels(
        "term", np.isnan(term) & ~excused, "This is not a term", "Write years, or months as 6M", log
    )
    if "term" in seen.records.known and re.search(r"month|mois", plain(seen.records.header("term"))):
        log.decide("Terms are in months")
        return np.where(labels.matches(r"^[\d.,]+$"), term / 12, term)
    return term


def _rate_rows(
    seen: Observations, keys: pd.DataFrame, wanted: Bools, log: Log
) -> tuple[pd.DataFrame, pd.DataFrame]:
    seen, keys = seen.take(wanted), keys[wanted]
    first = without_repeats(seen, keys, log)
    seen, keys = seen.take(first), keys[first]
    rows = keys.assign(
        rate=as_fractions(read_values(seen, log, small=True), seen, log), source_line=seen.lines
    )
    rows, cells = rows.reset_index(drop=True), pd.DataFrame(seen.origin("rate"))
    # A wide table leaves blank the cells that do not apply.
    if len(seen.columns) > 1:
        rows = rows.dropna(subset="rate")
    rows = rows.sort_values(list(keys.columns))
    return rows, cells.loc[rows.index]
