"""Which policy years can be accounted for, given the calendar years that have been published."""

from datetime import date

import numpy as np

from dodson._arrays import Ints
from dodson.errors import DataError, Fault, some
from dodson.plans.calendar import first_open_year
from dodson.plans.policy_book import Book
from dodson.valuation.interest import YearlyRates


def calendar_years(book: Book, as_of: date) -> Ints:
    """Every year in which one of a book's policy years has started."""
    return np.arange(book.position(None).issue_year.min(), first_open_year(as_of) + 1)


def published_years(book: Book, due: Ints, series: YearlyRates, as_of: date) -> Ints:
    """How many of each policy's `due` policy years have a rate in `series`.

    The year that ended last, and the running one, may not be out yet. Any other gap is an error.
    """
    years, issue_year = calendar_years(book, as_of), book.issue_year
    awaited = max(series.last_year + 1, first_open_year(as_of) - 1)
    faults = []
    for year in years[(years < awaited) & ~np.isin(years, list(series.rates))]:
        needing = np.flatnonzero((issue_year <= year) & (year < issue_year + due))
        if len(needing):
            policies = some(book.text("policy_id").iloc[needing].tolist())
            faults.append(
                Fault(
                    f"Source {series.name!r} has no rate for {year}, which these policies need: {policies}",
                    "Add that year",
                )
            )
    if faults:
        raise DataError(*faults)
    return np.asarray(np.minimum(due, (series.last_year + 1 - issue_year).clip(0)))
