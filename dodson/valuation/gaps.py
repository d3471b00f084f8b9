"""Why a policy could not be valued. A missing rate reaches the result as NaN, and is traced back here."""

from datetime import date

import numpy as np

from dodson.errors import DodsonError
from dodson.plans._kernel_shared import row_among
from dodson.valuation.basis import Basis, Mortality
from dodson.valuation.engine.model import Model
from dodson.valuation.interest import FlatRate, YearlyRates
from dodson.vocabulary import ALIVE, PRODUCTS, SEXES

Reason = tuple[str, str]

_AGE_FIX = "Check the policy's age and dates, or use a table that reaches so far (a table may take a closure)"


def explain_gap(model: Model, basis: Basis, as_of: date | None, row: int) -> Reason:
    """The problem with one policy, and its fix."""
    terms, position = model.terms, model.position
    entry = position.entry[row]
    years = range(max(int(position.year[entry]), 0), int(terms.end[row]))
    problem, fix = (
        mortality_gap(model, basis.mortality, row, years)
        or _inflation_gap(model, basis, as_of, row)
        or _interest_gap(model, basis, row)
    )
    return f"cannot be {'valued' if as_of else 'priced'} on basis {basis.name!r}: {problem}", fix


def mortality_gap(model: Model, mortality: Mortality, row: int, years: range) -> Reason | None:
    """The first rate that a policy's lives lack in these policy years, counted from 0."""
    terms, product = model.terms, PRODUCTS[model.terms.product[row]]
    if product not in mortality.tables:
        return f"it has no table for {product}", 'Add that product, or "default", to its table'
    table = mortality.tables[product]
    issue_year = int(model.position.issue_year[model.position.entry[row]])
    lives = {
        "first": (terms.sex[row], terms.age[row]),
        "second": (terms.second_sex[row], terms.second_age[row]),
    }
    for life, (code, age) in lives.items():
        if age < 0 or ALIVE[terms.alive[row]] not in ("both", life):
            continue
        sex, duration = SEXES[code], np.arange(years.start, years.stop)
        try:
            surface = table.surface(sex)
        except DodsonError:
            return f"table {table.name!r} has no rates for sex {sex}", "Add that sex to the table's source"
        q = mortality.unscaled(table, sex, int(age) + duration, issue_year + duration, duration)
        gaps = np.isnan(q) & ~np.logical_or.accumulate(q == 1)
        if gaps.any():
            first = int(duration[gaps.argmax()])
            year = mortality.options.period or issue_year + first
            gap = table.describe_gap(surface, int(age) + first + mortality.shift(sex), year)
            return f"{gap} (needed for {issue_year + first})", _AGE_FIX
        earlier = np.arange(years.start)
        if (mortality.unscaled(table, sex, int(age) + earlier, issue_year + earlier, earlier) == 1).any():
            return f"no one lives to age {age + years.start} in table {table.name!r}", _AGE_FIX
    return None


def _years_to_run(model: Model, row: int) -> int:
    """From issue, as far as either life can reach."""
    terms, lives = model.terms, model.lives
    year = model.position.issue_year[model.position.entry[row]]
    spans = [
        lives.span[row_among(lives, terms.product[row], sex, age, year)]
        for sex, age in ((terms.sex[row], terms.age[row]), (terms.second_sex[row], terms.second_age[row]))
        if age >= 0
    ]
    return int(min(terms.end[row], max(spans)))


def _inflation_gap(model: Model, basis: Basis, as_of: date | None, row: int) -> Reason | None:
    if not model.terms.indexed[row]:
        return None
    issue_year = int(model.position.issue_year[model.position.entry[row]])
    for year in range(issue_year, issue_year + _years_to_run(model, row)):
        source = basis.inflation_source(year, as_of)
        if source is None:
            return (
                "it is indexed, and the basis has no inflation",
                "Set the basis's inflation, to 0 if none is assumed",
            )
        if isinstance(source, YearlyRates) and np.isnan(source.of(np.array(year))):
            return source.describe_gap(np.array([year]))
    return None


def _interest_gap(model: Model, basis: Basis, row: int) -> Reason:
    entry = model.position.entry[row]
    first = int(model.position.now[entry])
    years = np.arange(first, first + _years_to_run(model, row) - model.position.year[entry] + 1)
    if (
        isinstance(basis.interest, FlatRate)
        or not np.isnan(model.timeline.discount[model.timeline.row[entry]]).any()
    ):
        return "its value is too large to hold", "Check its amounts and the basis's rates"
    return basis.interest.describe_gap(years)
