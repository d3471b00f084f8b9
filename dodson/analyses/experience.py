"""Actual against expected deaths, for policies on one life."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from dodson._arrays import Dates, Floats, Ints, has_any
from dodson.plans.calendar import add_months, distinct_days, year_of
from dodson.plans.policy_book import Book
from dodson.plans.terms import Terms
from dodson.valuation.assumed_mortality import Mortality, scaled
from dodson.valuation.basis import Basis
from dodson.valuation.segments import part_of, split
from dodson.vocabulary import DIED, FUTURE, PRODUCTS, SEXES

_KEYS = ["business", "sex", "year", "age_from"]
CELL = [*_KEYS, "age_to"]
_SUMS = [
    "exposure",
    "actual_deaths",
    "expected_deaths",
    "actual_amount",
    "expected_amount",
    "_squared_amount",
]


def exposure_and_deaths(
    book: Book, state: Ints, basis: Basis, as_of: date, years: tuple[int, int], age_band: int
) -> tuple[pd.DataFrame, float]:
    """Sums for each CELL, and the exposure left out because the table has no rate for it.

    Expected deaths are the years lived times the central rate q/(1 − q/2).
    """
    (book, state), (first, last) = _studied(book, state), years
    pieces: list[pd.DataFrame] = []
    for places, (own,) in split(book, basis):
        part = part_of(book, places)
        until = part.last_instants(state[places], as_of)
        for year in range(first, min(last, as_of.year) + 1):
            pieces += _pieces(part, state[places], until, own.mortality, year, age_band)
    sums = pd.concat([pd.DataFrame(columns=[*_KEYS, "rated", *_SUMS], dtype=float), *pieces])
    rated = sums[sums["rated"] == 1].drop(columns="rated")
    rated = rated.assign(
        business=np.where(rated["business"] == 1, "annuity", "assurance"),
        sex=np.array(SEXES)[rated["sex"].to_numpy(int)],
    )
    cells = rated.groupby(_KEYS, as_index=False).sum()
    cells.insert(len(_KEYS), "age_to", cells["age_from"] + age_band - 1)
    return cells, float(sums.loc[sums["rated"] == 0, "exposure"].sum())


def own_experience(book: Book, as_of: date, years: Iterable[int]) -> pd.DataFrame:
    """Deaths and years lived in those calendar years, by the sex, year and age at which a basis reads q.

    The years of a life with extra mortality count for more, as a basis adds that to the table again.
    """
    book, state = _studied(book, book.states(as_of))
    terms, until = book.terms, book.last_instants(state, as_of)
    keys = ["sex", "experience_year", "year", "age"]
    sums = [pd.DataFrame(columns=[*keys, "deaths", "exposure"], dtype=float)]
    for year in years:
        for rows, starts_in, duration, lived, deaths in _spells(book, state, until, year):
            cells = {
                "sex": terms.sex[rows],
                "experience_year": year,
                "year": starts_in,
                "age": terms.age[rows] + duration,
                "deaths": deaths,
                "exposure": lived * (1 + terms.extra_mortality[rows]),
            }
            sums.append(pd.DataFrame(cells).groupby(keys, as_index=False).sum().astype(float))
    found = pd.concat(sums)
    return found.assign(sex=np.array(SEXES)[found["sex"].to_numpy(int)], age_width=1.0)


def _studied(book: Book, state: Ints) -> tuple[Book, Ints]:
    chosen = (state != FUTURE) & (book.terms.second_age < 0)
    return book.take(chosen), state[chosen]


class _Spell(NamedTuple):
    """The part of a calendar year that some policies spent in the policy year which `starts_in` a year."""

    rows: Ints
    starts_in: int
    duration: Ints
    lived: Floats
    deaths: Floats


def _spells(book: Book, state: Ints, until: Dates, year: int) -> Iterator[_Spell]:
    """Before and after each policy's anniversary."""
    days, entry = distinct_days(book.issue)
    opens, closes = (np.datetime64(f"{each:04}-01-01") for each in (year, year + 1))
    for starts_in in (year - 1, year):
        completed = starts_in - year_of(days)
        start, end = (add_months(days, 12 * (completed + more))[entry] for more in (0, 1))
        low, high = np.maximum(start, opens), np.minimum(end, closes)
        died = (state == DIED) & (low <= until) & (until < high)
        rows = np.flatnonzero((completed >= 0)[entry] & ((np.minimum(high, until) > low) | died))
        lived = (np.minimum(high, until) - low)[rows] / (end - start)[rows] * book.count[rows]
        yield _Spell(rows, starts_in, completed[entry[rows]], lived, died[rows] * book.count[rows])


def _pieces(
    book: Book, state: Ints, until: Dates, mortality: Mortality, year: int, band: int
) -> Iterator[pd.DataFrame]:
    """A calendar year's sums."""
    terms = book.terms
    amount = book.converted(book.sum_assured + terms.annuity)
    for rows, starts_in, duration, lived, deaths in _spells(book, state, until, year):
        age = terms.age[rows] + duration
        q = _rates(mortality, terms, rows, starts_in, duration)
        expected = lived * q / (1 - q / 2)
        keys = [book.pays_annuity[rows], terms.sex[rows], year, age // band * band, ~np.isnan(q)]
        sums = [
            lived,
            deaths,
            expected,
            deaths * amount[rows],
            expected * amount[rows],
            expected * amount[rows] ** 2,
        ]
        piece = pd.DataFrame(dict(zip([*_KEYS, "rated", *_SUMS], [*keys, *sums], strict=True)))
        yield piece.groupby([*_KEYS, "rated"], as_index=False).sum().astype(float)


def _rates(mortality: Mortality, terms: Terms, rows: Ints, year: int, duration: Ints) -> Floats:
    q, age, sex, product = (
        np.full(len(rows), np.nan),
        terms.age[rows] + duration,
        terms.sex[rows],
        terms.product[rows],
    )
    uses = [(table, product == PRODUCTS.index(name)) for name, table in mortality.tables.items()]
    if mortality.in_payment:
        uses.append((mortality.in_payment, 12 * duration >= terms.in_payment_from[rows]))
    for table, chosen in uses:
        for code, word in enumerate(SEXES):
            at = np.flatnonzero(chosen & (sex == code))
            q[at] = mortality.unscaled(table, word, age[at], np.full(len(at), year), duration[at])
    q = mortality.scaled(q)
    return scaled(q, 1 + terms.extra_mortality[rows]) if has_any(terms.extra_mortality) else q


def with_ratios(sums: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """Amounts count in units of the claim size that gives them their variance."""
    unit = sums["_squared_amount"] / sums["expected_amount"]
    for name, measure, size in (("ratio", "deaths", 1.0), ("amount_ratio", "amount", unit)):
        actual, expected = sums[f"actual_{measure}"] / size, sums[f"expected_{measure}"] / size
        sums = sums.assign(**poisson_ratios(name, actual, expected, confidence))
    return sums.drop(columns="_squared_amount")


def poisson_ratios(
    name: str, actual: pd.Series, expected: pd.Series, confidence: float
) -> dict[str, pd.Series]:
    """Actual over expected, with its exact Poisson interval."""
    tail, expected = (1 - confidence) / 2, expected.where(expected > 0)
    return {
        name: actual / expected,
        f"{name}_low": gammaincinv(actual.where(actual > 0), tail).fillna(0.0) / expected,
        f"{name}_high": gammaincinv(actual + 1, 1 - tail) / expected,
    }
