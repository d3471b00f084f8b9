"""`dodson explain`."""

import textwrap
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dodson.errors import DodsonError, printable
from flows.cli.options import RunOption, WorkspaceOption
from flows.cli.output import print_table

if TYPE_CHECKING:
    from dodson.explain.working import Part
    from tasks.explain import Comparison

_LINE = 110


def explain(
    policy_id: Annotated[str, typer.Argument(metavar="POLICY_ID", help="As it is written in its file.")],
    book: Annotated[str | None, typer.Option(metavar="NAME", help="Only in this book.")] = None,
    basis: Annotated[str | None, typer.Option(metavar="NAME", help="Only this basis's reserve.")] = None,
    steps: Annotated[bool, typer.Option("--steps", help="A row for each instalment, not each year.")] = False,
    run: RunOption = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Show one policy's working, from its input row to its stored reserve, settlement and surplus.

    It exits with 1 if the working does not end on the stored figures, to the cent.

    Example: dodson explain SYN-00002 --basis current
    """
    from dodson._version import source_digest
    from tasks.explain import explain_policy
    from warehouse.run_order import find_run
    from warehouse.workspace import Workspace

    chosen = find_run(Workspace.open(workspace), run)
    manifest, explanations = chosen.manifest, explain_policy(chosen, policy_id, book, basis, steps)
    for number, each in enumerate(explanations):
        if number:
            print("\n")
        print(
            printable(
                f"Policy {policy_id} in book {each.book}, as of {manifest.as_of}, run {manifest.run_id}"
            )
        )
        for part in each.parts:
            _print_part(part)
        _print_comparisons(each.comparisons)
    compared = [comparison for each in explanations for comparison in each.comparisons]
    if differing := sum(not comparison.agrees for comparison in compared):
        cause = (
            "Either the run's folder was altered, or this is a fault in Dodson: please report it."
            if manifest.code == source_digest()
            else f"Other code (version {manifest.version}) made the run. Install that, or run again."
        )
        raise DodsonError(f"THE WORKING DOES NOT END ON THE STORED FIGURES: {differing} differ. {cause}")
    print(f"\nThe working ends on exactly the stored figures: all {len(compared)} agree.")


def _print_part(part: "Part") -> None:
    print(f"\n{printable(part.title)}")
    for note in part.notes:
        print(textwrap.fill(printable(note), _LINE, initial_indent="  ", subsequent_indent="  "))
    names, rows = list(part.table.columns), part.table.to_dict("records")
    if rows and part.totals:
        rows.append({names[0]: "total"} | {name: float(part.table[name].sum()) for name in part.totals})
    if rows:
        print_table(names, [[_cell(row.get(name), name in part.rates) for name in names] for row in rows])
    else:
        print("  No policy year is complete yet.")
    for line in part.conclusion:
        print(printable(line))


def _cell(value: Any, is_rate: bool) -> Any:
    if not isinstance(value, float):
        return value
    figure = Decimal(f"{value:z.{8 if is_rate else 2}f}")
    return figure if figure.is_finite() else None


def _print_comparisons(comparisons: "list[Comparison]") -> None:
    print("\nAgainst the stored figures")
    rows = [[*each, "" if each.agrees else "<-- DIFFERS"] for each in comparisons]
    print_table(["table", "column", "worked out", "stored", ""], rows)
