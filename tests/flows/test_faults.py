"""A passing I/O error, at any file operation of a run, changes nothing in how it ends."""

import errno
import os
import re
import shutil
import sys
from contextlib import contextmanager
from functools import partial

import duckdb
import pyarrow.parquet as pq
import pytest

import tasks.retry
from tests.workspaces import Desk, valued_desk

EVERY_FAULT = bool(os.environ.get("DODSON_EVERY_FAULT"))
_EVENTS = re.compile(
    r"open|os\.(chmod|chown|link|listdir|mkdir|remove|rename|rmdir|scandir|utime)|shutil\..*"
)
_watchers = []


def _audit(event, arguments):
    if _watchers and _EVENTS.fullmatch(event):
        _watchers[0](event, arguments[0])


sys.addaudithook(_audit)


@contextmanager
def failing(root, should_fail):
    """Asks `should_fail` of each operation under `root`, by a name that is the same in every run."""

    def watch(event, path):
        if str(root) in str(path):
            name = re.sub(r"(run|job)-\w{12}|\d{8}T\d{6}Z|history-[-\w]+|tmp\w+", "*", str(path))
            if should_fail((event, name.removeprefix(str(root)))):
                message = os.strerror(errno.EIO)
                if event == "connect":
                    raise duckdb.IOException(f'IO Error: Could not write file "{path}": {message}')
                raise OSError(errno.EIO, message, str(path))

    def watched(function, path_of):
        def call(*arguments, **keywords):
            watch(function.__name__, path_of(*arguments))
            return function(*arguments, **keywords)

        return call

    with pytest.MonkeyPatch.context() as patch:
        # Python tells its audit hooks of none of these.
        patch.setattr(os, "stat", watched(os.stat, lambda path: path))
        patch.setattr(os, "fsync", watched(os.fsync, lambda file: os.path.realpath(f"/dev/fd/{file}")))
        patch.setattr(duckdb, "connect", watched(duckdb.connect, lambda path=None: path))
        patch.setattr(pq, "write_table", watched(pq.write_table, lambda table, path: path))
        _watchers.append(watch)
        try:
            yield
        finally:
            _watchers.clear()


@pytest.fixture
def desk(tmp_path_factory):
    """The next run reuses a step, archives a file, has an opening, applies a view and stores a secret."""
    desk = valued_desk(tmp_path_factory)
    desk.drop("fund.csv", "year,rate\n2025,0.05\n")
    desk.add("[sources.fund]\nkind = 'returns'\nfiles = 'fund.csv'\n")
    desk.change("2025-12-31", "2026-12-31")
    desk.add(
        "[retention]\nkeep_days = 0\n[access]\nmode = '640'\n[on_failure]\ncommand = ['touch', 'told']\n"
    )
    (desk.root / "views").mkdir()
    (desk.root / "views/mine.sql").write_text("CREATE VIEW mine AS FROM reserves")
    return desk


def assert_whole(desk, output, fault):
    assert (output.code, "Warning" in output.err) == (0, False), (fault, output.err)
    assert desk.statuses() == ["succeeded"] * 2, fault
    assert desk.frame(
        "FROM (SELECT count(*) FROM mine), (SELECT count(*) FROM history.reserves)"
    ).values.tolist() == [[1, 2]], fault
    assert (desk.runs()[1].folder / "report.html").stat().st_mode & 0o777 == 0o640, fault
    assert not [
        *desk.root.glob("told"),
        *desk.root.glob("warehouse-*"),
        *desk.root.glob(".dodson/job-*.going"),
    ], fault
    assert desk.call("verify").code == 0, fault


def test_each_operation_that_writes_fails_once_in_one_run(desk, monkeypatch):
    """With tries enough, each gets one operation further than the last."""
    monkeypatch.setattr(tasks.retry, "WAITS", (0,) * 500)
    failed = set()

    def first_time(operation):
        event, path = operation
        # Each try at storing makes the report again, so one step stands for them all there.
        is_repeat = event in ("fsync", "os.chmod") and re.search(r"/steps/(?!reserves-)|/runs/0", path)
        if operation in failed or is_repeat or event in ("stat", "open", "os.listdir", "os.scandir"):
            return False
        failed.add(operation)
        return True

    with failing(desk.root, first_time):
        output = desk.attempt()
    assert_whole(desk, output, None)
    assert {event for event, _ in failed} >= {"connect", "fsync", "os.link", "os.rename", "write_table"}


def test_each_operation_fails_in_a_run_of_its_own(desk, monkeypatch, tmp_path):
    """`make faults` tries them all, which takes most of an hour. Otherwise, three of publishing are tried."""
    monkeypatch.setattr(tasks.retry, "WAITS", (0, 0, 0))

    def run_with(should_fail):
        shutil.rmtree(tmp_path / "copy", ignore_errors=True)
        copy = Desk(shutil.copytree(desk.root, tmp_path / "copy"), config=None)
        with failing(copy.root, should_fail):
            return copy, copy.attempt()

    def is_due(operation, turn, each):
        seen.append(each)
        return each == operation and seen.count(each) == turn

    seen = []
    faults = [
        (("open", "/.dodson/published.json"), 1),
        (("os.rename", "/.dodson/publishing/warehouse.duckdb"), 1),
        (("open", f"/runs/{desk.runs()[0].folder.name[:7]}*/manifest.json"), 3),
    ]
    if EVERY_FAULT:
        run_with(seen.append)
        faults = sorted({(each, n) for each in seen for n in (1, seen.count(each))})
        share, shares = map(int, os.environ["DODSON_EVERY_FAULT"].split("/"))
        faults = faults[share - 1 :: shares]
    problems = []
    for operation, turn in faults:
        seen.clear()
        copy, output = run_with(partial(is_due, operation, turn))
        try:
            assert seen.count(operation) >= turn, operation
            assert_whole(copy, output, (operation, turn))
        except AssertionError as problem:
            problems.append(str(problem))
    assert problems == []
