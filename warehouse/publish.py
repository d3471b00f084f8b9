"""Make `warehouse.duckdb` afresh from the run store, and swap it in by one rename."""

import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import duckdb

from dodson.errors import DodsonError
from warehouse import stamp
from warehouse.database import create, literal, parquet_files
from warehouse.runs import Run, latest_success, stored_runs
from warehouse.schema import TABLES
from warehouse.schema.model import Column, Table, text
from warehouse.views import add_views
from warehouse.workspace import Workspace, flush

# Windows will not replace a file while a reader has it open.
SWAP_WAITS = (1, 2, 5, 10, 12)

_RUN_ID = text("run_id", "The run that the row belongs to.")


def publish(workspace: Workspace) -> list[str]:
    """Returns warnings. The workspace must be locked."""
    runs = stored_runs(workspace)
    latest = [run for run in [latest_success(workspace)] if run]
    folder = workspace.scratch / "publishing"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    # The same file name, as DuckDB names the catalog after it.
    draft = folder / workspace.database.name
    try:
        with create(draft) as connection:
            connection.execute("SET enable_progress_bar = false; BEGIN; CREATE SCHEMA history")
            for table in TABLES.values():
                _add_table(connection, "main", table, latest)
                _add_table(connection, "history", table, runs)
            add_views(connection)
            connection.execute("COMMIT")
            warnings = [
                problem
                for path in sorted(workspace.views.glob("*.sql"))
                if (problem := _apply(connection, path))
            ]
            connection.execute("CHECKPOINT")
    except duckdb.Error as error:
        raise DodsonError(
            f"The warehouse could not be published, and the last one is still in place: {error}\n"
            "Free some disk space, or restore what is missing under runs/; then run again."
        ) from None
    flush(draft)
    return warnings + _swap_in(workspace, draft)


def _add_table(connection: duckdb.DuckDBPyConnection, schema: str, table: Table, runs: Sequence[Run]) -> None:
    name, is_history = f"{schema}.{table.name}", schema == "history"
    columns = (_RUN_ID, *table.columns) if is_history and table.name != "runs" else table.columns
    files = [path for run in runs for path in run.result_files(table.name)]
    kind = "VIEW" if is_history and table.bulky and files else "TABLE"
    if kind == "VIEW":
        statements = [f"CREATE VIEW {name} AS {_select(columns, files)}"]
    else:
        statements = [f"CREATE TABLE {name} ({', '.join(f'{_quoted(c)} {c.type}' for c in columns)})"]
        statements += [f"INSERT INTO {name} {_select(columns, files)}"] if files else []
    if table.name == "runs" and runs:
        statements.append(f"INSERT INTO {name} VALUES {', '.join(_run_row(run, columns) for run in runs)}")
    statements.append(f"COMMENT ON {kind} {name} IS {literal(table.comment)}")
    statements += [f"COMMENT ON COLUMN {name}.{_quoted(c)} IS {literal(c.comment)}" for c in columns]
    connection.execute(";".join(statements))


def _quoted(column: Column) -> str:
    return f'"{column.name}"'


def _select(columns: Sequence[Column], files: Sequence[Path]) -> str:
    """A result's file is runs/<run_id>/steps/<step>/results/<table>.parquet."""
    run_id = "string_split(replace(filename, chr(92), '/'), '/')[-5]"
    listed = ", ".join(
        f"CAST({run_id if column is _RUN_ID else _quoted(column)} AS {column.type}) AS {_quoted(column)}"
        for column in columns
    )
    return f"SELECT {listed} FROM {parquet_files(files, with_names=True)}"


def _run_row(run: Run, columns: Sequence[Column]) -> str:
    values = (getattr(run.manifest, column.name) for column in columns)
    return (
        f"({', '.join('NULL' if value is None else literal(value).replace(chr(0), '') for value in values)})"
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
