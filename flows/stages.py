"""The main job: its stages, and the steps of each. Prefect and `--direct` both run this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from dodson.config.root import Config
from dodson.errors import ConfigError, DodsonError
from flows.progress import progress_bar
from tasks import analyses, ingest, pricing, revalue, risk, sampling, studies, tables
from tasks.lifecycle import open_run, publish_run
from tasks.loading import inputs_of
from tasks.plan import Plan
from warehouse.runs import Run

Work = tuple[Callable[..., bool], tuple[str, ...]]
"""A step, and the names that it is called with."""

Chains = list[list[Work]]
"""A chain stops at its first failure, and the others go on, so that one run lists every fault."""


class Runner(Protocol):
    def stage(self, name: str, folder: Path, reuse: bool) -> tuple[int, int]: ...

    def step(self, function: Callable[..., Any], *arguments: Any) -> Any: ...


class Direct:
    def stage(self, name: str, folder: Path, reuse: bool) -> tuple[int, int]:
        return run_stage(self, name, folder, reuse)

    def step(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return function(*arguments)


@dataclass(frozen=True)
class Finished:
    run_id: str
    steps_done: int
    steps_reused: int
    warnings: list[str]
    """Those of publishing. The run's own are in the warehouse."""


def _ingest(config: Config) -> Chains:
    series = ("returns", "inflation", "curve")
    return [
        [(ingest.read_source, (name,)), *[(ingest.store_rates, (name,))] * (source.kind in series)]
        for name, source in config.sources.items()
    ]


def _build_tables(config: Config) -> Chains:
    return [[(tables.build_table, (name,))] for name in config.tables]


def _revalue(config: Config) -> Chains:
    flat = [name for name, basis in config.bases.items() if not isinstance(basis.interest, str)]
    chains: Chains = [[(tables.store_commutation, (name,))] for name in flat]
    for name, book in config.books.items():
        chain: list[Work] = [(revalue.allot_surplus, (name,))]
        chain += [(revalue.value_reserves, (name, basis)) for basis in book.bases]
        chain += [(revalue.settle, (name,))] if book.settlement else []
        chain += [(risk.measure_ruin, (name,))] if book.ruin else []
        chain += [(risk.measure_run_off, (name,))] if book.ruin and book.ruin.run_off_paths else []
        chain += [(sampling.draw_sample, (key,)) for key, each in config.samples.items() if each.book == name]
        wanted = dict.fromkeys(book.analyses)
        chains.append(
            chain + [(analyses.analyse, (each, name, basis)) for basis in book.bases for each in wanted]
        )
    chains += [[(risk.model_claims, (name,))] for name in config.collective]
    chains += [[(risk.choose_retentions, (name,))] for name in config.reinsurance]
    chains += [
        [(pricing.price_groups, (name,))] for name, each in config.sources.items() if each.kind == "groups"
    ]
    return chains + [[(studies.run_study, (name,))] for name in config.studies]


STAGES: dict[str, tuple[str, Callable[[Config], Chains]]] = {
    "ingest": ("Reading and validating", _ingest),
    "build-tables": ("Building tables", _build_tables),
    "revalue": ("Revaluing books", _revalue),
}


def run_stage(runner: Runner, name: str, folder: Path, reuse: bool) -> tuple[int, int]:
    """Returns how many steps were done, and how many reused."""
    title, list_chains = STAGES[name]
    chains = list_chains(inputs_of(Run(folder)).config)
    done: list[bool] = []
    errors = []
    with progress_bar(title, sum(map(len, chains))) as advance:
        for chain in chains:
            try:
                for function, names in chain:
                    with advance(" ".join(names)):
                        done.append(runner.step(function, folder, *names, reuse))
            except DodsonError as error:
                errors.append(error)
    if errors:
        raise _together(errors)
    return sum(done), len(done) - sum(done)


def run_job(runner: Runner, plan: Plan, force: bool) -> Finished:
    """Make a run and publish it. A failure is stored too, and raised. The workspace must be locked."""
    folder = open_run(plan)
    try:
        counts = [runner.stage(name, folder, not force) for name in STAGES]
    except Exception as error:
        expected = isinstance(error, DodsonError)
        run_id, _ = runner.step(publish_run, folder, str(error) if expected else repr(error))
        error.add_note(
            f"Run {run_id} failed, and any earlier results stand. "
            "history.runs has this message, and history.rejected_rows every fault in a file."
        )
        raise
    run_id, warnings = runner.step(publish_run, folder, None)
    return Finished(run_id, sum(done for done, _ in counts), sum(reused for _, reused in counts), warnings)


def _together(errors: Sequence[DodsonError]) -> DodsonError:
    kind = ConfigError if all(isinstance(error, ConfigError) for error in errors) else DodsonError
    return kind("\n".join(dict.fromkeys(map(str, errors))))
