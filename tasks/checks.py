"""The steps that hold sources and results to the department's own expectations."""

import json
from functools import partial
from pathlib import Path

import duckdb

from dodson.errors import ConfigError, DataError, suggest
from dodson.readers.kinds.extra_columns import EXTRA
from expectations.own import Check, load_checks
from tasks.checked_rows import CheckedRows, Findings
from tasks.loading import HEADERS_FILE, ROWS_FILE, inputs_of, partitions_of
from tasks.partitions import Partitions
from tasks.step import Step, fault_rows, step_key
from warehouse.database import identifier, in_memory, literal, parquet_files
from warehouse.inbox import own_file
from warehouse.results import open_results
from warehouse.runs import Run
from warehouse.schema import RECORDS, TABLES


def prepare_checks(folder: Path, reuse: bool) -> bool:
    """Archive the saved suites, and find any mistake in the checks before the work starts."""
    run = Run(folder)
    config, results = (
        inputs_of(run).config,
        [name for name, table in TABLES.items() if name not in RECORDS and not table.retired],
    )
    for name in config.results:
        if name not in results:
            raise ConfigError(f"results.{name}: there is no such table of results. {suggest(name, results)}")
    for key in config.checks:
        _checks(run, key)
    return True


def check_source(folder: Path, name: str, reuse: bool) -> bool:
    """Hold all of a source's accepted rows to its `expect`."""
    run = Run(folder)
    step, source = Step(run, "checks", "source", name), inputs_of(run).config.sources[name]
    read = run.step_folder("source", name)

    def work() -> None:
        files = Partitions(read).files if source.kind == "policies" else [read / ROWS_FILE]
        with in_memory() as connection:
            connection.execute(f"CREATE VIEW checked AS {_rows_in(files)}")
            rows = CheckedRows(connection, name, source, json.loads((read / HEADERS_FILE).read_bytes()))
            conclude(step, rows.judge(_checks(run, f"sources.{name}.expect")), name)

    expected = [each.model_dump() for each in source.expect]
    return step.execute((step_key(read), expected, run.manifest.suites), work, reuse)


def check_result(folder: Path, table: str, reuse: bool) -> bool:
    """Hold a whole table of results to its `expect`."""
    run = Run(folder)
    step = Step(run, "checks", "result", table)

    def work() -> None:
        with open_results(run, [table]) as connection:
            connection.execute(f"CREATE TABLE checked AS {_with_places(connection, run, table)}")
            rows = CheckedRows(connection, table, is_result=True)
            conclude(step, rows.judge(_checks(run, f"results.{table}.expect")), table)

    return step.execute(None, work, reuse=False)


def conclude(step: Step, findings: Findings, subject: str) -> None:
    """An error stops the run, so that nothing is published."""
    step.tally(findings.outcomes)
    step.report(findings.warnings)
    step.record("rejected_rows", fault_rows(findings.faults), source=subject)
    if findings.faults:
        raise DataError(*findings.faults)


def _checks(run: Run, key: str) -> list[Check]:
    return load_checks(key, inputs_of(run).config.checks.get(key, ()), partial(own_file, run))


def _rows_in(files: list[Path]) -> str:
    """Files may differ in their columns."""
    return " UNION ALL BY NAME ".join(f"SELECT * FROM {parquet_files([file])}" for file in files)


def _with_places(connection: duckdb.DuckDBPyConnection, run: Run, table: str) -> str:
    """A query for a result, with each policy's file and line, and its other columns apart."""
    names, books = {column.name for column in TABLES[table].columns}, inputs_of(run).config.books
    if "extra" in names:
        headers = connection.execute(f"SELECT DISTINCT unnest(map_keys(extra)) FROM {table}").fetchall()
        extras = "".join(
            f", extra[{literal(each)}] AS {identifier(EXTRA + each)}" for (each,) in sorted(headers)
        )
        return f"SELECT * EXCLUDE (extra){extras} FROM {table}"
    if "source_file" in names or not {"book", "policy_id"} <= names or not books:
        return f"FROM {table}"
    places = " UNION ALL ".join(
        f"SELECT {literal(book)} AS book, policy_id, source_file, source_line FROM {parquet_files([file])}"
        for book in books
        for file in partitions_of(run, book).files
    )
    return (
        f"FROM {table} LEFT JOIN ({places}) USING (book, policy_id) ORDER BY source_file, source_line, book"
    )
