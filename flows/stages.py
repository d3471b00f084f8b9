"""The main job: its stages in order, then publishing. Prefect and `--direct` both run this."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from dodson._compile import load_compiler
from dodson._version import software
from dodson.config.operations import ExecutionConfig
from dodson.errors import ConfigError, DodsonError
from expectations.runner import library
from flows.alerts import message_of
from flows.console import warn
from flows.memory import keep_freed_memory
from flows.progress import Advance, progress_bar
from flows.supervision import report_error
from flows.trigger import publish_if_stale
from flows.work import STAGES, Chain, Phase, label
from tasks.doubts import Refused, refusals_of
from tasks.lifecycle import (
    abandon_run,
    open_run,
    publish_run,
    require_sound_openings,
    store_run,
)
from tasks.loading import inputs_of
from tasks.plan import Plan
from tasks.retry import retrying
from warehouse.runs import Run

# One chain reads or writes while another computes, on every core. More would only cost memory.
_CHAINS_AT_ONCE = 2

Outcome = tuple[list[bool], DodsonError | None]
"""Of a chain: whether each step was done afresh, and what stopped it."""


class Runner:
    """Calls everything as a plain function. The Prefect flows put their own in its place."""

    heeds_doubts = True

    def stage(self, name: str, folder: Path, reuse: bool) -> tuple[int, int]:
        return run_stage(self, name, folder, reuse)

    def step(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return retrying(function)(*arguments)

    def on_dask(
        self, execution: ExecutionConfig, folder: Path, chains: list[Chain], reuse: bool
    ) -> Iterator[Outcome]:
        from flows.cluster import await_future, connected

        with connected(execution) as client:
            work = partial(self.step, revalue_partition, folder)
            for future in [client.submit(work, chain, reuse, pure=False) for chain in chains]:
                await_future(client, future, execution)
                yield outcome_of(future.result)


@dataclass(frozen=True)
class Finished:
    run_id: str
    steps_done: int
    steps_reused: int
    warnings: list[str]
    """Those of publishing. The run's own are in the warehouse."""


def run_job(runner: Runner, plan: Plan, force: bool) -> Finished:
    """Make a run and publish it. A failure is stored too, and raised. The workspace must be locked."""
    keep_freed_memory()
    folder = retrying(open_run)(plan).folder
    run_id: str | None = retrying(lambda: Run(folder).manifest.run_id)()
    warnings: list[str] | None = None
    try:
        retrying(require_sound_openings)(plan)
        if plan.config.books:
            _load_libraries_meanwhile()
        counts = [runner.stage(name, folder, not force) for name in STAGES]
        warnings = runner.step(store_run, folder, None)
        warnings += runner.step(publish_run, folder, plan.config.retention)
    except Exception as error:
        # The folder's name differs each time, and would make the same failure look new.
        message = message_of(error).replace(folder.name, "run")
        if warnings is None:
            run_id, note = _store_failure(plan, folder, str(run_id), message, force)
        else:
            note = f"Run {run_id} succeeded and is stored. Once this is mended, `dodson run` publishes it."
        error.add_note(note)
        report_error(plan.workspace, error, message, run_id, plan.config.as_of)
        raise
    done, reused = (sum(each) for each in zip(*counts, strict=True))
    return Finished(str(run_id), done, reused, warnings)


def run_stage(runner: Runner, name: str, folder: Path, reuse: bool) -> tuple[int, int]:
    """Returns how many steps were done, and how many reused."""
    title, list_phases = STAGES[name]
    phases = retrying(list_phases)(Run(folder))
    done: list[bool] = []
    errors: list[DodsonError] = []
    with progress_bar(title, sum(len(chain) for phase in phases for chain in phase.chains)) as advance:
        for phase in phases:
            outcomes = list(_run_phase(runner, phase, folder, reuse, advance))
            done += [step for steps, _ in outcomes for step in steps]
            errors += [error for _, error in outcomes if error]
            if errors and not phase.goes_on:
                break
    refusals = retrying(refusals_of)(Run(folder), runner.heeds_doubts)
    if errors or refusals:
        raise _together([each for each in errors if not isinstance(each, Refused)] + refusals or errors)
    return sum(done), len(done) - sum(done)


def revalue_partition(folder: Path, chain: Chain, reuse: bool) -> list[bool]:
    """What a Dask worker runs. It can be run again after a worker dies."""
    if not folder.is_dir():
        raise ConfigError(f"A Dask worker cannot see {folder}. Mount the workspace at the same path on all.")
    if (Run(folder).manifest.code, Run(folder).manifest.libraries) != software():
        raise ConfigError(
            "A Dask worker has another version of Dodson or of a library. Install the same, and restart it."
        )
    return [function(folder, *names, reuse) for function, names in chain]


def outcome_of(partition: Callable[[], list[bool]]) -> Outcome:
    try:
        return partition(), None
    except DodsonError as error:
        return [], error


def _load_libraries_meanwhile() -> None:
    """While the files are copied and cut up, which leaves Python idle. A step meets any error again."""
    loading = ThreadPoolExecutor(1)
    for load in (library, load_compiler):
        loading.submit(load)
    loading.shutdown(wait=False)


def _run_phase(
    runner: Runner, phase: Phase, folder: Path, reuse: bool, advance: Advance
) -> Iterator[Outcome]:
    execution = retrying(inputs_of)(Run(folder)).config.execution
    if phase.partitioned and phase.chains and execution.runner == "dask":
        for outcome in runner.on_dask(execution, folder, phase.chains, reuse):
            for _ in outcome[0]:
                with advance(""):
                    pass
            yield outcome
    elif len(phase.chains) > 1:
        pool = ThreadPoolExecutor(_CHAINS_AT_ONCE)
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


def _store_failure(
    plan: Plan, folder: Path, run_id: str, message: str, force: bool
) -> tuple[str | None, str]:
    """The run that records it, and a note for the user. Prefect is left out, as it may be the cause."""
    stored = None
    try:
        earlier = None if force else retrying(plan.already_failed)(message)
        if earlier:
            abandon_run(folder)
        else:
            warn(*retrying(store_run)(folder, message))
        stored = earlier.manifest.run_id if earlier else run_id
        publish_if_stale(plan.workspace)
    except (DodsonError, OSError) as error:
        abandon_run(folder)
        return (
            stored,
            f"Any earlier results stand. The failure could not be recorded in the warehouse: {error}",
        )
    repeated = "This is the same failure as before, and is not stored again. " if earlier else ""
    return stored, (
        f"{repeated}Run {stored} failed, and any earlier results stand. "
        f"Its faults are in runs/{stored}/report.html, and any found in reading are in history.rejected_rows."
    )


def _together(errors: Sequence[DodsonError]) -> DodsonError:
    kind = ConfigError if all(isinstance(error, ConfigError) for error in errors) else DodsonError
    return kind("\n".join(dict.fromkeys(map(str, errors))))
