"""An insurer's own table, from counts."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import minimize
from scipy.special import expit, logit

import dodson
from benchmarks.populations import england_and_wales, populations, rates_of
from dodson.config.section import parse
from dodson.config.tables import TableConfig
from dodson.errors import ConfigError, DodsonError
from dodson.mortality.frames import table_frames
from dodson.mortality.own.credibility import Relation
from dodson.tables.configured import own_table_from_config
from tests.mortality.samples import build, counts, true_hazard

NATIONAL = build(counts(1990), counts(), years=(1990, 2030), projection="converging").table
PRIORS = np.array([0.3, 0.15])


def own(*rows, reference=NATIONAL, **settings):
    config = parse(TableConfig, {"source": "own", "reference": "national", **settings})
    return own_table_from_config("own", config, {"own": pd.concat(rows)}, reference)


def insured(year=2000, share=0.7, lives=1e3):
    rows = counts(year, lives).query("40 <= age < 80")
    return rows.assign(deaths=rows["deaths"] * share)


def test_australian_lives_against_england_and_wales(public_data):
    """The expected values come from a separate implementation."""
    national = build(
        england_and_wales(public_data).query("year == 2011").assign(sex="M"), years=(2011, 2011)
    ).table
    lives = populations(public_data)["Australia M"].query("year == 2011").assign(sex="M")
    lives[["deaths", "exposure"]] /= 100
    fitted = own(lives, reference=national, experience={"ages": (60, 89)})
    found = table_frames(fitted)["own_table_fits"].iloc[0]
    assert found[["alpha", "delta"]].tolist() == approx([-0.10551, 0.04873], abs=5e-6)
    assert found[["alpha_credibility", "delta_credibility"]].tolist() == approx([0.9786, 0.8972], abs=5e-5)
    assert fitted.table.q(75, sex="M", year=2011) == approx(0.028606, abs=5e-7)


@given(st.integers(0, 999), st.floats(0, 6), st.floats(0.2, 4))
def test_the_fit_is_the_top_of_the_penalised_likelihood(seed, magnitude, share):
    random, hazard = np.random.default_rng(seed), true_hazard()[30:100]
    exposure = random.uniform(0, 10**magnitude, len(hazard))
    deaths, z = random.poisson(exposure * hazard * share), np.log(np.expm1(hazard))
    centred = z - np.average(z, weights=exposure * hazard)

    def cost(pair):
        h = -np.log1p(-expit(z + pair[0] + pair[1] * centred))
        return (exposure @ h - deaths @ np.log(h) + ((pair / PRIORS) ** 2).sum() / 2) / (1 + deaths.sum())

    found = Relation.fitted(expit(z), deaths, exposure, PRIORS)
    assert found.parameters == approx(minimize(cost, [0, 0], method="Nelder-Mead", tol=1e-9).x, abs=1e-5)
    assert ((found.credibility > 0) & (found.credibility < 1)).all()


def simulated_errors(true, national, expected_deaths, random):
    """The RMS error in ln q of actual over expected, and of the relation. The lives thin out with age."""
    alive, hazard, errors = np.cumprod(1 - true), -np.log1p(-true), []
    exposure = alive * expected_deaths / (alive @ hazard)
    for deaths in random.poisson(exposure * hazard, (300, len(true))):
        scaled = 1 - (1 - national) ** (max(deaths.sum(), 0.5) / (exposure @ -np.log1p(-national)))
        related = Relation.fitted(national, deaths, exposure, PRIORS).applied(national)
        errors.append(np.log(np.array([scaled, related]) / true))
    return 100 * np.sqrt(np.mean(np.square(errors), axis=(0, 2)))


def test_it_beats_actual_over_expected_for_few_deaths_and_for_many(public_data):
    q = {name: rates_of(rows).loc[:, 60:89] for name, rows in populations(public_data).items()}
    pairs = [(q["Australia M"].loc[2011].to_numpy(), q["England and Wales M"].loc[2011].to_numpy())]
    for number, year in ((885, 2000), (1595, 2000), (2581, 2012)):
        annuitants = dodson.soa_table(number)
        pairs.append(
            (
                np.array([annuitants.q(age) for age in range(60, 90)]),
                q["United States M"].loc[year].to_numpy(),
            )
        )
    random = np.random.default_rng(0)
    # From a separate simulation on the same tables, whose years, exposures and draws are not known.
    for expected_deaths, expected in ((10, (34.5, 24.7)), (100, (12.8, 11.6)), (1000, (9.1, 5.3))):
        by_ratio, by_relation = np.mean(
            [simulated_errors(*pair, expected_deaths, random) for pair in pairs], axis=0
        )
        assert by_relation < by_ratio
        assert (by_ratio, by_relation) == approx(expected, abs=1.5)


def test_the_national_projection_carries_over_and_the_slope_stops_where_the_data_do():
    steep = insured(lives=1e6)
    fitted = own(steep.assign(deaths=steep["deaths"] * 1.01 ** (steep["age"] - 70)))
    national, table = NATIONAL.surface("M"), fitted.table.surface("M")
    gap = pd.DataFrame(logit(table.q[:, :-1]) - logit(national.q[:, :-1]), national.years)
    assert gap.loc[2000, 10] == approx(gap.loc[2000, 40]) == approx(gap.loc[2030, 30])
    assert gap.loc[2000, 100] == approx(gap.loc[2000, 79]) == approx(gap.loc[2030, 100])
    assert gap.loc[2000, 79] - gap.loc[2000, 40] == approx(39 * np.log(1.01), rel=0.1)
    assert (table.q[:, -1] == 1).all()


def test_groups_of_ages_give_what_their_single_ages_do():
    single = insured(lives=1e5)
    grouped = (
        single.groupby(single["age"] // 5 * 5)[["deaths", "exposure"]]
        .sum()
        .reset_index()
        .assign(year=2000, age_width=5)
    )
    older = pd.DataFrame({"year": [2000], "age": 80, "age_width": np.nan, "deaths": 500, "exposure": 4000})
    fitted = own(grouped, older)
    assert fitted.relations["M"].parameters == approx(own(single).relations["M"].parameters, abs=0.002)
    assert [each.problem for each in fitted.notices] == [
        "The fit leaves out 4,000.0 years of exposure and 500 deaths in an open group, from age 80"
    ]


def test_settings_choose_the_cells_and_the_belief():
    rows, level_only = (insured(1995, 3), insured(1999, 0.1), insured()), {"slope_sd": 0}
    expected = own(insured(), experience=level_only).relations["M"]
    chosen = own(*rows, exclude_years=[1999], experience=level_only | {"years": (1996, 2000)}).relations["M"]
    assert chosen.parameters.tolist() == [approx(expected.parameters[0]), 0]
    sceptical = own(insured(), experience=level_only | {"level_sd": 0.01}).relations["M"]
    assert expected.parameters[0] < 5 * sceptical.parameters[0] < 0


def test_a_sex_with_no_experience_keeps_the_reference():
    fitted = own(insured().assign(sex="F"))
    assert fitted.table.surface("M").q == approx(NATIONAL.surface("M").q)
    assert table_frames(fitted)["own_table_fits"]["alpha_credibility"].round(1).tolist() == [0, 1]
    assert "no experience for sex M" in fitted.notices[0].problem


def test_a_year_whose_deaths_are_partly_missing_is_pointed_out():
    rows = [insured(year, 0.35 if year == 2000 else 0.7).assign(sex="M") for year in range(1996, 2001)]
    assert any(each.problem.startswith("For sex M in 2000 there are") for each in own(*rows).notices)


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        ([insured(share=0)], {}, "no deaths to fit"),
        ([insured(1999, 0), insured()], {}, "No death is recorded in 1999"),
        (
            [*(insured(year, 0, 10) for year in range(1994, 2000)), insured(lives=10)],
            {},
            "recorded in 1994, 1995",
        ),
        (
            [insured().assign(deaths=lambda rows: rows["deaths"].mask(rows["age"] == 70))],
            {},
            "70 in 2000 has no count of deaths",
        ),
        ([insured(share=0.05)], {}, "For sex both there are"),
        ([insured().assign(year=np.nan)], {}, "Set base_year"),
        ([insured()], {"reference": dodson.soa_table({"M": 5, "F": 6})}, "`sex` hint"),
        (
            [insured()[["year", "age", "age_width"]].assign(qx=0.01)],
            {},
            "needs counts of deaths and of exposure",
        ),
        ([insured().iloc[::20].assign(age_width=20)], {}, "40 to 59 is too wide"),
    ],
)
def test_doubtful_experience_is_refused(rows, settings, message):
    with pytest.raises(DodsonError, match=message):
        own(*rows, **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"book": "life"}, "needs `reference`"),
        ({"reference": "t", "book": "life", "source": "own"}, "exactly one of: source, book"),
        ({"reference": "t", "book": "life", "projection": "cbd"}, "Move projection to that table"),
        ({"reference": "t", "source": "own", "experience": {"where": "true"}}, "among a book's policies"),
    ],
)
def test_settings_that_do_not_go_together_are_refused(settings, message):
    with pytest.raises(ConfigError, match=message):
        parse(TableConfig, settings)


def test_a_notebook_fits_sparse_counts_to_a_table_and_values_on_it():
    rows = insured(lives=60).drop(columns="age_width")
    rows["deaths"] = np.random.default_rng(1).poisson(rows["deaths"])
    rows.loc[rows["age"] == 50, ["deaths", "exposure"]] = 0
    rows = rows[~rows["age"].isin([41, 42, 60])]
    with warnings.catch_warnings(action="error"):
        table = dodson.read_table(rows, reference=NATIONAL)
    lighter, national = (
        dodson.annuity_due(dodson.Basis(each, 0.04), 65, year=2000, term=30) for each in (table, NATIONAL)
    )
    assert lighter > national


@pytest.mark.parametrize(
    ("text", "hints", "message"),
    [
        ("age,deaths,exposure\n60,3,400\n61,9,0", {}, "deaths but no exposure at age 61"),
        ("age,deaths,exposure\n60,3,400\n70,9,500", {}, "constants.age_width = 1 or 5"),
        ("Issue age,deaths,exposure\n60,3,400\n61,4,500", {}, "those at issue"),
        ("age,Deaths (£),Exposure (£)\n60,3000,400000\n61,4000,500000", {}, "These are amounts"),
        ("age,deaths,ETR\n60,3,400\n61,4,500", {}, "as in columns.exposure"),
        (
            "age,year,deaths,exposure\n60,2018-2022,3,400\n61,2018-2022,4,500",
            {"exclude_years": [2020]},
            "2018-2022 is used only",
        ),
    ],
)
def test_a_file_that_could_be_taken_for_other_counts_is_refused(tmp_path, text, hints, message):
    path = tmp_path / "own.csv"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(DodsonError, match=message):
        dodson.read_table(path, reference=dodson.standard_ultimate(), **hints)


@pytest.mark.parametrize(
    ("header", "hints"),
    [
        ("Deaths and initial exposed to risk\nage,deaths,Exposed to risk", {}),
        ("age,deaths,Initial exposure", {"columns": {"exposure": "Initial exposure"}}),
        ("age,deaths,exposure", {"exposure_means": "initial"}),
    ],
)
def test_initial_exposure_is_made_central(tmp_path, header, hints):
    standard = dodson.standard_ultimate()
    rows = [f"{age},{2000 * standard.q(age):.2f},2000" for age in range(70, 96, 5)]
    path = tmp_path / "own.csv"
    path.write_text("\n".join([header, *rows]), encoding="utf-8")
    table = dodson.read_table(path, reference=standard, constants={"age_width": 1}, **hints)
    assert [table.q(age) / standard.q(age) for age in (70, 90)] == approx([1, 1], abs=0.003)


def test_amounts_that_do_not_say_so_are_known_by_their_noise():
    rows = insured()
    rows["deaths"] = np.random.default_rng(0).poisson(rows["deaths"])
    assert own(rows).notices == []
    with pytest.raises(DodsonError, match="If they are amounts"):
        own(rows.assign(deaths=rows["deaths"] * 5000, exposure=rows["exposure"] * 5000))


def test_one_age_that_is_far_out_is_named():
    rows = insured().assign(sex="M")
    rows.loc[rows["age"] == 79, "exposure"] /= 100
    assert own(rows).notices[0].problem.startswith("For sex M at age 79 there are")
