import numpy as np
import pandas as pd
import pytest

from dodson.config.tables import TableConfig
from dodson.errors import DodsonError
from dodson.mortality.frames import commutation_frame, table_frames
from dodson.mortality.laws import gompertz, standard_ultimate
from dodson.tables.configured import own_table_from_config, table_from_config
from tests.mortality.samples import FIVE_YEARS, build, counts, group_rates, groups, rates, true_hazard
from warehouse.schema import TABLES

DECLARED = {table.name: table.columns for table in TABLES.values()}
FITTED = "table_fit improvement_rates mortality_projections mortality_model_fits mortality_model_parameters"
OWN = TableConfig(source="own", reference="sult")
KINDS = {"BIGINT": "i", "DOUBLE": "f", "BOOLEAN": "b", "VARCHAR": "O"}


def from_library(**settings):
    return table_from_config("t", TableConfig(**settings), {}, (2000, 2030))


def assert_as_declared(frame, columns):
    assert sorted(frame) == sorted(column.name for column in columns)
    for column in columns:
        assert frame[column.name].dtype.kind == KINDS[column.type]
        assert column.optional or frame[column.name].notna().all()
    assert not np.isinf(frame.select_dtypes(float)).any(axis=None)


@pytest.mark.parametrize(
    ("make", "others"),
    [
        (lambda: from_library(soa=2517), ""),
        (lambda: from_library(soa=2360), "select_rates"),
        (
            lambda: from_library(soa=1152, base_year=2001, improvement=0.01),
            "select_rates mortality_projections",
        ),
        (lambda: from_library(soa=1501), "improvement_rates mortality_projections mortality_forecasts"),
        (lambda: build(groups(year=None)), "table_fit"),
        (
            lambda: build(counts(1998), counts(1999), counts(), method="lee-carter"),
            FITTED,
        ),
        (
            lambda: build(counts(1998), counts(1999), counts(), method="lee-carter", last_year=2005),
            f"{FITTED} mortality_forecasts",
        ),
        (
            lambda: build(counts(1980), counts(1990), counts(), projection="m7", last_year=2005),
            f"{FITTED} mortality_forecasts",
        ),
        (
            lambda: own_table_from_config("t", OWN, {"own": counts()}, standard_ultimate()),
            "own_table_fits own_table_cells",
        ),
    ],
)
def test_frames_are_as_declared(make, others):
    frames = table_frames(make())
    assert set(frames) == {"mortality_tables", *others.split()}
    for name, frame in frames.items():
        assert_as_declared(frame, DECLARED[name])
        assert set(frame["sex"]) == {"M", "F"}
    assert not frames["mortality_tables"].duplicated(["sex", "year", "age"]).any()


def test_life_table_columns_against_plain_sums():
    built = build(groups(year=1990), groups(), years=(1990, 2060))
    rows = table_frames(built)["mortality_tables"].query("sex == 'F'").set_index(["year", "age"])
    p, row = 1 - rates(built), rows.loc[2000, 65]
    assert row["lx"] == pytest.approx(100_000 * p.loc[2000, :64].prod())
    assert row["dx"] == pytest.approx(row["lx"] - rows.loc[(2000, 66), "lx"])
    assert row["life_expectancy"] == pytest.approx(0.5 + p.loc[2000, 65:].cumprod().sum())
    diagonal = [p.loc[2000 + k, 65 + k] for k in range(56)]
    assert row["cohort_life_expectancy"] == pytest.approx(0.5 + np.cumprod(diagonal).sum())
    assert np.isnan(rows.loc[(2000, 20), "cohort_life_expectancy"])
    assert rows.loc[2000, "origin"][[0, 3, 85]].tolist() == ["published", "interpolated", "closed"]


def test_an_open_ended_static_table_has_no_year_and_no_expectancy():
    rows = table_frames(from_library(soa=2517))["mortality_tables"]
    assert rows[["year", "life_expectancy", "cohort_life_expectancy"]].isna().all(axis=None)


def test_select_rates_by_issue_age():
    rows = table_frames(from_library(soa=257))["select_rates"].set_index(["sex", "issue_age", "duration"])
    assert rows.loc[("M", 40, 0), ["age", "qx"]].tolist() == [40, 0.00103]


@pytest.mark.parametrize("settings", [{}, {"time_scale": "survival"}, {"scheme": "recursive"}])
@pytest.mark.parametrize("edges", [FIVE_YEARS, FIVE_YEARS[5:]])
def test_leave_one_out_is_the_table_built_without_that_census(settings, edges):
    middle = groups(year=1993, hazard=1.1 * true_hazard(1993))
    others = [groups(year=1970), groups(edges, 1985), groups()]
    built = build(*others, middle, **settings)
    fit = table_frames(built)["table_fit"].query("sex == 'M'").set_index("year")
    without = group_rates(build(*others, **settings), middle)
    assert fit.loc[1993, "built_qx"].tolist() == pytest.approx(group_rates(built, middle))
    assert fit.loc[1993, "leave_one_out_qx"].tolist() == pytest.approx(without)
    assert fit.loc[1993, "leave_one_out_error"].tolist() == pytest.approx(without / middle["qx"] - 1)
    assert fit.loc[[1970, 2000], "leave_one_out_qx"].isna().all()


def test_commutation_columns_match_the_printed_ones(reference):
    printed = pd.read_csv(reference / "surplus_commutation_4.25pct.csv")
    found = commutation_frame(np.append(printed["dx"] / printed["lx"], 1), 30, 0.0425)
    assert_as_declared(found, DECLARED["commutation_columns"][5:])
    radix = printed["lx"][0] / 100_000
    assert (radix * found["commutation_d"][:-1]).tolist() == pytest.approx(printed["Dx"], abs=0.01)
    assert (radix * found["commutation_c"][:-1]).tolist() == pytest.approx(printed["Cx"], abs=0.01)


def test_the_standard_ultimate_life_table():
    q = standard_ultimate().surface(None).q[0]
    columns = commutation_frame(q, 0, 0.05).set_index("age").filter(like="commutation")
    ratios = columns.div(columns["commutation_d"], axis=0).rename(columns=lambda name: name[-1])
    assert ratios["n"][[20, 40, 65, 100]].tolist() == pytest.approx(
        [19.9664, 18.4578, 13.5498, 2.7156], abs=5e-5
    )
    assert ratios["m"][65] == pytest.approx(0.35477, abs=5e-6)
    k, alive = np.arange(56), np.append(1, np.cumprod(1 - q[65:-1]))
    assert ratios["s"][65] == pytest.approx(((k + 1) * alive / 1.05**k).sum())
    assert ratios["r"][65] == pytest.approx(((k + 1) * alive * q[65:] / 1.05 ** (k + 1)).sum())


def test_gompertz_integrates_its_force():
    force = 3e-5 * 1.1 ** (70 + (np.arange(1000) + 0.5) / 1000)
    assert gompertz(3e-5, 1.1).q(70) == pytest.approx(1 - np.exp(-force.mean()))


def test_commutation_needs_a_closed_table():
    with pytest.raises(DodsonError, match="Set a closure"):
        commutation_frame(np.array([0.1, 0.2]), 60, 0.04)
