"""Make a book from canonical rows, with what its deaths, riders and currencies add to them."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from dodson._arrays import has_any
from dodson.config.plans import rider_key
from dodson.plans.calendar import ONE_DAY, add_months, end_of, whole_months
from dodson.plans.catalogue import Catalogue
from dodson.plans.policy_book import Book
from dodson.plans.row_arrays import days, issue_dates, terms_of
from dodson.plans.terms import NEITHER_ALIVE
from dodson.vocabulary import DIED


def open_book(
    rows: pd.DataFrame, as_of: date, age_basis: str = "last-birthday", catalogue: Catalogue | None = None
) -> Book:
    issue, catalogue = issue_dates(rows, as_of), catalogue or Catalogue()
    book = Book(rows, terms_of(rows, issue, age_basis, catalogue), issue, catalogue, as_of)
    if "duration" in rows or "duration_months" in rows:
        _refuse_impossible_durations(book)
    return _with_exchange_rates(_with_riders(_with_deaths(book)))


def _with_deaths(book: Book) -> Book:
    """Mark the lives whose deaths have left payments to be made."""
    terms = book.terms
    if not has_any(terms.certain_until):
        return book
    dead = np.flatnonzero((book.states(book.as_of) == DIED) & (terms.certain_until > 0))
    in_time = book.exit[dead] >= add_months(book.issue[dead], terms.certain_from[dead])
    alive = terms.alive.copy()
    alive[dead[in_time]] = NEITHER_ALIVE
    return book.with_terms(alive=alive)


def _with_riders(book: Book) -> Book:
    if not book.catalogue.riders:
        return book
    values = book.row_values()
    amounts = np.column_stack(
        [values.amount(rider_key(name), rider.amount) for name, rider in book.catalogue.riders.items()]
    )
    sharing = np.flatnonzero(amounts.any(axis=1) & (book.participation > 0))
    if len(sharing):
        reason = (
            "has a rider, so it cannot participate",
            "Set its participation to none, or leave the rider out",
        )
        raise book.refuse(sharing, lambda _: reason)
    return replace(book.with_terms(has_riders=amounts.any(axis=1)), rider_amounts=amounts)


def _with_exchange_rates(book: Book) -> Book:
    if (exchange := book.catalogue.exchange) is None:
        return book
    rates = book.at_rates(exchange.rates)

    def reason(row: int) -> tuple[str, str]:
        currency = book.currency.iloc[row]
        problem, fix = exchange.describe_gap(currency)
        return f"is in {currency}, but {problem}", fix

    if np.isnan(rates).any():
        raise book.refuse(np.flatnonzero(np.isnan(rates)), reason)
    return replace(book, exchange_rate=rates)


def _refuse_impossible_durations(book: Book) -> None:
    """The file's own rules cannot see the issue dates that its durations stand for."""
    rows, instant = book.rows, end_of(book.as_of)
    undated = np.isnat(days(rows, "issue_date"))
    born_later = (days(rows, "birth_date") > book.issue) | (days(rows, "second_birth_date") > book.issue)
    cases = {"it left before that": book.exit < book.issue, "its life was born after that": born_later}
    day = (book.as_of + timedelta(1)).day
    if day > 28:
        # Counted back to a shorter month, its due dates would move.
        clipped = add_months(instant, -whole_months(book.issue, instant)) == book.issue
        cases[f"that month has no day {day}"] = clipped & (
            book.issue - book.issue.astype("M8[M]") < (day - 1) * ONE_DAY
        )

    def reason(row: int) -> tuple[str, str]:
        why = next(problem for problem, broken in cases.items() if broken[row])
        fix = "Give its issue_date, or check its duration and the valuation date"
        return f"has a duration that counts back to {book.issue[row]}, but {why}", fix

    failed = np.flatnonzero(undated & np.any(list(cases.values()), axis=0))
    if len(failed):
        raise book.refuse(failed, reason)
