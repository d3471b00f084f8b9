"""`dodson backtest`."""

import re
import sys
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dodson.errors import ConfigError, printable
from flows.cli.options import FormatOption, WorkspaceOption
from flows.cli.output import Format, print_rows, print_table, rows_of
from flows.console import warn

if TYPE_CHECKING:
    import pandas as pd

    from dodson.mortality.backtest import Backtest

_HEADINGS = {
    "error": "error %",
    "bias": "bias %",
    "annuity_error": "annuity error %",
    "coverage": "coverage %",
}
_KEY = """error: the root mean square error in ln q.
bias: the mean error in ln q. Above 0, too many deaths were forecast, and annuities were under-reserved.
annuity error: the mean absolute error in an annuity-due from 65 to 100, at 4%, on each year's own rates.
coverage: the share of the hidden rates that lie within the 95% interval."""


def backtest(
    table: Annotated[str, typer.Argument(metavar="TABLE", help="A mortality table of the config.")],
    last_seen: Annotated[
        int | None,
        typer.Option(
            "--from",
            metavar="YEAR",
            help="Hide the years after this. By default the last ten, or a third of them if that is less.",
        ),
    ] = None,
    ages: Annotated[str, typer.Option(metavar="FIRST-LAST", help="The ages that are scored.")] = "60-89",
    output: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Hide a table's latest years, forecast them by each projection, and print the errors side by side.

    It reads the config and the inbox as they stand, and stores nothing.

    Example: dodson backtest national --from 2000
    """
    span = re.fullmatch(r"([0-9]{1,3})-([0-9]{1,3})", ages)
    if span is None or int(span[1]) > int(span[2]):
        raise ConfigError(f"--ages {ages}: write the first and the last age, as in 60-89.")

    from tasks.backtest import backtest_table
    from tasks.plan import Plan
    from warehouse.workspace import Workspace

    plan = Plan.of(Workspace.open(workspace), None)
    found = backtest_table(plan, table, last_seen, (int(span[1]), int(span[2])))
    if found.hidden[-1] > date.today().year:
        problem = (
            f"The table runs to {found.hidden[-1]}, so its latest years are the publisher's own forecasts"
        )
        warn(f"{problem}. Leave them out by the source's last_year.")
    if output == Format.TABLE:
        _print_for_reading(table, plan.config.tables[table].effective_projection, found)
    else:
        print(_heading(table, found), file=sys.stderr)
        print_rows(list(found.scores.columns), rows_of(found.scores), output)


def _heading(table: str, found: "Backtest") -> str:
    seen, hidden, ages = (
        f"{values[0]} to {values[-1]}" if len(values) > 1 else values[0]
        for values in (found.seen, found.hidden, found.ages)
    )
    return printable(f"Table {table!r}: {hidden} forecast from {seen}, at ages {ages}")


def _print_for_reading(table: str, own: str, found: "Backtest") -> None:
    scores = found.scores[found.scores["refusal"].isna()].sort_values(["sex", "error"], kind="stable")
    rows = []
    for row in scores.to_dict("records"):
        mark = " *" if row["projection"] == own else ""
        rows.append([row["sex"], row["projection"] + mark, *(_in_percent(row[name]) for name in _HEADINGS)])
    print(_heading(table, found), end="\n\n")
    print_table(["sex", "projection", *_HEADINGS.values()], rows)
    print(f"\n*: the table's own projection, with its settings. The others have their defaults.\n{_KEY}")
    for column, title in (("refusal", "Not tried"), ("warning", "Warnings")):
        lines = [
            f"  {', '.join(_named(same))}: {str(text).removesuffix('.')}."
            for text, same in found.scores.groupby(column, sort=False)
        ]
        if lines:
            print(f"\n{title}", *map(printable, lines), sep="\n")


def _in_percent(fraction: float) -> Decimal | None:
    figure = Decimal(f"{100 * fraction:z.2f}")
    return None if figure.is_nan() else figure


def _named(scores: "pd.DataFrame") -> list[str]:
    return [f"{name} ({', '.join(rows['sex'])})" for name, rows in scores.groupby("projection", sort=False)]
