"""The tables of *Longevity Risk Management Vision* (see tests/reference), rebuilt from its censuses."""

import numpy as np
import pandas as pd
import pytest

from dodson.errors import DodsonError
from dodson.mortality.frames import table_frames
from tests.mortality.samples import build, rates, said


@pytest.fixture(scope="module")
def pivots(reference):
    rows = pd.read_csv(reference / "longevity_pivots.csv")
    return rows.assign(qx=1 - rows["px"], age_width=1)


def gaps(built, path):
    printed = pd.read_csv(path, index_col="age").rename(columns=int).T
    return (1 - rates(built).loc[printed.index, printed.columns] - printed).abs()


def test_growth_and_its_acceleration(pivots, reference):
    printed = pd.read_csv(reference / "longevity_growth_rates.csv")
    found = table_frames(build(pivots))["improvement_rates"].query("sex == 'M'")
    first, second = found.query("to_year == 2003"), found.query("to_year == 2010")
    assert first["age"].tolist() == second["age"].tolist() == printed["age"].tolist()
    assert first["growth"].tolist() == pytest.approx(printed["b_1996_2003"], abs=1e-8)
    assert second["growth"].tolist() == pytest.approx(printed["b_2003_2010"], abs=1e-8)
    assert second["acceleration"].tolist() == pytest.approx(printed["lambda"], abs=1e-8)
    assert first["acceleration"].isna().all()


def test_two_way_interpolation_on_the_survival_scale(pivots, reference):
    built = build(pivots, time_scale="survival")
    assert gaps(built, reference / "longevity_two_way_1996_2010.csv").max(axis=None) < 3e-4
    assert 1 - built.table.q(84, year=1999) == pytest.approx(
        0.93549 * (0.937945 / 0.93549) ** (3 / 7), abs=1e-14
    )


def test_the_recursion_matches_but_for_one_misprint(pivots, reference):
    built = build(pivots, scheme="recursive")
    missed = gaps(built, reference / "longevity_recursive_1996_2010.csv").stack()
    assert len(missed) == 225
    assert missed[missed > 1e-5].index.tolist() == [(2005, 70)]
    assert 1 - built.table.q(70, year=2005) == pytest.approx(0.97740, abs=1e-5)


def test_the_recursion_warns_of_its_gap_to_the_census(pivots):
    built = build(pivots, scheme="recursive")
    assert built.table.q(84, year=2010) == pytest.approx(0.0276, abs=1e-4)
    assert "At age 83 in 2010 it has 0.02626 for 0.05710" in said(built)[0]
    assert said(build(pivots)) == []


def test_the_recursion_projects_from_the_last_census(pivots, reference):
    built = build(pivots, years=(1996, 2020), scheme="recursive", projection="survival-growth")
    missed = gaps(built, reference / "longevity_recursive_2011_2020.csv")
    assert missed.loc[:, 70:79].max(axis=None) < 1e-5
    assert missed.loc[:, 80:84].max(axis=None) < 1e-3


@pytest.mark.parametrize("method", ["double-interpolation", "as-published"])
def test_the_constant_ratio_closure(reference, method):
    path = reference / "longevity_recursive_2011_2020.csv"
    rows = pd.read_csv(path).melt("age", var_name="year", value_name="px").query("age in (83, 84)")
    rows = rows.assign(year=rows["year"].astype(int), qx=1 - rows["px"], age_width=1)
    printed = pd.read_csv(path, index_col="age").loc[85:].to_numpy().T
    found = 1 - rates(build(rows, years=(2011, 2020), closure="constant-ratio", method=method)).loc[:, 85:99]
    assert np.abs(found.to_numpy() - printed).max() < 5e-5


def test_survival_growth_is_refused_where_p_reaches_one(pivots):
    p = pivots.pivot(index="year", columns="age", values="px")
    earlier, later = (p.loc[2003] / p.loc[1996]) ** (1 / 7) - 1, (p.loc[2010] / p.loc[2003]) ** (1 / 7) - 1
    wait = np.ceil(-np.log(p.loc[2010]) / np.log1p(later**2 / earlier))
    with pytest.raises(DodsonError, match=f"p reaches 1 at age {wait.idxmin()} in {2010 + wait.min():.0f}"):
        build(pivots, years=(1996, 2140), projection="survival-growth")
