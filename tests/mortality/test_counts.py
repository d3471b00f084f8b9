import numpy as np
import pandas as pd
import pytest

from dodson.errors import DodsonError
from dodson.mortality.counts import heaping, whipple_index
from dodson.mortality.frames import table_frames
from tests.mortality.samples import build, counts, group_rates, hazards, rates, said, true_hazard


def apart(rows):
    return rows.drop(columns="exposure"), rows.drop(columns="deaths")


def by_fives(rows):
    totals = rows.groupby(["year", rows["age"] // 5 * 5])[["deaths", "exposure"]].sum()
    return totals.reset_index().assign(age_width=5)


def test_a_single_age_has_the_hazard_deaths_over_exposure():
    assert hazards(build(counts())).loc[2000, :99].tolist() == pytest.approx(true_hazard()[:100], rel=1e-12)


def test_a_group_follows_reed_merrell():
    rows = by_fives(counts())
    m = rows["deaths"] / rows["exposure"]
    assert group_rates(build(rows), rows) == pytest.approx(
        1 - np.exp(-5 * m - 0.008 * 5**3 * m**2), abs=1e-12
    )


def test_one_file_or_two_make_the_same_table():
    rows = pd.concat([counts(1990), counts(2000)])
    deaths, exposure = apart(rows)
    together = rates(build(rows))
    assert rates(build(deaths, exposure)).equals(together)
    assert rates(build(deaths, exposure="lives", sources={"lives": exposure})).equals(together)


def test_single_ages_are_summed_to_the_other_files_groups():
    grouped = by_fives(counts())
    assert np.allclose(rates(build(apart(grouped)[0], apart(counts())[1])), rates(build(grouped)), rtol=1e-12)


def test_a_census_without_a_year_takes_that_of_the_deaths():
    deaths, exposure = apart(counts())
    assert rates(build(deaths, exposure.assign(year=np.nan))).equals(rates(build(counts())))


def test_a_published_q_outranks_the_counts_beside_it():
    rows = counts().assign(qx=lambda rows: rows["deaths"] / (rows["exposure"] + rows["deaths"]))
    assert rates(build(rows)).loc[2000, :99].tolist() == pytest.approx(rows["qx"], rel=1e-12)


def test_central_rates_above_one_and_ages_nobody_reached():
    rows = counts(ages=110)
    rows.loc[106, "deaths"] = 3 * rows.loc[106, "exposure"]
    rows.loc[107:, ["deaths", "exposure"]] = 0.0
    built = build(rows)
    assert built.table.q(106, year=2000) == pytest.approx(1 - np.exp(-3))
    assert "left out from age 107" in said(built)[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([apart(counts())[0]], "deaths but no exposure. Add"),
        ([apart(counts())[1]], "has no deaths"),
        ([counts(), apart(counts(1995))[0]], "no exposure for 1995"),
        ([counts().drop(index=30)], "deaths in 2000 have no usable figure at age 30"),
        (
            [apart(counts())[0], apart(counts())[1].drop(index=41)],
            "exposure in 2000 have no usable .* age 41",
        ),
        ([counts(), counts()], "overlap at age 0"),
        ([apart(counts())[0][:20], apart(counts())[1][40:]], "share no age group"),
    ],
)
def test_counts_that_do_not_pair_are_refused(rows, message):
    with pytest.raises(DodsonError, match=message):
        build(*rows)


def test_whipples_index_runs_from_100_to_500():
    ages = np.arange(100)
    assert whipple_index(ages, np.ones(100)) == 100
    assert whipple_index(ages, 1.0 * (ages % 5 == 0)) == 500
    assert np.isnan(whipple_index(ages[30:], np.ones(70)))


def test_a_few_lives_are_not_called_heaped():
    ages = np.arange(100)
    lumpy = 1.0 + (ages % 5 == 0)
    assert heaping(ages, lumpy) is None
    assert heaping(ages, 100 * lumpy) == pytest.approx(500 * 2 / 6)


def test_egypts_heaped_census_is_regrouped(public_data):
    census = pd.read_csv(public_data / "north_africa/egypt_census_2006_single_age.csv")
    males = census[(census["SexName"] == "Male") & census["AgeLabel"].str.isdecimal()]
    lives = males.set_index(males["AgeLabel"].astype(int))["DataValue"].sort_index().loc[:84]
    index = 500 * lives.loc[25:60:5].sum() / lives.loc[23:62].sum()
    # The file has no deaths, so these fall on the population with its heaps smoothed out.
    deaths = lives.rolling(5, center=True, min_periods=1).mean() * true_hazard()[:85]
    rows = pd.DataFrame(
        {"year": 2006, "age": lives.index, "age_width": 1, "deaths": deaths, "exposure": lives}
    )
    regrouped, raw = build(rows), build(rows, regroup=False)
    assert f"exposure in 2006: {index:.0f}). They were regrouped" in said(regrouped)[0]
    assert "kept as given" in said(raw)[0]
    assert set(table_frames(regrouped)["table_fit"]["age_width"]) == {1, 4, 5}
    assert (np.diff(rates(regrouped).loc[2006, 30:80]) > 0).all()
    assert raw.table.q(60, year=2006) < raw.table.q(59, year=2006) / 2
