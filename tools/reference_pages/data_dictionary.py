"""Every table and view of the warehouse, from its declaration."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tools.reference_pages.markdown import notice, table
from warehouse.schema import GROUPS
from warehouse.schema.model import Column
from warehouse.views import SCHEMA, VIEWS


class _Entry(NamedTuple):
    name: str
    comment: str
    columns: Sequence[Column]


def paragraphs() -> Iterator[str]:
    yield "# Data dictionary"
    yield notice("warehouse/schema/ and warehouse/views.py")
    yield (
        "This page lists every table and view of `warehouse.duckdb`. Schema `main` holds the latest "
        "successful run. Schema `history` has the same tables for all runs, with `run_id`. The history of "
        "a table marked † is read from the runs' Parquet files, so a copy of the warehouse file alone "
        "does not have it. Money is multiplied by a row's `count`, and rates are fractions. A type marked "
        "? may be NULL. [Query the results](../guide/query.md) has recipes."
    )
    groups = _groups()
    yield table(["Group", "Tables"], ([title, ", ".join(map(_link, each))] for title, each in groups.items()))
    for title, entries in groups.items():
        yield f"## {title}"
        for entry in entries:
            yield f"### {entry.name}"
            yield entry.comment
            yield table(["Column", "Type", "Meaning"], map(_column, entry.columns))


def _groups() -> dict[str, list[_Entry]]:
    groups = {}
    for title, tables in GROUPS.items():
        groups[title] = [
            _Entry(each.name, f"{each.comment} †" if each.bulky else each.comment, each.columns)
            for each in tables
        ]
    groups["Reporting views"] = [
        _Entry(f"{SCHEMA}.{view.name}", view.comment, view.columns) for view in VIEWS
    ]
    return groups


def _link(entry: _Entry) -> str:
    return f"[{entry.name}](#{entry.name.replace('.', '')})"


def _column(column: Column) -> list[str]:
    return [f"`{column.name}`", f"{column.type} ?" if column.optional else column.type, column.comment]
