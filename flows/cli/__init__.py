"""The `dodson` command. Each subcommand imports what it needs only when it runs."""

import os
import sys

import typer

from dodson._version import __version__
from dodson.errors import ConfigError, DodsonError, described
from flows.cli.audit import diff, reproduce, verify
from flows.cli.backtest import backtest
from flows.cli.check import check
from flows.cli.close import close, reopen
from flows.cli.create import demo, init
from flows.cli.explain import explain
from flows.cli.export import export
from flows.cli.query import runs, sql
from flows.cli.report import report
from flows.cli.rules import rules
from flows.cli.run import backfill, run
from flows.cli.sample import sample
from flows.cli.serve import serve
from flows.cli.upkeep import prune, rebuild

app = typer.Typer(
    no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"dodson {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(False, "--version", callback=_print_version, help="Show the version."),
) -> None:
    """Mortality tables and life policy valuations, from raw files to a DuckDB warehouse.

    Start with: dodson demo
    """


for command in (
    demo,
    init,
    run,
    serve,
    backfill,
    close,
    reopen,
    check,
    sql,
    runs,
    report,
    explain,
    export,
    sample,
    backtest,
    rules,
    diff,
    reproduce,
    verify,
    rebuild,
    prune,
):
    app.command()(command)


def main() -> None:
    """Exit 0 on success, 1 when data is refused or a run fails, and 2 on a wrong call or config."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        app(prog_name="dodson")
    except BrokenPipeError:  # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (DodsonError, OSError) as error:
        print(described(error), file=sys.stderr)
        sys.exit(2 if isinstance(error, ConfigError) else 1)
