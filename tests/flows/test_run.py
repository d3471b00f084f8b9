"""The main job, with no Prefect server."""

import json
import shutil
from decimal import Decimal

import duckdb
import pytest
from pytest import approx
from scipy.stats import binom

from dodson.valuation.reserves import Valuation
from tests.valuation.books import SULT_POLICIES, endowment, frame
from tests.workspaces import SULT_CONFIG, Desk, call

BOOK = frame(*(policy for policy, _, _ in SULT_POLICIES))
FAULTY = frame(
    endowment(), endowment(sex="X", sum_assured="ten"), endowment(issue_date="2016-13-45"), endowment()
)
RETURNS = '[sources.fund]\nkind = "returns"\nfiles = "fund/*"\n'


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path / "desk", policies=BOOK)


def test_the_reference_policies_come_out_of_a_run(desk):
    output = desk.run()
    found = desk.frame("SELECT net_premium, reserve FROM reserves ORDER BY policy_id")
    assert found.to_numpy().tolist() == [[premium, reserve] for _, premium, reserve in SULT_POLICIES]
    assert f"{sum(reserve for _, _, reserve in SULT_POLICIES):,.2f}" in output.out
    assert str(desk.root / "warehouse.duckdb") in output.out
    assert desk.value("SELECT bool_and(success) FROM validations")
    rules = {"q_is_a_probability", "no_gap_in_ages", "every_policy_accounted_for", "policy_id_unique"}
    assert rules <= set(desk.frame("FROM validations").expectation)
    d, n = desk.frame("SELECT commutation_d, commutation_n FROM commutation_columns WHERE age = 65").iloc[0]
    assert round(n / d, 4) == 13.5498


def test_nothing_changed_means_no_run(desk):
    desk.run()
    desk.change("[tables.sult]", "# A comment changes nothing.\n[tables.sult]")
    assert "Nothing changed" in desk.run().out
    assert "reused" not in desk.run("--force").out
    assert desk.value("SELECT count(*) FROM history.runs") == 2


def test_a_change_redoes_only_what_depends_on_it(desk):
    desk.configure(
        SULT_CONFIG + 'valuation = ["pricing", "other"]\n[bases.other]\ntable = "sult"\ninterest = 0.03\n'
    )
    desk.run()
    desk.change("0.03", "0.02")
    desk.run()
    first, second = sorted((desk.root / "runs").iterdir())
    redone = {
        json.loads(path.read_text())["step"]
        for path in second.glob("steps/*/step.json")
        if not path.samefile(first / path.relative_to(second))
    }
    assert {"reserves life other", "commutation other"} <= redone
    assert all(step.endswith("other") or step == "inbox" for step in redone)
    totals = desk.frame(
        "SELECT basis, count(DISTINCT reserve) AS n FROM history.reserves WHERE policy_id = 'P1' GROUP BY 1"
    )
    assert dict(totals.to_numpy()) == {"pricing": 1, "other": 2}


def test_a_refusal_lists_every_fault_and_leaves_the_results(desk):
    desk.run()
    desk.drop("policies/policies.csv", FAULTY)
    desk.drop("fund/fund.csv", "year,rate\n2020,0.05\n2021,five\n")
    desk.configure(SULT_CONFIG + RETURNS)
    output = desk.attempt()
    assert (output.code, output.out) == (1, "")
    for place in (
        "policies/policies.csv, line 3, column sex, value 'X'",
        "policies/policies.csv, line 3, column sum_assured, value 'ten'",
        "policies/policies.csv, line 4, column issue_date, value '2016-13-45'",
        "fund/fund.csv, line 3, column rate, value 'five'",
    ):
        assert place in output.err
    assert desk.frame("FROM history.runs ORDER BY run_id").status.tolist() == ["succeeded", "failed"]
    assert (
        desk.value("SELECT count(*) FROM reserves")
        == desk.value("SELECT count(*) FROM history.reserves")
        == 6
    )
    assert desk.value("SELECT count(*) FROM history.rejected_rows") == 4
    assert "failed" in desk.call("runs").out


