from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import dodson
from tests.valuation import plain
from tests.valuation.books import AS_OF, SULT, endowment, frame, policies

EXPENSES = {
    "initial": 300,
    "renewal": 10,
    "maintenance": 60,
    "inflation": 0.02,
    "premium": 0.03,
    "claim": 0.01,
}
BEST_ESTIMATE = {
    "lapse": [0.1, 0.05],
    "premiums": "gross",
    "expenses": EXPENSES | {"commission": [0.3, 0.02]},
}
MONTHLY = {"projection": "monthly", "death_timing": "mid-month", "within_year": "constant-force"}


@pytest.mark.filterwarnings("ignore:The zillmer")
@given(
    st.lists(policies(), min_size=1, max_size=5),
    st.sampled_from([{}, BEST_ESTIMATE, BEST_ESTIMATE | MONTHLY, {"zillmer": 0.02}]),
)
def test_discounted_cash_flows_are_the_reserves(book, options):
    basis = dodson.Basis(SULT, 0.04, **options)
    flows, values = (function(frame(*book), basis, AS_OF) for function in (dodson.cash_flows, dodson.value))
    assert flows.pv_net_outgo.sum() == approx(values.reserve.sum(), abs=1e-6)
    assert flows.pv_premiums.sum() == approx(values.pv_premiums.sum(), abs=1e-6)


def test_each_payment_falls_in_its_year():
    flows = dodson.cash_flows(frame(endowment()), dodson.Basis(SULT, 0.05), AS_OF)
    lives = np.array([plain.alive(lambda age, _: plain.sult_q(age), 40, 10, 10 + t) for t in range(11)])
    assert flows.period.tolist() == list(range(1, 11))
    assert flows.premiums.to_numpy() == approx(2934.27 * lives[:-1], abs=0.005)
    assert flows.death_benefits.to_numpy() == approx(-100_000 * np.diff(lives))
    assert flows.maturities.to_numpy() == approx([0] * 9 + [100_000 * lives[-1]])
    assert flows.pv_premiums.to_numpy() == approx(flows.premiums / 1.05 ** (flows.period - 1))


@pytest.mark.filterwarnings("ignore:The office premium")
def test_a_monthly_projection_month_by_month():
    policy = endowment(product="term", term=3, issue_date=date(2025, 9, 1), premium=240, frequency=12)
    expenses = {"maintenance": 60, "inflation": 0.01, "commission": [1.0, 0.0]}
    basis = dodson.Basis(SULT, 0.03, **MONTHLY, lapse=[0.10, 0.08], premiums="office", expenses=expenses)
    flows, in_force = dodson.cash_flows(frame(policy), basis, AS_OF), 1.0
    assert len(flows) == 32
    for t, row in enumerate(flows.itertuples()):
        year = (t + 4) // 12
        deaths = in_force * (1 - (1 - plain.sult_q(40 + year)) ** (1 / 12))
        expected = (
            20 * in_force,
            20 * in_force * (year == 0),
            5 * in_force * 1.01 ** (t / 12),
            100_000 * deaths,
        )
        assert (row.premiums, row.commission, row.expenses, row.death_benefits) == approx(expected)
        assert row.pv_death_benefits == approx(100_000 * deaths / 1.03 ** ((t + 0.5) / 12))
        in_force = (in_force - deaths) * (0.92 if year else 0.90) ** (1 / 12)


def test_an_annuity_in_payment_does_not_lapse():
    annuity = frame(
        {"product": "annuity", "issue_age": 65, "annuity": 10_000, "timing": "advance", "duration": 5}
    )
    assert (
        round(dodson.value(annuity, dodson.Basis(SULT, 0.05, lapse=0.5), AS_OF).reserve.iloc[0], 2)
        == 120083.03
    )


@pytest.mark.parametrize("lives", [{}, {"lives": "joint"}, {"lives": "last_survivor"}])
def test_variances_of_an_endowment_follow_from_doubling_the_force_of_interest(lives):
    lives = lives and lives | {"second_issue_age": 60, "second_sex": "F"}
    basis, doubled = dodson.Basis(SULT, 0.05), dodson.Basis(SULT, 1.05**2 - 1)
    book = frame(endowment(sum_assured=1, issue_age=55, issue_date=None, duration=0, count=7, **lives))
    variance = 7 * (
        dodson.endowment(doubled, 55, 20, **lives) - dodson.endowment(basis, 55, 20, **lives) ** 2
    )
    premium, d = dodson.value(book, basis, AS_OF).net_premium.iloc[0] / 7, 0.05 / 1.05
    row = dodson.variances(book, basis, AS_OF).iloc[0]
    assert row.benefits_variance == approx(variance)
    assert row.premiums_variance == approx(variance * (premium / d) ** 2)
    assert row.loss_variance == approx(variance * (1 + premium / d) ** 2)


def test_variance_of_a_reversionary_annuity_over_every_pair_of_lifetimes():
    def lifetimes(age):
        return -np.diff([plain.alive(lambda x, _: plain.sult_q(x), age, 0, t) for t in range(60)])

    certain = np.cumsum(1.05 ** -np.arange(59.0))
    value = certain[:, None] + 0.6 * np.maximum(certain[None, :] - certain[:, None], 0)
    chance = np.outer(lifetimes(70), lifetimes(65))
    policy = {"product": "annuity", "issue_age": 70, "annuity": 1, "timing": "advance", "duration": 0}
    book = frame(policy | {"reversion": 0.6, "second_issue_age": 65, "second_sex": "F"})
    found = dodson.variances(book, dodson.Basis(SULT, 0.05), AS_OF).benefits_variance.iloc[0]
    assert found == approx((chance * value**2).sum() - (chance * value).sum() ** 2)
