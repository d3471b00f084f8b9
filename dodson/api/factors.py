"""Actuarial values for one life, from the same kernels that value a book.

`sex` is needed where the table has two, and `year`, the calendar year in which the life is `age`, where
mortality, interest or inflation changes by year. A `term` of None is for life. Lapses and expenses are
left out.
"""

import warnings
from datetime import date
from typing import Any, Literal, TypedDict, Unpack

import pandas as pd

from dodson.api.frames import read_policies_frame
from dodson.errors import DataError, DodsonError, DodsonWarning
from dodson.mortality.table import MortalityTable
from dodson.plans.policy_book import Book
from dodson.valuation.basis import Basis
from dodson.valuation.interest import YearlyRates
from dodson.valuation.projection import Projection

_ANY_YEAR = 2000


class Life(TypedDict, total=False):
    sex: Literal["M", "F"]
    year: int


class Cover(Life, total=False):
    """These mean what the columns of a policy file do, for a benefit of 1."""

    deferment: int
    increase: float
    lives: Literal["joint", "last_survivor"]
    second_issue_age: int
    second_sex: Literal["M", "F"]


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


def survival(table: MortalityTable, age: int, years: int, **life: Unpack[Life]) -> float:
    """The chance of living `years` more years. A select table takes the life as just selected."""
    if years == 0:
        table.q(age, duration=0, **life)  # Refuses an age outside the table.
        return 1.0
    return pure_endowment(Basis(table, 0.0), age, years, **life)


def life_expectancy(table: MortalityTable, age: int, **life: Unpack[Life]) -> float:
    """The complete expectation of life, along the cohort, with deaths uniform in each year."""
    return annuity_immediate(Basis(table, 0.0), age, **life) + 0.5


def _value(
    basis: Basis, product: str, age: int, term: int | None, details: Any, allowed: type, **amounts: Any
) -> float:
    if unknown := set(details) - set(allowed.__annotations__):
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    policy = dict(details)
    year, table = policy.pop("year", None), basis.mortality.tables.get(product)
    dated = isinstance(basis.interest, YearlyRates) or (table and basis.mortality.follows_cohorts(table))
    if year is None and (
        dated or (policy.get("escalation") == "inflation" and isinstance(basis.inflation, YearlyRates))
    ):
        raise DodsonError("The rates change by calendar year. Give a year.")
    for key in ("sex", "second_sex") if "second_issue_age" in policy else ("sex",):
        if table and key not in policy:
            table.surface(None)  # Refuses a table with two sexes.
        policy.setdefault(key, next(iter(table.surfaces)) if table else "M")
    issued = date(year or _ANY_YEAR, 1, 1)
    policy |= {"policy_id": product, "product": product, "issue_date": issued, "issue_age": age, "term": term}
    try:
        with warnings.catch_warnings(action="ignore", category=DodsonWarning):  # They are about files.
            book = Book.from_rows(read_policies_frame(pd.DataFrame([policy | amounts])), issued)
        return float(Projection(book, basis.net(), None).values.benefits[0])
    except DataError as error:
        raise DodsonError(" ".join(fault.reason for fault in error.faults)) from None
