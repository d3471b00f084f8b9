"""`dodson diff`, `reproduce`, `verify`, `rebuild` and `prune`."""

import os
import re
import sys
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dodson.errors import ConfigError, DodsonError, counted
from flows.cli.options import WorkspaceOption, date_option
from flows.cli.output import print_table
from flows.cli.query import Format, FormatOption, print_rows

if TYPE_CHECKING:
    from dodson.config.operations import AccessConfig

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
    for left_out in [*skipped, *(["policy-level tables"] if stored.pruned else [])]:
        print(f"Warning: {left_out} could not be compared, as a run was pruned or removed.", file=sys.stderr)
    if any(unequal for _, unequal in found.values()):
        other_code = f" It was made by other code, of version {manifest.version}." * (
            manifest.code != source_digest()
        )
        raise DodsonError(f"Run {manifest.run_id} was NOT reproduced.{other_code}")
    print(f"\nRun {manifest.run_id} was reproduced: the results are equal.")


def verify(workspace: WorkspaceOption = Path()) -> None:
    """Check the archive and the runs against their hashes, and the warehouse against the runs.

    It changes nothing, and exits with 1 if anything is not as it was stored.

    Example: dodson verify -w /srv/valuation
    """
    from flows.alerts import warn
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


def rebuild(workspace: WorkspaceOption = Path()) -> None:
    """Make warehouse.duckdb afresh from runs/, as after moving the workspace, or changing views/ or [access].

    Example: dodson rebuild -w /srv/valuation
    """
    from flows.trigger import in_turn, republish
    from warehouse.access import apply_access
    from warehouse.history import forget_history
    from warehouse.workspace import Workspace

    with in_turn(opened := Workspace.open(workspace)):
        if setting := _access_setting(opened.config_file):
            apply_access(opened, setting)
        forget_history(opened)
        republish(opened)
    print(f"Rebuilt {opened.database}")


def _access_setting(config_file: Path) -> "AccessConfig | None":
    """The warehouse can be rebuilt while the config is broken."""
    from dodson.config.root import parse_config

    with suppress(ConfigError):
        return parse_config(config_file.read_bytes()).access
    return None


def prune(
    before: Annotated[str, typer.Option(metavar="DATE", help="Prune runs whose valuation date is earlier.")],
    keep: Annotated[
        list[str] | None, typer.Option(metavar="MM-DD", help="Another year end to spare. May be repeated.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the runs, and delete nothing.")] = False,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Delete old runs' policy-level results. Summaries, closed runs, 31 December and the latest are spared.

    Example: dodson prune --before 2025-01-01 --keep 06-30 --dry-run
    """
    from flows.trigger import in_turn, republish
    from warehouse.prune import delete_bulky_files, mark_pruned, prunable_runs
    from warehouse.workspace import Workspace

    if wrong := [
        day for day in keep or () if not re.fullmatch(r"(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])", day)
    ]:
        raise ConfigError(f"--keep: write {wrong[0]!r} as month and day, such as 06-30.")
    with in_turn(opened := Workspace.open(workspace)):
        runs = prunable_runs(opened, date_option("--before", before), ["12-31", *(keep or ())])
        if runs:
            print_table(["run_id", "as_of"], [(run.manifest.run_id, run.as_of) for run in runs])
        if runs and not dry_run:
            mark_pruned(runs)
            republish(opened)
            delete_bulky_files(runs)
    print(f"{'Would prune' if dry_run else 'Pruned'} {counted(len(runs), 'run')}.")
