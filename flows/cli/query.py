"""`dodson sql` and `dodson runs`."""

from pathlib import Path
from typing import Annotated

import typer

from dodson.errors import ConfigError
from flows.cli.options import FormatOption, WorkspaceOption
from flows.cli.output import Format, print_rows


def sql(
    query: Annotated[
        str, typer.Argument(metavar="QUERY", help="DuckDB SQL. It cannot change the workspace.")
    ],
    output: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Query the warehouse. Schema main holds the latest successful run, and history all runs.

    Example: dodson sql "SELECT basis, sum(reserve) FROM reserves GROUP BY basis"
    """
    import duckdb

    from warehouse.database import column_names, open_warehouse, streamed_rows
    from warehouse.user_sql import checked, confine
    from warehouse.workspace import Workspace

    opened = Workspace.open(workspace)
    with open_warehouse(opened) as connection:
        confine(connection)
        try:
            if not (statements := connection.extract_statements(query)):
                raise ConfigError("The query is empty.")
            for statement in statements:
                connection.execute(checked(connection, statement.query, opened))
            print_rows(column_names(connection), streamed_rows(connection), output)
        except duckdb.Error as error:
            raise ConfigError(f"{error}\n{_advice_on(error)}".strip()) from None


def _advice_on(error: Exception) -> str:
    if "No files found" in str(error):
        return "If the workspace has been moved, run `dodson rebuild`."
    if "read-only" in str(error) or "has been locked" in str(error):
        return "A query cannot change the warehouse, or where DuckDB writes its own files."
    return 'For the tables, try: dodson sql "SHOW TABLES"'


def runs(output: FormatOption = Format.TABLE, workspace: WorkspaceOption = Path()) -> None:
    """List the runs, oldest first: why any failed, and which are closed, restatements, pruned or out of date.

    Example: dodson runs --format csv
    """
    from warehouse.closes import closed_run_ids
    from warehouse.ifrs17_chain import Chain
    from warehouse.runs import stored_runs
    from warehouse.workspace import Workspace

    names = ["run_id", "as_of", "status", "started_at", "finished_at", "version", "error"]
    opened = Workspace.open(workspace)
    closed, stored = closed_run_ids(opened), stored_runs(opened)
    outdated = Chain(opened, stored).outdated
    rows = []
    for run in stored:
        manifest = run.manifest
        row = {name: getattr(manifest, name) for name in names}
        marks = {"closed": manifest.run_id in closed, "restatement": manifest.restates, "pruned": run.pruned}
        row["standing"] = next((mark for mark, holds in marks.items() if holds), None)
        if manifest.run_id in outdated:
            row["standing"] = ", ".join(filter(None, [row["standing"], "out of date"]))
        if output == Format.TABLE:
            row |= {name: row[name][:19] for name in ("started_at", "finished_at")}
            row["error"] = manifest.error and manifest.error.splitlines()[0]
        rows.append(list(row.values()))
    print_rows([*names, "standing"], rows, output)
