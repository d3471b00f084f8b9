"""Read a large policy file a piece at a time, and then judge what only all the pieces together can show."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, cast

import numpy as np

from dodson.errors import DodsonError
from dodson.readers.dating import FileDate, date_of, titles_in
from dodson.readers.formats.cutting import NotDivisible, Piece, pieces_of
from dodson.readers.kinds.policies import read_policies
from dodson.readers.layout.policy_body import adds_up
from dodson.readers.layout.policy_layout import locate
from dodson.readers.layout.total_rows import check_totals
from dodson.readers.reading import Body, Log, PieceOfFile, Reading
from dodson.readers.sheet import Column, Sheet

# These report what a piece happened to hold. Every other decision must be the same in all pieces.
_INCIDENTAL = ("In column ", "Skipped as ")
_COUNTED = re.compile(r"^[\d,]+(?= whole life)|(?<=^Only the )[\d,]+|(?<= were read, of )[\d,]+(?=\.$)")
# A piece with no decimals has no need of it.
_DECIMAL_MARK = "The decimal mark is "
_FEW_VALUES = 50_000


@dataclass(frozen=True)
class Trace:
    """What is kept of a piece once its rows have been handed on."""

    decisions: list[str]
    titles: list[str]
    body: Body
    lines: Callable[[], Any]
    columns: list[Callable[[], Column]]
    cells_of_totals: list[list[str]]
    size: int


def cut(path: Path, log: Log) -> Iterator[Piece]:
    """Any fault of the file as a whole raises NotDivisible, and is named when it is read whole."""
    try:
        yield from pieces_of(path, log, lambda sheet: _header_row(sheet, log))
    except DodsonError:
        raise NotDivisible from None


def titles_of(piece: Piece, whole: Log) -> list[str]:
    try:
        sheet = piece.sheet(_log_of(piece, whole))
        return titles_in(sheet, _header_row(sheet, whole))
    except DodsonError:
        raise NotDivisible from None


def read_piece(piece: Piece, whole: Log, shelve: Callable[[Any], Callable[[], Any]]) -> tuple[Reading, Trace]:
    """`shelve` puts something away, and returns a function that fetches it."""
    log = _log_of(piece, whole)
    sheet = piece.sheet(log)
    rows, cells = read_policies(sheet, log)
    body = log.piece and log.piece.body
    assert body
    trace = Trace(
        log.decisions,
        titles_in(sheet, _header_row(sheet, whole)),
        body._replace(rows=body.rows.astype(np.int32)),
        shelve(sheet.lines),
        [shelve(_narrow(column)) for column in sheet.columns],
        [sheet.row(row) for row in body.totals.tolist()],
        len(sheet.lines),
    )
    faults, warnings = (list(dict.fromkeys(each)) for each in (log.faults, log.warnings))
    return Reading(rows, [], faults, warnings, cells, selections=log.selections), trace


def require_alike(trace: Trace, earlier: Sequence[Trace]) -> None:
    """That a piece was read as those before it were."""

    def settled(each: Trace) -> set[str]:
        kept = (said for said in each.decisions if not said.startswith((*_INCIDENTAL, _DECIMAL_MARK)))
        return {_COUNTED.sub("", said) for said in kept if not said[0].isdigit()}

    marks = {said for each in (trace, *earlier) for said in each.decisions if said.startswith(_DECIMAL_MARK)}
    if len(marks) > 1 or (earlier and settled(trace) != settled(earlier[0])):
        raise NotDivisible


def conclude(traces: Sequence[Trace], log: Log) -> FileDate:
    """Check the file's totals, date it, and log how it was read."""
    log.decisions += _added_up(trace.decisions for trace in traces)
    last = traces[-1].body
    if last.presumed_sums is not None or any(len(trace.body.totals) for trace in traces):
        starts = np.cumsum([0, *(trace.size for trace in traces[:-1])])
        placed = list(zip(traces, starts, strict=True))
        rows = np.concatenate([trace.body.rows + start for trace, start in placed])
        totals = np.concatenate([trace.body.totals + start for trace, start in placed])
        sheet = _stacked(traces, totals.tolist())
        if last.presumed_sums is not None and not adds_up(
            sheet, np.append(rows, last.presumed_sums + starts[-1]), last.known
        ):
            raise NotDivisible
        check_totals(sheet, last.headers, last.known, rows, totals, log)
    dated = date_by_titles((trace.titles for trace in traces), log)
    if dated.day:
        log.decide(dated.decision)
    return dated


def date_by_titles(titles: Iterable[list[str]], log: Log) -> FileDate:
    found = dict.fromkeys(title for each in titles for title in each)
    return date_of(log.name or "", [log.member, *found], log.hints)


def _log_of(piece: Piece, whole: Log) -> Log:
    return replace(
        whole, decisions=[], faults=[], warnings=[], selections=[], piece=PieceOfFile(piece.is_last)
    )


def _header_row(sheet: Sheet, log: Log) -> int:
    return locate(sheet, log.without_decisions())[0]


def _added_up(decisions: Iterable[list[str]]) -> list[str]:
    """Each decision once, with the pieces' counts summed."""
    counts: dict[tuple[str, ...], Any] = {}
    for said in (said for each in decisions for said in dict.fromkeys(each)):
        figures = np.array([int(each.replace(",", "")) for each in _COUNTED.findall(said)], int)
        words = tuple(_COUNTED.split(said))
        counts[words] = counts.get(words, 0) + figures
    return [
        words[0] + "".join(f"{figure:,}{text}" for figure, text in zip(figures, words[1:], strict=True))
        for words, figures in counts.items()
    ]


def _narrow(column: Column) -> Column:
    return replace(column, codes=column.codes.astype(np.min_scalar_type(len(column.distinct))))


@dataclass(frozen=True, eq=False)
class _Stacked(Sheet):
    """Its rows of totals are at hand, so that only the columns that they sum need be fetched."""

    totals: dict[int, list[str]] = field(default_factory=dict)

    def row(self, position: int) -> list[str]:
        return self.totals[position]


class _Fetched:
    """A list of columns, of which only the latest asked for is in memory."""

    def __init__(self, traces: Sequence[Trace]) -> None:
        self._traces, self._column = traces, lru_cache(1)(self._stack)

    def __len__(self) -> int:
        return min(len(trace.columns) for trace in self._traces)

    def __getitem__(self, at: int) -> Column:
        return self._column(range(len(self))[at])

    def _stack(self, at: int) -> Column:
        parts = (trace.columns[at]() for trace in self._traces)
        whole = Column.stack([replace(each, codes=each.codes.astype(np.int32)) for each in parts])
        if len(whole.distinct) > _FEW_VALUES or whole.typed.any():
            return whole
        return Column.of(whole.distinct).take(whole.codes)


def _stacked(traces: Sequence[Trace], totals: list[int]) -> Sheet:
    if len({len(trace.columns) for trace in traces}) > 1:
        raise NotDivisible
    cells = dict(zip(totals, (each for trace in traces for each in trace.cells_of_totals), strict=True))
    lines = np.concatenate([trace.lines() for trace in traces])
    return _Stacked("", cast(list[Column], _Fetched(traces)), lines, totals=cells)
