"""The columns of a policy file that are kept as text, beside the canonical ones."""

from difflib import get_close_matches

import pandas as pd

from dodson.config.hints import DERIVED
from dodson.errors import some
from dodson.readers.advice import quoted
from dodson.readers.kinds.file_cells import text_column
from dodson.readers.layout.policy_layout import COLUMNS, COMMON_HEADERS, LATER_COLUMNS, canonical_name
from dodson.readers.layout.records import Records
from dodson.readers.reading import Log
from dodson.readers.values.text import plain

EXTRA = "extra."


def extra_columns(records: Records, read: set[str], log: Log) -> dict[str, pd.Series]:
    """The file's other columns, and those that reports may already find here. Expressions use `read`."""
    extras: dict[str, pd.Series] = {}
    unknown = []
    meanings = {position: name for name, position in records.known.items()}
    for position, (header, column) in enumerate(zip(records.headers, records.columns, strict=True)):
        if position in meanings and (
            meanings[position] not in LATER_COLUMNS or header.startswith((DERIVED, "constants."))
        ):
            continue
        if header == f"[{position + 1}]" and column.blank.all():
            continue
        name = EXTRA + header.removeprefix(EXTRA)
        # SQL does not tell names apart by case.
        if name.lower() in map(str.lower, extras):
            name += f" [{position + 1}]"
        extras[name] = text_column(column)
        if position in meanings or header.startswith(EXTRA) or log.ignores(header):
            continue
        meant = canonical_name(header, log)
        if meant in COMMON_HEADERS and meant not in records.known:
            fix = f"If it is that, set columns.{meant} = {quoted(header)}; otherwise list it under ignore"
            log.warn(f"This column was kept as text, and is not read as {meant}", fix, column=header)
        elif header not in read:
            near = get_close_matches(
                plain(header), [name for name in COLUMNS if name not in records.known], 1, 0.75
            )
            unknown.append(f"{header} (is it {near[0]}?)" if near else header)
    if unknown:
        fix = "If one is a canonical column, name it under columns; otherwise list it under ignore"
        problem = f"Unknown columns were kept as text, and play no part in the valuation: {some(unknown, 50)}"
        log.warn(problem, fix, priority="low")
    return extras
