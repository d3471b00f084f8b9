from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import dodson
from dodson.config.risk import RuinConfig
from dodson.mortality.family.series import CohortSeries, RandomWalk
from dodson.mortality.family.trend import TrendRisk
from dodson.mortality.table import MortalityTable
from dodson.plans.opening import open_book
from dodson.readers import read_policies_frame
from dodson.risk.run_off import Trend
from dodson.valuation.priced_book import Contracts
from dodson.valuation.reserves import Valuation
from tests.risk.whole_book import run_off_ruin

AS_OF = date(2025, 12, 31)
SULT = dodson.standard_ultimate()
ANNUITY = {
    "product": "annuity",
    "sex": "M",
    "issue_date": "2021-01-01",
    "issue_age": 65,
    "annuity": 10_000,
    "timing": "advance",
}
SPOUSE = {"second_sex": "F", "second_issue_age": 60}


def trend(volatility, cohorts=None):
    """b is 0.01 at every age, and the drift of k was measured over 25 years to 2024."""
    walk = RandomWalk(np.zeros(1), np.array([[volatility**2]]), span=25)
    risk = TrendRisk(2024, np.arange(131), np.full((1, 130), 0.01), walk, cohorts, last_birth=1950)
    return Trend("fitted", {"M": risk, "F": risk})


TREND = trend(2.0)


def valued(policies, table=SULT, **conventions):
    rows = pd.DataFrame([ANNUITY | policy for policy in policies]).rename_axis("policy_id")
    basis = dodson.Basis(table, 0.05, **conventions)
    return Valuation(Contracts(open_book(read_policies_frame(rows), AS_OF), basis), basis, AS_OF)


def run_off(valuation, trend=None, **settings):
    return run_off_ruin(valuation, RuinConfig(**settings), trend).set_index("trend_risk")


def test_one_annuitant_ruins_the_book_by_outliving_the_money():
    valuation = valued([{}])
    found = run_off(valuation, capital=25_000, run_off_paths=200_000).loc[False]
    affordable = int((np.cumsum(10_000 * 1.05 ** -np.arange(60)) <= 120_083.03 + 25_000).sum())
    chance = np.prod([1 - SULT.q(age) for age in range(70, 70 + affordable)])
    assert found["reserve"] == 120_083.03
    assert abs(found["ruin_probability"] - chance) < 3 * found["standard_error"]


def test_a_row_is_its_count_of_independent_lives():
    table = MortalityTable.from_rates([0.3, 1], first_age=70)
    valuation = valued(
        [{"issue_date": None, "duration": 0, "issue_age": 70, "timing": "arrears", "count": 40}], table
    )
    cost = 10_000 / 1.05
    found = run_off(valuation, capital=32.5 * cost, run_off_paths=50_000, run_off_capital=3.5 * cost).loc[
        False
    ]
    assert abs(found["ruin_probability"] - binom.sf(31, 40, 0.7)) < 3 * found["standard_error"]


@pytest.mark.parametrize(
    ("policy", "conventions"),
    [
        ({"frequency": 12, "issue_date": "2019-05-17", "timing": "arrears", "escalation": 0.03}, {}),
        (
            {"deferment": 15, "term": 20, "issue_age": 50, "issue_date": "2019-10-15"},
            {"projection": "monthly"},
        ),
        (SPOUSE | {"reversion": 0.6, "frequency": 4, "issue_date": "2020-08-02"}, {}),
        (SPOUSE | {"lives": "joint"}, {"within_year": "constant-force"}),
        (SPOUSE | {"lives": "last_survivor", "alive": "second"}, {}),
    ],
)
def test_the_simulation_has_the_contracts_mean_and_variance(policy, conventions):
    valuation, paths = valued([policy], **conventions), 100_000
    found = run_off(valuation, trend(0.0), run_off_paths=paths)
    deviation = np.sqrt(valuation.variances()["loss_variance"].sum())
    assert abs(found.loc[False, "mean_cost"] - valuation.reserve.sum()) < 3 * deviation / np.sqrt(paths)
    assert found["cost_sd"].tolist() == pytest.approx([deviation] * 2, rel=0.015)
    assert found.loc[True, "mean_cost"] == pytest.approx(found.loc[False, "mean_cost"])


def walk_with_uncertain_drift(random, paths):
    steps = random.normal(0, 2, (paths, 51)) + random.normal(0, 2 / 25**0.5, (paths, 1))
    # The first shock falls in 2025, and the annuitant is 70 in 2026.
    return 0.01 * steps.cumsum(axis=1)[:, 1:]


def walk_of_cohorts(random, paths):
    """The annuitant, born in 1956, takes the 2024 rates of older cohorts, moved by the difference in γ."""
    gamma = random.normal(0, 0.05, (paths, 6)).cumsum(axis=1)
    # γ is known up to 1950. Those aged 70 to 73 in 2024 were born from 1954 back to 1951.
    return gamma[:, 5:] - np.hstack([gamma[:, 3::-1], np.zeros((paths, 46))])


@pytest.mark.parametrize(
    ("risk", "surprises"),
    [
        (TREND, walk_with_uncertain_drift),
        (trend(0.0, CohortSeries(0.0, np.array([1.0, 0.0]), 0.05)), walk_of_cohorts),
    ],
)
def test_trend_risk_does_not_diversify(risk, surprises):
    paths, lives = 40_000, 1_000_000
    hazard = -np.log1p(-np.array([SULT.q(age) for age in range(70, 120)]))
    hazard = hazard * np.exp(surprises(np.random.default_rng(7), paths))
    given_trend = lives * 10_000 * (1 + np.exp(-hazard.cumsum(axis=1)) @ 1.05 ** -np.arange(1, 51))
    valuation = valued([{"count": lives}])
    found = run_off(valuation, risk)
    alone = np.sqrt(valuation.variances()["loss_variance"].sum())
    assert found.loc[False, "cost_sd"] == pytest.approx(alone, rel=0.03)
    assert found.loc[True, "cost_sd"] == pytest.approx(np.hypot(given_trend.std(), alone), rel=0.03)
    assert found.loc[True, "cost_sd"] > 20 * alone


def test_representatives_give_the_spread_of_a_whole_unequal_book():
    random = np.random.default_rng(8)
    sizes = random.lognormal(9, 1, 4000).round() * np.append(300, np.ones(3999))
    valuation = valued([{"annuity": size, "issue_age": random.integers(55, 90)} for size in sizes])
    few, everyone = (run_off(valuation, TREND, run_off_policies=n, run_off_paths=3000) for n in (500, 4000))
    assert [few["simulated_annuities"].max(), everyone["simulated_annuities"].max()] == [500, 4000]
    assert few["cost_sd"].tolist() == pytest.approx(everyone["cost_sd"].tolist(), rel=0.05)


def test_threads_do_not_change_the_figures(monkeypatch):
    found = []
    for threads in "13":
        monkeypatch.setenv("DODSON_THREADS", threads)
        found.append(run_off(valued([{"count": 200}]), TREND, run_off_paths=2000))
    assert found[0].equals(found[1])


def test_a_book_with_no_annuity_has_no_run_off():
    term = valued([{"product": "term", "term": 10, "sum_assured": 1000, "annuity": None, "timing": None}])
    assert run_off_ruin(term, RuinConfig(), None) is None
