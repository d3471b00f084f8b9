"""Awkward but ordinary inputs give a sound table, or a message that names the cause."""

import numpy as np
import pandas as pd
import pytest

from dodson.errors import DodsonError
from dodson.mortality.counts import rate_from_central
from dodson.mortality.table import Origin
from tests.mortality.samples import FIVE_YEARS, assert_sound, build, groups, hazards, rates, said, true_hazard

SINGLE_AGES = list(range(111))


def log_error(built, year, first, last):
    return np.abs(np.log(hazards(built).loc[year, first:last] / true_hazard(year)[first : last + 1])).max()


def with_rates(rows, changes):
    return rows.assign(qx=[changes.get(age, q) for age, q in zip(rows["age"], rows["qx"], strict=True)])


def test_a_table_that_starts_at_20_has_no_younger_rates():
    rows = groups(list(range(20, 86, 5)))
    built = build(rows)
    assert_sound(built, rows)
    assert log_error(built, 2000, 20, 84) < 0.02
    with pytest.raises(DodsonError, match="no rate at age 19: it covers ages 20 to 120"):
        built.table.q(19, year=2000)


@pytest.mark.parametrize("end", [65, 80])
def test_a_table_that_ends_early_is_closed_near_the_truth(end):
    rows = groups([0, 1, *range(5, end + 1, 5)])
    built = build(rows)
    assert_sound(built, rows)
    assert log_error(built, 2000, end, 85) < 0.25
    warning = "All of old age is extrapolated, as the published rates end at age 64 in 2000"
    warning += ". Add older ages, if there are any."
    assert said(built) == ([warning] if end == 65 else [])
    assert (built.table.surface("M").origin[0, end:] == Origin.CLOSED).all()


def test_a_table_that_ends_in_youth_cannot_be_closed():
    rows = groups([0, 1, *range(5, 41, 5)])
    with pytest.raises(DodsonError, match="end at age 39, too young"):
        build(rows)
    assert build(rows, closure="none").table.surface("M").last_age == 39


@pytest.mark.parametrize("central", [0.6045, 1.3, 9.0])
def test_a_high_central_rate_at_80_to_84(central):
    rows = groups()
    rows.loc[rows["age"] == 80, ["mx", "qx"]] = (
        central,
        *rate_from_central(np.array([central]), np.array([5.0])),
    )
    assert rows["qx"].iloc[-1] == pytest.approx(1 - np.exp(-5 * central - 0.008 * 125 * central**2))
    built = build(rows)
    assert_sound(built, rows)
    assert (np.diff(rates(built).loc[2000, 80:]) >= 0).all()


@pytest.mark.parametrize("oldest", [{108: 1.4, 109: 2.0}, {108: np.nan}, {108: 1.0}, {108: 0.0, 109: 0.0}])
def test_unusable_rates_at_the_oldest_ages_give_way_to_the_closure(oldest):
    rows = with_rates(groups(SINGLE_AGES), oldest)
    built = build(rows)
    assert_sound(built, rows[rows["age"] < 108])
    assert "left out from age 108 in 2000" in said(built)[0]
    assert (np.diff(rates(built).loc[2000, 100:]) > 0).all()


@pytest.mark.parametrize("method", ["double-interpolation", "as-published"])
@pytest.mark.parametrize("q", [np.nan, 1.2, -0.1, None])
def test_a_hole_below_old_age_is_an_error(q, method):
    rows = groups(SINGLE_AGES)
    rows = rows[rows["age"] != 60] if q is None else with_rates(rows, {60: q})
    with pytest.raises(DodsonError, match="at age 60"):
        build(rows, method=method)


def test_zero_deaths_at_some_ages_in_some_years():
    rows = [with_rates(groups(SINGLE_AGES, 1999), {0: 0.0, 9: 0.0, 10: 0.0}), groups(SINGLE_AGES, 2000)]
    built = build(*rows, years=(1999, 2100))
    assert_sound(built, rows[1])
    assert hazards(built).loc[1999, 9:11].sum() == pytest.approx(true_hazard(1999)[11])
    assert "at age 0 in 1999, 9 in 1999, 10 in 1999" in said(built)[0]


def test_one_census_means_no_improvement():
    built = build(groups(), years=(1990, 2050))
    assert np.allclose(rates(built), rates(built).loc[2000], rtol=1e-14, atol=0)
    assert (built.table.surface("M").origin[[0, -1]] == Origin.PROJECTED).all()


def test_rates_without_a_year_make_a_static_table():
    rows = groups(year=None)
    built = build(rows)
    assert_sound(built, rows)
    assert not built.table.generational


def test_uneven_gaps_and_groups_that_differ_between_censuses():
    rows = [
        groups(FIVE_YEARS, 1976),
        groups([20, 30, 40, 50, 60, 70, 80], 1986),
        groups(SINGLE_AGES[:91], 1989),
        groups([0, 5, 15, 25, 45, 65, 75, 85], 2006),
    ]
    built = build(*rows)
    assert_sound(built, pd.concat(rows))
    assert max(log_error(built, year, 30, 79) for year in range(1976, 2007)) < 0.05
    # The 1986 census has no children, so its neighbours bridge them.
    assert log_error(built, 1986, 0, 0) < 1e-9


def test_ten_year_groups():
    rows = groups(list(range(0, 91, 10)))
    built = build(rows)
    assert_sound(built, rows)
    assert log_error(built, 2000, 30, 89) < 0.03


def test_a_complete_table_is_kept_as_published_unless_asked():
    rows = with_rates(groups(SINGLE_AGES[:101], year=None), {99: 1.0})
    assert rates(build(rows)).iloc[0].tolist() == rows["qx"].tolist()
    reclosed = build(rows, closure="kannisto")
    assert reclosed.table.q(99) < 1
    assert "left out from age 99" in said(reclosed)[0]


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        ([groups(), groups()], {}, "two rates for age 0 in 2000"),
        ([groups([0, 5, 10]), groups([7, 60])], {}, "overlap at age 7"),
        ([groups(), groups(year=None)], {}, "Some rates have a year"),
        ([groups(), groups(year=1990).assign(sex="F")], {}, "`sex` hint"),
        (
            [groups().assign(qx=0.0, sex="F")],
            {},
            r"\(sex F\): The rates in 2000 have no age group with any deaths",
        ),
        ([groups().assign(qx=np.nan)], {}, "no usable rates in 2000"),
        ([groups().iloc[:0]], {}, "no rates"),
        ([groups()], {"method": "as-published"}, "by age group, such as 1-4"),
        ([groups(SINGLE_AGES, 1998), groups(SINGLE_AGES)], {"method": "as-published"}, "no rates for 1999"),
        ([groups()], {"base_year": 1990}, "base_year is for rates that have no year"),
        ([groups(year=None)], {"improvement": 0.01}, "Set base_year"),
        ([groups()], {"regroup": True}, "no deaths"),
        ([with_rates(groups(SINGLE_AGES), {109: 0.1})], {"closure": "constant-ratio"}, "Mortality falls"),
    ],
)
def test_refusals_name_the_table_and_the_cause(rows, settings, message):
    with pytest.raises(DodsonError, match=f"Table 't'.*{message}"):
        build(*rows, **settings)
