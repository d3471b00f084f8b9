"""`dodson sample`."""

import math
import sys
from collections.abc import Collection
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dodson.errors import ConfigError, DodsonError, suggest
from flows.cli.options import FormatOption, WorkspaceOption
from flows.cli.output import Format, print_all_rows, rows_of
from flows.console import warn

if TYPE_CHECKING:
    import pandas as pd

_DESIGNS = "simple (the default), systematic, proportional (to size), stratified, cluster or two-stage."
_BY = (
    "Strata (by default product) or clusters (issue_month): product, plan, currency, line, sex, issue_year, "
    "issue_month or "
    "a column of the file's own. For proportional: benefit (the default) or reserve."
)


def sample(
    book: Annotated[str | None, typer.Argument(metavar="[BOOK]", help="Needed if there are several.")] = None,
    design: Annotated[str | None, typer.Option(metavar="NAME", help=_DESIGNS)] = None,
    size: Annotated[
        int | None, typer.Option(help="Policies to draw. By default, enough for --precision.")
    ] = None,
    precision: Annotated[
        float | None, typer.Option(help="Half-width over the total. By default 0.05.")
    ] = None,
    confidence: Annotated[float | None, typer.Option(help="Of the interval. By default 0.95.")] = None,
    by: Annotated[str | None, typer.Option(metavar="COLUMN", help=_BY)] = None,
    per_cluster: Annotated[int | None, typer.Option(help="For two-stage. By default 10.")] = None,
    seed: Annotated[int, typer.Option(help="The same seed draws the same sample.")] = 0,
    basis: Annotated[str | None, typer.Option(metavar="NAME", help="By default the book's first.")] = None,
    summary: Annotated[
        bool, typer.Option("--summary", help="Print the estimate as a row, and no policies.")
    ] = False,
    output: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Draw an audit sample of a book from the latest run, and estimate the total reserve from it.

    Example: dodson sample life --design stratified --precision 0.02 --seed 7 --format csv
    """
    from dodson.config.risk import SampleConfig
    from dodson.config.section import parse
    from warehouse.run_order import latest_success
    from warehouse.workspace import Workspace

    if (run := latest_success(Workspace.open(workspace))) is None:
        raise DodsonError("There are no reserves to sample yet. Make them with `dodson run`.")
    books = run.config.books
    book = _one_of("book", book or (next(iter(books)) if len(books) == 1 else None), books)
    basis = _one_of("valuation basis", basis or books[book].bases[0], books[book].bases)
    given = {"book": book, "design": design, "size": size, "precision": precision, "confidence": confidence}
    given |= {"by": by, "per_cluster": per_cluster, "seed": seed}
    config = parse(SampleConfig, {key: value for key, value in given.items() if value is not None})

    from tasks.sampling import audit_sample

    policies, estimate, warnings = audit_sample(run, config, basis)
    warn(*(f"{warning}." for warning in warnings))
    if summary:
        _print("sample_estimates", estimate, output)
    elif len(policies):
        _print("audit_samples", policies, output)
        heading = f"Book {book!r} on basis {basis!r}, from run {run.manifest.run_id}"
        account = sys.stdout if output == Format.TABLE else sys.stderr
        print("", heading, *_in_words(estimate.to_dict("records")[0]), sep="\n", file=account)


def _one_of(what: str, name: str | None, valid: Collection[str]) -> str:
    if name is None or name not in valid:
        problem = f"The latest run has no {what} {name!r}." if name else f"Name the {what} to sample."
        raise ConfigError(f"{problem} {suggest(name or '', valid)}")
    return name


def _print(table: str, frame: "pd.DataFrame", output: Format) -> None:
    """As the warehouse would hold it: money to the cent, and blanks for what is missing."""
    from warehouse.schema import TABLES
    from warehouse.schema.model import MONEY

    columns = [column for column in TABLES[table].columns if column.name in frame]
    names = [column.name for column in columns]
    rows = [
        [
            Decimal(f"{value:.2f}") if column.type == MONEY and value is not None else value
            for column, value in zip(columns, row, strict=True)
        ]
        for row in rows_of(frame[names])
    ]
    print_all_rows(names, rows, output)


def _in_words(found: dict[Any, Any]) -> list[str]:
    interval = (
        "none" if math.isnan(found["multiplier"]) else f"{found['lower']:,.2f} to {found['upper']:,.2f}"
    )
    confidence = f"{100 * found['confidence']:g}%"
    return [
        f"Drawn: {found['sample_size']:,} of {found['policies']:,} policies "
        f"({found['design']}, seed {found['seed']})",
        f"Needed for ±{100 * found['precision']:g}% at {confidence} confidence: {found['required_size']:,}",
        f"Estimated total reserve: {found['estimate']:,.2f}, standard error {found['standard_error']:,.2f}",
        f"{confidence} interval: {interval}",
        f"Total of all reserves: {found['book_total']:,.2f}",
    ]
