"""Tell the rows of a policy book, or of a like list, from the totals and notes among and below them."""

import re
from collections.abc import Mapping

import numpy as np

from dodson._arrays import Ints
from dodson.readers.layout.records import NOTE, note_skipped, rows_under
from dodson.readers.reading import Log
from dodson.readers.sheet import Sheet
from dodson.readers.values.numbers import roughly
from dodson.readers.values.text import bare_words, key_of
from dodson.readers.values.words import TOTALS

_SUMMED = ("lives", "benefit", "amount", "count", "sum_assured", "annuity", "csm", "premiums", "expenses")
# Anywhere in the label of a row that is no policy, as in `Cairo Total` or `Record count`.
_OF_A_TOTAL = re.compile(
    r"\b((sub)?totals?|totaux|اجمالي|مجموع|count|trailer|(number|no) of (polic|rec|row)\w+)\b"
)


def body_rows(
    sheet: Sheet, header_row: int, known: Mapping[str, int], log: Log
) -> tuple[Ints, Ints, int | None]:
    """Every row that could be a policy, and those passed over, which are plainly totals or notes.

    And, in the last piece of a file, any that was passed over on trust that it adds up.
    """
    rows = rows_under(sheet, [header_row], header_row + 1, log)
    bare = np.ones(len(rows), dtype=bool)
    for name in {"sex", "issue_date", "birth_date", "date", "end_date", "interest"} & known.keys():
        bare &= sheet.columns[known[name]].blank[rows]
    if bare.all():
        bare = sheet.filled[rows] < sheet.filled[header_row] / 2
    skipped = np.zeros(len(rows), dtype=bool)
    # In a narrow list, a name and one figure are a row that lacks a cell.
    beside_prose = 1 if log.kind == "policies" else 0
    for position in np.flatnonzero(bare)[-10_000:].tolist():
        first, *others = filter(None, sheet.row(int(rows[position])))
        is_prose = len(others) <= beside_prose and len(re.findall(r"[^\W\d]{2,}", first)) > 1 and " " in first
        skipped[position] = (
            _is_total([first, *others], log)
            or is_prose
            or bool(NOTE.match(first) and not re.match(r"#\d", first))
            or _is_tally(first, others)
        )
    presumed = None
    if _may_end_with_sums(sheet, rows, known, bare[-1:].all()) and not skipped[-1]:
        skipped[-1] = log.piece.is_last if log.piece else adds_up(sheet, rows, known)
        presumed = int(rows[-1]) if log.piece and skipped[-1] else None
    note_skipped(sheet, rows[skipped], "totals or notes", log)
    return rows[~skipped], rows[skipped], presumed


def states_a_total(cells: list[str], log: Log) -> bool:
    """Of a row that was passed over."""
    first, *others = filter(None, cells)
    return _is_total([first, *others], log) or _is_tally(first, others)


def _is_total(cells: list[str], log: Log) -> bool:
    """In a list, a group or a line may have such a word in its name. In a book, figures may come first."""
    worded = [cell for cell in cells if log.kind == "policies" and any(map(str.isalpha, cell))]
    label = (worded or cells)[0]
    opens_with_it = key_of(label) in TOTALS or key_of(re.split(r"[ :]", label)[0]) in TOTALS
    return opens_with_it or (log.kind == "policies" and bool(_OF_A_TOTAL.search(bare_words(label))))


def _may_end_with_sums(sheet: Sheet, rows: Ints, known: Mapping[str, int], is_bare: np.bool_) -> bool:
    """A last row of totals may fill every column, or have no label. It must then add up to count as one."""
    if len(rows) < 2:
        return False
    cells = sheet.row(int(rows[-1]))
    is_unlabelled = is_bare and "policy_id" in known and not cells[known["policy_id"]]
    return bool(is_unlabelled) or key_of(next(filter(None, cells))) in TOTALS


def adds_up(sheet: Sheet, rows: Ints, known: Mapping[str, int]) -> bool:
    """Whether the last of the rows holds the sum of the others."""
    amounts = (roughly(sheet.columns[known[name]].take(rows)) for name in _SUMMED if name in known)
    return any(column[-1] > 0 and np.isclose(np.nansum(column[:-1]), column[-1]) for column in amounts)


def _is_tally(first: str, others: list[str]) -> bool:
    """A rule of dashes, or a database client's `(3 rows)`."""
    return not any(map(str.isalnum, "".join([first, *others]))) or bool(
        re.fullmatch(r"\(\d+ rows?( \w+)?\)", first)
    )
