"""Actuarial values for one life, from the same kernels that value a book.

`sex` is needed where the table has two, and `year`, the calendar year in which the life is `age`, where
mortality, interest or inflation changes by year. A `term` of None is for life. Lapses and expenses are
left out.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
import pandas as pd

from dodson import _arguments as check
from dodson.errors import ConfigError, DataError, DodsonWarning
from dodson.mortality.table import MortalityTable, check_table, select_gap_notice
from dodson.plans.opening import open_book
from dodson.readers.rules.frames import read_policies_frame
from dodson.valuation.basis import Basis, check_basis
from dodson.valuation.interest import YearlyRates
from dodson.valuation.projection import Projection
from dodson.valuation.select_gaps import priced_gaps
from dodson.vocabulary import OLDEST_AGE

_ANY_YEAR = 2000
_ARGUMENTS = {"issue_age": "age", "issue_date": "year", "indexed": "escalation"}


class Life(TypedDict, total=False):
    sex: Literal["M", "F"]
    year: int


class Lives(Life, total=False):
    lives: Literal["joint", "last_survivor"]
    second_issue_age: int
    second_sex: Literal["M", "F"]


class Cover(Lives, total=False):
    """These mean what the columns of a policy file do, for a benefit of 1."""

    deferment: int
    increase: float


class Payments(Cover, total=False):
    frequency: int
    escalation: float | Literal["inflation"]
    reversion: float


def annuity_due(basis: Basis, age: int, term: int | None = None, **details: Unpack[Payments]) -> float:
    """ä: 1 a year in advance.

    >>> import dodson
    >>> round(annuity_due(dodson.Basis(dodson.standard_ultimate(), interest=0.0), 40, 20), 3)
    19.822
    """
    return _value(basis, "annuity", age, term, details, Payments, annuity=1.0, timing="advance")


def annuity_immediate(basis: Basis, age: int, term: int | None = None, **details: Unpack[Payments]) -> float:
    """a: 1 a year in arrears."""
    return _value(basis, "annuity", age, term, details, Payments, annuity=1.0, timing="arrears")


def assurance(basis: Basis, age: int, term: int | None = None, **details: Unpack[Cover]) -> float:
    """A: 1 on death, paid as the basis's `death_timing` says.

    >>> import dodson
    >>> round(assurance(dodson.Basis(dodson.standard_ultimate(), interest=0.05), 65), 5)
    0.35477
    """
    return _value(basis, "whole_life" if term is None else "term", age, term, details, Cover, sum_assured=1.0)


def endowment(basis: Basis, age: int, term: int, **details: Unpack[Cover]) -> float:
    """1 on death within `term` years, or on surviving them."""
    return _value(basis, "endowment", age, term, details, Cover, sum_assured=1.0)


def pure_endowment(basis: Basis, age: int, term: int, **details: Unpack[Cover]) -> float:
    """E: 1 on surviving `term` years."""
    return _value(basis, "pure_endowment", age, term, details, Cover, sum_assured=1.0)


def survival(table: MortalityTable, age: float, years: float, **life: Unpack[Life]) -> float:
    """ₜpₓ: the chance of living `years` more years, with deaths uniform within each year of age.

    The life follows its cohort from its last whole age, which it had in `year`. A select table takes it as
    selected at that age.

    >>> table = MortalityTable.from_rates([0.1, 0.4, 1.0], first_age=98)
    >>> round(survival(table, 98.5, 1), 6)  # 0.9 × 0.8 / 0.95
    0.757895
    """
    _refuse_unknown_keywords(life, Cover)
    _refuse_benefit_terms(life)
    check_table(table)
    whole_age, start = divmod(check.number("age", age, 0, OLDEST_AGE), 1)
    years = check.number("years", years, 0, OLDEST_AGE - start)
    if years == 0:
        with warnings.catch_warnings(action="ignore", category=DodsonWarning):  # The rate is not used.
            table.q(int(whole_age), duration=0, **life)  # Refuses an age outside the table.
        return 1.0
    if "second_issue_age" in life and (start or years % 1):
        raise ConfigError("With a second life, give a whole age and whole years.")
    # Rounded, so that 40.1 + 31.9 does not ask for a rate at 72.
    end = max(round(start + years, 12), start)
    needed = sorted({math.ceil(start), math.floor(end), math.ceil(end)} - {0})
    basis = Basis(table, 0.0)
    covers = [_cover(basis, "pure_endowment", whole_age, term, life, sum_assured=1.0) for term in needed]
    # Uniform deaths put the survivors on a straight line between whole ages.
    alive = np.interp([start, end], [0, *needed], [1.0, *map(_benefits, covers)])
    _warn_of_select_gaps(covers[-1], stacklevel=3)
    return float(alive[1] / alive[0])


def life_expectancy(table: MortalityTable, age: int, **life: Unpack[Life]) -> float:
    """The complete expectation of life, along the cohort, with deaths uniform in each year."""
    _refuse_unknown_keywords(life, Payments)
    _refuse_benefit_terms(life)
    check_table(table)
    return _value(Basis(table, 0.0), "annuity", age, None, life, Lives, annuity=1.0, timing="arrears") + 0.5


def _value(
    basis: Basis, product: str, age: int, term: int | None, details: Any, allowed: type, **amounts: Any
) -> float:
    _refuse_unknown_keywords(details, allowed)
    check_basis("basis", basis)
    cover = _cover(basis, product, age, term, details, **amounts)
    value = _benefits(cover)
    _warn_of_select_gaps(cover, stacklevel=4)
    return value


def _warn_of_select_gaps(cover: Projection, stacklevel: int) -> None:
    terms = cover.book.terms
    for table, _ in priced_gaps(cover.book, cover.basis):
        ages = " or ".join(str(age) for age in (terms.age[0], terms.second_age[0]) if age >= 0)
        notice = f"{select_gap_notice(table)}: a life selected at {ages}."
        warnings.warn(notice, DodsonWarning, stacklevel=stacklevel)


def _refuse_unknown_keywords(details: Any, allowed: type) -> None:
    if unknown := set(details) - set(allowed.__annotations__):
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")


def _refuse_benefit_terms(life: Any) -> None:
    for key, given in life.items():
        default = 1 if key == "frequency" else 0
        if key not in Lives.__annotations__ and check.as_settings(given) not in (None, default):
            raise ConfigError(f"{key}: this is a term of a benefit, not of a life. Leave it out.")


def _cover(basis: Basis, product: str, age: object, term: object, details: Any, **amounts: Any) -> Projection:
    """One policy at its issue."""
    policy = {key: value for key, value in details.items() if value is not None}
    year = check.calendar_year("year", policy.pop("year")) if "year" in policy else None
    # Words, such as "monthly", are left to the rules of a policy file.
    policy = {key: each if isinstance(each, str) else check.number(key, each) for key, each in policy.items()}
    table = basis.mortality.tables.get(product)
    for key in ("sex", "second_sex") if "second_issue_age" in policy else ("sex",):
        if table and key not in policy:
            table.surface(None)  # Refuses a table with two sexes.
        policy.setdefault(key, next(iter(table.surfaces)) if table else "M")
    issued = date(year or _ANY_YEAR, 1, 1)
    contract = {
        "policy_id": product,
        "product": product,
        "issue_date": issued,
        "issue_age": check.whole("age", age, 0, OLDEST_AGE),
        "term": None if term is None else check.whole("term", term, 1, OLDEST_AGE),
    }
    with _as_arguments(), warnings.catch_warnings(action="ignore", category=DodsonWarning):  # About files.
        row = pd.DataFrame([policy | contract | amounts])
        book = open_book(read_policies_frame(row, column_units={"term": "years"}), issued)
    indexed = book.terms.indexed[0]
    for key, given in policy.items():
        is_blank = book.rows.get(key, pd.Series()).isna().all() and not (key == "escalation" and indexed)
        if is_blank and str(given).lower() != "none":
            check.refuse(key, given, "a value", "Leave it out for the default.")
    if year is None and (
        isinstance(basis.interest, YearlyRates)
        or (table and basis.mortality.follows_cohorts(table))
        or (indexed and isinstance(basis.inflation, YearlyRates))
    ):
        raise ConfigError("The rates change by calendar year. Give a year.")
    return Projection(book, basis.net(), None)


def _benefits(cover: Projection) -> float:
    with _as_arguments():
        return float(cover.values.benefits[0])


@contextmanager
def _as_arguments() -> Iterator[None]:
    """Word the faults of a book of one policy by the arguments that made it."""
    try:
        yield
    except DataError as error:
        reasons = [
            f"{_ARGUMENTS.get(fault.column, fault.column)}: {fault.reason}" if fault.column else fault.reason
            for fault in error.faults
        ]
        raise ConfigError(" ".join(reasons)) from None
