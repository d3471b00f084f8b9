"""Failed cells of OpenDocument workbooks."""

import re
from zipfile import ZipFile

from .marks import error_text, uncalculated
from .markup import Element, attributes_of, element, rewritten, text_of

_PART = "content.xml"
_CELL, _PARAGRAPH, _COMMENT = map(element, (b"(?:covered-)?table-cell", b"p", b"annotation"))
_VALUES = [b"office:%svalue" % kind for kind in (b"", b"string-", b"date-", b"time-", b"boolean-")]
_REPEATS = b"table:number-columns-repeated"
_NUMBERED_ERROR = r"\w+ ?: ?5\d\d"
_SHOWN_ERROR = re.compile(rf"#[^\w#]?[^\W\d].*|{_NUMBERED_ERROR}")

# Each starts with a byte that is rare in a sheet, which makes the search fast.
_CLUES = [
    re.compile(rb"""rror(?:["']|-value)"""),
    re.compile(rb"#(?<=>#)"),
    re.compile(rb"5(?<=[: ]5)\d\d<"),
    # A formula, unless a value follows it.
    re.compile(rb"""formula\s*=(?![^<]*office:(?:date-|time-|boolean-|string-)?value\s*=\s*["'])"""),
]


def mended_ods(source: ZipFile) -> dict[str, bytes]:
    part = rewritten(source.read(_PART), _CLUES, _CELL, _mended) if _PART in source.namelist() else None
    return {_PART: part} if part else {}


def _mended(cell: Element) -> bytes | None:
    attributes = attributes_of(cell)
    if not (text := _failure(attributes, _PARAGRAPH.search(_COMMENT.sub(b"", cell["content"] or b"")))):
        return None
    kept = b'%s%s %s="%s"' % (cell["prefix"], cell["name"], _REPEATS, attributes.get(_REPEATS, b"1"))
    return b'<%s office:value-type="string" office:string-value="%s"/>' % (kept, text.encode())


def _failure(attributes: dict[bytes, bytes], paragraph: Element | None) -> str | None:
    shown = text_of(paragraph)
    stored = next((attributes[name] for name in _VALUES if name in attributes), None)
    if any(
        name.endswith(b":error-value") or (name.endswith(b":value-type") and value == b"error")
        for name, value in attributes.items()
    ):
        return error_text(shown or (stored or b"").decode())
    if not any(name.endswith(b":formula") for name in attributes):
        return None
    kind = attributes.get(b"office:value-type")
    if stored is None and kind == b"string" and paragraph:
        return error_text(shown) if re.fullmatch(r"Err:\d+", shown) else None
    # Without LibreOffice's own mark, an error is stored as 0 or as nothing, and only shown as what it is.
    if stored in (None, b"", b"0") and _SHOWN_ERROR.fullmatch(shown):
        return error_text(shown)
    # A result of "" may be stored as no more than an empty paragraph.
    if stored is not None or (kind in (None, b"void") and paragraph and not shown):
        return None
    spans = (attributes.get(b"table:number-matrix-%s-spanned" % each, b"1") for each in (b"rows", b"columns"))
    return uncalculated(*map(int, spans))
