"""Segments, and the keys of a basis that plans brought. Expected values are worked out by hand from q."""

import math
import warnings
from datetime import date

import pandas as pd
import pytest

import dodson
from dodson import Basis
from dodson.config.bases import Shock
from tests.plans.books import SULT, valued, worked_out
from tests.valuation.plain import sult_q

AS_OF = date(2025, 12, 31)
POLICY = {
    "product": "endowment",
    "issue_age": 40,
    "term": 20,
    "sum_assured": 100_000,
    "issue_date": "2018-01-01",
}
DEFERRED = {"product": "annuity", "issue_age": 40, "deferment": 20, "annuity": 1000, "timing": "advance"}
DEFERRED |= {"issue_date": "2018-01-01"}


def alive(age, years):
    return math.prod(1 - sult_q(age + k) for k in range(years))


def annuity(age, years, rate=0.05):
    return sum(alive(age, k) / (1 + rate) ** k for k in range(years))


def endowment(age, years, rate=0.05):
    return 1 - rate / (1 + rate) * annuity(age, years, rate)


NET = 100_000 * endowment(40, 20) / annuity(40, 20)
RESERVE = 100_000 * endowment(48, 12) - NET * annuity(48, 12)


def test_every_matching_segment_applies_in_order():
    costs = {"premiums": "gross", "expenses": {"initial": 100, "renewal": 10}}
    segments = [
        {"where": "Smoker = 'S'", "scale": 1.5, "interest": 0.02},
        {"where": "issue_year < 2015", "interest": 0.04, "expenses": {"initial": 0}},
        {
            "where": "issue_age >= 50 AND product = 'term'",
            "scale": 1.0,
            "table": {"term": dodson.soa_table(5)},
        },
    ]
    old = {"issue_date": "2012-01-01"}
    term = {"product": "term", "issue_age": None, "birth_date": "1960-06-01"}
    cheaper = {"premiums": "gross", "expenses": {"renewal": 10}}
    cases = [
        ({"Smoker": None}, Basis(SULT, 0.05, **costs)),
        ({"Smoker": "S"}, Basis(SULT, 0.02, scale=1.5, **costs)),
        ({"Smoker": "S"} | old, Basis(SULT, 0.04, scale=1.5, **cheaper)),
        ({"Smoker": "S"} | term, Basis(dodson.soa_table(5), 0.02, **costs)),
        ({"Smoker": "N"} | old, Basis(SULT, 0.04, **cheaper)),
    ]
    segmented = Basis(SULT, 0.05, segments=segments, **costs)
    shock = Shock(mortality=0.2, interest=0.01, expenses=1)
    for change in (lambda basis: basis, lambda basis: basis.shocked(shock)):
        found = worked_out(dodson.value, [POLICY | row for row, _ in cases], change(segmented), AS_OF)
        expected = [
            valued(POLICY | row, change(basis), AS_OF, ignore=["Smoker"])["reserve"] for row, basis in cases
        ]
        assert found["reserve"].tolist() == pytest.approx(expected, rel=1e-12)


def test_a_canonical_name_wins_over_the_files_and_an_idle_segment_warns():
    rows = pd.DataFrame([POLICY | {"policy_id": "A", "sex": "female"}])
    basis = Basis(
        SULT, 0.03, segments=[{"where": "SEX = 'F'", "interest": 0.05}, {"where": "sex = 'female'"}]
    )
    with pytest.warns(dodson.DodsonWarning, match="segments.2.where matches no policy"):
        assert dodson.value(rows, basis, AS_OF)["reserve"][0] == pytest.approx(RESERVE)


@pytest.mark.parametrize(
    ("segment", "message"),
    [
        ({"where": "Smoker = 'S'"}, "names a column Smoker that is not there"),
        ({"where": "issue_age"}, "not true or false"),
        ({"where": "true", "death_timing": "mid-month"}, "bases.basis.segments.1: death_timing"),
    ],
)
def test_a_faulty_segment_is_refused(segment, message):
    with pytest.raises(dodson.DodsonError, match=message):
        valued(POLICY, Basis(SULT, 0.05, segments=[segment]), AS_OF)


def test_a_value_for_one_life_refuses_segments():
    with pytest.raises(dodson.ConfigError, match="has segments"):
        dodson.annuity_due(Basis(SULT, 0.05, segments=[{"where": "true"}]), 65)


def test_zillmer_on_the_sum_of_the_premiums():
    basis = Basis(SULT, 0.05, zillmer=0.025, zillmer_on="premiums")
    unpaid = 0.025 * 20 * NET * annuity(48, 12) / annuity(40, 20)
    assert valued(POLICY, basis, AS_OF)["reserve"] == pytest.approx(RESERVE - unpaid)
    with pytest.raises(dodson.DataError, match="pays premiums for life"):
        valued(POLICY | {"product": "whole_life", "term": None}, basis, AS_OF)


