import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import quad

from dodson.pricing.quotes import group_quotes

COMMON = {
    "group_id": "g",
    "lives": 1000,
    "benefit": 100_000,
    "interest": 0.05,
    "claim_expense": 0.01,
    "premium_expense": 0.05,
}
VARYING = ("underwriting_cost", "risk_aversion", "q_low", "q_high", "beta_a", "beta_b")
K = 1.01 / 0.95


def quote(*varying, **more):
    return group_quotes(pd.DataFrame([COMMON | dict(zip(VARYING, varying, strict=True)) | more])).iloc[0]


def profit(group, premium, q_max, cost):
    """Mostafa's equation 5, with qG from his equation 3. docs/group-pricing.md gives the source."""
    value, phi, width = group.benefit / (1 + group.interest), group.risk_aversion, group.q_high - group.q_low
    q_marginal = (
        (1 + phi) / (2 * phi) * (1 - np.sqrt((1 - premium * 4 * phi / (1 + phi) ** 2 / value).clip(0)))
    )
    q_max, a, b = np.maximum(q_max, q_marginal), group.beta_a, group.beta_b
    applying, refused = (stats.beta.sf(q, a, b, group.q_low, width) for q in (q_marginal, q_max))
    tilted = [stats.beta.sf(q, a + 1, b, group.q_low, width) for q in (q_marginal, q_max)]
    deaths = group.q_low * (applying - refused) + width * a / (a + b) * (tilted[0] - tilted[1])
    income = premium * (1 - group.premium_expense) * (applying - refused)
    return group.lives * (
        income - cost * group.benefit * applying - (1 + group.claim_expense) * value * deaths
    )


def random_groups(count, seed):
    random = np.random.default_rng(seed)

    def spanning(low, high):
        return np.exp(random.uniform(np.log(low), np.log(high), count))

    low = spanning(1e-4, 0.02) * (random.random(count) > 0.05)
    return pd.DataFrame(
        COMMON
        | {
            "interest": random.uniform(-0.01, 0.15, count),
            "claim_expense": random.uniform(0, 0.1, count),
            "premium_expense": random.uniform(0, 0.2, count),
            "underwriting_cost": spanning(1e-6, 2e-3) * (random.random(count) > 0.1),
            "risk_aversion": spanning(0.03, 8),
            "q_low": low,
            "q_high": low + spanning(1e-4, 0.45),
            "beta_a": np.where(random.random(count) < 0.7, spanning(0.2, 10), spanning(0.01, 2000)),
            "beta_b": np.where(random.random(count) < 0.7, spanning(0.2, 10), spanning(0.01, 2000)),
        }
    )


@pytest.mark.parametrize(
    ("varying", "decision", "premium", "q_max", "expected"),
    [
        # From a separate plain implementation of Mostafa's profit function.
        ((0.0002, 0.5, 0.001, 0.02, 1, 1), "no_underwriting", 2205.02, 0.02, 91261.55),
        ((0.0001, 0.8, 0.001, 0.05, 2, 8), "underwrite", 2189.94, 0.021628, 132416.16),
        ((0.00002, 0.3, 0.001, 0.03, 2, 5), "underwrite", 1520.54, 0.015017, 16669.33),
        ((0.0002, 3, 0.004, 0.006, 2, 2), "no_underwriting", 1607.53, 0.006, 1003783.12),
        ((0.0002, 0.05, 0.001, 0.02, 1, 1), "no_offer", np.nan, np.nan, 0),
    ],
)
def test_the_worked_groups(varying, decision, premium, q_max, expected):
    found = quote(*varying)
    assert found["decision"] == decision
    assert [found["premium"], found["expected_profit"]] == pytest.approx(
        [premium, expected], abs=0.005, nan_ok=True
    )
    assert found["q_max"] == pytest.approx(q_max, abs=5e-7, nan_ok=True)


