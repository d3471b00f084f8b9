"""`dodson run` and `dodson backfill`."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dodson._imports import large_import
from dodson.errors import ConfigError, DodsonError
from flows.cli.options import DirectOption, WorkspaceOption, date_option
from flows.console import warn

if TYPE_CHECKING:
    from flows.stages import Finished
    from tasks.plan import Plan
    from warehouse.workspace import Workspace


class Every(StrEnum):
    MONTH = "month"
    QUARTER = "quarter"
    YEAR = "year"


_MONTHS = {Every.MONTH: 1, Every.QUARTER: 3, Every.YEAR: 12}


def run(
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="The valuation date, in place of the config's.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Redo every step, changed or not.")] = False,
    direct: DirectOption = False,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Read the inbox, build the tables, revalue the books and publish the warehouse.

    Only the steps that a change affects are redone. It reports to your own Prefect server if
    PREFECT_API_URL is set, or to that of a running `dodson serve`, or else to an embedded one.

    Example: dodson run --as-of 2025-12-31
    """
    from flows.supervision import supervised

    day = None if as_of is None else date_option("--as-of", as_of)
    with supervised(workspace) as opened:
        value_at(opened, [day], direct, force)


def value_at(opened: "Workspace", days: Sequence[date | None], direct: bool, force: bool) -> None:
    """Run for each date in turn, and print the last one's summary. None is the config's date."""
    from tasks.plan import Plan
    from tasks.retry import retrying

    *_, finished = _runs(opened, days, direct, force, backfill=False)
    if finished is not None:
        from flows.cli.summary import print_summary

        retrying(print_summary)(opened, finished)
        return
    plan = retrying(Plan.of)(opened, days[-1])
    warn(*(str(each) for each in plan.warnings if not each.is_note))
    latest = retrying(plan.already_run)()
    since = f" since run {latest.manifest.run_id}" if latest else ""
    print(f"Nothing changed{since}. To run anyway, add --force.")


def backfill(
    first: Annotated[str, typer.Argument(metavar="FROM", help="The earliest date.")],
    last: Annotated[str, typer.Argument(metavar="TO", help="The latest date.")],
    every: Annotated[Every, typer.Option(help="Value the last day of each.")] = Every.YEAR,
    direct: DirectOption = False,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Value a range of past dates from today's inbox, into the history. Schema main stays as it is.

    A source with take = "as-of" gives each date its own file.

    Example: dodson backfill 2020-12-31 2024-12-31 --every year
    """
    from flows.supervision import supervised

    start, end = date_option("FROM", first), date_option("TO", last)
    days = (start + timedelta(offset) for offset in range((end - start).days + 1))
    ends = [day for day in days if (day + timedelta(1)).day == 1 and day.month % _MONTHS[every] == 0]
    if not ends:
        raise ConfigError(f"No {every} ends from {start} to {end}.")
    with supervised(workspace) as opened:
        for day, finished in zip(ends, _runs(opened, ends, direct, False, backfill=True), strict=True):
            if finished:
                from flows.cli.summary import print_warnings

                print_warnings(opened, finished)
            outcome = f"run {finished.run_id}" if finished else "already valued on the same inputs"
            print(f"{day}: {outcome}", flush=True)


def _runs(
    workspace: "Workspace", days: Sequence[date | None], direct: bool, force: bool, backfill: bool
) -> Iterator["Finished | None"]:
    from flows.trigger import has_changed, in_turn, run_if_changed
    from tasks.plan import Plan

    plans = [partial(Plan.of, workspace, day, backfill) for day in days]
    # Prefect starts only once there is work for it, and a sound config.
    if direct or not (any(has_changed(workspace, plan) for plan in plans) or force):
        yield from (run_if_changed(workspace, plan, force, partial(_directly, force=force)) for plan in plans)
        return
    from flows.server import server_for_a_run

    with in_turn(workspace, "prefect"), server_for_a_run(workspace) as wait:
        with large_import():
            from httpx import HTTPError

            from expectations.runner import library
            from flows.pipeline import flush, main_job

        library()  # Loads while the server starts.
        wait()
        try:
            for day in days:
                yield main_job(workspace.root, day.isoformat() if day else None, force, backfill)
        except (HTTPError, RuntimeError) as error:
            if not any(isinstance(each, HTTPError) for each in (error, error.__cause__)):
                raise
            raise DodsonError(
                f"Prefect's server failed: {error}\nRun again, or without it: dodson run --direct"
            ) from error
        finally:
            flush()


def _directly(plan: "Plan", force: bool) -> "Finished":
    from flows.stages import Runner, run_job

    return run_job(Runner(), plan, force)
