"""Cut a table of rates or counts out of a sheet: its titles, its headers and its rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from dodson.config.hints import SERIES
from dodson.errors import plural, some
from dodson.readers.layout.header import Header, find_header, is_group_label
from dodson.readers.layout.header_codes import HeaderCodes
from dodson.readers.layout.key_columns import axis_of, key_columns, key_names, value_names
from dodson.readers.layout.month_column import with_month_column
from dodson.readers.layout.records import (
    Records,
    check_widths,
    column_hints,
    distinct_headers,
    matching,
    named_by_hint,
    note_skipped,
    numbered,
    with_hints_applied,
)
from dodson.readers.layout.respelling import respelt
from dodson.readers.layout.table_body import find_body
from dodson.readers.reading import Log
from dodson.readers.sheet import Column, Sheet
from dodson.readers.values import captions
from dodson.readers.values.text import plain

SECTION = "section"
_MERGEABLE = ("age", "issue_age", "year", "birth_year", "sex", "product", "country", "indicator")


@dataclass(frozen=True, eq=False)
class Heading:
    """All that stands above a column that may hold values."""

    written: list[str]
    """Its headers, from top to bottom."""
    meant: list[str]
    """The same after the hint `values`, under the title of its table if several stand side by side."""
    metadata: list[str]


@dataclass(frozen=True, eq=False)
class Grid:
    records: Records
    """Its known columns are the keys, and under SECTION any subtitle that stands above a row."""
    sheet_name: str
    titles: list[str]
    notes: list[str]
    headings: dict[int, Heading]
    hinted: dict[int, str]
    """The columns of values that the hint `columns` names, with their canonical names."""
    countries: list[int]
    across: bool
    choices: dict[str, list[str]]
    """For each column that `where` chose by, its header, and the values that it had."""


def locate(sheet: Sheet, log: Log) -> tuple[Sheet, Header, dict[str, str]]:
    sheet = respelt(sheet, log)
    hinted = column_hints(sheet, key_names(log.kind), value_names(log.kind), log)
    return sheet, find_header(sheet, hinted, log), hinted


def cut_grid(sheet: Sheet, log: Log) -> Grid:
    sheet, header, hinted = locate(sheet, log)
    own = _cells_by_column(sheet, header.rows)
    keys = _keys(sheet, header, own, hinted, log)
    key_positions = {n for positions in keys.values() for n in positions}
    stacks, metadata = _spanned(sheet, header, key_positions), _cells_by_column(sheet, header.described)
    headers = distinct_headers(" ".join(stack) for stack in stacks)
    names = [[headers[n], *stack, *metadata[n], numbered(stack, n)] for n, stack in enumerate(stacks)]
    named = {name: named_by_hint(f"columns.{name}", theirs, names, log) for name, theirs in hinted.items()}
    labels = set(map(plain, sheet.columns[header.axis or 0].texts)) if log.hints.ignore else set()
    of_columns = [
        theirs for theirs in log.hints.ignore if matching(theirs, names) or plain(theirs) not in labels
    ]
    ignored = {n for theirs in of_columns for n in named_by_hint("ignore", theirs, names, log)}
    where = f"The header is on {plural('line', len(header.rows))} {some(sheet.lines[header.rows], 10)}"
    log.decide(where + "".join(f"; {key} is column {headers[at[0]]}" for key, at in keys.items()))
    note_skipped(sheet, np.array(header.described, dtype=int), "metadata", log)

    body = find_body(sheet, header, key_positions, log)
    check_widths(sheet, header.rows, body.rows, log)
    known = {key: positions[0] for key, positions in keys.items()}
    records = Records(headers, sheet.columns, sheet.lines, known).take(body.rows)
    _refuse_unlike_twins(records, keys, own, log)
    records = _with_merged_cells_filled(
        with_month_column(records, log) if log.kind in SERIES else records, log
    )
    codes = HeaderCodes.of(
        [headers[n] for n in range(len(headers)) if n not in key_positions], records.known, log
    )
    titles = [sheet.sentence(row) for row in range(header.rows[0]) if sheet.filled[row]]
    codes.refuse_if_idle([*headers, *chain(*stacks), *titles, *body.sections.texts, sheet.name], log)
    if not body.sections.blank.all():
        sections = Column.of(list(map(codes.meant, body.sections.texts))).take(body.sections.codes)
        known = records.known | {SECTION: len(headers)}
        records = Records([*headers, "the subtitles"], [*records.columns, sections], records.lines, known)
    above = _side_by_side_titles(sheet, header, keys.get(axis_of(log.kind)[0], []))
    return Grid(
        with_hints_applied(records, log, except_codes=codes.keys),
        codes.meant(sheet.name),
        list(map(codes.meant, titles)),
        body.notes,
        {
            n: Heading(stack, list(map(codes.meant, [*above[n], *stack])), metadata[n])
            for n, stack in enumerate(stacks)
            if n not in {*key_positions, *ignored, *records.known.values()}
        },
        {n: name for name in value_names(log.kind) for n in _of_measure(name, named.get(name, []), stacks)},
        keys.get("country", []),
        across=header.axis is None,
        choices={
            records.headers[at]: records.columns[at].texts
            for at in (records.position("where", name, log) for name in log.hints.where)
            if at not in key_positions
        },
    )


def _cells_by_column(sheet: Sheet, rows: Sequence[int]) -> list[list[str]]:
    return [[sheet.head[row][n] for row in rows if sheet.head[row][n]] for n in range(len(sheet.columns))]


def _of_measure(name: str, positions: list[int], stacks: list[list[str]]) -> list[int]:
    """A hint may name a cell that spans several measures. Then it means the one that it is for."""
    return [
        n for n in positions if stacks[n] and captions.of_header(stacks[n][-1]).measure == name
    ] or positions


def _side_by_side_titles(sheet: Sheet, header: Header, axes: list[int]) -> list[list[str]]:
    """For each column, the titles of its own table, where several have each a column of ages and a title."""
    found: list[list[str]] = [[] for _ in sheet.columns]
    blocks = list(pairwise([*sorted(axes), len(sheet.columns)]))
    for row in sheet.head[: header.rows[0]]:
        titles = [" ".join(filter(None, row[start:end])) for start, end in blocks]
        if len(titles) > 1 and all(titles):
            for (start, end), title in zip(blocks, titles, strict=True):
                for position in range(start, end):
                    found[position].append(title)
    return found


def _keys(
    sheet: Sheet, header: Header, own: list[list[str]], hinted: Mapping[str, str], log: Log
) -> dict[str, list[int]]:
    # Above the main row, `Year` or `Sex` names the cells beside it, unless nothing is below it.
    names = [[cell] if cell else stack for cell, stack in zip(sheet.head[header.main], own, strict=True)]
    keys = key_columns(names, hinted, log)
    axis = axis_of(log.kind)[0]
    if header.axis is None:
        # In the corner, the axis's name speaks for the row, and the column below it names each series.
        corner = keys.pop(axis, None) or ([] if own[0] else [0])
        return ({"indicator": corner} if corner else {}) | keys
    if not any(header.axis in keys.get(name, ()) for name in (axis, "issue_age")):
        # Above labels with no name of their own stand the names of the rows of metadata, such as `Unit`.
        others = {key: [n for n in positions if n != header.axis] for key, positions in keys.items()}
        keys = {key: positions for key, positions in others.items() if positions} | {axis: [header.axis]}
    return keys


def _spanned(sheet: Sheet, header: Header, keys: set[int]) -> list[list[str]]:
    """A cell of an upper header row also heads the columns to its right, up to the next such cell."""
    stacks: list[list[str]] = [[] for _ in sheet.columns]
    starts: set[int] = set()
    for depth, row in enumerate(header.rows):
        spanning = ""
        for n, cell in enumerate(sheet.head[row]):
            has_lower = any(sheet.head[lower][n] for lower in header.rows[depth + 1 :])
            if cell or n in starts or not has_lower:
                spanning = cell
            if spanning and (cell or n not in keys):
                stacks[n].append(spanning)
            if not has_lower or (n in keys and not is_group_label(spanning)):
                spanning = ""
        starts |= {n for n, cell in enumerate(sheet.head[row]) if cell}
    return stacks


def _refuse_unlike_twins(
    records: Records, keys: Mapping[str, list[int]], own: list[list[str]], log: Log
) -> None:
    """Tables side by side may each have their own column of ages."""
    for key, (first, *others) in keys.items():
        for other in others:
            if own[other][-1:] == own[first][-1:] and not records[key].strings().equals(
                records.columns[other].strings()
            ):
                problem = f"Two columns give the {key}, and they differ"
                log.refuse(problem, "Put each table in a file of its own", column=records.headers[other])


def _with_merged_cells_filled(records: Records, log: Log) -> Records:
    """A label that is written once, for a run of rows, stands for all of them."""
    columns = list(records.columns)
    for key, position in records.known.items():
        column = columns[position]
        written = np.flatnonzero(~column.blank)
        outer = key in _MERGEABLE and any(n > position for n in records.known.values())
        sparse = not column.blank[0] and 2 * len(written) <= len(column.codes)
        if outer and sparse and (np.diff(column.codes[written]) != 0).all():
            columns[position] = column.take(written[np.cumsum(~column.blank) - 1])
            log.decide(f"A blank in column {records.headers[position]} repeats the cell above it")
    return replace(records, columns=columns)
