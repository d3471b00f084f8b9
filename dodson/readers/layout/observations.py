"""Turn a table, long or wide, into one observation for each cell of values."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dodson._arrays import Bools, Ints
from dodson.config.hints import SERIES
from dodson.errors import Fault, some
from dodson.readers.advice import codes_hint, ignore_hint
from dodson.readers.layout.key_columns import value_names
from dodson.readers.layout.records import Records, matching
from dodson.readers.layout.selection import of_country, of_series
from dodson.readers.layout.table_layout import SECTION, cut_grid
from dodson.readers.layout.unread_columns import check_unread, possible_sex
from dodson.readers.layout.value_columns import ValueColumn, candidates, described_columns
from dodson.readers.reading import Log, header_of, list_faults
from dodson.readers.sheet import Column, Sheet
from dodson.readers.values import captions
from dodson.readers.values.captions import Caption

_LONG_HEADER = 50


@dataclass(frozen=True, eq=False)
class Observations:
    """Observation `i` is the cell of `records` in row `row[i]` and column `columns[column[i]]`."""

    records: Records
    columns: list[ValueColumn]
    titles: list[str]
    notes: list[str]
    sheet_name: str
    possible_sex: str
    """Why the values may be those of one sex, though none is named."""
    row: Ints
    column: Ints

    @property
    def lines(self) -> Ints:
        return self.records.lines[self.row]

    def take(self, kept: Bools | Ints) -> "Observations":
        return replace(self, row=self.row[kept], column=self.column[kept])

    def by_column(self, get: Callable[[ValueColumn], Any]) -> np.typing.NDArray[Any]:
        return np.array([get(column) for column in self.columns], dtype=object)[self.column]

    def labels(self, key: str) -> Column | None:
        """Each observation's label, from a column of its own or from the headers."""
        if key in self.records.known:
            return self.records[key].take(self.row)
        if any(key in column.labels for column in self.columns):
            return Column.of([column.labels.get(key, "") for column in self.columns]).take(self.column)
        return None

    def label_header(self, key: str) -> str | None:
        """None unless the labels have a column of their own."""
        return self.records.header(key) if key in self.records.known else None

    def label_texts(self, key: str) -> list[str]:
        labels = self.labels(key)
        return [] if labels is None else labels.texts

    def cells(self) -> Column:
        stacked = Column.stack([self.records.columns[column.position] for column in self.columns])
        return stacked.take(self.column * len(self.records.lines) + self.row)

    def reject_labels(self, key: str, bad: Bools, problem: str, fix: str, log: Log) -> None:
        if (labels := self.labels(key)) is not None:
            log.reject(bad, self.lines, self.label_header(key), labels, problem, fix)

    def reject(self, bad: Bools, problem: str, fix: str, log: Log) -> None:
        cells, lines = self.cells(), self.lines
        log.faults += list_faults(
            np.flatnonzero(bad),
            lambda n: Fault(
                problem, fix, log.name, int(lines[n]), self.columns[self.column[n]].header, cells.text(n)
            ),
        )

    def per_row(self, key: str, subject: str) -> np.typing.NDArray[Any]:
        """What a descriptive column, such as an indicator's name, says of each observation."""
        if (labels := self.labels(key)) is None:
            return np.full(len(self.row), None, dtype=object)
        return labels.map(lambda text: getattr(captions.of_header(text), subject), object)

    def clues(self) -> Caption:
        """What the titles and the sheet's name say of the whole table."""
        titles, sheet = captions.of_titles(self.titles), captions.of_header(self.sheet_name)
        if sheet.rest and not sheet.measure:
            return titles
        return Caption(
            sheet.measure or titles.measure,
            sheet.sex or titles.sex,
            sheet.period or titles.period,
            titles.unit,
        )

    def wording(self, *keys: str) -> list[list[str]]:
        """What is written about the values and these keys, nearest first: headers, titles, then notes."""
        headers = [text for number in np.unique(self.column) for text in self.columns[number].said]
        headers += [self.records.header(key) for key in (*keys, "indicator") if key in self.records.known]
        for key in ("indicator", SECTION):
            headers += self.label_texts(key)
        return [headers, [self.sheet_name, *self.titles], self.notes]

    def origin(self, name: str) -> dict[str, Any]:
        """The columns of `Reading.cells` for these observations as the canonical column `name`."""
        text = self.cells().strings().to_pandas().to_numpy()
        return {name: text, header_of(name): self.by_column(lambda column: column.header)}

    def label_origin(self, name: str, key: str) -> dict[str, Any]:
        if (labels := self.labels(key)) is None:
            return {}
        return {name: labels.strings().to_pandas().to_numpy(), header_of(name): self.label_header(key)}


def observe(sheet: Sheet, log: Log) -> Observations:
    grid = cut_grid(sheet, log)
    described = described_columns(grid, log)
    records, columns = of_country(grid, candidates(described, grid, log), log)
    if log.kind not in ("mortality", "exposure"):
        records, columns = of_series(records, columns, described, grid, log)
    if not columns:
        name = value_names(log.kind)[0]
        log.refuse(f"No column holds the values of {log.kind}", f"Check the kind, or set columns.{name}")
    check_unread(records, columns, described, grid, log)
    _refuse_unlabelled(columns, log)
    headers = list(dict.fromkeys(column.header for column in columns))
    log.decide(f"The values are in {some(headers, 8 if len(headers[0]) < _LONG_HEADER else 1)}")
    rows = len(records.lines)
    row, column = np.tile(np.arange(rows), len(columns)), np.repeat(np.arange(len(columns)), rows)
    # Columns that the hint country chose among are countries, not sexes.
    by_country = log.hints.country and matching(log.hints.country, [columns[0].aliases])
    doubt = ""
    if not by_country and log.kind not in (*SERIES, "curve"):
        doubt = possible_sex(records, columns, described, grid, log)
    return Observations(records, columns, grid.titles, grid.notes, grid.sheet_name, doubt, row, column)


def _refuse_unlabelled(columns: list[ValueColumn], log: Log) -> None:
    """Under a header that is centred over its columns, the first of them have no label."""
    for key in dict.fromkeys(key for column in columns for key in column.labels):
        bare = [column for column in columns if key not in column.labels]
        labels = {column.labels.get(key) for column in columns}
        if bare and not (key == "sex" and labels >= {"M", "F"} and all(len(c.stack) < 2 for c in columns)):
            problem = f"The headers give a {key} for some columns of values, but not for this one"
            fix = f"Label every column, or set {ignore_hint(column.header for column in bare)}"
            names = [column.stack[0] for column in bare if column.stack]
            if names and key == "sex":
                fix += f"; or, if the header names a sex, {codes_hint(key, names)}"
            log.refuse(problem, fix, column=bare[0].header)
