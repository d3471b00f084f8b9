"""A cache of the warehouse with only its summary history, so that publishing reads each run just once."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from dodson._version import source_digest
from warehouse.database import create
from warehouse.filling import declare, fill
from warehouse.runs import Run, digest
from warehouse.schema import TABLES
from warehouse.workspace import Workspace, flush

_PATTERN = "history-*.duckdb"


def start_from_history(workspace: Workspace, runs: Sequence[Run], draft: Path) -> None:
    """Make `draft` a database with schema main empty, and the summary history of all `runs`."""
    summaries = [table for table in TABLES.values() if not table.bulky]
    counts = (int(path.name.split("-")[1]) for path in workspace.scratch.glob(_PATTERN))
    known = max((count for count in counts if _cache(workspace, runs[:count]).exists()), default=None)
    statements = [each for table in summaries for each in fill("history", table, runs[known:])]
    if known is None:
        tables = [
            *(("main", table) for table in TABLES.values()),
            *(("history", table) for table in summaries),
        ]
        statements = [
            "CREATE SCHEMA history",
            *(each for table in tables for each in declare(*table)),
            *statements,
        ]
    else:
        shutil.copyfile(_cache(workspace, runs[:known]), draft)
    if statements:
        with create(draft) as connection:
            connection.execute(";".join(["BEGIN", *statements, "COMMIT", "CHECKPOINT"]))
        forget_history(workspace)
        shutil.copyfile(draft, copy := draft.with_name("copy"))
        flush(copy)
        copy.replace(_cache(workspace, runs))


def forget_history(workspace: Workspace) -> None:
    for path in workspace.scratch.glob(_PATTERN):
        path.unlink()


def _cache(workspace: Workspace, runs: Sequence[Run]) -> Path:
    """Named after all that it holds, so a stale one is never found."""
    held = digest(source_digest(), [(run.folder.name, run.manifest.finished_at) for run in runs])
    return workspace.scratch / _PATTERN.replace("*", f"{len(runs)}-{held[:16]}")
