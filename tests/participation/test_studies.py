import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dodson
from dodson.config.section import parse
from dodson.config.studies import StudyConfig
from dodson.mortality.family.series import RandomWalk
from dodson.mortality.family.trend import TrendRisk
from dodson.participation._kernel_pool import RESULTS, YEARS, Paths
from dodson.participation.pool_paths import binomial
from dodson.participation.studies import Study
from tests.valuation import plain
from tests.valuation.books import SULT

POOL = {"basis": "pricing", "age": 30, "term": 20, "sum_assured": 20_000, "policies": 10_000}
MARKET = {"volatility": 0.1, "drift": 0.07, "risk_free": 0.04, "equity": 1e6, "paths": 6_000}
BASIS = dodson.Basis(SULT, 0.03)


def study(basis=BASIS, trends=None, **settings):
    return Study(parse(StudyConfig, POOL | settings), basis, 2026, None, trends)


@pytest.fixture
def printed_pool(reference):
    """That of the surplus paper which tests/reference credits for `surplus_pool.csv`."""
    lives, pool = (
        pd.read_csv(reference / name) for name in ("surplus_commutation_4.25pct.csv", "surplus_pool.csv")
    )
    basis = dodson.Basis(dodson.MortalityTable.from_rates(lives.dx / lives.lx, first_age=30), 0.0425)
    exits = {"deaths": pool.deaths.tolist(), "lapses": pool.lapses.tolist()}
    rules = {"credited": 0.10, "compound": False, "final_year_surplus": False}
    return pool, lambda **settings: study(basis, **exits, **rules, **settings)


def test_the_printed_pool_to_the_cent(printed_pool):
    _, make = printed_pool
    printed = make(bonus_in_year_of_death=True).comparison().set_index("scheme")
    assert round(printed.premium["bonus"], 4) == 646.1319
    assert round(printed.pv_unreduced_premiums["premium_reduction"], 2) == 81_923_058.58
    assert round(printed.pv_benefits["bonus"], 2) == 128_936_835.26
    assert round(printed.pv_benefits["premium_reduction"], 2) == 88_266_309.75
    assert round(make().comparison().set_index("scheme").pv_benefits["bonus"], 2) == 128_134_983.76


def test_the_printed_pool_year_by_year(printed_pool):
    pool, make = printed_pool
    years = make().years().set_index("scheme")
    assert years.in_force["bonus"].tolist() == pool.in_force_at_end.tolist()
    assert years.reserve["accumulation"].to_numpy() == approx(pool.reserve_per_policy, abs=0.06)
    assert years.sum_assured["bonus"].to_numpy() == approx(pool.sum_assured_with_bonus, abs=0.06)


def test_on_expected_deaths_a_scheme_pays_out_exactly_its_surplus():
    pool = study(credited=0.08, account_rate=0.03)
    totals, years = pool.comparison().set_index("scheme"), pool.years()
    given = (years.surplus * years.in_force / 1.03**years.policy_year).groupby(years.scheme).sum()
    for scheme in ("bonus", "premium_reduction"):
        assert totals.net_present_value[scheme] * 10_000 == approx(given[scheme])
    assert study(credited=0.0).comparison().benefit_ratio.tolist() == approx([1] * 4)


def test_without_volatility_the_simulation_is_the_deterministic_study():
    deaths = list(range(5, 25))
    still = study(**MARKET | {"volatility": 0.0, "risk_free": 0.06}, deaths=deaths, terminal_bonus=False)
    simulated = still.comparison()
    paths = Paths(np.ones((20, 1)), *still.paths.expected())
    for scheme, plan in enumerate(still.plans(0.03)):
        credited = still.follow(plan, 0.03, 0.9, 0.06, paths)[1][:, YEARS.index("credited_rate")]
        fixed = study(deaths=deaths, credited=credited.tolist())
        premiums, _, benefits, refunds = fixed.follow(plan, 0.03, None, 0.06, paths)[0][:4, 0]
        assert credited.max() > 0.05
        assert simulated.net_present_value[scheme] == approx((benefits + refunds - premiums) / 10_000)
    at_fixed_rates = study(
        **MARKET | {"volatility": 0.0, "risk_free": 0.03}, deaths=deaths, credited=0.06, terminal_bonus=False
    )
    columns = ["pv_premiums", "pv_benefits", "pv_refunds"]
    expected = study(deaths=deaths, credited=0.06).comparison()[columns]
    assert at_fixed_rates.comparison()[columns].to_numpy() == approx(expected.to_numpy())


