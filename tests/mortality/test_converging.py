"""The recommended rule. Expected values come from a separate implementation, or from the United Nations."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import dodson
from benchmarks.populations import england_and_wales
from dodson.errors import ConfigError, DodsonError
from dodson.mortality.frames import table_frames
from tests.mortality.samples import build, groups, hazards, rates, said, true_hazard

TO_2100 = (2000, 2100)
CENSUSES = groups(year=1980), groups(year=1990), groups()


def test_england_and_wales(public_data):
    built = build(england_and_wales(public_data), years=TO_2100, projection="converging")
    falls, q = -np.log(hazards(built)[65]).diff(), rates(built)
    assert falls[[2012, 2031, 2051]].tolist() == approx([0.027119, 0.015919, 0.015], abs=5e-7)
    assert [q.loc[2031, 65], q.loc[2031, 85], q.loc[2061, 85]] == approx(
        [0.007818, 0.060852, 0.038127], abs=5e-7
    )


@pytest.mark.parametrize(
    ("country", "sex", "by_the_un", "past", "converging"),
    [
        ("Egypt", "M", 82.1, (74.0, 75.4, 1.6012), (82.0, 88.9, 2.1969)),
        ("Egypt", "F", 84.9, (79.4, 81.4, 2.1212), (84.7, 90.8, 2.5403)),
        ("Algeria", "M", 87.5, (84.2, 86.9, 2.5749), (86.6, 92.5, 2.7542)),
        ("Algeria", "F", 88.8, (89.2, 93.6, 2.9900), (89.0, 94.4, 2.9844)),
    ],
)
@pytest.mark.filterwarnings("ignore::dodson.DodsonWarning")
def test_egypt_and_algeria_come_within_a_year_of_the_un(
    public_data, country, sex, by_the_un, past, converging
):
    file = public_data / f"un_wpp/wpp2024_mx{sex}5_egypt_algeria.txt"
    for options, (in_2100, in_2155, annuity) in (
        ({"projection": "past-improvement"}, past),
        ({}, converging),
    ):
        table = dodson.read_table(file, country=country, last_year=2020, exclude_years=[], **options)
        at_birth = [0.5 + np.cumprod(1 - table.surface(sex).q[year - 1900]).sum() for year in (2100, 2155)]
        assert at_birth == approx([in_2100, in_2155], abs=0.05)
        deferred = dodson.annuity_due(dodson.Basis(table, 0.04), 25, sex=sex, year=2025, deferment=40)
        assert deferred == approx(annuity, abs=5e-5)
    assert abs(at_birth[0] - by_the_un) < 1


def plain_falls(logs, long_term, years, weight, horizon):
    """The rule cell by cell, from ln h by year and age."""

    def slope(age, window):
        recent = logs[age][logs.index >= min(logs.index[-1] - window, logs.index[-2])]
        return -np.polyfit(recent.index, recent, 1)[0]

    def g(age):
        return min(max((110 - age) / 25, 0), 1)

    seen = {z: (slope(z, 10) + slope(z, 20)) / 2 for z in logs.columns if z <= 99}
    r = {
        x: np.average(list(seen.values()), weights=[math.exp(-((x - z) ** 2) / 50) for z in seen])
        for x in seen
    }
    found = []
    for n in range(1, horizon + 1):
        w = (1 + math.cos(math.pi * min(n / years, 1))) / 2
        sources = [max(min(95, max(x - n, min(x, 50))), logs.columns[0]) for x in logs.columns]
        excess = [min(max(r[y], 0), 0.04) / g(y) - long_term for y in sources]
        found.append([g(x) * (long_term + weight * w * e) for x, e in zip(logs.columns, excess, strict=True)])
    return np.array(found)


@settings(max_examples=8)
@given(
    st.integers(0, 999),
    st.sampled_from([0, 20, 60]),
    st.floats(-0.01, 0.03),
    st.integers(1, 30),
    st.floats(0, 1),
)
def test_any_settings_follow_the_rule_as_it_is_written(seed, first_age, long_term, years, weight):
    random = np.random.default_rng(seed)
    published = [*np.sort(random.choice(np.arange(1970, 2000), 3, replace=False)), 2000]
    rows = [
        groups(list(range(first_age, 91, 5)), year, true_hazard(year) * random.uniform(0.85, 1.15))
        for year in published
    ]
    options = {"long_term_rate": long_term, "convergence_years": years, "trend_weight": weight}
    logs = np.log(hazards(build(*rows, years=(2000, 2035), projection="converging", **options)))
    expected = plain_falls(logs.loc[published], long_term, years, weight, 35)
    assert -logs.diff().loc[2001:].to_numpy() == approx(expected, abs=1e-10)


def test_the_band_widens_with_time_and_stays_a_probability():
    frames = table_frames(build(*CENSUSES, years=TO_2100, projection="converging"))
    band = frames["mortality_forecasts"].query("sex == 'M'").set_index(["year", "age"])
    row, half = band.loc[2030, 70], 1.96 * math.sqrt(0.035**2 + (0.008 * 30) ** 2)
    assert [row["qx_lower"], row["qx_upper"]] == approx(
        [row["qx"] / math.exp(half), row["qx"] * math.exp(half)]
    )
    assert band.loc[(2100, 119), "qx_upper"] == 1
    assert (band.xs(120, level="age")[["qx_lower", "qx_upper"]] == 1).all(axis=None)
    stated = frames["mortality_projections"].iloc[0]
    assert stated[["start_year", "long_term_rate", "convergence_years", "trend_weight"]].tolist() == [
        2000,
        0.015,
        40,
        0.75,
    ]


def test_one_census_changes_only_under_a_long_term_rate_that_is_set():
    with pytest.raises(dodson.DataError, match=r"2000 alone show no trend.*long_term_rate"):
        dodson.read_table(groups().drop(columns="age_width"))
    still = build(groups(), years=TO_2100, long_term_rate=0)
    assert rates(still).loc[2100].to_numpy() == approx(rates(still).loc[2000].to_numpy())
    falling = build(groups(), years=TO_2100, projection="converging", long_term_rate=0.02)
    change = np.log(hazards(falling).loc[2010] / hazards(falling).loc[2000])
    assert change[[0, 85, 100, 110]].tolist() == approx([-0.2, -0.2, -0.08, 0])
    assert said(falling) == []


def test_select_rates_converge_with_the_ultimate_ones():
    table = dodson.soa_table(257, base_year=2000, projection="converging", long_term_rate=0.01)
    assert table.q(40, year=2010, duration=0) == approx(0.00103 * math.exp(-0.1), rel=1e-3)


def test_an_unnamed_projection_is_the_converging_one():
    unnamed, past, converging = (
        build(*CENSUSES, years=TO_2100, **options)
        for options in ({}, {"projection": "past-improvement"}, {"projection": "converging"})
    )
    assert rates(unnamed).equals(rates(converging))
    assert not rates(unnamed).equals(rates(past))
    assert said(unnamed) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"projection": "past-improvement", "long_term_rate": 0.01},
            'long_term_rate has no effect without projection = "converging"',
        ),
        ({"projection": "converging", "long_term_rate": 1.5}, "for 1.5% write 0.015"),
        ({"projection": "converging", "long_term_rate": 0.15}, "less than or equal to 0.05"),
        ({"projection": "converging", "trend_weight": 75}, "fraction from 0 to 1"),
        ({"projection": "converging", "model": {"seed": 1}}, "model has no effect"),
    ],
)
def test_wrong_settings_are_refused(options, message):
    with pytest.raises(ConfigError, match=message):
        build(*CENSUSES, **options)


def test_undated_rates_cannot_converge():
    with pytest.raises(DodsonError, match="Set base_year"):
        build(groups(year=None), projection="converging")
