import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

BY_BIRTH = [[2020, 60, 0.01], [2021, 61, 0.02], [2021, 60, 0.03], [2022, 61, 0.04]]
CELLS = "60,0.01,0.03\n61,0.02,0.04\n"


def by_year(rows):
    return rows[["year", "age", "qx"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "text",
    [
        f"qx by year of birth\nage,1960,1961\n{CELLS}",
        f"Quotients de mortalité par génération\nÂge,1960,1961\n{CELLS}",
        f"احتمال الوفاة حسب سنة الميلاد\nالعمر,1960,1961\n{CELLS}",
        f",Année de naissance,\nÂge,1960,1961\n{CELLS}",
        f"Age\\Year of birth,1960,1961\n{CELLS}",
        f"age,Born 1960,Born 1961\n{CELLS}",
        "cohort,age,qx\n1960,60,0.01\n1960,61,0.02\n1961,60,0.03\n1961,61,0.04\n",
        "Year of birth,60,61\n1960,0.01,0.02\n1961,0.03,0.04\n",
        "Life tables (cohort 1x1)\nyear,age,qx\n1960,60,0.01\n1960,61,0.02\n1961,60,0.03\n1961,61,0.04\n",
    ],
)
def test_a_file_that_says_so_is_by_year_of_birth(rows_of, text):
    assert by_year(rows_of(text, "mortality", measure="qx")) == BY_BIRTH


@pytest.mark.parametrize(
    "text",
    [
        f"Generational table\nage,1960,1961\n{CELLS}",
        f"Table générationnelle\nage,1960,1961\n{CELLS}",
        f"age,1960,1961\n{CELLS}Note: columns are years of birth\n",
        "age,1960,1961,1962\n60,,,0.1\n61,,0.1,0.1\n62,0.1,0.1,0.1\n",
        "age,1960,1965,1970\n50,0,0,0.1\n55,0,0.1,0.1\n60,0.1,0.1,0.1\n",
        "age,1960,1961,1962\n60,0.1,0.1,0.1\n61,0.1,0.1,\n62,0.1,,\n",
    ],
)
def test_a_file_that_may_be_by_year_of_birth_is_refused(refusal, rows_of, text):
    assert 'year_means = "calendar" or "birth"' in refusal(text, "mortality", measure="qx")
    assert "year_means" in refusal(text, "mortality", measure="qx", first_year=1961)
    assert rows_of(text, "mortality", measure="qx", year_means="calendar")["year"].min() == 1960


def test_zeros_before_and_after_a_generation_are_not_rates(rows_of):
    text = "age,1960,1961\n60,0,0.03\n61,0.02,0\n"
    assert by_year(rows_of(text, "mortality", measure="qx", year_means="birth")) == BY_BIRTH[1:3]


def test_year_names_a_generation_and_last_year_a_calendar_year(rows_of, refusal):
    text, hints = f"age,1960,1961\n{CELLS}", {"measure": "qx", "year_means": "birth"}
    assert by_year(rows_of(text, "mortality", year=1961, **hints)) == BY_BIRTH[2:]
    assert by_year(rows_of(text, "mortality", last_year=2021, **hints)) == BY_BIRTH[:3]
    assert "Set year" in refusal("age,qx\n60,0.01\n", "mortality", **hints)


@pytest.mark.parametrize(
    "title",
    ["Age reached during the year", "Âge atteint au cours de l'année", "العمر الذي يبلغه خلال السنة"],
)
@given(st.floats(0.001, 0.3))
def test_a_level_force_of_mortality_stays_level_by_either_age(rows_of, title, force):
    """The newborn live, on average, half of their first calendar year."""
    rates = [-math.expm1(-force / 2), *[-math.expm1(-force)] * 3]
    text = f"{title}\nage,qx\n" + "".join(f"{age},{q:.17f}\n" for age, q in enumerate(rates))
    assert_allclose(rows_of(text, "mortality")["qx"], [-math.expm1(-force)] * 3, rtol=1e-12)


def test_counts_by_age_reached_are_shared_between_two_ages(rows_of, refusal):
    text = "age,deaths,exposure\n0,10,500\n1,4,1000\n2,2,1000\n"
    rows = rows_of(text, "mortality", age_means="reached-in-year")
    assert_allclose(
        rows[["deaths", "exposure", "qx"]], [[12, 1000, -math.expm1(-0.012)], [3, 1000, -math.expm1(-0.003)]]
    )
    assert "single ages" in refusal("age,qx\n5-9,0.1\n10-14,0.1\n", "mortality", age_means="reached-in-year")
