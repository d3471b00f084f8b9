"""What holds for any valid abridged input."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.mortality.samples import assert_sound, build, group_rates, groups, hazards, rates, said

CLOSURES = st.sampled_from(["kannisto", "gompertz"])
TIME_SCALES = st.sampled_from(["hazard", "survival"])


@st.composite
def census(draw, year, wild):
    """Groups of any widths. Rates are noisy around a human curve or, if `wild`, anything at all."""
    edges, end = [draw(st.sampled_from([0, 0, 1, 15, 20, 45]))], draw(st.integers(55, 105))
    while edges[-1] < end:
        edges.append(edges[-1] + draw(st.sampled_from([1, 4, 5, 5, 5, 10, 15])))
    rows = groups(edges, year)
    if wild:
        return rows.assign(qx=[draw(st.floats(1e-9, 1 - 1e-9)) for _ in edges[1:]])
    return rows.assign(qx=1 - (1 - rows["qx"]) ** [draw(st.floats(0.5, 1.5)) for _ in edges[1:]]).query(
        "qx < 1"
    )


@st.composite
def censuses(draw):
    years, wild = draw(st.sets(st.integers(1950, 2020), min_size=1, max_size=4)), draw(st.booleans())
    return pd.concat([draw(census(year, wild)) for year in sorted(years)], ignore_index=True)


@given(censuses(), CLOSURES, TIME_SCALES)
def test_every_group_comes_back_and_every_q_is_a_chance(rows, closure, time_scale):
    assert_sound(build(rows, years=(1940, 2150), closure=closure, time_scale=time_scale), rows)


@given(censuses(), CLOSURES)
def test_the_closure_begins_without_a_step(rows, closure):
    q = rates(build(rows, closure=closure))
    for year, end in (rows["age"] + rows["age_width"]).groupby(rows["year"]).max().items():
        # A q within rounding of 1 no longer shows its hazard.
        if q.loc[year, end - 2 : end].max() < 1 - 1e-9:
            before, step = np.diff(np.log(-np.log1p(-q.loc[year, end - 2 : end])))
            assert abs(step) <= max(0.2, 2 * abs(before)) + 1e-6


@given(census(2000, wild=False), st.data())
def test_groups_without_deaths_come_back_merged_with_the_next(rows, data):
    empty = np.array([age < 50 and data.draw(st.booleans()) for age in rows["age"].iloc[:-1]] + [False])
    rows = rows.assign(qx=rows["qx"].mask(empty, 0.0))
    merged = rows.groupby(np.append(0, np.cumsum(~empty)[:-1])).agg(
        {"year": "first", "age": "first", "age_width": "sum", "qx": "last"}
    )
    built = build(rows)
    assert_sound(built, merged)
    assert any("no deaths were merged" in warning for warning in said(built)) == empty.any()


@given(st.sampled_from([80, 85, 90, 100]), st.floats(1.05, 4), CLOSURES)
def test_an_open_group_fixes_the_expectation_of_life(age, excess, closure):
    closed = groups([0, 1, *range(5, age + 1, 5)])
    central = -np.log1p(-closed["qx"].iloc[-1]) / 5 * excess
    built = build(
        closed, pd.DataFrame({"year": [2000], "age": age, "qx": 1.0, "mx": central}), closure=closure
    )
    expectancy = 0.5 + (1 - rates(built).loc[2000, age:]).cumprod().sum()
    assert expectancy == pytest.approx(1 / central, rel=1e-9)
    assert group_rates(built, closed) == pytest.approx(closed["qx"], abs=1e-9)


@given(censuses())
def test_past_improvement_never_worsens(rows):
    last = int(rows["year"].max())
    built = build(rows, years=(last, last + 50), projection="past-improvement", exclude_years=[])
    assert (np.diff(rates(built).loc[last:], axis=0) <= 1e-15).all()


@given(st.randoms())
def test_the_order_of_rows_does_not_matter(random):
    rows = pd.concat([groups(year=1990), groups(year=2000)])
    shuffled = rows.iloc[random.sample(range(len(rows)), len(rows))]
    assert hazards(build(shuffled)).equals(hazards(build(rows)))
