"""Close a valuation date on one run, and reopen it. The workspace must be locked."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from typing import Any

from dodson.errors import ConfigError, DodsonError, counted, some
from tasks.earlier import Earlier, stored_openings
from tasks.plan import Plan
from warehouse.closes import add_entry, closed_dates, closed_run_ids
from warehouse.ifrs17_chain import Chain, Outdated
from warehouse.results import open_results
from warehouse.run_order import find_run, last_made_for, runs_by_date
from warehouse.runs import SUCCEEDED, Run, stored_run, stored_runs
from warehouse.stamp import require_store
from warehouse.workspace import Workspace


def close_date(
    workspace: Workspace, day: date, wanted: str | None, person: str, note: str | None
) -> tuple[Run, list[str]]:
    """The run that was closed, and what its signer should know. `wanted` is a run's id or number."""
    require_store(workspace)
    if close := closed_dates(workspace).get(day):
        raise ConfigError(
            f"{day} was closed on run {close.run_id} by {close.person}. Nothing was changed. To close it on "
            f"another run, first: dodson reopen {day} --reason TEXT"
        )
    run = _last_run(workspace, day) if wanted is None else find_run(workspace, wanted)
    problems = {
        f"is as of {run.as_of}": run.as_of != day,
        "failed": run.manifest.status != SUCCEEDED,
        "has been pruned": run.pruned,
    }
    if problem := next((text for text, holds in problems.items() if holds), None):
        raise ConfigError(
            f"Run {run.manifest.run_id} {problem}, so {day} cannot be closed on it. Choose another with "
            f"--run, or make one: dodson run --as-of {day}"
        )
    run.require_unaltered(f"{day} was not closed")
    if outdated := _outdated_rolls(workspace).get(run.manifest.run_id):
        raise ConfigError(
            f"The IFRS 17 figures of run {outdated.run_id} are out of date, as {outdated.reason}. So {day} "
            f"was not closed. Close the earlier dates in order, and then: dodson run --as-of {day}"
        )
    warnings = list(_doubts(run))
    add_entry(workspace, "close", day, run.manifest.run_id, person, note)
    return run, [*warnings, *_outdated_openings(workspace, day)]


def reopen_date(workspace: Workspace, day: date, person: str, reason: str) -> list[str]:
    """Returns warnings."""
    require_store(workspace)
    closed = closed_dates(workspace)
    if day not in closed:
        others = f"These are: {some(sorted(closed), 12)}." if closed else "No date is."
        raise ConfigError(f"{day} is not closed. {others}")
    add_entry(workspace, "reopen", day, closed[day].run_id, person, reason)
    return list(_outdated_openings(workspace, day))


def signed_totals(run: Run) -> list[tuple[Any, ...]]:
    query = "SELECT book, basis, sum(policies), sum(reserve) FROM reserve_totals GROUP BY ALL ORDER BY ALL"
    with open_results(run, ["reserve_totals"]) as connection:
        return connection.execute(query).fetchall()


def _last_run(workspace: Workspace, day: date) -> Run:
    """After a failure, the last success is of inputs that have been replaced, so it must be asked for."""
    last = last_made_for(day, stored_runs(workspace))
    if (success := runs_by_date(workspace).get(day)) is None:
        raise ConfigError(f"{day} has no successful run to close. Make one: dodson run --as-of {day}")
    if last and last != success and not _is_current(success):
        raise ConfigError(
            f"The last run for {day}, {last.manifest.run_id}, failed. Mend it and run again; or, to "
            f"close on the success before it, add --run {success.manifest.run_id}"
        )
    return success


def _is_current(run: Run) -> bool:
    with suppress(DodsonError, OSError):
        return Plan.of(run.workspace, run.as_of).fingerprint == run.manifest.fingerprint
    return False


def _doubts(run: Run) -> Iterator[str]:
    if not _is_current(run):
        yield f"The inbox, the config or the software has changed since run {run.manifest.run_id} was made."
    with open_results(run, ["warnings"]) as connection:
        query = "SELECT count(DISTINCT (step, reason)) FROM warnings WHERE priority = 'high'"
        if serious := connection.execute(query).fetchall()[0][0]:
            yield f"The run has {counted(serious, 'warning')} of high priority. The report lists them."
    yield from outdated_openings_of(run)
    opening = stored_run(run.workspace, run.manifest.opening_ifrs17)
    if opening and opening.manifest.run_id not in closed_run_ids(run.workspace):
        yield f"Its IFRS 17 figures roll from run {opening.manifest.run_id}, which is not closed."


def outdated_openings_of(run: Run, day: date | None = None) -> Iterator[str]:
    """A warning for each run that its movements start from, and that no longer counts for its date."""
    counting = runs_by_date(run.workspace)
    for opening in stored_openings(run.workspace, Earlier.of(run.manifest).of_movements.values()):
        if opening != counting.get(opening.as_of) and day in (None, opening.as_of):
            yield (
                f"The movements of {run.as_of} start from run {opening.manifest.run_id}, which no longer "
                f"counts for {opening.as_of}. To work them out again: dodson run --as-of {run.as_of}"
            )


def outdated_rolls_of(workspace: Workspace, runs: Iterable[Run]) -> Iterator[str]:
    """A warning for each of these whose IFRS 17 figures no longer follow from the last close."""
    outdated = _outdated_rolls(workspace)
    for each in (outdated[run.manifest.run_id] for run in runs if run.manifest.run_id in outdated):
        yield (
            f"IFRS 17 at {each.as_of} is out of date, as {each.reason}. Once the earlier dates are closed: "
            f"dodson run --as-of {each.as_of}"
        )


def _outdated_rolls(workspace: Workspace) -> dict[str, Outdated]:
    return Chain(workspace, stored_runs(workspace)).outdated


def _outdated_openings(workspace: Workspace, day: date) -> Iterator[str]:
    counting = [run for _, run in sorted(runs_by_date(workspace).items())]
    for run in counting:
        yield from outdated_openings_of(run, day)
    yield from outdated_rolls_of(workspace, (run for run in counting if run.as_of > day))
