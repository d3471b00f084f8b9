"""`dodson run`."""

import sys
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dodson.errors import ConfigError, DodsonError, printable
from flows.cli.options import DirectOption, WorkspaceOption

if TYPE_CHECKING:
    from flows.stages import Finished
    from tasks.plan import Plan
    from warehouse.workspace import Workspace


def run(
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="The valuation date, in place of the config's.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Redo every step, changed or not.")] = False,
    direct: DirectOption = False,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Read the inbox, build the tables, revalue the books and publish the warehouse.

    Only the steps that a change affects are redone. Prefect's embedded server is used, or your own if
    PREFECT_API_URL is set.

    Example: dodson run --as-of 2025-12-31
    """
    from dodson.config.root import valuation_date
    from flows.trigger import run_if_changed
    from tasks.plan import Plan
    from warehouse.workspace import Workspace

    try:
        day = None if as_of is None else valuation_date(as_of)
    except ConfigError as error:
        raise ConfigError(f"--as-of: {error}") from None
    opened = Workspace.open(workspace)
    if direct:
        finished = run_if_changed(opened, day, force, lambda plan: _directly(plan, force))
    else:
        # Prefect starts only once there is work for it. Its flow then takes the lock for itself.
        changed = run_if_changed(opened, day, force, lambda _: True)
        finished = _through_prefect(opened, day, force) if changed else None
    if finished is not None:
        from flows.cli.summary import print_summary

        print_summary(opened, finished)
        return
    plan = Plan.of(opened, day)
    for warning in plan.warnings:
        print(f"Warning: {printable(warning)}.", file=sys.stderr)
    latest = plan.already_run()
    print(
        f"Nothing changed since run {latest.manifest.run_id if latest else ''}. To run anyway, add --force."
    )


def _directly(plan: "Plan", force: bool) -> "Finished":
    from flows.stages import Runner, run_job

    return run_job(Runner(), plan, force)


def _through_prefect(workspace: "Workspace", as_of: date | None, force: bool) -> "Finished | None":
    from flows.environment import configure_prefect, own_server

    configure_prefect(workspace.scratch / "prefect")
    server = own_server()
    print(
        "Connecting to your Prefect server." if server else "Starting Prefect's embedded server.",
        file=sys.stderr,
    )
    from flows.pipeline import main_job, server_problem

    if problem := server_problem():
        where = "The Prefect server at PREFECT_API_URL" if server else "Prefect's embedded server"
        raise DodsonError(
            f"{where} does not answer: {problem}\nStart it, or run without it: dodson run --direct"
        )
    return main_job(workspace.root, as_of, force)
