"""Values from a separate implementation, on the Standard Ultimate Life Table at 5%.

Those marked "printed" agree with the SOA's rounded answers to its FAM-L sample questions.
"""

from datetime import date

import pytest

import dodson
from tests.plans.books import SULT, valued

BASIS = dodson.Basis(SULT, 0.05)
MONTHLY = dodson.Basis(SULT, 0.05, projection="monthly", death_timing="end-of-month")
ENDOWMENT = {"product": "endowment", "issue_age": 40, "term": 20, "sum_assured": 100_000}
CREDIT = {"product": "term", "issue_age": 40, "term_months": 42, "sum_assured": 200_000, "premium_term": 0}
LOAN = CREDIT | {"cover": "loan", "loan_rate": 0.18}
EDUCATION = {"product": "pure_endowment", "issue_age": 35, "term": 15, "sum_assured": 100_000}
EDUCATION |= {"maturity": "certain", "income_on_death": 0.1}
GUARANTEED = {"product": "annuity", "issue_age": 65, "annuity": 12_000, "frequency": 12}
GUARANTEED |= {"timing": "arrears", "guarantee": 10}
DEFERRED = {"product": "annuity", "issue_age": 40, "annuity": 30_000, "timing": "advance", "deferment": 20}
DEFERRED |= {"refund_premiums": True}
STAGED = ENDOWMENT | {"issue_age": 35, "survival_benefits": {5: 0.2, 10: 0.2, 15: 0.2}, "maturity_share": 0.4}
WHOLE_LIFE = {"product": "whole_life", "issue_age": 40, "sum_assured": 100_000}
DEAD = {"status": "died", "exit_date": "2001-06-15"}


def at(years, policy, basis=BASIS, **options):
    return valued({"issue_date": "2001-01-01"} | policy, basis, date(2000 + years, 12, 31), **options)


@pytest.mark.parametrize(
    ("policy", "basis", "premium", "years", "reserve"),
    [
        (ENDOWMENT, BASIS, 2934.27, 8, 28_870.44),
        (ENDOWMENT | {"bonus": 24_000}, BASIS, 2934.27, 8, 42_307.92),
        (ENDOWMENT | {"status": "paid_up", "sum_assured": 40_000}, BASIS, 0, 8, 22_395.81),
        (ENDOWMENT | {"extra_mortality": 0.5}, BASIS, 2961.31, 8, 28_866.56),
        (ENDOWMENT | {"rider": 100_000 * 0.0005}, BASIS, 2981.88, 8, 28_870.44),
        (STAGED, BASIS, 4079.53, 10, 7809.64),
        (LOAN, MONTHLY, 206.53, 1, 119.75),
        (CREDIT | {"cover": "straight-line"}, MONTHLY, 187.38, 1, 102.96),
        (LOAN, BASIS, 201.66, 1, 116.89),
        (EDUCATION, BASIS, 4463.44, 5, 25_560.49),
        (EDUCATION | DEAD, BASIS, 4463.44, 5, 138_608.67),
        (GUARANTEED, BASIS, 159_605.27, 4, 143_370.46),
        (GUARANTEED | DEAD, BASIS, 159_605.27, 4, 62_291.82),
        (DEFERRED | {"premium_term": 0}, BASIS, 166_362.84, 10, 271_516.67),  # Printed: 6.18.
        (DEFERRED, BASIS, 12_788.32, 10, 169_052.70),
        (WHOLE_LIFE | {"premium_term": 20, "premium_steps": [1] * 10 + [0.5]}, BASIS, 1148.58, 10, 14_304.88),
        (
            WHOLE_LIFE | {"issue_age": 55, "sum_assured": 50_000, "escalation": 0.02},
            BASIS,
            1249.55,
            10,
            14_584.51,
        ),
    ],
)
def test_net_premium_and_reserve(policy, basis, premium, years, reserve):
    found = at(years, policy, basis)
    assert (round(found["net_premium"], 2), round(found["reserve"], 2)) == (premium, reserve)


@pytest.mark.parametrize(
    ("premiums", "credited", "reserve"), [("net", 2934.27, 34_288.74), ("net-revalued", 3281.55, 30_923.08)]
)
def test_the_net_premium_valuation(premiums, credited, reserve):
    found = at(8, ENDOWMENT, dodson.Basis(SULT, 0.04, premiums=premiums), pricing=BASIS)
    assert found[["net_premium", "valuation_premium", "reserve"]].astype(float).round(2).tolist() == [
        2934.27,
        credited,
        reserve,
    ]


def test_term_cover_that_refunds_its_premiums():
    """Printed: 6.1."""
    policy = {"product": "term", "issue_age": 80, "term": 2, "sum_assured": 1000, "refund_premiums": True}
    assert round(at(1, policy, dodson.Basis(SULT, 0.03))["net_premium"], 2) == 35.36


def test_full_preliminary_term():
    """Printed: 7.13."""
    basis = dodson.Basis(SULT, 0.05, zillmer="full-preliminary-term")
    policy = ENDOWMENT | {"term": 30, "sum_assured": 1000}
    assert round(at(10, policy, basis)["reserve"], 2) == 180.11
    assert at(1, policy, basis)["reserve"] == pytest.approx(0, abs=1e-9)


def test_a_table_in_payment_on_stepped_spot_rates():
    curve = dodson.SpotCurve({0: 0.0507, 5: 0.0609, 20: 0.0656}, "last")
    tables = {"table": dodson.soa_table(3160), "table_in_payment": dodson.soa_table(3161)}
    basis = dodson.Basis(**tables, interest=curve, curve_interpolation="step")
    policy = {"product": "annuity", "issue_age": 46, "annuity": 23_000, "frequency": 12, "deferment": 19}
    found = valued(policy | {"timing": "advance", "duration": 0}, basis, date(2015, 12, 31))
    assert round(found["pv_benefits"], 2) == 68_350.32
