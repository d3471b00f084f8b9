"""Connections to DuckDB, and text made safe for SQL."""

import errno
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import duckdb

from dodson.errors import DodsonError, may_pass
from warehouse.workspace import Workspace

# Nothing is downloaded, and the file stays readable by DuckDB 1.x clients.
_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "storage_compatibility_version": "v1.0.0",
}


def create(path: Path) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(path, config=_SETTINGS)
    # Trying these compressions costs a fifth of the time of writing, and saves little.
    connection.execute("SET enable_progress_bar = false; SET disabled_compression_methods = 'fsst,alp,alprd'")
    return connection


def in_memory() -> duckdb.DuckDBPyConnection:
    connection = create(Path(":memory:"))
    connection.execute("SET temp_directory = ''")
    return connection


def side_by_side(connection: duckdb.DuckDBPyConnection, transactions: Iterable[list[str]]) -> None:
    """Two at a time, so that one uses the core that the other leaves idle."""

    def carry_out(statements: list[str]) -> None:
        with connection.cursor() as own:
            own.execute(";".join(["SET enable_progress_bar = false", "BEGIN", *statements, "COMMIT"]))

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(carry_out, transactions))


def column_names(connection: duckdb.DuckDBPyConnection) -> list[str]:
    """Of the query that was last executed."""
    return [column[0] for column in connection.description or []]


def streamed_rows(connection: duckdb.DuckDBPyConnection) -> Iterator[tuple[Any, ...]]:
    """Of the query that was last executed, a batch at a time."""
    while batch := connection.fetchmany(10_000):
        yield from batch


def parquet_files(paths: Iterable[Path], with_names: bool = False) -> str:
    """SQL that reads just these files: a wildcard in a folder's name is taken as the letter that it is."""
    exact = ("".join(f"[{each}]" if each in "*?[" else each for each in str(path)) for path in paths)
    listed = ", ".join(map(literal, exact))
    return f"read_parquet([{listed}], filename = {with_names}, hive_partitioning = false)"


def open_warehouse(workspace: Workspace) -> duckdb.DuckDBPyConnection:
    """Read-only, so that it blocks no one."""
    if not workspace.database.is_file():
        raise DodsonError(f"{workspace.root} has no warehouse yet. Make it with `dodson run`.")
    try:
        connection = duckdb.connect(workspace.database, read_only=True, config=_SETTINGS)
    except duckdb.Error as error:
        raise_if_passing(error)
        raise DodsonError(
            f"{workspace.database} cannot be opened: {error}\n"
            "Close any program that has it open for writing. If it is damaged, `dodson run` remakes it."
        ) from None
    connection.execute("SET enable_progress_bar = false")
    return connection


def raise_if_passing(error: Exception) -> None:
    """As the OSError that DuckDB met, so that it is tried again and never taken for damage."""
    if may_pass(error):
        raise OSError(errno.EIO, str(error)) from None


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
