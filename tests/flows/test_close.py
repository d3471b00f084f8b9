"""`dodson close` and `dodson reopen`."""

import json
from pathlib import Path

import openpyxl
import pytest

from tests.report.desks import copy_of
from tests.valuation.books import endowment, frame
from tests.workspaces import SULT_CONFIG, Desk

DAY, SIGNER = "2025-06-30", "O'Chief <b>Actuary"
POLICY = endowment(issue_date="2016-01-01")
BY_DATE = f"FROM reporting.liabilities_by_date WHERE as_of = '{DAY}'"


@pytest.fixture(scope="module")
def restated(tmp_path_factory):
    """Run 1 has one policy, and is closed. Run 2 restates it with two."""
    desk = Desk(
        tmp_path_factory.mktemp("closed"), SULT_CONFIG + 'analyses = ["movements"]\n', policies=frame(POLICY)
    )
    desk.run("--as-of", DAY)
    desk.signed = desk.value("SELECT reserve FROM reserves")
    desk.files = {path: path.read_bytes() for path in (desk.root / "runs").rglob("*") if path.is_file()}
    assert desk.call("close", DAY, "--by", SIGNER, "--note", "Board pack").code == 0
    desk.drop("policies/policies.csv", frame(POLICY, POLICY))
    desk.output = desk.run("--as-of", DAY)
    return desk


@pytest.fixture
def desk(restated, tmp_path):
    return copy_of(restated, tmp_path / "desk")


def report(desk, *options):
    return Path(desk.call("report", *options).out.strip()).read_text(encoding="utf-8")


def test_a_later_run_is_a_restatement_beside_the_signed_figure(restated):
    row, signed = restated.frame(BY_DATE).iloc[0], restated.signed
    assert (row.run_id[:6], row.closed, row.policies, row.reserve) == ("000001", True, 1, signed)
    assert (row.restated_run_id[:6], row.restated_reserve, row.restated_by) == ("000002", 2 * signed, signed)
    for view in ("liabilities_by_product", "liabilities_by_plan"):
        assert restated.value(f"SELECT sum(reserve) FROM reporting.{view}") == signed
    assert restated.value("SELECT restates FROM runs") == row.run_id
    assert "this run is a restatement" in restated.output.err
    beside = ["life", "pricing", f"{signed:,.2f}", f"{2 * signed:,.2f}", f"{signed:,.2f}"]
    assert beside in [line.split() for line in restated.output.out.splitlines()]
    runs = json.loads(restated.call("runs", "--format", "json").out)
    assert [run["standing"] for run in runs] == ["closed", "restatement"]
    assert all(path.read_bytes() == content for path, content in restated.files.items())


def test_the_reports_and_the_workbook_show_the_close(restated, tmp_path):
    signed, later = report(restated, "--run", DAY), report(restated)
    assert "was closed by O&#39;Chief &lt;b&gt;Actuary" in signed
    assert all(text in signed for text in (">Closed<", "Board pack", "Signature"))
    assert all(
        text in later for text in (">Restatement<", "Against the signed figures", f"{restated.signed:,.2f}")
    )
    assert "Signature" not in later
    restated.call("export", "--run", "1", "-o", tmp_path / "a.xlsx")
    assert ("Closed by", SIGNER) in openpyxl.load_workbook(tmp_path / "a.xlsx")["Sign-off"].values


def test_the_next_date_opens_on_the_closed_run_until_that_is_reopened(desk, restated):
    opening = "SELECT sum(amount) FROM movements WHERE step = 'opening'"
    desk.run()
    assert desk.value(opening) == restated.signed
    assert f"{restated.signed:,.2f}" in report(desk).partition("<nav>")[0]
    output = desk.call("reopen", DAY, "--reason", "A policy was left out", "--by", "Deputy")
    assert "The movements of 2025-12-31 start from run 000001" in output.err
    assert desk.frame(BY_DATE)[["policies", "closed"]].to_numpy().tolist() == [[2, False]]
    assert desk.call("reproduce", "3").code == 0
    desk.run()
    assert desk.value(opening) == 2 * restated.signed
    assert desk.call("close", DAY, "--by", "Chief").code == 0
    assert "Nothing changed" in desk.run().out
    logged = [["close", "000001", SIGNER], ["reopen", "000001", "Deputy"], ["close", "000002", "Chief"]]
    (desk.root / "warehouse.duckdb").unlink()
    desk.call("rebuild")
    assert (
        desk.frame("SELECT action, run_id[:6], person FROM closes ORDER BY entry").to_numpy().tolist()
        == logged
    )
    assert "A policy was left out" in (desk.root / "closes/log.json").read_text()
    assert "A policy was left out" in report(desk, "--run", DAY)


def test_movements_can_start_from_the_last_close_and_a_closed_run_is_never_pruned(desk):
    starts = (
        "SELECT DISTINCT previous_as_of::VARCHAR FROM (FROM movements UNION BY NAME FROM policy_movements)"
    )
    desk.run("--as-of", "2025-09-30")
    desk.run()
    assert desk.frame(starts).to_numpy().tolist() == [["2025-09-30"]]
    desk.change("analyses", 'movements_from = "last-close"\nanalyses')
    desk.run()
    assert desk.frame(starts).to_numpy().tolist() == [[DAY]]
    assert "Pruned 2 runs" in desk.call("prune", "--before", "2030-01-01").out
    assert desk.value("SELECT min(run_id) FROM history.reserves").startswith("000001")
    assert desk.call("reproduce").code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["close", DAY, "--by", "X"], f"dodson reopen {DAY}"),
        (["close", "2024-12-31", "--by", "X"], "no successful run"),
        (["close", "2024-12-31", "--by", "X", "--run", "2"], f"is as of {DAY}"),
        (["close", "2024-12-31", "--by", " "], "--by is blank"),
        (["reopen", "2024-12-31", "--reason", "X"], "is not closed"),
        (["reopen", DAY, "--reason", ""], "--reason is blank"),
        (["reopen", DAY], "--reason"),
    ],
)
def test_a_wrong_call_changes_nothing(restated, arguments, message):
    output = restated.call(*arguments)
    assert (output.code, message in output.err) == (2, True), output.err
    assert len(json.loads((restated.root / "closes/log.json").read_text())) == 1


def test_a_date_whose_last_run_failed_is_closed_only_on_a_named_run(desk):
    desk.call("reopen", DAY, "--reason", "Late data")
    desk.drop("policies/policies.csv", frame(POLICY | {"sex": "?"}))
    assert desk.attempt("--as-of", DAY).code == 1
    assert "add --run 000002" in desk.call("close", DAY, "--by", "X").err
    output = desk.call("close", DAY, "--by", "X", "--run", "2")
    assert (output.code, "has changed since run 000002" in output.err) == (0, True)


def test_a_lost_log_or_closed_run_never_reads_as_an_open_date(desk):
    run = next((desk.root / "runs").glob("000001-*"))
    aside = run.rename(desk.root / "aside")
    assert "is missing from runs/" in desk.call("rebuild").err
    aside.rename(run)
    (desk.root / "closes/log.json").unlink()
    for command in (["run", "--direct"], ["rebuild"], ["prune", "--before", "2030-01-01"]):
        output = desk.call(*command)
        assert (output.code, "log of closes, cannot be read" in output.err) == (1, True)
