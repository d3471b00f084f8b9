"""Check a file's own rows of totals against its rows, which shows whether any was lost on the way."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from dodson._arrays import Bools, Floats, Ints
from dodson.errors import DataError, Fault, some
from dodson.readers.reading import Log
from dodson.readers.sheet import Column, Sheet
from dodson.readers.values.numbers import read_numbers
from dodson.readers.values.text import key_of, plain, words_of
from dodson.readers.values.words import TOTALS

_FIX = (
    "Rows may be lost or repeated: export the file again. If the total is of something else, "
    'set check_totals = "off"'
)
# As in `Total: 757 policies` or a database client's `(757 rows)`.
_COUNT_IN_WORDS = re.compile(r"(\d[\d,. ]*) (rows?|records?|polic(y|ies)|polices|lignes|contrats|وثيقة)\b")
_FIGURE_AFTER_LABEL = re.compile(r"[:=] ?([\d,. ]*\d)$")
_OF_ALL_ROWS = {"grand", "general", "report", "company", "control", "overall", "عام", "كلي"}
_CENT = 0.01
_MOST_LABELS = 1_000


def check_totals(
    sheet: Sheet, headers: Sequence[str], known: Mapping[str, int], rows: Ints, totals: Ints, log: Log
) -> None:
    """`rows` hold the data, and `totals` are the rows of totals and tallies among and below them."""
    if log.hints.check_totals == "off" or not len(rows):
        return
    table = _Table(sheet, rows, totals, known.get("count"), log)
    faults: list[Fault] = []
    agreed: dict[str, None] = {}
    for place, total in enumerate(totals.tolist()):
        line = int(sheet.lines[total])
        for at, found in table.figures(place):
            if found is None:
                agreed[headers[at]] = None
                continue
            problem = f"The total on line {line} does not agree with the rows above it, which {found}"
            faults.append(Fault(problem, _FIX, log.name, None, headers[at], sheet.columns[at].text(total)))
    log.faults += [replace(fault, priority="doubt") for fault in faults]
    if agreed and not faults:
        log.decide(f"The file's totals agree with its rows, in {some(agreed, 20)}")


@dataclass(frozen=True, eq=False)
class _Figures:
    """A number for each row, or NaN."""

    values: Floats

    @cached_property
    def running(self) -> Floats:
        return np.append(0.0, np.nancumsum(self.values))

    @cached_property
    def rounding(self) -> float:
        """Figures with decimals may each have been rounded since their total was taken."""
        return _CENT * float(np.sqrt(len(self.values))) if np.nansum(self.values % 1) else 0.0


@dataclass(frozen=True, eq=False)
class _Table:
    """A `place` is the position of a row of totals among them."""

    sheet: Sheet
    rows: Ints
    totals: Ints
    count_column: int | None
    log: Log
    _read: dict[int, list[tuple[_Figures, Floats]]] = field(default_factory=dict)

    def figures(self, place: int) -> Iterator[tuple[int, str | None]]:
        """For each figure of a row of totals: its column and, if it is wrong, what the rows give."""
        above = int(self._ends[place]) or len(self.rows)
        cells = self.sheet.row(int(self.totals[place]))
        is_one_cell = sum(map(bool, cells)) == 1
        for at, cell in enumerate(cells):
            labelled = _FIGURE_AFTER_LABEL.search(plain(cell)) if is_one_cell else None
            if labelled:
                figures = (each[0] for mark in ".," for each in self._numbers(Column.of([labelled[1]]), mark))
                agrees = any(self._agrees(figure, self._ones, place) for figure in figures if figure > 0)
                yield at, None if agrees else f"are {above:,}, and have no column with that sum"
            elif counted := _COUNT_IN_WORDS.search(plain(cell)):
                agrees = self._is_a_count(int(re.sub(r"\D", "", counted[1])), place)
                yield at, None if agrees else f"are {above:,}"
            elif re.search(r"\d", cell):
                readings = self._readings(at)
                stated = [(own, totals[place]) for own, totals in readings if not np.isnan(totals[place])]
                if any(self._agrees(figure, own, place) for own, figure in stated):
                    yield at, None
                elif stated:
                    yield at, self._sum_in_words(stated[0][0], place, above)

    def _sum_in_words(self, figures: _Figures, place: int, above: int) -> str:
        """What the first `above` rows give, for a total that does not agree."""
        running = figures.running
        if not running[above]:
            return f"are {above:,}"
        found = f"add up to {running[above]:,.2f}"
        last = self._ends[place - 1] if place else 0
        if 0 < last < above:
            found += f", or {running[above] - running[last]:,.2f} since the last total"
        return found

    def _agrees(self, stated: float, own: _Figures, place: int) -> bool:
        """A figure may be its column's sum or mean, a count, or a sum that stands under another column."""
        others = (each for at in range(len(self.sheet.columns)) for each, _ in self._readings(at))
        return (
            self._is_a_sum(stated, own, place)
            or self._is_a_count(stated, place)
            or self._is_a_sum(stated, _Figures(own.values * self._counts.values), place)
            or (own is not self._ones and self._is_a_mean(stated, own, place))
            or any(self._is_a_sum(stated, each, place) for each in others if each.running[-1])
        )

    def _is_a_sum(self, stated: float, figures: _Figures, place: int) -> bool:
        is_rounded = bool(figures.rounding) and stated % 1 == 0
        allowed = figures.rounding + (0.5 if is_rounded else _CENT / 2) + 1e-11 * abs(stated)
        return any((np.abs(sums - stated) <= allowed).any() for sums in self._sums(figures, place))

    def _is_a_count(self, stated: float, place: int) -> bool:
        return self._is_a_sum(stated, self._ones, place) or self._is_a_sum(stated, self._counts, place)

    def _is_a_mean(self, stated: float, figures: _Figures, place: int) -> bool:
        decimals = next((n for n in range(6) if round(stated, n) == stated), 6)
        given = _Figures(1.0 - np.isnan(figures.values))
        return any(
            (np.abs(sums - stated * sizes) <= 0.5 * 10.0**-decimals * sizes)[sizes > 0].any()
            for sums, sizes in zip(self._sums(figures, place), self._sums(given, place), strict=True)
        )

    def _sums(self, figures: _Figures, place: int) -> Iterator[Floats]:
        """Of all rows, of those since the top or any earlier total, and of those that the total names."""
        end, starts = self._ends[place], np.append(0, self._ends[:place])
        if _OF_ALL_ROWS.intersection(words_of(self.sheet.sentence(int(self.totals[place])))):
            starts = starts[:1]
        yield np.append(figures.running[-1], figures.running[end] - figures.running[starts[starts < end]])
        yield np.array([np.nansum(figures.values[chosen]) for chosen in self._named(place)])

    def _named(self, place: int) -> Iterator[Bools]:
        """`Total USD` is of the rows that hold USD."""
        cells = (words_of(cell) for cell in self.sheet.row(int(self.totals[place])))
        names = {"".join(word for word in words if word not in (*TOTALS, *_OF_ALL_ROWS)) for words in cells}
        if names := {name for name in names if name and not name.isdecimal()}:
            for column in self._labels:
                yield from (column.equals(text) for text in column.texts if key_of(text) in names)

    @cached_property
    def _labels(self) -> list[Column]:
        return [each.take(self.rows) for each in self.sheet.columns if len(each.distinct) <= _MOST_LABELS]

    @cached_property
    def _ends(self) -> Ints:
        """How many rows lie above each total."""
        return np.searchsorted(self.rows, self.totals)

    @cached_property
    def _ones(self) -> _Figures:
        return _Figures(np.ones(len(self.rows)))

    @cached_property
    def _counts(self) -> _Figures:
        readings = [] if self.count_column is None else self._readings(self.count_column)
        return _Figures(np.nan_to_num(readings[0][0].values, nan=1.0)) if readings else self._ones

    def _readings(self, at: int) -> list[tuple[_Figures, Floats]]:
        """A column's rows and its totals, under each decimal mark that it leaves open."""
        if at not in self._read:
            column, size = self.sheet.columns[at].take(np.append(self.rows, self.totals)), len(self.rows)
            found = self._numbers(column, self.log.hints.decimal)
            found = found or [*self._numbers(column, "."), *self._numbers(column, ",")]
            self._read[at] = [(_Figures(values[:size]), values[size:]) for values in found]
        return self._read[at]

    def _numbers(self, column: Column, mark: str | None) -> list[Floats]:
        aside = Log(None, self.log.kind, self.log.hints.model_copy(update={"decimal": mark}))
        try:
            return [read_numbers({"": column}, np.zeros(len(column.codes), int), aside)[""].values]
        except DataError:
            return []
