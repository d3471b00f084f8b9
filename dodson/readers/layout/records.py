"""Rows under named columns, and the hints that rename, recode and filter them."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from dodson._arrays import Bools, Ints
from dodson.config.hints import LISTS
from dodson.errors import ConfigError, Fault, counted, plural, some, suggest
from dodson.readers.advice import ignore_hint
from dodson.readers.reading import Log, list_faults
from dodson.readers.sheet import TEXT, Column, Sheet
from dodson.readers.values.cell_errors import CELL_ERROR
from dodson.readers.values.text import key_of, plain

NOTE = re.compile(
    rf"(?!{CELL_ERROR}$)#|\*|(sources?|notes?|nb|remarques?|copyright|©|المصدر|ملاحظ\w+|ملحوظة)(\W|$)",
    re.IGNORECASE,
)
_COMPARISONS: tuple[Callable[[str], str], ...] = (str.strip, plain, key_of)


@dataclass(frozen=True, eq=False)
class Records:
    headers: list[str]
    """Each column's name in the file, no two alike."""
    columns: list[Column]
    lines: Ints
    known: dict[str, int]
    """The position of each canonical column."""
    titles: Sequence[str] = ()

    def take(self, rows: Ints | Bools) -> "Records":
        is_run = rows.dtype != bool and len(rows) and (np.diff(rows) == 1).all()
        part = slice(rows[0], rows[-1] + 1) if is_run else rows
        return replace(self, columns=[column.take(part) for column in self.columns], lines=self.lines[part])

    def header(self, name: str) -> str:
        return self.headers[self.known[name]]

    def position(self, hint: str, name: str, log: Log) -> int:
        """Of the column that a hint names, by its canonical name or its header."""
        if name in self.known:
            return self.known[name]
        return named_by_hint(hint, name, [[header] for header in self.headers], log)[0]

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.known[name]]


def distinct_headers(headers: Iterable[str]) -> list[str]:
    """A blank or repeated header is told apart by its column's number."""
    names: dict[str, None] = {}
    for position, header in enumerate(headers):
        name = " ".join(header.split())
        names[numbered([name], position) if not name or name in names else name] = None
    return list(names)


def numbered(stack: Sequence[str], position: int) -> str:
    """A name that no other column has, even if their headers are the same."""
    return " ".join([*" ".join(stack).split(), f"[{position + 1}]"])


def matching(wanted: str, names: Sequence[Collection[str]]) -> list[int]:
    """The positions that go by a name, under the strictest comparison that finds any."""
    for compare in _COMPARISONS:
        target = compare(wanted)
        if found := [n for n, aliases in enumerate(names) if target and target in map(compare, aliases)]:
            return found
    return []


def column_hints(sheet: Sheet, keys: Collection[str], values: Collection[str], log: Log) -> dict[str, str]:
    """The `columns` hint as the file's header by canonical name, whichever way round it was written."""
    for name in log.hints.constants:
        _require_canonical(name, keys, f"constants.{name}", log)
    canonical = [*keys, *values]
    present = {key_of(cell) for row in sheet.head for cell in row} if log.hints.columns else set()
    found: dict[str, str] = {}
    for left, right in log.hints.columns.items():
        is_header = key_of(left) in present and key_of(right) not in present
        if right in canonical and (left not in canonical or is_header):
            left, right = right, left
        _require_canonical(left, canonical, f"columns.{left}", log)
        if found.setdefault(left, right) != right:
            raise ConfigError(f"columns: both {found[left]!r} and {right!r} are given for {left}.")
    return found


def _require_canonical(name: str, canonical: Collection[str], key: str, log: Log) -> None:
    if name not in canonical:
        raise ConfigError(f"{key}: this hint takes no such column of {log.kind}. {suggest(name, canonical)}")


def named_by_hint(hint: str, wanted: str, names: Sequence[Sequence[str]], log: Log) -> list[int]:
    """The columns that a hint names. Each column's first name is the one shown."""
    if not (found := matching(wanted, names)):
        shown = some((aliases[0] for aliases in names if aliases and aliases[0]), 40)
        log.refuse(
            f"The hint {hint} names a column {wanted!r} that is not there", f"The columns are: {shown}"
        )
    return found


def with_hints_applied(records: Records, log: Log, except_codes: Collection[str] = ()) -> Records:
    """After `where`, `values` and `constants`. `except_codes` are keys of `values` that name no column."""
    return recoded(chosen_rows(records, log), log, except_codes)


