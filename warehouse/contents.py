"""What a database holds, in a form that can be compared."""

from collections.abc import Mapping, Sequence

import duckdb

from warehouse.database import identifier

Layouts = dict[tuple[str, str], tuple[tuple[tuple[str, str], ...], str | None]]
"""By schema and name: the columns with their types, and for a view its SQL."""

_LAYOUTS = """
    SELECT c.schema_name, c.table_name, column_name, data_type, v.sql
    FROM system.main.duckdb_columns() AS c LEFT JOIN system.main.duckdb_views() AS v ON view_oid = table_oid
        AND v.database_name = c.database_name
    WHERE c.database_name = ? AND NOT c.internal ORDER BY 1 ASC, 2 ASC, column_index ASC"""


def layouts(connection: duckdb.DuckDBPyConnection, database: str) -> Layouts:
    """Whatever default order a user's SQL has set."""
    found: Layouts = {}
    for schema, name, column, kind, sql in connection.execute(_LAYOUTS, [database]).fetchall():
        columns, _ = found.get((schema, name), ((), None))
        found[schema, name] = (*columns, (column, kind)), sql
    return found


def table_columns(found: Layouts) -> dict[tuple[str, str], list[str]]:
    return {key: [name for name, _ in columns] for key, (columns, sql) in found.items() if sql is None}


def checksums(
    connection: duckdb.DuckDBPyConnection, database: str, tables: Mapping[tuple[str, str], Sequence[str]]
) -> dict[tuple[str, str], object]:
    """Of those columns of each table, whatever the order of its rows."""
    return {
        key: connection.execute(
            # Hashed twice, as the sum of the first is blind to some exchanges of cells between rows.
            f"SELECT count(*), sum(hash(hash({', '.join(map(identifier, columns))}))) "
            f"FROM {'.'.join(map(identifier, (database, *key)))}"
        ).fetchall()
        for key, columns in tables.items()
    }
