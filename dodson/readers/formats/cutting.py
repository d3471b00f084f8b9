"""Cut a large file into sheets of some of its rows, each under the file's own titles and header."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from math import ceil
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa

from dodson.readers import limits
from dodson.readers.formats.delimited import line_ends
from dodson.readers.formats.detect import (
    PARQUET,
    PARQUET_DAMAGE,
    open_parquet,
    refuse_long_cells,
    sheet_of_table,
    sheets_of,
)
from dodson.readers.formats.packing import GZIP, ZIP, streamed
from dodson.readers.reading import Log
from dodson.readers.sheet import Sheet

PIECE_BYTES, PIECE_ROWS = 48 * 2**20, 500_000


class Piece(NamedTuple):
    sheet: Callable[[Log], Sheet]
    """Splits it into cells, whose lines are the whole file's."""
    is_last: bool


class NotDivisible(Exception):
    """The file must be read whole."""


def may_be_large(path: Path) -> bool:
    """Once it is unpacked."""
    with path.open("rb") as file:
        opening = file.read(len(PARQUET))
    packed = opening.startswith((PARQUET, GZIP, ZIP))
    return path.stat().st_size > PIECE_BYTES // (limits.PACKING_RATIO if packed else 1)


def pieces_of(path: Path, log: Log, header_row: Callable[[Sheet], int]) -> Iterator[Piece]:
    """Raises NotDivisible for a small file too, and perhaps after some pieces have been yielded."""
    with path.open("rb") as file:
        is_parquet = file.read(len(PARQUET)) == PARQUET
    if log.hints.sheet is not None or log.hints.part is not None or (is_parquet and log.hints.member):
        raise NotDivisible
    if is_parquet:
        yield from _of_parquet(path, log)
        return
    with streamed(path, log) as (stream, size):
        if size <= PIECE_BYTES:
            raise NotDivisible
        yield from _of_text(stream, _even_share(size, PIECE_BYTES), _opening(stream, log, header_row))


def _even_share(size: int, most: int) -> int:
    """Pieces are read and valued two at a time, so an odd one would leave a core idle."""
    pairs = ceil(size / (2 * most))
    return size // (2 * pairs) + 1


def _opening(stream: IO[bytes], log: Log, header_row: Callable[[Sheet], int]) -> bytes:
    """The lines down to the header's last, after which the stream is left."""
    lines = list(islice(iter(partial(stream.readline, limits.LINE_BYTES), b""), limits.HEADER_ROWS))
    head = b"".join(lines)
    if b"\0" in head or not head.endswith(b"\n") or b"\r" in head.replace(b"\r\n", b""):
        raise NotDivisible
    (sheet,) = sheets_of(head, replace(log, decisions=[], warnings=[]))
    if (first := header_row(sheet) + 1) >= len(sheet.lines):
        raise NotDivisible
    opening = b"".join(lines[: sheet.lines[first] - 1])
    stream.seek(len(opening))
    return opening


def _of_text(stream: IO[bytes], length: int, opening: bytes) -> Iterator[Piece]:
    above, skipped, following = opening.count(b"\n"), 0, stream.read(1)
    while following:
        blocks = [opening, following, stream.read(length), stream.readline(limits.LINE_BYTES)]
        quotes = sum(each.count(b'"') for each in blocks[1:] if b'"' in each)
        # A quoted cell may run on over several lines.
        while quotes % 2 and blocks[-1] and len(blocks) < limits.HEADER_ROWS:
            blocks.append(stream.readline(limits.LINE_BYTES))
            quotes += blocks[-1].count(b'"')
        following, data = stream.read(1), b"".join(blocks)
        del blocks
        if quotes % 2 or (following and not data.endswith(b"\n")):
            raise NotDivisible
        yield Piece(partial(_text_sheet, data, above, skipped), is_last=not following)
        skipped += line_ends(data) - above


def _text_sheet(data: bytes, above: int, skipped: int, log: Log) -> Sheet:
    (sheet,) = sheets_of(data, log)
    return _moved(sheet, above, skipped)


def _of_parquet(path: Path, log: Log) -> Iterator[Piece]:
    try:
        with path.open("rb") as source:
            file, skipped = open_parquet(source, log), 0
            if (rows := file.metadata.num_rows) <= PIECE_ROWS:
                raise NotDivisible
            for batch in file.iter_batches(_even_share(rows, PIECE_ROWS)):
                yield Piece(partial(_parquet_sheet, batch, skipped), is_last=skipped + len(batch) == rows)
                skipped += len(batch)
    except PARQUET_DAMAGE:
        raise NotDivisible from None
    if skipped != rows:
        raise NotDivisible


def _parquet_sheet(batch: Any, skipped: int, log: Log) -> Sheet:
    try:
        sheet = sheet_of_table(pa.Table.from_batches([batch]), log)
    except PARQUET_DAMAGE:
        raise NotDivisible from None
    refuse_long_cells(sheet, log)
    return _moved(sheet, 0, skipped)


def _moved(sheet: Sheet, above: int, skipped: int) -> Sheet:
    return replace(sheet, lines=np.where(sheet.lines > above, sheet.lines + skipped, sheet.lines))