def test_a_zillmer_that_does_nothing_warns():
    rows = pd.DataFrame([DEFERRED | {"policy_id": "A", "sex": "M"}])
    with pytest.warns(dodson.DodsonWarning, match="does nothing where there is no sum assured"):
        dodson.value(rows, Basis(SULT, 0.05, zillmer=0.02), AS_OF)


def test_full_preliminary_term_within_the_first_year_and_after():
    basis = Basis(SULT, 0.05, zillmer="full-preliminary-term")
    beta = 100_000 * endowment(41, 19) / annuity(41, 19)
    found = valued(POLICY, basis, AS_OF)
    assert [found["valuation_premium"], found["reserve"]] == pytest.approx(
        [beta, 100_000 * endowment(48, 12) - beta * annuity(48, 12)]
    )
    passed, q = 181 / 365, sult_q(40)
    cover = 100_000 * (1 - passed) * q / (1 - passed * q) / 1.05 ** (1 - passed)
    assert valued(POLICY, basis, date(2018, 6, 30))["reserve"] == pytest.approx(cover)
    single = valued(POLICY | {"premium_term": 0}, basis, AS_OF)
    assert single["reserve"] == pytest.approx(100_000 * endowment(48, 12))


def test_expenses_per_sum_and_a_commission_above_the_premium():
    expenses = {"initial_per_sum": 0.02, "maintenance_per_sum": 0.001, "commission": [1.2, 0.0]}
    found = valued(POLICY, Basis(SULT, 0.05, premiums="gross", expenses=expenses), AS_OF)
    gross = (100_000 * endowment(40, 20) + 2000 + 100 * annuity(40, 20)) / (annuity(40, 20) - 1.2)
    assert [found["gross_premium"], found["pv_expenses"]] == pytest.approx([gross, 100 * annuity(48, 12)])


def test_the_refund_is_of_the_premium_that_the_basis_credits():
    policy = POLICY | {
        "product": "term",
        "term": 9,
        "sum_assured": 1000,
        "premium": 70,
        "refund_premiums": True,
    }
    found = valued(policy, Basis(SULT, 0.05, premiums="office"), AS_OF)
    assert found["reserve"] == pytest.approx((1000 + 9 * 70) * sult_q(48) / 1.05 - 70)


@pytest.mark.parametrize(
    ("changes", "value"),
    [
        ({}, 0.9 * RESERVE),
        ({"bonus": 5000}, 0.9 * (RESERVE + 5000 * endowment(48, 12))),
        ({"surrender_values": [0] * 8 + [0.31, 0.9]}, 31_000),
        ({"surrender_values": [0, 0.1], "escalation": 0.02}, 10_000 * 1.02**8),
        ({"surrender_values": [0.5], "surrender_value": 77_000}, 77_000),
        ({"product": "term"}, 0),
    ],
)
def test_the_surrender_value_is_shown_and_can_be_the_floor(changes, value):
    options = {"pricing": Basis(SULT, 0.05), "surrender_charge": 0.1}
    plain, floored = (
        valued(POLICY | changes, Basis(SULT, 0.12, floor=each), AS_OF, **options)
        for each in (None, "surrender-value")
    )
    assert [plain["surrender_value"], floored["reserve"]] == pytest.approx(
        [value, max(value, plain["reserve"])]
    )


def test_a_lapse_is_paid_by_the_scale():
    policy = POLICY | {"product": "term", "term": 10, "surrender_values": [0] * 9 + [0.3]}
    flows = worked_out(dodson.cash_flows, [policy], Basis(SULT, 0.05, lapse=0.1), AS_OF)
    assert flows["surrenders"].tolist() == pytest.approx([30_000 * 0.1 * alive(48, 1), 0])


def test_a_rider_by_table_and_its_gap():
    rates = dodson.MortalityTable.from_rates([0.001 * k for k in range(20)], first_age=40, name="accidents")
    riders = {"riders": {"accident": {"amount": "sum_assured / 2", "rate": rates}}, "ignore": ["ADB"]}
    cost = sum(50_000 * 0.001 * k * alive(40, k) / 1.05 ** (k + 1) for k in range(20))
    found = valued(POLICY, Basis(SULT, 0.05), AS_OF, **riders)
    assert found["net_premium"] == pytest.approx(NET + cost / annuity(40, 20))
    with pytest.raises(dodson.DataError, match="rider 'accident' has no rate for sex M at age 60"):
        valued(POLICY | {"term": 21}, Basis(SULT, 0.05), AS_OF, **riders)


def test_an_indexed_sum_assured_grows_as_a_fixed_rate_does():
    basis = Basis(SULT, 0.05, inflation=0.03, published_inflation=0.03)
    indexed, fixed = (
        valued(POLICY | {"escalation": each}, basis, AS_OF)["reserve"] for each in ("inflation", 0.03)
    )
    assert indexed == pytest.approx(fixed)


