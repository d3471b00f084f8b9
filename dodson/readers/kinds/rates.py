"""Read improvement scales and premium rates."""

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson.readers.advice import codes_hint
from dodson.readers.kinds import generations
from dodson.readers.kinds.rate_values import rate_rows
from dodson.readers.kinds.terms import terms
from dodson.readers.layout import dimensions
from dodson.readers.layout.observations import Observations, observe
from dodson.readers.reading import Log
from dodson.readers.sheet import Sheet
from dodson.readers.values.labels import OPEN
from dodson.readers.values.text import key_of
from dodson.readers.values.words import POLICY_WORDS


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
