"""Split text whose columns are lined up with spaces."""

import re
from collections import Counter

import numpy as np

from dodson.readers.values.text import plain

_WIDE_GAP = re.compile(r"(?: {2,}|\t)\s*")
_ANY_GAP = re.compile(r"[ \t]+")
_RULE = re.compile(r"[-=_+| ]*")
_LONGEST_ALIGNED_LINE = 2_000


def is_aligned(lines: list[str]) -> bool:
    """Whether spaces part the cells of most lines, so that their commas are inside numbers."""
    filled = [line.strip() for line in lines if line.strip()]
    spaced = [line for line in filled if _WIDE_GAP.search(line) and not re.search(r"\D,|,\D|,$", line)]
    return len(spaced) > len(filled) / 2


def split_aligned(text: str) -> str:
    """The same lines with a tab between cells. Titles and notes stay whole."""
    lines = ["" if _RULE.fullmatch(line) else line.rstrip() for line in text.split("\n")]
    first, last = _extent(lines)
    table = lines[first : last + 1]
    for gap in (_WIDE_GAP, _ANY_GAP):
        rows = [gap.split(line.strip()) for line in table]
        widths = {len(row) for row in rows if row != [""]}
        if len(widths) == 1 and widths != {1}:
            break
    else:
        rows = _by_position(table) or rows
    whole = [line.replace("\t", " ") for line in lines]
    return "\n".join([*whole[:first], *("\t".join(row) for row in rows), *whole[last + 1 :]])


def _extent(lines: list[str]) -> tuple[int, int]:
    """From the header to the last row. Rows are told from titles and notes by their share of numbers."""
    words = [plain(line).split() for line in lines]
    numbers = [sum(bool(re.fullmatch(r"[-+(<]?[\d.,٫/-]+[%)+]?", word)) for word in line) for line in words]
    usual = Counter(count for count in numbers if count).most_common(1)
    rows = [
        position
        for position, count in enumerate(numbers)
        if count
        and 2 * count >= usual[0][0]
        and (count >= 2 or len(words[position]) <= 2)
        and (2 * count >= len(words[position]) or count == usual[0][0])
    ]
    if not rows:
        return 0, len(lines) - 1
    above = next((position for position in range(rows[0] - 1, -1, -1) if lines[position]), rows[0])
    # A header of years is itself mostly numbers.
    is_header = len(rows) > 1 and not words[rows[0]][0][-1].isdigit() and words[rows[1]][0][-1].isdigit()
    last = rows[-1]
    while last + 1 < len(lines) and words[last + 1] and any(map(str.isdigit, words[last + 1][0])):
        last += 1
    return rows[0] if is_header else above, last


def _by_position(lines: list[str]) -> list[list[str]] | None:
    """Cut wherever every line has two spaces. This keeps blank cells in their columns."""
    width = max(map(len, lines))
    if not 0 < width <= _LONGEST_ALIGNED_LINE:
        return None
    inked = np.zeros(width, dtype=bool)
    for line in lines:
        inked[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), dtype="<u4") != ord(" ")
    spans = [found.span() for found in re.finditer(r"x(?: ?x)*", "".join(np.where(inked, "x", " ")))]
    return [[line[start:end].strip() for start, end in spans] for line in lines] if len(spans) > 1 else None
