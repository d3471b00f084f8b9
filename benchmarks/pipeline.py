"""A whole run against DuckDB alone copying the same CSV to Parquet. Each run is a process of its own."""

import json
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from benchmarks.extract import write_extract
from benchmarks.harness import Result, at_most, best_time, best_times
from benchmarks.history import best_publish, copy_run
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
TIMED_RUN = """
import json, resource, sys, time
start = time.perf_counter()
import flows.cli.summary, flows.stages
from expectations.runner import library
from flows.cli import app
library()
imported = time.perf_counter()
app(["run", "--direct", *sys.argv[1:]], standalone_mode=False)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([imported - start, time.perf_counter() - imported, peak]))
"""
TIMED_SERVER = """
from flows.server import server_for_a_run
from warehouse.workspace import Workspace
with server_for_a_run(Workspace.open(".")) as wait:
    wait()
"""
DODSON = str(Path(sys.executable).with_name("dodson"))
EMBEDDED = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}


def run() -> list[Result]:
    with TemporaryDirectory() as folder:
        root = Path(folder)
        _whole_run(root / "warm", 1_000)  # Fills the kernels' cache.
        (imports, small, _, small_copy), (_, large, peak, large_copy) = (
            _whole_run(root / str(size), size) for size in (1_000_000, 10_000_000)
        )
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


def call(root: Path, *command: str) -> str:
    return subprocess.run(command, cwd=root, env=EMBEDDED, capture_output=True, text=True, check=True).stdout


def timed_run(root: Path, *arguments: str) -> list[float]:
    """Seconds of imports, seconds of work, and peak bytes."""
    return json.loads(call(root, sys.executable, "-c", TIMED_RUN, *arguments).splitlines()[-1])


def _whole_run(root: Path, policies: int) -> tuple[float, float, float, float]:
    """Seconds of imports, seconds of work, peak bytes, and seconds of DuckDB's copy: the best of two each."""
    (root / "inbox").mkdir(parents=True)
    (root / "dodson.toml").write_text(CONFIG)
    write_extract(extract := root / "inbox" / "book.csv", policies)
    runs = []
    for _ in range(2):
        for made in ("runs", "archive"):
            shutil.rmtree(root / made, ignore_errors=True)
        runs.append(timed_run(root))
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as connection:
        assert connection.execute("SELECT count(*) FROM reserves").fetchall() == [(policies,)]

    def copy() -> None:
        with duckdb.connect() as connection:
            connection.execute("SET enable_progress_bar = false")
            connection.execute("COPY (FROM read_csv($1)) TO $2", [str(extract), str(root / "copy.parquet")])

    imports, seconds, peaks = zip(*runs, strict=True)
    return min(imports), min(seconds), max(peaks), best_time(copy, 2)


def _with_defaults(root: Path) -> Result:
    """For scale: the same book, with the list of policies and the standard analyses."""
    (root / "dodson.toml").write_text(WITH_DEFAULTS)
    shutil.rmtree(root / "runs")
    seconds = min(timed_run(root, "--force")[1] for _ in range(2))
    (root / "dodson.toml").write_text(CONFIG)
    return Result("1,000,000 policies with the default analyses", seconds, "s")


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
