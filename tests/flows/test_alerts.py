"""Every failure is told to every recipient, once."""

import signal
import subprocess

import pytest

from flows.supervision import supervised
from tests.recipients import command_that_keeps, kept, listener
from tests.valuation.books import endowment, frame
from tests.workspaces import DODSON, until, valued_desk
from warehouse.workspace import Workspace

BAD = frame(endowment(sex="$(touch x)"))


@pytest.fixture
def desk(tmp_path_factory):
    return valued_desk(tmp_path_factory)


@pytest.fixture
def web():
    with listener() as found:
        yield found


def test_an_unchanged_bad_file_is_stored_once_and_told_once_to_each(desk, web):
    url, calls = web
    good = (desk.root / "inbox/policies/policies.csv").read_text()
    desk.add("[on_failure]\n" + command_that_keeps("told"))
    desk.drop("policies/policies.csv", BAD)
    first, second = desk.attempt(), desk.attempt()
    assert (first.code, second.code, desk.statuses()) == (1, 1, ["succeeded", "failed"])
    assert "line 2, column sex" in second.err
    (alert,) = kept(desk, "told")
    assert (alert["run_id"], alert["as_of"]) == (desk.runs()[1].manifest.run_id, "2025-12-31")
    assert "$(touch x)" in alert["error"]

    desk.add(f'webhook = "{url}/hook"\n')
    desk.attempt(), desk.attempt()
    assert (calls, kept(desk, "told")) == ([("POST", "/hook", alert)], [alert])

    desk.drop("policies/policies.csv", good)
    desk.run()
    desk.drop("policies/policies.csv", BAD)
    desk.attempt()
    assert (len(calls), len(kept(desk, "told"))) == (2, 2)

    desk.drop("policies/policies.csv", frame(endowment(sex="?")))
    desk.attempt()
    assert (len(calls), desk.statuses()) == (3, ["succeeded", "failed", "failed"])


@pytest.mark.parametrize(
    "damage",
    [
        ("interest = 0.05", "intrest = 0.05"),
        ("interest = 0.05", "interest = [0.05"),
        ("[on_failure]", "[on_failure]\nwebhok = 'https"),
        ("[on_failure]", "[on_failure"),
    ],
)
def test_a_broken_config_is_told_to_recipients_that_no_run_has_seen(desk, web, damage):
    url, calls = web
    desk.add(f'[on_failure]\n{command_that_keeps("told")}webhook = "{url}/hook"\n')
    desk.change(*damage)
    assert [desk.attempt().code, desk.call("run").code, desk.call("serve").code] == [2, 2, 2]
    assert [body for _, _, body in calls] == kept(desk, "told")
    assert ["dodson.toml" in each["error"] for each in kept(desk, "told")] == [True]


def test_a_config_that_is_gone_is_told_to_the_last_recipients(desk, web, monkeypatch):
    url, calls = web
    desk.add(f'[on_failure]\n{command_that_keeps("told")}webhook_env = "HOOK"\n')
    assert "HOOK is not set" in desk.run().err
    assert "HOOK is not set" in desk.call("serve").err
    monkeypatch.setenv("HOOK", f"{url}/hook")
    (desk.root / "dodson.toml").unlink()
    assert desk.attempt().code == 2
    assert [body for _, _, body in calls] == kept(desk, "told")[-1:]
    assert "There is no dodson.toml" in calls[0][2]["error"]


@pytest.mark.parametrize("status", [301, 302, 307, 500])
def test_a_redirect_or_an_error_does_not_count_as_sent(desk, web, status):
    url, calls = web
    desk.add(f'[on_failure]\nwebhook = "{url}/{status}"\n[nonsense]')
    for _ in range(2):
        assert f"on_failure.webhook did not work: it answered {status}" in desk.attempt().err
    assert [call[:2] for call in calls] == [("POST", f"/{status}")] * 2


def test_a_command_that_cannot_be_run_is_warned_of_before_any_failure(desk):
    desk.add("[on_failure]\ncommand = ['./page']\n")
    assert "./page is not a program" in desk.run().err
    (desk.root / "page").touch(0o700)
    assert "Warning" not in desk.run().err


def test_an_error_that_follows_from_a_reported_one_is_not_told_again(desk):
    desk.add("[on_failure]\n" + command_that_keeps("told"))
    with pytest.raises(ConnectionError), supervised(desk.root):
        try:
            with supervised(desk.root):
                raise OSError("The first.")
        finally:
            raise ConnectionError("Nor could Prefect be told of it.")
    assert [each["error"] for each in kept(desk, "told")] == ["The first."]


def test_the_heartbeat_follows_each_success_and_no_failure(desk, web):
    url, calls = web
    desk.add(f'[on_success]\nheartbeat = "{url}/alive"\n')
    assert "Nothing changed" in desk.call("run").out
    desk.drop("policies/policies.csv", BAD)
    desk.attempt()
    assert calls == [("GET", "/alive", None)]


def test_no_address_is_stored_or_printed(desk, web):
    url, calls = web
    desk.add(f'# Ours.\n[on_failure]\n# was {url}/0ld-s3cret\nwebhook = "{url}/s3cret x"\n')
    desk.add(f'[on_success]\nheartbeat = "{url}/s3cret"\n[company]\nname = "Example" # Kept.\n')
    printed = desk.run().err
    desk.drop("policies/policies.csv", BAD)
    printed += desk.attempt().err
    files = [path for path in desk.root.rglob("*") if path.is_file()]
    assert [path for path in files if b"s3cret" in path.read_bytes()] == [desk.root / "dodson.toml"]
    assert ("malformed" in printed, "s3cret" in printed, len(calls)) == (True, False, 1)
    assert b'name = "Example" # Kept.' in desk.runs()[1].config_bytes


def test_a_killed_run_is_told_by_the_next_and_a_waiting_one_is_not(desk):
    desk.add("[on_failure]\n" + command_that_keeps("told"))
    command = [DODSON, "run", "--direct"]
    with Workspace(desk.root).locked():
        runs = []
        for _ in range(2):
            runs.append(subprocess.Popen(command, cwd=desk.root, stderr=subprocess.PIPE, text=True))
            assert "Waiting" in runs[-1].stderr.readline()
        assert not kept(desk, "told")
        runs[0].kill()
        runs[1].send_signal(signal.SIGTERM)
        until(lambda: all(run.poll() for run in runs))
    assert ["stopped before its end" in desk.run().err for _ in range(2)] == [True, False]
    assert ["stopped before its end" in each["error"] for each in kept(desk, "told")] == [True]
    assert not list(desk.root.glob(".dodson/job-*"))
