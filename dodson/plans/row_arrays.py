"""Canonical policy rows as arrays, with their blanks filled in."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dodson._arrays import Dates, Floats, Ints, unfilled
from dodson._compile import over_slices
from dodson.plans._kernel_terms import Given, Terms, fill_terms
from dodson.plans.calendar import ONE_DAY, add_months, end_of, whole_months
from dodson.vocabulary import TIMINGS

_DAYS_A_MONTH = 365.25 / 12
_NOT_A_DATE = np.iinfo(np.int64).min
_ZERO_IF_BLANK = ("annuity", "increase", "escalation", "reversion")
_FILLED: dict[str, Any] = {
    **dict.fromkeys(("start", "end", "premium_years"), np.int16),
    **dict.fromkeys(("premium_months", "annuity_months"), np.int8),
    **dict.fromkeys(("death", "maturity"), float),
    "plain": bool,
}


def numbers(rows: pd.DataFrame, name: str, blank: Any, dtype: Any = float) -> NDArray[Any]:
    if name not in rows:
        return np.zeros(len(rows), dtype) if blank == 0 else np.full(len(rows), blank, dtype)
    given = rows[name].to_numpy(float)
    missing = np.isnan(given)
    return np.where(missing, blank, given).astype(dtype, copy=False) if missing.any() else given.astype(dtype)


def codes(rows: pd.DataFrame, name: str) -> NDArray[Any]:
    """A blank takes the vocabulary's first word."""
    if name not in rows:
        return np.zeros(len(rows), np.int8)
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


def _as_given(rows: pd.DataFrame, name: str) -> Floats:
    """Always contiguous and read-only, so that the kernel is compiled for one kind of array."""
    column = np.ascontiguousarray(rows[name].to_numpy(float) if name in rows else np.zeros(0)).view()
    column.flags.writeable = False
    return column


def terms_of(rows: pd.DataFrame, issue: Dates, age_basis: str) -> Terms:
    size, zeros = len(rows), np.zeros(len(rows))
    amounts: dict[str, Any] = {
        name: numbers(rows, name, 0) if name in rows else zeros for name in _ZERO_IF_BLANK
    }
    terms = Terms(
        **{name: codes(rows, name) for name in ("product", "sex", "lives", "second_sex", "alive")},
        **amounts,
        **{name: unfilled(size, kind) for name, kind in _FILLED.items()},
        age=_ages(rows, "", issue, age_basis),
        second_age=_ages(rows, "second_", issue, age_basis),
        arrears=codes(rows, "timing") == TIMINGS.index("arrears"),
        indexed=numbers(rows, "indexed", 0, bool),
    )
    given = Given._make(_as_given(rows, name) for name in Given._fields)
    over_slices(lambda start, stop: fill_terms(given, start, stop, terms), size, 131_072)
    return terms
