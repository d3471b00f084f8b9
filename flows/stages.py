"""The main job: its stages in order, then publishing. Prefect and `--direct` both run this."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from contextvars import copy_context
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dodson._version import source_digest
from dodson.config.operations import ExecutionConfig
from dodson.errors import ConfigError, DataError, DodsonError
from flows.alerts import report_failure
from flows.progress import Advance, progress_bar
from flows.work import STAGES, Chain, Phase, label
from tasks.lifecycle import abandon_run, open_run, publish_run
from tasks.loading import inputs_of
from tasks.plan import Plan
from tasks.retry import retrying
from warehouse.runs import Run

# One partition is read or written while another is valued. More would only cost memory.
_PARTITIONS_AT_ONCE = 2

Outcome = tuple[list[bool], DodsonError | None]
"""Of a chain: whether each step was done afresh, and what stopped it."""


class Runner:
    """Calls everything as a plain function. The Prefect flows put their own in its place."""

    def stage(self, name: str, folder: Path, reuse: bool) -> tuple[int, int]:
        return run_stage(self, name, folder, reuse)

    def step(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return retrying(function)(*arguments)

    def on_dask(
        self, execution: ExecutionConfig, folder: Path, chains: list[Chain], reuse: bool
    ) -> Iterator[Outcome]:
        from flows.cluster import connected

        with connected(execution) as client:
            futures = [client.submit(revalue_partition, folder, chain, reuse, pure=False) for chain in chains]
            yield from (future.result() for future in futures)


@dataclass(frozen=True)
class Finished:
    run_id: str
    steps_done: int
    steps_reused: int
    warnings: list[str]
    """Those of publishing. The run's own are in the warehouse."""


def run_job(runner: Runner, plan: Plan, force: bool) -> Finished:
    """Make a run and publish it. A failure is stored too, and raised. The workspace must be locked."""
    folder = open_run(plan)
    run_id = Run(folder).manifest.run_id
    try:
        if plan.refusals:
            raise DataError(*plan.refusals)
        counts = [runner.stage(name, folder, not force) for name in STAGES]
        warnings = runner.step(publish_run, folder, None)
    except Exception as error:
        message = str(error) if isinstance(error, DodsonError | OSError) else repr(error)
        for note in [
            *_store_failure(runner, folder, run_id, message),
            *report_failure(plan.workspace, plan.config, run_id, message),
        ]:
            error.add_note(note)
        raise
    return Finished(run_id, sum(done for done, _ in counts), sum(reused for _, reused in counts), warnings)


def run_stage(runner: Runner, name: str, folder: Path, reuse: bool) -> tuple[int, int]:
    """Returns how many steps were done, and how many reused."""
    title, list_phases = STAGES[name]
    phases = list_phases(Run(folder))
    done: list[bool] = []
    with progress_bar(title, sum(len(chain) for phase in phases for chain in phase.chains)) as advance:
        for phase in phases:
            outcomes = list(_run_phase(runner, phase, folder, reuse, advance))
            done += [step for steps, _ in outcomes for step in steps]
            if errors := [error for _, error in outcomes if error]:
                raise _together(errors)
    return sum(done), len(done) - sum(done)


def revalue_partition(folder: Path, chain: Chain, reuse: bool) -> Outcome:
    """What a Dask worker runs. It can be run again after a worker dies."""
    if not folder.is_dir():
        return [], ConfigError(
            f"A Dask worker cannot see {folder}. Mount the workspace at the same path on all."
        )
    if Run(folder).manifest.code != source_digest():
        return [], ConfigError(
            "A Dask worker has another version of Dodson. Install the same one, and restart it."
        )
    return _run_chain(Runner(), folder, chain, reuse, lambda _: nullcontext())


def _run_phase(
    runner: Runner, phase: Phase, folder: Path, reuse: bool, advance: Advance
) -> Iterator[Outcome]:
    execution = inputs_of(Run(folder)).config.execution
    if phase.partitioned and phase.chains and execution.runner == "dask":
        for outcome in runner.on_dask(execution, folder, phase.chains, reuse):
            for _ in outcome[0]:
                with advance(""):
                    pass
            yield outcome
    elif phase.partitioned and len(phase.chains) > 1:
        pool = ThreadPoolExecutor(_PARTITIONS_AT_ONCE)
        try:
            # A copy of the context keeps each step inside its Prefect flow.
            work = [
                pool.submit(copy_context().run, _run_chain, runner, folder, chain, reuse, advance)
                for chain in phase.chains
            ]
            yield from (future.result() for future in work)
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        yield from (_run_chain(runner, folder, chain, reuse, advance) for chain in phase.chains)


def _run_chain(
    runner: Runner,
    folder: Path,
    chain: Chain,
    reuse: bool,
    advance: Advance,
) -> Outcome:
    done = []
    for function, names in chain:
        try:
            with advance(label(names)):
                done.append(runner.step(function, folder, *names, reuse))
        except DodsonError as error:
            return done, error
    return done, None


def _store_failure(runner: Runner, folder: Path, run_id: str, message: str) -> list[str]:
    """Notes for the user. A run that was stored, and then could not be published, has left its folder."""
    if not folder.exists():
        return []
    try:
        runner.step(publish_run, folder, message)
    except (DodsonError, OSError) as error:
        abandon_run(folder)
        return [f"Any earlier results stand. The failure could not be recorded in the warehouse: {error}"]
    return [
        f"Run {run_id} failed, and any earlier results stand. "
        f"Every fault is in history.rejected_rows, and in runs/{run_id}/report.html."
    ]


def _together(errors: Sequence[DodsonError]) -> DodsonError:
    kind = ConfigError if all(isinstance(error, ConfigError) for error in errors) else DodsonError
    return kind("\n".join(dict.fromkeys(map(str, errors))))
