"""What is doubtful in a book of policies at its valuation date, on any basis."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Ints, has_any
from dodson.config.books import BookConfig
from dodson.config.plans import rider_key
from dodson.errors import Fault, doubt, note, some
from dodson.plans.calendar import first_open_year
from dodson.plans.policy_book import Book
from dodson.readers.advice import one_of
from dodson.vocabulary import ACTIVE, FUTURE, MATURED, PAID_UP

PER_MILLE = "For 0.5 per mille write 0.0005"
_HIGH_RIDER_RATE = 0.1
# An extract may be taken, and a maturity recorded, some months after the valuation date.
_MONTHS_AHEAD = 12


def status_findings(book: Book, state: Ints, settings: BookConfig) -> Iterator[Fault]:
    """Where a policy's recorded status and its term disagree, one of them is wrong."""
    if not settings.new_business and (later := state == FUTURE).any():
        yield note(f"Not valued, as issued after the valuation date: {book.named(later)}", "See new_business")
    if "status" not in book.names:
        return
    overdue = book.months_from_issue(book.as_of) - book.terms.end
    ended = (
        (state == MATURED) & np.isin(book.status, (ACTIVE, PAID_UP)) & book.text("status").notna().to_numpy()
    )
    if (stale := ended & (overdue >= max(settings.max_overdue_months, 1))).any():
        problem = (
            f"Marked as in force, though the term ended up to {overdue[stale].max()} months ago: "
            f"{book.named(stale)}"
        )
        limit = f"max_overdue_months = {overdue[stale].max() + _MONTHS_AHEAD}"
        fix = (
            "Correct the term or the status; or, if a maturity may await payment so long, give the "
            f"book {limit}"
        )
        yield doubt(problem, fix)
    elif (unpaid := ended & (overdue > 0)).any():
        problem = f"Marked as in force, though the term has ended, so in no reserve: {book.named(unpaid)}"
        yield Fault(problem, "Provide for any maturity that awaits payment among the outstanding claims")
    running = (book.status == MATURED) & (state == ACTIVE) & np.isnat(book.exit)
    if (early := running & (overdue < -_MONTHS_AHEAD)).any():
        problem = (
            f"Marked as matured, with no exit_date and over a year of the term to run: {book.named(early)}"
        )
        yield doubt(problem, "Correct the term or the status, or give the exit_date")


def past_indexation(book: Book, valued: Bools, fix: str) -> Iterator[Fault]:
    """For a basis that has no published inflation."""
    if not has_any(book.terms.indexed):
        return
    if (indexed := book.terms.indexed & valued & (book.issue_year < first_open_year(book.as_of))).any():
        yield doubt(
            f"Nothing gives the past inflation that these were indexed to: {book.named(indexed)}", fix
        )


def chosen_age_basis(given: str | None, of_tables: Mapping[str, str]) -> str:
    """`of_tables` is what each table that speaks of its ages says. If they differ, see `age_basis_doubts`."""
    stated = set(of_tables.values())
    return given or (stated.pop() if len(stated) == 1 else "last-birthday")


def age_basis_doubts(book: Book, of_tables: Mapping[str, str], where_to_set: str) -> Iterator[Fault]:
    """For a book that has no `age_basis` of its own. It matters only to ages that come from birth dates."""
    stated = sorted(set(of_tables.values()))
    if len(stated) > 1 and any(
        (book.text(f"{life}birth_date").notna() & book.text(f"{life}issue_age").isna()).any()
        for life in ("", "second_")
    ):
        listed = some(f"{name!r} by the {basis}" for name, basis in of_tables.items())
        yield doubt(
            f"The tables count ages differently: {listed}", f"{where_to_set} {one_of('age_basis', stated)}"
        )


def doubtful_codes(book: Book, expressions: Mapping[str, str]) -> Iterator[Fault]:
    """In these expressions, by their keys, and in the riders'."""
    riders = {rider_key(name): rider.amount for name, rider in book.catalogue.riders.items()}
    values = book.row_values()
    for key, text in {**expressions, **riders}.items():
        yield from values.unlisted_codes(key, text)
        yield from values.misspelt_codes(key, text)


def idle_expressions(reach: pd.DataFrame, optional: Collection[str]) -> Iterator[Fault]:
    """From the `reach` of every part of every book. A plain `false` is meant to match nothing."""
    for key, parts in reach.groupby("key", sort=False):
        expression = parts["expression"].iloc[0]
        if parts["rows"].any() or key in optional or expression.strip().lower() == "false":
            continue
        held = f". {parts['held'].iloc[0]}" if parts["held"].iloc[0] else ""
        answer = 'write "false"' if str(key).startswith("solvency.") else "set optional = true beside it"
        yield doubt(
            f"{key} matches no policy: {expression}{held}", f"Mend it; or, if none need match, {answer}"
        )


def high_rider_rate(name: str, rate: object) -> str | None:
    is_high = isinstance(rate, float) and rate > _HIGH_RIDER_RATE
    return f"Rider {name!r} has a rate of {rate:.0%} a year" if is_high else None
