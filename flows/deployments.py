"""The child of `dodson serve` that serves the deployments and watches the inbox."""

import asyncio
import re
import sys
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from uuid import UUID
from zoneinfo import ZoneInfo

from cronsim import CronSim
from prefect import get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import StateType
from prefect.exceptions import TerminationSignal
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from dodson.config.operations import ServeConfig
from dodson.config.root import parse_config
from flows.children import end_with_parent
from flows.pipeline import unattended_job
from flows.watch import drops
from warehouse.runs import digest
from warehouse.workspace import Workspace

_RETRY_SECONDS = 10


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
    _forget_overdue(list(ids.values()))
    threading.Thread(target=_trigger_runs, args=(workspace, config, ids), daemon=True).start()
    with suppress(KeyboardInterrupt, TerminationSignal):
        asyncio.run(runner.start())


def missed(cron: str, time_zone: str, since: datetime, now: datetime) -> bool:
    """Whether a schedule came due in between."""
    return next(CronSim(cron, since.astimezone(ZoneInfo(time_zone))), now) < now


def _forget_overdue(deployments: list[UUID]) -> None:
    """After downtime, one run catches up for all that were due."""
    overdue = filters.FlowRunFilter(
        deployment_id=filters.FlowRunFilterDeploymentId(any_=deployments),
        state=filters.FlowRunFilterState(type=filters.FlowRunFilterStateType(any_=[StateType.SCHEDULED])),
        expected_start_time=filters.FlowRunFilterExpectedStartTime(before_=datetime.now(UTC)),  # type: ignore[arg-type]
    )
    with get_client(sync_client=True) as client:
        while runs := client.read_flow_runs(flow_run_filter=overdue):
            for run in runs:
                client.delete_flow_run(run.id)


def _trigger_runs(workspace: Workspace, config: ServeConfig, ids: dict[str, UUID]) -> None:
    if config.year_end and _missed_year_end(workspace, config.year_end, config.time_zone):
        _trigger(ids["year-end"], "")
    for settled in drops(workspace, config):
        _trigger(ids["data-drop"], settled)


def _missed_year_end(workspace: Workspace, cron: str, time_zone: str) -> bool:
    """Since `serve` was last known to be up, by a mark that it touches every minute."""
    mark, now = workspace.scratch / "served", datetime.now(UTC)
    since = datetime.fromtimestamp(mark.stat().st_mtime, UTC) if mark.exists() else now
    threading.Thread(target=_keep_touching, args=[mark], daemon=True).start()
    return missed(cron, time_zone, since, now)


def _keep_touching(mark: Path) -> None:
    while True:
        with suppress(OSError):
            mark.touch()
        time.sleep(60)


def _trigger(deployment: UUID, settled: str) -> None:
    """A drop must not be lost because the server was away for a moment."""
    while True:
        try:
            with get_client(sync_client=True) as client:
                client.create_flow_run_from_deployment(deployment, parameters={"settled": settled})
            return
        except Exception as error:
            print(f"Warning: Prefect did not take the run, and will be asked again: {error}", file=sys.stderr)
            time.sleep(_RETRY_SECONDS)


if __name__ == "__main__":
    end_with_parent()
    serve(Workspace.open(sys.argv[1]))
