"""Publishers' own files, against values quoted from them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dodson
from dodson.config.hints import Hints
from dodson.errors import DataError
from expectations.inputs import check_file
from tests.readers.advice import follow

WPP_MALES = "un_wpp/wpp2024_mxM5_egypt_algeria.txt"
ONS = "national/ons_uk_national_life_tables.xlsx"
DAMODARAN = "economic/damodaran_histretSP.xls"
EIOPA = "economic/eiopa_rfr_20241231_term_structures.xlsx"
WORLD_BANK = "economic/worldbank_cpi_inflation.csv"
# `places` is given where the quoted figure has fewer digits than the file.
SPOT_VALUES = pd.read_csv(Path(__file__).with_name("spot_values.tsv"), sep="\t")


@pytest.fixture
def accepted(public_data):
    def check(file, kind, **hints):
        checked = check_file(public_data / file, kind, Hints(**hints))
        assert checked.faults == []
        return checked

    return check


@pytest.mark.parametrize("spot", list(SPOT_VALUES.itertuples()), ids=lambda spot: spot.file)
def test_spot_values(accepted, spot):
    assert_spot_value(accepted(spot.file, spot.kind, **json.loads(spot.hints)).rows, spot)


@pytest.mark.parametrize(
    "spot", list(SPOT_VALUES.query("hints != '{}'").itertuples()), ids=lambda spot: spot.file
)
def test_the_advice_alone_leads_to_each_spot_value(public_data, spot):
    hints = json.loads(spot.hints)
    knows = {
        f"{key}.{inner}".rstrip("."): each
        for key, value in hints.items()
        for inner, each in (value.items() if isinstance(value, dict) else [("", value)])
    }
    checked, asked = follow(public_data / spot.file, spot.kind, knows)
    # A sex or a year that no refusal asks for only narrows, or labels, a table that is read rightly.
    narrowing = {key: knows[key] for key in ("sex", "year") if key in knows and key not in asked}
    if narrowing:
        checked, _ = follow(public_data / spot.file, spot.kind, knows, narrowing)
    assert_spot_value(checked.rows, spot)


def assert_spot_value(rows, spot):
    found = rows.query(spot.where)[spot.column].item()
    np.testing.assert_equal(found if np.isnan(spot.places) else round(found, int(spot.places)), spot.value)


@pytest.mark.parametrize(
    ("file", "kind", "hints", "advice"),
    [
        (WPP_MALES, "mortality", {}, "Algeria, Egypt. Set country"),
        (WORLD_BANK, "inflation", {"country": "Korea"}, "fits several names"),
        (WORLD_BANK, "returns", {"country": "Egypt"}, "of inflation, not returns"),
        (ONS, "mortality", {}, "Set sheet"),
        (EIOPA, "curve", {}, "Set sheet"),
        (EIOPA, "curve", {"sheet": "RFR_spot_no_VA"}, "or country"),
        (DAMODARAN, "returns", {"sheet": "Returns by year"}, "Set columns.rate"),
        ("economic/fred_DGS10_dot_gaps.csv", "returns", {"last_year": 1970}, 'measure = "yield"'),
        (
            "un_wpp/wpp2024_e0M_egypt_algeria.txt",
            "mortality",
            {"country": "Egypt"},
            "No table of mortality by age",
        ),
        ("north_africa/egypt_census_2006_single_age.csv", "mortality", {}, "Set measure"),
        ("hmd/australia_Deaths_5x1.txt", "exposure", {}, "holds deaths, not exposure"),
        ("hmd/australia_mltper_5x5.txt", "mortality", {"sex": "F"}, "the file is of males"),
        ("lifelib_basic_term/mort_table.xlsx", "mortality", {}, 'select = "attained-age"'),
        ("policies/actxps_census.csv", "policies", {}, 'columns.issue_age = "age"'),
    ],
)
def test_what_a_file_leaves_open_is_refused_with_the_hint(public_data, file, kind, hints, advice):
    with pytest.raises(DataError) as refused:
        check_file(public_data / file, kind, Hints(**hints))
    assert advice in str(refused.value)


def test_last_year_keeps_only_periods_that_end_by_then(accepted):
    rows = accepted(WPP_MALES, "mortality", country="Egypt", last_year=2020).rows
    assert rows["year"].unique().tolist() == list(range(1952, 2018, 5))
    np.testing.assert_array_equal(rows.query("year == 2017")["age_width"], [1, 4, *[5] * 19, np.nan])


def test_commutation_columns_are_not_taken_for_death_rates(accepted):
    assert "mx" not in accepted("national/ssa_PerLifeTables_M_Hist_TR2020.csv", "mortality", year=2000).rows


def test_daily_yields_become_yearly_means(accepted, public_data):
    file = "economic/fred_DGS10_dot_gaps.csv"
    checked = accepted(file, "returns", unit="percent", measure="yield")
    daily = pd.read_csv(public_data / file, na_values=".", parse_dates=["DATE"])
    means = daily.groupby(daily["DATE"].dt.year)["DGS10"].mean().loc[:2023] / 100
    assert checked.rows["year"].tolist() == means.index.tolist()
    np.testing.assert_allclose(checked.rows["rate"], means, rtol=1e-12)
    assert "incomplete: 2024" in str(checked.warnings[0])


def test_the_census_heaps(accepted):
    (warning,) = accepted("north_africa/egypt_census_2006_single_age.csv", "exposure").warnings
    assert "Whipple" in warning.problem


def test_a_model_reads_by_hints_alone(accepted, public_data):
    folder = public_data / "lifelib_basic_term"
    table = pd.read_excel(folder / "mort_table.xlsx", index_col=0, engine="calamine")
    rows = accepted(folder / "mort_table.xlsx", "mortality", select="attained-age").rows
    np.testing.assert_array_equal(
        rows.fillna({"duration": 5}).pivot(index="age", columns="duration", values="qx"), table
    )
    assert rows["duration"].max() == 4
    premiums = pd.read_excel(folder / "premium_table.xlsx", engine="calamine").ffill()
    np.testing.assert_array_equal(
        accepted(folder / "premium_table.xlsx", "premium_rates").rows.iloc[:, :3], premiums
    )
    curve = pd.read_excel(folder / "disc_rate_ann.xlsx", engine="calamine")
    np.testing.assert_array_equal(
        accepted(folder / "disc_rate_ann.xlsx", "curve").rows[["term", "rate"]], curve
    )
    book = accepted(folder / "model_point_table.xlsx", "policies", constants={"product": "term"}).rows
    points = pd.read_excel(folder / "model_point_table.xlsx", engine="calamine")
    np.testing.assert_array_equal(
        book[["duration_months", "count"]], points[["duration_mth", "policy_count"]]
    )


def test_other_systems_extracts(accepted):
    hints = {
        "columns": {"issue_age": "age", "line": "product"},
        "constants": {"product": "annuity", "annuity": 1, "timing": "advance"},
        "ignore": ["inc_guar", "qual", "wd_age"],
    }
    statuses = accepted("policies/actxps_census.csv", "policies", **hints).rows["status"].value_counts()
    assert statuses[["active", "surrendered", "died"]].tolist() == [15212, 2972, 1816]
    others = ["PolicyType", "Gen", "Channel", "PaymentMode", "MaxPolicyTerm"]
    simple = accepted("policies/lifelib_simplelife_policydata.csv", "policies", ignore=others).rows
    assert simple.groupby("product")["term"].count().to_dict() == {
        "term": 100,
        "whole_life": 0,
        "endowment": 100,
    }
    dated = accepted("policies/lifelib_term_dated_10000.xlsx", "policies", constants={"product": "term"}).rows
    assert dated.loc[0, ["policy_id", "issue_date", "premium_term"]].tolist() == [
        "1",
        pd.Timestamp("2021-12-15"),
        5,
    ]


@pytest.mark.parametrize(
    ("file", "kind", "hints", "ends"),
    [
        ("algeria_tv_1997_1999.csv", "mortality", {}, [5061 / 100000, 1]),
        ("surplus_commutation_4.25pct.csv", "mortality", {}, [1134 / 977894, 14487 / 842259]),
        ("settlement_inputs.csv", "mortality", {"columns": {"qx": "q_cso_1958"}}, [0.002502, 0.007576]),
        ("settlement_inputs.csv", "returns", {"columns": {"adjusted_return_pct": "rate"}}, [0.1496, 0.1124]),
    ],
)
def test_tables_printed_in_the_papers(reference, file, kind, hints, ends):
    checked = check_file(reference / file, kind, Hints(**hints))
    assert checked.faults == []
    assert checked.rows["qx" if kind == "mortality" else "rate"].iloc[[0, -1]].tolist() == ends


def test_every_sheet_of_the_cmi_keeps_all_its_columns(accepted, public_data):
    file = "insured/cmi_92_series.xls"
    sheets = pd.read_excel(public_data / file, sheet_name=None, header=2, index_col=0, engine="calamine")
    del sheets["NOTES"]
    for name, sheet in sheets.items():
        rows = accepted(file, "mortality", sheet=name).rows
        duration = rows["duration"].fillna(99) if "duration" in rows else 99
        found = rows.assign(duration=duration).pivot(index="age", columns="duration", values="qx")
        np.testing.assert_array_equal(found, sheet.dropna(how="all"))


def test_insees_rates_by_age_reached_give_its_life_expectancies(public_data):
    path = public_data / "national/insee_quotients.xlsx"
    table = dodson.read_table(path, sheet="FR-Hommes", year=2019, projection="none")
    found = [dodson.life_expectancy(table, age, sex="M", year=2019) for age in (0, 65)]
    assert found == pytest.approx([79.7, 19.6], abs=0.1)


def test_the_treasurys_par_bonds_are_worth_par(public_data):
    stated = {"quotes": "par", "compounding": "half-yearly"}
    knows = {"where": {"Date": "12/29/2000"}, "unit": "percent"}
    rows = follow(public_data / "economic/us_treasury_par_2000.csv", "curve", knows, stated)[0].rows
    curve = dodson.SpotCurve(dict(zip(rows["term"], rows["rate"], strict=True)))
    factors = curve.discount(np.zeros(1), np.arange(1, 21) / 2)
    assert 2 * (1 - factors[-1]) / factors.sum() == pytest.approx(0.0512, abs=1e-12)


@pytest.mark.parametrize(
    ("sheet", "knows", "tolerance"),
    [
        ("3. spot, short end", {}, 1e-6),
        # The forward curve starts at half a year, and the time before that is assumed.
        ("2. fwd curve", {"quotes": "forward"}, 3e-3),
    ],
)
def test_the_banks_sheets_give_one_discount_factor(public_data, sheet, knows, tolerance):
    def at_five_years(name, **more):
        knows = {"sheet": name, "measure": "2026-05-08", "unit": "percent"} | more
        path, stated = public_data / "economic/boe_nominal_curves.xlsx", {"compounding": "continuous"}
        rows = follow(path, "curve", knows, stated)[0].rows
        return (1 + rows["rate"][rows["term"].round(4) == 5].item()) ** -5

    assert at_five_years(sheet, **knows) == pytest.approx(at_five_years("4. spot curve"), rel=tolerance)
