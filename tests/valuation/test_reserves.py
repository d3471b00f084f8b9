from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import dodson
from dodson.mortality.table import MortalityTable, Surface
from tests.valuation import plain
from tests.valuation.books import AS_OF, SULT, SULT_POLICIES, endowment, frame, one, policies

FIVE = dodson.Basis(SULT, 0.05)


def sult(age, year):
    return plain.sult_q(age)


def at(rate):
    return lambda time: (1 + rate) ** -time


def improving():
    """The SULT in 1950, with q falling 1% a year."""
    q = np.array(
        [[plain.sult_q(age) * (0.99**t if age < 120 else 1) for age in range(121)] for t in range(250)]
    )
    return MortalityTable.of("improving", {None: Surface(0, 1950, q, np.zeros(q.shape, int))})


@pytest.mark.parametrize(("policy", "premium", "reserve"), SULT_POLICIES)
def test_reference_policies(policy, premium, reserve):
    row = one(policy, FIVE)
    assert (round(row.net_premium, 2), round(row.reserve, 2)) == (premium, reserve)


@settings(max_examples=150)
@given(policies(), st.sampled_from([-0.02, 0.0, 0.04, 0.15]), st.booleans())
def test_any_contract_agrees_with_the_plain_reference(policy, rate, mid_year):
    basis = dodson.Basis(SULT, rate, death_timing="mid-year" if mid_year else "end-of-year")
    row = one(policy, basis)
    expected = plain.premium_and_reserve(policy, sult, at(rate), AS_OF, mid_year=mid_year)
    assert (row.net_premium, row.reserve) == approx(expected, rel=1e-9, abs=1e-7)


@given(policies(date(2024, 2, 27)), st.integers(0, 3))
def test_valuation_dates_around_a_leap_day(policy, days):
    as_of = date(2024, 2, 27) + timedelta(days)
    values = dodson.value(frame(policy), FIVE, as_of)
    ended = plain.duration(policy["issue_date"], as_of + timedelta(1)) >= policy["deferment"] + (
        policy["term"] or 99
    )
    expected = [] if ended else [plain.premium_and_reserve(policy, sult, at(0.05), as_of)[1]]
    assert values.reserve.tolist() == approx(expected, rel=1e-9, abs=1e-7)


@given(st.lists(policies(), min_size=2, max_size=6))
def test_a_mixed_book_on_a_generational_table_and_a_curve(book):
    spot = {term: 0.02 + 0.0003 * term for term in range(1, 131)}

    def discount(time):
        whole = int(time)
        low, high = (1 + spot.get(whole, 0)) ** -whole, (1 + spot[whole + 1]) ** -(whole + 1)
        return low * (high / low) ** (time - whole)

    values = dodson.value(frame(*book), dodson.Basis(improving(), dodson.SpotCurve(spot)), AS_OF)
    for policy, reserve in zip(book, values.reserve, strict=True):

        def q(age, year, start=policy["issue_date"].year - 1950):
            return plain.sult_q(age) * (0.99 ** (start + year) if age < 120 else 1)

        assert reserve == approx(plain.premium_and_reserve(policy, q, discount, AS_OF)[1], rel=1e-9, abs=1e-7)


@given(
    st.integers(20, 80), st.integers(2, 30), st.floats(-0.02, 0.12), st.sampled_from(["term", "endowment"])
)
def test_reserves_follow_the_year_to_year_recursion(age, term, rate, product):
    """(V(t) + P)(1 + i) = q·S + p·V(t+1)."""
    book = [
        endowment(product=product, issue_age=age, term=term, issue_date=date(2026 - t, 1, 1))
        for t in range(term)
    ]
    values = dodson.value(frame(*book), dodson.Basis(SULT, rate), AS_OF, new_business=True)
    reserves = np.append(values.reserve, 100_000 * (product == "endowment"))
    q = np.array([plain.sult_q(age + t) for t in range(term)])
    assert reserves[0] == approx(0, abs=1e-7)
    assert (reserves[:-1] + values.net_premium.to_numpy()) * (1 + rate) == approx(
        q * 100_000 + (1 - q) * reserves[1:]
    )


