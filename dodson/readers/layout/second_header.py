"""Find where extracts with different headers were joined into one file."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dodson._arrays import Ints
from dodson.readers.reading import Log
from dodson.readers.sheet import TEXT, Sheet, as_bools

# A column of ids would be slow to search, and the others are enough to tell.
_MOST_VALUES = 50_000
_FIGURE = r"^[^\pL]*\d[^\pL]*$"


def refuse_second_header(
    sheet: Sheet,
    header_row: int,
    known: Mapping[str, int],
    rows: Ints,
    meaning: Callable[[str], str | None],
    log: Log,
) -> None:
    """Above the header, its rows would pass for titles. Below, they would be read under the wrong names."""
    enough = max(len(known) // 2, 2)
    for row, above in enumerate(sheet.head[:header_row]):
        names, between = set(map(meaning, above)) - {None}, sheet.head[row + 1 : header_row]
        if (
            "policy_id" in names
            and len(names) >= enough
            and any(_is_data(each, len(names)) for each in between)
        ):
            _refuse(sheet, row, header_row, log)
    cells = dict(enumerate(sheet.head[header_row]))
    for row in _like_a_header(sheet, rows, [*filter(None, cells.values()), *known], enough).tolist():
        theirs = sheet.row(row)
        for name, at in known.items():
            if at in cells and theirs[at].lower() != cells[at].lower() and meaning(theirs[at]) != name:
                _refuse(sheet, header_row, row, log)


def _is_data(cells: Sequence[str], width: int) -> bool:
    return sum(map(bool, cells)) >= width and any(cell[:1].isdigit() for cell in cells)


def _like_a_header(sheet: Sheet, rows: Ints, headers: list[str], enough: int) -> Ints:
    words, named = pc.utf8_lower(pa.array(headers, TEXT)), np.zeros(len(sheet.lines), np.int16)
    searched = [column for column in sheet.columns if len(column.distinct) <= _MOST_VALUES]
    for column in searched:
        named += column.where(as_bools(pc.is_in(pc.utf8_lower(column.distinct), words)))
    found = rows[named[rows] >= enough]
    # A policy may have "term" or "annuity" in several cells, but it also has figures.
    for column in searched:
        found = found[~column.matches(_FIGURE)[found]] if len(found) else found
    return found


def _refuse(sheet: Sheet, first: int, second: int, log: Log) -> None:
    log.refuse(
        f"Line {sheet.lines[second]} is a second header, and differs from that on line {sheet.lines[first]}",
        "Save each extract as a file of its own",
    )
