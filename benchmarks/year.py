"""A million policies, valued at each day of a year with the defaults on.

The first three nights and the last are run. The others are copies of the third, under their own dates.
"""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.extract import write_extract
from benchmarks.harness import Result, at_most, best_time
from benchmarks.history import best_publish, copy_run
from benchmarks.pipeline import WITH_DEFAULTS
from benchmarks.runs import DODSON, call, timed_run
from warehouse.files import all_under
from warehouse.runs import Run, stored_runs
from warehouse.workspace import Workspace

# One extract serves the whole year, so it never records a maturity.
CONFIG = WITH_DEFAULTS.replace('pricing = "pricing"', 'pricing = "pricing", max_overdue_months = 24')
NIGHTS, KEEP_DAYS = 365, 30


def run() -> list[Result]:
    with TemporaryDirectory() as folder:
        root = Path(folder)
        workspace = Workspace(root)
        workspace.inbox.mkdir()
        workspace.config_file.write_text(CONFIG)
        write_extract(workspace.inbox / "book.csv", 1_000_000)
        *_, third_run = [timed_run(root, "--as-of", str(_day(night))).seconds for night in (1, 2, 3)]
        third_publish, third_warehouse = best_publish(workspace), workspace.database.stat().st_size
        _, second, third = stored_runs(workspace)
        shared = _shared_files(second, third)
        for night in range(4, NIGHTS):
            started = datetime.now(UTC) - timedelta(NIGHTS - night)
            copy_run(third, night, as_of=str(_day(night)), started_at=started.isoformat())
        call(root, DODSON, "rebuild")
        last = "--as-of", str(_day(NIGHTS))
        last_run, last_publish = timed_run(root, *last).seconds, best_publish(workspace)
        results = [
            Result("One night's run", _bytes_of([third], shared) / 1e6, "MB"),
            Result(
                "A changed extract, in the archive", (workspace.inbox / "book.csv").stat().st_size / 1e6, "MB"
            ),
            Result(f"{NIGHTS} runs", _bytes_of(stored_runs(workspace), shared) / 1e9, "GB"),
            Result(
                f"The warehouse (from {third_warehouse / 1e6:.0f} MB)",
                workspace.database.stat().st_size / 1e6,
                "MB",
            ),
            at_most(
                f"The last publish ({last_publish:.1f} s)", last_publish / third_publish, "× the third", 1.5
            ),
            Result(f"The last whole run ({last_run:.1f} s)", last_run / third_run, "× the third"),
            at_most(
                "A run with nothing changed", best_time(lambda: call(root, DODSON, "run", *last), 3), "s", 2
            ),
        ]
        workspace.config_file.write_text(f"{CONFIG}retention.keep_days = {KEEP_DAYS}")
        timed_run(root, "--as-of", str(_day(NIGHTS + 1)))
        kept = _bytes_of(stored_runs(workspace)[:NIGHTS], shared)
        return [*results, Result(f"{NIGHTS} runs with keep_days = {KEEP_DAYS}", kept / 1e9, "GB")]


def _day(night: int) -> date:
    return date(2025, 12, 31) + timedelta(night)


def _shared_files(one: Run, other: Run) -> set[str]:
    """Those that one night really links from the last, and so does not store again."""
    names = one.manifest.hashes.keys() & other.manifest.hashes.keys()
    return {name for name in names if (one.folder / name).samefile(other.folder / name)}


def _bytes_of(runs: list[Run], shared: set[str]) -> int:
    """On the disk, as if each run had written its own files."""
    return sum(
        512 * path.stat().st_blocks
        for run in runs
        for path in all_under(run.folder)
        if path.relative_to(run.folder).as_posix() not in shared
    )
