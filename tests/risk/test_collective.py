from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import quad

from dodson.config.risk import CollectiveConfig
from dodson.config.section import parse
from dodson.errors import ConfigError, DodsonError
from dodson.risk.aggregate import aggregate
from dodson.risk.collective import Collective
from dodson.risk.counts import Counts
from dodson.risk.ruin import tail_figures
from dodson.risk.sizes import Gamma, Lognormal, Observed
from dodson.risk.surplus_process import SurplusProcess

AS_OF = date(2025, 12, 31)


def stated(**settings):
    return Collective.from_parameters(parse(CollectiveConfig, {"paths": 1000} | settings))


def fitted(claims, **settings):
    config = parse(CollectiveConfig, {"source": "s", "loading": 0.2, "paths": 1000} | settings)
    return Collective.from_claims(config, claims, AS_OF)


def claims_of(yearly, seed=0):
    random = np.random.default_rng(seed)
    days = [
        np.datetime64(f"{2016 + n}-01-01") + random.integers(0, 365, c).astype("m8[D]")
        for n, c in enumerate(yearly)
    ]
    count = sum(yearly)
    return pd.DataFrame(
        {
            "line": random.choice(["a", "b"], count),
            "date": np.concatenate(days),
            "amount": random.gamma(2, 500, count),
        }
    )


def test_the_figures_printed_in_actuar():
    process = SurplusProcess(3, Gamma(0.2, 0.2), 1)
    assert [process.ruin_ever(u) for u in (0, 1, 2)] == pytest.approx([0.6, 0.08120, 0.01099], abs=5e-6)
    assert SurplusProcess(2, Gamma(1, 1), 2.4).adjustment_coefficient == pytest.approx(0.1667, abs=5e-5)


@pytest.mark.parametrize(("loading", "capital"), [(0.2, 0.001), (0.2, 30), (0.01, 500), (4, 10)])
def test_ruin_ever_with_exponential_sizes(loading, capital):
    process = SurplusProcess(7, Gamma(1, 1), 7 * (1 + loading))
    bound = np.exp(-loading / (1 + loading) * capital)
    assert process.lundberg_bound(capital) == pytest.approx(bound)
    assert process.ruin_ever(capital) == pytest.approx(bound / (1 + loading), rel=1e-4)


def test_ruin_ever_with_erlang_sizes_is_a_sum_of_two_exponentials():
    """With sizes Gamma(2, rate 2), 1 claim a year and premium 1.2, the Laplace transform has two poles."""
    roots = np.sort(np.roots([1.2, -3.8, 0.8]))
    weights = np.linalg.solve([[1, 1], roots], [1 / 1.2, (1 - 1 / 1.2) / 1.2])
    process = SurplusProcess(1, Gamma(1, np.sqrt(0.5)), 1.2)
    assert process.adjustment_coefficient == pytest.approx(roots[0])
    assert process.ruin_ever(6) == pytest.approx(weights @ np.exp(-6 * roots), rel=1e-6)


@pytest.mark.parametrize("sizes", [Lognormal(1, 1.5), Observed(np.array([0.3, 0.3, 0.9, 2.5]))])
def test_a_distant_horizon_reaches_ruin_ever(sizes):
    process = SurplusProcess(1, sizes, 1.6)
    share, error = process.ruin_by(4, 500, 20_000)
    assert abs(share - process.ruin_ever(4)) < 3 * error


@pytest.mark.parametrize("rate", [0.8, 1.25])
def test_ruin_by_a_horizon_matches_the_integral_for_exponential_sizes(rate):
    """The busy period of a single queue, for sizes of mean 1 and a premium of 1."""
    capital, horizon, root = 3, 12, np.sqrt(rate)

    def integrand(angle):
        size = rate * np.exp(
            2 * root * horizon * np.cos(angle) - (1 + rate) * horizon + capital * (root * np.cos(angle) - 1)
        )
        phase = capital * root * np.sin(angle)
        return size * (np.cos(phase) - np.cos(phase + 2 * angle)) / (1 + rate - 2 * root * np.cos(angle))

    ever = min(rate * np.exp(-(1 - rate) * capital), 1)
    share, error = SurplusProcess(rate, Gamma(1, 1), 1).ruin_by(capital, horizon)
    assert abs(share - (ever - quad(integrand, 0, np.pi)[0] / np.pi)) < 3 * error


@pytest.mark.parametrize(
    "law",
    [stats.poisson(0.3), stats.poisson(40), stats.poisson(2e5), stats.binom(30, 0.5), stats.nbinom(2.5, 0.1)],
)
def test_the_aggregate_of_gamma_sizes_is_a_mixture_of_gammas(law):
    n = np.arange(max(law.ppf(1e-14), 1), law.isf(1e-14))
    claims = aggregate(Counts(law.mean(), law.var()), Gamma(100, 50), chance=0.005)
    level, tail_mean = tail_figures(claims, 0.005)
    assert law.pmf(n) @ stats.gamma.sf(level, 4 * n, scale=25) == pytest.approx(0.005, rel=2e-3)
    assert law.pmf(n) @ (100 * n * stats.gamma.sf(level, 4 * n + 1, scale=25)) / 0.005 == pytest.approx(
        tail_mean, rel=2e-3
    )


def test_equal_sizes_give_the_law_of_the_count():
    claims = aggregate(Counts(4, 4), Observed(np.full(3, 250.0)))
    assert [claims.tail(250 * n) for n in range(12)] == pytest.approx(
        stats.poisson.sf(range(12), 4), abs=1e-8
    )


