"""Ruin, on policies whose deaths pay in other ways than by a level sum."""

from datetime import date

import pytest

import dodson
from dodson.config.risk import RuinConfig
from dodson.risk.book import exposure_to_death
from tests.plans.books import SULT, valuation_of
from tests.risk.whole_book import run_off_ruin
from tests.valuation.plain import sult_q

AS_OF, BASIS = date(2025, 12, 31), dodson.Basis(SULT, 0.05)
POLICY = {
    "product": "endowment",
    "issue_age": 40,
    "term": 10,
    "sum_assured": 1000,
    "issue_date": "2018-01-01",
}
ANNUITY = {
    "product": "annuity",
    "issue_age": 65,
    "annuity": 1000,
    "timing": "arrears",
    "issue_date": "2022-03-01",
}


@pytest.mark.parametrize(
    ("changes", "claim"),
    [
        ({"bonus": 200, "rider": 5}, 1200),
        ({"cover": [1] * 8 + [0.25, 2]}, 250),
        ({"product": "pure_endowment", "maturity": "certain", "income_on_death": 0.1}, 100 + 1100 / 1.05),
        ({"refund_premiums": True, "premium": 90}, 1000 + 9 * 90),
    ],
)
def test_the_cost_of_a_death_is_net_of_the_reserve_and_of_reinsurance(changes, claim):
    policy = POLICY | {"premium": 80, "reinsured": 0.4, "currency": "USD", "extra_mortality": 1} | changes
    basis, currency = dodson.Basis(SULT, 0.05, premiums="office"), {"reporting": "EGP", "rates": {"USD": 50}}
    valuation = valuation_of([policy], basis, AS_OF, currency=currency)
    for amount, cost in (("sum-assured", claim), ("sum-at-risk", max(claim - valuation.reserve[0], 0))):
        (chance,), (found,) = exposure_to_death(valuation, RuinConfig(amount=amount))
        assert (chance, found) == (pytest.approx(2 * sult_q(48)), pytest.approx(50 * 0.6 * cost, abs=0.005))


def test_level_cover_has_the_same_exposure_by_either_way():
    policies = [
        POLICY | {"issue_date": day} for day in ("2016-05-09", "2017-05-09", "2020-01-01", "2025-12-30")
    ]
    shaped = [policy | {"cover": [1]} for policy in policies]
    level, general = (
        exposure_to_death(valuation_of(each, BASIS, AS_OF), RuinConfig()) for each in (policies, shaped)
    )
    assert (level[0], level[1]) == (pytest.approx(general[0]), pytest.approx(general[1]))


def test_the_run_off_of_guaranteed_and_refunded_annuities_has_their_mean_and_variance():
    policies = [
        ANNUITY | {"guarantee": 15, "frequency": 4},
        ANNUITY | {"guarantee": 15, "status": "died", "exit_date": "2024-01-01"},
        ANNUITY
        | {"guarantee": 10, "reversion": 0.5, "alive": "second", "second_sex": "F", "second_issue_age": 80},
        ANNUITY | {"deferment": 20, "refund_premiums": True, "guarantee": 5, "annuity": 9000, "rider": 100},
    ]
    basis = dodson.Basis(SULT, 0.05, segments=[{"where": "deferment > 0", "interest": 0.02}])
    valuation = valuation_of([policy | {"reinsured": 0.5} for policy in policies], basis, AS_OF)
    found = run_off_ruin(valuation, RuinConfig(run_off_paths=40_000), None).iloc[0]
    deviation = 0.5 * valuation.variances()["loss_variance"].sum() ** 0.5
    assert found["reserve"] == pytest.approx(0.5 * valuation.reserve.sum(), abs=0.05)
    assert found["mean_cost"] == pytest.approx(found["reserve"], abs=4 * deviation / 200)
    assert found["cost_sd"] == pytest.approx(deviation, rel=0.03)
