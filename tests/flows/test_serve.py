"""`dodson serve`, as a real process with a real server."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, date, datetime
from unittest.mock import patch
from zoneinfo import ZoneInfo

import httpx
import psutil
import pytest

from flows.server import server_for_a_run
from tests.recipients import command_that_keeps, kept
from tests.valuation.books import endowment, frame
from tests.workspaces import DODSON, EMBEDDED, SULT_CONFIG, Desk, spawn, until
from warehouse.workspace import Workspace

# Prefect treats a task's name as a format string.
CONFIG = SULT_CONFIG.replace("2025-12-31", "2025-06-30").replace("books.life", 'books."life {x}"')
CONFIG = CONFIG.replace("/*.csv", "/**/*.csv") + f"analyses = []\n[on_failure]\n{command_that_keeps('told')}"
CONFIG += "[serve]\nport = 0\nsettle_seconds = 2\ntime_zone = 'Africa/Cairo'\nnightly = false\n"

FLAKY_RUN = """
import errno, os, sys
import tasks.ingest
from flows.cli import main
archived = tasks.ingest.archived
def fail_once(*arguments):
    tasks.ingest.archived = archived
    raise OSError(errno.ESTALE, "Stale file handle")
tasks.ingest.archived, sys.argv = fail_once, ["dodson", "run", "--force", "-w", os.environ["ROOT"]]
main()
"""


def password_of(desk):
    return (desk.root / ".dodson/server/password").read_text().strip()


def api(desk, url, path):
    login = tuple(password_of(desk).split(":"))
    return httpx.post(f"{url}/api/{path}/filter", json={}, auth=login, timeout=60).raise_for_status().json()


def assert_lets_no_one_in(url):
    for login in (None, ("dodson", "guess")):
        assert httpx.post(f"{url}/api/deployments/filter", json={}, auth=login, timeout=60).status_code == 401
    asked = {"Origin": "https://other.example", "Access-Control-Request-Method": "PATCH"}
    assert (
        "access-control-allow-origin" not in httpx.options(f"{url}/api/deployments/", headers=asked).headers
    )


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
    return Desk(tmp_path_factory.mktemp("served"), CONFIG, policies=frame(endowment()))


def test_drops_good_and_bad(desk, tmp_path, tmp_path_factory):
    (desk.root / "tasks.py").write_text("raise SystemExit('the wrong module')")
    (desk.root / "inbox/policies/linked").symlink_to(tmp_path_factory.mktemp("linked"))
    with serving(desk, signal.SIGTERM) as (url, printed):
        assert_lets_no_one_in(url)
        assert (printed(".dodson/server/password"), printed(password_of(desk))) == (1, 0)
        assert (desk.root / ".dodson/server/password").stat().st_mode & 0o777 == 0o600
        # The dashboard is served from the workspace, and so needs no right to write among the libraries.
        assert httpx.get(url, follow_redirects=True).status_code == 200
        assert list(desk.root.glob(".dodson/server/dashboard/*/index.html"))
        assert "already serving" in spawn("serve", cwd=desk.root).err

        (mark,) = until(lambda: list(desk.root.glob(".dodson/job-*.going")))
        lock = str(mark.with_suffix(".lock"))
        (job,) = (each for each in psutil.Process().children(True) if lock in str(each.open_files()))
        job.kill()
        assert "stopped before its end" in until(lambda: kept(desk, "told"))[0]["error"]

        desk.drop("policies/linked/more.csv", frame(endowment(policy_id="B", sex="?")))
        until(lambda: printed("failed, and any earlier results stand"))
        assert "more.csv, line 2" in kept(desk, "told")[1]["error"]

        slow = frame(*(endowment(policy_id=f"B{n}") for n in range(6))).to_csv(index=False)
        for end in range(30, len(slow) + 60, 60):
            desk.drop("policies/linked/more.csv", slow[:end])
            time.sleep(0.5)
        until(lambda: printed("succeeded.") == 1)
        assert (desk.statuses(), len(kept(desk, "told"))) == (["failed", "succeeded"], 2)
        assert desk.value("SELECT count(*) FROM reserves") == 7

        artifacts = api(desk, url, "artifacts")
        assert {each["key"] for each in artifacts if each["key"]} == {
            "dodson-summary",
            "dodson-validations",
            "dodson-reserve-totals",
        }
        assert sum("more.csv, line 2" in str(each["data"]) for each in artifacts) == 1
        year_end = next(each for each in api(desk, url, "deployments") if each["name"].startswith("year-end"))
        assert year_end["schedules"][0]["schedule"]["timezone"] == "Africa/Cairo"

        # A manual run reaches the dashboard, and so does its second try at a step.
        manual = subprocess.run(
            [sys.executable, "-c", FLAKY_RUN], cwd=tmp_path, env=EMBEDDED | {"ROOT": str(desk.root)}
        )
        assert manual.returncode == 0
        assert "dodson" in [each["name"] for each in api(desk, url, "flows")]
        until(
            lambda: (
                [each["name"] for each in api(desk, url, "task_runs") if each["run_count"] == 2]
                == ["read-source policies"]
            )
        )

        # A second workspace uses this server as the user's own, and is watched by polling.
        other = Desk(desk.root / "other", CONFIG + "watch = 'polling'", policies=frame(endowment()))
        other.run()
        own = {"PREFECT_API_URL": f"{url}/api", "PREFECT_API_AUTH_STRING": password_of(desk)}
        with serving(other, signal.SIGKILL, EMBEDDED | own) as (same, told):
            until(lambda: told("Nothing changed."))
            other.drop("policies/more.csv", slow)
            until(lambda: told("succeeded."))
        assert (same, other.value("SELECT count(*) FROM reserves")) == (url, 7)


def test_schedules_and_catching_up_after_downtime(desk):
    """Serve was up when the year end fell due, a moment ago, but no run came of it."""
    desk.run()
    time.sleep(
        max(0, 61 - (datetime.now(UTC) - datetime.fromisoformat(desk.runs()[0].manifest.started_at)).seconds)
    )
    now = datetime.now(ZoneInfo("Africa/Cairo"))
    schedules = f"nightly = '* * * * *'\nyear_end = '{now:%M %H %d %m} *'\nwatch = 'off'"
    desk.configure(CONFIG.replace("2025-06-30", '"today"').replace("nightly = false", schedules))
    (desk.root / ".dodson/served").touch()
    with serving(desk, signal.SIGINT) as (url, printed):
        until(lambda: printed("succeeded.") == 2)
        until(
            lambda: any(
                run["auto_scheduled"] and run["state_type"] == "COMPLETED"
                for run in api(desk, url, "flow_runs")
            )
        )
    assert sorted(run.as_of for run in desk.runs()[-2:]) == [date(now.year - 1, 12, 31), date.today()]
    assert desk.value("SELECT as_of::VARCHAR FROM runs") == str(date.today())


def test_the_server_of_a_run_lets_no_one_in_and_its_database_stays_small(tmp_path):
    home = Desk(tmp_path).root / ".dodson/prefect"
    home.mkdir(parents=True)
    with (home / "prefect.db").open("wb") as file:
        file.truncate(60_000_000)
    with patch.dict(os.environ, EMBEDDED, clear=True), server_for_a_run(Workspace(tmp_path)) as wait:
        wait()
        assert_lets_no_one_in(os.environ["PREFECT_API_URL"].removesuffix("/api"))
    assert (home / "prefect.db").stat().st_size < 5_000_000
