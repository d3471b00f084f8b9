"""A cache of the warehouse with only its summary history, so that publishing reads each run just once."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import duckdb

from dodson._version import source_digest
from warehouse.access import Access
from warehouse.database import create
from warehouse.files import put
from warehouse.filling import declare, fill, tables_of
from warehouse.runs import Run, digest
from warehouse.workspace import Workspace

_PATTERN = "history-*.duckdb"


def start_from_history(workspace: Workspace, runs: Sequence[Run], draft: Path) -> list[str]:
    """Make `draft` a database with schema main empty, and the summary history of all `runs`.

    Returns a warning for each run that was read, and is not as it was stored.
    """
    counts = (int(path.name.split("-")[1]) for path in workspace.scratch.glob(_PATTERN))
    known = max((count for count in counts if _cache(workspace, runs[:count]).exists()), default=None)
    if known is not None:
        shutil.copyfile(_cache(workspace, runs[:known]), draft)
    if known == len(runs):
        return []
    with create(draft) as connection:
        add_history(connection, runs[known:], is_new=known is None)
        connection.execute("CHECKPOINT")
    altered = [run for run in runs[known:] if run.alterations("results/", with_bulky=False)]
    # What is not sound is read again, and so warned of, until it has been restored.
    if not altered:
        forget_history(workspace)
        put(draft, _cache(workspace, runs), Access.usual(workspace).for_writers.give, keep=True)
    return [
        f"The history shows run {run.folder.name}, which is not as it was stored. See `dodson verify`."
        for run in altered
    ]


def add_history(connection: duckdb.DuckDBPyConnection, runs: Sequence[Run], is_new: bool) -> None:
    """The database is first given any tables that it lacks."""
    tables = tables_of(runs)
    summaries = [table for table in tables if not table.bulky]
    statements = ["CREATE SCHEMA history"] if is_new else []
    declared = {name for (name,) in connection.execute("SELECT table_name FROM duckdb_tables()").fetchall()}
    for table in (each for each in tables if each.name not in declared):
        statements += declare("main", table) + ([] if table.bulky else declare("history", table))
    for table in summaries:
        statements += fill("history", table, runs)
    connection.execute(";".join(["BEGIN", *statements, "COMMIT"]))


def forget_history(workspace: Workspace) -> None:
    for path in workspace.scratch.glob(_PATTERN):
        path.unlink()


def _cache(workspace: Workspace, runs: Sequence[Run]) -> Path:
    """Named after all that it holds, so a stale one is never found."""
    held = digest(source_digest(), [(run.folder.name, run.manifest.finished_at) for run in runs])
    return workspace.scratch / _PATTERN.replace("*", f"{len(runs)}-{held[:16]}")
