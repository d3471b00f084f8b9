"""`exclude_years`, and the warning on the pandemic."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dodson
from dodson.errors import DodsonError, DodsonWarning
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
    assert not any("pandemic" in notice.problem for notice in built.projection_notices())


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
    with pytest.warns(DodsonWarning, match=r"2016-2020, in the pandemic.*exclude_years = \[2020\]"):
        dodson.read_table(pd.concat([early, late]), projection="converging")
    table = dodson.read_table(pd.concat([early, late]), projection="converging", exclude_years=[2020])
    assert table.q(70, year=2030) == dodson.read_table(early, projection="converging").q(70, year=2030)


def test_a_period_in_the_name_of_a_file_counts_too(tmp_path):
    path = tmp_path / "rates_2018-2020.csv"
    groups(year=None).drop(columns=["year", "age_width"]).to_csv(path, index=False)
    with pytest.warns(DodsonWarning, match="2018-2020, in the pandemic.*Add other years"):
        dodson.read_table(path, year="file-name")


@pytest.mark.parametrize(
    ("years", "options", "expected"),
    [
        ((2010, 2021), {"projection": "converging"}, [("2021", "medium")]),
        ((2010, 2021, 2022), {"projection": "converging", "exclude_years": [2021]}, [("2022", "low")]),
        ((2021, 2030), {"improvement": 0.01}, []),
        ((2010, 2021), {"improvement": 0.01}, [("2021", "medium")]),
        ((2021, 2040, 2050), {"projection": "converging"}, []),
        ((2021, 2040, 2050), {"projection": "lee-carter"}, [("2021", "medium")]),
        ((2010, 2019, 2023), {"projection": "converging"}, []),
    ],
)
def test_the_warning_comes_when_the_pandemic_feeds_the_projection(years, options, expected):
    notices = build(*(groups(year=year) for year in years), **options).projection_notices()
    assert [(notice.problem.split()[3].rstrip(","), notice.priority) for notice in notices] == expected


@pytest.mark.parametrize(
    ("rows", "message"), [(groups(year=2020), "leaves no year"), (groups(year=None), "no year to")]
)
def test_there_must_be_a_year_left(rows, message):
    with pytest.raises(DodsonError, match=message):
        build(rows, exclude_years=[2020])