def test_a_29_february_anniversary_falls_on_the_28th():
    leap, plain_year = (endowment(issue_date=day) for day in ("2016-02-29", "2016-01-01"))
    assert one(leap, FIVE, date(2026, 2, 27)).reserve == approx(one(plain_year, FIVE).reserve)


def test_birth_dates_and_durations_stand_for_ages_and_issue_dates():
    for start in ({"duration": 10}, {"duration_months": 120}):
        assert round(one(endowment(issue_date=None, **start), FIVE).reserve, 2) == 38007.32
    born = endowment(issue_age=None, birth_date="1976-06-01")
    assert round(one(born, FIVE, age_basis="nearest-birthday").reserve, 2) == 38007.32
    assert one(born, FIVE).reserve == one(endowment(issue_age=39), FIVE).reserve


def test_state_follows_from_the_dates():
    book = frame(
        endowment(status="died", exit_date="2025-12-31"),
        endowment(status="died", exit_date="2026-01-01"),
        endowment(issue_date="2006-01-01"),
        endowment(issue_date="2006-01-02"),
        endowment(issue_date="2026-01-01"),
        endowment(issue_date="2026-03-01"),
    )
    with pytest.warns(dodson.DodsonWarning, match="after the valuation date: 2 policies"):
        assert dodson.value(book, FIVE, AS_OF).policy_id.tolist() == ["P2", "P4"]
    with_new = dodson.value(book, FIVE, AS_OF, new_business=True)
    assert with_new.policy_id.tolist() == ["P2", "P4", "P5", "P6"]
    assert with_new.pv_benefits.iloc[-1] == approx(
        100_000 * dodson.endowment(FIVE, 40, 20) * 1.05 ** -(59 / 365)
    )


def test_no_policy_in_force_is_an_empty_result():
    ended = frame(endowment(issue_date="1990-01-01"))
    assert dodson.value(ended, FIVE, AS_OF).empty
    assert dodson.cash_flows(ended, FIVE, AS_OF).empty


def test_amounts_are_multiplied_by_the_count():
    assert one(endowment(count=3), FIVE).reserve == approx(3 * 38007.32, abs=0.02)


def test_indexed_annuities_take_published_inflation_for_the_past():
    policy = {
        "product": "annuity",
        "issue_age": 65,
        "annuity": 1000,
        "timing": "arrears",
        "issue_date": date(2022, 7, 1),
    }
    published = {2022: 0.14, 2023: 0.34, 2024: 0.28, 2025: 0.14, 2026: 0.99}
    basis = dodson.Basis(SULT, 0.06, inflation=0.05, published_inflation=dodson.YearlyRates(published))
    row = one(policy | {"escalation": "inflation"}, basis)

    def index(years):
        return np.prod(
            [1 + (published[year] if year <= 2025 else 0.05) for year in range(2022, 2022 + years)]
        )

    assert row.reserve == approx(plain.values(policy, sult, at(0.06), AS_OF, index=index)[0])
    assert row.net_premium == approx(plain.values(policy | {"escalation": 0.05}, sult, at(0.06))[0])


def test_an_interest_path_follows_calendar_years():
    path = dodson.YearlyRates({2026: 0.02, 2027: 0.06, 2028: 0.10})
    policy = {"product": "pure_endowment", "issue_age": 40, "term": 3, "premium_term": 0, "sum_assured": 1}
    row = one(policy | {"issue_date": "2025-07-01"}, dodson.Basis(SULT, path), pricing=FIVE)
    passed = 184 / 365
    assert row.reserve == approx(plain.alive(sult, 40, passed, 3) / (1.02 * 1.06 * 1.10 ** (1 - passed)))


@pytest.mark.parametrize(("extend", "rate"), [("last", 0.07), ("mean", 0.04), ("trend", 0.09)])
def test_a_series_extends_as_it_is_told(extend, rate):
    series = dodson.YearlyRates({2021: 0.02, 2022: 0.03, 2023: 0.07}, extend)
    assert series.of(np.array([2024])) == approx([rate])