@pytest.mark.parametrize("seed", range(3))
def test_discounted_assets_are_a_martingale(seed):
    pool = study(**MARKET, seed=seed, lapse=0.02)
    shocks, deaths, lapses = pool.paths.draw(0, 20_000)
    paths = Paths(np.exp(0.1 * shocks - 0.005), deaths, lapses)
    for plan in pool.plans(0.03):
        out = dict(zip(RESULTS, pool.follow(plan, 0.03, 0.9, 0.04, paths)[0], strict=True))
        total = out["pv_closing_assets"] + out["pv_benefits"] + out["pv_refunds"] - out["pv_premiums"]
        assert abs(total.mean() - 1e6) < 3 * total.std() / np.sqrt(len(total))


def test_a_one_year_pool_has_the_lognormal_shortfall_and_the_value_of_a_call():
    from scipy.stats import norm

    row = study(**MARKET | {"equity": 0, "paths": 40_000}, term=1, deaths=[0]).comparison().iloc[0]
    premium = 20_000 / 1.03
    assert row.shortfall_probability == approx(
        norm.cdf((np.log(1.03 / 1.07) + 0.005) / 0.1), abs=3 * row.shortfall_probability_se
    )
    d = (np.log(1.04 / 1.03) + 0.005) / 0.1
    value = premium * norm.cdf(d) + 20_000 / 1.04 * norm.cdf(0.1 - d) - premium
    assert row.net_present_value == approx(value, abs=3 * row.net_present_value_se)


def test_deaths_follow_the_table_and_spread_with_the_trend():
    # b is 0.02 at every age, k's steps have a deviation of 7, and its drift was measured over 20 years.
    walk = RandomWalk(np.array([-4.0]), np.array([[49.0]]), span=20)
    trend = TrendRisk(2025, np.arange(20, 71), np.full((1, 50), 0.02), walk)
    level, drifting = (
        study(trends=trends, **MARKET, policies=10**6).paths.draw(0, 4_000)[1][9]
        for trends in (None, {"M": trend})
    )
    assert level.mean() == approx(
        10**6 * plain.alive(lambda age, _: plain.sult_q(age), 30, 0, 9) * plain.sult_q(39), rel=0.005
    )
    assert np.log(drifting).var() - np.log(level).var() == approx(
        (10 + 10**2 / 20) * (0.02 * 7) ** 2, rel=0.1
    )


def test_a_grid_shares_its_paths_and_ignores_the_number_of_threads(monkeypatch):
    settings = MARKET | {
        "volatility": [0.05, 0.1],
        "participation": [0.5, 0.9],
        "guaranteed": [0.01, 0.03],
        "paths": 9_000,
    }
    results = []
    for threads in "13":
        monkeypatch.setenv("DODSON_THREADS", threads)
        results.append(study(**settings).comparison())
    pd.testing.assert_frame_equal(*results, check_exact=True)
    last = results[0].tail(4).reset_index(drop=True)
    pd.testing.assert_frame_equal(last, study(**MARKET | {"paths": 9_000}).comparison())
    assert len(results[0]) == 32


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "give credited"),
        ({"volatility": 0.1}, "drift and risk_free"),
        ({"credited": 0.1, "deaths": [1]}, "each of the 20 years"),
        ({"credited": 0.1, "deaths": [600] * 20}, "more deaths"),
        ({"credited": 0.1, "seed": 1}, "no effect"),
    ],
)
def test_impossible_studies_are_refused(settings, message):
    with pytest.raises(dodson.ConfigError, match=message):
        study(**settings)


@pytest.mark.parametrize(("trials", "chance"), [(0, 0.1), (3, 0.5), (10_000, 0.0004), (10_000, 0.005)])
def test_deaths_are_drawn_by_inverting_the_binomial(trials, chance):
    from scipy.stats import binom

    trials = trials + np.arange(5_000.0) % 7
    found = binomial(np.random.default_rng(5), trials, np.array(chance))
    assert found.tolist() == binom.ppf(np.random.default_rng(5).random(5_000), trials, chance).tolist()
