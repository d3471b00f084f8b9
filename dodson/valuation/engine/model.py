"""A basis for a book at an instant, as the arrays that the kernels read."""

from datetime import date
from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats, Ints, blank, for_each_year, has_any, optional
from dodson.config.bases import EXPENSE_AMOUNTS
from dodson.errors import ConfigError
from dodson.plans.calendar import Position
from dodson.plans.policy_book import Book
from dodson.valuation.basis import Basis
from dodson.valuation.engine.lives import Lives, lay_out_lives
from dodson.valuation.engine.timeline import Timeline, lay_out_timeline


class Assumptions(NamedTuple):
    """Arrays are by completed policy years, unless they say otherwise."""

    at_issue: bool
    """Whether every life counts as alive, as it does in pricing."""
    monthly: bool
    constant_force: bool
    monthly_survival: Floats
    lapses: bool
    staying: Floats
    monthly_staying: Floats
    costs: bool
    commission: Floats
    initial: float
    renewal: float
    maintenance: float
    initial_per_sum: float
    maintenance_per_sum: float
    sums_assured: Floats
    """For each policy, or empty if no expense needs them."""
    price_index: Floats
    first_issue_year: int

    @property
    def plain(self) -> bool:
        """Whether level policies can go the faster way."""
        return not (self.monthly or self.constant_force or self.lapses or self.costs)


class Model(NamedTuple):
    position: Position
    lives: Lives
    timeline: Timeline
    assumptions: Assumptions


def build_model(book: Book, basis: Basis, as_of: date | None, position: Position | None = None) -> Model:
    """A non-empty book at the end of `as_of`, or at issue for None. `position` overrides either."""
    if basis.segments:
        raise ConfigError(
            f"Basis {basis.name!r} has segments, which need a book of policies. Use one without."
        )
    terms, monthly = book.terms, basis.conventions.projection == "monthly"
    position = position or book.position(as_of, monthly)
    lives = lay_out_lives(terms, position.issue_year, basis.mortality)
    years = lives.q.shape[1]
    horizon = years - min(int(position.year.min()), 0)
    timeline = lay_out_timeline(
        position, basis, horizon, 12 if monthly or terms.step.min() < 12 else 1, as_of
    )
    issue_years = np.arange(position.issue_year.min(), position.issue_year.max() + 1)
    index = basis.price_index(issue_years, years, as_of) if has_any(terms.indexed) else np.ones((1, 1))
    return Model(position, lives, timeline, _assumptions(book, basis, as_of, lives, index, issue_years))


def _assumptions(
    book: Book, basis: Basis, as_of: date | None, lives: Lives, price_index: Floats, issue_years: Ints
) -> Assumptions:
    conventions, years = basis.conventions, lives.q.shape[1]
    expenses, constant_force = conventions.expenses, conventions.within_year == "constant-force"
    staying = 1 - for_each_year(conventions.lapse, years)
    commission = for_each_year(expenses.commission, years)
    amounts = {key: float(getattr(expenses, key)) for key in EXPENSE_AMOUNTS}
    by_sum = expenses.initial_per_sum or expenses.maintenance_per_sum
    return Assumptions(
        at_issue=as_of is None,
        monthly=conventions.projection == "monthly",
        constant_force=constant_force,
        monthly_survival=(1 - lives.q) ** (1 / 12) if constant_force else lives.q,
        lapses=bool((staying < 1).any()),
        staying=staying,
        monthly_staying=staying ** (1 / 12),
        costs=bool(commission.any() or any(amounts.values())),
        commission=commission,
        sums_assured=optional(book.sum_assured if by_sum else blank(len(book))),
        price_index=price_index,
        first_issue_year=int(issue_years[0]),
        **amounts,
    )
