"""`dodson rebuild` and `dodson prune`."""

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dodson.errors import ConfigError, counted
from flows.cli.options import WorkspaceOption, date_option
from flows.cli.output import print_table

if TYPE_CHECKING:
    from dodson.config.operations import AccessConfig


def rebuild(workspace: WorkspaceOption = Path()) -> None:
    """Make warehouse.duckdb afresh from runs/, as after moving the workspace, or changing views/ or [access].

    Example: dodson rebuild -w /srv/valuation
    """
    from flows.trigger import in_turn, republish
    from warehouse.access import apply_access
    from warehouse.history import forget_history
    from warehouse.workspace import Workspace

    opened = Workspace.open(workspace)
    with in_turn(opened):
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
    from warehouse.prune import prunable_runs, pruning
    from warehouse.workspace import Workspace

    for day in keep or ():
        if not re.fullmatch(r"(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])", day):
            raise ConfigError(f"--keep: write {day!r} as month and day, such as 06-30.")
    opened = Workspace.open(workspace)
    with in_turn(opened):
        runs = prunable_runs(opened, date_option("--before", before), ["12-31", *(keep or ())])
        if runs:
            print_table(["run_id", "as_of"], [(run.manifest.run_id, run.as_of) for run in runs])
        if runs and not dry_run:
            with pruning(runs):
                republish(opened)
    print(f"{'Would prune' if dry_run else 'Pruned'} {counted(len(runs), 'run')}.")
