"""Find the header of a table of rates or counts among the titles and notes above it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from dodson.config.hints import SERIES
from dodson.readers.layout.key_columns import axis_of, key_columns
from dodson.readers.reading import Log
from dodson.readers.sheet import Sheet
from dodson.readers.values import captions
from dodson.readers.values.cell_errors import CELL_ERROR
from dodson.readers.values.labels import period_of
from dodson.readers.values.numbers import FLAG
from dodson.readers.values.text import plain
from dodson.readers.values.time_units import length_in

NUMBER_LIKE = rf"^(\D{{0,4}}\d[\d.,٫٬' ]*(e[-+]?\d+)?\D{{0,4}}|{CELL_ERROR})$"
_ROWS_TO_FIRST_LABEL = 15
_RUN_OF_LABELS = 10


@dataclass(frozen=True)
class Header:
    """Positions in a sheet. `axis` is the column of ages, years or terms; None if they run across."""

    rows: list[int]
    main: int
    axis: int | None
    body: int
    described: tuple[int, ...] = ()
    """Rows of metadata under the header, such as each series' unit and code."""


def find_header(sheet: Sheet, hinted: Mapping[str, str], log: Log) -> Header:
    """By the name of the axis; failing that, by the run of its labels down a column or across a row."""
    finder = _Finder(sheet, hinted, log)
    for search in (finder.by_name, finder.by_labels_down, finder.by_labels_across):
        for header in search():
            return header
    name = axis_of(log.kind)[0]
    if any(finder.names_axis(row) for row in sheet.head):
        log.refuse(
            f"There is a header but no row of numbers by {name} below it", "Check the file, and its kind"
        )
    log.refuse(
        f"No table of {log.kind} by {name} was found; the fullest row has: {sheet.fullest_row}",
        f"Check the kind, give the table a header row, or set columns.{name} to the header of that column",
    )


def is_group_label(cell: str) -> bool:
    """Whether a cell is just a sex or a year, as over one of several tables."""
    said = captions.of_header(cell)
    return bool(said.sex or said.period) and not said.rest


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(rf"[-+(]?[\d.,٫٬' ]*\d(e[-+]?\d+)? ?[%‰)]?( {FLAG})?", plain(cell)))


