"""Split delimited text into cells."""

import csv
import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from dodson._arrays import Ints
from dodson.readers import limits
from dodson.readers.formats.aligned import is_aligned, split_aligned
from dodson.readers.reading import Log
from dodson.readers.sheet import TEXT, Column, Sheet, as_bools
from dodson.readers.values.text import PADDING, plain

# A tie goes to the earlier, because a comma may be a decimal mark.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_NUMBER = re.compile(r"[-+(]?[\d.,٫٬ ]*\d ?[%)+]?")
_ARABIC_SEMICOLON = "؛".encode()
_CLOSE_THE_QUOTE = "Close the quotation mark, or remove it"


def separated_by(delimiter: str) -> str:
    """The decision, as it is logged."""
    return f"Cells are separated by {_DELIMITERS[delimiter]}."


def read_text(data: bytes, log: Log) -> Sheet:
    """The cells of UTF-8 text, whichever way they are separated."""
    if _ARABIC_SEMICOLON[-1:] in data:  # One byte is found far faster than two.
        data = data.replace(_ARABIC_SEMICOLON, b";")
    lines = _opening_lines(data, log)
    if not re.search(r"[;\t|]|[^\d],|,[^\d]", "".join(lines)):
        data, lines = data.replace("،".encode(), b","), [line.replace("،", ",") for line in lines]
    delimiter, rows = _choose_delimiter(lines)
    if delimiter is None or (delimiter == "," and is_aligned(lines)):
        log.decide("Cells are separated by spaces")
        data, delimiter = split_aligned(data.decode()).encode(), "\t"
        rows = _split(_opening_lines(data, log), delimiter)
    else:
        log.decide(separated_by(delimiter))
    if any(f'{delimiter} "' in line for line in lines):
        data = re.sub(
            re.escape(delimiter).encode() + rb' +(?="[^"%b])' % delimiter.encode(), delimiter.encode(), data
        )
    width = max(map(len, rows), default=1)
    refuse_oversize(line_ends(data) + 1, width, log)
    return _parse(data, delimiter, _usual_width(rows), width, log)


def line_ends(data: bytes) -> int:
    """Several times as fast as `bytes.count`."""
    view = np.frombuffer(data, np.uint8)
    return sum(int(np.count_nonzero(view[at : at + 2**18] == ord("\n"))) for at in range(0, len(view), 2**18))


def refuse_oversize(rows: int, columns: int, log: Log) -> None:
    sizes = (
        ("columns", columns, limits.COLUMNS),
        ("rows", rows, limits.ROWS),
        ("cells", rows * columns, limits.CELLS),
    )
    for what, size, limit in sizes:
        if size > limit:
            log.refuse(
                f"The file has {size:,} {what}, over the limit of {limit:,}", "Split it, or export less"
            )


def _opening_lines(data: bytes, log: Log) -> list[str]:
    lines = data[: limits.LINE_BYTES + 1].split(b"\n", limits.HEADER_ROWS)
    if len(data) > limits.LINE_BYTES and len(lines) == 1:
        _refuse_long_line(log)
    return [line.decode(errors="ignore") for line in lines[: limits.HEADER_ROWS]]


def _refuse_long_line(log: Log) -> NoReturn:
    fix = "Check that the file is a table, and that its quotation marks are closed"
    log.refuse(f"A row is longer than the limit of {limits.LINE_BYTES:,} bytes", fix)


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    try:
        return list(csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        # A cell too long for this parser is refused later, with its place.
        return [line.split(delimiter) for line in lines]


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths, key=lambda width: (widths[width], width), default=1)


