"""Time a run in a process of its own, and its yardstick: DuckDB alone copying the same CSV to Parquet."""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import duckdb

from benchmarks.harness import best_time

DODSON = str(Path(sys.executable).with_name("dodson"))
_EMBEDDED = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
# On Linux, getrusage would count the memory of the process that started this one.
_TIMED_RUN = """
import json, pathlib, re, resource, sys, time
start = time.perf_counter()
import flows.cli.summary, flows.stages
from expectations.runner import library
from flows.cli import app
library()
imported = time.perf_counter()
assert not app(["run", "--direct", *sys.argv[1:]], standalone_mode=False)
seconds, peak = time.perf_counter() - imported, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
if sys.platform == "linux":
    peak = 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
print(json.dumps([imported - start, seconds, peak]))
"""


class Timed(NamedTuple):
    import_seconds: float
    seconds: float
    peak_bytes: float


def call(root: Path, *command: str) -> str:
    done = subprocess.run(command, cwd=root, env=_EMBEDDED, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def timed_run(root: Path, *arguments: str) -> Timed:
    return Timed(*json.loads(call(root, sys.executable, "-c", _TIMED_RUN, *arguments).splitlines()[-1]))


def best_of(runs: list[Timed]) -> Timed:
    """The least time, and the most memory."""
    imports, seconds, peaks = zip(*runs, strict=True)
    return Timed(min(imports), min(seconds), max(peaks))


def copy_seconds(extract: Path, title_rows: int = 0) -> float:
    source = f"read_csv($1, skip = {title_rows})" if title_rows else "read_csv($1)"
    with TemporaryDirectory() as folder:

        def copy() -> None:
            with duckdb.connect() as connection:
                connection.execute("SET enable_progress_bar = false")
                connection.execute(f"COPY (FROM {source}) TO $2", [str(extract), f"{folder}/copy.parquet"])

        return best_time(copy, 2)


def count(root: Path, rows: str) -> int:
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as connection:
        return int(connection.execute(f"SELECT count(*) FROM {rows}").fetchall()[0][0])
