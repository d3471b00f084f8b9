"""`exclude_years`, and the warning on the pandemic."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dodson
from dodson.errors import DodsonError
from dodson.mortality.frames import table_frames
from tests.mortality.samples import FIVE_YEARS, build, counts, groups, rates, trend_of, true_hazard

YEARS = (2005, 2040)
NORMAL = [counts(year) for year in range(2005, 2020)]


def shocked(year, by=1.15):
    rows = counts(year)
    return rows.assign(deaths=rows["deaths"] * by)


@pytest.mark.parametrize(
    "options",
    [
        *({"projection": name} for name in ("converging", "past-improvement", "lee-carter", "m7", "none")),
        {"projection": "survival-growth"},
        {"improvement": 0.01},
        {"method": "as-published", "projection": "converging"},
    ],
)
def test_excluded_years_stay_in_the_table_and_move_nothing_else(options):
    built = build(*NORMAL, shocked(2020), shocked(2021), years=YEARS, exclude_years=[2020, 2021], **options)
    q, without = rates(built), rates(build(*NORMAL, years=YEARS, **options))
    assert q.drop([2020, 2021]).to_numpy() == approx(without.drop([2020, 2021]).to_numpy())
    assert q.loc[2021, 70] == approx(-np.expm1(-1.15 * true_hazard(2021)[70]))


def test_an_excluded_year_has_no_forecast_and_the_band_counts_from_the_last_one_kept():
    frames = table_frames(
        build(*NORMAL, shocked(2020), years=YEARS, projection="converging", exclude_years=[2020])
    )
    first = frames["mortality_forecasts"].iloc[0]
    assert (first["year"], first["qx_upper"] / first["qx"]) == (
        2021,
        approx(np.exp(1.96 * np.hypot(0.035, 0.016))),
    )
    assert frames["mortality_projections"].iloc[0][["start_year", "excluded_years"]].tolist() == [
        2019,
        "2020",
    ]
    origins = frames["mortality_tables"].query("age == 70 and sex == 'M'").set_index("year")["origin"]
    assert origins[[2019, 2020, 2021]].tolist() == ["published", "published", "projected"]


@pytest.mark.parametrize("projection", ["converging", "lee-carter", "apc"])
def test_the_size_of_an_excluded_shock_between_other_years_does_not_matter(projection):
    small, large = (
        build(
            *NORMAL, shocked(2020, by), counts(2021), years=YEARS, projection=projection, exclude_years=[2020]
        )
        for by in (1.1, 2.0)
    )
    assert rates(small).loc[2021:].equals(rates(large).loc[2021:])
    assert projection == "converging" or 2020 not in trend_of(small).fit.cells.years


def test_the_years_before_an_excluded_last_census_are_projected_and_not_drawn_towards_it():
    # The census of 2010 lacks the youngest ages, which that of 2020 has.
    earlier = groups(year=2000), groups(FIVE_YEARS[3:], 2010)
    built = build(
        *earlier,
        groups(year=2020, hazard=2 * true_hazard(2020)),
        years=YEARS,
        projection="converging",
        exclude_years=[2020],
    )
    without = rates(build(*earlier, years=YEARS, projection="converging"))
    assert rates(built).drop(2020).loc[2011:].to_numpy() == approx(without.drop(2020).loc[2011:].to_numpy())


def by_period(*periods):
    rows = [groups(year=int(period[:4])).assign(year=period) for period in periods]
    return pd.concat(rows).drop(columns="age_width")


def test_a_period_that_contains_an_excluded_year_is_excluded():
    early, late = by_period("2006-2010", "2011-2015"), by_period("2016-2020")
    table = dodson.read_table(pd.concat([early, late]))
    assert table.q(70, year=2030) == dodson.read_table(early, projection="converging").q(70, year=2030)


def test_a_period_in_the_name_of_a_file_counts_too(tmp_path):
    path = tmp_path / "rates_2018-2020.csv"
    groups(year=None).drop(columns=["year", "age_width"]).to_csv(path, index=False)
    with pytest.raises(dodson.DataError, match=r"once 2018-2020 is kept out.*exclude_years.*long_term_rate"):
        dodson.read_table(path, year="file-name")


@pytest.mark.parametrize("projection", [None, "converging", "past-improvement", "lee-carter"])
def test_the_pandemic_feeds_no_trend_unless_asked(projection):
    options = {"years": YEARS} | ({"projection": projection} if projection else {})
    usual = rates(build(*NORMAL, **options))
    built, asked = (build(*NORMAL, shocked(2021), **options, **more) for more in ({}, {"exclude_years": []}))
    assert rates(built).loc[2030].to_numpy() == approx(usual.loc[2030].to_numpy())
    assert rates(asked).loc[2030, 70] > 1.05 * usual.loc[2030, 70]
    assert [each.is_note for each in built.findings if "pandemic" in each.problem] == [True]


def test_one_census_beside_the_pandemic_is_refused():
    rows = pd.concat([groups(year=2010), groups(year=2021)]).drop(columns="age_width")
    with pytest.raises(dodson.DataError, match=r"2010 alone show no trend.*long_term_rate.*exclude_years"):
        dodson.read_table(rows)
    still = dodson.read_table(rows, long_term_rate=0)
    assert still.q(70, year=2030) == approx(still.q(70, year=2010))


@pytest.mark.parametrize(
    ("rows", "message"), [(groups(year=2020), "leaves no year"), (groups(year=None), "no year to")]
)
def test_there_must_be_a_year_left(rows, message):
    with pytest.raises(DodsonError, match=message):
        build(rows, exclude_years=[2020])
