"""Forecasts and their intervals. Expected values come from a separate implementation, or from formulas."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import expit
from scipy.stats import norm

from benchmarks.populations import england_and_wales
from dodson.config.tables import ModelOptions
from dodson.mortality.family.bootstrap import refitted
from dodson.mortality.family.intervals import log_change_interval
from dodson.mortality.family.series import CohortSeries
from dodson.mortality.frames import table_frames
from tests.mortality.samples import build, hazards, trend_of

AT_75 = np.array([75])


@pytest.fixture(scope="module")
def fitted(public_data):
    rows = england_and_wales(public_data).query("age >= 40").assign(sex="M")

    def fitted(name, share=1, **model):
        smaller = rows.assign(deaths=rows["deaths"] / share, exposure=rows["exposure"] / share)
        return build(smaller, years=(2011, 2031), projection=name, model={"ages": (55, 89), **model})

    return fitted


@pytest.mark.parametrize(("name", "q"), [("lee-carter", 0.022817), ("cbd", 0.024196)])
def test_the_forecast_change_is_applied_to_the_last_observed_rates(fitted, name, q):
    built = fitted(name, link="logit", cut_cohorts=3)
    from_fitted = expit(trend_of(built).predictor(AT_75, 20)[[0, -1], 0])
    assert from_fitted[1] == approx(q, abs=5e-7)
    h = hazards(built)
    assert h.loc[2031, 75] / h.loc[2011, 75] == approx(np.log1p(-q) / np.log1p(-from_fitted[0]), rel=1e-4)


def test_ages_outside_the_fit_follow_the_nearest_inside(fitted):
    h = hazards(fitted("m7"))
    change = np.log(h.loc[2031] / h.loc[2011])
    assert change[[40, 100, 119]].tolist() == approx([change[55], change[89] * 20 / 31, change[89] / 31])


def test_the_walk_the_drift_and_the_fit_each_add_their_error(fitted):
    trend = trend_of(fitted("lee-carter"))
    risk = trend.risk
    surprises = risk.exposure(75, np.array([2031]), 20).to(risk.shocks(np.random.default_rng(0), 20, 100_000))
    assert risk.b[0, 20] * risk.walk.volatility[0] * np.sqrt(20) == approx(0.113, abs=0.002)
    assert surprises.std() == approx(np.hypot(0.113, 0.072), abs=0.003)
    samples = refitted(trend, ModelOptions(bootstrap="deaths", refits=200), np.random.default_rng(0))
    assert np.std([each.predictor(AT_75, 20)[-1] for each in samples]) == approx(0.007, abs=0.001)


@pytest.mark.parametrize("name", ["cbd", "apc", "m7"])
def test_an_interval_is_that_of_its_stored_time_series(fitted, name):
    frames = table_frames(fitted(name, link="log", paths=40_000, confidence=0.9))
    terms = frames["mortality_model_parameters"].query(
        "age == 60 or (age.isna() and year.isna() and birth_year.isna())"
    )
    value, variance = terms.set_index("term")["value"], 0
    for one, other in np.ndindex(3, 3):
        first, second = sorted((one + 1, other + 1))
        covariance = (
            value.get(f"k{first}_volatility", 0) ** 2
            if one == other
            else value.get(f"k{first}_k{second}_covariance", 0)
        )
        variance += value.get(f"b{first}", 0) * value.get(f"b{second}", 0) * covariance * (20 + 20**2 / 50)
    if "gamma_phi1" in value:
        # Those aged 60 in 2031 were born 18 years after the last fitted cohort, of 1953.
        response = [0, 1]
        for _ in range(17):
            response.append(value["gamma_phi1"] * response[-1] + value["gamma_phi2"] * response[-2])
        variance += value["gamma_volatility"] ** 2 * np.sum(np.square(response))
    logs = np.log(
        -np.log1p(-frames["mortality_forecasts"].query("year == 2031 and age == 60").filter(like="qx"))
    ).iloc[0]
    half = norm.ppf(0.95) * np.sqrt(variance)
    assert [logs["qx"] - logs["qx_lower"], logs["qx_upper"] - logs["qx"]] == approx([half, half], rel=0.025)


def test_intervals_follow_their_seed(fitted):
    trend = trend_of(fitted("apc"))
    first, again, other = (
        log_change_interval(trend, AT_75, 5, ModelOptions(seed=seed, paths=100)) for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize("link", ["log", "logit"])
def test_redrawn_deaths_widen_the_interval_of_a_small_population(fitted, link):
    trend = trend_of(fitted("lee-carter", share=100, link=link))
    plain, wider = (
        np.ptp(log_change_interval(trend, AT_75, 1, ModelOptions(**options)))
        for options in ({}, {"bootstrap": "deaths", "refits": 20})
    )
    assert wider > 1.2 * plain


@pytest.mark.parametrize("link", ["log", "logit"])
def test_resampled_residuals_are_those_of_the_fit(fitted, link):
    trend = trend_of(fitted("apc", link=link))
    mean = trend.fit.mean
    sample = refitted(trend, ModelOptions(bootstrap="residuals", refits=10), np.random.default_rng(0))[0]

    def residuals(likelihood):
        return np.sign(likelihood.observed - mean) * np.sqrt(likelihood.deviances(mean))

    drawn, own = residuals(sample.fit.cells.likelihood), residuals(trend.fit.cells.likelihood)
    assert np.abs(drawn[:, None] - own).min(axis=1).max() < 1e-6
    assert abs(np.corrcoef(drawn, own)[0, 1]) < 0.1


@pytest.mark.parametrize(("stationary", "phi"), [(True, (0.5, 0.3)), (False, (0.6, 0.4))])
def test_a_series_of_cohorts_is_recovered(stationary, phi):
    gamma = [0.0, 0.0]
    for step in np.random.default_rng(3).normal(0.01, 0.02, 20_000):
        gamma.append(phi[0] * gamma[-1] + phi[1] * gamma[-2] + step)
    series = CohortSeries.through(np.array(gamma), stationary)
    assert series.phi == approx(phi, abs=0.02)
    assert [series.constant, series.volatility] == approx([0.01, 0.02], rel=0.07)


def test_an_explosive_series_is_shrunk():
    series = CohortSeries.through(1.05 ** np.arange(40) + np.random.default_rng(0).normal(0, 0.01, 40), True)
    assert np.abs(np.roots([1, *-series.phi])).max() == approx(0.98)
