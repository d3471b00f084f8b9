"""Cut a table of rates or counts out of a sheet: its titles, its headers and its rows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from dodson._arrays import Bools, Ints
from dodson.errors import some
from dodson.readers.layout.header import NUMBER_LIKE, Header, find_header, is_group_label
from dodson.readers.layout.key_columns import axis_of, key_columns, key_names, value_names
from dodson.readers.layout.records import (
    NOTE,
    Records,
    check_widths,
    column_hints,
    distinct_headers,
    named_by_hint,
    note_skipped,
    repeats_of,
    with_hints_applied,
)
from dodson.readers.reading import Log
from dodson.readers.sheet import Column, Sheet
from dodson.readers.values.text import key_of
from dodson.readers.values.words import TOTALS, UNKNOWN_AGES

SECTION = "section"
_MERGEABLE = ("age", "issue_age", "year", "sex", "product", "country", "indicator")


@dataclass(frozen=True, eq=False)
class Grid:
    records: Records
    """Its known columns are the keys, and under SECTION any subtitle that stands above a row."""
    titles: list[str]
    stacks: dict[int, list[str]]
    """For each column that may hold values, its headers from top to bottom."""
    hinted: dict[int, str]
    """The columns of values that the hint `columns` names, with their canonical names."""
    countries: list[int]
    across: bool


def locate(sheet: Sheet, log: Log) -> tuple[Header, dict[str, str]]:
    hinted = column_hints(sheet, key_names(log.kind), value_names(log.kind), log)
    return find_header(sheet, hinted, log), hinted


def cut_grid(sheet: Sheet, log: Log) -> Grid:
    header, hinted = locate(sheet, log)
    own = [
        [sheet.head[row][n] for row in header.rows if sheet.head[row][n]] for n in range(len(sheet.columns))
    ]
    keys = _keys(sheet, header, own, hinted, log)
    key_positions = {n for positions in keys.values() for n in positions}
    stacks = _spanned(sheet, header, key_positions)
    headers = distinct_headers(" ".join(stack) for stack in stacks)
    names = [[name, *stack] for name, stack in zip(headers, stacks, strict=True)]
    named = {name: named_by_hint(f"columns.{name}", theirs, names, log) for name, theirs in hinted.items()}
    ignored = {n for theirs in log.hints.ignore for n in named_by_hint("ignore", theirs, names, log)}
    where = f"The header is on line{'s' * (len(header.rows) > 1)} {some(sheet.lines[header.rows], 10)}"
    log.decide(where + "".join(f"; {key} is column {headers[at[0]]}" for key, at in keys.items()))

    rows, sections = _body(sheet, header, key_positions, log)
    check_widths(sheet, header.rows, rows, log)
    known = {key: positions[0] for key, positions in keys.items()}
    records = Records(headers, sheet.columns, sheet.lines, known).take(rows)
    _refuse_unlike_twins(records, keys, own, log)
    records = _with_merged_cells_filled(records, log)
    if not sections.blank.all():
        known = known | {SECTION: len(headers)}
        records = Records([*headers, "the subtitles"], [*records.columns, sections], records.lines, known)
    titles = [sheet.sentence(row) for row in range(header.rows[0]) if sheet.filled[row]]
    return Grid(
        with_hints_applied(records, log),
        titles,
        {n: stack for n, stack in enumerate(stacks) if n not in key_positions | ignored},
        {n: name for name in value_names(log.kind) for n in named.get(name, [])},
        keys.get("country", []),
        across=header.axis is None,
    )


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
    if not any(header.axis in positions for positions in keys.values()):
        keys[axis] = [header.axis]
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


def _body(sheet: Sheet, header: Header, keys: set[int], log: Log) -> tuple[Ints, Column]:
    """The rows of data, and the subtitle above each. A doubtful row stays in, to be faulted later."""
    rows = header.body + np.flatnonzero(sheet.filled[header.body :])
    repeated = repeats_of(sheet, header.rows, rows)
    note_skipped(sheet, rows[repeated], "the header again", log)
    rows = rows[~repeated]
    stub = sheet.columns[header.axis or 0].take(rows)
    numeric = np.zeros(len(rows), dtype=bool)
    for n, column in enumerate(sheet.columns):
        if n not in keys and not numeric.all():
            numeric |= column.matches(NUMBER_LIKE)[rows]
    alone = sheet.filled[rows] == 1
    total = np.zeros(len(rows), dtype=bool)
    if header.axis is None:
        labelled = ~alone & ~stub.map(NOTE.match, bool)
    else:
        parse = axis_of(log.kind)[1]
        labelled = stub.map(lambda text: parse(text) is not None, bool)
        total = stub.map(lambda text: key_of(text) in TOTALS, bool)
        total |= _is_total_in_first_column(sheet, rows, keys)
        unknown = stub.map(lambda text: key_of(text) in UNKNOWN_AGES, bool)
        if unknown.any():
            log.warn(
                "Rows of unknown age were left out",
                "Spread them over the ages",
                int(sheet.lines[rows[unknown][0]]),
            )
        total |= unknown
    if not (labelled & numeric).any():
        log.refuse("There is a header but no row of numbers below it", "Check the file, and its kind")
    note = ~labelled & stub.map(NOTE.match, bool)
    last = np.flatnonzero(labelled & numeric)[-1]
    goes_on = (numeric & ~note) | (labelled & (np.diff(rows, prepend=0) == 1))
    inside = np.arange(len(rows)) <= last + np.append(goes_on[last + 1 :], False).argmin()
    subtitle = inside & alone & ~labelled & ~total & _is_subtitle(sheet, rows, alone & ~labelled)
    parameter = np.zeros(len(rows), dtype=bool)
    if log.kind == "curve":
        parameter = (np.arange(len(rows)) < labelled.argmax()) & stub.matches(r"^\D+$") & ~subtitle
    note_skipped(sheet, rows[parameter], "parameters", log)
    note_skipped(sheet, rows[inside & total], "totals", log)
    note_skipped(sheet, rows[subtitle | (inside & note)], "subtitles or notes", log)
    note_skipped(sheet, rows[~inside], "the footer", log)
    kept = inside & ~(total | subtitle | parameter | note)
    subtitle &= ~note
    subtitles = Column.of(["", *(sheet.sentence(row) for row in rows[subtitle].tolist())])
    return rows[kept], subtitles.take(np.cumsum(subtitle)[kept])


def _is_total_in_first_column(sheet: Sheet, rows: Ints, keys: set[int]) -> Bools:
    """`Total` may be a sex, so the row must also lack a label that most rows have."""
    blanks = [blank for n in keys if (blank := sheet.columns[n].blank[rows]).mean() < 0.5]
    named = sheet.columns[0].take(rows).map(lambda text: key_of(text) in TOTALS, bool)
    found: Bools = named & np.any(blanks, axis=0)
    return found


def _is_subtitle(sheet: Sheet, rows: Ints, candidates: Bools) -> Bools:
    """Words or a year. A lone cell that starts with another number is a broken row."""
    found = candidates.copy()
    for position in np.flatnonzero(candidates).tolist():
        text = sheet.sentence(int(rows[position]))
        found[position] = text[0].isalpha() or bool(NOTE.match(text)) or is_group_label(text)
        found[position] |= not any(map(str.isalnum, text))
    return found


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
