"""`dodson close` and `dodson reopen`."""

import getpass
from pathlib import Path
from typing import Annotated

import typer

from dodson.errors import ConfigError, printable
from flows.cli.options import WorkspaceOption, date_option
from flows.cli.output import print_table
from flows.console import warn

DateArgument = Annotated[str, typer.Argument(metavar="DATE", help="The valuation date.")]


def close(
    day: DateArgument,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who signs the figures.")],
    run: Annotated[
        str | None,
        typer.Option(
            "--run", metavar="RUN", help="Its id or number.", show_default="the date's last success"
        ),
    ] = None,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="A remark for the log.")] = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Fix the run that counts for a date. Any later run for it is a restatement, and it is never pruned.

    Example: dodson close 2025-12-31 --by "Chief Actuary"
    """
    from flows.trigger import in_turn, republish
    from tasks.closing import close_date, signed_totals
    from tasks.report import report_path, write_report
    from warehouse.closes import seal_report
    from warehouse.workspace import Workspace

    as_of, person = date_option("DATE", day), _given("--by", by)
    opened = Workspace.open(workspace)
    with in_turn(opened):
        closed, warnings = close_date(opened, as_of, run, person, note and _given("--note", note))
        report = report_path(closed)
        warnings += write_report(closed, None, report)
        if report.is_file():
            seal_report(report)
        republish(opened)
    warn(*warnings)
    print(f"Closed {as_of} on run {closed.manifest.run_id}, by {printable(person)}.\n")
    print_table(["book", "basis", "policies", "reserve"], signed_totals(closed))
    if report.is_file():
        print(f"\nReport: {report}")


def reopen(
    day: DateArgument,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the log.")],
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who reopens it.", show_default="your login name")
    ] = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Undo a date's close. Its last successful run then counts, until it is closed again.

    Example: dodson reopen 2025-12-31 --reason "Late death claims"
    """
    from flows.trigger import in_turn, republish
    from tasks.closing import reopen_date
    from warehouse.run_order import runs_by_date
    from warehouse.workspace import Workspace

    as_of, why = date_option("DATE", day), _given("--reason", reason)
    person = _login_name() if by is None else _given("--by", by)
    opened = Workspace.open(workspace)
    with in_turn(opened):
        warnings = reopen_date(opened, as_of, person, why)
        republish(opened)
        counting = runs_by_date(opened).get(as_of)
    warn(*warnings)
    print(f"Reopened {as_of}." + (f" Run {counting.manifest.run_id} now counts for it." if counting else ""))


def _given(option: str, text: str) -> str:
    if not text.strip():
        raise ConfigError(f"{option} is blank. The log of closes needs it.")
    # Bytes that the terminal could not decode would keep the warehouse from being published.
    return text.strip().encode(errors="backslashreplace").decode()


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise ConfigError("Say who reopens the date, with --by NAME.") from None
