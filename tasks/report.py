"""Gather a run's summaries, and make its report from them."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from typing import Any

import duckdb

from dodson.config.root import Config, parse_config
from dodson.report.content import Frame, Frames, RunFacts
from dodson.report.page import report_page
from warehouse import summaries
from warehouse.database import parquet_files
from warehouse.results import add_empty, open_results
from warehouse.runs import Run, successful_runs
from warehouse.schema import TABLES

REPORT_FILE = "report.html"

_FETCHED_FAULTS = 1_000


def write_report(run: Run, error: str | None) -> list[str]:
    """Into the folder of a run that is about to be stored. Returns a warning if that could not be done."""
    path = run.folder / REPORT_FILE
    try:
        path.write_bytes(report_of(run, error))
    except Exception as fault:  # A valuation is never lost to its report.
        path.unlink(missing_ok=True)
        return [f"{REPORT_FILE} could not be written, which changes no figure: {fault!r}"]
    return []


def report_of(run: Run, error: str | None) -> bytes:
    return report_page(*summarise(run, error)).encode(errors="backslashreplace")


def summarise(run: Run, error: str | None) -> tuple[RunFacts, Config, Frames]:
    manifest, config = run.manifest, parse_config(run.config_bytes, run.as_of)
    facts = RunFacts(
        manifest.run_id,
        manifest.as_of,
        manifest.started_at,
        manifest.version,
        manifest.config_hash,
        error,
        manifest.libraries,
    )
    queries = summaries.EVIDENCE | (summaries.RESULTS if error is None else {})
    used = TABLES.keys() & set(re.findall(r"(?:FROM|JOIN) (\w+)", " ".join(queries.values())))
    with open_results(run, used) as connection:
        for name in used:
            if run.pruned and TABLES[name].bulky:
                add_empty(connection, name)
        connection.execute(f"SET VARIABLE year = {run.as_of.year}; {summaries.EARLIER}")
        for row in _earlier_reserves(connection, run, config) if error is None else ():
            connection.execute("INSERT INTO earlier VALUES (?, ?, ?, ?, ?)", row)
        frames = {name: _fetch(connection, sql, name in summaries.UNBOUNDED) for name, sql in queries.items()}
    return facts, config, frames


def _fetch(connection: duckdb.DuckDBPyConnection, query: str, unbounded: bool) -> Frame:
    rows = connection.execute(f"{query} LIMIT {_FETCHED_FAULTS}" if unbounded else query).fetchall()
    names = [column[0] for column in connection.description or []]
    if not unbounded or len(rows) < _FETCHED_FAULTS:
        return Frame(names, rows)
    return Frame(
        names, rows, connection.execute(f"SELECT count(*) FROM ({query})").fetchall()[0][0] - len(rows)
    )


def _earlier_reserves(
    connection: duckdb.DuckDBPyConnection, run: Run, config: Config
) -> Iterator[tuple[Any, ...]]:
    """Only runs made before this one count, so a report made again later says the same."""

    @cache
    def totals_of(other: Run) -> dict[tuple[str, str], Decimal]:
        if not (files := other.result_files("reserve_totals")):
            return {}
        connection.execute(f"SELECT book, basis, sum(reserve) FROM {parquet_files(files)} GROUP BY ALL")
        return {(book, basis): reserve for book, basis, reserve in connection.fetchall()}

    before = [each for each in successful_runs(run.workspace) if each.manifest.run_id < run.manifest.run_id]
    newest_first = sorted(before, key=lambda each: each.as_of)[::-1]
    for key in ((book, basis) for book, settings in config.books.items() for basis in settings.bases):
        previous = next((r for r in newest_first if r.as_of < run.as_of and key in totals_of(r)), None)
        last = next((r for r in newest_first if r.as_of == run.as_of and key in totals_of(r)), None)
        yield *key, previous and previous.as_of, *(each and totals_of(each)[key] for each in (previous, last))
