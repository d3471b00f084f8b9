"""Reconcile a book's policies with those of the valuation that its movements start from."""

from pathlib import Path

import pandas as pd

from dodson.analyses.policy_changes import policy_changes
from dodson.analyses.reconciliation import CELL, with_every_step
from dodson.errors import Fault, counted, note, some, unconfirmed
from tasks import dependencies
from tasks.earlier import opening_run, since
from tasks.loading import inputs_of, partition_folders, reconciliation_of
from tasks.step import Step, added_up, result_file, step_key
from warehouse.runs import Run

_NAMED_POLICIES = 3


def reconcile_policies(folder: Path, book: str, part: int, reuse: bool) -> bool:
    """Match one partition's policies with their earlier selves."""
    run = Run(folder)
    step, opening = Step(run, "reconciliation", book, part=part), opening_run(run, book)
    assert opening is not None

    def work() -> None:
        reconciliation = reconciliation_of(run, opening, book, part)
        step.contribute("policy_movements", reconciliation.movements())
        step.store("policy_changes", policy_changes(reconciliation), book=book, **since(opening))

    return step.execute((dependencies.book(run, book), opening.manifest.run_id), work, reuse)


def add_up_reconciliation(folder: Path, book: str, reuse: bool) -> bool:
    """Total a book's reconciliation, and doubt the policies that vanished."""
    run = Run(folder)
    step, opening = Step(run, "policy-movements", book), opening_run(run, book)
    folders = partition_folders(run, "reconciliation", book)
    assert opening is not None

    def work() -> None:
        if (cells := added_up(folders, "policy_movements", CELL)) is None:
            return
        steps = with_every_step(cells, inputs_of(run).config.currency is not None)
        step.store("policy_movements", steps, book=book, **since(opening))
        if "vanished" in set(cells["step"]):
            step.report([_vanished(run, book, folders, opening)])

    return step.execute(
        ([step_key(each) for each in folders], inputs_of(run).config.books[book].exits), work, reuse
    )


def _vanished(run: Run, book: str, folders: list[Path], opening: Run) -> Fault:
    files = filter(Path.exists, (result_file(folder, "policy_changes") for folder in folders))
    ids = pd.concat(
        pd.read_parquet(file, columns=["policy_id"], filters=[("change", "==", "vanished")]) for file in files
    )["policy_id"]
    problem = (
        f"{counted(len(ids), 'policy', 'policies')} in force at {opening.as_of} vanished from the extract, "
        f"with no exit: {some(ids, _NAMED_POLICIES)}"
    )
    settings = inputs_of(run).config.books[book]
    read = pd.read_parquet(result_file(run.step_folder("source", settings.source), "input_files"))
    if settings.exits == "dropped" or len(ids) <= read["rows_rejected"].sum():
        return note(problem, "All are in policy_changes")
    fix = (
        f'Check that the extract is whole. If it never lists those that left, set exits = "dropped" under '
        f"[books.{book}]"
    )
    return unconfirmed(problem, fix, f"books.{book}.vanished.{run.as_of}")