def _choose_delimiter(lines: list[str]) -> tuple[str | None, list[list[str]]]:
    """The one that cuts out the most numbers, or failing any, the most rows."""
    best: tuple[str | None, list[list[str]]] = (None, [])
    best_score = (0, 0)
    for delimiter in _DELIMITERS:
        rows = _split(lines, delimiter)
        split = [row[: limits.COLUMNS] for row in rows if len(row) > 1]
        numbers = sum(bool(_NUMBER.fullmatch(plain(cell))) for row in split for cell in row[:40])
        score = (numbers, len(split))
        whole_rows = 2 * len(split) >= sum(bool(line.strip(PADDING)) for line in lines[-40:]) or numbers > 3
        if whole_rows and score > best_score and not (numbers and numbers == best_score[0]):
            best, best_score = (delimiter, rows), score
    return best


def _parse(data: bytes, delimiter: str, usual: int, width: int, log: Log) -> Sheet:
    """Arrow parses the rows of the usual width. The others, such as titles, are put back in their places."""
    odd: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names, is_quoted = [str(position) for position in range(usual)], b'"' in data
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data if data.endswith(b"\n") else data + b"\n"),
            # Rows are numbered only when one thread reads them.
            arrow_csv.ReadOptions(use_threads=False, column_names=names, block_size=limits.LINE_BYTES),
            arrow_csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=is_quoted,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT), check_utf8=False),
        )
    except pa.ArrowInvalid:
        _refuse_long_line(log)
    odd_rows = [(_split([text], delimiter) or [[]])[0] for text in odd.values()]
    regular = np.ones(len(table) + len(odd), dtype=bool)
    regular[list(odd)] = False
    order = np.where(regular, regular.cumsum(), len(table) + (~regular).cumsum()) - 1 if odd else None

    def column_at(position: int) -> Column:
        column = Column.of(table.column(position)) if position < usual else Column.filled_with("", len(table))
        cells = [row[position] if position < len(row) else "" for row in odd_rows]
        return Column.stack([column, Column.of(cells)]).take(order) if order is not None else column

    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        columns = list(pool.map(column_at, range(max(width, usual))))
    widths = np.full(len(regular), usual, dtype=np.int32)
    widths[~regular] = [len(row) for row in odd_rows]
    lines = np.arange(1, len(regular) + 1)
    if is_quoted:
        lines += _earlier_breaks(table, regular, odd)
        _refuse_open_quotes(data, columns, lines, delimiter, usual, log)
    return Sheet("", columns, lines, widths, ends_midline=not data.endswith(b"\n"))


def _earlier_breaks(table: Any, regular: Any, odd: dict[int, str]) -> Ints:
    """For each row, how many line breaks lie inside the quoted cells above it."""
    breaks = np.zeros(len(regular), dtype=np.int64)
    breaks[regular] = sum(pc.count_substring(column, "\n").to_numpy() for column in table.columns)
    breaks[~regular] = [text.count("\n") for text in odd.values()]
    return np.cumsum(breaks) - breaks


def _refuse_open_quotes(
    data: bytes, columns: list[Column], lines: Ints, delimiter: str, usual: int, log: Log
) -> None:
    """A stray quotation mark swallows the rows after it into one cell, and the file may still parse."""
    for column in columns:
        broken = as_bools(pc.match_substring(column.distinct, "\n"))
        if broken.any():
            swallowed = broken & (
                pc.count_substring(column.distinct, delimiter).to_numpy() >= max(usual - 1, 1)
            )
            for row in np.flatnonzero(swallowed[column.codes]).tolist():
                if re.search(rf"\d ?{re.escape(delimiter)}|{re.escape(delimiter)}\d", column.text(row)):
                    problem = "A quoted cell runs on over the rows below"
                    log.refuse(problem, _CLOSE_THE_QUOTE, int(lines[row]), value=column.text(row))
    last_line = data[data.rfind(b"\n", 0, -1) + 1 :]
    if re.search(rb'(^|%b)"[^"]+$' % re.escape(delimiter).encode(), last_line) and data.count(b'"') % 2:
        log.refuse("The file is cut off inside a quoted cell", "Get a whole copy", int(lines[-1]))
