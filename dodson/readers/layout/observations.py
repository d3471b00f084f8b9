"""Turn a table, long or wide, into one observation for each cell of values."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats, Ints
from dodson.errors import Fault, some
from dodson.readers.layout.header import NUMBER_LIKE
from dodson.readers.layout.records import Records
from dodson.readers.layout.table_layout import SECTION, cut_grid
from dodson.readers.layout.value_columns import ValueColumn, choose
from dodson.readers.reading import Log, header_of, list_faults
from dodson.readers.sheet import Column, Sheet
from dodson.readers.values import captions
from dodson.readers.values.captions import PLACES, Caption
from dodson.readers.values.numbers import read_numbers, shifted


@dataclass(frozen=True, eq=False)
class Observations:
    """Observation `i` is the cell of `records` in row `row[i]` and column `columns[column[i]]`."""

    records: Records
    columns: list[ValueColumn]
    titles: list[str]
    sheet_name: str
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

    def cells(self) -> Column:
        stacked = Column.stack([self.records.columns[column.position] for column in self.columns])
        return stacked.take(self.column * len(self.records.lines) + self.row)

    def reject_labels(self, key: str, bad: Bools, problem: str, fix: str, log: Log) -> None:
        if (labels := self.labels(key)) is not None:
            header = self.records.header(key) if key in self.records.known else None
            log.reject(bad, self.lines, header, labels, problem, fix)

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

    def origin(self, name: str) -> dict[str, Any]:
        """The columns of `Reading.cells` for these observations as the canonical column `name`."""
        text = self.cells().strings().to_pandas().to_numpy()
        return {name: text, header_of(name): self.by_column(lambda column: column.header)}

    def label_origin(self, name: str, key: str) -> dict[str, Any]:
        if (labels := self.labels(key)) is None:
            return {}
        header = self.records.header(key) if key in self.records.known else None
        return {name: labels.strings().to_pandas().to_numpy(), header_of(name): header}


def observe(sheet: Sheet, log: Log) -> Observations:
    grid = cut_grid(sheet, log)
    records, columns = choose(grid, log)
    for key in {key for column in columns for key in column.labels}:
        # Under a header that is centred over its columns, the first of them have none.
        bare = [column for column in columns if key not in column.labels]
        labels = {column.labels.get(key) for column in columns}
        if bare and not (key == "sex" and labels >= {"M", "F"} and all(len(c.stack) < 2 for c in columns)):
            problem = f"The headers give a {key} for some columns of values, but not for this one"
            log.refuse(problem, "Label every column, or list it under the hint ignore", column=bare[0].header)
    log.decide(f"The values are in {some((column.header for column in columns), 8)}")
    rows = len(records.lines)
    row, column = np.tile(np.arange(rows), len(columns)), np.repeat(np.arange(len(columns)), rows)
    return Observations(records, columns, grid.titles, sheet.name, row, column)


@dataclass(frozen=True, eq=False)
class Values:
    """Observations as numbers, before any unit but a cell's own sign is applied."""

    written: Floats
    signed: Bools
    units: np.typing.NDArray[Any]
    """The unit that the file states for each, or None."""
    typed: Bools

    def take(self, kept: Bools) -> "Values":
        return Values(self.written[kept], self.signed[kept], self.units[kept], self.typed[kept])


def read_values(seen: Observations, log: Log, small: bool) -> Values:
    """Only the cells that are still wanted are parsed, so a fault elsewhere in the file does no harm."""
    blank = Column.of([""])
    columns, size = {}, len(seen.records.lines)
    for number in np.unique(seen.column).tolist():
        wanted = np.full(size, size)
        wanted[seen.row[seen.column == number]] = seen.row[seen.column == number]
        column = seen.columns[number]
        columns[column.header] = Column.stack([seen.records.columns[column.position], blank]).take(wanted)
    rates = [column.header for column in seen.columns if small or column.measure in ("qx", "px", "mx")]
    found = read_numbers(columns, seen.records.lines, log, rates)
    written, signed = np.full(len(seen.row), np.nan), np.zeros(len(seen.row), dtype=bool)
    for number, column in enumerate(seen.columns):
        if column.header in found:
            own = seen.column == number
            written[own] = found[column.header].values[seen.row[own]]
            signed[own] = found[column.header].signed[seen.row[own]]
    units = first_given(
        seen.by_column(lambda c: c.unit), seen.per_row("unit", "unit"), seen.per_row("indicator", "unit")
    )
    cells = seen.cells()
    return Values(written, signed, units, cells.typed[cells.codes])


