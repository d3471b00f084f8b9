import numpy as np
import pytest
from scipy.stats import binom, norm

from dodson.errors import DodsonError
from dodson.risk.ruin import ruin_metrics

SETTINGS = {"loading": 0.1, "capital": 0.0, "retention": 1.0, "target": 0.005}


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
    found = metrics(*book, loading=0)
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
        ((0.1, 1, 1), {"loading": -2, "target": 0}, "loading.*target"),
    ],
)
def test_impossible_inputs_are_named(book, settings, message):
    with pytest.raises(DodsonError, match=message):
        metrics(*book, **settings)
