from datetime import date

import numpy as np
import pandas as pd
import pytest

import dodson
from dodson.capital.interest import StressedRates, shocked
from dodson.capital.regime import BSCR, LIFE, MARKET, SHIPPED, read_regime, regime_at, shipped_regimes
from dodson.errors import ConfigError

FIRST, REVIEWED = shipped_regimes()
TEXT = (SHIPPED / "solvency_ii_2016.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize("regime", [FIRST, REVIEWED])
@pytest.mark.parametrize(
    ("name", "risks"), [("life", LIFE), ("bscr", BSCR), ("market_up", MARKET), ("market_down", MARKET)]
)
def test_the_shipped_correlations_are_the_published_ones(reference, regime, name, risks):
    table = pd.read_csv(reference / "regulatory" / "correlations.csv")
    wanted = f"{name}_2027" if (regime, name) == (REVIEWED, "market_down") else name
    pairs, matrix = table[table["matrix"] == wanted], getattr(regime.correlations, name).of(risks)
    assert 2 * len(pairs) == len(risks) * (len(risks) - 1)
    assert [
        matrix[risks.index(b), risks.index(a)] for a, b in zip(pairs["a"], pairs["b"], strict=True)
    ] == pairs["value"].tolist()


@pytest.mark.parametrize("rate", [-0.02, 0.004, 0.08])
def test_the_shipped_interest_shocks_are_the_published_ones(reference, rate):
    table = pd.read_csv(reference / "regulatory" / "interest_shocks.csv")
    expected = {
        (FIRST.name, "up"): rate + np.maximum(0.01, table["up"] * abs(rate)),
        (FIRST.name, "down"): rate * (1 - table["down"] * (rate > 0)),
        (REVIEWED.name, "up"): rate * (1 + table["s_up_2027"]) + table["b_up_2027"],
        (REVIEWED.name, "down"): np.maximum(
            rate * (1 - table["s_down_2027"]) - table["b_down_2027"], table["floor_2027"]
        ),
    }
    for regime in (FIRST, REVIEWED):
        found = StressedRates(dodson.SpotCurve({90: rate}), regime.interest, date(2026, 12, 31)).table
        for way in ("up", "down"):
            np.testing.assert_allclose(found[f"rate_{way}"], expected[regime.name, way], atol=1e-10)


def test_shocks_are_level_outside_their_terms_and_straight_between():
    found = shocked(FIRST.interest, "down", np.array([0.25, 1.5, 140]), np.full(3, 0.1))
    assert found.tolist() == pytest.approx([0.025, 0.03, 0.08])


@pytest.mark.parametrize(
    "interest",
    [
        dodson.YearlyRates({2025: 0.08, 2026: 0.02, 2027: 0.05}, "last"),
        dodson.SpotCurve({0.5: 0.01, 3: 0.04, 7.25: 0.02}, "last"),
        dodson.SpotCurve({0: 0.0, 1: 0.01, 3: 0.04}, "last", stepped=True),
    ],
)
def test_the_rates_that_are_stressed_discount_as_the_basis_does(interest):
    times, now = np.linspace(0, 7.25, 59), 2025 + 181 / 365
    found = StressedRates(interest, FIRST.interest, date(2025, 6, 30)).discount("rate", times)
    np.testing.assert_allclose(found, interest.discount(np.array(now), times), rtol=1e-12)


def test_the_life_module_aggregates_as_lifelibs_does():
    risks = {"mortality": 7656.34, "expense": 2242.44, "lapse": 20915.28}
    assert FIRST.correlations.combined("life", risks) == pytest.approx(23592.00, abs=0.01)


def test_only_the_reviews_parameters_are_second_hand():
    assert FIRST.second_hand == []
    assert set(REVIEWED.second_hand) == {"interest", "risk_margin", "correlations.market_down"}


@pytest.mark.parametrize(
    ("day", "regime"), [(date(2005, 1, 1), FIRST), (date(2027, 1, 29), FIRST), (date(2027, 1, 30), REVIEWED)]
)
def test_the_date_chooses(day, regime):
    assert regime_at(day, {}) is regime


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mortality = 0.15", "mortality = 15", "mine.toml: life.mortality: .* for 15% write 0.15"),
        ("catastrophe = 0.0015", "catastrophe = 0.15", "for 0.15% write 0.0015"),
        ("longevity = 0.20", "longevity = -0.20", "life.longevity: must be a fraction from 0 to 1"),
        ("mortality = 0.15", "mortalty = 0.15", "unknown key 'mortalty'"),
        ("cost_of_capital = 0.06\n", "", "risk_margin.cost_of_capital: is required"),
        ("longevity = -0.25, ", "", "give mortality with longevity exactly once"),
        ("longevity = -0.25", "longevty = -0.25", "unknown risk 'longevty'"),
        ("longevity = -0.25, disability = 0.25", "longevity = -1, disability = -1", "contradict each other"),
        ("least_of_scr = 0.25", "least_of_scr = 0.55", "least_of_scr is above most_of_scr"),
        ("[life]", "[life", "mine.toml is not valid TOML"),
    ],
)
def test_a_mistake_in_a_file_of_rules_is_named(old, new, message):
    assert old in TEXT
    with pytest.raises(ConfigError, match=message):
        read_regime(TEXT.replace(old, new).encode(), "mine.toml")


def test_two_files_of_one_date_are_refused():
    with pytest.raises(ConfigError, match="the same applies_from"):
        regime_at(date(2025, 1, 1), dict.fromkeys("ab", TEXT.encode()))


def test_a_floor_that_lifts_the_falling_rates_is_warned_of():
    cautions = StressedRates(dodson.SpotCurve({30: -0.02}), REVIEWED.interest, date(2027, 6, 30)).cautions()
    assert any("the wrong way" in each for each in cautions)
