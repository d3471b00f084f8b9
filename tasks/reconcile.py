"""Reconcile a book's policies with those of the valuation that its movements start from."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from dodson.analyses.policy_changes import likely_slips, policy_changes
from dodson.analyses.reconciliation import CELL, with_every_step
from dodson.errors import Fault, counted, note, some, unconfirmed
from tasks import dependencies
from tasks.earlier import opening_run, since
from tasks.loading import inputs_of, partition_folders, reconciliation_of
from tasks.step import Step, added_up, result_file, step_key
from warehouse.runs import Run

_NAMED_POLICIES = 3
# In a smaller book, chance alone may do this to most policies.
_FEWEST_CHANGED, _FEWEST_CUT_OFF = 5, 20


def reconcile_policies(folder: Path, book: str, part: int, reuse: bool) -> bool:
    """Match one partition's policies with their earlier selves."""
    run = Run(folder)
    step, opening = Step(run, "reconciliation", book, part=part), opening_run(run, book)
    assert opening is not None

    def work() -> None:
        reconciliation = reconciliation_of(run, opening, book, part)
        step.contribute("policy_movements", reconciliation.movements())
        changes = policy_changes(reconciliation)
        step.store("policy_changes", changes, book=book, **since(opening))
        step.contribute("likely_slips", likely_slips(changes))
        step.contribute("staying", pd.DataFrame({"rows": [(reconciliation.valued_before >= 0).sum()]}))

    return step.execute((dependencies.book(run, book), opening.manifest.run_id), work, reuse)


def add_up_reconciliation(folder: Path, book: str, reuse: bool) -> bool:
    """Total a book's reconciliation, and doubt the policies that vanished, or changed all together."""
    run = Run(folder)
    step, opening = Step(run, "policy-movements", book), opening_run(run, book)
    folders = partition_folders(run, "reconciliation", book)
    assert opening is not None

    def work() -> None:
        if (cells := added_up(folders, "policy_movements", CELL)) is None:
            return
        steps = with_every_step(cells, inputs_of(run).config.currency is not None)
        step.store("policy_movements", steps, book=book, **since(opening))
        totals = added_up(folders, "staying", [])
        staying = 0 if totals is None else int(totals["rows"].item())
        step.report(_slips(book, folders, opening, staying))
        if "vanished" in set(cells["step"]):
            step.report([_vanished(run, book, folders, opening, staying)])

    return step.execute(
        ([step_key(each) for each in folders], inputs_of(run).config.books[book].exits), work, reuse
    )


def _slips(book: str, folders: list[Path], opening: Run, staying: int) -> Iterator[Fault]:
    """What happens to most of a book at once has more likely happened to its extract."""
    slips = added_up(folders, "likely_slips", ["change"])
    for change, rows, lost in [] if slips is None else slips.to_numpy():
        key = f"books.{book}.{change}.since.{opening.as_of}"
        if lost:
            had = counted(lost, "policy", "policies")
            problem = f"Book {book!r} no longer has the column {change}, which {had} had at {opening.as_of}"
            yield unconfirmed(problem, "Check the extract and its hints", key)
        elif rows >= _FEWEST_CHANGED and rows > staying / 2:
            problem = f"Most of book {book!r} has another {change} than at {opening.as_of}: {rows:,} policies"
            yield unconfirmed(problem, "Check the column's meaning and its unit", key)


def _vanished(run: Run, book: str, folders: list[Path], opening: Run, staying: int) -> Fault:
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
    is_most = len(ids) >= _FEWEST_CUT_OFF and len(ids) > staying
    if (settings.exits == "dropped" and not is_most) or len(ids) <= read["rows_rejected"].sum():
        return note(problem, "All are in policy_changes")
    fix = "Check that the extract is whole"
    if settings.exits != "dropped":
        fix += f'. If it never lists those that left, set exits = "dropped" under [books.{book}]'
    return unconfirmed(problem, fix, f"books.{book}.vanished.{run.as_of}")