class _Finder:
    def __init__(self, sheet: Sheet, hinted: Mapping[str, str], log: Log) -> None:
        self.head, self.hinted, self.log = sheet.head, hinted, log
        self.axis, self.parse_down, self.parse_across = axis_of(log.kind)
        self.recoded = {plain(code) for codes in log.hints.values.values() for code in codes}

    def keys(self, row: list[str]) -> dict[str, list[int]]:
        return key_columns([[cell] for cell in row], self.hinted, self.log)

    def names_axis(self, row: list[str]) -> list[int]:
        keys = self.keys(row)
        return keys.get(self.axis) or keys.get("issue_age", [])

    def is_label(self, row: int, column: int) -> bool:
        cell = self.head[row][column]
        return self.parse_down(cell) is not None or plain(cell) in self.recoded

    def has_numbers(self, row: int, beside: int | None) -> bool:
        return any(
            _is_number(cell) for column, cell in enumerate(self.head[row]) if cell and column != beside
        )

    def by_name(self) -> Iterator[Header]:
        for row, cells in enumerate(self.head):
            for column in self.names_axis(cells)[:1]:
                below = range(row + 1, min(row + _ROWS_TO_FIRST_LABEL, len(self.head)))
                first = next(
                    (n for n in below if self.is_label(n, column) and sum(map(bool, self.head[n])) > 1), 0
                )
                if self.spans_labels(row, column):
                    continue
                if first and not any(self.names_axis(self.head[n]) for n in range(row + 1, first)):
                    yield self.around(row, column, first)

    def spans_labels(self, row: int, column: int) -> bool:
        """Whether the axis's name stands alone over its labels, which run across."""
        below = [cell for cells in self.head[row + 1 : row + 2] for cell in cells[column:] if cell]
        alone = column > 0 and sum(map(bool, self.head[row])) == 1
        return alone and len(below) > 1 and all(self.parse_across(cell) is not None for cell in below)

    def by_labels_down(self) -> Iterator[Header]:
        numbered = re.fullmatch(r"\[(\d+)\]", self.hinted.get(self.axis, ""))
        filled = sorted({n for row in self.head for n, cell in enumerate(row) if cell}) or [0]
        column = int(numbered[1]) - 1 if numbered else filled[0]
        if column not in filled or (self.axis in self.hinted and not numbered):
            return
        labelled = [
            n for n in range(len(self.head)) if self.is_label(n, column) and self.has_numbers(n, column)
        ]
        if len(labelled) < 3 or labelled[2] != labelled[0] + 2:
            return
        top = labelled[0]
        while top and any(self.head[top - 1][column:]):
            top -= 1
        while top < labelled[0] and not any(self.head[top][column + 1 :]):
            top += 1
        # Any run of small numbers looks like ages, so only a blank corner will do for them.
        is_free = not self.head[top][column] or self.axis in ("year", "term")
        if top < labelled[0] and is_free and not self.is_label(top, column):
            yield self.around(top, column, labelled[0])

    def by_labels_across(self) -> Iterator[Header]:
        for row, cells in enumerate(self.head[:-1]):
            parsed = (self.parse_across(cell) for cell in cells if cell)
            labels = [label for label in parsed if label is not None]
            # A few numbers could be a row of values, so only then must every cell be a label.
            distinctive = len(labels) >= _RUN_OF_LABELS or not any(map(_is_number, cells[1:]))
            enough = len(labels) >= sum(map(bool, cells[1:])) * (2 / 3 if distinctive else 1)
            named = bool(self.keys(cells)) or not cells[0] or (self.parse_across(cells[0]) is None and enough)
            if named and len(set(labels)) >= 2 and self.axis not in self.hinted:
                below = next((n for n in range(row + 1, len(self.head)) if self.has_numbers(n, None)), None)
                if below is not None:
                    rows = [*self.above(row, 0), row]
                    # Terms may be given twice, in months and again in years.
                    if length_in(cells[0]) and self.names_axis(self.head[below][:1]):
                        yield Header(rows, row, None, below + 1, described=(below,))
                    else:
                        yield Header(rows, row, None, row + 1)

    def around(self, main: int, axis: int, first_label: int) -> Header:
        rows, body = [*self.above(main, axis), main], main + 1
        while body < first_label and self.continues_header(body, main, axis):
            if any(self.head[body][axis + 1 :]):
                rows.append(body)
            body += 1
        described = []
        while self.log.kind in SERIES and body < first_label and not re.search(r"\d", self.head[body][axis]):
            if not self.head[body][axis] and self.has_numbers(body, axis):
                break
            if any(self.head[body][axis + 1 :]):
                described.append(body)
            body += 1
        return Header(rows, main, axis, body, tuple(described))

    def above(self, main: int, axis: int) -> list[int]:
        """The rows whose cells span the columns below them. A title starts at the left, or stands alone."""
        top = main
        while top:
            cells = self.head[top - 1]
            stub = [cell for cell in cells[: axis + 1] if cell]
            spans = sum(map(bool, cells[axis + 1 :]))
            heads_columns = (self.keys(stub) or is_group_label(stub[0])) if stub else spans > 1
            if not (spans and heads_columns):
                break
            top -= 1
        return list(range(top, main))

    def continues_header(self, row: int, main: int, axis: int) -> bool:
        cells = self.head[row]
        if not self.has_numbers(row, axis):
            return not any(map(str.isdigit, cells[axis])) and (any(cells[axis + 1 :]) or not cells[axis])
        # Years or durations, under a cell that spans them.
        filled = [cell for cell in cells[axis + 1 :] if cell]
        spanned = any(cell and not above for cell, above in zip(cells, self.head[main], strict=True))
        return (
            not cells[axis]
            and spanned
            and all(period_of(c) or not _is_number(c) or c.isdigit() for c in filled)
        )
