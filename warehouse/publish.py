"""Make `warehouse.duckdb` afresh from the run store, and swap it in by one rename."""

import shutil
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import duckdb

from dodson.errors import DodsonError
from warehouse import stamp
from warehouse.closes import closed_dates, read_log
from warehouse.database import create
from warehouse.filling import declare, fill, insert
from warehouse.history import forget_history, start_from_history
from warehouse.runs import latest_success, stored_runs
from warehouse.schema import TABLES
from warehouse.views import add_views
from warehouse.workspace import Workspace, flush

# Windows will not replace a file while a reader has it open.
SWAP_WAITS = (1, 2, 5, 10, 12)


def publish(workspace: Workspace) -> list[str]:
    """Returns warnings. The workspace must be locked."""
    runs, closes = stored_runs(workspace), read_log(workspace)
    _require_closed_runs(workspace)
    latest = [run for run in [latest_success(workspace)] if run]
    folder = workspace.scratch / "publishing"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    # The same file name, as DuckDB names the catalog after it.
    draft = folder / workspace.database.name
    try:
        start_from_history(workspace, runs, draft)
        with create(draft) as connection:
            connection.execute("SET memory_limit = '1500MB'; BEGIN")
            for table in TABLES.values():
                bulky_history = declare("history", table, view_of=runs) if table.bulky else []
                for statement in [*fill("main", table, latest), *bulky_history]:
                    connection.execute(statement)
            for schema in ("main", "history"):
                for statement in insert(schema, TABLES["closes"], closes):
                    connection.execute(statement)
            add_views(connection)
            connection.execute("COMMIT")
            warnings = [
                problem
                for path in sorted(workspace.views.glob("*.sql"))
                if (problem := _apply(connection, path))
            ]
            connection.execute("CHECKPOINT")
    except duckdb.Error as error:
        forget_history(workspace)
        shutil.rmtree(folder, ignore_errors=True)
        raise DodsonError(
            f"The warehouse could not be published, and the last one is still in place: {error}\n"
            "Free some disk space, or restore what is missing under runs/; then run again."
        ) from None
    flush(draft)
    return warnings + _swap_in(workspace, draft)


def _require_closed_runs(workspace: Workspace) -> None:
    """Without its closed run, a date would quietly show another's figures."""
    for day, close in closed_dates(workspace).items():
        if not (workspace.runs / close.run_id).is_dir():
            raise DodsonError(
                f"Run {close.run_id}, which is closed for {day}, is missing from runs/, so the warehouse was "
                "not published. Restore it from a backup, or reopen the date."
            )


def _apply(connection: duckdb.DuckDBPyConnection, path: Path) -> str | None:
    """One broken view must not hold back a valuation, so it is left out, with a warning."""
    connection.execute("BEGIN")
    try:
        connection.execute(path.read_text(encoding="utf-8-sig"))
        connection.execute("COMMIT")
    except (duckdb.Error, UnicodeDecodeError) as error:
        connection.execute("ROLLBACK")
        return f"views/{path.name} was left out: {error}"
    return None


def _swap_in(workspace: Workspace, draft: Path) -> list[str]:
    """A log left by a writer that died would stop the new file from opening."""
    warnings = []
    if stamp.was_written_to(workspace):
        kept = workspace.root / f"warehouse-edited-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.duckdb"
        shutil.copyfile(workspace.database, kept)
        if workspace.log.exists():
            shutil.copyfile(workspace.log, f"{kept}.wal")
        warnings.append(
            f"Something wrote to the warehouse, which each run replaces. That copy is now {kept.name}"
        )
    stamp.clear(workspace)
    for wait in (0, *SWAP_WAITS):
        time.sleep(wait)
        with suppress(PermissionError):
            workspace.log.unlink(missing_ok=True)
            draft.replace(workspace.database)
            stamp.record(workspace)
            return warnings
    raise DodsonError(
        f"{workspace.database} is open in another program and cannot be replaced. The run is stored: "
        "close that program, and `dodson run` will publish it."
    )
