import math
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import dodson
from tests.valuation import plain
from tests.valuation.books import SULT


def survivors(q, time):
    """Of one life at time 0, where `q(k)` is the rate of year k and deaths are uniform in it."""
    alive = 1.0
    for year in count():
        if year >= time or not alive:
            return alive
        alive *= 1 - q(year) * min(time - year, 1)


@given(st.floats(0, 119), st.floats(0, 60))
def test_deaths_are_uniform_within_each_year_of_age(age, years):
    def q(year):
        return plain.sult_q(math.floor(age) + year)

    expected = survivors(q, age % 1 + years) / survivors(q, age % 1)
    assert dodson.survival(SULT, age, years) == approx(expected, abs=1e-11)


def test_the_last_year_of_life():
    assert dodson.survival(SULT, 120.5, 0.25) == approx(0.5)
    assert dodson.survival(SULT, 120.5, 0.5) == dodson.survival(SULT, 119.5, 30) == 0


def test_a_generational_table_is_read_along_the_cohort():
    table = dodson.soa_table(5, base_year=2000, improvement=0.02)
    # The 1958 CSO table's printed rates at 40 and 41.
    first, second = 0.00353 * 0.98**10, 0.00384 * 0.98**11
    expected = (1 - first) * (1 - 0.75 * second) / (1 - 0.25 * first)
    assert dodson.survival(table, 40.25, 1.5, year=2010) == approx(expected, rel=1e-12)


def test_a_life_is_selected_at_its_last_whole_age():
    # AM92's printed q[40], q[40]+1 and q42.
    expected = (1 - 0.000788) * (1 - 0.000962) * (1 - 0.5 * 0.001104) / (1 - 0.5 * 0.000788)
    assert dodson.survival(dodson.soa_table(2360), 40.5, 2) == approx(expected, rel=1e-12)


def test_only_the_years_of_age_that_are_lived_need_a_rate():
    short = dodson.MortalityTable.from_rates([0.1] * 32, first_age=40)
    assert dodson.survival(short, 40.1, 31.9) == approx(0.9**32 / 0.99)
    with pytest.raises(dodson.DodsonError, match="no rate at age 72"):
        dodson.survival(short, 40.1, 32)
