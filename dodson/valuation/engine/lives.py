"""Death rates laid out for the kernels: a row for each table, sex, issue age and issue year."""

from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats, Ints
from dodson.plans._kernel_terms import Terms
from dodson.valuation.basis import Mortality
from dodson.vocabulary import PRODUCTS, SEXES


class Lives(NamedTuple):
    q: Floats
    """`[row, completed years]`, NaN where the table has no rate and 1 after certain death."""
    span: Ints
    """For each row, the years from issue until no one is left, or the row's length."""
    first_row: Ints
    """`[product, sex]`: the row of age 0 in year 0, from which the strides count."""
    age_stride: int
    year_stride: int


def lay_out_lives(terms: Terms, issue_years: Ints, mortality: Mortality) -> Lives:
    """Rows for every age and issue year from the book's lowest to its highest."""
    seconds = terms.second_age[terms.second_age >= 0 if terms.second_age.max() >= 0 else slice(0)]
    youngest, oldest = int(terms.age.min()), int(terms.age.max())
    ages = np.arange(seconds.min(initial=youngest), seconds.max(initial=oldest) + 1)
    tables = list({id(table): table for table in mortality.tables.values()}.values())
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
    duration = np.arange(max(min(int(terms.end.max()), last_age + 2 - int(ages[0])), 1))
    attained, calendar = ages[:, None, None] + duration, years[:, None] + duration
    blocks = [
        mortality.unscaled(table, sex, attained, calendar, duration) for table in tables for sex in SEXES
    ]
    if len(mortality.tables) < len(PRODUCTS):
        blocks += [np.full((len(ages), len(years), len(duration)), np.nan)] * len(SEXES)
    q = np.array(blocks).reshape(-1, len(duration))
    certain = q == 1
    span = np.where(certain.any(axis=1), certain.argmax(axis=1) + 1, len(duration))
    q[duration >= span[:, None]] = 1.0
    places = {id(table): place for place, table in enumerate(tables)}
    table_of = np.array([places.get(id(mortality.tables.get(product)), len(tables)) for product in PRODUCTS])
    block = table_of[:, None] * len(SEXES) + np.arange(len(SEXES))
    first_row = (block * len(ages) - ages[0]) * len(years) - by_cohort * years[0]
    return Lives(mortality.scaled(q), span, first_row, len(years), int(by_cohort))
