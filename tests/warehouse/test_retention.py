"""`[retention]`."""

import json
from datetime import UTC, date, datetime, timedelta

import pytest

from dodson.config.operations import RetentionConfig
from tasks.retention import expired_runs
from tests.workspaces import valued_desk
from warehouse.closes import add_entry
from warehouse.workspace import Workspace

RESULT = "steps/reserves/results/reserves.parquet"
# Each run's valuation date, its age in days, and the run that it opens on.
NIGHTS = [
    ("2024-02-28", 90, None),  # 1: a leap year's is no month end
    ("2024-02-29", 90, None),
    ("2024-02-29", 90, None),  # 3: replaces 2
    ("2024-03-14", 80, None),
    ("2024-03-15", 80, 4),  # 5: closed
    ("2024-03-15", 70, None),
    ("2024-03-15", 70, None),  # 7: the last restatement
    ("2024-03-20", 60, None),
    ("2024-03-21", 29, None),
    ("2024-03-22", 40, None),
    ("2024-03-23", 40, 10),  # 11: the latest
]


def run_id(number):
    return f"{number:06}-20240101T000000Z"


@pytest.mark.parametrize(("superseded", "expired"), [(False, [1, 8]), (True, [1, 2, 6, 8])])
def test_month_ends_closed_dates_openings_and_recent_runs_are_spared(tmp_path, superseded, expired):
    workspace = Workspace(tmp_path)
    for number, (as_of, age, opening) in enumerate(NIGHTS, 1):
        result = workspace.runs / run_id(number) / RESULT
        result.parent.mkdir(parents=True)
        result.touch()
        manifest = {"run_id": run_id(number), "as_of": as_of, "status": "succeeded", "files": {}}
        manifest |= {
            "started_at": str(datetime.now(UTC) - timedelta(age)),
            "fingerprint": "",
            "config_hash": "",
        }
        manifest |= {"results": {"reserves": [RESULT]}, "opening_policies": {"life": run_id(opening or 0)}}
        (workspace.runs / run_id(number) / "manifest.json").write_text(json.dumps(manifest))
    add_entry(workspace, "close", date(2024, 3, 15), run_id(5), "Chief Actuary", None)
    found = expired_runs(workspace, RetentionConfig(keep_days=30, prune_superseded=superseded))
    assert [run.number for run in found] == expired


def test_each_run_prunes_what_has_expired(tmp_path_factory):
    desk = valued_desk(tmp_path_factory)
    desk.add("[retention]\nkeep_days = 0\n[books.life.ruin]\npaths = 0\n")
    for day in (1, 2, 3):
        desk.run("--as-of", f"2026-01-0{day}")
    assert [len(list(run.folder.rglob("reserves.parquet"))) for run in desk.runs()] == [1, 0, 1, 1]
    assert [len(list(run.folder.rglob("rows-listed.parquet"))) for run in desk.runs()] == [0, 0, 2, 2]
    assert desk.value("SELECT count(*) FROM history.reserves") == 3
    assert desk.value("SELECT count(*) FROM reporting.liabilities_by_date") == 4
    assert desk.call("verify").code == 0
