"""Nothing is lost: to a kill, a full disk, a second run, or someone else with the warehouse open."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import duckdb
import pytest

import tasks.ingest
import tasks.retry
from tests.valuation.books import endowment, frame
from tests.workspaces import DODSON, Desk, valued_desk

STATE = """FROM (SELECT count(*) FROM reserves),
    (SELECT sum(policies) FROM reserve_totals), (FROM policies SELECT count(*))"""
OLD, NEW = [1, 1, 1], [2, 2, 2]

# Loads the libraries once. Then, for each line "MOMENT WORKSPACE" on stdin, forks a real run that is killed
# at that file operation. It prints how many operations it made, if it got to the end, and how it ended.
KILLER = """
import os, signal, sys
import flows.stages
from expectations.runner import library
from tests.workspaces import call
library()
for line in sys.stdin:
    moment, root = line.rstrip("\\n").split(" ", 1)
    if pid := os.fork():
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
        continue
    seen = []
    def count(event, arguments):
        writes = event in ("os.rename", "os.mkdir", "os.remove") or (event == "open" and arguments[2] & 3)
        if writes and root in str(arguments[0]):
            seen.append(event)
            if len(seen) == int(moment):
                os.kill(os.getpid(), signal.SIGKILL)
    sys.addaudithook(count)
    call("run", "--direct", "-w", root)
    print(len(seen), file=sys.__stdout__, flush=True)
    os._exit(0)
"""


@pytest.fixture
def desk(tmp_path_factory):
    """One policy is published, and a second waits in the inbox."""
    desk = valued_desk(tmp_path_factory)
    desk.drop("policies/policies.csv", frame(endowment(), endowment()))
    return desk


def state(desk):
    return desk.frame(STATE).iloc[0].tolist()


def python(script, *arguments, **options):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", script, *map(str, arguments)], **pipes, **options)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
def test_a_kill_at_any_moment_leaves_the_old_run_or_the_new(desk, tmp_path, pytestconfig):
    with python(KILLER, cwd=pytestconfig.rootpath) as killer:

        def run_until(moment):
            copy = Desk(shutil.copytree(desk.root, tmp_path / str(moment)), config=None)
            print(moment, copy.root, file=killer.stdin, flush=True)
            return copy, int(killer.stdout.readline())

        _, operations = run_until(0)
        killer.stdout.readline()
        moments = sorted({*range(1, operations, operations // 11), *range(operations - 10, operations + 1)})
        seen = []
        for moment in moments:
            copy, code = run_until(moment)
            assert code == -9
            seen.append(state(copy))
            assert seen[-1] in (OLD, NEW)
            copy.run()
            assert state(copy) == NEW
            assert copy.value("SELECT count(*) FROM history.reserves") == 3
            assert not [*copy.root.glob("warehouse-*"), *copy.root.glob(".dodson/run-*")]
    assert len(moments) >= 20
    assert (seen[0], seen[-1]) == (OLD, NEW)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
@pytest.mark.parametrize("most_bytes", [2_000, 200_000])
def test_no_room_to_write_leaves_the_old_run(desk, most_bytes):
    limited = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({most_bytes},) * 2); "
    command = [sys.executable, "-B", "-c", limited + "from flows.cli import main; main()", "run", "--direct"]
    done = subprocess.run(command, cwd=desk.root, capture_output=True, text=True, check=False)
    assert (done.returncode, "Traceback" in done.stderr, state(desk)) == (1, False, OLD), done.stderr
    desk.run()
    assert state(desk) == NEW


def test_two_runs_at_once_take_turns(desk):
    runs = [
        subprocess.Popen([DODSON, "run", "--direct"], cwd=desk.root, stdout=subprocess.PIPE) for _ in range(2)
    ]
    assert sorted(b"Nothing changed" in run.communicate()[0] for run in runs) == [False, True]
    assert (state(desk), desk.value("SELECT count(*) FROM history.runs")) == (NEW, 2)


def test_a_reader_holds_the_warehouse_open_across_a_publish(desk):
    script = (
        "import duckdb, sys; connection = duckdb.connect(sys.argv[1], read_only=True)\n"
        "for query in sys.stdin: print(connection.execute(query).fetchall(), flush=True)"
    )
    with python(script, desk.root / "warehouse.duckdb") as reader:

        def ask(query):
            print(query, file=reader.stdin, flush=True)
            return reader.stdout.readline().strip()

        assert ask("SELECT 1") == "[(1,)]"
        desk.run()
        assert (
            ask("SELECT count(*) FROM reserves") == ask("SELECT count(*) FROM history.reserves") == "[(1,)]"
        )
        assert state(desk) == NEW


@pytest.mark.parametrize("ending", ["connection.close()", "os._exit(0)"])
def test_what_a_user_wrote_is_kept_aside_even_if_their_client_died(desk, ending):
    script = "import duckdb, os, sys; connection = duckdb.connect(sys.argv[1]); "
    python(
        f"{script}connection.execute('CREATE TABLE mine AS SELECT 42'); {ending}",
        desk.root / "warehouse.duckdb",
    ).communicate()
    assert (desk.root / "warehouse.duckdb.wal").exists() == (ending == "os._exit(0)")
    warning = desk.run().err
    (kept,) = desk.root.glob("warehouse-edited-*.duckdb")
    assert (kept.name in warning, state(desk)) == (True, NEW)
    with duckdb.connect(kept) as connection:
        assert connection.execute("FROM mine").fetchall() == [(42,)]


def test_a_file_that_cannot_be_replaced_is_tried_again_and_then_explained(desk, monkeypatch):
    replace, refusals = Path.replace, []

    def held_open(path, target):
        if Path(target).name == "warehouse.duckdb":
            refusals.append(path)
            raise PermissionError(errno.EACCES, "in use")
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", held_open)
        patch.setattr("warehouse.publish.SWAP_WAITS", (0, 0))
        assert "close that program" in desk.attempt().err
    assert (len(refusals), state(desk)) == (3, OLD)
    assert "Published the warehouse again" in desk.run().err
    assert state(desk) == NEW


def test_the_file_is_in_the_storage_format_of_duckdb_1(desk):
    assert (desk.root / "warehouse.duckdb").read_bytes()[8:20] == b"DUCK" + (64).to_bytes(8, "little")


def test_a_passing_io_error_is_retried_and_bad_data_is_not(desk, monkeypatch):
    archived, calls = tasks.ingest.archived, []

    def flaky(*arguments):
        calls.append(arguments)
        if len(calls) < 3:
            raise OSError(errno.ESTALE, "Stale file handle")
        return archived(*arguments)

    monkeypatch.setattr(tasks.retry, "WAITS", (0, 0, 0))
    monkeypatch.setattr(tasks.ingest, "archived", flaky)
    desk.run()
    desk.drop("policies/policies.csv", frame(endowment(sex="?")))
    assert (desk.attempt().code, len(calls), state(desk)) == (1, 4, NEW)


@pytest.mark.parametrize(("error", "tries"), [(BrokenPipeError, 1), (ConnectionResetError, 4)])
def test_output_that_no_one_reads_is_not_printed_again(error, tries, monkeypatch):
    monkeypatch.setattr(tasks.retry, "WAITS", (0, 0, 0))
    printing = Mock(side_effect=error)
    with pytest.raises(error):
        tasks.retry.retrying(printing)()
    assert printing.call_count == tries
