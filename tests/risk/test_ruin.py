import numpy as np
import pytest
from scipy.stats import binom, norm

from dodson.errors import DodsonError
from dodson.risk.book import ruin_warnings
from dodson.risk.ruin import ruin_metrics

SETTINGS = {"loading": 0.1, "capital": 0.0, "retention": 1.0, "target": 0.005, "paths": 0}


def metrics(q, at_risk, count, **settings):
    arrays = (np.atleast_1d(np.asarray(x, dtype=float)) for x in (q, at_risk, count))
    return ruin_metrics(*arrays, **SETTINGS | settings).set_index("method")


@pytest.mark.parametrize(
    ("lives", "q", "amount", "capital", "retention", "normal", "exact"),
    [
        # The lectures print the normal figures to fewer places. The exact ones are binomial tails.
        (1000, 0.1, 100, 0, 1, 0.145920, 0.134776),
        (2000, 0.1, 100, 0, 1, 0.068019, 0.064824),
        (1000, 0.1, 100, 1200, 1, 0.010197, 0.010362),
        (1000, 0.1, 100, 1200, 0.7, 0.002111, 0.002506),
        (1000, 0.002, 100_000, 400_000, 1, 0.001475, 0.004486),
    ],
)
@pytest.mark.parametrize("as_one_row", [True, False])
def test_the_lectures_books(lives, q, amount, capital, retention, normal, exact, as_one_row):
    count = lives if as_one_row else np.ones(lives)
    found = metrics(q, amount, count, capital=capital, retention=retention)
    assert found["ruin_probability"].tolist() == pytest.approx([normal, exact], abs=5e-7)
    assert found["expected_claims"].tolist() == pytest.approx([lives * q * amount] * 2)
    assert found["claims_sd"].tolist() == pytest.approx([amount * np.sqrt(lives * q * (1 - q))] * 2)
    assert found.loc["normal", "safety_coefficient"] == pytest.approx(norm.isf(normal), abs=2e-4)
    assert (found["grid_error"] == 0).all()


@pytest.mark.parametrize("amount", [100, 0.07, 1000 / 3])
def test_claims_on_the_threshold_are_not_ruin(amount):
    def exact(loading):
        return metrics(0.1, amount, 1000, loading=loading).loc["exact", "ruin_probability"]

    assert exact(0.1) == exact(0.1 - 1e-10) == pytest.approx(binom.sf(110, 1000, 0.1), abs=1e-12)
    assert exact(0.1 - 1e-8) == pytest.approx(binom.sf(109, 1000, 0.1), abs=1e-12)


def test_required_capital_is_the_least_that_meets_the_target():
    book = [0.002, 0.01], [100_000, 25_000], [1000, 333]
    for method, capital in metrics(*book, retention=0.7)["required_capital"].items():
        assert metrics(*book, retention=0.7, capital=capital).loc[method, "ruin_probability"] <= 0.005 + 1e-12
        assert metrics(*book, retention=0.7, capital=capital - 1).loc[method, "ruin_probability"] > 0.005


def test_required_capital_is_not_negative():
    assert metrics(0.1, 100, 100_000, loading=0.5)["required_capital"].tolist() == [0, 0]


@pytest.mark.parametrize("book", [([], [], []), (0.1, 0, 5), (0, 100, 5), (0.1, 100, 0), (1, 100, 5)])
def test_a_book_without_risk_is_never_ruined(book):
    found = metrics(*book, loading=0, paths=100)
    assert (found[["ruin_probability", "required_capital", "claims_sd", "grid_error"]] == 0).all(axis=None)
    assert found["safety_coefficient"].isna().all()


def test_certain_claims_above_the_premium_are_certain_ruin():
    found = metrics(1, 100, 5, loading=-0.1)
    assert found["ruin_probability"].tolist() == [1, 1]
    assert found["required_capital"].tolist() == pytest.approx([50, 50])


@pytest.mark.parametrize(
    ("book", "settings", "message"),
    [
        ((1.2, 100, 1), {}, "every q"),
        ((np.nan, 100, 1), {}, "every q"),
        ((0.1, -1, 1), {}, "sum at risk"),
        ((0.1, 1, np.inf), {}, "count"),
        ((0.1, 1, 1), {"retention": 0}, "retention"),
        ((0.1, 1, 1), {"capital": -1}, "capital"),
        ((0.1, 1, 1), {"loading": -2, "target": 0}, "(?s)loading.*target"),
    ],
)
def test_impossible_inputs_are_named(book, settings, message):
    with pytest.raises(DodsonError, match=message):
        metrics(*book, **settings)


