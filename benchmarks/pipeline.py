"""Runs of a plain book: reserves alone, the default settings, and what Prefect and a long history add."""

import shutil
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.extract import write_extract
from benchmarks.harness import Result, at_most, best_time, best_times
from benchmarks.history import best_publish, copy_run
from benchmarks.runs import DODSON, best_of, call, copy_seconds, count, timed_run
from warehouse.runs import stored_runs
from warehouse.workspace import Workspace

CONFIG = """
as_of = 2025-12-31
sources.policies = { kind = "policies", files = "*.csv" }
tables.cso = { soa = { M = 3287, F = 3288 } }
bases.pricing = { table = "cso", interest = 0.04 }
books.life = { source = "policies", pricing = "pricing", analyses = [], list_policies = false }
"""
WITH_DEFAULTS = CONFIG.replace(", analyses = [], list_policies = false", "")
TIMED_SERVER = """
from flows.server import server_for_a_run
from warehouse.workspace import Workspace
with server_for_a_run(Workspace.open(".")) as wait:
    wait()
"""


def run() -> list[Result]:
    with TemporaryDirectory() as folder:
        root = Path(folder)
        _whole_run(root / "warm", 1_000)  # Fills the kernels' cache.
        imports, small, _, small_copy = _whole_run(root / "1000000", 1_000_000)
        _, large, peak, large_copy = _whole_run(root / "10000000", 10_000_000)
        return [
            Result("Importing the libraries", imports, "s"),
            at_most(f"1,000,000 policies ({small:.1f} s)", small / small_copy, "× DuckDB's copy", 10),
            at_most(f"10,000,000 policies ({large:.1f} s)", large / large_copy, "× DuckDB's copy", 7),
            at_most("Peak memory at 10,000,000", peak / 1e9, "GB", 3),
            at_most("From 1,000,000 to 10,000,000", large / small, "× the time", 10),
            at_most(
                "A run with nothing changed",
                best_time(lambda: call(root / "1000000", DODSON, "run"), 3),
                "s",
                2,
            ),
            _with_defaults(root / "1000000"),
            _through_prefect(root / "1000000"),
            _hundredth_publish(root / "demo"),
        ]


def _whole_run(root: Path, policies: int) -> tuple[float, float, float, float]:
    """Seconds of imports, seconds of work, peak bytes, and seconds of DuckDB's copy: the best of two each."""
    (root / "inbox").mkdir(parents=True)
    (root / "dodson.toml").write_text(CONFIG)
    extract = root / "inbox" / "book.csv"
    write_extract(extract, policies)
    runs = []
    for _ in range(2):
        for made in ("runs", "archive"):
            shutil.rmtree(root / made, ignore_errors=True)
        runs.append(timed_run(root))
    assert count(root, "reserves") == policies
    return *best_of(runs), copy_seconds(extract)


def _with_defaults(root: Path) -> Result:
    """The same book, with the list of policies and the standard analyses."""
    (root / "dodson.toml").write_text(WITH_DEFAULTS)
    shutil.rmtree(root / "runs")
    seconds = min(timed_run(root, "--force").seconds for _ in range(2))
    (root / "dodson.toml").write_text(CONFIG)
    ratio = seconds / copy_seconds(root / "inbox" / "book.csv")
    return at_most(
        f"1,000,000 policies on the default settings ({seconds:.1f} s)", ratio, "× DuckDB's copy", 7
    )


def _through_prefect(root: Path) -> Result:
    commands = (
        [sys.executable, "-c", TIMED_SERVER],
        [DODSON, "run", "--force"],
        [DODSON, "run", "--force", "--direct"],
    )
    server, prefect, direct = best_times([partial(call, root, *command) for command in commands], 3)
    return at_most(
        f"What Prefect adds ({prefect - direct:.1f} s)",
        (prefect - direct) / server,
        "× its server's start",
        1,
    )


def _hundredth_publish(root: Path) -> Result:
    """The demo's last run stands for every later one."""
    call(root.parent, DODSON, "demo", "--direct", root.name)
    workspace, times = Workspace(root), {}
    _, last = stored_runs(workspace)
    for number in range(3, 101):
        copy_run(last, number)
        if number in (3, 100):
            times[number] = best_publish(workspace)
    return at_most(f"The 100th publish ({times[100]:.2f} s)", times[100] / times[3], "× the third", 1.5)