def test_the_table_in_payment_takes_over_and_names_its_own_gaps():
    short = dodson.MortalityTable.from_rates([0.5, 0.5, 1], first_age=60, name="pensioners")
    found = valued(DEFERRED, Basis(SULT, 0.0, table_in_payment=short), AS_OF)
    assert found["pv_benefits"] == pytest.approx(1750 * alive(48, 12))
    with pytest.raises(dodson.DataError, match=r"pensioners.*age 59"):
        valued(DEFERRED | {"deferment": 19}, Basis(SULT, 0.0, table_in_payment=short), AS_OF)


def test_a_guarantee_outlasts_the_table_and_comes_before_a_reversion():
    old = DEFERRED | {"issue_age": 112, "deferment": 0, "guarantee": 15}
    assert valued(old, Basis(SULT, 0.0), AS_OF)["reserve"] == pytest.approx(7000)
    widow = old | {"issue_age": 65, "guarantee": 10, "reversion": 0.5, "alive": "second"}
    found = valued(widow | {"second_sex": "F", "second_issue_age": 60}, Basis(SULT, 0.05), AS_OF)
    assert found["reserve"] == pytest.approx(1000 + 1000 / 1.05 + 500 * (annuity(68, 60) - annuity(68, 2)))


@pytest.mark.parametrize(
    ("premium", "notice"), [(NET / 12, "under half"), (4 * NET, "over three times"), (1.2 * NET, None)]
)
def test_an_office_premium_far_from_the_net_one_warns(premium, notice):
    rows = pd.DataFrame([POLICY | {"policy_id": "A", "sex": "M", "premium": premium}])
    with warnings.catch_warnings(record=True, action="always") as caught:
        dodson.value(rows, Basis(SULT, 0.05), AS_OF)
    assert [notice in str(each.message) for each in caught] == ([True] if notice else [])


def test_a_policy_is_valued_in_its_own_currency_and_reported_in_one():
    basis = Basis(SULT, 0.05, premiums="gross", expenses={"maintenance": 20}, floor=30_000)
    policies = [POLICY | {"currency": each, "count": 3, "reinsured": 0.25} for each in ("egp", "USD", "EGP")]
    currency = {"currency": {"reporting": "EGP", "rates": {"usd": 50}}}
    found, spread = (
        worked_out(each, policies, basis, AS_OF, **currency) for each in (dodson.value, dodson.variances)
    )
    assert found[["currency", "exchange_rate"]].to_numpy().tolist() == [["EGP", 1], ["USD", 50], ["EGP", 1]]
    assert found["reserve"].tolist() == pytest.approx([90_000, 4_500_000, 90_000])
    assert found["reserve_ceded"].tolist() == pytest.approx([22_500, 1_125_000, 22_500])
    assert spread["loss_variance"][1] == pytest.approx(2500 * spread["loss_variance"][0])
    with pytest.raises(dodson.DataError, match="several currencies"):
        worked_out(dodson.value, policies, basis, AS_OF)
    with pytest.raises(dodson.DataError, match=r"is in USD, but currency\.rates has no rate"):
        worked_out(dodson.value, policies, basis, AS_OF, currency={"reporting": "EGP"})


def test_a_claim_at_the_start_of_its_month_falls_in_that_month():
    basis = Basis(SULT, 0.03, projection="monthly", death_timing="start-of-month")
    flows = worked_out(dodson.cash_flows, [POLICY | {"issue_date": "2017-03-01", "term": 10}], basis, AS_OF)
    first = 100_000 * sult_q(48) / 12 / (1 - sult_q(48) * 10 / 12)
    later = 100_000 * sult_q(49) / 12 * (1 - sult_q(48)) / (1 - sult_q(48) * 10 / 12)
    assert flows["death_benefits"].tolist() == pytest.approx([first] * 2 + [later] * 12)


def test_a_segment_sees_the_status_at_the_valuation_date():
    basis = Basis(SULT, 0.03, segments=[{"where": "status = 'active'", "interest": 0.05}])
    policies = [POLICY, POLICY | {"status": "died", "exit_date": "2026-03-01"}]
    assert worked_out(dodson.value, policies, basis, AS_OF)["reserve"].tolist() == pytest.approx(
        [RESERVE] * 2
    )


@pytest.mark.parametrize(
    ("rider", "notice"),
    [
        ({"amount": "0", "rate": 0.001}, "amount matches no policy"),
        ({"amount": 5, "rate": 0.5}, "rate of 50%"),
    ],
)
def test_an_odd_rider_warns(rider, notice):
    rows = pd.DataFrame([POLICY | {"policy_id": "A", "sex": "M"}])
    with pytest.warns(dodson.DodsonWarning, match=notice):
        dodson.value(rows, Basis(SULT, 0.05), AS_OF, riders={"accident": rider})


def test_a_policy_long_past_the_table_is_refused():
    policy = DEFERRED | {"issue_age": 110, "deferment": 0, "frequency": 12, "issue_date": "1950-01-01"}
    with pytest.raises(dodson.DataError, match="no rate at age 186"):
        valued(policy, Basis(SULT, 0.05, lapse=0.1), AS_OF)
