"""Rows as a table, CSV or JSON on stdout."""

import csv
import json
import math
import re
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from enum import StrEnum
from itertools import islice
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len

from dodson.errors import printable
from dodson.report.figures import is_number

if TYPE_CHECKING:
    import pandas as pd

Rows = Iterable[Sequence[Any]]

_FORMULA = re.compile(r"[=@\t\r]|[+-](?![\d.]*$)")
_TABLE_ROWS = 10_000


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def rows_of(frame: "pd.DataFrame") -> list[list[Any]]:
    """With None for what is missing."""
    rows: list[list[Any]] = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return rows


def print_rows(names: Sequence[str], rows: Rows, output: Format) -> None:
    """A table for reading stops after its first rows."""
    if output != Format.TABLE:
        print_all_rows(names, rows, output)
        return
    first = list(islice(rows, _TABLE_ROWS + 1))
    print_table(names, first[:_TABLE_ROWS])
    if len(first) > _TABLE_ROWS:
        print(
            f"Only the first {_TABLE_ROWS:,} rows are shown. --format csv prints them all.", file=sys.stderr
        )


def print_all_rows(names: Sequence[str], rows: Rows, output: Format) -> None:
    printers = {Format.TABLE: print_table, Format.CSV: print_csv, Format.JSON: print_json}
    printers[output](names, rows)


def print_table(names: Sequence[str], rows: Rows) -> None:
    """Aligned and never cut short, as a figure with digits missing would mislead."""
    rows = list(rows)
    cells = [[printable(name) for name in names], *([_shown(value) for value in row] for row in rows)]
    widths = [max(cell_len(line[place]) for line in cells) for place in range(len(names))]
    numeric = [any(is_number(row[place]) for row in rows) for place in range(len(names))]
    for line in [cells[0], ["-" * width for width in widths], *cells[1:]]:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        padded = [
            gap + cell if right else cell + gap for cell, gap, right in zip(line, gaps, numeric, strict=True)
        ]
        print("  ".join(padded).rstrip())


def print_csv(names: Sequence[str], rows: Rows) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(as_spreadsheet_text, names))
    writer.writerows(map(as_spreadsheet_text, row) for row in rows)


def print_json(names: Sequence[str], rows: Rows) -> None:
    separator = "\n"
    print("[", end="")
    for row in rows:
        members = (f"{_json(name)}: {_json(value)}" for name, value in zip(names, row, strict=True))
        print(f"{separator}{{{', '.join(members)}}}", end="")
        separator = ",\n"
    print("\n]")


def as_spreadsheet_text(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _shown(value: Any) -> str:
    if isinstance(value, Decimal):
        return f"{value:,f}"
    if isinstance(value, float):
        return f"{value:.12g}"
    return "" if value is None else printable(str(value))


def _json(value: Any) -> str:
    """Money keeps its exact digits."""
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, float) and not math.isfinite(value):
        return "null"
    return json.dumps(value, default=str, ensure_ascii=False)
