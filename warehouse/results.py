"""Runs' tables, read in place from their Parquet files. Columns that older runs lack are filled in."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path

import duckdb
import pyarrow.parquet as pq

from warehouse.database import identifier, in_memory, parquet_files
from warehouse.runs import Run
from warehouse.schema import TABLES
from warehouse.schema.model import Column, Table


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
    columns = ", ".join(f"{identifier(column.name)} {column.type}" for column in TABLES[name].columns)
    connection.execute(f"CREATE TABLE {name} ({columns})")


def columns_lacking(table: Table, files: Sequence[Path]) -> tuple[Column, ...]:
    """In the files of one run."""
    later = [column for column in table.columns if column.formerly is not None]
    if not files or not later:
        return ()
    stored = _names_in(files[0], files[0].stat().st_mtime_ns)
    return tuple(column for column in later if column.name not in stored)


def stored_rows(table: Table, *runs: Sequence[Path], with_names: bool = False) -> str:
    """A query for all the declared columns, from each run's files."""
    alike: dict[tuple[Column, ...], list[Path]] = {}
    for files in filter(None, runs):
        alike.setdefault(columns_lacking(table, files), []).extend(files)
    queries = []
    for lacking, files in alike.items():
        filled = (f"CAST({each.formerly} AS {each.type}) AS {identifier(each.name)}" for each in lacking)
        queries.append(f"SELECT {', '.join(['*', *filled])} FROM {parquet_files(files, with_names)}")
    return " UNION ALL BY NAME ".join(queries)


@lru_cache(maxsize=4_096)
def _names_in(file: Path, modified: int) -> frozenset[str]:
    return frozenset(pq.read_metadata(file).schema.names)
