"""The child of `dodson serve` that serves the deployments and watches the inbox."""

import asyncio
import os
import re
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from uuid import UUID

from prefect import get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import StateType
from prefect.exceptions import TerminationSignal
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from dodson.config.operations import ServeConfig
from dodson.config.root import parse_config
from dodson.errors import DodsonError, described
from flows.children import end_with_parent
from flows.pipeline import unattended_job
from flows.supervision import reporting_errors
from flows.watch import drops
from flows.year_end import missed_year_end
from tasks.retry import retrying
from warehouse.runs import digest
from warehouse.workspace import Workspace

_RETRY_SECONDS = 10
_YEAR_END_SECONDS = 3_600


def serve(workspace: Workspace) -> None:
    config = parse_config(workspace.config_file.read_bytes()).serve
    runner = Runner(limit=1, query_seconds=2, pause_on_shutdown=True)
    # One server may serve many workspaces.
    owner = f"{re.sub(r'[^A-Za-z0-9]+', '-', workspace.root.name)}-{digest(workspace.root)[:6]}"
    ids: dict[str, UUID] = {}
    for name, cron in (("nightly", config.nightly), ("year-end", config.year_end), ("data-drop", False)):
        deployment = unattended_job.to_deployment(
            f"{name}-{owner}",
            schedules=[Cron(cron, timezone=config.time_zone)] if isinstance(cron, str) else [],
            parameters={
                "workspace": str(workspace.root),
                "as_of": "last-year-end" if name == "year-end" else None,
            },
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        ids[name] = runner.add_deployment(deployment)  # type: ignore[assignment, arg-type]
    _settle_old_runs(list(ids.values()))
    _in_background(lambda: _follow_drops(workspace, config, ids))
    _in_background(lambda: _follow_year_end(workspace, config, ids["year-end"]))
    with suppress(KeyboardInterrupt, TerminationSignal):
        asyncio.run(runner.start())


def _settle_old_runs(deployments: list[UUID]) -> None:
    """After downtime, one run catches up for all that were due, and none is still shown as going."""
    ours = filters.FlowRunFilterDeploymentId(any_=deployments)
    past = filters.FlowRunFilterExpectedStartTime(before_=datetime.now(UTC))  # type: ignore[arg-type]
    unfinished = filters.FlowRunFilterStateType(
        any_=[StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING]
    )
    old = filters.FlowRunFilter(
        deployment_id=ours, state=filters.FlowRunFilterState(type=unfinished), expected_start_time=past
    )
    with get_client(sync_client=True) as client:
        while runs := client.read_flow_runs(flow_run_filter=old):
            for run in runs:
                if run.state_type == StateType.SCHEDULED:
                    client.delete_flow_run(run.id)
                else:
                    client.set_flow_run_state(
                        run.id, Crashed(message="`dodson serve` was stopped."), force=True
                    )


def _in_background(work: Callable[[], None]) -> None:
    """If it fails, so does the process: a server that starts no runs must not look well."""

    def run() -> None:
        try:
            work()
        except Exception:
            traceback.print_exc()
            os._exit(1)

    threading.Thread(target=run, daemon=True).start()


def _follow_drops(workspace: Workspace, config: ServeConfig, ids: dict[str, UUID]) -> None:
    """The year end comes first, so that a later date's movements start from it."""
    for settled in drops(workspace, config):
        _catch_up(workspace, config, ids["year-end"], settled)
        _trigger(ids["data-drop"], settled=settled)


def _follow_year_end(workspace: Workspace, config: ServeConfig, deployment: UUID) -> None:
    while True:
        time.sleep(_YEAR_END_SECONDS)
        _catch_up(workspace, config, deployment, "")


def _catch_up(workspace: Workspace, config: ServeConfig, deployment: UUID, settled: str) -> None:
    try:
        with reporting_errors(workspace):
            day = retrying(missed_year_end)(workspace, config, datetime.now(UTC))
    except (DodsonError, OSError) as error:
        print(described(error), file=sys.stderr)
        return
    if day:
        print(f"The year end of {day} is still to be valued.", flush=True)
        _trigger(deployment, as_of=day.isoformat(), settled=settled)


def _trigger(deployment: UUID, **parameters: str) -> None:
    """A drop must not be lost because the server was away for a moment."""
    while True:
        try:
            with get_client(sync_client=True) as client:
                client.create_flow_run_from_deployment(deployment, parameters=parameters)
            return
        except Exception as error:
            print(f"Warning: Prefect did not take the run, and will be asked again: {error}", file=sys.stderr)
            time.sleep(_RETRY_SECONDS)


if __name__ == "__main__":
    end_with_parent()
    serve(Workspace.open(sys.argv[1]))
