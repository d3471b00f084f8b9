"""A book on a basis at an instant, as the arrays that the kernels read."""

from datetime import date
from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats, Ints
from dodson.plans._kernel_terms import Terms
from dodson.plans.calendar import Position
from dodson.plans.policy_book import Book
from dodson.valuation.basis import Basis
from dodson.valuation.engine.lives import Lives, lay_out_lives
from dodson.valuation.engine.timeline import Timeline, lay_out_timeline


class Assumptions(NamedTuple):
    """Arrays are by completed policy years."""

    plain: bool
    """No lapses, expenses or monthly steps, which allows the faster path."""
    monthly: bool
    constant_force: bool
    monthly_survival: Floats
    staying: Floats
    monthly_staying: Floats
    commission: Floats
    initial: float
    renewal: float
    maintenance: float
    price_index: Floats
    first_issue_year: int


class Model(NamedTuple):
    terms: Terms
    position: Position
    lives: Lives
    timeline: Timeline
    assumptions: Assumptions


def build_model(book: Book, basis: Basis, as_of: date | None, position: Position | None = None) -> Model:
    """A non-empty book at the end of `as_of`, or at issue for None. `position` overrides either."""
    conventions, terms = basis.conventions, book.terms
    monthly = conventions.projection == "monthly"
    position = position or book.position(as_of, monthly)
    if as_of is None and terms.alive.any():
        terms = terms._replace(alive=np.zeros_like(terms.alive))
    lives = lay_out_lives(terms, position.issue_year, basis.mortality)
    years = lives.q.shape[1]
    instalments = monthly or min(terms.premium_months.min(), terms.annuity_months.min()) < 12
    horizon = years - min(int(position.year.min()), 0)
    timeline = lay_out_timeline(position, basis, horizon, 12 if instalments else 1, as_of)
    issue_years = np.arange(position.issue_year.min(), position.issue_year.max() + 1)
    index = basis.price_index(issue_years, years, as_of) if terms.indexed.any() else np.ones((1, 1))
    return Model(terms, position, lives, timeline, _assumptions(basis, lives, index, issue_years))


def _assumptions(basis: Basis, lives: Lives, price_index: Floats, issue_years: Ints) -> Assumptions:
    conventions, years = basis.conventions, lives.q.shape[1]
    expenses = conventions.expenses
    monthly, constant_force = conventions.projection == "monthly", conventions.within_year == "constant-force"
    staying, commission = 1 - _by_year(conventions.lapse, years), _by_year(expenses.commission, years)
    amounts = float(expenses.initial), float(expenses.renewal), float(expenses.maintenance)
    return Assumptions(
        not (monthly or constant_force or (staying < 1).any() or commission.any() or any(amounts)),
        monthly,
        constant_force,
        (1 - lives.q) ** (1 / 12) if constant_force else lives.q,
        staying,
        staying ** (1 / 12),
        commission,
        *amounts,
        price_index,
        int(issue_years[0]),
    )


def _by_year(given: float | tuple[float, ...], years: int) -> Floats:
    figures = np.atleast_1d(np.asarray(given, float))
    return np.asarray(figures[np.minimum(np.arange(years), len(figures) - 1)])
