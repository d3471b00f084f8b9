"""Failed cells of xlsb workbooks, whose formulas always have a stored result."""

import re
from zipfile import ZipFile

from .marks import ERRORS_BY_CODE, OTHER_ERROR

_ERROR_CELL, _TEXT_CELL, _ERROR_FORMULA = 3, 6, 11
# A cell's record starts with its column and its style.
_VALUE_AT = 8
# Either record's type and size, then a column below 16,384.
_CLUES = [
    re.compile(rb"\x03(?:\x09|\x89\x80*\x00).[\x00-\x3f]\x00\x00", re.DOTALL),
    re.compile(rb"\x0b(?:[\x09-\x7f]|[\x80-\xff]{1,3}.).[\x00-\x3f]\x00\x00", re.DOTALL),
]


def mended_xlsb(source: ZipFile) -> dict[str, bytes]:
    sheets = [name for name in source.namelist() if re.search(r"worksheets/(?!binaryIndex)[^/]*\.bin$", name)]
    return {name: part for name in sheets if (part := _mended(source.read(name)))}


def _mended(part: bytes) -> bytes | None:
    last_clue = max((found.end() for clue in _CLUES for found in clue.finditer(part)), default=0)
    pieces, copied, start = [], 0, 0
    while start < last_clue:
        kind, place = _number_at(part, start)
        size, place = _number_at(part, place)
        if kind in (_ERROR_CELL, _ERROR_FORMULA):
            text = ERRORS_BY_CODE.get(part[place + _VALUE_AT], OTHER_ERROR)
            cell = (
                part[place : place + _VALUE_AT] + len(text).to_bytes(4, "little") + text.encode("utf-16-le")
            )
            pieces += [part[copied:start], bytes([_TEXT_CELL, len(cell)]), cell]
            copied = place + size
        start = place + size
    return b"".join([*pieces, part[copied:]]) if pieces else None


def _number_at(part: bytes, place: int) -> tuple[int, int]:
    """A number written seven bits to the byte, lowest first, and the place after it."""
    number = shift = 0
    while part[place] & 0x80:
        number |= (part[place] & 0x7F) << shift
        place, shift = place + 1, shift + 7
    return number | part[place] << shift, place + 1
