"""What longer lives cost: annuities on the static pricing table against the generational one."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson.plans.calendar import first_open_year
from dodson.plans.policy_book import Book
from dodson.valuation.assumed_mortality import Mortality
from dodson.valuation.basis import Basis
from dodson.valuation.interest import Series, YearlyRates
from dodson.valuation.projection import Projection
from dodson.valuation.prospective import Prospective, growth_after
from dodson.valuation.reserves import Valuation


def longevity_costs(valuation: Valuation) -> pd.DataFrame | None:
    """Today's annuities, held level and indexed from now on. None without a generational table.

    A value is NaN where the pricing table or the inflation does not reach far enough.
    """
    found = [costs for _, part in valuation.parts if (costs := _costs(part)) is not None]
    return pd.concat(found, ignore_index=True) if found else None


def _costs(valuation: Prospective) -> pd.DataFrame | None:
    basis, as_of = valuation.basis.net(), valuation.as_of
    book = valuation.contracts.book.take(valuation.contracts.book.pays_annuity)
    table = basis.mortality.of_annuitants
    if not len(book) or table is None or not basis.mortality.follows_cohorts(table):
        return None
    static = _frozen(valuation.contracts.pricing.mortality, as_of.year)
    today = book.terms.annuity * _growth_so_far(book, basis, as_of)
    bare = {
        "escalation": np.zeros(len(book)),
        "indexed": np.zeros(len(book), bool),
        "has_riders": np.zeros(len(book), bool),
    }
    level = book.with_terms(annuity=today, **bare)
    costs = _compared(level, basis, static, as_of, "")
    if basis.inflation is not None:
        indexed = level.with_terms(indexed=np.ones(len(book), bool))
        basis = basis.changed(published_inflation=_recent_only(basis.inflation, book, as_of))
        so_far = _growth_so_far(indexed, basis, as_of)
        indexed = indexed.with_terms(annuity=today / so_far, increase=book.terms.increase / so_far)
        costs |= _compared(indexed, basis, static, as_of, "indexed_")
    return pd.DataFrame({"policy_id": book.text("policy_id").array} | costs)


def _frozen(mortality: Mortality, year: int) -> Mortality:
    return mortality if mortality.options.period else mortality.with_options(period=year)


def _growth_so_far(book: Book, basis: Basis, as_of: date) -> Floats:
    position = book.position(as_of)
    return growth_after(book, basis, as_of, position.year[position.entry].clip(0))


def _recent_only(inflation: Series, book: Book, as_of: date) -> Series:
    """Years before the running policy year are already in today's annuity, so a path need not have them."""
    if not isinstance(inflation, YearlyRates):
        return inflation
    running = first_open_year(as_of) - 1
    rates = dict.fromkeys(range(min(int(book.position(as_of).issue_year.min()), running - 1), running), 0.0)
    rate = float(inflation.of(np.array(running)))
    if np.isfinite(rate):
        rates[running] = rate
    return replace(inflation, rates=rates, extend=None)


def _compared(book: Book, basis: Basis, static: Mortality, as_of: date, prefix: str) -> dict[str, Floats]:
    before, after = (
        Projection(book, each, as_of, strict=False).values.benefits
        for each in (basis.changed(mortality=static), basis)
    )
    return {
        f"static_{prefix}value": before * book.weight,
        f"generational_{prefix}value": after * book.weight,
        f"{prefix}ratio": np.divide(after, before, out=np.full(len(book), np.nan), where=before != 0),
    }
