import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import dodson
from tests.valuation import plain
from tests.valuation.books import AS_OF, SULT, frame, one

FIVE, ZERO = dodson.Basis(SULT, 0.05), dodson.Basis(SULT, 0.0)


@pytest.mark.parametrize(("age", "printed"), [(20, 19.9664), (40, 18.4578), (65, 13.5498), (100, 2.7156)])
def test_printed_annuities_of_the_standard_ultimate_table(age, printed):
    assert round(dodson.annuity_due(FIVE, age), 4) == printed


def test_printed_assurance_and_its_second_moment():
    policy = {"product": "whole_life", "issue_age": 65, "sum_assured": 1, "duration": 0}
    variance = dodson.variances(frame(policy), FIVE, AS_OF).benefits_variance.iloc[0]
    assert round(dodson.assurance(FIVE, 65), 5) == 0.35477
    assert round(variance + dodson.assurance(FIVE, 65) ** 2, 5) == 0.15420


def test_zero_and_negative_interest():
    assert round(dodson.annuity_due(ZERO, 40, 20), 3) == 19.822
    expected = sum(plain.alive(lambda age, _: plain.sult_q(age), 40, 0, t) / 0.99**t for t in range(20))
    assert dodson.annuity_due(dodson.Basis(SULT, -0.01), 40, 20) == approx(expected)


@pytest.mark.parametrize("age", [0, 40, 119, 120])
@pytest.mark.parametrize("frequency", [1, 2, 4, 12])
@pytest.mark.parametrize(
    "options",
    [{}, {"projection": "monthly", "death_timing": "end-of-month", "within_year": "constant-force"}],
)
def test_whole_life_cover_is_worth_one_at_no_interest(age, frequency, options):
    policy = {
        "product": "whole_life",
        "issue_age": age,
        "sum_assured": 1,
        "frequency": frequency,
        "duration": 0,
    }
    assert one(policy, dodson.Basis(SULT, 0.0, **options)).pv_benefits == approx(1, abs=1e-14)


@given(st.integers(0, 120), st.none() | st.integers(1, 40), st.floats(-0.03, 0.2))
def test_assurance_is_one_less_d_times_the_annuity(age, term, rate):
    basis = dodson.Basis(SULT, rate)
    cover = dodson.assurance(basis, age) if term is None else dodson.endowment(basis, age, term)
    assert cover == approx(1 - rate / (1 + rate) * dodson.annuity_due(basis, age, term), abs=1e-11)


@pytest.mark.parametrize("m", [2, 4, 12])
def test_instalments_follow_the_uniform_deaths_formula(m):
    i, d = 0.05, 0.05 / 1.05
    i_m, d_m = m * (1.05 ** (1 / m) - 1), m * (1 - 1.05 ** (-1 / m))
    expected = (i * d * dodson.annuity_due(FIVE, 65) - (i - i_m)) / (i_m * d_m)
    assert dodson.annuity_due(FIVE, 65, frequency=m) == approx(expected)


def test_an_increasing_annuity_is_s_over_d():
    d = np.array([plain.alive(lambda age, _: plain.sult_q(age), 60, 0, t) / 1.05**t for t in range(62)])
    assert dodson.annuity_due(FIVE, 60, increase=1) == approx(d[::-1].cumsum().sum() / d[0])


def test_two_lives_add_up():
    joint, last = (
        dodson.annuity_due(FIVE, 65, lives=kind, second_issue_age=60) for kind in ("joint", "last_survivor")
    )
    first, second = dodson.annuity_due(FIVE, 65), dodson.annuity_due(FIVE, 60)
    assert joint + last == approx(first + second)
    assert dodson.annuity_due(FIVE, 65, reversion=0.5, second_issue_age=60) == approx(
        first + 0.5 * (second - joint)
    )


def test_survival_and_life_expectancy(reference):
    table = dodson.read_table(reference / "algeria_tv_1997_1999.csv", method="as-published")
    assert round(dodson.survival(table, 50, 10), 6) == 0.936391
    assert dodson.survival(table, 50, 0) == 1
    lives = [plain.alive(lambda age, _: plain.sult_q(age), 65, 0, t) for t in range(1, 58)]
    assert dodson.life_expectancy(SULT, 65) == approx(0.5 + sum(lives))


@pytest.mark.parametrize(("age", "message"), [(-1, "from 0 to"), (121, "age 121"), (40.5, "whole number")])
def test_an_impossible_age_is_an_error(age, message):
    with pytest.raises(dodson.DodsonError, match=message):
        dodson.annuity_due(FIVE, age)


def test_sex_and_year_are_needed_where_the_table_has_them():
    with pytest.raises(dodson.DodsonError, match="sex"):
        dodson.annuity_due(dodson.Basis(dodson.soa_table({"M": 5, "F": 6}), 0.05), 40)
    with pytest.raises(dodson.DodsonError, match="Give a year"):
        dodson.annuity_due(dodson.Basis(dodson.soa_table(1501, projection="none"), 0.05), 40)


def test_annuities_certain_and_yields():
    assert dodson.annuity_certain(10, 0.05) == approx((1 - 1.05**-10) / (0.05 / 1.05))
    assert dodson.annuity_certain(10, 0.0, frequency=12) == approx(10)
    assert dodson.cash_flow_yield([-100, 121], [0, 2]) == approx(0.1)
    with pytest.raises(dodson.DodsonError, match=r"10\.0000%, 20\.0000%"):
        dodson.cash_flow_yield([-100, 230, -132])


def test_the_social_security_administrations_printed_values(public_data):
    path = public_data / "national" / "ssa_PerLifeTables_M_Hist_TR2020.csv"
    printed = pd.read_csv(path, skiprows=4).query("x <= 110")
    table = dodson.read_table(path, method="as-published", projection="none")
    ages = pd.DataFrame({"policy_id": range(111), "sex": "M", "issue_age": range(111), "duration": 0})
    for year in [*range(1900, 2011, 10), 2017]:
        basis, rows = dodson.Basis(table, 0.023, period=year), printed[printed.Year == year]
        cover = dodson.value(ages.assign(product="whole_life", sum_assured=1), basis, AS_OF)
        annuity = dodson.value(ages.assign(product="annuity", annuity=1, timing="advance"), basis, AS_OF)
        assert cover.pv_benefits.to_numpy() == approx(rows["A(x)"].to_numpy(), abs=1e-4)
        assert annuity.pv_benefits.to_numpy() == approx(rows["a(x)"].to_numpy(), abs=1e-4)