def test_the_tail_of_a_binomial_book():
    found = metrics(0.002, 100_000, 1000, capital=200_000, retention=0.8, paths=400_000)
    deaths = np.arange(60)
    chances, kept = binom.pmf(deaths, 1000, 0.002), 80_000 * deaths
    level = 80_000 * binom.isf(0.005, 1000, 0.002)
    exact = [level, level + chances @ (kept - level).clip(0) / 0.005, chances @ (kept - 376_000).clip(0)]
    law = norm(160_000, 80_000 * np.sqrt(1.996))
    cut = law.isf(0.005)
    normal = [cut, law.expect(lb=cut, ub=2e6) / 0.005, law.expect(lambda x: x - 376_000, lb=376_000, ub=2e6)]
    figures = found[["value_at_risk", "tail_value_at_risk", "expected_deficit"]]
    assert figures.loc["exact"].tolist() == pytest.approx(exact)
    assert figures.loc["normal"].tolist() == pytest.approx(normal)
    assert figures.loc["simulation"].tolist() == pytest.approx(exact, rel=0.03)
    assert found["chebyshev_bound"].tolist() == pytest.approx([law.var() / 216_000**2] * 3)


@pytest.mark.parametrize(("key", "nudge"), [("loading", -1e-6), ("retention", 1e-6)])
def test_the_required_loading_and_retention_just_meet_the_target(key, nudge):
    book, settings = ([0.002, 0.01], [100_000, 25_000], [1000, 333]), {"capital": 150_000, "paths": 20_000}
    for method, value in metrics(*book, **settings)[f"required_{key}"].items():
        met, missed = (metrics(*book, **settings | {key: value + shift}) for shift in (0, nudge))
        assert met.loc[method, "ruin_probability"] <= 0.005 + 1e-12 < missed.loc[method, "ruin_probability"]


@pytest.mark.parametrize(("q", "capital"), [(0.1, 0), (0.1, 1200), (0.3, 300)])
def test_the_required_lives_just_meet_the_target(q, capital):
    for method, lives in metrics(q, 100, 1000, capital=capital)["required_lives"].items():
        met, missed = (metrics(q, 100, n, capital=capital).loc[method] for n in (lives, lives - 1))
        assert met["ruin_probability"] <= 0.005 < missed["ruin_probability"]


def test_the_required_lives_of_an_unequal_book():
    rng = np.random.default_rng(4)
    q, amounts = rng.uniform(0.001, 0.02, 2000), rng.lognormal(11, 1, 2000)
    lives = metrics(q, amounts, 1, capital=1e6).loc["exact", "required_lives"]
    grown = metrics(q, amounts, lives / 2000, capital=1e6)
    assert grown.loc["exact", "ruin_probability"] == pytest.approx(0.005, rel=0.005)


@pytest.mark.parametrize("loading", [2e-3, 1e-6])
def test_a_slight_loading_needs_so_many_lives_that_the_normal_rule_holds(loading):
    lives = metrics([0.01, 0.02], [1000 / 3, 777.7], 50, loading=loading)["required_lives"]
    assert lives["exact"] == pytest.approx(lives["normal"], rel=0.005)


def test_targets_that_are_always_or_never_met():
    rich, poor = metrics(0.1, 100, 1000, capital=1e5), metrics(0.1, 100, 1000, loading=0)
    assert (
        rich[["required_lives", "required_loading", "required_retention"]].to_numpy().tolist()
        == [[0, 0, 1]] * 2
    )
    assert poor[["required_lives", "required_retention"]].isna().all(axis=None)


@pytest.mark.parametrize("largest", [1, 1000])
@pytest.mark.parametrize("capital", [0, 1_500_000])
def test_exact_and_simulated_ruin_agree_on_an_unequal_book(largest, capital):
    rng = np.random.default_rng(2)
    q, amounts = rng.uniform(0.0005, 0.02, 3000), rng.lognormal(11, 0.8, 3000)
    q[:4], amounts[0] = [0.01, 0.5, 0.9, 1], largest * amounts.mean()
    count = np.append([1, 3, 2.5, 1, 4000], np.ones(2995))
    found = metrics(q, amounts, count, capital=capital, paths=None)
    exact, simulated = found.loc["exact"], found.loc["simulation"]
    assert abs(exact["ruin_probability"] - simulated["ruin_probability"]) < 3 * simulated["standard_error"]
    assert simulated["standard_error"] < 0.1 * exact["ruin_probability"]


def test_the_seed_alone_fixes_the_simulation(monkeypatch):
    def simulated(threads, seed):
        monkeypatch.setenv("DODSON_THREADS", threads)
        found = metrics(0.001, np.arange(100_000) % 7, 1, loading=0, paths=2000, seed=seed)
        return found.loc["simulation", "expected_deficit"]

    assert simulated("1", 0) == simulated("3", 0) != simulated("3", 1)


def test_too_few_paths_give_no_quantile_and_no_false_certainty():
    found = metrics(0.002, 100_000, 1000, capital=5e6, paths=500).loc["simulation"]
    assert found["ruin_probability"] == 0 < found["standard_error"]
    assert found.filter(regex="value_at_risk|required").isna().all()


def test_a_misleading_normal_rule_is_warned_of():
    def warnings(*book, capital):
        return ruin_warnings(metrics(*book, capital=capital).reset_index())

    assert "0.15%, and the exact method at 0.45%" in warnings(0.002, 100_000, 1000, capital=400_000)[0]
    assert not warnings(0.1, 100, 1000, capital=1200) + warnings(0.1, 100, 1000, capital=1e5)