def test_rows_may_be_set_aside_up_to_a_limit(desk):
    desk.drop("policies/policies.csv", FAULTY)
    desk.change('kind = "policies"', 'kind = "policies"\nmax_rejected = 1')
    assert "max_rejected is 1" in desk.attempt().err
    desk.change("max_rejected = 1", "max_rejected = 2")
    output = desk.run()
    assert ["life", "4", "2", "0", "2"] in [line.split() for line in output.out.splitlines()]
    assert "2 rows were set aside" in output.err
    assert desk.frame("SELECT DISTINCT line FROM rejected_rows ORDER BY 1").line.tolist() == [3, 4]


def test_a_file_that_cannot_be_read_is_never_set_aside_as_one_row(desk):
    desk.drop(
        "policies/more.csv", frame(*(endowment(issue_date=day) for day in ("13/02/2016", "02/13/2016")))
    )
    desk.change('kind = "policies"', 'kind = "policies"\nmax_rejected = 5')
    failed = desk.attempt()
    assert failed.code == 1 and "Some dates have the day first" in failed.err
    assert "raise max_rejected" not in failed.err


def test_a_policy_that_lacks_a_rate_fails_the_run_by_name(desk):
    desk.change('law = "makeham"\na = 0.00022\nb = 2.7e-6\nc = 1.124', "soa = 2517")
    output = desk.attempt()
    assert output.code == 1
    assert "policies/policies.csv, line 5: Policy 'P4'" in output.err
    assert "age 72" in output.err


def test_a_result_that_fails_its_suite_is_never_published(desk, monkeypatch):
    sound = Valuation.reserves
    monkeypatch.setattr(
        Valuation,
        "reserves",
        lambda self: sound(self).replace({"reserve": {sound(self).reserve[2]: float("nan")}}),
    )
    assert "at policy_id P3" in desk.attempt().err
    monkeypatch.setattr(Valuation, "reserves", lambda self: sound(self).iloc[1:])
    assert "It should have 6 rows" in desk.attempt().err
    assert desk.frame("FROM history.reserves").empty


def test_series_are_revised_and_extended_with_notes(desk):
    desk.configure(SULT_CONFIG + RETURNS + 'extend = "trend"')
    desk.drop("fund/a.csv", "year,rate\n2020,0.05\n2021,0.02\n")
    desk.drop("fund/b.csv", "year,rate\n2021,0.06\n2022,0.07\n")
    desk.drop("notes.txt", "not data")
    desk.drop("policies/~$policies.csv", "Excel's lock")
    assert "Warning" not in desk.run().err
    assert (
        desk.value("SELECT count(*) FROM notes WHERE reason LIKE 'inbox/notes.txt matches no source%'") == 1
    )
    rates = desk.frame("FROM rates WHERE year < 2024 ORDER BY year")
    assert rates.rate.tolist() == approx([0.05, 0.06, 0.07, 0.08])
    assert rates.origin.tolist() == ["published"] * 3 + ["extended"]
    assert desk.value("SELECT count(*) FROM notes WHERE file = 'fund/b.csv'") == 1


def test_policy_files_are_parts_or_snapshots(desk):
    desk.drop("policies/z.csv", frame(endowment(policy_id="007", branch="Giza")))
    desk.change('kind = "policies"', 'kind = "policies"\nignore = ["branch"]')
    desk.run()
    assert desk.value("SELECT count(*) FROM reserves") == 7
    assert desk.value("SELECT policy_id FROM policies WHERE extra['branch'] = 'Giza'") == "007"
    desk.drop("policies/z.csv", frame(endowment()))
    assert desk.attempt().code == 1
    desk.change('kind = "policies"', 'kind = "policies"\ntake = "latest"')
    desk.run()
    assert desk.frame("FROM policies").source_file.tolist() == ["policies/z.csv"]


