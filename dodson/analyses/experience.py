"""Actual against expected deaths, for policies on one life."""

from collections.abc import Iterable
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import gammaincinv

from dodson._arrays import Floats, Ints, has_any, is_blank
from dodson.analyses._kernel_spells import SUMS, Observed, Spell, sum_spell
from dodson.mortality.table import scaled
from dodson.plans.calendar import add_months, distinct_days, year_of
from dodson.plans.policy_book import Book
from dodson.plans.terms import Terms
from dodson.valuation.assumed_mortality import Mortality
from dodson.valuation.basis import Basis
from dodson.valuation.segments import part_of, split
from dodson.vocabulary import DIED, FUTURE, PRODUCTS, SEXES

_KEYS = ["business", "sex", "year", "age_from"]
CELL = [*_KEYS, "age_to"]
_SPELL = ["row", "year", "starts_in", "duration"]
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
    first, last = years
    pieces = []
    for places, (own,) in split(book, basis):
        part = part_of(book, places)
        spells = _spells(part, state[places], as_of, range(first, last + 1))
        pieces.append(_with_expected(part, own.mortality, spells, age_band))
    sums = pd.concat([pd.DataFrame(columns=[*_KEYS, "rated", *_SUMS], dtype=float), *pieces])
    rated = sums[sums["rated"] == 1].drop(columns="rated")
    cells = rated.groupby(_KEYS, as_index=False).sum()
    cells = cells.assign(
        business=np.where(cells["business"] == 1, "annuity", "assurance"),
        sex=np.array(SEXES)[cells["sex"].to_numpy(int)],
    ).sort_values(_KEYS, ignore_index=True)
    cells.insert(len(_KEYS), "age_to", cells["age_from"] + age_band - 1)
    return cells, float(sums.loc[sums["rated"] == 0, "exposure"].sum())


def own_experience(book: Book, as_of: date, years: Iterable[int]) -> pd.DataFrame:
    """Deaths and years lived in those calendar years, by the sex, year and age at which a basis reads q.

    The years of a life with extra mortality count for more, as a basis adds that to the table again.
    """
    spells, terms = _spells(book, book.states(as_of), as_of, years), book.terms
    rows = spells["row"].to_numpy()
    cells = {
        "sex": terms.sex[rows],
        "experience_year": spells["year"],
        "year": spells["starts_in"],
        "age": terms.age[rows] + spells["duration"],
    }
    sums = {"deaths": spells["deaths"], "exposure": spells["lived"] * (1 + terms.extra_mortality[rows])}
    found = pd.DataFrame(cells | sums).groupby(list(cells), as_index=False).sum().astype(float)
    return found.assign(sex=np.array(SEXES)[found["sex"].to_numpy(int)], age_width=1.0)


def _spells(book: Book, state: Ints, as_of: date, years: Iterable[int]) -> pd.DataFrame:
    """SUMS over the part of each calendar `year` that lies in the policy year which `starts_in` a year.

    Policies on one life that share their death rates are summed together, under the `row` of one of them.
    """
    rows = np.flatnonzero((state != FUTURE) & (book.terms.second_age < 0))
    days, entry = distinct_days(book.issue[rows])
    terms, issue_year = book.terms, year_of(days)
    alike = terms.product, terms.sex, terms.age, terms.in_payment_from, terms.extra_mortality
    group, members = _groups(issue_year[entry], *(each[rows] for each in alike if not is_blank(each)))
    until, amount = book.last_instants(state, as_of), book.converted(book.sum_assured + terms.annuity)
    died, lives = state[rows] == DIED, book.count[rows]
    policies = Observed(entry, group, until[rows].view(np.int64), died, lives, amount[rows])
    found = [np.zeros((0, len(_SPELL) + len(SUMS)))]
    anniversary = cache(lambda year: add_months(days, 12 * (year - issue_year)).view(np.int64))
    for year in (each for each in years if each <= as_of.year):
        opens, closes = (np.datetime64(f"{each:04}-01-01").view(np.int64) for each in (year, year + 1))
        for starts_in in (year - 1, year):
            start, end = anniversary(starts_in), anniversary(starts_in + 1)
            high = np.where(issue_year <= starts_in, np.minimum(end, closes), opens)
            sums = np.zeros((len(members), len(SUMS)))
            sum_spell(policies, Spell(np.maximum(start, opens), high, end - start), sums)
            kept = np.flatnonzero(sums[:, :2].any(axis=1))
            seen = members[kept]
            keys = np.broadcast_arrays(rows[seen], year, starts_in, starts_in - issue_year[entry[seen]])
            found.append(np.column_stack([*keys, sums[kept]]))
    return pd.DataFrame(np.vstack(found), columns=[*_SPELL, *SUMS]).astype(dict.fromkeys(_SPELL, int))


def _groups(*keys: NDArray[Any]) -> tuple[Ints, Ints]:
    """Each row's group of equal keys, and a row of each group."""
    group = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        # Ages, years and codes are small, so only the other keys need numbering.
        codes = key.astype(np.int64) - key.min(initial=0) if key.dtype.kind == "i" else pd.factorize(key)[0]
        group = group * (codes.max(initial=0) + 1) + codes
    group, distinct = pd.factorize(group)
    members = np.zeros(len(distinct), np.int64)
    members[group] = np.arange(len(group))
    return group, members


def _with_expected(book: Book, mortality: Mortality, spells: pd.DataFrame, band: int) -> pd.DataFrame:
    terms = book.terms
    rows, year, starts_in, duration = (spells[name].to_numpy() for name in _SPELL)
    q = _rates(mortality, terms, rows, starts_in, duration)
    central, age = q / (1 - q / 2), terms.age[rows] + duration
    keys = [book.pays_annuity[rows], terms.sex[rows], year, age // band * band, ~np.isnan(q)]
    lived, deaths, claimed, amount, squared = (spells[name].to_numpy() for name in SUMS)
    sums = [lived, deaths, lived * central, claimed, amount * central, squared * central]
    return pd.DataFrame(dict(zip([*_KEYS, "rated", *_SUMS], [*keys, *sums], strict=True)), dtype=float)


def _rates(mortality: Mortality, terms: Terms, rows: Ints, year: Ints, duration: Ints) -> Floats:
    q, age = np.full(len(rows), np.nan), terms.age[rows] + duration
    sex, product = terms.sex[rows], terms.product[rows]
    uses = [(table, product == PRODUCTS.index(name)) for name, table in mortality.tables.items()]
    if mortality.in_payment:
        uses.append((mortality.in_payment, 12 * duration >= terms.in_payment_from[rows]))
    for table, chosen in uses:
        for code, word in enumerate(SEXES):
            at = np.flatnonzero(chosen & (sex == code))
            q[at] = mortality.unscaled(table, word, age[at], year[at], duration[at])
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
