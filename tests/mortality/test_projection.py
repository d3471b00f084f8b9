import numpy as np
import pandas as pd
import pytest

from dodson.errors import DodsonError
from dodson.mortality.table import Origin
from tests.mortality.samples import build, groups, hazards, rates, true_hazard

SINGLE_AGES = list(range(101))


def yearly_change(built, year):
    return np.log(hazards(built).loc[year + 1] / hazards(built).loc[year])


def test_the_hazard_grows_geometrically_between_censuses_and_goes_on():
    built = build(groups(SINGLE_AGES, 1987), groups(SINGLE_AGES, 2000), years=(1980, 2060))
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
    built = build(*(groups(SINGLE_AGES, y, h) for y, h in zip(years, noisy, strict=True)), years=(1960, 2010))
    slopes = np.polyfit(years[2:], np.log(noisy[2:, :100]), 1)[0]
    averaged = np.convolve(slopes, np.full(5, 0.2), "valid")
    assert averaged.max() > 0
    assert yearly_change(built, 2005).loc[2:97].tolist() == pytest.approx(averaged.clip(max=0), abs=1e-10)


def test_two_censuses_count_however_far_apart():
    built = build(groups(SINGLE_AGES, 1950), groups(SINGLE_AGES, 2000), years=(1950, 2010))
    assert yearly_change(built, 2005)[50] == pytest.approx(-0.01)


def test_a_freak_fall_is_projected_with_a_warning():
    built = build(groups(year=1999), groups(year=2000, hazard=0.9 * true_hazard(1999)), years=(1999, 2100))
    assert "is projected to fall by 10." in built.warnings[0]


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
    assert "Younger ages take" in built.warnings[0]


def test_a_scale_that_lacks_a_rate_is_refused(scale):
    with pytest.raises(DodsonError, match="has gaps"):
        improved(scale.iloc[1:])
    with pytest.raises(DodsonError, match="starts in 2001, but the table needs it from 1991"):
        improved(scale, year=1990)
    with pytest.raises(DodsonError, match=r"\(sex F\).*no rates for this sex"):
        build(groups().assign(sex="F"), improvement="scale", sources={"scale": scale.iloc[:4]})
