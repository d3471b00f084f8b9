"""Forecasts of years that were hidden. Expected values come from a separate implementation."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.populations import populations
from benchmarks.projection import ORIGINS, case
from dodson.config.section import parse
from dodson.config.tables import TableConfig
from dodson.errors import DodsonError
from dodson.mortality import backtest
from dodson.tables.configured import backtest_from_config
from tests.mortality.samples import counts, groups, true_hazard


def scores(*rows, last_seen=None, ages=backtest.AGES, **settings):
    config = parse(TableConfig, {"source": "rows", **settings})
    return backtest_from_config("t", config, {"rows": pd.concat(rows)}, last_seen, ages)


def means(monkeypatch, cases, rules):
    """In percent, by projection."""
    options = {
        name: parse(TableConfig, {"source": "rows", "projection": name, **each})
        for name, each in rules.items()
    }
    monkeypatch.setattr(backtest, "_rules", lambda _: options)
    found = pd.concat(
        scores(rows, last_seen=origin, exclude_years=excluded).scores for rows, origin, excluded in cases
    )
    return 100 * found.groupby("projection")[list(backtest.SCORES)].mean()


# The error in ln q and in the annuity, and the coverage, as means over three populations and two origins.
BASELINES = {
    "censuses": {
        "converging": (8.08, 1.44, 98),
        "past-improvement": (8.88, 1.68, None),
        "lee-carter": (9.21, 1.77, 44),
        "cbd": (9.72, 1.78, 73),
        "apc": (9.81, 1.77, 75),
        "m7": (11.00, 1.70, 73),
        "plat": (10.23, 1.95, 70),
    },
    "full": {
        "converging": (8.91, 1.61, 96),
        "past-improvement": (10.02, 1.89, None),
        "lee-carter": (14.30, 3.08, 64),
        "cbd": (14.37, 3.07, 84),
        "apc": (9.22, 1.41, 98),
        "m7": (15.34, 2.71, 86),
        "plat": (15.27, 3.24, 85),
    },
}
OF_THE_FAMILY = ("cbd", "apc", "m7", "plat")


@pytest.fixture(scope="module")
def six_cases(public_data):
    found = populations(public_data)
    return [
        (found[name], origin)
        for name in ("Australia M", "Australia F", "England and Wales M")
        for origin in ORIGINS
    ]


@pytest.mark.parametrize("kind", BASELINES)
def test_the_baselines(monkeypatch, six_cases, kind):
    # They were all fitted with a logit link.
    rules = {
        name: {"model": {"link": "logit", "paths": 1000}} if name in OF_THE_FAMILY else {}
        for name in BASELINES[kind]
    }
    found = means(
        monkeypatch, [(case(rows, origin, kind), origin, None) for rows, origin in six_cases], rules
    )
    for name, (error, annuity, coverage) in BASELINES[kind].items():
        # Its details for the family are not all known, such as how it made up deaths for the censuses.
        near = 0.03 if name in OF_THE_FAMILY else 0.005
        assert found.loc[name, ["error", "annuity_error"]].tolist() == approx([error, annuity], abs=near)
        # Its intervals for the models left out the error in the drift.
        if name == "converging":
            assert round(found.loc[name, "coverage"]) == coverage
        elif coverage:
            assert found.loc[name, "coverage"] > coverage


@pytest.mark.parametrize(("excludes", "error"), [(False, 24.9), (True, 10.7)])
def test_a_shock_in_the_last_two_years_does_little_harm_once_it_is_excluded(
    monkeypatch, six_cases, excludes, error
):
    cases = []
    for rows, origin in six_cases:
        shock = np.where(rows["year"].between(origin - 1, origin), 1.15, 1)
        excluded = [origin - 1, origin] if excludes else []
        cases.append((rows.assign(deaths=rows["deaths"] * shock), origin, excluded))
    assert means(monkeypatch, cases, {"converging": {}}).loc["converging", "error"] == approx(error, abs=0.05)


def test_the_scores_of_a_steady_fall():
    found = scores(*(counts(year) for year in range(1985, 2001)), ages=(60, 60), improvement=0.02)
    assert (found.seen[-1], found.hidden.tolist()) == (1995, [1996, 1997, 1998, 1999, 2000])
    by_rule = found.scores.set_index("projection")
    assert set(by_rule["sex"]) == {"both"} and len(by_rule) == 11
    assert by_rule.loc[["past-improvement", "lee-carter", "apc"], "error"].max() < 1e-6
    q = -np.expm1(-np.array([true_hazard(year) for year in range(1995, 2001)]))
    annuities = 1 + np.cumprod((1 - q[:, 65:100]) / 1.04, axis=1).sum(axis=1)
    errors = np.log(q[0, 60] / q[1:, 60])
    expected = [np.sqrt(np.mean(errors**2)), errors.mean(), np.mean(1 - annuities[0] / annuities[1:])]
    assert by_rule.loc["none", ["error", "bias", "annuity_error"]].tolist() == approx(expected)
    assert by_rule.loc["scale", "bias"] == approx(errors.mean() + 3 * np.log(0.98))


def test_nothing_hidden_reaches_a_forecast_and_an_excluded_year_is_not_scored():
    seen = [groups(year=year) for year in (1970, 1980, 1990)]
    calm, doubled = (
        scores(
            *seen,
            groups(year=1995, hazard=3 * true_hazard()),
            groups(hazard=true_hazard() * by),
            last_seen=1990,
            exclude_years=[1995],
        ).scores
        for by in (1, 2)
    )
    true = -np.expm1(-true_hazard()[60:85]), -np.expm1(-2 * true_hazard()[60:85])
    shift = (calm["bias"] - doubled["bias"]).dropna()
    assert shift.to_numpy() == approx(np.log(true[1] / true[0]).mean(), abs=1e-3)
    assert np.ptp(shift) < 1e-12


def test_methods_that_the_data_do_not_allow_say_why():
    found = scores(*(groups(year=year) for year in (1980, 1990, 2000))).scores.set_index("projection")
    assert found["error"].dropna().index.tolist() == ["converging", "past-improvement", "none"]
    assert (
        found["refusal"].dropna().str.contains("needs at least 3 years of data, and has 2").tolist()
        == [True] * 7
    )


@pytest.mark.parametrize(
    ("years", "options", "message"),
    [
        ((None,), {}, "no series of calendar years"),
        ((1990, 2000), {}, "at least 3 calendar years, and table 't' has 2"),
        ((1980, 1990, 2000), {"last_seen": 2000}, "Choose a year from 1990 to 1999"),
        ((1980, 1990, 2000), {"last_seen": 1985}, "Choose a year from 1990 to 1999"),
        ((1980, 1990, 2000), {"ages": (90, 99)}, "no rates at ages 90 to 99"),
    ],
)
def test_a_back_test_that_cannot_be_made_is_refused(years, options, message):
    with pytest.raises(DodsonError, match=message):
        scores(*(groups(year=year) for year in years), **options)
