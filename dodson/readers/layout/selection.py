"""Choose the country and the series that are wanted from a table that holds several."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from dodson._arrays import Ints
from dodson.errors import some
from dodson.readers.layout.header import NUMBER_LIKE
from dodson.readers.layout.records import Records, matching
from dodson.readers.layout.table_layout import Grid
from dodson.readers.layout.value_columns import ValueColumn
from dodson.readers.reading import Log
from dodson.readers.values import captions
from dodson.readers.values.conventions import said_of
from dodson.readers.values.series_names import SERIES_MEASURES, measure_named
from dodson.readers.values.text import key_of, plain
from dodson.readers.values.words import RATE_HEADERS


def of_country(grid: Grid, columns: list[ValueColumn], log: Log) -> tuple[Records, list[ValueColumn]]:
    records, wanted = grid.records, log.hints.country
    if positions := _country_columns(grid, log):
        names = records.columns[positions[0]]
        _, first_rows = np.unique(names.codes, return_index=True)
        aliases = [[records.columns[n].text(row) for n in positions] for row in first_rows.tolist()]
        if wanted is None and len({plain(name) for name in names.texts}) == 1:
            log.decide(f"The file is of one country, {names.texts[0]}")
            return records, columns
        # Names are shown before codes.
        aliases = [sorted(own, key=str.isdecimal) for own in aliases]
        return records.take(np.isin(names.codes, _pick("country", wanted, aliases, log))), columns
    if wanted is None:
        return records, columns
    has_twins = len({(str(c.labels), c.measure) for c in columns}) < len(columns)
    if has_twins or matching(wanted, [c.aliases for c in columns]):
        names_first = [[*column.stack, *column.aliases] for column in columns]
        return records, [columns[n] for n in _pick("country", wanted, names_first, log)]
    if not any(key_of(wanted) in key_of(text) for text in (*grid.titles, log.file_name)):
        log.note(
            f"The file names no country, so nothing shows that it is for {wanted}", "Check where it came from"
        )
    return records, columns


def _country_columns(grid: Grid, log: Log) -> list[int]:
    """Those headed so, with any column of words that goes one to one with them; or one that has the hint."""
    records, wanted = grid.records, log.hints.country
    worded = [n for n in grid.headings if not records.columns[n].matches(f"{NUMBER_LIKE}|^$").any()]
    if grid.countries:
        codes = records.columns[grid.countries[0]].codes
        alike = [n for n in worded if _go_together(codes, records.columns[n].codes)]
        return [*grid.countries, *alike]
    if not wanted:
        return []
    if grid.across and "indicator" in records.known:
        return [records.known["indicator"]]
    return [n for n in worded if matching(wanted, [[text] for text in records.columns[n].texts])][:1]


def _go_together(first: Ints, second: Ints) -> bool:
    pairs = np.unique(np.c_[first, second], axis=0)
    return len(pairs) == len(np.unique(first)) == len(np.unique(second))


def of_series(
    records: Records, columns: list[ValueColumn], described: list[ValueColumn], grid: Grid, log: Log
) -> tuple[Records, list[ValueColumn]]:
    wanted = None if log.hints.measure in SERIES_MEASURES else log.hints.measure
    # A curve with a row for each day has its dates in the first column, whatever that is called.
    by_row = records.known.get("indicator", 0 if grid.across and wanted and 0 in grid.headings else None)
    if by_row is not None and (wanted or len(set(records.columns[by_row].texts)) > 1):
        names = records.columns[by_row]
        aliases = [[text] for text in names.texts]
        own = _fitting(aliases, log)
        if not own and _may_go_by_kind(log):
            kinds = (RATE_HEADERS.get(captions.of_header(text).rest) for text in names.texts)
            own = [n for n, kind in enumerate(kinds) if kind == log.kind]
        picked = own if len(own) == 1 and not wanted else _pick("measure", wanted, aliases, log)
        return records.take(np.isin(names.codes, picked)), columns
    if wanted:
        named = [c for c in described if c.numeric and not grid.hinted and matching(wanted, [c.aliases])]
        columns = columns if matching(wanted, [c.aliases for c in columns]) else named or columns
        return records, [columns[n] for n in _pick("measure", wanted, [c.aliases for c in columns], log)]
    if len({str(column.labels) for column in columns}) < len(columns):
        own_columns = [columns[n] for n in _fitting([c.said for c in columns], log)]
        if not own_columns and _may_go_by_kind(log):
            own_columns = [c for c in columns if RATE_HEADERS.get(c.name) == log.kind or c.name == "rate"]
        return records, own_columns or columns
    return records, columns


def _fitting(names: list[list[str]], log: Log) -> list[int]:
    """The series whose names say what the hint `measure` or `quotes` says."""
    if log.hints.quotes:
        return [n for n, own in enumerate(names) if said_of("quotes", [own]) == {log.hints.quotes}]
    hinted = log.hints.measure in SERIES_MEASURES
    return [n for n, own in enumerate(names) if hinted and measure_named(own) == log.hints.measure]


def _may_go_by_kind(log: Log) -> bool:
    """A series named just `inflation` or `spot` is the one meant, unless a hint says that it is not."""
    return log.hints.measure != "index" and log.hints.quotes in (None, "spot")


def _pick(hint: str, wanted: str | None, aliases: Sequence[Sequence[str]], log: Log) -> list[int]:
    """By whole name, or by what alone comes before a comma or bracket: `Egypt, Arab Rep.`."""
    names = list(dict.fromkeys(found[0] for found in aliases if found))
    if wanted is None:
        log.refuse(f"The file holds several: {some(names, 8)}", f"Set {hint} to the one to read")
    found = matching(wanted, aliases)
    if not found:
        found = matching(wanted, [[re.split(r"[,(]", name)[0] for name in own] for own in aliases])
        alike = {aliases[n][0] for n in found}
        if len(alike) > 1:
            log.refuse(
                f"{wanted!r} fits several names: {some(sorted(alike), 8)}", f"Set {hint} to one of them"
            )
    if not found:
        near = [name for name in names if plain(wanted) in plain(name)] or get_close_matches(wanted, names)
        log.refuse(
            f"The file has nothing for {hint} {wanted!r}", f"Set {hint} to one of: {some(near or names, 20)}"
        )
    log.decide(f"The {hint} read is {aliases[found[0]][0]}")
    return found
