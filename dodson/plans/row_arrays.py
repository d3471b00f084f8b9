"""Canonical policy rows as arrays, with their blanks filled in."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dodson._arrays import Dates, Ints, blank, has_any, optional, unfilled
from dodson._compile import over_slices
from dodson.config.products import BUILT_IN
from dodson.plans._kernel_defaults import Filled, Given, fill_defaults
from dodson.plans.calendar import ONE_DAY, add_months, end_of, whole_months
from dodson.plans.catalogue import Catalogue
from dodson.plans.terms import BY_YEAR, LOAN, STRAIGHT_LINE, TYPES, Terms
from dodson.vocabulary import MATURITIES, PAID_UP, PRODUCTS, TIMINGS

_DAYS_A_MONTH = 365.25 / 12
_NOT_A_DATE = np.iinfo(np.int64).min
_FEATURES = np.array([BUILT_IN[name] for name in PRODUCTS])
_CODES = ("product", "sex", "second_sex", "lives", "alive", "cover")
# These terms are the columns of the same names, and 0 where those are blank.
_AS_GIVEN = (
    *("sum_assured", "maturity_benefit", "bonus", "annuity", "increase", "escalation", "indexed"),
    *("extra_mortality", "second_extra_mortality", "reversion", "loan_rate", "income_on_death"),
    "refund_premiums",
)


def numbers(rows: pd.DataFrame, name: str, default: Any, dtype: Any = float) -> NDArray[Any]:
    if name not in rows:
        return blank(len(rows), dtype) if default == 0 else np.full(len(rows), default, dtype)
    given = rows[name].to_numpy(float)
    missing = np.isnan(given)
    return (np.where(missing, default, given) if missing.any() else given).astype(dtype, copy=False)


def codes(rows: pd.DataFrame, name: str) -> NDArray[Any]:
    """A blank takes the vocabulary's first word."""
    if name not in rows:
        return blank(len(rows), np.int8)
    found = pd.Categorical(rows[name].array, copy=False).codes
    return found.astype(np.int8) if found.min(initial=0) == 0 else found.clip(0).astype(np.int8)


def days(rows: pd.DataFrame, name: str) -> Dates:
    if name not in rows:
        return np.full(len(rows), np.datetime64("NaT", "D"))
    seconds = rows[name].to_numpy("M8[s]").view(np.int64)
    found: Ints = np.floor_divide(seconds, 86_400, out=unfilled(len(seconds), np.int64))
    if seconds.min(initial=0) == _NOT_A_DATE:
        found[seconds == _NOT_A_DATE] = _NOT_A_DATE
    return found.view("M8[D]")


def issue_dates(rows: pd.DataFrame, as_of: date) -> Dates:
    issue = days(rows, "issue_date")
    if issue.view(np.int64).min(initial=0) == _NOT_A_DATE:
        undated = np.isnat(issue)
        months = numbers(rows, "duration_months", np.nan)
        months = np.where(np.isnan(months), 12 * numbers(rows, "duration", np.nan), months)[undated]
        place, distinct = pd.factorize(months)
        whole = np.floor(distinct + 1e-6)
        part = np.round((distinct - whole) * _DAYS_A_MONTH).astype(np.int64) * ONE_DAY
        issue[undated] = (add_months(end_of(as_of), -whole.astype(np.int64)) - part)[place]
    return issue


def _ages(rows: pd.DataFrame, life: str, issue: Dates, age_basis: str) -> Ints:
    age: Ints = numbers(rows, f"{life}issue_age", -1, np.int16)
    if f"{life}birth_date" in rows:
        birth = days(rows, f"{life}birth_date")
        dated = (age < 0) & ~np.isnat(birth)
        age[dated] = (whole_months(birth[dated], issue[dated]) + 6 * (age_basis == "nearest-birthday")) // 12
    return age


def terms_of(rows: pd.DataFrame, issue: Dates, age_basis: str, catalogue: Catalogue) -> Terms:
    size = len(rows)
    found: dict[str, Any] = {name: blank(size, kind) for name, kind in TYPES.items()}
    found |= {name: codes(rows, name) for name in _CODES}
    found |= {name: numbers(rows, name, 0, TYPES[name]) for name in _AS_GIVEN}
    found |= _times(rows, found["product"])._asdict()
    found |= {
        "age": _ages(rows, "", issue, age_basis),
        "second_age": _ages(rows, "second_", issue, age_basis),
    }
    if {"second_issue_age", "second_birth_date"} & set(rows):
        found["simple"] &= found["second_age"] < 0
    if "status" in rows:
        found["premium_end"][codes(rows, "status") == PAID_UP] = 0
    if "timing" in rows:
        found["arrears"] = codes(rows, "timing") == TIMINGS.index("arrears")
    if "maturity_share" in rows:
        found["maturity_cut"] = 1 - numbers(rows, "maturity_share", 1.0)
    if "maturity_benefit" in rows:
        unstated = (found["sum_assured"] == 0) & ~found["covers_death"]
        found["sum_assured"] = np.where(unstated, found["maturity_benefit"], found["sum_assured"])
    return _with_certain_payments(_with_cover(Terms(**found), rows, catalogue), rows)


def _times(rows: pd.DataFrame, product: Ints) -> Filled:
    absent = blank(len(rows))
    given = Given._make(
        optional(rows[name].to_numpy(float) if name in rows else absent) for name in Given._fields
    )
    filled = Filled._make(unfilled(len(rows), TYPES[name]) for name in Filled._fields)
    kinds = optional(np.ascontiguousarray(product))
    over_slices(
        lambda start, stop: fill_defaults(kinds, _FEATURES, given, start, stop, filled), len(rows), 131_072
    )
    return filled


def _with_cover(terms: Terms, rows: pd.DataFrame, catalogue: Catalogue) -> Terms:
    """And with its plan's lists. Cover that falls month by month needs monthly steps."""
    if catalogue.listed and "plan" in rows:
        place, plans = pd.factorize(rows["plan"])
        lists = np.array([*(catalogue.listed.get(code, 0) for code in plans), 0], np.int16)[place]
        by_year = np.array([False, *("cover" in catalogue.plans[code].lists() for code in catalogue.listed)])
        unshaped = rows["cover"].isna().to_numpy() if "cover" in rows else True
        terms = terms._replace(lists=lists, cover=np.where(by_year[lists] & unshaped, BY_YEAR, terms.cover))
    if has_any(terms.cover):
        terms = terms._replace(step=np.where(np.isin(terms.cover, (STRAIGHT_LINE, LOAN)), 1, terms.step))
    return terms


def _with_certain_payments(terms: Terms, rows: pd.DataFrame) -> Terms:
    if not {"guarantee", "maturity", "income_on_death"} & set(rows):
        return terms
    guarantee = (12 * numbers(rows, "guarantee", 0)).astype(np.int16)
    certain = codes(rows, "maturity") == MATURITIES.index("certain")
    last_instalment = np.minimum(terms.start + guarantee, terms.end) - terms.annuity_months * ~terms.arrears
    last = [last_instalment, terms.end, terms.end // 12 * 12]
    until = np.select([guarantee > 0, certain, terms.income_on_death > 0], last, 0)
    return terms._replace(
        guarantee=guarantee,
        certain_maturity=certain,
        certain_from=terms.start * (guarantee > 0),
        certain_until=until.astype(np.int16),
    )
