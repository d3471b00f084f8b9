"""`dodson report`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from dodson.errors import DodsonError
from flows.cli.destination import destination
from flows.cli.options import RunOption, WorkspaceOption
from flows.console import warn


def report(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write a copy here.")
    ] = None,
    run: RunOption = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Print the path of a run's report, or write a copy. It is one HTML file, which opens offline.

    A failed run has a report too, of what to fix. A closed run's shows its close.

    Example: dodson report -o valuation.html
    """
    from tasks.closing import outdated_openings_of, outdated_rolls_of
    from tasks.report import REPORT_FILE, report_of, report_path
    from warehouse.run_order import find_run, latest_success
    from warehouse.runs import FAILED, stored_runs
    from warehouse.workspace import Workspace

    opened = Workspace.open(workspace)
    failed = [each for each in stored_runs(opened)[-1:] if run is None and each.manifest.status == FAILED]
    chosen = failed[0] if failed and latest_success(opened) is None else find_run(opened, run)
    for each in failed:
        print(f"The last run failed. What to fix is in {each.folder / REPORT_FILE}", file=sys.stderr)
    warn(*outdated_openings_of(chosen), *outdated_rolls_of(opened, [chosen]))
    stored = report_path(chosen)
    if output is not None:
        with destination(output, opened) as draft:
            draft.write_bytes(
                stored.read_bytes() if stored.is_file() else report_of(chosen, chosen.manifest.error)
            )
    elif not stored.is_file():
        raise DodsonError(f"Run {chosen.manifest.run_id} has no report. To make one now, add -o FILE.")
    print(output or stored)
