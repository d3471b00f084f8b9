"""Tell a table's rows of data from the totals, subtitles and notes among and below them."""

import re
from dataclasses import dataclass

import numpy as np

from dodson._arrays import Bools, Ints
from dodson.readers.advice import codes_hint, ignore_hint
from dodson.readers.layout.header import NUMBER_LIKE, Header, is_group_label
from dodson.readers.layout.key_columns import axis_of
from dodson.readers.layout.records import NOTE, note_skipped, rows_under
from dodson.readers.reading import Log
from dodson.readers.sheet import Column, Sheet
from dodson.readers.values.cell_errors import cell_error
from dodson.readers.values.numbers import NO_VALUE, roughly
from dodson.readers.values.text import bare_words, key_of, plain, words_of
from dodson.readers.values.words import SUMMARY_WORDS, TOTALS, UNKNOWN_AGES

_LARGEST_STEP = 10
_PARAMETER = r"coupon|llp|liquid|convergence|ufr|ultim|alpha|^(cra|va)$|adjust"


@dataclass(frozen=True, eq=False)
class Body:
    rows: Ints
    sections: Column
    """The subtitle above each row."""
    notes: list[str]


def find_body(sheet: Sheet, header: Header, keys: set[int], log: Log) -> Body:
    """A doubtful row stays in, to be faulted later."""
    rows = rows_under(sheet, header.rows, header.body, log)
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
        left_out = stub.map(log.ignores, bool)
        counted = np.any(
            [column.matches("[1-9]")[rows] for n, column in enumerate(sheet.columns) if n not in keys], 0
        )
        if (lost := unknown & counted & ~left_out).any():
            fix = ignore_hint([*log.hints.ignore, *dict.fromkeys(stub.take(lost).texts)])
            problem = f"Some are counted at no known age, as on line {sheet.lines[rows[lost][0]]}"
            log.doubt(problem, f"Spread them over the ages; or, to leave them out, set {fix}")
        total |= unknown | left_out
    if not (labelled & numeric).any():
        log.refuse("There is a header but no row of numbers below it", "Check the file, and its kind")
    note = ~labelled & stub.map(NOTE.match, bool)
    last = np.flatnonzero(labelled & numeric)[-1]
    goes_on = (numeric & ~note) | (labelled & (np.diff(rows, prepend=0) == 1))
    if header.axis is not None and last + 1 < len(rows) and not labelled[last + 1]:
        apart = rows[last + 1] > rows[last] + 1
        goes_on[last + 1] &= not _is_summary(sheet, rows[last : last + 2], header.axis, keys, apart)
    inside = np.arange(len(rows)) <= last + np.append(goes_on[last + 1 :], False).argmin()
    subtitle = inside & alone & ~labelled & ~total & _is_subtitle(sheet, rows, alone & ~labelled)
    parameter = np.zeros(len(rows), dtype=bool)
    if log.kind == "curve":
        parameter = (np.arange(len(rows)) < labelled.argmax()) & stub.matches(r"^\D+$") & ~subtitle
        parameter &= ~stub.map(lambda text: plain(text) in map(plain, log.hints.values.get("term", ())), bool)
        parameter &= ~(numeric & stub.map(_is_lost_label, bool))
        unknown = parameter & numeric & ~stub.map(lambda text: re.search(_PARAMETER, key_of(text)), bool)
        if (unknown := unknown & ~total).any():
            labels = stub.take(unknown).texts
            fix = f"If it is a term, set {codes_hint('term', labels)}; if not, "
            problem = f"Line {sheet.lines[rows[unknown][0]]} holds a rate before the first term"
            log.doubt(problem, fix + ignore_hint([*log.hints.ignore, *labels]))
    note_skipped(sheet, rows[parameter], "parameters", log)
    note_skipped(sheet, rows[inside & total], "totals", log)
    note_skipped(sheet, rows[subtitle | (inside & note)], "subtitles or notes", log)
    note_skipped(sheet, rows[~inside], "the footer", log)
    kept = inside & ~(total | subtitle | parameter | note)
    subtitle &= ~note
    subtitles = Column.of(["", *(sheet.sentence(row) for row in rows[subtitle].tolist())])
    notes = [sheet.sentence(row) for row in rows[note | ~inside].tolist()]
    return Body(rows[kept], subtitles.take(np.cumsum(subtitle)[kept]), notes)


def _is_lost_label(text: str) -> bool:
    return bool(cell_error(text) or re.fullmatch(rf"{NO_VALUE}|inf(inity)?", plain(text)))


def _is_summary(sheet: Sheet, pair: Ints, axis: int, keys: set[int], apart: bool) -> bool:
    """Whether the second row says so; or stands apart, with a figure that could not follow the first's."""
    label = sheet.columns[axis].text(int(pair[1]))
    if SUMMARY_WORDS & set(words_of(label)) or re.fullmatch(r"[ea] ?\d{1,3}", bare_words(label)):
        return True
    sizes = [roughly(column.take(pair)) for n, column in enumerate(sheet.columns) if n not in keys]
    return (
        apart and bool(label) and any(after > _LARGEST_STEP * before and after > 1 for before, after in sizes)
    )


def _is_total_in_first_column(sheet: Sheet, rows: Ints, keys: set[int]) -> Bools:
    """`Total` may be a sex, so the row must also lack a label that most rows have."""
    of_keys = (sheet.columns[n].blank[rows] for n in keys)
    blanks = [blank for blank in of_keys if blank.mean() < 0.5]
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
