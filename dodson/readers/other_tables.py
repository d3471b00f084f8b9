"""The tables of policies in a workbook's other sheets, or an archive's other files."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from dodson.config.hints import Hints
from dodson.config.plans import PolicyContext
from dodson.errors import DataError
from dodson.readers.formats.detect import sheets_of
from dodson.readers.formats.packing import members_of, unpack
from dodson.readers.layout.policy_body import body_rows
from dodson.readers.layout.policy_layout import canonical_name, locate
from dodson.readers.reading import Log
from dodson.readers.sheet import Sheet
from dodson.readers.values.text import key_of


def other_tables(
    path: Path, hints: Hints, context: PolicyContext, taken: Collection[str]
) -> Iterator[tuple[str, int, int]]:
    """The name, the first line and the number of rows of each one that is not among the parts `taken`."""
    if not (hints.member or hints.sheet):
        return
    for member in members_of(path) if hints.member else [None]:
        log = Log(
            None, "policies", hints.model_copy(update={"member": member, "sheet": None}), context=context
        )
        with suppress(DataError):
            data = unpack(path, log)
            if log.member in taken:
                continue
            for sheet in sheets_of(data, log):
                part = log.part(sheet.name)
                lines = [] if part in taken else _policy_lines(sheet, log)
                if lines:
                    yield part, lines[0], len(lines)


def _policy_lines(sheet: Sheet, log: Log) -> list[int]:
    """None, unless the sheet has a column of policy ids."""
    try:
        header_row, hinted = locate(sheet, log)
    except DataError:
        return []
    cells = [cell for cell in sheet.head[header_row] if cell]
    is_hinted = key_of(hinted.get("policy_id", "")) in map(key_of, cells)
    if not is_hinted and "policy_id" not in (canonical_name(cell, log) for cell in cells):
        return []
    return list(sheet.lines[body_rows(sheet, header_row, {}, log)[0]].tolist())
