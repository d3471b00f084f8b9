import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from benchmarks.lee_carter import poisson_lee_carter
from benchmarks.populations import england_and_wales
from dodson.errors import DodsonError
from dodson.mortality.frames import table_frames
from tests.mortality.samples import build, counts, groups, hazards, rates, trend_of

YEARS = (1961, 2060)


@pytest.fixture(scope="module")
def england(public_data):
    return england_and_wales(public_data).assign(sex="M")


@pytest.fixture(scope="module")
def built(england):
    return build(england, years=YEARS, method="lee-carter", model={"ages": (55, 89)})


def terms_of(built):
    return dict(list(table_frames(built)["mortality_model_parameters"].groupby("term")))


def test_england_and_wales_by_poisson_likelihood(built):
    fit, terms = table_frames(built)["mortality_model_fits"].iloc[0], terms_of(built)
    a, b = (terms[name].set_index("age").loc[65, "value"] for name in ("a", "b1"))
    k = terms["k1"].set_index("year")["value"]
    assert fit["fit"] == "poisson"
    assert fit["deviance"] == pytest.approx(11534.14, abs=0.005)
    assert [a, terms["k1_drift"]["value"].item()] == pytest.approx([-3.68285, -0.66360], abs=5e-6)
    assert b == pytest.approx(0.035060, abs=5e-7)
    assert [k[1961], k[2011]] == pytest.approx([11.4221, -21.7580], abs=5e-5)


def test_forecasts_start_from_the_last_observed_rates(built, england):
    last = england.query("year == 2011 and age == 65").iloc[0]
    expected = last["deaths"] / last["exposure"] * np.exp(0.035060 * -0.66360 * 10)
    assert hazards(built).loc[2021, 65] == pytest.approx(expected, rel=1e-5)


def test_intervals_are_those_of_a_random_walk_whose_drift_is_uncertain(built):
    frames, terms = table_frames(built), terms_of(built)
    index = terms["k1"].set_index("year")
    volatility = index.loc[:2011, "value"].diff().std()
    assert terms["k1_volatility"]["value"].item() == pytest.approx(volatility)
    half, k = norm.ppf(0.975) * volatility * np.sqrt(25 + 25**2 / 50), index.loc[2036]
    assert [k["value"] - k["lower"], k["upper"] - k["value"]] == pytest.approx([half, half], rel=0.04)
    q = frames["mortality_forecasts"].set_index(["year", "age"]).loc[2036, 65]
    assert np.log(np.log1p(-q["qx_upper"]) / np.log1p(-q["qx"])) == pytest.approx(0.035060 * half, rel=0.04)


@pytest.mark.parametrize("fit", ["poisson", "svd"])
def test_both_fits_recover_an_exact_model(fit):
    a, b, k = np.array([-5.0, -4, -2]), np.array([0.7, 0.5, -0.2]), np.array([3.0, 0.5, -1, -2.5]) / 2
    cells = pd.MultiIndex.from_product([[2000, 2001, 2002, 2006], range(3)], names=["year", "age"])
    rows = cells.to_frame().assign(age_width=1, exposure=1e4, deaths=1e4 * np.exp(a + np.outer(k, b)).ravel())
    trend = trend_of(build(rows, method="lee-carter", closure="none", model={"fit": fit}))
    found = trend.fit.parameters
    assert np.r_[found.a, found.b[0], found.k[0]] == pytest.approx(np.r_[a, b, k], abs=1e-7)
    drift = (k[-1] - k[0]) / 6
    surprises = np.array([k[1] - k[0] - drift, k[2] - k[1] - drift, (k[3] - k[2] - 4 * drift) / 2])
    assert [*trend.risk.walk.drift, *trend.risk.walk.volatility] == pytest.approx(
        [drift, np.sqrt(surprises @ surprises / 2)]
    )


def test_rates_that_never_change_are_not_projected_to():
    built = build(
        *(groups().assign(year=year) for year in (1990, 1995, 2000)), years=YEARS, method="lee-carter"
    )
    assert rates(built).loc[2060].to_numpy() == pytest.approx(rates(built).loc[2000].to_numpy())


@pytest.mark.parametrize(
    ("seed", "share", "first_year"), [(0, 1, 1961), (1, 100, 2002), (2, 300, 1992), (3, 300, 2002)]
)
def test_the_family_fit_is_that_of_a_routine_for_lee_carter_alone(england, seed, share, first_year):
    rows = england.query("year >= @first_year and 40 <= age < 90").sort_values(["year", "age"])
    rows = rows.assign(
        deaths=np.random.default_rng(seed).poisson(rows["deaths"] / share), exposure=rows["exposure"] / share
    )
    found = trend_of(build(rows, method="lee-carter", regroup=False)).fit.parameters
    a, b, k = poisson_lee_carter(
        *(rows[name].to_numpy(float).reshape(-1, 50) for name in ("deaths", "exposure"))
    )
    assert found.a + found.k.T @ found.b == pytest.approx(a + np.outer(k, b), abs=1e-7)


def test_zero_deaths_are_fine(england):
    small = england.query("age >= 30").assign(exposure=england["exposure"] / 300)
    small["deaths"] = np.random.default_rng(5).poisson(small["deaths"] / 300)
    assert (small.query("age < 90")["deaths"] == 0).sum() > 100
    built = build(small, years=YEARS, method="lee-carter", model={"ages": (30, 89)})
    (a, b, k, _), fitted = trend_of(built).fit.parameters, small.query("age < 90")
    expected = fitted["exposure"].to_numpy().reshape(51, 60) * np.exp(a + k.T @ b)
    assert expected.sum(axis=0) == pytest.approx(fitted.groupby("age")["deaths"].sum().to_numpy())
    assert (rates(built) > 0).all(axis=None)


def test_counts_on_different_groups_are_fitted_on_those_they_share():
    heaped = counts(1998)
    heaped.loc[heaped["age"] % 5 == 0, ["deaths", "exposure"]] *= 2
    fit = trend_of(build(heaped, counts(1999), counts(2000), method="lee-carter")).fit
    assert fit.cells.edges.tolist() == [0, 1, *range(5, 101, 5)]
    assert fit.deviance >= 0


def test_abridged_censuses_are_fitted_by_svd():
    built = build(*(groups(year=year) for year in (1976, 1986, 1996, 2000)), years=YEARS, method="lee-carter")
    assert set(table_frames(built)["mortality_model_fits"]["fit"]) == {"svd"}
    assert hazards(built).loc[2050, 70] / hazards(built).loc[2000, 70] == pytest.approx(np.exp(-0.5))


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        ([counts(1999), counts(2000)], {}, "at least 3 years"),
        ([groups(year=y) for y in (1980, 1990, 2000)], {"fit": "poisson"}, "needs deaths and exposure"),
        ([groups(year=y) for y in (1980, 1990, 2000)], {"ages": (60, 99)}, "Narrow them"),
        ([counts(2000)], {"years": (1950, 1960)}, "No published year"),
    ],
)
def test_a_fit_that_cannot_be_made_is_refused(rows, settings, message):
    with pytest.raises(DodsonError, match=message):
        build(*rows, method="lee-carter", model=settings)
