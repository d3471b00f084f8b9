"""Find a series' column of months or quarters by what it holds, as it may have no header."""

from dataclasses import replace

import pyarrow as pa

from dodson.readers.layout.records import Records, matching
from dodson.readers.reading import Log
from dodson.readers.sheet import TEXT
from dodson.readers.values.labels import month_of
from dodson.readers.values.text import key_of
from dodson.readers.values.words import QUARTER_HEADERS, WHOLE_YEAR


def with_month_column(records: Records, log: Log) -> Records:
    """Only where years repeat. A column that `where` or `ignore` names is left to that hint."""
    if "month" in records.known or "year" not in records.known:
        return records
    if len(set(records["year"].texts)) == len(records.lines):
        return records
    names = [[header] for header in records.headers]
    taken = {n for name in (*log.hints.where, *log.hints.ignore) for n in matching(name, names)}
    for position, column in enumerate(records.columns):
        if position in taken or position in records.known.values() or len(column.distinct) > 2 * 12:
            continue
        quarters = key_of(records.headers[position]) in QUARTER_HEADERS
        texts = [f"Q{text}" if quarters and text.isdecimal() else text for text in column.texts]
        named = [text for text in texts if text and key_of(text) not in WHOLE_YEAR]
        if len(named) > 1 and all(month_of(text) and not text.isdecimal() for text in named):
            log.decide(f"Column {records.headers[position]} gives the part of the year")
            columns = list(records.columns)
            columns[position] = replace(column, distinct=pa.array(texts, TEXT))
            return replace(records, columns=columns, known=records.known | {"month": position})
    return records
