"""Rewrite a few cells of a sheet's XML. A parser in Python would take several times as long as calamine."""

import re
from collections.abc import Callable, Iterable

PREFIX = rb"(?:[^\s<>/:=]+:)?"
# A quoted value may hold ">", but never "<".
ATTRIBUTES = rb"""(?:\s+[^\s<>=]+\s*=\s*(?:"[^"]*"|'[^']*'))*+\s*"""
_ATTRIBUTE = re.compile(rb"""([^\s<>=]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_MARKUP = re.compile(rb"<!\[CDATA\[|\]\]>|<[^>]*>")

Element = re.Match[bytes]


def element(name: bytes) -> re.Pattern[bytes]:
    """A whole element under any prefix, with the groups `prefix`, `name`, `attributes` and `content`."""
    opening = rb"<(?P<prefix>%s)(?P<name>%s)(?P<attributes>%s)" % (PREFIX, name, ATTRIBUTES)
    return re.compile(opening + rb"(?:/>|>(?P<content>.*?)</(?P=prefix)(?P=name)\s*>)", re.DOTALL)


def attributes_of(found: Element | None) -> dict[bytes, bytes]:
    pairs = _ATTRIBUTE.findall(found["attributes"]) if found else []
    return {name: double or single for name, double, single in pairs}


def text_of(found: Element | None) -> str:
    return _MARKUP.sub(b"", (found and found["content"]) or b"").decode(errors="replace").strip()


def rewritten(
    part: bytes,
    clues: Iterable[re.Pattern[bytes]],
    cell: re.Pattern[bytes],
    mend: Callable[[Element], bytes | None],
) -> bytes | None:
    """The part with the cells that `mend` replaces, or None. It sees only cells that hold a clue."""
    pieces, copied, searched = [], 0, 0
    for place in sorted(found.start() for clue in clues for found in clue.finditer(part)):
        found = _last_opened(part, cell, searched, place)
        searched = max(searched, found.end() if found else place)
        mended = mend(found) if found else None
        if found and mended:
            pieces += [part[copied : found.start()], mended]
            copied = found.end()
    return b"".join([*pieces, part[copied:]]) if pieces else None


def _last_opened(part: bytes, cell: re.Pattern[bytes], earliest: int, place: int) -> Element | None:
    """The last cell that starts from `earliest` to `place`."""
    start = part.rfind(b"<", earliest, place + 1)
    while start >= 0:
        if found := cell.match(part, start):
            return found
        start = part.rfind(b"<", earliest, start)
    return None
