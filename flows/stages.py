"""The main job: its stages in order, then publishing. Prefect and `--direct` both run this."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dodson._version import source_digest
from dodson.config.operations import ExecutionConfig
from dodson.errors import ConfigError, DodsonError
from flows.alerts import report_failure
from flows.progress import progress_bar
from flows.work import STAGES, Chain, label
from tasks.lifecycle import abandon_run, open_run, publish_run
from tasks.loading import inputs_of
from tasks.plan import Plan
from tasks.retry import retrying
from warehouse.runs import Run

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
    phases, execution = list_phases(Run(folder)), inputs_of(Run(folder)).config.execution
    done: list[bool] = []
    with progress_bar(title, sum(len(chain) for phase in phases for chain in phase.chains)) as advance:
        for phase in phases:
            remote = phase.partitioned and phase.chains and execution.runner == "dask"
            outcomes = (
                runner.on_dask(execution, folder, phase.chains, reuse)
                if remote
                else (_run_chain(runner, folder, chain, reuse, advance) for chain in phase.chains)
            )
            errors = []
            for steps, error in outcomes:
                done += steps
                errors += [error] if error else []
                for _ in steps if remote else ():
                    with advance(""):
                        pass
            if errors:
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


def _run_chain(
    runner: Runner,
    folder: Path,
    chain: Chain,
    reuse: bool,
    advance: Callable[[str], AbstractContextManager[None]],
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
        "history.runs has this message, and history.rejected_rows every fault in a file."
    ]


def _together(errors: Sequence[DodsonError]) -> DodsonError:
    kind = ConfigError if all(isinstance(error, ConfigError) for error in errors) else DodsonError
    return kind("\n".join(dict.fromkeys(map(str, errors))))
