"""The order of runs, and which one counts: for a date, and for schema main."""

from collections.abc import Collection, Iterable
from datetime import date

from dodson.errors import ConfigError, DodsonError
from warehouse.closes import closed_dates
from warehouse.runs import SUCCEEDED, Run, stored_runs, successful_runs
from warehouse.workspace import Workspace


def newest_first(runs: Iterable[Run], closed: Collection[str] = ()) -> list[Run]:
    """By valuation date. Of a date's runs, one whose id is `closed` comes first, and then the last made."""
    return sorted(runs, key=lambda run: (run.as_of, run.folder.name in closed, run.folder.name), reverse=True)


def newest_of_each_date(runs: Iterable[Run], closed: Collection[str] = ()) -> dict[date, Run]:
    """In order of date."""
    return {run.as_of: run for run in reversed(newest_first(runs, closed))}


def last_made_for(day: date, runs: Iterable[Run]) -> Run | None:
    """Whether or not the date is closed."""
    return newest_of_each_date(runs).get(day)


def runs_by_date(workspace: Workspace) -> dict[date, Run]:
    """The run that counts for each date: the closed one, even if it has gone, or the last success."""
    last = newest_of_each_date(successful_runs(workspace))
    return last | {day: Run(workspace.runs / close.run_id) for day, close in closed_dates(workspace).items()}


def latest_success(workspace: Workspace) -> Run | None:
    """The run that schema main shows. A backfill is shown only while there is no other."""
    backfill = None
    for run in reversed(stored_runs(workspace)):
        if run.manifest.status == SUCCEEDED:
            if not run.manifest.backfill:
                return run
            backfill = backfill or run
    return backfill


def reusable_runs(workspace: Workspace) -> list[Run]:
    """Where a step may find itself already done: the last success, and the run that schema main shows."""
    last = next((run for run in reversed(stored_runs(workspace)) if run.manifest.status == SUCCEEDED), None)
    shown = latest_success(workspace) if last and last.manifest.backfill else None
    return [run for run in (last, shown) if run and not run.pruned]


def find_run(workspace: Workspace, text: str | None) -> Run:
    """By its id, its number or the date that it counts for; for None, the run that schema main shows."""
    if text is None:
        if (latest := latest_success(workspace)) is None:
            raise DodsonError(f"{workspace.root} has no successful run yet. Make one with `dodson run`.")
        return latest
    for run in stored_runs(workspace):
        number = run.folder.name.partition("-")[0]
        if text in (run.folder.name, number, number.lstrip("0")):
            return run
    for day, run in runs_by_date(workspace).items():
        if text == day.isoformat():
            return run
    raise ConfigError(
        f"There is no run {text!r}. `dodson runs` lists them: give an id, its number or its valuation date."
    )
