"""The log of closes: which run was signed for each valuation date, by whom, and any reopening."""

import json
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Literal

from dodson.errors import DodsonError
from warehouse.access import Access
from warehouse.files import hash_afresh, read_notes, write_json
from warehouse.workspace import Workspace

Action = Literal["close", "reopen"]


@dataclass(frozen=True)
class Entry:
    """The log only ever grows."""

    entry: int
    action: Action
    as_of: str
    run_id: str
    person: str
    reason: str | None
    logged_at: str


def read_log(workspace: Workspace) -> list[Entry]:
    """Oldest first. A log that is damaged or lost must never read as an empty one."""
    try:
        if _log(workspace).exists() or any(workspace.closes.glob("*.html")):
            return [Entry(**each) for each in json.loads(_log(workspace).read_bytes())]
    except (FileNotFoundError, ValueError, TypeError) as error:
        raise DodsonError(
            f"{_log(workspace)}, the log of closes, cannot be read ({error}). Restore it from a backup."
        ) from None
    return []


def last_entries(workspace: Workspace) -> dict[date, Entry]:
    """For each date, the close or the reopening that stands."""
    return {date.fromisoformat(entry.as_of): entry for entry in read_log(workspace)}


def closed_dates(workspace: Workspace) -> dict[date, Entry]:
    """The closes that stand."""
    return {day: entry for day, entry in last_entries(workspace).items() if entry.action == "close"}


def closed_run_ids(workspace: Workspace) -> set[str]:
    return {entry.run_id for entry in closed_dates(workspace).values()}


def closes_without_runs(workspace: Workspace) -> dict[date, Entry]:
    """Those that stand, but whose run is missing from runs/."""
    closes = closed_dates(workspace).items()
    return {day: close for day, close in closes if not (workspace.runs / close.run_id).is_dir()}


def add_entry(
    workspace: Workspace, action: Action, as_of: date, run_id: str, person: str, reason: str | None
) -> Entry:
    """The workspace must be locked."""
    log, now = read_log(workspace), datetime.now(UTC).isoformat()
    entry = Entry(len(log) + 1, action, as_of.isoformat(), run_id, person, reason, now)
    access = Access.usual(workspace)
    access.make_folder(workspace.closes)
    write_json(_log(workspace), [asdict(each) for each in [*log, entry]], access.give)
    return entry


def signed_report(workspace: Workspace, close: Entry) -> Path:
    """The run's report with its close. The run's own folder never changes."""
    return workspace.closes / f"{close.entry:03}-{close.as_of}.html"


def seal_report(report: Path) -> None:
    """The log is written before the report that shows it, so the report's hash is kept beside it."""
    write_json(report.with_suffix(".hash"), {"sha256": hash_afresh(report)}, Access.of(report).give)


def altered_reports(workspace: Workspace) -> list[Path]:
    """The signed reports that have changed or gone."""
    reports = [signed_report(workspace, entry) for entry in read_log(workspace) if entry.action == "close"]
    return [report for report in reports if not _is_as_sealed(report)]


def _is_as_sealed(report: Path) -> bool:
    sealed = read_notes(report.with_suffix(".hash")).get("sha256")
    return sealed == (hash_afresh(report) if report.exists() else None)


def _log(workspace: Workspace) -> Path:
    return workspace.closes / "log.json"
