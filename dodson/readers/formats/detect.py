"""Tell a file's format from its bytes, and get its cells."""

import pickle
import re
import subprocess
import sys
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as parquet

from dodson.errors import some
from dodson.readers import limits
from dodson.readers.formats import _workbook_cells
from dodson.readers.formats.delimited import read_text, refuse_oversize
from dodson.readers.formats.encoding import as_utf8
from dodson.readers.formats.packing import ZIP, refuse_unpacked_size
from dodson.readers.reading import Log
from dodson.readers.sheet import TEXT, Column, Sheet, as_bools
from dodson.readers.values.text import plain

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
PARQUET = b"PAR1"
PARQUET_DAMAGE = (pa.ArrowException, OSError, UnicodeError, KeyError)
_NOT_TABLES = {
    rb"%PDF": "a PDF",
    rb"<(!doctype html|html|table|head|body)": "a web page",
    rb"<(\?xml|!doctype)": "XML other than XTbML",
    rb'\[?\s*\{\s*"': "JSON",
}


def sheets_of(data: bytes, log: Log) -> list[Sheet]:
    """The file's one grid of cells; or a workbook's sheets: those hinted, or else all visible ones."""
    if data.startswith((ZIP, _OLD_EXCEL)):
        sheets = _workbook(data, log)
    elif log.hints.sheet is not None:
        log.refuse("The file is not a workbook, so it has no sheets", "Remove the hint sheet")
    elif data.startswith(PARQUET):
        sheets = [_parquet(data, log)]
    else:
        for opening, what in _NOT_TABLES.items():
            if re.match(rb"(\xef\xbb\xbf)?\s*" + opening, data[:200], re.IGNORECASE):
                log.refuse(f"The file is {what}, not a table", "Save or download it as CSV or xlsx")
        sheets = [read_text(as_utf8(data, log), log)]
    for sheet in sheets:
        refuse_long_cells(sheet, log)
    return sheets


def sheet_of_arrays(names: list[str], arrays: list[Any], log: Log) -> Sheet:
    """Typed Arrow columns as a sheet whose rows are numbered from 1, below the header."""
    if not arrays:
        log.refuse("The table has no columns", "Export it again")
    columns = [
        Column.stack([Column.of([name]), _column(array)]) for name, array in zip(names, arrays, strict=True)
    ]
    return Sheet("", columns, np.arange(len(arrays[0]) + 1))


def _column(array: Any) -> Column:
    kind = array.type
    if pa.types.is_dictionary(kind):
        array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
        values = Column.stack([_column(array.dictionary), Column.of([""])])
        return values.take(array.indices.cast(pa.int32()).fill_null(len(array.dictionary)).to_numpy())
    if pa.types.is_nested(kind) or "binary" in str(kind):
        return Column.of([None if cell is None else str(cell) for cell in array.to_pylist()])
    if pa.types.is_string(kind) or kind == TEXT or pa.types.is_null(kind) or pa.types.is_decimal(kind):
        return Column.of(array, typed=pa.types.is_decimal(kind))
    # Only the distinct values are written out as text.
    distinct = pc.unique(array)
    text = distinct.cast(TEXT)
    if pa.types.is_floating(kind):
        whole = pc.and_(pc.equal(pc.floor(distinct), distinct), pc.less(pc.abs(distinct), 1e18))
        text = pc.if_else(whole, distinct.cast(pa.int64(), safe=False).cast(TEXT), text)
        text = pc.if_else(pc.is_nan(distinct), None, text)
    typed = pa.types.is_floating(kind) or pa.types.is_integer(kind)
    return Column.of(text, typed).take(pc.index_in(array, distinct).to_numpy())


def _parquet(data: bytes, log: Log) -> Sheet:
    try:
        return sheet_of_table(open_parquet(pa.BufferReader(data), log).read(), log)
    except PARQUET_DAMAGE:
        log.refuse("The Parquet file is cut off or damaged", "Get a whole copy")


def open_parquet(source: Any, log: Log) -> Any:
    file = parquet.ParquetFile(source)
    about = file.metadata
    refuse_oversize(about.num_rows, about.num_columns, log)
    if sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups)) > limits.FILE_BYTES:
        refuse_unpacked_size(log)
    # As dictionaries, since one long text repeated in every row is small only while it is packed.
    return parquet.ParquetFile(source, read_dictionary=file.schema_arrow.names)


def sheet_of_table(table: Any, log: Log) -> Sheet:
    """Of all or some of a Parquet file's rows."""
    log.decide("The file is Parquet, so lines are row numbers")
    table.validate(full=True)
    table = table.drop_columns([name for name in table.column_names if name.startswith("__index_level_")])
    return sheet_of_arrays(table.column_names, table.columns, log)


def _workbook(data: bytes, log: Log) -> list[Sheet]:
    # -P keeps the script's folder, whose modules have everyday names, off its import path.
    done = subprocess.run([sys.executable, "-P", _workbook_cells.__file__], input=data, capture_output=True)
    if done.returncode == _workbook_cells.UNCHECKED:
        log.refuse("The xls workbook cannot be checked for error cells", "Save it again as xlsx, or as CSV")
    if done.returncode:
        log.refuse(
            "The workbook is damaged, locked by a password, or over the memory limit for its size",
            "Delete any stray cells far from the table, and save it again without a password, or as CSV",
        )
    found = pickle.loads(done.stdout)
    hint = log.hints.sheet
    chosen = [name for name, (visible, _, _) in found.items() if visible] if hint is None else []
    hinted = [hint] if isinstance(hint, str) else hint
    for wanted in hinted or ():
        named = [name for name in found if plain(name) == plain(wanted)]
        named = named or [name for name in found if fnmatchcase(plain(name), plain(wanted))]
        if not named:
            log.refuse(f"There is no sheet {wanted!r}", f"Set sheet to one of: {some(found, 50)}")
        chosen += named
    sheets = []
    for name in dict.fromkeys(chosen):
        _, first_line, columns = found[name]
        if columns:
            refuse_oversize(len(columns[0]), len(columns), log)
            lines = np.arange(len(columns[0])) + first_line
            sheets.append(Sheet(name, [_unmarked(Column.of(cells)) for cells in columns], lines))
    if not sheets:
        log.refuse("The workbook is empty" if hint is None else f"Sheet {hint!r} is empty", "Export it again")
    return sheets


def _unmarked(column: Column) -> Column:
    typed = as_bools(pc.starts_with(column.distinct, _workbook_cells.NUMBER_MARK))
    return replace(column, distinct=pc.utf8_ltrim(column.distinct, _workbook_cells.NUMBER_MARK), typed=typed)


def refuse_long_cells(sheet: Sheet, log: Log) -> None:
    size = 0
    for column in sheet.columns:
        lengths = pc.utf8_length(column.distinct).to_numpy()
        size += int(lengths.take(column.codes).sum())
        if size > limits.FILE_BYTES:
            refuse_unpacked_size(log)
        long = lengths > limits.CELL_CHARACTERS
        if long.any():
            row = int(long[column.codes].argmax())
            problem = f"A cell is longer than the limit of {limits.CELL_CHARACTERS:,} characters"
            log.refuse(problem, "Shorten it, or close its quotation mark", int(sheet.lines[row]))
