"""The CSV that the SOA's site exports: labelled lines, then a block of rows for each table."""

import csv
import io
from collections.abc import Iterator

from dodson.readers.soa.document import Cell, Document, Part, refuse

Line = tuple[int, list[str]]

_AXIS = "Row, Column (if applicable)->"
_HEADER = "Row\\Column"


def parse_export(data: bytes) -> Document:
    blocks: list[list[Line]] = [[]]
    for number, fields in _lines(data):
        if fields[0] == "Table #":
            blocks.append([])
        blocks[-1].append((number, fields))
    about = _labelled(blocks[0])
    identity, title, content = (
        " ".join(about.get(label, [])) for label in ("Table Identity", "Table Name", "Content Type")
    )
    return Document(identity, title, content, [_part(block) for block in blocks[1:]])


def _lines(data: bytes) -> Iterator[Line]:
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    reader = csv.reader(io.StringIO(text, newline=""))
    try:
        for row in reader:
            fields = [field.strip() for field in row]
            if any(fields):
                yield reader.line_num, fields
    except csv.Error:
        refuse("The CSV is damaged", "Download it again", line=reader.line_num)


def _labelled(lines: list[Line]) -> dict[str, list[str]]:
    return {fields[0].rstrip(":"): [field for field in fields[1:] if field] for _, fields in lines}


def _part(block: list[Line]) -> Part:
    header = next((index for index, (_, fields) in enumerate(block) if fields[0] == _HEADER), None)
    if header is None:
        refuse(f"A table has no {_HEADER} line", "Download it again", line=block[0][0])
    about, columns, rows = _labelled(block[:header]), block[header][1], block[header + 1 :]
    axes = about.get(f"{_AXIS}AxisName", [])
    # CSV has no closing tag, so only the declared last row shows that nothing was lost.
    last = (about.get(f"{_AXIS}MaxScaleValue") or [""])[0]
    if rows and last.isdecimal() and rows[-1][1][0].isdecimal() and float(rows[-1][1][0]) < float(last):
        refuse(f"The table stops before its last row, {last}", "Download it again", line=rows[-1][0])
    cells: list[Cell] = []
    for number, fields in rows:
        if any(fields[len(columns) :]):
            refuse("A row has more values than the table has columns", line=number)
        cells += [
            ([fields[0], column] if len(axes) > 1 else [fields[0]], text, number)
            for column, text in zip(columns[1:], fields[1:], strict=False)
        ]
    description, scaling = (" ".join(about.get(key, [])) for key in ("Table Description", "Scaling Factor"))
    return Part.from_cells(description, axes, scaling, cells)
