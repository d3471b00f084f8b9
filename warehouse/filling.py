"""SQL that declares the warehouse's tables and fills them from runs."""

from collections.abc import Sequence
from pathlib import Path

from warehouse.database import identifier, literal
from warehouse.results import stored_rows
from warehouse.runs import Run
from warehouse.schema import TABLES
from warehouse.schema.model import MONEY, Column, Table, text

_COMPRESSION = {"VARCHAR": "dictionary", "BIGINT": "bitpacking", "DATE": "bitpacking", MONEY: "bitpacking"}
_RUN_ID = text("run_id", "The run that the row belongs to.")


def tables_of(runs: Sequence[Run]) -> list[Table]:
    """Those of a warehouse that holds these runs."""
    stored = {name for run in runs for name in run.manifest.results}
    return [table for table in TABLES.values() if not table.retired or table.name in stored]


def declare(schema: str, table: Table, view_of: Sequence[Run] = ()) -> list[str]:
    """An empty table, with its comments; or a view, if `view_of` are runs that have rows for it."""
    name, columns = f"{schema}.{table.name}", _columns(schema, table)
    if files := _files(table, view_of):
        kind, body = "VIEW", f"AS {_select(table, columns, files)}"
    else:
        kind, body = "TABLE", f"({', '.join(_definition(column, table) for column in columns)})"
    return [
        f"CREATE {kind} {name} {body}",
        f"COMMENT ON {kind} {name} IS {literal(table.comment)}",
        *(
            f"COMMENT ON COLUMN {name}.{identifier(column.name)} IS {literal(column.comment)}"
            for column in columns
        ),
    ]


def fill(schema: str, table: Table, runs: Sequence[Run]) -> list[str]:
    name, columns = f"{schema}.{table.name}", _columns(schema, table)
    if table.name == "runs":
        return insert(schema, table, [run.manifest for run in runs])
    files = _files(table, runs)
    return [f"INSERT INTO {name} {_select(table, columns, files)}"] if files else []


def insert(schema: str, table: Table, records: Sequence[object]) -> list[str]:
    """Records have an attribute for each column."""
    rows = ", ".join(_row(record, table.columns) for record in records)
    return [f"INSERT INTO {schema}.{table.name} VALUES {rows}"] if records else []


def _columns(schema: str, table: Table) -> tuple[Column, ...]:
    has_own = any(column.name == _RUN_ID.name for column in table.columns)
    return (_RUN_ID, *table.columns) if schema == "history" and not has_own else table.columns


def _files(table: Table, runs: Sequence[Run]) -> list[list[Path]]:
    return [files for run in runs if (files := run.result_files(table.name))]


def _definition(column: Column, table: Table) -> str:
    """A large table names each column's compression, which saves DuckDB from trying them all."""
    method = "uncompressed" if column.name == "policy_id" else _COMPRESSION.get(column.type)
    compression = f" USING COMPRESSION {method}" if table.bulky and method else ""
    return f"{identifier(column.name)} {column.type}{compression}"


def _select(table: Table, columns: Sequence[Column], files: Sequence[Sequence[Path]]) -> str:
    """A result's file is runs/<run_id>/steps/<step>/results/<table>.parquet."""
    run_id = "string_split(replace(filename, chr(92), '/'), '/')[-5]"
    casts = []
    for column in columns:
        name = identifier(column.name)
        casts.append(f"CAST({run_id if column is _RUN_ID else name} AS {column.type}) AS {name}")
    listed = ", ".join(casts)
    return f"SELECT {listed} FROM ({stored_rows(table, *files, with_names=_RUN_ID in columns)})"


def _row(record: object, columns: Sequence[Column]) -> str:
    values = (getattr(record, column.name) for column in columns)
    cells = ("NULL" if value is None else literal(value).replace("\0", "") for value in values)
    return f"({', '.join(cells)})"
