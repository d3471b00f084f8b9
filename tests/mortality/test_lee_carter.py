import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from dodson.errors import DodsonError
from dodson.mortality.frames import table_frames
from dodson.mortality.lee_carter import LeeCarter, fit_counts, fit_rates
from tests.mortality.samples import build, counts, groups, hazards, rates

YEARS = (1961, 2060)


@pytest.fixture(scope="module")
def england(public_data):
    rows = pd.read_csv(public_data / "hmd/england_wales_males_1961_2011.csv")
    return rows.rename(columns={"central_exposure": "exposure"}).assign(sex="M", age_width=1)


@pytest.fixture(scope="module")
def built(england):
    return build(england, years=YEARS, method="lee-carter", lee_carter={"ages": (55, 89)})


def test_england_and_wales_by_poisson_likelihood(built):
    frames = table_frames(built)
    at_65 = frames["lee_carter_parameters"].set_index("age").loc[65]
    k = frames["lee_carter_index"].set_index("year")["k"]
    assert at_65["fit"] == "poisson"
    assert at_65["deviance"] == pytest.approx(11534.14, abs=0.005)
    assert [at_65["a"], at_65["drift"]] == pytest.approx([-3.68285, -0.66360], abs=5e-6)
    assert at_65["b"] == pytest.approx(0.035060, abs=5e-7)
    assert [k[1961], k[2011]] == pytest.approx([11.4221, -21.7580], abs=5e-5)


def test_forecasts_start_from_the_last_observed_rates(built, england):
    last = england.query("year == 2011 and age == 65").iloc[0]
    expected = last["deaths"] / last["exposure"] * np.exp(0.035060 * -0.66360 * 10)
    assert hazards(built).loc[2021, 65] == pytest.approx(expected, rel=1e-5)


def test_intervals_are_those_of_a_random_walk(built):
    frames, model = table_frames(built), built.parts["M"].lee_carter
    assert model.volatility == pytest.approx(np.diff(model.k).std(ddof=1))
    half = norm.ppf(0.975) * model.volatility * np.sqrt(25)
    k = frames["lee_carter_index"].set_index("year").loc[2036]
    assert [k["k"] - k["k_lower"], k["k_upper"] - k["k"]] == pytest.approx([half, half], rel=0.04)
    q = frames["lee_carter_forecasts"].set_index(["year", "age"]).loc[2036, 65]
    assert np.log(np.log1p(-q["qx_upper"]) / np.log1p(-q["qx"])) == pytest.approx(0.035060 * half, rel=0.04)


def test_simulation_follows_its_seed():
    model = LeeCarter(
        np.arange(2), np.array([2000, 2001, 2005]), np.zeros(1), np.ones(1), np.array([2, 0, -3.0])
    )
    assert np.array_equal(model.simulate(5, 100, seed=1), model.simulate(5, 100, seed=1))
    assert not np.array_equal(model.simulate(5, 100, seed=1), model.simulate(5, 100, seed=2))
    assert model.drift == -1
    assert model.volatility == pytest.approx(np.sqrt(1**2 / 1 + 1**2 / 4))


def test_both_fits_recover_an_exact_model():
    a, b, k = np.array([-5.0, -4, -2]), np.array([0.7, 0.5, -0.2]), np.array([3.0, 0.5, -1, -2.5])
    edges, years, m = np.arange(4), np.arange(2000, 2004), np.exp(a + np.outer(k, b))
    for model in (fit_rates(edges, years, m), fit_counts(edges, years, 1e4 * m, np.full(m.shape, 1e4))):
        assert np.r_[model.a, model.b, model.k] == pytest.approx(np.r_[a, b, k], abs=1e-7)


def test_zero_deaths_are_fine(england):
    small = england.query("age >= 30").assign(exposure=england["exposure"] / 300)
    small["deaths"] = np.random.default_rng(5).poisson(small["deaths"] / 300)
    assert (small.query("age < 90")["deaths"] == 0).sum() > 100
    built = build(small, years=YEARS, method="lee-carter", lee_carter={"ages": (30, 89)})
    model, fitted = built.parts["M"].lee_carter, small.query("age < 90")
    expected = fitted["exposure"].to_numpy().reshape(51, 60) * np.exp(model.a + np.outer(model.k, model.b))
    assert expected.sum(axis=0) == pytest.approx(fitted.groupby("age")["deaths"].sum().to_numpy())
    assert (rates(built) > 0).all(axis=None)


def test_counts_on_different_groups_are_fitted_on_those_they_share():
    heaped = counts(1998)
    heaped.loc[heaped["age"] % 5 == 0, ["deaths", "exposure"]] *= 2
    model = build(heaped, counts(1999), counts(2000), method="lee-carter").parts["M"].lee_carter
    assert model.edges.tolist() == [0, 1, *range(5, 101, 5)]
    assert model.deviance >= 0


def test_abridged_censuses_are_fitted_by_svd():
    built = build(*(groups(year=year) for year in (1976, 1986, 1996, 2000)), years=YEARS, method="lee-carter")
    assert set(table_frames(built)["lee_carter_parameters"]["fit"]) == {"svd"}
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
        build(*rows, method="lee-carter", lee_carter=settings)
