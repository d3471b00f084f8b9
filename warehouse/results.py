"""One run's tables, read in place from its Parquet files, whether or not it is the one that `main` shows."""

from collections.abc import Iterable
from pathlib import Path

import duckdb

from warehouse.database import in_memory
from warehouse.runs import Run
from warehouse.schema import TABLES
from warehouse.stored import stored_rows


def open_results(run: Run, names: Iterable[str]) -> duckdb.DuckDBPyConnection:
    """A database in memory with the named tables. One that was pruned is left out, rather than empty."""
    connection = in_memory()
    unlisted = [] if run.manifest.finished_at else sorted(run.folder.glob("steps/*/results/*.parquet"))
    for name in names:
        files: list[Path] = run.result_files(name) or [path for path in unlisted if path.stem == name]
        if files:
            connection.execute(f"CREATE VIEW {name} AS {stored_rows(TABLES[name], files)}")
        elif not (run.pruned and TABLES[name].bulky):
            add_empty(connection, name)
    return connection


def add_empty(connection: duckdb.DuckDBPyConnection, name: str) -> None:
    columns = ", ".join(f'"{column.name}" {column.type}' for column in TABLES[name].columns)
    connection.execute(f"CREATE TABLE {name} ({columns})")
