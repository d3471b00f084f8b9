"""A policy file's own columns as expressions see them: numbers, dates or text.

Those that segments and riders read are kept with the canonical rows, as `cell.TYPE.HEADER`.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dodson.errors import Fault, unconfirmed
from dodson.readers.layout.records import Records
from dodson.readers.reading import Log
from dodson.readers.sheet import TEXT, Column
from dodson.readers.values.cell_errors import CELL_ERROR
from dodson.readers.values.dates import first_undated, read_dates
from dodson.readers.values.numbers import numberless, read_numbers

CELL = "cell."

# Digits that a number would lose: a leading zero, or those after the fifteenth.
_CODE = r"""^('|=")?(0\d+|\d{16,})"?$"""
_TYPES = {pa.int64(): "whole", pa.float64(): "number", pa.date32(): "date", TEXT: "text", pa.null(): "blank"}
_DECIDED = re.compile(r"Expressions read (.*) as ([a-z ]+)\.")
_SHOWN = {"whole": "whole numbers", "number": "numbers", "date": "dates", "text": "text", "blank": "blank"}


@dataclass(frozen=True, eq=False)
class Cells:
    values: dict[str, Any]
    """An Arrow array for each header."""
    remarks: dict[str, str]
    """For a column of text, the cell that makes it so."""

    def kept(self, headers: Iterable[str]) -> dict[str, Any]:
        """As columns of the rows."""
        kinds = {pa.int64(): pd.Int64Dtype(), TEXT: pd.StringDtype(na_value=np.nan)}
        columns = {}
        for header in headers:
            values = self.values[header]
            name = f"{CELL}{_TYPES[values.type]}.{header}"
            if pa.types.is_null(values.type):
                values = values.cast(pa.float64())
            columns[name] = values.to_pandas(types_mapper=kinds.get, date_as_object=False)
        return columns


def typed_cells(
    records: Records, headers: Sequence[str], numeric: Iterable[str], dated: Iterable[str], log: Log
) -> Cells:
    """Its `numeric` and `dated` canonical columns help to settle the decimal mark and order of dates."""
    columns = {header: _without_errors(records, header, log) for header in headers}
    kinds = {header: _kind_of(column) for header, column in columns.items()}
    aside, values, remarks = replace(log, faults=[], warnings=[]), {}, {}

    def of_kind(kind: str, canonical: Iterable[str]) -> dict[str, Column]:
        own = {header: column for header, column in columns.items() if kinds[header][0] == kind}
        if not own:
            return {}
        return {records.header(name): records[name] for name in canonical if name in records.known} | own

    numbers = of_kind("number", numeric)
    found = read_numbers(numbers, records.lines, aside, numbers.keys() - columns.keys())
    dates = read_dates(of_kind("date", dated), records.lines, aside)
    for header, (kind, row) in kinds.items():
        if kind == "number":
            values[header] = _as_numbers(found[header].values)
        elif kind == "date":
            values[header] = pa.array(dates[header], pa.date32(), from_pandas=True)
        else:
            values[header] = text_of(columns[header]) if kind == "text" else pa.nulls(len(records.lines))
        if row is not None:
            remarks[header] = (
                f" {header} is text, as line {records.lines[row]} holds {columns[header].text(row)[:40]!r}."
            )
    log.faults += [fault for fault in aside.faults if kinds.get(fault.column or "", ("text",))[0] != "text"]
    for header in headers:
        log.decide(f"Expressions read {header} as {_SHOWN[_TYPES[values[header].type]]}")
    return Cells(values, remarks)


def unlike_types(source: str, decisions: Mapping[str, Iterable[str]]) -> list[Fault]:
    """From each file's decisions, a doubt for each column that is text in one file and not in another."""
    files: dict[str, dict[str, str]] = {}
    for file, own in decisions.items():
        for found in filter(None, map(_DECIDED.fullmatch, own)):
            files.setdefault(found[1], {}).setdefault(found[2], file)
    fix = "A comparison may then differ between them. Export it alike"
    doubts = []
    for header, kinds in files.items():
        other = min(kinds.keys() - {"text", "blank"}, default=None)
        if other and "text" in kinds:
            problem = (
                f"Expressions read {header} as text in {kinds['text']}, but as {other} in {kinds[other]}"
            )
            doubts.append(unconfirmed(problem, fix, f"sources.{source}.{header}"))
    return doubts


def _kind_of(column: Column) -> tuple[str, int | None]:
    """And, for text, a row that makes it so."""
    if column.matches(r"^[-. ]*$").all():
        return "blank", None
    if not column.matches(r"\d").any():
        return "text", int(column.blank.argmin())
    codes = column.matches(_CODE)
    odd = codes | numberless(column)
    if not odd.any():
        return "number", None
    if (codes & ~column.matches(r"^\d{8}$")).any():
        return "text", int(codes.argmax())
    undated = first_undated(column)
    if undated is None:
        return "date", None
    return "text", undated if odd[undated] else int(odd.argmax())


def text_of(column: Column) -> Any:
    """An Arrow array, with null for a blank."""
    if column.has_prefix('="'):
        # Exports write ="007" to keep a spreadsheet from dropping the zeros.
        column = replace(column, distinct=pc.replace_substring_regex(column.distinct, '^="(.*)"$', r"\1"))
    return column.strings()


def text_column(column: Column) -> pd.Series:
    return pd.Series(text_of(column), dtype="str")


def kept_cells(names: Iterable[str], header: str) -> list[str]:
    """The columns of the rows that hold a header's cells: one for each type that the files gave it."""
    return [name for name in names if name.startswith(CELL) and _header_in(name) == header.lower()]


def names_lacking(names: Sequence[str], earlier: Iterable[str]) -> list[str]:
    """The kept cells that only the `earlier` of two books has."""
    return [name for name in earlier if name.startswith(CELL) and not kept_cells(names, _header_in(name))]


def cells_of(ids: pd.Series, rows: pd.DataFrame, names: list[str]) -> Mapping[str, Any]:
    """Those columns of the rows, for these policies."""
    found = rows.set_index("policy_id")[names].reindex(ids)
    return {name: found[name].array for name in names}


def as_typed(column: Any) -> Any:
    """A column of the rows, or an array, as an expression sees it."""
    if str(getattr(column, "name", "")).startswith(f"{CELL}blank."):
        return pa.nulls(len(column))
    values = pa.array(column, from_pandas=True)
    values = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    if pa.types.is_dictionary(values.type):
        return values.cast(TEXT)
    if pa.types.is_integer(values.type):
        return values.cast(pa.int64())
    return values.cast(pa.date32()) if pa.types.is_timestamp(values.type) else values


def _header_in(name: str) -> str:
    return re.sub(rf"^{CELL}\w+\.", "", name).lower()


def _without_errors(records: Records, header: str, log: Log) -> Column:
    """A row with a spreadsheet's error is faulty, and must not make its column text."""
    column = records.columns[records.headers.index(header)]
    if not column.has_prefix("#"):
        return column
    log.reject_errors(records.lines, header, column)
    return replace(column, distinct=pc.replace_substring_regex(column.distinct, f"(?i)^{CELL_ERROR}$", ""))


def _as_numbers(values: Any) -> Any:
    array = pa.array(values, from_pandas=True)
    known = values[~np.isnan(values)]
    return (
        array.cast(pa.int64()) if (known == np.rint(known)).all() and (np.abs(known) < 2**53).all() else array
    )
