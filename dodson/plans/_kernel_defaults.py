"""What follows from a book's own columns, each in one pass: its times, its distinct dates and its states."""

from typing import NamedTuple

import numpy as np

from dodson._arrays import Bools, Floats, Ints
from dodson._compile import inline, kernel, unsigned
from dodson.plans.terms import FOR_LIFE
from dodson.vocabulary import ACTIVE, FUTURE, MATURED


class Given(NamedTuple):
    """Columns of the book, with NaN for a blank. One that the book lacks is empty."""

    term: Floats
    term_months: Floats
    deferment: Floats
    premium_term: Floats
    frequency: Floats
    premium_frequency: Floats


class Filled(NamedTuple):
    """The `Terms` that have defaults."""

    covers_death: Bools
    matures: Bools
    simple: Bools
    start: Ints
    end: Ints
    in_payment_from: Ints
    step: Ints
    premium_end: Ints
    premium_months: Ints
    annuity_months: Ints


@inline
def given_or(column: Floats, row: int, default: float) -> float:
    return default if len(column) == 0 or np.isnan(column[unsigned(row)]) else float(column[unsigned(row)])


@inline
def _months_between(frequency: float) -> int:
    return 12 if frequency == 1 else int(12 / frequency)


@inline
def _common_divisor(one: int, other: int) -> int:
    while other and other != one:
        one, other = other, one % other
    return one


@kernel
def fill_defaults(product: Ints, features: Bools, given: Given, start: int, stop: int, out: Filled) -> None:
    """`features[product]` is its built-in plan."""
    for row in range(start, stop):
        i = unsigned(row)
        plan = unsigned(product[i])
        pays_annuity = features[plan, 2]
        deferment = int(12 * given_or(given.deferment, row, 0.0))
        term = int(given_or(given.term_months, row, 12 * given_or(given.term, row, FOR_LIFE / 12)))
        end = min(deferment + term, FOR_LIFE)
        premium_term = int(12 * given_or(given.premium_term, row, -1.0))
        if premium_term < 0:
            premium_term = deferment if pays_annuity else end
        frequency = given_or(given.frequency, row, 1.0)
        instalments = given_or(given.premium_frequency, row, 1.0 if pays_annuity else frequency)
        premium_months = _months_between(instalments) if premium_term else 12
        annuity_months = _months_between(frequency) if pays_annuity else 12
        step = _common_divisor(_common_divisor(premium_months, annuity_months), end % 12)
        out.covers_death[i], out.matures[i] = features[plan, 0], features[plan, 1]
        out.start[i], out.end[i], out.step[i] = deferment, end, step
        out.in_payment_from[i] = deferment if pays_annuity else FOR_LIFE
        out.premium_end[i] = min(max(premium_term, 12), end)
        out.premium_months[i], out.annuity_months[i] = premium_months, annuity_months
        out.simple[i] = (deferment == 0) & (step == 12) & (not pays_annuity)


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
def states_by_date(months: Ints, entry: Ints, end: Ints, out: Ints) -> None:
    """Each policy's state if it has had no exit, from the completed `months` of its entry."""
    for row in range(len(out)):
        month = months[unsigned(entry[row])]
        out[row] = FUTURE if month < 0 else MATURED if month >= end[row] else ACTIVE
