"""What follows from a book's own columns, each in one pass: contract terms, distinct dates and states."""

from typing import NamedTuple

import numpy as np

from dodson._arrays import Bools, Floats, Ints
from dodson._compile import inline, kernel, unsigned
from dodson.vocabulary import ACTIVE, ANNUITY, ENDOWMENT, FUTURE, MATURED, PURE_ENDOWMENT

FOR_LIFE = 999


class Terms(NamedTuple):
    """What the kernels read. Years count from issue, and amounts are for one policy."""

    product: Ints
    sex: Ints
    age: Ints
    start: Ints
    end: Ints
    premium_years: Ints
    premium_months: Ints
    """Months between premiums."""
    annuity_months: Ints
    arrears: Bools
    death: Floats
    maturity: Floats
    annuity: Floats
    increase: Floats
    escalation: Floats
    indexed: Bools
    lives: Ints
    second_sex: Ints
    second_age: Ints
    """−1 where there is no second life."""
    reversion: Floats
    alive: Ints
    plain: Bools
    """Level, undeferred cover on one life with yearly premiums, which has a faster path."""


class Given(NamedTuple):
    """Columns of the book, with NaN for a blank. One that the book lacks is empty."""

    term: Floats
    deferment: Floats
    premium_term: Floats
    frequency: Floats
    premium_frequency: Floats
    sum_assured: Floats
    maturity_benefit: Floats
    increase: Floats


@inline
def _or(column: Floats, row: int, default: float) -> float:
    return default if len(column) == 0 or np.isnan(column[unsigned(row)]) else float(column[unsigned(row)])


@inline
def _months_between(frequency: float) -> int:
    return 12 if frequency == 1 else int(12 / frequency)


@kernel
def fill_terms(given: Given, start: int, stop: int, terms: Terms) -> None:
    """Fill in the terms that have defaults, from the product and the second life."""
    for row in range(start, stop):
        i = unsigned(row)
        product = terms.product[i]
        is_annuity, saves = product == ANNUITY, (product == ENDOWMENT) | (product == PURE_ENDOWMENT)
        deferment, term = _or(given.deferment, row, 0.0), _or(given.term, row, float(FOR_LIFE))
        end = min(deferment + term, FOR_LIFE)
        premium_term = _or(given.premium_term, row, deferment if is_annuity else end)
        frequency = _or(given.frequency, row, 1.0)
        instalments = (
            _or(given.premium_frequency, row, 1.0 if is_annuity else frequency) if premium_term else 1.0
        )
        sum_assured, increase = _or(given.sum_assured, row, 0.0), _or(given.increase, row, 0.0)
        terms.start[i], terms.end[i], terms.premium_years[i] = deferment, end, max(premium_term, 1.0)
        terms.premium_months[i] = _months_between(instalments)
        terms.annuity_months[i] = _months_between(frequency) if is_annuity else 12
        terms.death[i] = sum_assured * (product != PURE_ENDOWMENT)
        terms.maturity[i] = _or(given.maturity_benefit, row, (sum_assured + increase * (term - 1)) * saves)
        level = (deferment == 0) & (instalments == 1) & (increase == 0)
        terms.plain[i] = level & (product != ANNUITY) & (terms.second_age[i] < 0)


@kernel
def rank_days(days: Ints, first: int, ranks: Ints, out: Ints) -> None:
    """`ranks[day − first]` becomes the day's place among those that occur, or −1; `out` each row's."""
    ranks[:] = -1
    for day in days:
        ranks[unsigned(day - first)] = 0
    found = 0
    for place in range(len(ranks)):
        if ranks[place] == 0:
            ranks[place], found = found, found + 1
    for row in range(len(days)):
        out[row] = ranks[unsigned(days[row] - first)]


@kernel
def states_by_date(years: Ints, entry: Ints, end: Ints, out: Ints) -> None:
    """Each policy's state if it has had no exit, from the completed `years` of its entry."""
    for row in range(len(out)):
        year = years[unsigned(entry[row])]
        out[row] = FUTURE if year < 0 else MATURED if year >= end[row] else ACTIVE