def test_a_uniform_spread_has_mostafas_closed_form():
    phi, high = 0.5, 0.02
    rho = K / (1 + phi)
    half = 1 + rho - 2 * phi * high / (1 + phi)
    root = half / 3 * (1 + np.sqrt(1 - 3 * (2 * rho - 1) / half**2))
    closed = (1 - root**2) * (1 + phi) ** 2 * 100_000 / 1.05 / (4 * phi)
    assert quote(0.0002, phi, 0.001, high, 1, 1)["premium"] == pytest.approx(closed, rel=1e-10)


def test_take_up_thresholds_and_the_traditional_premium():
    found = quote(0.0001, 0.8, 0.001, 0.05, 2, 8, fixed_expense=20, profit_margin=0.1)
    law, q = stats.beta(2, 8, 0.001, 0.049), found["q_marginal"]
    assert 100_000 / 1.05 * q * (1 + 0.8 * (1 - q)) == pytest.approx(found["premium"])
    assert found["take_up"] == pytest.approx(quad(law.pdf, q, found["q_max"])[0])
    assert found["applying"] == pytest.approx(law.sf(q))
    assert found["traditional_premium"] == pytest.approx((1.01 * 100_000 / 1.05 * law.mean() + 20) / 0.85)
    assert found[["phi_low", "phi_high", "q_r", "delta_max"]].tolist() == pytest.approx(
        [
            (K - 1) / 0.95,
            (K * 50 - 1) / 0.999,
            0.001 * (1 + 0.8 * 0.999) / K,
            (1 - K / 1.8) ** 2 * 1.8**2 / (3.2 * K),
        ]
    )


def test_no_grid_beats_the_optimum():
    groups = random_groups(200, seed=1)
    quotes = group_quotes(groups)
    assert set(quotes["decision"]) == {"underwrite", "no_underwriting", "no_offer"}
    for group, found in zip(groups.itertuples(), quotes.itertuples(), strict=True):
        q = np.linspace(group.q_low, group.q_high, 601)
        premiums = group.benefit / (1 + group.interest) * q * (1 + group.risk_aversion * (1 - q))
        limits = (
            premiums * (1 - group.premium_expense) * (1 + group.interest) / (1 + group.claim_expense) / 1e5
        )
        best = max(
            profit(group, premiums, group.q_high, 0).max(),
            profit(group, premiums, limits, group.underwriting_cost).max(),
            profit(group, premiums[::30, None], q[::30], group.underwriting_cost).max(),
        )
        assert found.expected_profit >= best - 0.005
        if found.decision != "no_offer" and 1e-6 < (found.q_marginal - group.q_low) / np.ptp(q) < 1 - 1e-6:
            cost = group.underwriting_cost * (found.decision == "underwrite")
            earned = profit(group, np.asarray(found.premium), found.q_max, cost)
            assert found.expected_profit == pytest.approx(earned, abs=0.005)


def test_equal_lives_pay_all_that_cover_is_worth_to_them():
    found = quote(0, 0.5, 0.01, 0.01, 2, 3)
    premium = 100_000 / 1.05 * 0.01 * (1 + 0.5 * 0.99)
    assert found[["decision", "take_up"]].tolist() == ["no_underwriting", 1]
    assert found["expected_profit"] == pytest.approx(1000 * (0.95 * premium - 1.01 * 1000 / 1.05))


@pytest.mark.parametrize(
    "varying", [(0, 0, 0.001, 0.02, 2, 2), (0, 2, 0, 0, 1, 1), (0.001, 0, 0, 1, 0.5, 0.5)]
)
def test_cover_that_no_one_values_above_its_cost_is_not_offered(varying):
    found = quote(*varying)
    assert found[["decision", "expected_profit", "take_up"]].tolist() == ["no_offer", 0, 0]
    assert not np.isinf(found[["phi_low", "phi_high", "q_r", "delta_max"]].to_numpy(float)).any()