def test_a_heavy_tail_agrees_with_simulation():
    random, paths = np.random.default_rng(3), 400_000
    path = np.repeat(np.arange(paths), random.poisson(5, paths))
    totals = np.bincount(path, random.lognormal(0, 2, len(path)), paths)
    claims = aggregate(Counts(5, 5), Lognormal(np.exp(2), np.exp(2) * np.sqrt(np.expm1(4))), chance=0.005)
    level = claims.level_exceeded_with(0.005)
    assert abs((totals > level).mean() - 0.005) < 3 * np.sqrt(0.005 / paths)
    capped = np.minimum(totals, level)
    assert abs(5 * np.exp(2) - claims.mean_excess(level) - capped.mean()) < 3 * stats.sem(capped)


@pytest.mark.parametrize("premium", [0.0, 0.5, 0.6])
def test_a_premium_that_does_not_exceed_claims_is_certain_ruin(premium):
    model = stated(count_mean=3, size_mean=0.2, premium=premium, capital=50)
    found = model.metrics().iloc[0]
    assert found[["ruin_ever", "adjustment_coefficient", "lundberg_bound"]].tolist() == [1, 0, 1]
    assert "certain" in model.findings()[0].problem


def test_no_claims_is_no_ruin_and_a_lognormal_has_no_coefficient():
    none = stated(count_mean=0, size_mean=1, premium=0).metrics().iloc[0]
    assert none[["ruin_at_year_end", "ruin_by_horizon", "ruin_ever", "value_at_risk"]].tolist() == [0] * 4
    heavy = (
        stated(count_mean=2, sizes="lognormal", size_mean=1, size_sd=3, loading=0.1, capital=900)
        .metrics()
        .iloc[0]
    )
    assert heavy["adjustment_coefficient"] is None
    # Far out, ruin within a year takes one huge claim.
    sigma = np.sqrt(np.log(10))
    assert heavy["ruin_at_year_end"] == pytest.approx(
        2 * stats.lognorm.sf(900, sigma, scale=10**-0.5), rel=0.05
    )


@pytest.mark.parametrize("law", ["exponential", "gamma", "lognormal"])
def test_sizes_are_fitted_by_maximum_likelihood(law):
    claims = claims_of([150] * 4)
    family = {"exponential": stats.expon, "gamma": stats.gamma, "lognormal": stats.lognorm}[law]
    best, model = family(*family.fit(claims["amount"], floc=0)), fitted(claims, sizes=law)
    assert [model.whole.sizes.mean, model.whole.sizes.deviation] == pytest.approx([best.mean(), best.std()])
    assert model.whole.evidence["size_fit_gap"] == pytest.approx(stats.kstest(claims["amount"], best.cdf)[0])
    assert law == "lognormal" or any("badly" in each.problem for each in model.findings()) == (
        law == "exponential"
    )


def test_counts_are_fitted_over_the_period():
    yearly = [100, 190, 60, 250]
    claims = claims_of(yearly)
    assert fitted(claims).whole.counts == Counts(150, 150)
    assert "understate ruin" in fitted(claims).findings()[0].problem
    assert fitted(claims, counts="negative-binomial").whole.counts.variance == pytest.approx(
        np.var(yearly, ddof=1)
    )
    assert fitted(claims, counts="binomial", trials=600).whole.counts.variance == pytest.approx(112.5)
    # The period is cut at the valuation date.
    later = fitted(claims, period=[date(2018, 1, 1), date(2030, 12, 31)])
    assert later.whole.counts.mean == pytest.approx(310 / 8)
    assert "290 claims" in later.findings()[0].problem


def test_a_line_of_one_claim_keeps_that_size():
    claims = claims_of([50])
    claims.loc[0, ["line", "amount"]] = "rare", 900.0
    rare = fitted(claims, sizes="gamma").metrics_by_line().set_index("line").loc["rare"]
    assert rare[["sizes", "size_mean", "size_sd"]].tolist() == ["observed", 900, 0]


def test_lines_add_up_to_the_whole():
    model = fitted(claims_of([40, 50]), capital=9000)
    whole, lines = model.metrics().iloc[0], model.metrics_by_line()
    added = ["claims", "expected_claims", "premium", "capital"]
    assert lines[added].sum().tolist() == pytest.approx(whole[added].tolist())
    assert (lines["claims_sd"] ** 2).sum() == pytest.approx(whole["claims_sd"] ** 2)


@pytest.mark.parametrize(
    ("claims", "settings", "message"),
    [
        (claims_of([50]), {"counts": "negative-binomial"}, "two whole years"),
        (claims_of([50]), {"counts": "binomial", "trials": 10}, "trials"),
        (claims_of([50]), {"period": [date(2001, 1, 1), date(2002, 1, 1)]}, "No claim"),
    ],
)
def test_what_cannot_be_fitted_is_refused(claims, settings, message):
    with pytest.raises(DodsonError, match=message):
        fitted(claims, **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"premium": 1}, "exactly one of: loading, premium"),
        ({"sizes": "gamma"}, "size_sd is required"),
        ({"size_sd": 2}, "size_sd is used only"),
        ({"sizes": "observed"}, "need a source"),
        ({"counts": "negative-binomial", "count_variance": 2}, "above"),
        ({"counts": "binomial", "trials": 3}, "below trials"),
    ],
)
def test_impossible_parameters_are_named(settings, message):
    with pytest.raises(ConfigError, match=message):
        stated(count_mean=3, size_mean=1, loading=0.1, **settings)