def chosen_rows(records: Records, log: Log) -> Records:
    """After `where`."""
    for name, wanted in log.hints.where.items():
        at = records.position("where", name, log)
        column = records.columns[at]
        errors = column.matches(f"^{CELL_ERROR}$")
        if errors.any():
            log.reject_errors(records.lines, records.headers[at], column)
            log.refuse(
                f"The hint where cannot tell whether to take {counted(errors.sum(), 'row')}", "Mend them"
            )
        kept = np.array([code_of(text) == code_of(wanted) for text in column.texts], dtype=bool)[column.codes]
        if not kept.any():
            log.refuse(f"No row has {name} = {wanted!r}", f"Its values are: {some(column.texts, 20)}")
        log.decide(f"Only the {kept.sum():,} rows with {name} = {wanted} were read, of {len(kept):,}")
        records = records.take(kept)
    return records


def recoded(records: Records, log: Log, except_codes: Collection[str] = ()) -> Records:
    """After `values` and `constants`."""
    headers, columns = list(records.headers), list(records.columns)
    known = dict(records.known)
    for name, codes in log.hints.values.items():
        if name in except_codes:
            continue
        at = records.position("values", name, log)
        meanings = {code_of(code): meaning for code, meaning in codes.items()}
        meant = [codes.get(text, meanings.get(code_of(text), text)) for text in columns[at].texts]
        typed = columns[at].typed | np.array([not isinstance(cell, str) for cell in meant], dtype=bool)
        columns[at] = Column(pa.array(list(map(str, meant)), TEXT), columns[at].codes, typed)
        log.decide(f"Codes in column {headers[at]} were mapped by the hint values")
    for name, value in log.hints.constants.items():
        if name in known:
            fix = f"Remove constants.{name}, or set {ignore_hint([headers[known[name]]])}"
            log.refuse(f"There is both a column and a constant for {name}", fix, column=headers[known[name]])
        known[name] = len(headers)
        headers.append(f"constants.{name}")
        columns.append(Column.filled_with(value, len(records.lines)))
        log.decide(f"Every row has {name} = {value}, by the hint constants")
    return replace(records, headers=headers, columns=columns, known=known)


def code_of(cell: str | float) -> str:
    return re.sub(r"^(\d+)\.0$", r"\1", plain(str(cell)))


def note_skipped(sheet: Sheet, rows: Ints, what: str, log: Log) -> None:
    if len(rows):
        first = sheet.sentence(int(rows[0]))[:60]
        log.decide(f"Skipped as {what}: {plural('line', len(rows))} {some(sheet.lines[rows])} ({first!r})")


def rows_under(sheet: Sheet, header_rows: Iterable[int], first: int, log: Log) -> Ints:
    """From `first` on, those that are not blank, nor the header again."""
    rows = first + np.flatnonzero(sheet.filled[first:])
    repeated = _repeats_of(sheet, header_rows, rows)
    note_skipped(sheet, rows[repeated], "the header again", log)
    return rows[~repeated]


def _repeats_of(sheet: Sheet, header_rows: Iterable[int], rows: Ints) -> Bools:
    """Which rows say again what a header row says, as at the top of each printed page."""
    found = np.zeros(len(rows), dtype=bool)
    for header_row in header_rows:
        same = np.arange(len(rows))
        for column in sheet.columns:
            same = same[column.equals(column.text(header_row))[rows[same]]] if len(same) else same
        found[same] = True
    return found


def check_widths(sheet: Sheet, header_rows: Sequence[int], rows: Ints, log: Log) -> None:
    """In a text file, a row with a cell too many or too few has its values under the wrong headers."""
    if sheet.widths is None or not len(rows):
        return
    widths, lines = sheet.widths[rows], sheet.lines[rows]
    header = int(sheet.widths[list(header_rows)].max())
    named = max(n for row in header_rows for n, cell in enumerate(sheet.head[row], 1) if cell)
    long = widths > max(header, int(np.bincount(widths).argmax()))
    for column in sheet.columns[header:]:
        long |= ~column.blank[rows]
    short = widths < named
    if short[-1] and short.sum() == 1 and sheet.ends_midline and rows[-1] == len(sheet.lines) - 1:
        log.refuse("The file is cut off in the middle of this row", "Get a whole copy", int(lines[-1]))
    # The rows of a triangle, such as a select table, grow shorter or longer by design.
    is_triangle = log.kind not in ("policies", *LISTS) and len(set(np.sign(np.diff(widths))) - {0}) < 2
    if short.any() and (log.hints.short_rows or (is_triangle and len(set(widths[short])) > 1)):
        log.decide("Rows that have fewer cells than the header were read as ending in blanks")
        short[:] = False

    def describe(row: int) -> Fault:
        fix = "Quote any cell that holds the separator"
        if not long[row]:
            fix = 'Add the missing cells; or, if only blanks are left off the end, set short_rows = "blank"'
        problem = f"The row has {widths[row]} cells and the header has {header}"
        return Fault(problem, fix, log.name, int(lines[row]), value=sheet.sentence(int(rows[row])))

    log.faults += list_faults(np.flatnonzero(long | short), describe)
