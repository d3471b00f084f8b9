"""Which year end is still to be valued."""

import json
import os
from datetime import UTC, date, datetime

import pytest

from dodson.config.operations import ServeConfig
from flows.year_end import missed_year_end, note_serving, note_valued
from warehouse.closes import add_entry
from warehouse.workspace import Workspace

CONFIG = ServeConfig(time_zone="Africa/Cairo")  # So 15 January at 02:00 UTC.
YEAR_END, NOW = date(2025, 12, 31), datetime(2026, 3, 1, tzinfo=UTC)
IN_USE = "2025-11-30", "2025-12-01", "succeeded"


def store(root, runs, served=None):
    """Each run is its valuation date, the day that it started, and its status."""
    workspace = Workspace(root)
    workspace.scratch.mkdir()
    for number, (as_of, started, status) in enumerate(runs, 1):
        folder = workspace.runs / f"{number:06}-20260101T000000Z"
        folder.mkdir(parents=True)
        manifest = {"run_id": folder.name, "as_of": as_of, "started_at": f"{started}T12:00:00+00:00"}
        manifest |= {"status": status, "fingerprint": "", "config_hash": "", "files": {}}
        (folder / "manifest.json").write_text(json.dumps(manifest))
    if served:
        note_serving(workspace)
        os.utime(workspace.scratch / "served", (datetime.fromisoformat(f"{served}T12:00Z").timestamp(),) * 2)
    return workspace


@pytest.mark.parametrize(
    ("runs", "served", "is_missed"),
    [
        pytest.param([IN_USE], "2026-02-28", True, id="interrupted, and served since"),
        pytest.param([IN_USE], None, True, id="the scratch folder is lost"),
        pytest.param([IN_USE, ("2025-12-31", "2026-01-15", "failed")], "2026-02-28", True, id="failed"),
        pytest.param([IN_USE, ("2025-12-31", "2026-01-15", "succeeded")], "2025-12-01", False, id="made"),
        pytest.param([("2025-12-31", "2026-01-02", "succeeded")], "2026-01-02", True, id="only a draft"),
        pytest.param([("2025-12-31", "2026-01-02", "succeeded")], None, False, id="made before any serving"),
        pytest.param([("2026-01-31", "2026-02-02", "succeeded")], "2026-02-02", False, id="a new workspace"),
        pytest.param([], "2026-01-14", True, id="served, with no run yet"),
    ],
)
def test_the_store_says_what_was_missed(tmp_path, runs, served, is_missed):
    assert missed_year_end(store(tmp_path, runs, served), CONFIG, NOW) == (YEAR_END if is_missed else None)


def test_it_falls_due_in_the_schedules_time_zone(tmp_path):
    workspace = store(tmp_path, [IN_USE])
    times = [datetime(2026, 1, 15, hour, 30, tzinfo=UTC) for hour in (1, 2)]
    assert [missed_year_end(workspace, CONFIG, now) for now in times] == [None, YEAR_END]


def test_a_close_or_a_look_that_finds_nothing_changed_settles_it(tmp_path):
    workspace = store(tmp_path, [("2025-12-31", "2026-01-02", "succeeded")], "2026-01-02")
    found = []
    for action in ("close", "reopen"):
        add_entry(workspace, action, YEAR_END, workspace.run_folders()[0].name, "Chief Actuary", None)
        found.append(missed_year_end(workspace, CONFIG, NOW))
    for day in (date(2024, 12, 31), YEAR_END):
        note_valued(workspace, CONFIG, day, NOW)
        found.append(missed_year_end(workspace, CONFIG, NOW))
    assert found == [None, YEAR_END, YEAR_END, None]
