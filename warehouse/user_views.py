"""Apply the files in `views/`. They may add to the warehouse, but change nothing that Dodson put there."""

import re
from contextlib import suppress
from functools import cached_property

import duckdb

from dodson.errors import ConfigError, some
from warehouse.contents import checksums, layouts, table_columns
from warehouse.database import raise_if_passing
from warehouse.user_sql import checked, confine, first_words
from warehouse.workspace import Workspace

_TOUCHES_NO_ROW = re.compile(
    r"CREATE (OR REPLACE )?(TEMP |TEMPORARY )?(VIEW|MACRO|FUNCTION|SCHEMA) |COMMENT |DROP VIEW "
)
_REPLACED_FUNCTIONS = """
    SELECT lower(function_name) FROM system.main.duckdb_functions() WHERE NOT internal
    INTERSECT SELECT function_name FROM system.main.duckdb_functions() WHERE internal"""
_ADD_ONLY = "A file in views/ may only add views, tables and macros under names of its own"


def apply_user_views(connection: duckdb.DuckDBPyConnection, workspace: Workspace) -> list[str]:
    """One broken file must not hold back a valuation, so it is left out, with a warning."""
    files = workspace.view_files()
    if not files:
        return []
    confine(connection)
    original, warnings = _Original(connection, workspace.database.stem), []
    with connection.cursor() as users:
        for name, content in files.items():
            try:
                _apply(users, _text_of(content), original, workspace)
            except (duckdb.Error, ConfigError) as error:
                raise_if_passing(error)
                with suppress(duckdb.TransactionException):
                    users.execute("ROLLBACK")
                warnings.append(f"views/{name} was left out: {' '.join(str(error).split())}")
    return warnings


class _Original:
    """What Dodson put in the warehouse, seen by a connection that no file's open transaction reaches."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, database: str) -> None:
        self._connection, self._database = connection, database
        self._layouts = layouts(connection, database)

    def require_same_layouts(self, connection: duckdb.DuckDBPyConnection) -> None:
        found = layouts(connection, self._database)
        self._refuse([key for key, layout in self._layouts.items() if found.get(key) != layout])

    def require_same_rows(self, connection: duckdb.DuckDBPyConnection) -> None:
        found = checksums(connection, self._database, table_columns(self._layouts))
        self._refuse([key for key, checksum in self._checksums.items() if found[key] != checksum])

    @cached_property
    def _checksums(self) -> dict[tuple[str, str], object]:
        return checksums(self._connection, self._database, table_columns(self._layouts))

    @staticmethod
    def _refuse(changed: list[tuple[str, str]]) -> None:
        if changed:
            raise ConfigError(f"It would change {some('.'.join(key) for key in changed)}. {_ADD_ONLY}.")


def _require_same_functions(connection: duckdb.DuckDBPyConnection) -> None:
    """A macro named `sum` or `round` would change the figures of every reader."""
    if replaced := connection.execute(_REPLACED_FUNCTIONS).fetchall():
        raise ConfigError(f"It would replace DuckDB's own {some(name for (name,) in replaced)}. {_ADD_ONLY}.")


def _text_of(content: bytes | OSError) -> str:
    if isinstance(content, OSError):
        raise ConfigError(f"It cannot be read: {content.strerror}.")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise ConfigError("It is not UTF-8 text. Save it as UTF-8.") from None


def _apply(
    connection: duckdb.DuckDBPyConnection, text: str, original: _Original, workspace: Workspace
) -> None:
    """The file is one transaction, whatever it says itself."""
    connection.execute("BEGIN")
    openings = []
    for statement in connection.extract_statements(text):
        opening = first_words(statement.query, 6)
        if statement.type != duckdb.StatementType.TRANSACTION:
            openings.append(opening)
            connection.execute(checked(connection, statement.query, workspace))
        elif opening.startswith(("ROLLBACK", "ABORT")):
            raise ConfigError("It asks for its own work to be rolled back.")
    if re.search("MACRO|FUNCTION|IMPORT|COPY", text, re.IGNORECASE):
        _require_same_functions(connection)
    original.require_same_layouts(connection)
    if not all(map(_TOUCHES_NO_ROW.match, openings)):
        original.require_same_rows(connection)
    connection.execute("COMMIT")