def test_gross_premium_and_its_reserve():
    expenses = {"initial": 500, "renewal": 40, "premium": 0.05, "claim": 0.01}
    row = one(endowment(), dodson.Basis(SULT, 0.05, premiums="gross", expenses=expenses))
    policy = endowment(issue_date=date(2016, 1, 1))
    benefits, annuity = plain.values(policy, sult, at(0.05))
    gross = (1.01 * benefits + 500 + 40 * annuity) / (0.95 * annuity)
    benefits, annuity = plain.values(policy, sult, at(0.05), AS_OF)
    assert (row.gross_premium, row.reserve) == approx(
        (gross, 1.01 * benefits + (40 - 0.95 * gross) * annuity)
    )
    assert round(row.net_premium, 2) == 2934.27


def test_office_premiums_with_rising_expenses_and_commission():
    expenses = {"maintenance": 60, "inflation": 0.03, "commission": [0.5] * 11 + [0.02]}
    row = one(endowment(premium=3200), dodson.Basis(SULT, 0.05, premiums="office", expenses=expenses))
    in_force = np.array([plain.alive(sult, 40, 10, 10 + t) / 1.05**t for t in range(10)])
    assert row.pv_premiums == approx(3200 * in_force.sum())
    assert row.pv_expenses == approx(60 * in_force @ 1.03 ** np.arange(10))
    assert row.pv_commission == approx(3200 * (0.5 + 0.02 * in_force[1:].sum()))
    assert row.reserve == approx(row.pv_benefits + row.pv_expenses + row.pv_commission - row.pv_premiums)


def test_zillmer_and_floor():
    young = endowment(issue_date=date(2025, 1, 1))
    premiums = [plain.values(young, sult, at(0.05), day)[1] for day in (None, AS_OF)]
    zillmerised = one(young, FIVE).reserve - 4000 * premiums[1] / premiums[0]
    assert zillmerised < 0
    assert one(young, dodson.Basis(SULT, 0.05, zillmer=0.04)).reserve == approx(zillmerised)
    floored = one(young, dodson.Basis(SULT, 0.05, zillmer=0.04, floor=0))
    assert (floored.reserve, floored.floor_adjustment) == approx((0, -zillmerised))


def test_lapses_paid_the_whole_reserve_leave_it_unchanged():
    lapsing = dodson.Basis(SULT, 0.05, lapse=[0.2, 0.1])
    assert one(endowment(), lapsing).reserve == approx(38007.32, abs=0.005)
    assert one(endowment(), lapsing, surrender_charge=0.1).reserve < 37_000


def test_period_scale_shift_and_a_table_for_each_product():
    policy = endowment(issue_date=date(2016, 1, 1))
    tables = {"endowment": improving(), "default": dodson.soa_table(5)}
    basis = dodson.Basis(tables, 0.05, period=1960, scale=1.3, age_shift={"M": 3})
    expected = plain.premium_and_reserve(
        policy, lambda age, _: 1.3 * 0.99**10 * plain.sult_q(age + 3), at(0.05), AS_OF
    )
    assert one(policy, basis).reserve == approx(expected[1])


def test_select_rates_apply_unless_turned_off():
    one_year = {"product": "term", "issue_age": 40, "term": 1, "sum_assured": 1, "duration": 0}
    table = dodson.soa_table(257)
    assert one(one_year, dodson.Basis(table, 0.0)).net_premium == approx(0.00103)
    assert one(one_year, dodson.Basis(table, 0.0, select=False)).net_premium == approx(0.00188)


@given(policies())
def test_scaled_mortality_applies_to_every_product(policy):
    def scaled(age, _):
        return min(1.0, 1.15 * plain.sult_q(age))

    expected = plain.premium_and_reserve(policy, scaled, at(0.05), AS_OF)
    assert one(policy, dodson.Basis(SULT, 0.05, scale=1.15)).reserve == approx(
        expected[1], rel=1e-9, abs=1e-7
    )


def test_the_result_does_not_depend_on_the_number_of_threads(monkeypatch):
    rng = np.random.default_rng(1)
    book = pd.DataFrame(
        endowment(policy_id=np.arange(140_000).astype(str), sex="F", issue_age=rng.integers(20, 60, 140_000))
    )
    results = []
    for threads in "13":
        monkeypatch.setenv("DODSON_THREADS", threads)
        results.append(dodson.cash_flows(book, FIVE, AS_OF))
    pd.testing.assert_frame_equal(*results, check_exact=True)
    assert results[0].pv_net_outgo.sum() == approx(dodson.value(book, FIVE, AS_OF).reserve.sum())
