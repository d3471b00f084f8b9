"""Why a policy could not be valued. A missing rate reaches the result as NaN, and is traced back here."""

from datetime import date

import numpy as np

from dodson.errors import DodsonError
from dodson.mortality.table import MortalityTable
from dodson.plans.policy_book import Book
from dodson.plans.terms import FOR_LIFE, NEITHER_ALIVE
from dodson.valuation.assumed_mortality import Mortality
from dodson.valuation.basis import Basis
from dodson.valuation.engine._kernel_policy import row_among
from dodson.valuation.engine.lives import IN_PAYMENT
from dodson.valuation.engine.model import Model
from dodson.valuation.interest import FlatRate, YearlyRates
from dodson.vocabulary import ALIVE, PRODUCTS, SEXES

Reason = tuple[str, str]

_AGE_FIX = "Check the policy's age and dates, or use a table that reaches so far (a table may take a closure)"


def explain_gap(book: Book, model: Model, basis: Basis, as_of: date | None, row: int) -> Reason:
    """The problem with one policy, and its fix."""
    position = model.position
    years = range(max(int(position.year[position.entry[row]]), 0), (int(book.terms.end[row]) + 11) // 12)
    problem, fix = (
        mortality_gap(book, model, basis.mortality, row, years)
        or _rider_gap(book, model, row, years)
        or _inflation_gap(book, model, basis, as_of, row)
        or _interest_gap(book, model, basis, row)
    )
    return f"cannot be {'valued' if as_of else 'priced'} on basis {basis.name!r}: {problem}", fix


def mortality_gap(book: Book, model: Model, mortality: Mortality, row: int, years: range) -> Reason | None:
    """The first rate that a policy's lives lack in these policy years, counted from 0."""
    terms, product = book.terms, PRODUCTS[book.terms.product[row]]
    switch = int(terms.in_payment_from[row] if mortality.in_payment else FOR_LIFE) // 12
    if product not in mortality.tables and years.start < switch:
        return f"it has no table for {product}", 'Add that product, or "default", to its table'
    stages = [
        (mortality.tables.get(product), range(years.start, min(years.stop, switch))),
        (mortality.in_payment, range(max(years.start, switch), years.stop)),
    ]
    issue_year = _issue_year(model, row)
    alive = 0 if model.assumptions.at_issue else terms.alive[row]
    lives = {
        "first": (terms.sex[row], terms.age[row]),
        "second": (terms.second_sex[row], terms.second_age[row]),
    }
    for life, (code, age) in lives.items():
        if age < 0 or alive == NEITHER_ALIVE or ALIVE[alive] not in ("both", life):
            continue
        for table, span in stages:
            if not (table and span):
                continue
            if gap := _gap_in(table, mortality, SEXES[code], int(age), issue_year, span):
                return gap
    return None


def _gap_in(
    table: MortalityTable, mortality: Mortality, sex: str, age: int, issue_year: int, years: range
) -> Reason | None:
    try:
        surface = table.surface(sex)
    except DodsonError:
        return f"table {table.name!r} has no rates for sex {sex}", "Add that sex to the table's source"
    duration = np.arange(years.start, years.stop)
    q = mortality.unscaled(table, sex, age + duration, issue_year + duration, duration)
    gaps = np.isnan(q) & ~np.logical_or.accumulate(q == 1)
    if gaps.any():
        first = int(duration[gaps.argmax()])
        year = mortality.options.period or issue_year + first
        gap = table.describe_gap(surface, age + first + mortality.shift(sex), year)
        return f"{gap} (needed for {issue_year + first})", _AGE_FIX
    earlier = np.arange(years.start)
    if (mortality.unscaled(table, sex, age + earlier, issue_year + earlier, earlier) == 1).any():
        return f"no one lives to age {age + years.start} in table {table.name!r}", _AGE_FIX
    return None


def _issue_year(model: Model, row: int) -> int:
    return int(model.position.issue_year[model.position.entry[row]])


def _years_to_run(book: Book, model: Model, row: int) -> int:
    """From issue, as far as either life or a certain payment can reach."""
    terms, lives = book.terms, model.lives
    year = _issue_year(model, row)
    changes = lives.changes_in_payment and terms.in_payment_from[row] < FOR_LIFE
    spans = [
        lives.span[row_among(lives, IN_PAYMENT if changes else terms.product[row], sex, age, year)]
        for sex, age in ((terms.sex[row], terms.age[row]), (terms.second_sex[row], terms.second_age[row]))
        if age >= 0
    ]
    return int(min((terms.end[row] + 11) // 12, max(*spans, terms.certain_until[row] // 12)))


def _rider_gap(book: Book, model: Model, row: int, years: range) -> Reason | None:
    if not book.terms.has_riders[row]:
        return None
    policies, last = book.policies, _years_to_run(book, model, row)
    for place, (name, rider) in enumerate(book.catalogue.riders.items()):
        gaps = np.isnan(policies.rider_rates[place, policies.rider_life[row], years.start : last])
        if isinstance(rider.rate, MortalityTable) and policies.rider_amounts[row, place] and gaps.any():
            life = (
                f"sex {SEXES[book.terms.sex[row]]} at age {book.terms.age[row] + years.start + gaps.argmax()}"
            )
            return (
                f"table {rider.rate.name!r} of rider {name!r} has no rate for {life}",
                "List a yearly rate for each age, with 0 where the rider has ended. Rates that were "
                'interpolated or extrapolated do not count, so give the table method = "as-published"',
            )
    return None


def _inflation_gap(book: Book, model: Model, basis: Basis, as_of: date | None, row: int) -> Reason | None:
    if not book.terms.indexed[row]:
        return None
    issue_year = _issue_year(model, row)
    for year in range(issue_year, issue_year + _years_to_run(book, model, row)):
        source = basis.inflation_source(year, as_of)
        if source is None:
            return (
                "it is indexed, and the basis has no inflation",
                "Set the basis's inflation, to 0 if none is assumed",
            )
        if isinstance(source, YearlyRates) and np.isnan(source.of(np.array(year))):
            return source.describe_gap(np.array([year]))
    return None


def _interest_gap(book: Book, model: Model, basis: Basis, row: int) -> Reason:
    entry = model.position.entry[row]
    first = int(model.position.now[entry])
    years = np.arange(first, first + _years_to_run(book, model, row) - model.position.year[entry] + 1)
    if (
        isinstance(basis.interest, FlatRate)
        or not np.isnan(model.timeline.discount[model.timeline.row[entry]]).any()
    ):
        return "its value is too large to hold", "Check its amounts and the basis's rates"
    return basis.interest.describe_gap(years)