def test_the_inbox_is_untouched_and_archived(desk):
    file = desk.root / "inbox/policies/policies.csv"
    before = file.read_bytes(), file.stat().st_mtime_ns
    desk.run()
    assert (file.read_bytes(), file.stat().st_mtime_ns) == before
    assert (desk.root / "archive" / desk.value("SELECT hash FROM input_files")).read_bytes() == before[0]


def test_a_book_with_no_one_in_force_is_a_normal_case(desk):
    desk.configure(SULT_CONFIG + "[books.life.ruin]\n")
    desk.run("--as-of", "2000-12-31")
    assert desk.frame("FROM reserves").empty
    assert desk.value("SELECT max(ruin_probability) FROM ruin_metrics") == 0
    desk.run()
    assert desk.value("SELECT sum(amount) FROM movements WHERE step = 'new_business'") == approx(
        279_577.45, abs=0.03
    )


def test_ruin_of_a_book_is_that_of_its_lives(tmp_path):
    config = SULT_CONFIG.replace(
        'law = "makeham"\na = 0.00022\nb = 2.7e-6\nc = 1.124', 'source = "rates"\nmethod = "as-published"'
    )
    config += "[books.life.ruin]\nloading = 0.1\ncapital = 400_000\n"
    config += '[sources.rates]\nkind = "mortality"\nfiles = "rates/*"\n'
    policy = endowment(product="term", term=1, issue_date=None, duration=0, count=1000)
    desk = Desk(tmp_path, config, policies=frame(policy), rates="age,qx\n40,0.002\n41,0.003\n42,0.004\n")
    desk.run()
    found = desk.frame("FROM ruin_metrics").set_index("method").ruin_probability
    assert found[["normal", "exact"]].round(6).tolist() == [0.001475, 0.004486]
    bands = desk.frame("FROM claims_distribution ORDER BY claims_from")
    assert bands.probability.to_numpy() == approx(binom.pmf(range(len(bands)), 1000, 0.002))


def test_users_text_stays_text(tmp_path):
    ids, name = ["<script>", "'; DROP TABLE reserves; --", "[red]", "=1+1", "وثيقة"], "../a 'b' \"c\" {d}"
    config = SULT_CONFIG.replace("[books.life]", f"[books.{json.dumps(name)}]")
    desk = Desk(
        tmp_path / "it's [a] desk*",
        config,
        policies=frame(*(endowment(policy_id=each, line=each) for each in ids)),
    )
    assert name in desk.run().out
    assert sorted(desk.frame("FROM history.reserves").policy_id) == sorted(ids)
    assert all(each in desk.call("sql", "FROM policies").out for each in ids)
    assert "'=1+1" in desk.call("sql", "SELECT line FROM policies", "--format", "csv").out.splitlines()
    assert {row["book"] for row in json.loads(desk.call("sql", "FROM reserves", "--format", "json").out)} == {
        name
    }
    assert [path.name for path in tmp_path.iterdir()] == [desk.root.name]


def test_the_warehouse_is_documented_and_serves_on_its_own(desk, tmp_path):
    desk.run()
    copy = shutil.copy(desk.root / "warehouse.duckdb", tmp_path / "copy.duckdb")
    shutil.rmtree(desk.root)
    with duckdb.connect(copy, read_only=True) as connection:
        uncommented = "SELECT count(*) FROM {} WHERE NOT internal AND coalesce(comment, '') = ''"
        for listing in ("duckdb_tables()", "duckdb_views()", "duckdb_columns()"):
            assert connection.execute(uncommented.format(listing)).fetchall() == [(0,)]
        for table in ("reserves", "history.reserve_totals"):
            assert connection.execute(f"SELECT sum(reserve) FROM {table}").fetchall() == [
                (Decimal("279577.45"),)
            ]


