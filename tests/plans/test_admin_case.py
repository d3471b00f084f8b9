"""A whole book from its admin extracts, through the command line, over two year ends."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.workspaces import Desk

CASE = Path(__file__).parent / "admin"
EXPECTED = pd.read_csv(CASE / "expected.csv", dtype={"policy_id": str})
EXTRAS = """
analyses = ["cash_flows", "sensitivities", "movements", "experience", "variances"]
ruin = { capital = 5e6, run_off_paths = 2000, paths = 0 }

[samples.audit]
book = "life"
design = "stratified"
by = "plan"

[sources.fx]
kind = "exchange_rates"
files = "fx/*.csv"

[execution]
partition_rows = 400
"""
RATES = "Date,Currency,Rate\n2024-12-30,USD,50\n2025-12-29,USD,50\n2026-01-02,USD,0.02\n"


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    root = shutil.copytree(CASE / "inbox", tmp_path_factory.mktemp("admin") / "inbox").parent
    desk = Desk(root, (CASE / "dodson.toml").read_text(encoding="utf-8") + EXTRAS, fx=RATES)
    desk.change("{ USD = 50.0 }", '"fx"')
    desk.run("--as-of", "2024-12-31")
    assert desk.call("close", "2024-12-31", "--by", "Chief Actuary").code == 0
    desk.run()
    return desk


@pytest.fixture
def copy(desk, tmp_path):
    return Desk(shutil.copytree(desk.root, tmp_path / "copy"), None)


def steps_of(desk):
    return dict(desk.frame("SELECT step, sum(amount)::DOUBLE FROM movements GROUP BY step").to_numpy())


def test_every_reserve_is_right_to_the_cent_in_both_years(desk):
    found = desk.frame(
        """SELECT as_of::VARCHAR AS as_of, policy_id, plan, reserve::DOUBLE AS reserve
        FROM reporting.valuation_dates JOIN history.reserves USING (run_id) ORDER BY ALL"""
    )
    keys = ["as_of", "policy_id", "plan"]
    assert found[keys].to_numpy().tolist() == EXPECTED[keys].to_numpy().tolist()
    assert (found["reserve"] - EXPECTED["reserve"]).abs().max() < 0.0101
    assert desk.value("SELECT count(*) FROM warnings WHERE step NOT LIKE 'ru%'") == 0


def test_the_example_runs_to_a_report_with_no_warning(tmp_path):
    desk = Desk(shutil.copytree(CASE, tmp_path / "admin"), None)
    for day in ("2024-12-31", "2025-12-31"):
        assert "Warning" not in desk.run("--as-of", day).err
    assert len(list(desk.root.glob("runs/*/report.html"))) == 2


def test_totals_by_plan_are_gross_ceded_and_net(desk):
    extract = pd.read_excel(
        CASE / "inbox/policies/inforce_20251231.xlsx", header=3, dtype={"POL_NO": str}, engine="calamine"
    )
    rows = EXPECTED.query("as_of == '2025-12-31'").merge(extract, left_on="policy_id", right_on="POL_NO")
    rows = rows.assign(
        ceded=rows["reserve"] * rows["RI_SHARE"],
        loan=rows["LOAN_BAL"] * rows["CCY"].map({"EGP": 1, "USD": 50}),
    )
    found = desk.frame(
        """SELECT sum(reserve)::DOUBLE, sum(reserve_ceded)::DOUBLE, sum(loan)::DOUBLE
        FROM reporting.liabilities_by_plan WHERE as_of = '2025-12-31' GROUP BY plan ORDER BY plan"""
    )
    assert found.to_numpy() == pytest.approx(
        rows.groupby("plan")[["reserve", "ceded", "loan"]].sum().to_numpy(), abs=0.5
    )
    assert desk.value("SELECT sum(rows) FROM policy_totals WHERE status = 'died' AND valued") == 15
    assert desk.value("SELECT sum(rows) FROM policy_totals WHERE status = 'paid_up' AND valued") == 45


def test_the_movement_is_explained(desk):
    steps = steps_of(desk)
    assert abs(steps["residual"]) < 1e-5 * steps["closing"]
    assert [steps[name] for name in ("mortality_change", "interest_change", "exchange")] == [0, 0, 0]


def test_a_new_rate_and_new_segments_each_get_their_step(desk, copy):
    copy.drop("fx/later.csv", "Date,Currency,Rate\n2025-12-31,USD,55\n")
    copy.change("""    { where = "SMOKER = 'S'", scale = 1.5 },\n""", "")
    copy.change('kind = "policies"', 'kind = "policies"\nignore = ["SMOKER"]')
    copy.run()
    steps, before = steps_of(copy), steps_of(desk)
    in_dollars = copy.value("SELECT sum(reserve) FROM reserves WHERE currency = 'USD'") / 55
    assert steps["exchange"] == pytest.approx(5 * in_dollars, abs=0.1)
    assert steps["mortality_change"] > 100_000
    for name in ("data_changes", "exits", "interest_change", "other_assumptions", "residual"):
        assert steps[name] == pytest.approx(before[name], abs=0.5)


def test_a_stale_rate_and_an_unknown_plan_fail_by_name(copy):
    copy.drop("fx/fx.csv", "Date,Currency,Rate\n2025-10-31,USD,50\n")
    assert "are in USD, but the latest rate of USD in source 'fx', of 2025-10-31" in copy.attempt().err
    copy.change("[plans.TERM]", "[plans.TRM]")
    assert "column PLAN_CODE, value 'TERM': This is not a known plan" in copy.attempt().err


@pytest.mark.parametrize(
    "policy", ["0000004", "0000006", "0000008", "0000027", "0000121", "0000237", "0000896"]
)
def test_explain_ends_on_the_stored_figures(desk, policy):
    output = desk.call("explain", policy)
    (reserve,) = EXPECTED.query("as_of == '2025-12-31' and policy_id == @policy")["reserve"]
    assert (output.code, f"{reserve:,.2f}" in output.out) == (0, True), output.err


def test_the_run_is_reported_exported_and_replayed(desk, tmp_path):
    (report,) = desk.root.glob("runs/000002*/report.html")
    page = report.read_text(encoding="utf-8")
    assert [each in page for each in ("Reserves by plan", "Lapses by policy year", "Amounts in EGP")] == [
        True
    ] * 3
    assert desk.call("export", "-o", tmp_path / "book.xlsx").code == 0
    assert "Reserves by plan" in pd.ExcelFile(tmp_path / "book.xlsx", engine="calamine").sheet_names
    assert desk.call("reproduce", "2").code == 0


def test_check_tries_a_file_as_its_source(desk):
    file = "policies/inforce_20241231.xlsx"
    output = desk.call("check", file, "--source", "extract")
    assert (output.code, "segments.2.where matches" in output.out, "ANT-END" in output.out) == (0, True, True)
    changed = desk.call("check", file, "--source", "extract", "--set", "derive.extra_mortality=EM_PCT")
    assert (changed.code, "column derive.extra_mortality" in changed.err) == (1, True)
    assert desk.call("check", file, "--source", "extrakt").code == desk.call("check", file).code == 2


def test_check_shows_the_latest_exchange_rates(desk):
    assert "2026-01-02" in desk.call("check", "fx/fx.csv", "--source", "fx").out


def test_a_date_before_any_policy_has_empty_results(copy):
    copy.change('kind = "policies"', 'kind = "policies"\ntake = "latest"\ndated_by = "none"')
    copy.change('"currency.rates"', '"sources.extract"')
    copy.drop("fx/early.csv", "Date,Currency,Rate\n1989-12-31,USD,30\n")
    copy.run("--as-of", "1989-12-31")
    assert [copy.value(f"SELECT count(*) FROM {name}") for name in ("plan_totals", "lapse_experience")] == [
        0,
        0,
    ]
    assert copy.value("SELECT sum(rows) FROM policy_totals WHERE status = 'future'") == 757


def test_a_term_in_years_given_as_months_is_noticed(tmp_path):
    header = "policy_id,product,issue_date,issue_age,sex,term_months,sum_assured,status\n"
    rows = "OLD,endowment,2015-01-01,40,M,20,1000,active\nDUE,endowment,2015-12-15,40,M,120,1000,active\n"
    output = Desk(
        tmp_path, policies=header + rows + "ON,endowment,2015-01-01,40,M,240,1000,active\n"
    ).attempt()
    assert "the term ended up to 112 months ago: 1 policy (OLD)" in output.err


def test_the_policies_reconcile_with_the_closed_year(desk):
    was, now = (
        pd.read_excel(path, header=3, engine="calamine", index_col="POL_NO").drop("TOTAL").STATUS
        for path in sorted((CASE / "inbox/policies").iterdir())
    )
    then, later = (set(rows.policy_id) for _, rows in EXPECTED.groupby("as_of"))
    moved = now[now.ne(was.reindex(now.index))].value_counts().to_dict()
    # The certain payments of a life that died earlier end at its maturity.
    moved["MAT"] += len(set(was.index[was == "DTH"]) & then - later)
    query = "SELECT step, sum(policies), sum(policies_affected) FROM policy_movements GROUP BY step"
    steps = {step: (policies, affected) for step, policies, affected in desk.frame(query).to_numpy()}
    assert (steps["opening"][0], steps["closing"][0]) == (len(then), len(later)) == (673, 726)
    assert steps["new"][0] == len(now.index.difference(was.index))
    for step, status in {
        "deaths": "DTH",
        "lapses": "LAP",
        "maturities": "MAT",
        "made_paid_up": "PUP",
    }.items():
        assert steps[step][1] == moved[status]
    assert sum(policies for step, (policies, _) in steps.items() if step != "closing") == 726
    held = "sum(sum_assured), sum(annuity)"
    ends = desk.frame(
        f"SELECT {held} FROM policy_movements WHERE step IN ('opening', 'closing') GROUP BY step"
    )
    stored = desk.frame(f"SELECT {held} FROM reporting.liabilities_by_plan GROUP BY as_of")
    assert sorted(ends.to_numpy().tolist()) == sorted(stored.to_numpy().tolist())
    assert abs(steps_of(desk)["residual"]) < 0.001 * 122_369_014.29
