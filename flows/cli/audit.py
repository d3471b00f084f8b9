"""`dodson diff`, `dodson reproduce` and `dodson verify`."""

import os
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from dodson.errors import ConfigError, DodsonError, counted
from flows.cli.options import FormatOption, WorkspaceOption
from flows.cli.output import Format, print_rows, print_table
from flows.console import warn

_RUN = "A run's id or number, as `dodson runs` lists them, or the date that it counts for."


def diff(
    one: Annotated[str, typer.Argument(metavar="A", help=_RUN)],
    other: Annotated[str | None, typer.Argument(metavar="[B]", help="By default the latest.")] = None,
    output: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Show what changed from run A to run B: inputs, assumptions, software and totals.

    Example: dodson diff 1 2
    """
    from tasks.audit import changes
    from warehouse.run_order import find_run
    from warehouse.workspace import Workspace

    runs = [find_run(Workspace.open(workspace), each) for each in (one, other)]
    rows = list(changes(*runs))
    if rows or output != Format.TABLE:
        print_rows(["kind", "what", "a", "b", "change"], rows, output)
    else:
        print("The two runs have the same inputs, assumptions, software and totals.")


def reproduce(
    run: Annotated[str | None, typer.Argument(metavar="[RUN]", help=f"{_RUN} By default the latest.")] = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Replay a run from its own config and archived files, and compare every row. Nothing is stored.

    Example: dodson reproduce 3
    """
    from dodson._version import source_digest
    from flows.replay import replay
    from warehouse.run_order import find_run
    from warehouse.runs import SUCCEEDED
    from warehouse.workspace import Workspace

    stored = find_run(Workspace.open(workspace), run)
    manifest = stored.manifest
    if manifest.status != SUCCEEDED:
        raise ConfigError(f"Run {manifest.run_id} failed, so it has no results to reproduce.")
    found, skipped = replay(stored)
    print_table(["table", "rows", "unequal"], [(table, *counts) for table, counts in found.items()])
    if stored.pruned:
        skipped.append("policy-level tables")
    for left_out in skipped:
        warn(f"{left_out} could not be compared, as a run was pruned or removed.")
    if any(unequal for _, unequal in found.values()):
        problem = f"Run {manifest.run_id} was NOT reproduced."
        if manifest.code != source_digest():
            problem += f" It was made by other code, of version {manifest.version}."
        raise DodsonError(problem)
    print(f"\nRun {manifest.run_id} was reproduced: the results are equal.")


def verify(workspace: WorkspaceOption = Path()) -> None:
    """Check the archive and the runs against their hashes, and the warehouse against the runs.

    It changes nothing, and exits with 1 if anything is not as it was stored.

    Example: dodson verify -w /srv/valuation
    """
    from flows.trigger import in_turn
    from warehouse.verify import verify as check
    from warehouse.workspace import Workspace

    opened = Workspace.open(workspace)
    # A reporting user cannot take the lock.
    with in_turn(opened) if os.access(opened.scratch, os.W_OK) else nullcontext():
        found = check(opened)
    warn(*found.notes)
    if found.faults:
        raise DodsonError("\n".join([*found.faults, f"NOT verified: {counted(len(found.faults), 'fault')}."]))
    print(f"Verified {', '.join(found.checked)}: no fault was found.")
