"""Whether the scheduled year end is still to be valued."""

from datetime import UTC, date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from croniter import croniter

from dodson.config.operations import ServeConfig
from warehouse.closes import closed_dates
from warehouse.runs import SUCCEEDED, Run, stored_runs
from warehouse.workspace import Workspace


def missed_year_end(workspace: Workspace, config: ServeConfig, now: datetime) -> date | None:
    """The 31 December that the schedule last called for, if that call has not been answered.

    A call from before the workspace was in use does not count, lest today's files restate a past year.
    """
    if not config.year_end:
        return None
    due, day = _last_call(config.year_end, config.time_zone, now)
    runs, mark = stored_runs(workspace), _mark(workspace)
    made = [_started(run) for run in runs if run.as_of == day and run.manifest.status == SUCCEEDED]
    if day in closed_dates(workspace) or any(each >= due for each in made):
        return None
    was_awaited = mark.exists() and datetime.fromtimestamp(mark.stat().st_mtime, UTC) < due
    was_in_use = bool(runs) and _started(runs[0]) < due
    return day if was_awaited or (was_in_use and not made) else None


def note_serving(workspace: Workspace) -> None:
    if not _mark(workspace).exists():
        _mark(workspace).touch()


def note_valued(workspace: Workspace, config: ServeConfig, day: date, now: datetime) -> None:
    """A year-end job that finds nothing changed stores no run to show for it."""
    if config.year_end and _last_call(config.year_end, config.time_zone, now)[1] == day:
        _mark(workspace).touch()


def _last_call(cron: str, time_zone: str, now: datetime) -> tuple[datetime, date]:
    zone = ZoneInfo(time_zone)
    due: datetime = croniter(cron, now.astimezone(zone).replace(tzinfo=None)).get_prev(datetime)
    return due.replace(tzinfo=zone), date(due.year - 1, 12, 31)


def _started(run: Run) -> datetime:
    return datetime.fromisoformat(run.manifest.started_at)


def _mark(workspace: Workspace) -> Path:
    """No call before its time is outstanding."""
    return workspace.scratch / "served"
