import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import binom

from dodson.config.risk import ReinsuranceConfig
from dodson.risk.reinsurance import Programme, QuotaShares
from dodson.risk.ruin import Exposure

LINES = {"a": (500, 60), "b": (300, 90), "c": (200, 150)}


def programme(lines=LINES, exposures=None, **settings):
    given = {"book": "b", "loading": 0.1, "reinsurer_loading": 0.15, "capital": 150, "safety": 2.5}
    return Programme(ReinsuranceConfig(**given | settings), lines, exposures=exposures)


def test_the_worked_example():
    found, totals = programme().retentions(), programme().totals().set_index("arrangement")
    assert found["retention"].tolist() == pytest.approx([1, 0.57749, 0.13860], abs=5e-6)
    assert found["expected_profit"].sum() == pytest.approx(55.145, abs=5e-4)
    assert totals.loc["optimal", "profit_given_up"] == pytest.approx(100 - 55.145, abs=5e-4)
    assert totals.loc["quota_share", "retention"] == pytest.approx(100 / (2.5 * np.sqrt(34_200) - 150))
    assert totals["meets_target"].tolist() == [False, True, True]
    assert totals["safety_coefficient"].tolist() == pytest.approx([250 / np.sqrt(34_200), 2.5, 2.5])


@pytest.mark.parametrize("seed", range(60))
def test_no_general_optimiser_does_better(seed):
    random = np.random.default_rng(seed)
    means = random.lognormal(0, 1, random.integers(1, 7))
    deviations = means * random.lognormal(-2, 1.2, len(means)) * (random.random(len(means)) > 0.1)
    loading, cost, safety = random.uniform(0, 0.2), random.uniform(0, 0.4), random.uniform(1, 4)
    capital = random.uniform(0, 0.3) * means.sum()

    def profit(kept):
        return (loading - cost) * means.sum() + cost * kept @ means

    def slack(kept):
        return capital + profit(kept) - safety * np.linalg.norm(kept * deviations)

    best = QuotaShares(means, deviations, loading, cost, capital).optimal(safety)
    rivals = [
        minimize(
            lambda kept: -profit(kept),
            start,
            bounds=[(0, 1)] * len(means),
            constraints={"type": "ineq", "fun": slack},
            tol=1e-12,
        ).x
        for start in random.random((4, len(means)))
    ]
    profits = [profit(kept) for kept in rivals if slack(kept) > -1e-9]
    if best is None:
        assert not profits
    else:
        assert slack(best) > -1e-12 and ((best > 0) & (best <= 1)).all()
        assert profit(best) >= max(profits) - 1e-7


def test_a_target_out_of_reach_is_said_to_be():
    hopeless = programme(capital=0)
    assert hopeless.retentions()["retention"].isna().all()
    assert "No retention reaches" in hopeless.warnings(hopeless.totals())[0]


@pytest.mark.parametrize("safe", [programme(capital=1000), programme({"a": (0, 0), "b": (5, 0)}, capital=0)])
def test_nothing_is_ceded_where_the_target_is_met(safe):
    assert (safe.retentions()["retention"] == 1).all()
    assert (safe.totals()["profit_given_up"] == 0).all()


def test_a_book_is_told_its_exact_ruin():
    lives = Exposure.of(0.002, 100_000, 1000)
    book = programme({None: lives.moments()}, {None: lives}, capital=200_000, safety=3)
    totals = book.totals()
    kept = totals["retention"].iloc[-1]
    affordable = (200_000 + 220_000 - 1.15 * (1 - kept) * 200_000) / (kept * 100_000)
    assert totals["exact_ruin"].iloc[-1] == pytest.approx(binom.sf(affordable, 1000, 0.002))


@pytest.mark.parametrize("seed", range(8))
def test_exact_retentions_reach_the_target_and_keeping_more_would_miss_it(seed):
    random = np.random.default_rng(seed)
    q, sums, lives = (
        random.uniform(1e-3, 5e-3, 2),
        random.choice([5e4, 1e5, 4e5], 2),
        random.integers(300, 900, 2),
    )
    lines = {name: Exposure.of(*each) for name, *each in zip("ab", q, sums, lives, strict=True)}
    config = ReinsuranceConfig(book="b", loading=0.1, reinsurer_loading=0.15, capital=120_000)
    moments = {name: line.moments() for name, line in lines.items()}
    solved = Programme(config, moments, [line.exact for line in lines.values()], lines)
    kept, deaths = solved.retentions()["retention"].to_numpy(), np.arange(40)

    def ruin(shares):
        means = q * sums * lives
        funds = 120_000 + (1.1 * means - 1.15 * (1 - shares) * means).sum()
        claims = np.add.outer(*(share * size * deaths for share, size in zip(shares, sums, strict=True)))
        chances = np.outer(*(binom.pmf(deaths, n, each) for n, each in zip(lives, q, strict=True)))
        return chances[claims > funds].sum()

    assert ruin(kept) <= 0.005 < ruin(np.minimum(1.01 * kept, 1))
    assert solved.totals()["meets_target"].tolist() == [False, True, True]
