"""The Prefect flows: `dodson` runs `ingest`, `build-tables` and `revalue` in order, then publishes."""

from collections.abc import Callable
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from flows.environment import configure_prefect

configure_prefect()

from prefect import flow, get_client, task  # noqa: E402
from prefect.cache_policies import NO_CACHE  # noqa: E402

from flows.stages import Finished, Runner, run_job, run_stage  # noqa: E402
from flows.trigger import run_if_changed  # noqa: E402
from warehouse.workspace import Workspace  # noqa: E402


class _OnPrefect(Runner):
    def stage(self, name: str, folder: Path, reuse: bool) -> tuple[int, int]:
        return {each.name: each for each in (ingest, build_tables, revalue)}[name](folder, reuse)

    def step(self, function: Callable[..., Any], *arguments: Any) -> Any:
        named = _as_task(function)
        label = " ".join([named.name, *(each for each in arguments[1:-1] if isinstance(each, str))])
        # Prefect treats a run's name as a format string.
        return named.with_options(task_run_name=label.replace("{", "{{").replace("}", "}}"))(*arguments)


def server_problem() -> Exception | None:
    """Reach the server, starting the embedded one if need be."""
    try:
        with get_client(sync_client=True) as client:
            return client.api_healthcheck()
    except (RuntimeError, ValueError) as error:
        return error


@cache
def _as_task(function: Callable[..., Any]) -> Any:
    """Steps decide their own reuse, from the run store, so Prefect's cache is off."""
    return task(name=function.__name__.replace("_", "-"), cache_policy=NO_CACHE, persist_result=False)(
        function
    )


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
def main_job(workspace: Path, as_of: date | None = None, force: bool = False) -> Finished | None:
    """Bring a workspace's warehouse up to date. Returns None if nothing had changed."""
    return run_if_changed(
        Workspace.open(workspace), as_of, force, lambda plan: run_job(_OnPrefect(), plan, force)
    )
