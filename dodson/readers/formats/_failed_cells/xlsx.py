"""Failed cells of xlsx and xlsm workbooks."""

import re
from functools import partial
from zipfile import ZipFile

from .marks import UNCALCULATED, error_text, uncalculated
from .markup import ATTRIBUTES, PREFIX, Element, attributes_of, element, rewritten, text_of

_CELL, _FORMULA, _VALUE, _INLINE_TEXT = map(element, (b"c", b"f", b"v", b"is"))
_CALCULATION, _VERSION = element(b"calcPr"), element(b"fileVersion")
_OPENING_BYTES = 4096
_XLSXWRITER_BUILD = b"4505"

# Each pattern starts with a fixed byte that is rare in a sheet, which makes the search fast.
_FORMULA_END = rb"f(?:(?<=[<:]f)%s/>|(?<=[/:]f)\s*>(?=\s*<))" % ATTRIBUTES
_VALUE_START = rb"\s*<%sv%s>" % (PREFIX, ATTRIBUTES)
_CLUES = [
    re.compile(rb"""e(?<=["']e)["']"""),
    re.compile(_FORMULA_END + rb"(?!%s\s*[^<\s])" % _VALUE_START),
]
_ZERO_RESULT = re.compile(_FORMULA_END + _VALUE_START + rb"0<")
_TEXT_FORMULA = re.compile(rb'"str"><f[^<]*(?:</f>)?<v')
_OTHER_RESULT = re.compile(_FORMULA_END + _VALUE_START + rb"(?!0?<)")


def mended_xlsx(source: ZipFile) -> dict[str, bytes]:
    """The sheets that hold failed cells, by the name of their part."""
    sheets = [name for name in source.namelist() if _is_sheet(source, name)]
    placeholders = _zeros_are_placeholders(source, sheets)
    return {name: part for name in sheets if (part := _mended_sheet(source.read(name), placeholders))}


def _mended_sheet(part: bytes, placeholders: bool) -> bytes | None:
    clues = [*_CLUES, _ZERO_RESULT] if placeholders else _CLUES
    # A result of "" looks like a missing one, and whole columns of them are too common to examine one by one.
    rest = _TEXT_FORMULA.sub(b"", part) if b'"str"' in part else part
    if not any(clue.search(rest) for clue in clues):
        return None
    return rewritten(part, clues, _CELL, partial(_mended, placeholders))


def _is_sheet(source: ZipFile, name: str) -> bool:
    if re.search(r"worksheets.[^/]*\.xml$", name, re.IGNORECASE):
        return True
    with source.open(name) as part:
        return bool(re.search(rb"<%sworksheet[\s>]" % PREFIX, part.read(_OPENING_BYTES)))


def _zeros_are_placeholders(source: ZipFile, sheets: list[str]) -> bool:
    """Libraries that cannot calculate store 0, and ask for the workbook to be calculated when it is opened.

    Some with real results ask that too, so any other result vouches for the zeros, except from XlsxWriter.
    """
    book = b"".join(source.read(name) for name in source.namelist() if name.lower().endswith("workbook.xml"))
    calculation = attributes_of(_CALCULATION.search(book))
    on_opening = calculation.get(b"fullCalcOnLoad") in (b"1", b"true")
    by_xlsxwriter = attributes_of(_VERSION.search(book)).get(b"rupBuild") == _XLSXWRITER_BUILD
    if on_opening and by_xlsxwriter:
        return True
    # XlsxWriter's manual mode asks for no calculation at all.
    never = by_xlsxwriter and calculation.get(b"calcOnSave") == b"0"
    return (on_opening or never) and not any(_OTHER_RESULT.search(source.read(name)) for name in sheets)


def _mended(placeholders: bool, cell: Element) -> bytes | None:
    attributes = attributes_of(cell)
    if not (text := _failure(attributes.get(b"t", b"n"), cell["content"] or b"", placeholders)):
        return None
    prefix, place = cell["prefix"], b' r="%s"' % attributes[b"r"] if b"r" in attributes else b""
    return b'<%sc%s t="str"><%sv>%s</%sv></%sc>' % (prefix, place, prefix, text.encode(), prefix, prefix)


def _failure(kind: bytes, content: bytes, placeholders: bool) -> str | None:
    formula, value = _FORMULA.search(content), _VALUE.search(content)
    stored = text_of(value)
    if kind == b"e" and (stored or not formula):
        return error_text(stored)
    if not formula or _INLINE_TEXT.search(content) or (kind == b"str" and value):
        return None
    is_placeholder = placeholders and kind == b"n" and stored == "0"
    return _uncalculated(attributes_of(formula)) if is_placeholder or not stored else None


def _uncalculated(formula: dict[bytes, bytes]) -> str:
    corners = re.findall(rb"([A-Z]+)\$?(\d+)", formula.get(b"ref", b"").upper())
    if formula.get(b"t") not in (b"array", b"dataTable") or len(corners) != 2:
        return UNCALCULATED
    (left, top), (right, bottom) = corners
    return uncalculated(int(bottom) - int(top) + 1, _column_number(right) - _column_number(left) + 1)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
