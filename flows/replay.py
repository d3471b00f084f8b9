"""Make a stored run again, from the archive alone, in a workspace of its own."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from dodson.config.operations import ExecutionConfig
from dodson.errors import DodsonError
from flows.stages import Outcome, Runner, revalue_partition
from flows.work import STAGES, Chain
from tasks.audit import unequal_rows
from tasks.lifecycle import open_run
from tasks.plan import Plan
from warehouse.runs import Run, find_run, finish_run
from warehouse.workspace import Workspace, link


class _Here(Runner):
    """The cluster that the run once used may be long gone."""

    def on_dask(
        self, execution: ExecutionConfig, folder: Path, chains: list[Chain], reuse: bool
    ) -> Iterator[Outcome]:
        return (revalue_partition(folder, chain, reuse) for chain in chains)


def replay(run: Run) -> tuple[dict[str, tuple[int, int]], list[str]]:
    """Each table's stored and unequal rows, and the tables that could not be replayed."""
    with TemporaryDirectory(prefix="dodson-") as root:
        twin = Workspace(Path(root))
        twin.config_file.write_bytes(run.config_bytes)
        _restore_inbox(run, twin)
        has_history = _restore_history(run, twin)
        with twin.locked():
            plan = Plan.of(twin, run.as_of)
            if plan.files != run.manifest.files:
                raise DodsonError(
                    "A file in archive/ no longer has the contents that its name stands for. Restore it."
                )
            folder = open_run(plan)
            for name in STAGES:
                _Here().stage(name, folder, reuse=False)
            found = unequal_rows(run, finish_run(Run(folder), None))
    skipped = [] if has_history else ["movements"]
    return {table: counts for table, counts in found.items() if table not in skipped}, skipped


def _restore_inbox(run: Run, twin: Workspace) -> None:
    for files in run.manifest.files.values():
        for name, digest in files.items():
            if not (copy := run.workspace.archive / digest).is_file():
                raise DodsonError(
                    f"{copy}, the archived copy of {name}, is missing. Restore it from a backup."
                )
            (twin.inbox / name).parent.mkdir(parents=True, exist_ok=True)
            if not (twin.inbox / name).exists():
                link(copy, twin.inbox / name)


def _restore_history(run: Run, twin: Workspace) -> bool:
    """Movements start from earlier runs, which must still be whole."""
    ids = {
        each for file in run.result_files("movements") for each in pd.read_parquet(file)["previous_run_id"]
    }
    if not all(
        (run.workspace.runs / each).is_dir() and not find_run(run.workspace, each).pruned for each in ids
    ):
        return False
    for each in ids:
        shutil.copytree(run.workspace.runs / each, twin.runs / each, copy_function=link)
    return True
