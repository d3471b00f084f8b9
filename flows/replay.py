"""Make a stored run again, from the archive alone, in a workspace of its own."""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import tomlkit

from dodson.config.operations import ExecutionConfig
from dodson.errors import DodsonError
from flows.stages import Outcome, Runner, outcome_of, revalue_partition
from flows.work import STAGES, Chain
from tasks.audit import unequal_rows
from tasks.earlier import Earlier
from tasks.lifecycle import open_run
from tasks.plan import Plan
from warehouse.files import link
from warehouse.runs import Run, is_whole
from warehouse.schema import ifrs17
from warehouse.stored_config import stored_settings
from warehouse.storing import finish_run
from warehouse.workspace import Workspace

_FROM_EARLIER_RUNS = ["movements", "policy_movements", "policy_changes"]


class _Here(Runner):
    """The cluster that the run once used may be long gone.

    A doubt that this version would raise was not put to whoever made the run, so it stops nothing.
    """

    heeds_doubts = False

    def on_dask(
        self, execution: ExecutionConfig, folder: Path, chains: list[Chain], reuse: bool
    ) -> Iterator[Outcome]:
        return (outcome_of(partial(revalue_partition, folder, chain, reuse)) for chain in chains)


def replay(run: Run) -> tuple[dict[str, tuple[int, int]], list[str]]:
    """Each table's stored and unequal rows, and the tables that could not be replayed."""
    with TemporaryDirectory(prefix="dodson-") as root:
        twin = Workspace(Path(root))
        recorded = Earlier.of(run.manifest)
        has_history = _restore_runs(run, twin, _movements_start_from(run))
        can_roll = _restore_runs(run, twin, {recorded.opening_ifrs17} if recorded.opening_ifrs17 else set())
        twin.config_file.write_bytes(_config_for_replay(run, can_roll))
        _restore_inputs(run, twin)
        with twin.locked():
            plan = Plan.of(twin, run.as_of)
            if (plan.files, plan.suites) != (run.manifest.files, run.manifest.suites):
                raise DodsonError(
                    "A file in archive/ no longer has the contents that its name stands for. Restore it."
                )
            # A run of the first release did not record its openings, and the twin holds no others.
            earlier = recorded if recorded.of_movements and has_history else plan.earlier
            earlier = replace(
                earlier, last_runs={}, opening_ifrs17=recorded.opening_ifrs17 if can_roll else None
            )
            folder = open_run(
                replace(plan, earlier=earlier, of_other_dates=run.manifest.of_other_dates)
            ).folder
            for name in STAGES:
                _Here().stage(name, folder, reuse=False)
            found = unequal_rows(run, finish_run(Run(folder), None))
    skipped = [] if has_history else list(_FROM_EARLIER_RUNS)
    if not can_roll:
        skipped += [table.name for table in ifrs17.TABLES]
    return {table: counts for table, counts in found.items() if table not in skipped}, skipped


def _config_for_replay(run: Run, can_roll: bool) -> bytes:
    settings = stored_settings(run.config_bytes, run.manifest.version)
    # A study that chose its own years, as version 0.1.0's did, shows them in its rows.
    for file in run.result_files("experience"):
        for book, first in pd.read_parquet(file).groupby("book")["year"].min().items():
            study = settings["books"][book].setdefault("experience", {})
            study.setdefault("years", [int(first), run.as_of.year])
    return tomlkit.dumps(
        {key: each for key, each in settings.items() if can_roll or key != "ifrs17"}
    ).encode()


def _restore_inputs(run: Run, twin: Workspace) -> None:
    inputs = {
        twin.inbox / name: each for files in run.manifest.files.values() for name, each in files.items()
    }
    inputs |= {twin.root / name: each for name, each in run.manifest.suites.items()}
    for path, digest in inputs.items():
        copy = run.workspace.archive / digest
        if not copy.is_file():
            raise DodsonError(
                f"{copy}, the archived copy of {path.name}, is missing. Restore it from a backup."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        link(copy, path)


def _movements_start_from(run: Run) -> set[str]:
    ids = set(Earlier.of(run.manifest).of_movements.values())
    return ids | {
        each for file in run.result_files("movements") for each in pd.read_parquet(file)["previous_run_id"]
    }


def _restore_runs(run: Run, twin: Workspace, ids: set[str]) -> bool:
    """All of them, if they are still whole."""
    if not all(is_whole(run.workspace, each) for each in ids):
        return False
    for each in ids:
        if not (twin.runs / each).exists():
            shutil.copytree(run.workspace.runs / each, twin.runs / each, copy_function=link)
    return True
