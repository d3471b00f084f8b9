"""Canonical policy rows as arrays, with their blanks filled in."""

from collections.abc import Callable
from datetime import date
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dodson._arrays import Bools, Dates, Ints, blank, has_any, is_blank, optional, unfilled
from dodson._threads import at_once, in_slices
from dodson.config.products import BUILT_IN
from dodson.plans._kernel_passes import NOT_A_DATE, as_days, as_whole
from dodson.plans.calendar import ONE_DAY, add_months, end_of, whole_months
from dodson.plans.catalogue import Catalogue
from dodson.plans.terms import BY_YEAR, FOR_LIFE, LOAN, NEITHER_ALIVE, STRAIGHT_LINE, TYPES, Terms
from dodson.vocabulary import AGE_ROUNDING, MATURITIES, PAID_UP, PRODUCTS, TIMINGS

_DAYS_A_MONTH = 365.25 / 12
_MONTHS_BETWEEN = (12 // np.arange(13).clip(1)).astype(np.int8)
_COMMON_DIVISOR = np.gcd.outer(np.arange(13), np.arange(13)).astype(np.int8)
_CODES = ("product", "sex", "second_sex", "lives", "alive", "cover")
# These terms are the columns of the same names, and 0 where those are blank.
_AS_GIVEN = (
    *("sum_assured", "maturity_benefit", "bonus", "annuity", "increase", "escalation", "indexed"),
    *("extra_mortality", "second_extra_mortality", "reversion", "loan_rate", "income_on_death"),
    "refund_premiums",
)
# These are 0 unless a later step sets them. They are named so that a forgotten term is an error, and not 0.
_BLANK_AT_FIRST = (
    *("arrears", "maturity_cut", "lists", "stepped", "first_year_cut", "has_riders"),
    *("guarantee", "certain_maturity", "certain_from", "certain_until"),
)


def numbers(rows: pd.DataFrame, name: str, default: Any, dtype: Any = float) -> NDArray[Any]:
    if name not in rows:
        return blank(len(rows), dtype) if default == 0 else np.full(len(rows), default, dtype)
    given = rows[name].to_numpy(float)
    missing = np.isnan(given)
    return (np.where(missing, default, given) if missing.any() else given).astype(dtype, copy=False)


def _wholes(rows: pd.DataFrame, name: str, default: int, times: int = 1) -> Ints:
    if name not in rows:
        return blank(len(rows), np.int16) if default == 0 else np.full(len(rows), default, np.int16)
    found: Ints = unfilled(len(rows), np.int16)
    given = optional(rows[name].to_numpy(float))
    in_slices(lambda part: as_whole(given[part], times, default, found[part]), len(rows))
    return found


def codes(rows: pd.DataFrame, name: str) -> NDArray[Any]:
    """A blank takes the vocabulary's first word."""
    if name not in rows:
        return blank(len(rows), np.int8)
    found = pd.Categorical(rows[name].array, copy=False).codes
    return found.astype(np.int8) if found.min(initial=0) == 0 else found.clip(0).astype(np.int8)


def days(rows: pd.DataFrame, name: str) -> Dates:
    if name not in rows:
        return np.full(len(rows), np.datetime64("NaT", "D"))
    seconds, found = optional(rows[name].to_numpy("M8[s]").view(np.int64)), unfilled(len(rows), np.int64)
    in_slices(lambda part: as_days(seconds[part], found[part]), len(rows))
    return found.view("M8[D]")


def issue_dates(rows: pd.DataFrame, as_of: date) -> Dates:
    """A duration counts back from the end of the day on which its file is `dated`, or else of `as_of`."""
    issue = days(rows, "issue_date")
    if issue.view(np.int64).min(initial=0) == NOT_A_DATE:
        undated = np.isnat(issue)
        months = numbers(rows, "duration_months", np.nan)
        months = np.where(np.isnan(months), 12 * numbers(rows, "duration", np.nan), months)[undated]
        place, distinct = pd.factorize(months)
        whole = np.floor(distinct + 1e-6)
        part = np.round((distinct - whole) * _DAYS_A_MONTH).astype(np.int64) * ONE_DAY
        counted_to = days(rows, "dated")[undated]
        counted_to[np.isnat(counted_to)] = as_of
        if (counted_to == np.datetime64(as_of)).all():
            issue[undated] = (add_months(end_of(as_of), -whole.astype(np.int64)) - part)[place]
        else:
            issue[undated] = add_months(counted_to + ONE_DAY, -whole.astype(np.int64)[place]) - part[place]
    return issue


def _ages(rows: pd.DataFrame, life: str, issue: Dates, age_basis: str) -> Ints:
    age: Ints = _wholes(rows, f"{life}issue_age", -1)
    if f"{life}birth_date" in rows:
        birth = days(rows, f"{life}birth_date")
        dated = (age < 0) & ~np.isnat(birth)
        age[dated] = (whole_months(birth[dated], issue[dated]) + AGE_ROUNDING[age_basis]) // 12
    return age


def terms_of(rows: pd.DataFrame, issue: Dates, age_basis: str, catalogue: Catalogue) -> Terms:
    size = len(rows)
    found: dict[str, Any] = {name: blank(size, TYPES[name]) for name in _BLANK_AT_FIRST}
    found |= {name: codes(rows, name) for name in _CODES}
    jobs: list[Callable[[], dict[str, Any]]] = [
        lambda: _built_in(rows, codes(rows, "product")),
        lambda: {f"{life}age": _ages(rows, life, issue, age_basis) for life in ("", "second_")},
        lambda: _listed(rows, catalogue),
        lambda: {name: numbers(rows, name, 0, TYPES[name]) for name in _AS_GIVEN},
    ]
    for terms in at_once(jobs, size):
        found |= terms
    if has_any(found["cover"]):
        # Cover that falls month by month needs monthly steps.
        found["step"] = np.where(
            (found["cover"] == STRAIGHT_LINE) | (found["cover"] == LOAN), 1, found["step"]
        )
    if "status" in rows:
        found["premium_end"] = found["premium_end"] * (codes(rows, "status") != PAID_UP)
    if "alive" in rows:
        # The exit says when the last life died, which may be after the valuation date.
        found["alive"] = found["alive"] * (found["alive"] != NEITHER_ALIVE)
    if "timing" in rows:
        found["arrears"] = codes(rows, "timing") == TIMINGS.index("arrears")
    if "maturity_share" in rows:
        found["maturity_cut"] = 1 - numbers(rows, "maturity_share", 1.0)
    if "maturity_benefit" in rows:
        unstated = (found["sum_assured"] == 0) & ~found["covers_death"]
        found["sum_assured"] = np.where(unstated, found["maturity_benefit"], found["sum_assured"])
    return _with_certain_payments(Terms(**found), rows)


def has_feature(product: Ints, feature: str) -> Bools:
    """Whether each policy's built-in plan has it."""
    codes_with = (code for code, name in enumerate(PRODUCTS) if getattr(BUILT_IN[name], feature))
    return np.asarray(reduce(np.logical_or, (product == code for code in codes_with)))


def _built_in(rows: pd.DataFrame, product: Ints) -> dict[str, Any]:
    """The terms that follow from the product, and from the columns of times."""
    pays_annuity, start = has_feature(product, "pays_annuity"), _wholes(rows, "deferment", 0, 12)
    end = _wholes(rows, "term", FOR_LIFE, 12)
    if "term_months" in rows:
        months = _wholes(rows, "term_months", -1)
        end = np.where(months < 0, end, months)
    end = end if is_blank(start) else np.minimum(start + end, FOR_LIFE)
    in_payment_from, premium_term = np.full(len(rows), FOR_LIFE, np.int16), end
    if pays_annuity.any():
        in_payment_from = np.where(pays_annuity, start, in_payment_from)
        premium_term = np.where(pays_annuity, start, end)
    if "premium_term" in rows:
        stated = _wholes(rows, "premium_term", -1, 12)
        premium_term = np.where(stated < 0, premium_term, stated)
    premium_months = annuity_months = step = np.full(len(rows), 12, np.int8)
    if {"frequency", "premium_frequency", "term_months"} & set(rows):
        # On an assurance, `frequency` is that of the premiums. A single premium has no instalments.
        frequency, own = _wholes(rows, "frequency", 1), _wholes(rows, "premium_frequency", 0)
        instalments = np.where(own > 0, own, np.where(pays_annuity, 1, frequency))
        premium_months = _MONTHS_BETWEEN[np.where(premium_term > 0, instalments, 1)]
        annuity_months = _MONTHS_BETWEEN[np.where(pays_annuity, frequency, 1)]
        step = _COMMON_DIVISOR[_COMMON_DIVISOR[premium_months, annuity_months], end % 12]
    return {
        "covers_death": has_feature(product, "covers_death"),
        "matures": has_feature(product, "matures"),
        "start": start,
        "end": end,
        "in_payment_from": in_payment_from,
        "step": step,
        "premium_end": end if premium_term is end else np.minimum(np.maximum(premium_term, 12), end),
        "premium_months": premium_months,
        "annuity_months": annuity_months,
    }


def _listed(rows: pd.DataFrame, catalogue: Catalogue) -> dict[str, Any]:
    """The terms that follow from the plans' lists. A row's own cover wins."""
    if not catalogue.listed or "plan" not in rows:
        return {}
    place, plans = pd.factorize(rows["plan"])
    lists = np.array([*(catalogue.listed.get(code, 0) for code in plans), 0], np.int16)[place]
    found = {"lists": lists}
    for key, term in (("cover", "cover"), ("premium_steps", "stepped")):
        has = [key in catalogue.plans[code].lists() for code in catalogue.listed]
        if any(has):
            found[term] = np.array([False, *has])[lists]
    if "cover" in found:
        by_year = found["cover"] & (rows["cover"].isna().to_numpy() if "cover" in rows else True)
        found["cover"] = np.where(by_year, BY_YEAR, codes(rows, "cover"))
    return found


def _with_certain_payments(terms: Terms, rows: pd.DataFrame) -> Terms:
    if not {"guarantee", "maturity", "income_on_death"} & set(rows):
        return terms
    guarantee = _wholes(rows, "guarantee", 0, 12)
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
