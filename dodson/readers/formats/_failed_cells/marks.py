"""The texts that stand for failed cells, and how they are put into a sheet's grid."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

UNCALCULATED, OTHER_ERROR = "#UNCALCULATED!", "#ERROR!"
# As xls and xlsb store them.
ERRORS_BY_CODE = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}
_ERRORS = {*ERRORS_BY_CODE.values(), "#SPILL!", "#CALC!"}
# A character for private use keeps the note of an array's size apart from any real text.
_ARRAY = UNCALCULATED + "\ue000"

Cells = Mapping[tuple[int, int], str]
"""By row and column of the sheet, from 0."""


class Grid(NamedTuple):
    top: int
    left: int
    rows: list[list[Any]]


def error_text(shown: str) -> str:
    return shown if shown in _ERRORS else OTHER_ERROR


def uncalculated(height: int, width: int) -> str:
    """An array formula is stored in its first cell alone, which passes its size to `mark_whole_arrays`."""
    return UNCALCULATED if height == width == 1 else f"{_ARRAY}{height}x{width}"


def mark_whole_arrays(grid: Grid) -> Grid:
    cells: dict[tuple[int, int], str] = {}
    for top, row in enumerate(grid.rows, grid.top):
        for left, cell in enumerate(row, grid.left):
            if type(cell) is str and cell.startswith(_ARRAY):
                height, width = map(int, re.findall(r"\d+", cell))
                cells |= {(top + r, left + c): UNCALCULATED for r in range(height) for c in range(width)}
    return overlay(grid, cells)


def overlay(grid: Grid, cells: Cells) -> Grid:
    """The grid with these cells set, and grown to hold them."""
    if not cells:
        return grid
    corners = [(grid.top, grid.left)] if grid.rows else []
    corners += [(top + len(grid.rows) - 1, left + len(grid.rows[0]) - 1) for top, left in corners]
    lines, columns = zip(*corners, *cells, strict=True)
    top, left = min(lines), min(columns)
    rows = [[""] * (max(columns) + 1 - left) for _ in range(top, max(lines) + 1)]
    for line, row in enumerate(grid.rows, grid.top - top):
        rows[line][grid.left - left : grid.left - left + len(row)] = row
    for (line, column), text in cells.items():
        rows[line - top][column - left] = text
    return Grid(top, left, rows)
