import json
from datetime import date

import pytest

from warehouse.closes import add_entry
from warehouse.run_order import last_made_for, newest_first, newest_of_each_date, runs_by_date
from warehouse.runs import stored_runs, successful_runs
from warehouse.workspace import Workspace

JUNE, DECEMBER = date(2025, 6, 30), date(2025, 12, 31)
# In the order in which they were made. The third is a backfill.
MADE = [(DECEMBER, "succeeded"), (DECEMBER, "succeeded"), (JUNE, "succeeded"), (DECEMBER, "failed")]


def run_id(number):
    return f"{number:06}-20260101T000000Z"


@pytest.fixture
def workspace(tmp_path):
    workspace = Workspace(tmp_path)
    for number, (as_of, status) in enumerate(MADE, 1):
        folder = workspace.runs / run_id(number)
        folder.mkdir(parents=True)
        manifest = {"run_id": folder.name, "as_of": str(as_of), "status": status, "files": {}}
        manifest |= dict.fromkeys(["started_at", "fingerprint", "config_hash"], "")
        (folder / "manifest.json").write_text(json.dumps(manifest))
    return workspace


@pytest.mark.parametrize(("closed", "order"), [([], [2, 1, 3]), ([1], [1, 2, 3]), ([3], [2, 1, 3])])
def test_runs_go_by_date_then_by_close_then_by_when_they_were_made(workspace, closed, order):
    runs, ids = successful_runs(workspace), set(map(run_id, closed))
    assert [run.number for run in newest_first(runs, ids)] == order
    by_date = [(day, run.number) for day, run in newest_of_each_date(runs, ids).items()]
    assert by_date == [(JUNE, 3), (DECEMBER, order[0])]


def test_a_close_changes_the_run_that_counts_but_not_the_last_made(workspace):
    assert runs_by_date(workspace)[DECEMBER].number == 2
    add_entry(workspace, "close", DECEMBER, run_id(1), "Chief Actuary", None)
    assert runs_by_date(workspace)[DECEMBER].number == 1
    assert last_made_for(DECEMBER, successful_runs(workspace)).number == 2
    assert last_made_for(DECEMBER, stored_runs(workspace)).number == 4
    assert last_made_for(date(2024, 12, 31), stored_runs(workspace)) is None
