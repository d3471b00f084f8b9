"""`dodson export`."""

from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dodson.errors import ConfigError, DodsonError, suggest
from flows.cli.destination import destination
from flows.cli.options import RunOption, WorkspaceOption
from flows.cli.output import print_csv
from flows.console import warn

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from warehouse.runs import Run
    from warehouse.workspace import Workspace

_SUFFIXES = (".xlsx", ".csv", ".parquet", ".xml")


def export(
    what: Annotated[
        str | None,
        typer.Argument(
            metavar="WHAT",
            help="A table, a view or a query; for .xml, a mortality table. Left out, the summaries.",
            show_default=False,
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help=f"Its ending sets the format: {' '.join(_SUFFIXES)}"
        ),
    ] = None,
    sex: Annotated[str | None, typer.Option(metavar="M|F", help="For .xml: whose rates.")] = None,
    year: Annotated[
        int | None, typer.Option(metavar="YYYY", help="For .xml: only this year's rates.")
    ] = None,
    run: RunOption = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Write the summaries as an Excel workbook, any table or query as a file, or a mortality table as XTbML.

    \b
    Example: dodson export -o valuation.xlsx
             dodson export reserves -o reserves.parquet
             dodson export "FROM settlements WHERE owed > 0" -o owed.csv
             dodson export national --sex F -o national.xml
    """
    from warehouse.workspace import Workspace

    opened = Workspace.open(workspace)
    if what is None and output is None:
        output = Path(f"valuation-{_successful(opened, run).as_of}.xlsx")
    suffix = output.suffix.lower() if output else ""
    if output is None or suffix not in _SUFFIXES:
        raise ConfigError(f"Give -o FILE, with a name that ends in one of: {', '.join(_SUFFIXES)}.")
    if what is None and suffix != ".xlsx":
        raise ConfigError(f"The summaries are a workbook, in .xlsx. For {suffix}, say which table to export.")
    if suffix != ".xml" and (sex is not None or year is not None):
        raise ConfigError("--sex and --year are for a mortality table as .xml. Otherwise, filter in a query.")
    with destination(output, opened) as draft:
        if what is None:
            _summaries(_successful(opened, run), draft)
        elif suffix == ".xml":
            _mortality_table(_successful(opened, run), what, sex and sex.upper(), year, draft)
        else:
            _rows(opened, run, what, suffix, draft)
    print(output)


def _successful(workspace: "Workspace", text: str | None) -> "Run":
    from warehouse.run_order import find_run
    from warehouse.runs import SUCCEEDED

    run = find_run(workspace, text)
    if run.manifest.status != SUCCEEDED:
        raise DodsonError(
            f"Run {run.manifest.run_id} failed, so it has no figures. See: dodson report --run {text}"
        )
    return run


def _summaries(run: "Run", path: Path) -> None:
    from dodson.report.workbook import write_summaries
    from tasks.closing import outdated_rolls_of
    from tasks.report import summarise

    warn(*outdated_rolls_of(run.workspace, [run]))
    write_summaries(path, *summarise(run, None))


def _mortality_table(run: "Run", name: str, sex: str | None, year: int | None, path: Path) -> None:
    from dodson.report.xtbml import to_xtbml
    from tasks.loading import inputs_of

    tables, manifest = inputs_of(run).tables, run.manifest
    if name not in tables:
        raise ConfigError(f"Run {manifest.run_id} has no mortality table {name!r}. {suggest(name, tables)}")
    reference = f"Built by Dodson {manifest.version} in run {manifest.run_id}, as of {manifest.as_of}"
    path.write_bytes(to_xtbml(tables[name], sex, year, reference))


def _rows(workspace: "Workspace", text: str | None, what: str, suffix: str, path: Path) -> None:
    import duckdb

    from warehouse.database import open_warehouse
    from warehouse.results import open_results
    from warehouse.run_order import find_run
    from warehouse.schema import TABLES
    from warehouse.user_sql import checked, confine

    run = None if text is None else find_run(workspace, text)
    # A run's own row is in its manifest, and its close in the log, not in a Parquet file.
    tables = TABLES.keys() - {"runs", "closes", "outdated_runs"}
    with open_results(run, tables) if run else open_warehouse(workspace) as connection:
        try:
            confine(connection)
            _write(connection, checked(connection, _query(connection, what), workspace), suffix, path)
        except duckdb.Error as error:
            problem = f"{error}\nNothing was written."
            if run and run.pruned:
                problem += " This run's policy-level tables have been pruned."
            elif run and "not exist" in str(error):
                problem += " With --run, there are only that run's own tables."
            raise ConfigError(problem) from None


def _query(connection: "DuckDBPyConnection", what: str) -> str:
    query = f"FROM {what}" if len(what.split()) == 1 and "(" not in what else what
    # DuckDB takes a PIVOT for one statement of several parts.
    kinds = [statement.type.name for statement in connection.extract_statements(query)]
    if kinds not in (["SELECT"], ["MULTI"]):
        raise ConfigError("Give a table's name, or one SELECT query.")
    return query


def _write(connection: "DuckDBPyConnection", query: str, suffix: str, path: Path) -> None:
    if suffix == ".parquet":
        from pyarrow.parquet import ParquetWriter

        batches = connection.sql(query).to_arrow_reader()
        with ParquetWriter(path, batches.schema) as writer:
            for batch in batches:
                writer.write_batch(batch)
    elif suffix == ".csv":
        with path.open("w", encoding="utf-8", newline="") as file, redirect_stdout(file):
            print_csv(*_fetched(connection, query))
    else:
        from dodson.report.workbook import refuse_if_too_large, write_rows

        batches = connection.sql(query).to_arrow_reader()
        refuse_if_too_large(sum(batch.num_rows for batch in batches), len(batches.schema))
        write_rows(path, "Rows", *_fetched(connection, query))


def _fetched(connection: "DuckDBPyConnection", query: str) -> tuple[list[str], Iterator[Any]]:
    from warehouse.database import column_names, streamed_rows

    connection.execute(query)
    return column_names(connection), streamed_rows(connection)
