"""Which policies use an ultimate rate where their table lacks the select one."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from dodson._arrays import Bools, Ints
from dodson.mortality.table import MortalityTable, select_gap_notice, select_period
from dodson.plans.policy_book import Book
from dodson.plans.terms import FOR_LIFE, NEITHER_ALIVE
from dodson.valuation.assumed_mortality import Mortality, life_spans
from dodson.valuation.basis import Basis
from dodson.valuation.segments import split
from dodson.vocabulary import ALIVE, LIVES, PRODUCTS, SEXES

SelectGap = tuple[str, Bools]
"""A table's name, and the policies that use a select rate which it lacks."""


class _Life(NamedTuple):
    """One life of each policy, over the select period."""

    row: Ints
    gaps_before: Ints
    """`[row, completed years]`: how many select rates were lacking in earlier years."""
    span: Ints
    """For each policy, the years from issue until the life is certainly dead, up to the select period."""


def priced_gaps(book: Book, basis: Basis, chosen: Bools | bool = True) -> Iterator[SelectGap]:
    """From issue, when every life is alive, to the end of the term."""
    return _by_segment(book, basis, chosen, None)


def valued_gaps(book: Book, basis: Basis, as_of: date, chosen: Bools | bool = True) -> Iterator[SelectGap]:
    """From the policy year that is running at the end of `as_of`, for the lives that are left."""
    return _by_segment(book, basis, chosen, as_of)


def _by_segment(book: Book, whole: Basis, chosen: Bools | bool, as_of: date | None) -> Iterator[SelectGap]:
    for places, (basis,) in split(book, whole):
        if basis.mortality.select_tables:
            position, among = book.position(as_of), np.zeros(len(book), bool)
            among[places] = True
            alive = 0 if as_of is None else book.terms.alive
            running, stop = position.year[position.entry], _years_with_effect(book, basis)
            yield from _gaps(book, basis, chosen & among & (alive != NEITHER_ALIVE), running, stop, alive)


def past_gaps(book: Book, basis: Basis, years: Ints, chosen: Bools) -> Iterator[SelectGap]:
    """In each policy's first `years`."""
    return _gaps(book, basis, chosen, 0, years, 0)


def gap_warnings(book: Book, gaps: Iterable[SelectGap]) -> list[str]:
    """One for each table."""
    by_table: dict[str, Bools] = {}
    for table, chosen in gaps:
        by_table[table] = by_table.get(table, False) | chosen
    return [f"{select_gap_notice(table)}: {book.named(chosen)}" for table, chosen in by_table.items()]


def _years_with_effect(book: Book, basis: Basis) -> Ints:
    """The term, less a last year in which a death changes nothing, as all falls due at its start."""
    terms, conventions = book.terms, basis.conventions
    paid_at_start = book.pays_annuity & ~terms.arrears & (terms.annuity_months == 12)
    paid_at_start &= (terms.premium_end < terms.end) | (terms.premium_months == 12)
    spent_monthly = conventions.projection == "monthly" and conventions.expenses.maintenance > 0
    return np.asarray(book.end_year - (paid_at_start & (not spent_monthly)))


def _gaps(
    book: Book, basis: Basis, chosen: Bools | bool, start: Ints | int, stop: Ints, alive: Ints | int
) -> Iterator[SelectGap]:
    """In the policy years from `start` up to `stop`, counted from 0. `alive` holds codes of ALIVE."""
    terms, mortality = book.terms, basis.mortality
    for table in mortality.select_tables if len(book) else ():
        issue_year = book.issue_year
        first = _life(mortality, table, terms.sex, terms.age, issue_year)
        lives, end = [(first, alive != ALIVE.index("second"))], stop
        paired = terms.second_age >= 0
        if paired.any():
            second = _life(mortality, table, terms.second_sex, terms.second_age.clip(0), issue_year)
            lives.append((second, paired & (alive != ALIVE.index("first"))))
            joint = terms.lives == LIVES.index("joint")
            end = np.where(joint, np.minimum(stop, np.minimum(first.span, second.span)), stop)
        if not any(life.gaps_before[:, -1][life.row].any() for life, _ in lives):
            continue
        switch = (terms.in_payment_from if mortality.in_payment else FOR_LIFE) // 12
        of_product = np.array([mortality.tables.get(each) is table for each in PRODUCTS])[terms.product]
        years = (
            np.where(of_product, start, np.maximum(start, switch)),
            end if table is mortality.in_payment else np.minimum(end, switch) * of_product,
        )
        found = np.zeros(len(book), bool)
        for life, counts in lives:
            since, until = (life.gaps_before[life.row, np.clip(year, 0, life.span)] for year in years)
            found |= counts & (until > since) & chosen
        if found.any():
            yield table.name, found


def _life(mortality: Mortality, table: MortalityTable, sex: Ints, age: Ints, issue_year: Ints) -> _Life:
    """Rates are looked up once for each sex, issue age and issue year, not for each policy."""
    period, first_year = select_period(table), issue_year.min()
    ages, years, duration = np.ogrid[: int(age.max()) + 1, first_year : issue_year.max() + 1, :period]
    place = ages + duration, years + duration, duration
    q = np.array([mortality.scaled(mortality.unscaled(table, each, *place)) for each in SEXES])
    lacking = np.array([mortality.lacks_select(table, each, *place) for each in SEXES])
    span = life_spans(q.reshape(-1, period))
    row = np.ravel_multi_index((sex, age, issue_year - first_year), q.shape[:3])
    return _Life(row, np.pad(lacking.reshape(-1, period).cumsum(axis=1), [(0, 0), (1, 0)]), span[row])
