import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dodson
from dodson.config.section import parse
from dodson.config.tables import TableConfig
from dodson.errors import DodsonError
from dodson.mortality.table import Origin
from dodson.tables.configured import table_from_config
from tests.mortality.samples import build, groups, hazards, rates, said, true_hazard

SINGLE_AGES = list(range(101))

PAST = {"projection": "past-improvement"}


def yearly_change(built, year):
    return np.log(hazards(built).loc[year + 1] / hazards(built).loc[year])


def test_the_hazard_grows_geometrically_between_censuses_and_goes_on():
    built = build(groups(SINGLE_AGES, 1987), groups(SINGLE_AGES, 2000), years=(1980, 2060), **PAST)
    for year in (1990, 2001, 2060):
        assert hazards(built).loc[year, :95].tolist() == pytest.approx(true_hazard(year)[:96], rel=1e-10)
    assert rates(built).loc[1980].equals(rates(built).loc[1987])
    origin = pd.DataFrame(built.table.surface("F").origin, range(1980, 2061))
    assert origin.loc[[1986, 1987, 1988, 2000, 2001], 50].tolist() == [
        Origin.PROJECTED,
        Origin.PUBLISHED,
        Origin.INTERPOLATED,
        Origin.PUBLISHED,
        Origin.PROJECTED,
    ]
    assert origin.loc[1990, 100] == Origin.CLOSED


def test_past_improvement_is_the_five_age_mean_slope_of_the_last_twenty_years():
    years = [1960, 1979, 1980, 1987, 1995, 2000]
    noisy = np.array([true_hazard(y) for y in years]) * np.random.default_rng(4).lognormal(0, 0.2, (6, 130))
    built = build(
        *(groups(SINGLE_AGES, y, h) for y, h in zip(years, noisy, strict=True)), years=(1960, 2010), **PAST
    )
    slopes = np.polyfit(years[2:], np.log(noisy[2:, :100]), 1)[0]
    averaged = np.convolve(slopes, np.full(5, 0.2), "valid")
    assert averaged.max() > 0
    assert yearly_change(built, 2005).loc[2:97].tolist() == pytest.approx(averaged.clip(max=0), abs=1e-10)


def test_two_censuses_count_however_far_apart():
    built = build(groups(SINGLE_AGES, 1950), groups(SINGLE_AGES, 2000), years=(1950, 2010), **PAST)
    assert yearly_change(built, 2005)[50] == pytest.approx(-0.01)


def test_a_freak_fall_is_projected_with_a_warning():
    built = build(
        groups(year=1999), groups(year=2000, hazard=0.9 * true_hazard(1999)), years=(1999, 2100), **PAST
    )
    assert "is projected to fall by 10." in said(built)[0]


def test_no_projection_holds_the_last_year():
    built = build(groups(year=1990), groups(), years=(1990, 2030), projection="none")
    assert rates(built).loc[2030].equals(rates(built).loc[2000])


def test_survival_growth_accelerates_once():
    rows = [groups(SINGLE_AGES[60:], year) for year in (1980, 1990, 2000)]
    p = [np.exp(-true_hazard(year)[70]) for year in (1980, 1990, 2000)]
    earlier, later = (p[1] / p[0]) ** 0.1 - 1, (p[2] / p[1]) ** 0.1 - 1
    built = build(*rows, years=(1980, 2010), projection="survival-growth")
    assert 1 - built.table.q(70, year=2010) == pytest.approx(p[2] * (1 + later * later / earlier) ** 10)


def test_one_rate_of_improvement():
    table = build(groups(year=None), years=(1990, 2030), base_year=2000, improvement=0.015).table
    assert table.q(70, year=2030) == pytest.approx(table.q(70, year=2000) * 0.985**30)
    assert table.q(120, year=2030) == 1


@pytest.fixture
def scale():
    cells = [(sex, age, year) for sex in "MF" for age in (60, 61) for year in (2001, 2002)]
    return pd.DataFrame(cells, columns=["sex", "age", "year"]).assign(rate=np.arange(1, 9) / 100)


def improved(scale, year=2000):
    return build(groups(year=year), years=(2000, 2004), improvement="scale", sources={"scale": scale})


def test_a_scale_by_sex_age_and_year_holds_beyond_its_edges(scale):
    built = improved(scale)
    men, women = (rates(built, sex).loc[2004] / rates(built, sex).loc[2000] for sex in "MF")
    assert men[[30, 60, 61, 90]].tolist() == pytest.approx([0.99 * 0.98**3] * 2 + [0.97 * 0.96**3] * 2)
    assert women[61] == pytest.approx(0.93 * 0.92**3)
    assert "Younger ages take" in said(built)[0]


def test_a_scale_that_lacks_a_rate_is_refused(scale):
    with pytest.raises(DodsonError, match="has gaps"):
        improved(scale.iloc[1:])
    with pytest.raises(DodsonError, match="starts in 2001, but the table needs it from 1991"):
        improved(scale, year=1990)
    with pytest.raises(DodsonError, match=r"\(sex F\).*no rates for this sex"):
        build(groups().assign(sex="F"), improvement="scale", sources={"scale": scale.iloc[:4]})


@pytest.mark.filterwarnings("ignore::dodson.errors.DodsonWarning")
def test_rp_2014_goes_back_to_2006_by_scale_mp_2014():
    table = dodson.soa_table(3123, part=2, base_year=2014, improvement_soa=3135)
    assert table.q(65, year=2006) == pytest.approx(0.012621, abs=5e-7)
    # The scale's first year is 1951.
    assert table.q(65, year=1900) == table.q(65, year=1950) != table.q(65, year=1951)


def test_a_scale_by_age_alone_says_nothing_of_the_past():
    table = dodson.soa_table(2585, base_year=2012, improvement_soa=2583)
    assert table.q(65, year=1990) == dodson.soa_table(2585).q(65)


def test_dated_rates_go_back_from_their_first_year(scale):
    censuses = groups(year=2002), groups(year=2010)
    built = rates(build(*censuses, years=(1990, 2010), improvement="scale", sources={"scale": scale}), "M")
    assert (built.loc[2002, 60] / built.loc[[1990, 2000, 2001], 60]).tolist() == pytest.approx(
        [0.99 * 0.98, 0.99 * 0.98, 0.98]
    )


@given(st.lists(st.floats(-0.5, 0.9), min_size=1, max_size=6), st.integers(1999, 2008))
def test_each_earlier_year_undoes_one_year_of_the_scale(falls, base_year):
    scale = pd.DataFrame({"sex": None, "age": 0, "year": 2000 + np.arange(len(falls)), "rate": falls})
    config = parse(TableConfig, {"soa": 2360, "base_year": base_year, "improvement": "scale"})
    table = table_from_config("t", config, {"scale": scale}, (1995, 2010)).table
    # AM92's printed rates, by age and duration.
    for (age, duration), q in {(40, 0): 0.000788, (41, 1): 0.000962, (90, None): 0.170247}.items():
        for year in range(base_year, 1994, -1):
            assert table.q(age, year=year, duration=duration) == pytest.approx(min(q, 1))
            assert table.q(120, year=year) == 1
            q /= 1 - (falls[min(year - 2000, len(falls) - 1)] if year >= 2000 else 0)
