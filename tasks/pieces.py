"""Read a large policy file a piece at a time, where that is sure to give what reading it whole would."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from dodson.config.hints import Hints
from dodson.config.plans import PolicyContext
from dodson.errors import DodsonError, Fault
from dodson.readers import limits
from expectations.inputs import Checked, check_file

PIECE_BYTES = 48 * 2**20

_AT_ONCE = 2
_HEADER_FIRST = "The header is on line 1"
# These report what a piece happened to hold. Every other decision must be the same in all pieces.
_INCIDENTAL = ("In column ", *"0123456789")


class NotDivisible(Exception):
    """The file must be read whole."""


def in_pieces(
    path: Path, hints: Hints, name: str, scratch: Path, context: PolicyContext
) -> Iterator[Checked]:
    """Lines are the whole file's. Raises NotDivisible, perhaps after some pieces have been yielded."""
    settled = None
    with TemporaryDirectory(dir=scratch) as folder, ThreadPoolExecutor(_AT_ONCE) as pool:
        started = (pool.submit(_check, *piece, hints, name, context) for piece in _cut(path, Path(folder)))
        reading = deque(islice(started, _AT_ONCE))
        while reading:
            checked = reading.popleft().result()
            reading.extend(islice(started, 1))
            decided = {each for each in checked.decisions if not each.startswith(_INCIDENTAL)}
            header_first = any(each.replace(";", ".").startswith(f"{_HEADER_FIRST}.") for each in decided)
            if not header_first or decided != (settled := settled or decided):
                raise NotDivisible
            yield checked


def is_large_text(path: Path) -> bool:
    with path.open("rb") as file:
        opening = file.read(4096)
    return path.stat().st_size > PIECE_BYTES and b"\0" not in opening and b"\n" in opening


def _cut(path: Path, folder: Path) -> Iterator[tuple[Path, int]]:
    """Files of the header and some whole lines, each with the number of lines that it skips."""
    size, offset = path.stat().st_size, 0
    length = size // -(-size // PIECE_BYTES) + 1
    with path.open("rb") as file:
        header = file.readline(limits.LINE_BYTES)
        while block := file.read(length):
            rest = file.readline(limits.LINE_BYTES)
            inside_quotes = b'"' in block and (block.count(b'"') + rest.count(b'"')) % 2
            if inside_quotes or len(rest) == limits.LINE_BYTES:
                raise NotDivisible
            with (piece := folder / str(offset)).open("wb") as copy:
                copy.writelines([header, block, rest])
            yield piece, offset
            offset += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))) + rest.count(b"\n")


def _check(piece: Path, offset: int, hints: Hints, name: str, context: PolicyContext) -> Checked:
    try:
        checked = check_file(piece, "policies", hints, name, context)
    except DodsonError:
        raise NotDivisible from None
    finally:
        piece.unlink()
    if any(fault.line is None for fault in checked.faults):
        raise NotDivisible

    def moved(faults: list[Fault]) -> list[Fault]:
        return [replace(fault, line=fault.line + offset) if fault.line else fault for fault in faults]

    rows = checked.rows.assign(source_line=checked.rows["source_line"] + offset)
    selections = [
        each._replace(left_out=each.left_out.assign(line=each.left_out["line"] + offset))
        for each in checked.selections
    ]
    return replace(
        checked,
        rows=rows,
        faults=moved(checked.faults),
        warnings=moved(checked.warnings),
        selections=selections,
    )
