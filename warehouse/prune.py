"""Delete old runs' policy-level files. Their summaries, manifests and archived inputs stay."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from pathlib import Path

from warehouse.access import Access
from warehouse.closes import closed_run_ids
from warehouse.files import write_json
from warehouse.run_order import latest_success
from warehouse.runs import PRUNED_MARK, Run, is_bulky, stored_runs
from warehouse.workspace import Workspace


def prunable_runs(workspace: Workspace, before: date, year_ends: Collection[str]) -> list[Run]:
    """Those valued before a date, but none at a year end (as MM-DD), closed, or shown in schema main."""
    latest, closed = latest_success(workspace), closed_run_ids(workspace)
    spare = (run for run in stored_runs(workspace) if run != latest and run.manifest.run_id not in closed)
    return [
        run
        for run in spare
        if run.as_of < before and f"{run.as_of:%m-%d}" not in year_ends and bulky_files(run)
    ]


def bulky_files(run: Run) -> list[Path]:
    results = [
        run.folder / name for names in run.manifest.results.values() for name in names if is_bulky(name)
    ]
    rows = [path for path in run.folder.glob("steps/*/rows-*") if is_bulky(path.as_posix())]
    return [file for file in (*results, *rows) if file.exists()]


@contextmanager
def pruning(runs: Collection[Run]) -> Iterator[None]:
    """Publish within it. The files go last, so that an interruption leaves no view without its files."""
    mark_pruned(runs)
    yield
    delete_bulky_files(runs)


def mark_pruned(runs: Collection[Run]) -> None:
    for run in runs:
        write_json(
            run.folder / PRUNED_MARK, {"pruned_at": datetime.now(UTC).isoformat()}, Access.of(run.folder).give
        )


def delete_bulky_files(runs: Collection[Run]) -> None:
    for run in runs:
        for file in bulky_files(run):
            file.unlink()
