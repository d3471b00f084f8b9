"""The Prefect flows: `dodson` runs `ingest`, `build-tables` and `revalue` in order, then publishes."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from prefect import flow, get_client, task
from prefect.cache_policies import NO_CACHE
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, temporary_settings

from dodson.config.operations import ExecutionConfig
from dodson.config.root import parse_config, valuation_date
from dodson.errors import described, may_pass
from flows.artifacts import add_artifacts
from flows.cluster import await_future, connected
from flows.console import warn
from flows.stages import Finished, Outcome, Runner, outcome_of, revalue_partition, run_job, run_stage
from flows.supervision import report_kill, supervised
from flows.trigger import run_if_changed
from flows.watch import wait_until_quiet
from flows.work import Chain, label
from flows.year_end import note_valued
from tasks import retry
from tasks.plan import Plan
from warehouse.run_order import latest_success
from warehouse.runs import stored_runs
from warehouse.workspace import Workspace


class _OnPrefect(Runner):
    def stage(self, name: str, folder: Path, reuse: bool) -> tuple[int, int]:
        return {each.name: each for each in (ingest, build_tables, revalue)}[name](folder, reuse)

    def step(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return _as_task(function, arguments[1:-1])(*arguments)

    def on_dask(
        self, execution: ExecutionConfig, folder: Path, chains: list[Chain], reuse: bool
    ) -> Iterator[Outcome]:
        with connected(execution) as client, get_client(sync_client=True) as api:
            from prefect_dask import DaskTaskRunner

            runner = DaskTaskRunner(
                address=client.scheduler.address, client_kwargs={"security": client.security}
            )
            # Workers report to this run's server, rather than each starting one of its own.
            with temporary_settings({PREFECT_API_URL: str(api.api_url)}), runner:
                futures = [
                    runner.submit(
                        _as_task(revalue_partition, chain[0][1]),
                        {"folder": folder, "chain": chain, "reuse": reuse},
                    )
                    for chain in chains
                ]
                for future in futures:
                    await_future(client, future.wrapped_future, execution)
                    yield outcome_of(future.result)


def _as_task(function: Callable[..., Any], names: tuple[Any, ...]) -> Any:
    named = _task_of(function)
    # Prefect treats a run's name as a format string.
    return named.with_options(task_run_name=label((named.name, *names)).replace("{", "{{").replace("}", "}}"))


@cache
def _task_of(function: Callable[..., Any]) -> Any:
    """Steps decide their own reuse, from the run store, so Prefect's cache is off."""
    name = function.__name__.replace("_", "-")
    return task(
        name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(retry.WAITS),
        retry_delay_seconds=list(retry.WAITS),
        retry_condition_fn=_is_worth_retrying,
    )(function)


def _is_worth_retrying(task: Any, task_run: Any, state: Any) -> bool:
    return isinstance(state.data, Exception) and may_pass(state.data)


def _on_crash(flow: Any, flow_run: Any, state: Any) -> None:
    """Prefect's runner outlives the run's process, so it can tell at once."""
    report_kill(Workspace(Path(flow_run.parameters["workspace"])))


@flow(name="ingest", persist_result=False)
def ingest(folder: Path, reuse: bool) -> tuple[int, int]:
    """Archive, read and validate every source."""
    return run_stage(_OnPrefect(), "ingest", folder, reuse)


@flow(name="build-tables", persist_result=False)
def build_tables(folder: Path, reuse: bool) -> tuple[int, int]:
    """Build every mortality table."""
    return run_stage(_OnPrefect(), "build-tables", folder, reuse)


@flow(name="revalue", persist_result=False)
def revalue(folder: Path, reuse: bool) -> tuple[int, int]:
    """Value every book."""
    return run_stage(_OnPrefect(), "revalue", folder, reuse)


@flow(name="dodson", persist_result=False)
def main_job(
    workspace: Path, as_of: str | None = None, force: bool = False, backfill: bool = False
) -> Finished | None:
    """Bring a workspace's warehouse up to date. Returns None if nothing had changed."""
    with supervised(workspace) as opened:
        day = valuation_date(as_of) if as_of else None
        return run_if_changed(
            opened, lambda: Plan.of(opened, day, backfill), force, lambda plan: _run(plan, force)
        )


@flow(name="dodson-unattended", persist_result=False, on_crashed=[_on_crash])
def unattended_job(workspace: Path, as_of: str | None = None, settled: str = "") -> None:
    """The main job once the inbox is quiet, or is still as it was when it had `settled`.

    A date earlier than the latest valuation's only adds to the history.
    """
    try:
        with supervised(workspace) as opened:
            finished = _run_when_quiet(opened, as_of, settled)
    except Exception as error:
        print(described(error), file=sys.stderr, flush=True)
        raise
    warn(*(finished.warnings if finished else ()))
    print(f"Run {finished.run_id} succeeded." if finished else "Nothing changed.", flush=True)


def _run_when_quiet(workspace: Workspace, as_of: str | None, settled: str) -> Finished | None:
    config, now = parse_config(retry.retrying(workspace.config_file.read_bytes)()).serve, datetime.now(UTC)
    # In the schedule's zone: on 1 January, the machine's own may still be in the old year.
    today = now.astimezone(ZoneInfo(config.time_zone)).date() if as_of == "last-year-end" else None
    day = valuation_date(as_of, today) if as_of else None

    def plan() -> Plan:
        wait_until_quiet(workspace, config.settle_seconds, settled)
        made, latest = Plan.of(workspace, day), latest_success(workspace)
        return replace(made, backfill=bool(day and latest and day < latest.as_of))

    finished = run_if_changed(workspace, plan, False, lambda made: _run(made, False))
    if day:
        retry.retrying(note_valued)(workspace, config, day, now)
    return finished


def _run(plan: Plan, force: bool) -> Finished:
    runs = retry.retrying(stored_runs)
    before = len(runs(plan.workspace))
    try:
        return run_job(_OnPrefect(), plan, force)
    finally:
        for run in runs(plan.workspace)[before:]:
            add_artifacts(run)


def flush() -> None:
    """Send the server what is still queued, before it stops."""
    EventsWorker.drain_all(timeout=10)
    APILogWorker.drain_all(timeout=10)
