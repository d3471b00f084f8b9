"""What is stored is checked against its hashes, and is never built on once it has changed."""

import shutil

import duckdb
import pandas as pd
import pytest

from tests.workspaces import Desk, snapshot, valued_desk


@pytest.fixture
def desk(tmp_path_factory):
    return valued_desk(tmp_path_factory)


def halve(desk, table):
    (file,) = desk.runs()[0].result_files(table)
    rows = pd.read_parquet(file)
    rows.assign(reserve=rows.reserve / 2).to_parquet(file)
    return file


def test_each_changed_missing_or_added_file_is_named(desk):
    before = snapshot(desk.root)
    assert desk.call("verify").out == "Verified 1 run, 1 archived file, the warehouse: no fault was found.\n"
    assert snapshot(desk.root) == before
    folder, (copy,) = desk.runs()[0].folder, (desk.root / "archive").iterdir()
    result = halve(desk, "reserves")
    (folder / "report.html").unlink()
    (folder / "notes.txt").touch()
    (folder / "manifest.json").write_text(
        (folder / "manifest.json").read_text().replace("2025-12-31", "2024-12-31")
    )
    copy.write_text("changed")
    output = desk.call("verify")
    assert (output.code, output.err.splitlines()[-1]) == (1, "NOT verified: 5 faults.")
    for fault in (
        f"{result.relative_to(desk.root)} has changed",
        "report.html is missing",
        "added later: notes.txt",
        "manifest.json has changed",
        f"archive/{copy.name}, the copy of policies/policies.csv, does not have",
    ):
        assert fault in output.err


def test_a_changed_warehouse_is_found_even_without_its_stamp(desk):
    with duckdb.connect(desk.root / "warehouse.duckdb") as connection:
        connection.execute("UPDATE reserves SET reserve = reserve + 0.01; DELETE FROM history.input_files")
        connection.execute(
            "CREATE OR REPLACE VIEW reporting.liabilities_by_date AS SELECT 1; DROP TABLE closes"
        )
    shutil.rmtree(desk.root / ".dodson")
    named = "history.input_files, main.closes, main.reserves, reporting.liabilities_by_date."
    assert f"differs from the runs in {named}" in desk.call("verify").err


def test_a_changed_run_is_not_published_closed_opened_on_or_reused(desk):
    halve(desk, "reserve_totals")
    for arguments in (
        ["rebuild"],
        ["close", "2025-12-31", "--by", "Chief Actuary"],
        ["run", "--direct", "--as-of", "2026-12-31"],
    ):
        output = desk.call(*arguments)
        assert (output.code, "reserve_totals.parquet has changed" in output.err) == (1, True)
    desk.add("[company]\nname = 'Example'")
    printed = desk.run()
    assert ("reused" in printed.out, "The history shows run 000001" in printed.err) == (True, True)
    assert desk.value("SELECT reserve FROM reserve_totals") == 38_007.32


def test_a_lost_close_or_run_is_never_mended_by_forgetting_it(desk):
    desk.call("close", "2025-12-31", "--by", "Chief Actuary")
    (report,) = desk.root.glob("closes/*.html")
    assert desk.call("verify").code == 0
    report.write_text(report.read_text().replace("38,007", "48,007"))
    assert "a signed report, has changed" in desk.call("verify").err
    shutil.rmtree(desk.root / "closes")
    for command in (["verify"], ["rebuild"], ["run", "--direct"], ["close", "2025-12-31", "--by", "Other"]):
        output = desk.call(*command)
        assert (output.code, "has lost or changed closes" in output.err) == (1, True)
    assert desk.value("SELECT closed FROM reporting.liabilities_by_date")
    folder = desk.runs()[0].folder
    shutil.rmtree(folder)
    assert f"runs/{folder.name} is missing. Restore it" in desk.call("verify").err


def test_a_stored_run_opens_though_its_schedule_would_now_be_refused(desk):
    with (desk.runs()[0].folder / "dodson.toml").open("a") as config:
        config.write('[serve]\nnightly = "0 2 LW * *"')
    assert [desk.call(*command).code for command in (["diff", "1"], ["reproduce"])] == [0, 0]


def test_runs_without_hashes_are_checked_as_far_as_they_can_be(tmp_path, pytestconfig):
    shutil.unpack_archive(pytestconfig.rootpath / "tests/warehouse/format_1.zip", tmp_path)
    desk = Desk(tmp_path, config=None)
    desk.call("rebuild")
    output = desk.call("verify")
    assert (output.code, "stored without hashes" in output.err) == (0, True), output.err
    desk.runs()[0].result_files("reserves")[0].unlink()
    assert "reserves.parquet is missing" in desk.call("verify").err
