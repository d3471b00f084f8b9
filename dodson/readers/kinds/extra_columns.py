"""The columns of a book or a list that are not canonical."""

from collections.abc import Collection

import pandas as pd

from dodson.errors import some
from dodson.readers.advice import ignore_hint, quoted
from dodson.readers.kinds.file_cells import text_column
from dodson.readers.layout.records import Records
from dodson.readers.reading import Log
from dodson.readers.values.admin_words import likely_columns

EXTRA = "extra."
UNKNOWN_COLUMNS = "These columns are not known, and could change a figure"


def extra_columns(records: Records) -> dict[str, pd.Series]:
    """A book keeps them as text."""
    extras: dict[str, pd.Series] = {}
    for position in _others(records):
        name = EXTRA + records.headers[position].removeprefix(EXTRA)
        # SQL does not tell names apart by case.
        if name.lower() in map(str.lower, extras):
            name += f" [{position + 1}]"
        extras[name] = text_column(records.columns[position])
    return extras


def unknown_headers(records: Records, log: Log, read: Collection[str] = ()) -> list[str]:
    """Those that no hint settles, and that are not `read` by an expression."""
    headers = (records.headers[position] for position in _others(records))
    return [each for each in headers if not (each in read or each.startswith(EXTRA) or log.ignores(each))]


def doubt_unknown(headers: list[str], records: Records, log: Log) -> None:
    """Any of them may be a column of Dodson's under another name."""
    if not headers:
        return
    likely = likely_columns(headers, records.known) if log.kind == "policies" else {}
    mapped = [f"columns.{name} = {quoted(header)}" for name, header in likely.items()]
    others = [header for header in headers if header not in likely.values()]
    fix = "Name each under columns, use it in an expression, or list it under ignore"
    if log.kind != "policies":
        fix = "Name each under columns, or list it under ignore"
    if mapped:
        fix += f". These seem likely: {'; '.join(mapped)}"
    if others:
        fix += f". If {'the others play' if mapped else 'they play'} no part: "
        fix += ignore_hint([*log.hints.ignore, *others])
    log.doubt(f"{UNKNOWN_COLUMNS}: {some(headers, 100)}", fix)


def _others(records: Records) -> list[int]:
    """A column with neither a header nor a cell is only a stray separator."""
    return [
        position
        for position, header in enumerate(records.headers)
        if position not in records.known.values()
        and not (header == f"[{position + 1}]" and records.columns[position].blank.all())
    ]
