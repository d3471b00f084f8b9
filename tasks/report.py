"""Gather a run's summaries, and make its report from them."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

import duckdb

from dodson.config.books import BookConfig
from dodson.config.root import Config
from dodson.report.content import Frame, Frames, Logged, RunFacts
from dodson.report.page import report_page
from tasks.earlier import opening_run
from tasks.retry import retrying
from warehouse import summaries
from warehouse.access import Access
from warehouse.closes import closed_dates, read_log, signed_report
from warehouse.database import column_names, parquet_files
from warehouse.files import partial_of, put
from warehouse.ifrs17_chain import Chain
from warehouse.results import add_empty, open_results
from warehouse.run_order import newest_first
from warehouse.runs import Run, stored_run, successful_runs
from warehouse.schema import TABLES

REPORT_FILE = "report.html"

_FETCHED_FAULTS = 1_000
_NO_RESERVE = Decimal("0.00")


def write_report(run: Run, error: str | None, path: Path | None = None) -> list[str]:
    """By default into the folder of a run that is about to be stored. Returns a warning if that fails."""
    path = path or run.folder / REPORT_FILE
    draft = partial_of(path)

    def write() -> None:
        draft.write_bytes(report_of(run, error))
        put(draft, path, Access.of(path.parent).give)

    try:
        retrying(write)()
    except Exception as fault:  # A valuation is never lost to its report.
        draft.unlink(missing_ok=True)
        return [f"{path.name} could not be written, which changes no figure: {fault!r}"]
    return []


def report_path(run: Run) -> Path:
    """Of the report that shows its close, while a run is closed. The file may be missing."""
    close = closed_dates(run.workspace).get(run.as_of)
    if close and close.run_id == run.manifest.run_id:
        return signed_report(run.workspace, close)
    return run.folder / REPORT_FILE


def report_of(run: Run, error: str | None) -> bytes:
    return report_page(*summarise(run, error)).encode(errors="backslashreplace")


def summarise(run: Run, error: str | None) -> tuple[RunFacts, Config, Frames]:
    manifest, config = run.manifest, run.config
    chain = Chain(run.workspace, successful_runs(run.workspace) if manifest.opening_ifrs17 else [])
    outdated = chain.outdated.get(manifest.run_id)
    facts = RunFacts(
        manifest.run_id,
        manifest.as_of,
        manifest.started_at,
        manifest.version,
        manifest.config_hash,
        error,
        manifest.libraries,
        [
            Logged(entry.action, entry.run_id, entry.person, entry.reason, entry.logged_at)
            for entry in read_log(run.workspace)
            if entry.as_of == manifest.as_of
        ],
        outdated.reason if outdated else None,
    )
    queries = summaries.EVIDENCE | (summaries.RESULTS if error is None else {})
    used = TABLES.keys() & set(re.findall(r"(?:FROM|JOIN) (\w+)", " ".join(queries.values())))
    with open_results(run, used) as connection:
        for name in used:
            if run.pruned and TABLES[name].bulky:
                add_empty(connection, name)
        connection.execute(f"SET VARIABLE year = {run.as_of.year}; {summaries.EARLIER}")
        for row in _earlier_reserves(connection, run, config, facts) if error is None else ():
            connection.execute("INSERT INTO earlier VALUES (?, ?, ?, ?, ?, ?)", row)
        frames = {name: fetch(connection, sql, name in summaries.UNBOUNDED) for name, sql in queries.items()}
    return facts, config, frames


def fetch(connection: duckdb.DuckDBPyConnection, query: str, unbounded: bool = False) -> Frame:
    rows = connection.execute(f"{query} LIMIT {_FETCHED_FAULTS}" if unbounded else query).fetchall()
    names = column_names(connection)
    if not unbounded or len(rows) < _FETCHED_FAULTS:
        return Frame(names, rows)
    return Frame(
        names, rows, connection.execute(f"SELECT count(*) FROM ({query})").fetchall()[0][0] - len(rows)
    )


def _earlier_reserves(
    connection: duckdb.DuckDBPyConnection, run: Run, config: Config, facts: RunFacts
) -> Iterator[tuple[Any, ...]]:
    """But for a close, only runs made before this one count, so a report made again later says the same."""

    @cache
    def totals_of(other: Run) -> dict[tuple[str, str], Decimal]:
        if not (files := other.result_files("reserve_totals")):
            return {}
        connection.execute(f"SELECT book, basis, sum(reserve) FROM {parquet_files(files)} GROUP BY ALL")
        return {(book, basis): reserve for book, basis, reserve in connection.fetchall()}

    made_before = newest_first(
        each for each in successful_runs(run.workspace) if each.manifest.run_id < run.manifest.run_id
    )
    earlier_dates = [each for each in made_before if each.as_of < run.as_of]
    signed = stored_run(run.workspace, facts.close.run_id) if facts.close else None
    same_date = [signed] if signed else [each for each in made_before if each.as_of == run.as_of]
    opening = stored_run(run.workspace, run.manifest.opening_run)

    def first_with(key: tuple[str, str], runs: list[Run]) -> Run | None:
        return next((each for each in runs if key in totals_of(each)), None)

    # A book that has gone, or is new, is zero on the other side, so that the company's change is right.
    def at_previous_date(book: str, basis: str) -> Run | None:
        if opening and not opening.has_valued(book):
            return opening
        if start := opening_run(run, book, basis):
            return start
        return first_with((book, basis), earlier_dates) if book in config.books else opening

    def at_this_date(book: str, basis: str) -> Run | None:
        if same_date and not same_date[0].has_valued(book):
            return same_date[0]
        return first_with((book, basis), same_date)

    books: dict[str, BookConfig] = {}
    for other in filter(None, [opening, *same_date[:1]]):
        books |= other.config.books
    for book, settings in (books | config.books).items():
        for basis in settings.bases:
            previous, last = at_previous_date(book, basis), at_this_date(book, basis)
            reserves = (each and totals_of(each).get((book, basis), _NO_RESERVE) for each in (previous, last))
            yield book, basis, basis == settings.bases[0], previous and previous.as_of, *reserves
