"""Observations as numbers, in the unit that the file or a hint gives."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats
from dodson.errors import some
from dodson.readers.advice import one_of
from dodson.readers.layout.observations import Observations
from dodson.readers.reading import Log
from dodson.readers.sheet import Column
from dodson.readers.values.captions import PLACES
from dodson.readers.values.numbers import read_numbers, shifted, without_flags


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
    columns, flags, size = {}, set[str](), len(seen.records.lines)
    for number in np.unique(seen.column).tolist():
        wanted = np.full(size, size)
        wanted[seen.row[seen.column == number]] = seen.row[seen.column == number]
        column = seen.columns[number]
        cells = Column.stack([seen.records.columns[column.position], blank]).take(wanted)
        columns[column.header], own_flags = without_flags(cells)
        flags |= own_flags
    if flags:
        log.decide(f"Flags after numbers were passed over: {some(sorted(flags), 10)}")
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
    values: Values,
    seen: Observations,
    allowed: Collection[str],
    what: str,
    could_be_fractions: Callable[[Floats], bool],
    log: Log,
) -> tuple[Floats, Bools]:
    """Fractions or counts, and for which of them the file or a hint gave the unit."""
    hint, title = log.hints.unit, seen.clues().unit
    bare = ~values.signed & ~np.isnan(values.written)
    foreign = set(values.units[bare]) - {None, *allowed}
    if foreign and hint not in allowed:
        log.refuse(
            f"The {what} are labelled {some(sorted(foreign))}, which is no unit of theirs",
            f"Check that this is the right column; if so, set {one_of('unit', allowed)}",
            column=seen.columns[seen.column[0]].header,
        )
    units = first_given(values.units, title if title in allowed else None)
    units[~pd.Series(units).isin(allowed).to_numpy()] = None
    stated = set(units[bare]) - {None}
    if hint in allowed:
        if stated - {hint} and hint != "fraction":
            log.refuse(
                f"The file gives its {what} as {some(stated)}, but unit says {hint}", "Remove the hint unit"
            )
        units = np.full(len(units), hint, dtype=object)
    elif stated and "fraction" in allowed and np.abs(values.written[bare]).max() <= 1:
        problem = (
            f"The {what} are labelled {some(stated)}, yet none is above 1, so they may be fractions already"
        )
        fix = f"Set {one_of('unit', ['fraction', min(stated)])}"
        # A spreadsheet stores a cell that shows 5% as 0.05, and a title may speak of something else.
        doubtful = values.typed[bare].all() or pd.isna(values.units[bare]).all()
        if doubtful or could_be_fractions(values.written):
            log.refuse(problem, fix)
        log.note(problem, fix)
    known = ~pd.isna(units)
    unsure = bare & ~known & (values.written != 0)
    if values.signed.any() and unsure.any():
        problem = "This value has no % or ‰ sign, while others have"
        seen.reject(unsure, problem, "Write them all alike, or set unit for those without a sign", log)
    for unit in sorted(set(units[bare & known])):
        log.decide(f"The {what} are written as {unit}, by the {'hint' if unit == hint else 'file'}")
    places = np.array([PLACES.get(unit, 0) for unit in units], dtype=np.int64)
    return shifted(values.written, np.where(values.signed, 0, places)), known | values.signed
