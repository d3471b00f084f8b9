import json
import shutil

import pytest

from tests.valuation.books import endowment, frame
from tests.workspaces import SULT_CONFIG, Desk, call

STUDY = """
[studies.pool]
basis = "pricing"
age = 30
term = 5
sum_assured = 1000
volatility = 0.1
drift = 0.06
risk_free = 0.04
paths = 100
seed = 7
"""


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Run 1 at mid-2024, 2 at its end, and 3 a year on, with a new policy and another rate."""
    desk = Desk(tmp_path_factory.mktemp("history"), SULT_CONFIG + STUDY, policies=frame(endowment()))
    desk.run("--as-of", "2024-06-30")
    desk.run("--as-of", "2024-12-31")
    desk.drop("policies/policies.csv", frame(endowment(), endowment()))
    desk.change("interest = 0.05", "interest = 0.04")
    desk.run()
    return desk


@pytest.fixture
def desk(history, tmp_path):
    """A copy, so also a workspace that has been moved."""
    shutil.copytree(history.root, tmp_path / "moved")
    desk = Desk(tmp_path / "moved", config=None)
    assert desk.call("rebuild").code == 0
    return desk


def run_folder(desk, number):
    return next((desk.root / "runs").glob(f"{number:06}-*"))


def test_a_moved_workspace_reads_its_own_history(desk):
    assert desk.value("SELECT count(*) FROM history.reserves") == 4
    assert str(desk.root) in desk.value("SELECT sql FROM duckdb_views() WHERE view_name = 'reserves'")
    assert "Nothing changed" in desk.run().out


def test_the_manifest_says_what_made_the_run(desk):
    manifest = json.loads((run_folder(desk, 3) / "manifest.json").read_text())
    assert manifest["seeds"]["studies.pool.seed"] == 7
    assert manifest["files"] == {
        "policies": {"policies/policies.csv": desk.value("SELECT hash FROM input_files")}
    }
    assert manifest["config_hash"] == desk.value("SELECT config_hash FROM runs")
    assert {"numba", "duckdb"} <= set(manifest["libraries"])


def test_a_run_is_reproduced_from_the_archive_alone(desk):
    shutil.rmtree(desk.root / "inbox")
    desk.configure("as_of = 2000-01-01")
    output = desk.call("reproduce", "2")
    assert output.code == 0, output.err
    assert ["movements", "14", "0"] in [line.split() for line in output.out.splitlines()]
    assert len(list((desk.root / "runs").iterdir())) == 3


def test_a_tampered_result_or_archive_is_not_reproduced(desk):
    (one,), (other,) = (
        run_folder(desk, number).glob("steps/*/results/reserves.parquet") for number in (1, 2)
    )
    shutil.copyfile(one, other)
    output = desk.call("reproduce", "2")
    assert (output.code, "NOT reproduced" in output.err) == (1, True)
    assert ["reserves", "1", "2"] in [line.split() for line in output.out.splitlines()]
    (desk.root / "archive" / desk.value("SELECT hash FROM input_files")).write_text("changed")
    assert "archive/" in desk.call("reproduce").err


def test_diff_names_inputs_assumptions_and_totals(desk):
    rows = {row["what"]: row for row in json.loads(desk.call("diff", "2", "3", "--format", "json").out)}
    assert rows["policies: policies/policies.csv"]["kind"] == "input"
    assert (rows["bases.pricing.interest"]["a"], rows["bases.pricing.interest"]["b"]) == ("0.05", "0.04")
    total = rows["reserve (life, pricing, endowment)"]
    assert total["b"] == desk.value("SELECT sum(reserve) FROM reserves")
    assert total["change"] == pytest.approx(total["b"] - total["a"])
    assert "the same" in desk.call("diff", "3").out
    assert desk.call("diff", "9").code == 2


def test_a_backfill_adds_history_and_leaves_main_alone(desk):
    arguments = "backfill", "2021-06-01", "2023-01-15", "--direct"
    assert desk.call(*arguments).code == 0
    assert desk.value("SELECT as_of::VARCHAR FROM runs") == "2025-12-31"
    dates = desk.frame("SELECT as_of::VARCHAR AS day FROM history.runs WHERE backfill ORDER BY run_id").day
    assert dates.tolist() == ["2021-12-31", "2022-12-31"]
    assert desk.call(*arguments).out.count("already valued") == 2
    assert "Nothing changed" in desk.run().out
    desk.call("backfill", "2025-09-01", "2025-10-01", "--every", "quarter", "--direct")
    desk.run()
    assert desk.value("SELECT previous_as_of::VARCHAR FROM movements") == "2025-09-30"
    assert "Nothing changed" in desk.run().out


def test_pruning_spares_summaries_year_ends_and_the_latest(desk):
    assert "Would prune 0" in desk.call("prune", "--before", "2030-01-01", "--keep", "06-30", "--dry-run").out
    assert "Would prune 1" in desk.call("prune", "--before", "2030-01-01", "--dry-run").out
    assert desk.value("SELECT count(DISTINCT run_id) FROM history.reserves") == 3
    assert "Pruned 1" in desk.call("prune", "--before", "2030-01-01").out
    assert not list(run_folder(desk, 1).rglob("reserves.parquet"))
    assert desk.value("SELECT min(run_id) FROM history.reserves").startswith("000002")
    assert desk.value("SELECT count(DISTINCT run_id) FROM history.reserve_totals") == 3
    for number in "12":
        output = desk.call("reproduce", number)
        assert (output.code, "could not be compared" in output.err) == (0, True)


def test_a_newer_format_is_refused_and_left_as_it_is(desk):
    (desk.root / "workspace.json").write_text('{"format": 2}')
    before = {path: path.stat().st_mtime_ns for path in desk.root.rglob("*")}
    for command in (
        ["run"],
        ["rebuild"],
        ["sql", "SELECT 1"],
        ["prune", "--before", "2030-01-01"],
        ["serve"],
    ):
        output = desk.call(*command)
        assert (output.code, "Upgrade Dodson" in output.err) == (2, True)
    assert {path: path.stat().st_mtime_ns for path in desk.root.rglob("*")} == before


def test_a_stored_workspace_of_format_1_still_opens(tmp_path, pytestconfig):
    """Never remake this archive: it stands for what users have stored."""
    shutil.unpack_archive(pytestconfig.rootpath / "tests/warehouse/format_1.zip", tmp_path)
    desk = Desk(tmp_path, config=None)
    assert call("rebuild", "-w", tmp_path).code == 0
    assert desk.frame("FROM history.runs ORDER BY run_id").status.tolist() == [
        "succeeded",
        "failed",
        "succeeded",
    ]
    assert desk.value("SELECT reserve FROM reserves WHERE policy_id = 'P1'") == 38007.32
    assert desk.value("SELECT count(*) FROM history.reserves") == 12
    assert desk.call("reproduce").code == 0
    desk.run("--as-of", "2026-12-31")
    assert desk.value("SELECT sum(amount) FROM movements WHERE step = 'opening'") == 279_577.45
    # Columns that those runs lack read as their defaults, beside a run that has them.
    added = "count(*), sum(reserve_ceded), min(exchange_rate), count(surrender_value)"
    assert desk.frame(f"SELECT {added} FROM history.reserves").iloc[0].tolist() == [18, 0, 1, 6]
    assert (
        desk.value("SELECT count(*) FROM history.policies WHERE term_months IS DISTINCT FROM 12 * term") == 0
    )
