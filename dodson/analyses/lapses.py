"""Actual against expected lapses and surrenders, by policy year."""

from datetime import date

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints, for_each_year, sums_by, tail_sums
from dodson.analyses.experience import poisson_ratios
from dodson.plans.calendar import Position, end_of
from dodson.plans.policy_book import Book
from dodson.valuation.basis import Basis
from dodson.valuation.segments import part_of, split
from dodson.vocabulary import FUTURE, LAPSED, OLDEST_AGE, SURRENDERED

LAPSE_CELL = ["product", "plan", "policy_year"]


def exposure_and_lapses(
    book: Book, state: Ints, basis: Basis, as_of: date, years: tuple[int, int]
) -> pd.DataFrame:
    """Sums for each LAPSE_CELL, over those calendar years."""
    started = state != FUTURE
    book, state = book.take(started), state[started]
    cells = [
        _cells(part_of(book, places), state[places], own, as_of, years)
        for places, (own,) in split(book, basis)
    ]
    return pd.concat(cells).groupby(LAPSE_CELL, dropna=False, as_index=False).sum()


def with_lapse_rates(sums: pd.DataFrame, confidence: float) -> pd.DataFrame:
    actual = sums["lapses"] + sums["surrenders"]
    rate = actual / sums["exposure"].where(sums["exposure"] > 0)
    return sums.assign(rate=rate, **poisson_ratios("ratio", actual, sums["expected"], confidence))


def _cells(book: Book, state: Ints, basis: Basis, as_of: date, years: tuple[int, int]) -> pd.DataFrame:
    """A policy that lapses or is surrendered stays exposed to the end of that policy year.

    So the rate is the yearly chance, as the basis's `lapse` is.
    """
    before, final = date(years[0] - 1, 12, 31), min(date(years[1], 12, 31), as_of)
    since, until = (book.position(day).duration.clip(0) for day in (before, final))
    last = book.last_instants(state, as_of)
    ended = np.flatnonzero(last < end_of(as_of))
    until[ended] = np.minimum(
        until[ended], Position.at(last[ended], book.issue[ended], np.arange(len(ended))).duration
    )
    left = (
        np.isin(state, (LAPSED, SURRENDERED))
        & (book.exit > np.datetime64(before))
        & (book.exit <= np.datetime64(final))
    )
    until[left] = np.ceil(until[left] - 1e-9).clip(1)
    since, until = np.minimum(since, until), np.minimum(until, OLDEST_AGE)
    group, groups = book.groups("plan")
    width = int(until.max(initial=0)) + 2

    def by_year(year: Ints, amounts: Floats) -> Floats:
        return sums_by(group * width + year, amounts, len(groups) * width).reshape(-1, width)

    def years_before(time: Floats) -> Floats:
        """Of each policy year, the part that comes before `time`."""
        whole = np.minimum(time, width - 1).astype(int)
        reached = by_year(whole, book.count)
        return np.asarray(tail_sums(reached) - reached + by_year(whole, book.count * (time - whole)))

    exit_year = np.where(left, until - 1, 0).astype(int)
    rates = for_each_year(basis.conventions.lapse, width)
    lapsing = np.clip(book.terms.in_payment_from / 12, since, until)
    sums = {
        "exposure": years_before(until) - years_before(since),
        "lapses": by_year(exit_year, book.count * (left & (state == LAPSED))),
        "surrenders": by_year(exit_year, book.count * (left & (state == SURRENDERED))),
        "expected": (years_before(lapsing) - years_before(since)) * rates,
    }
    cells = groups.merge(pd.DataFrame({"policy_year": np.arange(1, width + 1)}), how="cross")
    cells = cells.assign(**{name: each.ravel().round(9) + 0.0 for name, each in sums.items()})
    return cells[cells["exposure"] + cells["lapses"] + cells["surrenders"] > 0]
