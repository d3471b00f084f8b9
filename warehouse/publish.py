"""Make `warehouse.duckdb` afresh from the run store, and swap it in by one rename."""

import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import duckdb

from dodson.errors import DodsonError
from warehouse import stamp
from warehouse.access import Access
from warehouse.closes import closes_without_runs, read_log
from warehouse.database import create, raise_if_passing, side_by_side
from warehouse.files import put, remove_folder
from warehouse.filling import declare, fill, insert, tables_of
from warehouse.history import forget_history, start_from_history
from warehouse.ifrs17_chain import Chain
from warehouse.run_order import latest_success
from warehouse.runs import Run, stored_runs
from warehouse.schema import TABLES
from warehouse.user_views import apply_user_views
from warehouse.views import view_statements
from warehouse.workspace import Workspace

# Windows will not replace a file while a reader has it open.
SWAP_WAITS = (1, 2, 5, 10, 12)


def publish(workspace: Workspace) -> list[str]:
    """Returns warnings. It is safe to repeat. The workspace must be locked."""
    runs = stored_runs(workspace)
    stamp.require_store(workspace)
    _require_closed_runs(workspace)
    if latest := latest_success(workspace):
        latest.require_unaltered("The warehouse was not published", "results/")
    folder = workspace.scratch / "publishing"
    remove_folder(folder)
    Access.usual(workspace).for_writers.make_folder(folder)
    # The same file name, as DuckDB names the catalog after it.
    draft = folder / workspace.database.name
    try:
        warnings = start_from_history(workspace, runs, draft)
        with create(draft) as connection:
            complete(connection, workspace, runs)
            warnings += apply_user_views(connection, workspace)
            connection.execute("CHECKPOINT")
    except duckdb.Error as error:
        raise_if_passing(error)
        forget_history(workspace)
        shutil.rmtree(folder, ignore_errors=True)
        raise DodsonError(
            f"The warehouse could not be published, and the last one is still in place: {error}\n"
            "If the disk is full, free some space. Otherwise, `dodson verify` names what is damaged. "
            "Then run again."
        ) from None
    lost = [
        f"Run {each} has gone from runs/, and so now from the history." for each in stamp.lost_runs(workspace)
    ]
    return lost + warnings + _swap_in(workspace, draft, warnings)


def complete(connection: duckdb.DuckDBPyConnection, workspace: Workspace, runs: list[Run]) -> None:
    """Add all that is Dodson's to a database that has only the summary history."""
    latest = latest_success(workspace)
    shown = [latest] if latest else []
    logs: dict[str, Sequence[object]] = {
        "closes": read_log(workspace),
        "outdated_runs": list(Chain(workspace, runs).outdated.values()),
    }
    # To merge the short blocks that partitions end in, DuckDB would write the large tables a second time.
    connection.execute("SET memory_limit = '1500MB'; SET max_vacuum_tasks = 0")
    connection.execute("SET checkpoint_threshold = '1TB'")  # One checkpoint at the end is enough.
    tables = tables_of(runs)
    bulky = [table for table in tables if table.bulky]
    large = [fill("main", table, shown) for table in bulky]
    rest = []
    for table in tables:
        if not table.bulky:
            rest += fill("main", table, shown)
    for table in bulky:
        rest += declare("history", table, runs)
    for schema in ("main", "history"):
        for name, records in logs.items():
            rest += insert(schema, TABLES[name], records)
    side_by_side(connection, [rest + view_statements(), *filter(None, large)])


def _require_closed_runs(workspace: Workspace) -> None:
    """Without its closed run, a date would quietly show another's figures."""
    for day, close in closes_without_runs(workspace).items():
        raise DodsonError(
            f"Run {close.run_id}, which is closed for {day}, is missing from runs/, so the warehouse was "
            "not published. Restore it from a backup, or reopen the date."
        )


def _swap_in(workspace: Workspace, draft: Path, standing: list[str]) -> list[str]:
    """A log left by a writer that died would stop the new file from opening."""
    warnings = []
    access = Access.of(workspace.database) if workspace.database.exists() else Access.usual(workspace)
    if stamp.was_written_to(workspace):
        kept = workspace.edited_copy(f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}")
        put(workspace.database, kept, access.give, keep=True)
        if workspace.log.exists():
            put(workspace.log, Path(f"{kept}.wal"), access.give, keep=True)
        warnings.append(
            f"Something wrote to the warehouse, which each run replaces. That copy is now {kept.name}"
        )
    stamp.expect(workspace, draft, standing)
    for wait in (0, *SWAP_WAITS):
        time.sleep(wait)
        with suppress(PermissionError):
            workspace.log.unlink(missing_ok=True)
            put(draft, workspace.database, access.give)
            return warnings
    raise DodsonError(
        f"{workspace.database} is open in another program and cannot be replaced. The run is stored: "
        "close that program, and `dodson run` will publish it."
    )