def first_given(*choices: Any) -> np.typing.NDArray[Any]:
    found = np.array(choices[0], dtype=object)
    for choice in choices[1:]:
        found = np.where(pd.isna(found), choice, found)
    return found


def in_units(
    values: Values, seen: Observations, allowed: Collection[str], what: str, log: Log
) -> tuple[Floats, Bools]:
    """Fractions or counts, and for which of them the file or a hint gave the unit."""
    hint, title = log.hints.unit, seen.clues().unit
    units = first_given(values.units, title if title in allowed else None)
    units[~pd.Series(units).isin(allowed).to_numpy()] = None
    bare = ~values.signed & ~np.isnan(values.written)
    stated = set(units[bare]) - {None}
    if hint in allowed:
        if stated - {hint} and hint != "fraction":
            log.refuse(
                f"The file gives its {what} as {some(stated)}, but unit says {hint}", "Remove the hint unit"
            )
        units = np.full(len(units), hint, dtype=object)
    elif stated and "thousands" not in stated and np.abs(values.written[bare]).max() <= 1:
        # A spreadsheet stores a cell that shows 5% as 0.05.
        problem = (
            f"The {what} are labelled {some(stated)}, yet none is above 1, so they may be fractions already"
        )
        fix = f'Set unit = "fraction" or unit = "{next(iter(stated))}"'
        if values.typed[bare].all() or pd.isna(values.units[bare]).all():
            log.refuse(problem, fix)
        log.warn(problem, fix)
    known = ~pd.isna(units)
    if values.signed.any() and (unsure := bare & ~known & (values.written != 0)).any():
        problem = "This value has no % or ‰ sign, while others have"
        seen.reject(unsure, problem, "Write them all alike, or set unit for those without a sign", log)
    for unit in sorted(set(units[bare & known])):
        log.decide(f"The {what} are written as {unit}, by the {'hint' if unit == hint else 'file'}")
    places = np.array([PLACES.get(unit, 0) for unit in units], dtype=np.int64)
    return shifted(values.written, np.where(values.signed, 0, places)), known | values.signed


def without_repeats(seen: Observations, keys: pd.DataFrame, log: Log) -> Bools:
    """The first observation of each key. A repeat is a fault, or refuses the file if a hint can part them."""
    repeated = keys.duplicated(keep=False).to_numpy()
    if not repeated.any():
        return ~repeated
    groups = keys.groupby(list(keys), dropna=False).ngroup().to_numpy()
    alike = seen.take(groups == groups[repeated][0])
    if len(headers := dict.fromkeys(alike.by_column(lambda column: column.header))) > 1:
        name = alike.columns[alike.column[0]].measure or {"mortality": "qx", "exposure": "exposure"}.get(
            log.kind, "rate"
        )
        fix = f"Set columns.{name} to the header of the one to read; or country, if they are countries"
        log.refuse(f"Several columns could hold the values: {some(headers, 10)}", fix)
    taken = {column.position for column in seen.columns}
    for position, column in enumerate(seen.records.columns):
        parted = not keys.assign(_label=column.codes[seen.row]).duplicated().any()
        is_label = 2 * len(column.texts) <= len(seen.records.lines) or not column.matches(NUMBER_LIKE).any()
        if parted and is_label and position not in taken:
            header = seen.records.headers[position]
            fix = f"Choose one with the hint where, as in where = {{ {header!r} = {column.texts[0]!r} }}"
            if position == seen.records.known.get(SECTION):
                fix = "Put each in a file of its own"
            log.refuse(f"The file holds several tables, told apart by {header}: {some(column.texts)}", fix)
    names = " and ".join(name for name in keys.columns if keys[name].notna().any() and name != "measure")
    seen.reject(repeated, f"Another row has the same {names}", "Keep one of them", log)
    return ~keys.duplicated().to_numpy()
