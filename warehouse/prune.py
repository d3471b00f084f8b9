"""Delete old runs' policy-level files. Their summaries, manifests and archived inputs stay."""

from collections.abc import Collection
from datetime import UTC, date, datetime
from pathlib import Path

from warehouse.closes import closed_run_ids
from warehouse.runs import PRUNED_MARK, Run, latest_success, stored_runs
from warehouse.schema import TABLES
from warehouse.workspace import Workspace, write_json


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
    results = [name for table, names in run.manifest.results.items() if TABLES[table].bulky for name in names]
    files = [*(run.folder / name for name in results), *run.folder.glob("steps/source-*/rows-*.parquet")]
    return [file for file in files if file.exists()]


def mark_pruned(run: Run) -> None:
    """Comes before the deletion, so that an interruption leaves spare files and never a missing one."""
    write_json(run.folder / PRUNED_MARK, {"pruned_at": datetime.now(UTC).isoformat()})
