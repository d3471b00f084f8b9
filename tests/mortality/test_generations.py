import math

import pandas as pd
import pytest
from pytest import approx

import dodson


def true_q(age, born):
    return -math.expm1(-0.00003 * 1.1**age * 0.99 ** (born - 1940))


def table(births=range(1940, 1961), first_year=2000, last_year=2200, ages=range(40, 111), **options):
    rows = [(b, x, true_q(x, b)) for b in births for x in ages if first_year <= b + x <= last_year]
    return dodson.read_table(pd.DataFrame(rows, columns=["year of birth", "age", "qx"]), **options)


def annuity(age, born):
    alive, total = 1.0, 0.0
    for years, reached in enumerate(range(age, 112)):
        total, alive = total + alive / 1.03**years, alive * (1 - true_q(reached, born))
    return total


@pytest.mark.parametrize("options", [{}, {"method": "as-published"}, {"projection": "none"}])
def test_an_annuity_follows_its_own_generation(options):
    basis = dodson.Basis(table(**options), 0.03)
    for age, year in ((65, 2025), (80, 2020), (50, 2000)):
        assert dodson.annuity_due(basis, age, year=year) == approx(annuity(age, year - age), rel=1e-12)


def test_generations_between_those_given_are_interpolated():
    found = table(births=(1940, 1950, 1960), first_year=0)
    assert found.q(70, year=2025) == approx(true_q(70, 1955), rel=1e-9)


def test_years_before_the_table_take_the_earliest_rate_of_their_age():
    assert table().q(50, year=1990) == approx(true_q(50, 1950), rel=1e-12)


def test_a_generation_that_the_table_lacks_is_an_error_unless_the_last_repeats():
    for age in (40, 100):
        with pytest.raises(dodson.DodsonError, match=f"born in {2025 - age}"):
            dodson.annuity_due(dodson.Basis(table(), 0.03), age, year=2025)
    assert table(projection="none").q(40, year=2025) == approx(true_q(40, 1960), rel=1e-12)


def test_generations_that_are_still_young_are_not_closed():
    with pytest.raises(dodson.DodsonError, match="no rate"):
        dodson.annuity_due(dodson.Basis(table(last_year=2020), 0.03), 65, year=2015)
    with pytest.raises(dodson.DodsonError, match="not reached old age"):
        table(last_year=2020, closure="kannisto")


@pytest.mark.parametrize(
    "options", [{"improvement": 0.01}, {"projection": "lee-carter"}, {"method": "lee-carter"}]
)
def test_it_is_not_projected_twice(options):
    with pytest.raises(dodson.DodsonError, match="their own projection"):
        table(**options)
