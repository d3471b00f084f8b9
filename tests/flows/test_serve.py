"""`dodson serve`, as a real process with a real server."""

import json
import signal
import subprocess
import time
import urllib.request
from contextlib import contextmanager
from datetime import UTC, date, datetime

import psutil
import pytest

from tests.valuation.books import endowment, frame
from tests.workspaces import DODSON, EMBEDDED, SULT_CONFIG, Desk, spawn
from warehouse.runs import stored_runs
from warehouse.workspace import Workspace

SERVE = "analyses = []\n[serve]\nport = 0\nsettle_seconds = 2\ntime_zone = 'Africa/Cairo'\nnightly = false\n"


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.3)
    return found


def statuses(desk):
    return [run.manifest.status for run in stored_runs(Workspace(desk.root))]


def api(url, path):
    request = urllib.request.Request(f"{url}/api/{path}/filter", b"{}", {"Content-Type": "application/json"})
    with urllib.request.urlopen(request) as response:
        return json.load(response)


@contextmanager
def serving(desk, stop, env=EMBEDDED):
    """Yields the server's address, and a count of what has been printed."""
    log = desk.root / "serve.log"
    with (
        log.open("w") as out,
        subprocess.Popen([DODSON, "serve"], cwd=desk.root, env=env, stdout=out, stderr=out) as process,
    ):
        try:
            until(lambda: "Inbox:" in log.read_text())
            yield log.read_text().split("Prefect:")[1].split()[0], lambda text: log.read_text().count(text)
            children = psutil.Process(process.pid).children(recursive=True)
            process.send_signal(stop)
            assert process.wait(90) == (-stop if stop == signal.SIGKILL else 0)
        finally:
            process.kill()
            print(log.read_text())
    assert children
    until(
        lambda: all(not each.is_running() or each.status() == psutil.STATUS_ZOMBIE for each in children), 10
    )
    assert "Traceback" not in log.read_text()


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("served"), SULT_CONFIG + SERVE, policies=frame(endowment()))


def test_drops_good_and_bad(desk):
    (desk.root / "tasks.py").write_text("raise SystemExit('the wrong module')")
    with serving(desk, signal.SIGTERM) as (url, printed):
        until(lambda: printed("succeeded.") == 1)
        assert "already serving" in spawn("serve", cwd=desk.root).err

        desk.drop("policies/more.csv", frame(endowment(policy_id="B", sex="?")))
        until(lambda: printed("failed, and any earlier results stand"))
        assert desk.value("SELECT count(*) FROM reserves") == 1

        slow = frame(*(endowment(policy_id=f"B{n}") for n in range(6))).to_csv(index=False)
        for end in range(30, len(slow) + 60, 60):
            desk.drop("policies/more.csv", slow[:end])
            time.sleep(0.5)
        until(lambda: printed("succeeded.") == 2)
        assert statuses(desk) == ["succeeded", "failed", "succeeded"]
        assert desk.value("SELECT count(*) FROM reserves") == 7

        artifacts = api(url, "artifacts")
        assert {each["key"] for each in artifacts if each["key"]} == {
            "dodson-summary",
            "dodson-validations",
            "dodson-reserve-totals",
        }
        assert sum("more.csv, line 2" in str(each["data"]) for each in artifacts) == 1
        year_end = next(each for each in api(url, "deployments") if each["name"].startswith("year-end"))
        assert year_end["schedules"][0]["schedule"]["timezone"] == "Africa/Cairo"

        # A second workspace uses this server as the user's own, and is watched by polling.
        other = Desk(
            desk.root / "other", SULT_CONFIG + SERVE + "watch = 'polling'", policies=frame(endowment())
        )
        other.run()
        with serving(other, signal.SIGKILL, EMBEDDED | {"PREFECT_API_URL": f"{url}/api"}) as (same, told):
            until(lambda: told("Nothing changed."))
            other.drop("policies/more.csv", slow)
            until(lambda: told("succeeded."))
        assert (same, other.value("SELECT count(*) FROM reserves")) == (url, 7)


def test_schedules_and_catching_up_after_downtime(desk):
    """The config's date is later than the last year end, so the year-end run goes into the history."""
    desk.configure(
        SULT_CONFIG.replace("2025-12-31", '"today"') + SERVE + "year_end = '* * * * *'\nwatch = 'off'"
    )
    desk.drop("policies/while_down.csv", frame(endowment(policy_id="C")))
    with serving(desk, signal.SIGINT) as (url, printed):
        until(lambda: printed("succeeded.") == 2)
        until(
            lambda: any(
                run["auto_scheduled"] and run["state_type"] == "COMPLETED" for run in api(url, "flow_runs")
            )
        )
    assert desk.value("SELECT as_of::VARCHAR FROM runs") > f"{date.today().year - 1}-12-31"
    assert desk.value(f"SELECT count(*) FROM history.runs WHERE as_of = '{date.today().year - 1}-12-31'") >= 1


def test_a_missed_year_end_is_noticed():
    from flows.deployments import missed

    since = datetime(2026, 1, 14, 12, tzinfo=UTC)
    found = [
        missed("0 4 15 1 *", "Africa/Cairo", since, datetime(2026, 1, 15, hour, 30, tzinfo=UTC))
        for hour in (1, 2)
    ]
    assert found == [False, True]
