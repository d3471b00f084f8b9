"""Death rates laid out for the kernels: a row for each table, sex, issue age and issue year."""

from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats, Ints, has_any
from dodson.plans.terms import Terms
from dodson.valuation.assumed_mortality import Mortality, life_spans
from dodson.vocabulary import PRODUCTS, SEXES

IN_PAYMENT = len(PRODUCTS)


class Lives(NamedTuple):
    q: Floats
    """`[row, completed years]`, NaN where the table has no rate and 1 after certain death."""
    span: Ints
    """For each row, the years from issue until no one is left, or the row's length."""
    first_row: Ints
    """`[product or IN_PAYMENT, sex]`: the row of age 0 in year 0, from which the strides count."""
    age_stride: int
    year_stride: int
    changes_in_payment: bool


def lay_out_lives(terms: Terms, issue_years: Ints, mortality: Mortality) -> Lives:
    """Rows for every age and issue year from the book's lowest to its highest."""
    seconds = terms.second_age[terms.second_age >= 0 if terms.second_age.max() >= 0 else slice(0)]
    youngest, oldest = int(terms.age.min()), int(terms.age.max())
    ages = np.arange(seconds.min(initial=youngest), seconds.max(initial=oldest) + 1)
    tables = mortality.every_table
    by_cohort = any(mortality.follows_cohorts(table) for table in tables)
    years = np.arange(issue_years.min(), (issue_years.max() if by_cohort else issue_years.min()) + 1)
    last_age = max(
        (
            surface.last_age - mortality.shift(sex)
            for table in tables
            for sex, surface in table.surfaces.items()
        ),
        default=0,
    )
    # One year past the oldest age, so that a table which does not close leaves a NaN in reach.
    years_run = min((int(terms.end.max()) + 11) // 12, last_age + 2 - int(ages[0]))
    certain = int(terms.certain_until.max()) if has_any(terms.certain_until) else 0
    duration = np.arange(max(years_run, certain // 12 + 1))
    attained, calendar = ages[:, None, None] + duration, years[:, None] + duration
    blocks = [
        mortality.unscaled(table, sex, attained, calendar, duration) for table in tables for sex in SEXES
    ]
    if len(mortality.tables) < len(PRODUCTS):
        blocks += [np.full((len(ages), len(years), len(duration)), np.nan)] * len(SEXES)
    q = np.array(blocks).reshape(-1, len(duration))
    span = life_spans(q)
    q[duration >= span[:, None]] = 1.0
    places = {id(table): place for place, table in enumerate(tables)}
    used = [*map(mortality.tables.get, PRODUCTS), mortality.in_payment]
    table_of = np.array([places.get(id(table), len(tables)) for table in used])
    block = table_of[:, None] * len(SEXES) + np.arange(len(SEXES))
    first_row = (block * len(ages) - ages[0]) * len(years) - by_cohort * years[0]
    return Lives(
        mortality.scaled(q), span, first_row, len(years), int(by_cohort), mortality.in_payment is not None
    )