def test_views_are_applied_and_a_broken_one_is_left_out(desk):
    desk.run()
    (desk.root / "views").mkdir()
    (desk.root / "views/a.sql").write_text("CREATE VIEW broken AS FROM nowhere")
    (desk.root / "views/b.sql").write_text("CREATE VIEW large AS FROM reserves WHERE reserve > 100000")
    assert "views/a.sql was left out" in desk.run().err
    assert desk.frame("FROM large").policy_id.tolist() == ["P5"]


def test_wrong_calls_exit_with_2_and_no_traceback(desk, tmp_path):
    assert "dodson run" in desk.call("sql", "SELECT 1").err
    desk.run()
    for output in (
        call("run", "-w", tmp_path),
        desk.attempt("--as-of", "yesterday"),
        desk.call("sql", "FROM reservs"),
        desk.call("sql", "DELETE FROM reserves"),
        desk.call("sql", ""),
        desk.call("init"),
        desk.call("demo"),
        call("frobnicate"),
    ):
        assert (output.code, output.out) == (2, "")
        assert output.err
    assert desk.value("SELECT count(*) FROM reserves") == 6


def test_lifelibs_basic_term_model_from_config_alone(tmp_path, public_data, pytestconfig):
    desk = Desk(tmp_path, (pytestconfig.rootpath / "docs/methods/basic_term.toml").read_text())
    for path in (public_data / "lifelib_basic_term").iterdir():
        desk.drop(path.name, path)
    desk.run()
    printed = {"pv_premiums": 3_444_084_588.30, "pv_expenses": 241_121_193.05, "pv_commission": 91_112_512.89}
    reserves, flows = (
        desk.frame(f"FROM {table}").sum(numeric_only=True) for table in ("reserves", "cash_flows")
    )
    # Rounding 10,000 rows to the cent leaves an error whose standard deviation is 0.29.
    assert reserves[list(printed)].to_dict() == approx(printed, abs=1)
    assert (reserves.pv_benefits, -reserves.reserve) == approx((2_896_704_750.30, 215_146_132.07), abs=1)
    assert -flows.pv_net_outgo == approx(215_146_132.07, abs=0.2)


def test_a_book_need_not_list_its_policies(desk):
    desk.configure(SULT_CONFIG + "list_policies = false")
    assert ["life", "6", "6", "0", "0"] in [line.split() for line in desk.run().out.splitlines()]
    assert desk.frame("FROM policies").empty
    assert desk.value("SELECT sum_assured FROM policy_totals") == 800_000
    assert (desk.call("explain", "P1").code, desk.call("sample").code) == (0, 2)


def test_odd_rows_are_taken_with_a_warning(desk):
    desk.drop("policies/policies.csv", frame(endowment(exit_date=None)))
    assert "Warning" not in desk.run().err
    early, on_time = (
        endowment(term=9, status="matured", exit_date=day) for day in ("2020-05-05", "2024-12-31")
    )
    desk.drop("policies/policies.csv", frame(early, on_time, endowment(issue_date="2026-01-01")))
    warnings = desk.run().err
    assert "before the end of the term: 1 policy (P1)" in warnings
    assert "after the valuation date: 1 policy (P3)" in desk.value("SELECT string_agg(reason) FROM notes")


def test_longevity_costs_never_stop_a_valuation(desk):
    config = SULT_CONFIG.replace('table = "sult"', 'table = "cso"') + 'valuation = "current"\n'
    config += (
        '[tables.cso]\nsoa = 5\n[tables.ssa]\nsoa = 1501\n[bases.current]\ntable = "ssa"\ninterest = 0.05\n'
    )
    desk.configure(config)
    desk.drop("policies/policies.csv", frame(SULT_POLICIES[4][0] | {"issue_age": 96}))
    desk.run()
    assert "longevity costs of 1 annuity are NULL" in desk.value("SELECT string_agg(reason) FROM notes")
    assert desk.value("SELECT static_value IS NULL AND generational_value > 0 FROM longevity_costs")
