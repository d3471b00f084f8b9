"""The fits to England and Wales, and to rates that a model gives exactly."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.special import expit

from benchmarks.populations import england_and_wales
from dodson.errors import ConfigError, DodsonError
from dodson.mortality.family.cells import Cells, Grid
from dodson.mortality.family.fitting import NoFit, fit
from dodson.mortality.family.models import FULL_PLAT, MODELS
from dodson.mortality.frames import table_frames
from tests.mortality.samples import build, counts, groups, hazards, said, trend_of

AS_STMOMO = {"ages": (55, 89), "link": "logit", "cut_cohorts": 3, "paths": 100}
YEARLY = [counts(year) for year in range(1989, 2001)]


@pytest.fixture(scope="module")
def england(public_data):
    return england_and_wales(public_data).query("age >= 50").assign(sex="M")


# p, AIC and BIC are from Table 2 of StMoMo's vignette. It has no M6, whose figures, like the other columns,
# come from a separate implementation.
@pytest.mark.parametrize(
    ("name", "parameters", "aic", "bic", "log_likelihood", "deviance", "q"),
    [
        ("lee-carter", 119, 29866, 30518, -14814.16, 11085.57, 0.011604),
        ("cbd", 102, 34697.82, 35256.83, -17246.91, 15951.08, 0.012211),
        ("apc", 162, 24469, 25357, -12072.62, 5602.49, 0.012133),
        ("renshaw-haberman", 197, 21779, 22859, -10692.47, 2842.20, 0.011781),
        ("m7", 229, 21406, 22661, -10474.09, 2405.44, 0.011755),
        ("plat", 211, 21624, 22780, -10600.97, 2659.18, 0.011788),
        ("m6", 179, 22590, 23571, -11116.13, 3689.52, 0.011681),
    ],
)
def test_england_and_wales_as_stmomo_prints_it(
    england, name, parameters, aic, bic, log_likelihood, deviance, q
):
    frames = table_frames(build(england, years=(2011, 2012), projection=name, model=AS_STMOMO))
    found, digits = frames["mortality_model_fits"].iloc[0], 0 if isinstance(aic, int) else 2
    assert found[["cells", "parameters", "fit"]].tolist() == [1773, parameters, "binomial"]
    assert [round(found["aic"], digits), round(found["bic"], digits)] == [aic, bic]
    assert [found["log_likelihood"], found["deviance"]] == approx([log_likelihood, deviance], abs=0.005)
    terms = frames["mortality_model_parameters"]
    value = terms.query("age == 65 or year == 2011 or birth_year == 1946").set_index("term")["value"]
    predictor = sum(value.get(f"b{n}", 0) * value.get(f"k{n}", 0) for n in (1, 2, 3))
    assert expit(value.get("a", 0) + predictor + value.get("gamma", 0)) == approx(q, abs=5e-7)


def exact_cells(model, link, random):
    """Deaths that follow the model, with some cells missing."""
    ages, years = np.arange(40, 60), np.arange(1990, 2005)
    u, time = ages - ages.mean(), years[:, None] - years.mean()
    predictor = -5 + 0.1 * u + (random.normal(0, 0.1, len(u)) if model.has_level else 0)
    for factor in model.age_factors:
        b = random.uniform(0.5, 1.5, len(u)) + u / 8 if factor is None else factor(u)
        predictor = predictor + b / np.abs(b).max() * (random.normal(0, 0.1, time.shape) - 0.03 * time)
    if model.has_cohorts:
        predictor = predictor + random.normal(0, 0.05, 100)[years[:, None] - ages - 1900]
    lives = np.full(predictor.shape, 1e5)
    deaths = lives * (np.exp(predictor) if link == "log" else expit(predictor))
    exposure = lives if link == "log" else lives - deaths / 2
    deaths[random.integers(3, 12, 5), random.integers(3, 17, 5)] = np.nan
    cells = Cells.of(Grid(np.arange(40, 61), years, deaths, exposure, True), link, 3, model.has_cohorts)
    return cells, predictor[cells.year, cells.age]


@settings(max_examples=30)
@given(st.sampled_from([*MODELS.values(), FULL_PLAT]), st.sampled_from(["log", "logit"]), st.integers(0, 999))
def test_an_exact_model_is_recovered_under_its_constraints(model, link, seed):
    cells, predictor = exact_cells(model, link, np.random.default_rng(seed))
    found = fit(model, cells)
    assert found.predictor == approx(predictor, abs=1e-6)
    _, b, k, gamma = found.parameters
    births = cells.births - 1950.0
    assert [gamma @ births**power for power in range(model.cohort_sums)] == approx(
        [0] * model.cohort_sums, abs=1e-7
    )
    assert not model.has_level or k.sum(axis=1) == approx(0, abs=1e-7)
    assert not model.fits_age_factor or b.sum() == approx(1)


def test_parameters_that_the_cells_cannot_tell_apart_are_not_fitted():
    deaths = np.random.default_rng(0).poisson(500, (4, 30)).astype(float)
    every_ten_years = Grid(
        np.arange(60, 91), np.arange(1970, 2001, 10), deaths, np.full(deaths.shape, 1e4), True
    )
    with pytest.raises(NoFit):
        fit(MODELS["apc"], Cells.of(every_ten_years, "log", 3, True))


@pytest.mark.parametrize("name", ["cbd", "apc", "m6", "m7", "plat"])
def test_censuses_by_age_group_are_fitted_through_their_life_tables(name):
    built = build(*(groups(year=year) for year in (1980, 1990, 2000)), years=(2000, 2010), projection=name)
    # M6 has no term for the curve of the rates in age, so its γ takes that for a trend.
    if name != "m6":
        assert hazards(built).loc[2010, 70] / hazards(built).loc[2000, 70] == approx(np.exp(-0.1), rel=0.01)
    found = table_frames(built)["mortality_model_fits"].iloc[0]
    assert found[["fit", "first_age", "last_age"]].tolist() == ["life-table", 55, 84]
    assert found[["aic", "bic", "deviance", "log_likelihood"]].isna().all()
    assert ["interpolated" in each for each in said(built)] == ([] if name == "cbd" else [True])


def test_a_year_that_lacks_the_oldest_ages_has_no_weight_there():
    built = build(*YEARLY[:5], counts(1994, ages=80), *YEARLY[6:], projection="cbd", model={"cut_cohorts": 0})
    assert len(trend_of(built).fit.cells) == 12 * 35 - 10


@pytest.mark.parametrize(("model", "indexes"), [({}, 2), ({"ages": (20, 89)}, 3), ({"young_ages": True}, 3)])
def test_plat_has_a_third_index_for_young_ages(model, indexes):
    assert len(trend_of(build(*YEARLY, projection="plat", model=model)).fit.parameters.k) == indexes


def without_deaths(where):
    rows = pd.concat(YEARLY)
    return [rows.assign(deaths=rows["deaths"].mask(rows.eval(where), 0))]


@pytest.mark.parametrize(
    ("rows", "name", "model", "message"),
    [
        (YEARLY[:2], "cbd", {}, "CBD needs at least 3 years of data, and has 2"),
        (YEARLY[:9], "apc", {}, "span at least 10 years, and they span 9"),
        (YEARLY, "m7", {"ages": (60, 65)}, "at least 10 ages, and has 6"),
        (YEARLY, "m7", {"ages": (60, 110)}, "from age 0 to 99, which is less than model.ages"),
        (YEARLY, "apc", {"ages": (60, 70), "cut_cohorts": 11}, "no cell is left"),
        (YEARLY, "m7", {"ages": (60, 69), "cut_cohorts": 7}, "needs 10 cohorts, and is left with 7"),
        (without_deaths("year - age == 1925"), "m6", {}, "no deaths among those born in 1925"),
        (without_deaths("age == 60"), "plat", {}, "no deaths at age 60"),
        (without_deaths("year == 1995 and 55 <= age <= 89"), "cbd", {}, "CBD fit does not converge"),
        ([groups(year=year) for year in (1980, 1990, 2000)], "cbd", {"bootstrap": "deaths"}, "needs deaths"),
    ],
)
def test_too_little_data_is_refused(rows, name, model, message):
    with pytest.raises(DodsonError, match=message):
        build(*rows, projection=name, model=model, regroup=False)


def test_a_renshaw_haberman_fit_whose_terms_trade_a_trend_is_refused(england):
    with pytest.raises(DodsonError, match="too unstable to forecast from"):
        build(england.query("year <= 1990"), projection="renshaw-haberman")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"projection": "cbd", "model": {"fit": "svd"}}, "model.fit has no effect"),
        ({"projection": "m7", "model": {"young_ages": True}}, "model.young_ages has no effect"),
        ({"projection": "m7", "model": {"refits": 50}}, "without a bootstrap"),
        ({"projection": "lee-carter", "model": {"fit": "poisson", "link": "logit"}}, "binomial"),
    ],
)
def test_settings_that_would_do_nothing_are_refused(options, message):
    with pytest.raises(ConfigError, match=message):
        build(*YEARLY, **options)


def test_three_years_are_enough_for_a_model_without_cohorts():
    assert len(trend_of(build(*YEARLY[:3], projection="cbd")).fit.cells) == 3 * 35


def test_a_trend_that_runs_away_at_young_ages_is_warned_of():
    rows = pd.concat(YEARLY)
    rows["deaths"] *= np.where(rows["age"] == 25, 1.05 ** (rows["year"] - 2000), 1)
    assert said(build(rows, projection="lee-carter"))[0].startswith(
        "Mortality at age 25 is projected to rise by 4.0%"
    )
