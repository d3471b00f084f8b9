"""Choose the rows and columns that are wanted from a table that holds more."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from dodson.config.hints import BY_AGE, SERIES
from dodson.errors import some
from dodson.readers.layout.header import NUMBER_LIKE
from dodson.readers.layout.records import Records, matching
from dodson.readers.layout.table_layout import Grid
from dodson.readers.reading import Log
from dodson.readers.values import captions
from dodson.readers.values.captions import Caption
from dodson.readers.values.labels import age_of, duration_of, period_of, term_of
from dodson.readers.values.text import key_of, plain
from dodson.readers.values.words import MONTHS, RATE_HEADERS

SERIES_MEASURES = ("index", "yield", "change")


@dataclass(frozen=True)
class ValueColumn:
    """A column of numbers, with the labels that its headers give each of them."""

    position: int
    header: str
    stack: list[str]
    labels: dict[str, str]
    measure: str | None
    unit: str | None
    name: str
    """The key of what its headers say besides the labels and the unit."""

    @cached_property
    def aliases(self) -> list[str]:
        return [self.header, *self.stack]


def choose(grid: Grid, log: Log) -> tuple[Records, list[ValueColumn]]:
    """The rows of one country and series, and the columns that hold their values."""
    described = [_describe(position, grid, log) for position in grid.stacks]
    numeric = [c for c in described if grid.records.columns[c.position].matches(NUMBER_LIKE).any()]
    by_name = _by_measure if log.kind in ("mortality", "exposure") else _by_rate_name
    columns = by_name(described, numeric, grid, log)
    records, columns = _of_country(grid, columns, log)
    if log.kind not in ("mortality", "exposure"):
        records, columns = _of_series(records, columns, grid, log)
    if not columns:
        log.refuse(
            f"No column holds the values of {log.kind}", "Check the kind, or name the column with columns"
        )
    chosen = {column.position for column in columns}
    unused = [
        c for c in described if c.position not in chosen and not records.columns[c.position].blank.all()
    ]
    if unused:
        log.decide(f"Not used: {some((column.header for column in unused), 12)}")
    for column in unused:
        is_stray = (
            not (column.labels or column.measure) and column in numeric and column.position > min(chosen)
        )
        if is_stray and not grid.hinted and any(other.labels for other in columns):
            log.warn(
                "This column of numbers has a header unlike the others, and was not used",
                column=column.header,
            )
    return records, columns


def _describe(position: int, grid: Grid, log: Log) -> ValueColumn:
    stack, known = grid.stacks[position], grid.records.known
    labels: dict[str, str] = {}
    said: list[Caption] = []
    for cell in stack:
        if key := _label_across(cell, known, log):
            labels[key] = cell
            continue
        said.append(found := captions.of_header(cell))
        # Alone, `m` is the central rate. It means male only beside `f`.
        if key_of(cell) == "m" and not any(key_of(other) == "f" for s in grid.stacks.values() for other in s):
            said[-1] = (
                Caption("mx") if log.kind == "mortality" and ("sex" in known or len(said) > 1) else found
            )
        if said[-1].sex and log.kind not in (*SERIES, "curve"):
            labels["sex"] = said[-1].sex
        if found.period and log.kind in BY_AGE:
            labels["year"] = f"{found.period.first:.0f}-{found.period.last:.0f}"
    measure = grid.hinted.get(position) or next((s.measure for s in said[::-1] if s.measure), None)
    return ValueColumn(
        position,
        grid.records.headers[position],
        stack,
        {key: label for key, label in labels.items() if key not in known},
        "exposure" if measure == "population" else measure,
        next((s.unit for s in said[::-1] if s.unit), None),
        said[-1].rest if said else "",
    )


def _label_across(cell: str, known: Collection[str], log: Log) -> str | None:
    """The key of which a header cell is a label, in a wide table."""
    if log.kind in BY_AGE and period_of(cell):
        return "year"
    if log.kind in SERIES:
        if "year" in known:
            return "month" if key_of(cell) in MONTHS else None
        return "year" if period_of(cell) else None
    if log.kind == "curve" or (log.kind == "premium_rates" and "issue_age" in known):
        return "term" if term_of(cell) is not None else None
    if "age" not in known and "issue_age" not in known:
        return ("age" if log.kind in BY_AGE else "issue_age") if age_of(cell) else None
    return "duration" if log.kind == "mortality" and duration_of(cell) is not None else None


def _by_measure(
    described: list[ValueColumn], numeric: list[ValueColumn], grid: Grid, log: Log
) -> list[ValueColumn]:
    described = [replace(c, measure="other") if _is_namesake(c, described, grid) else c for c in described]
    hinted = set(grid.hinted.values())
    wanted = ("exposure",) if log.kind == "exposure" else ("qx", "px", "mx", "lx", "dx", "deaths", "exposure")
    measured = [
        c for c in described if c.measure in wanted and (c.position in grid.hinted or c.measure not in hinted)
    ]
    # A measure that a hint names is the one to use, so another rate cannot take its place.
    if hinted & {"qx", "px", "mx", "lx"}:
        measured = [c for c in measured if c.position in grid.hinted or c.measure == "dx"]
    spread = [
        c for c in described if c.measure is None and c.labels and (not c.name or c.name in RATE_HEADERS)
    ]
    if any("duration" in column.labels for column in spread):
        measured = [
            replace(c, labels=c.labels | {"duration": "ultimate"}) if "duration" not in c.labels else c
            for c in measured
        ]
        return spread + measured
    unnamed = [c for c in described if c.measure is None and c.position in {n.position for n in numeric}]
    return measured or spread or [c for c in unnamed if RATE_HEADERS.get(c.name) == "rate"] or unnamed


def _is_namesake(column: ValueColumn, others: list[ValueColumn], grid: Grid) -> bool:
    """Person-years Lx and the commutation columns Dx and Mx differ from lx, dx and mx only by case."""
    if (
        column.measure not in ("lx", "dx", "mx")
        or column.position in grid.hinted
        or column.name != column.measure
    ):
        return False
    twins = [c for c in others if (c.name, c.labels) == (column.name, column.labels)]
    if column.measure == "mx":
        return any(c.name in ("nx", "cx") for c in others) and not (len(twins) > 1 and column is twins[0])
    cased = any(re.match(r"[a-z]\W?x", c.stack[-1]) for c in others if c.stack)
    if cased:
        return bool(re.match(r"[LD]\W?x", column.stack[-1])) or (
            column is not twins[0] and twins[0].stack == column.stack
        )
    return column is not twins[0]


def _by_rate_name(
    described: list[ValueColumn], numeric: list[ValueColumn], grid: Grid, log: Log
) -> list[ValueColumn]:
    if grid.hinted:
        return [column for column in described if column.position in grid.hinted]
    return [column for column in described if column.labels] or numeric


def _of_country(grid: Grid, columns: list[ValueColumn], log: Log) -> tuple[Records, list[ValueColumn]]:
    records, wanted = grid.records, log.hints.country
    positions = grid.countries or (
        [records.known["indicator"]] if grid.across and wanted and "indicator" in records.known else []
    )
    if positions:
        names = records.columns[positions[0]]
        _, first_rows = np.unique(names.codes, return_index=True)
        aliases = [[records.columns[n].text(row) for n in positions] for row in first_rows.tolist()]
        if wanted is None and len({plain(name) for name in names.texts}) == 1:
            log.decide(f"The file is of one country, {names.texts[0]}")
            return records, columns
        return records.take(np.isin(names.codes, _pick("country", wanted, aliases, log))), columns
    if wanted is None:
        return records, columns
    if len({(str(c.labels), c.measure) for c in columns}) < len(columns) or matching(
        wanted, [c.aliases for c in columns]
    ):
        names_first = [[*column.stack, column.header] for column in columns]
        return records, [columns[n] for n in _pick("country", wanted, names_first, log)]
    if not any(key_of(wanted) in key_of(text) for text in (*grid.titles, log.file_name)):
        log.warn(
            f"The file names no country, so nothing shows that it is for {wanted}", "Check where it came from"
        )
    return records, columns


def _of_series(
    records: Records, columns: list[ValueColumn], grid: Grid, log: Log
) -> tuple[Records, list[ValueColumn]]:
    wanted = None if log.hints.measure in SERIES_MEASURES else log.hints.measure
    if "indicator" in records.known and (wanted or len(set(records["indicator"].texts)) > 1):
        names = records["indicator"]
        own = [
            n
            for n, text in enumerate(names.texts)
            if RATE_HEADERS.get(captions.of_header(text).rest) == log.kind
        ]
        picked = (
            own if len(own) == 1 and not wanted else _pick("measure", wanted, [[t] for t in names.texts], log)
        )
        return records.take(np.isin(names.codes, picked)), columns
    if wanted:
        return records, [columns[n] for n in _pick("measure", wanted, [c.aliases for c in columns], log)]
    if len({str(column.labels) for column in columns}) < len(columns):
        own_columns = [c for c in columns if RATE_HEADERS.get(c.name) == log.kind or c.name == "rate"]
        return records, own_columns or columns
    return records, columns


def _pick(hint: str, wanted: str | None, aliases: Sequence[Sequence[str]], log: Log) -> list[int]:
    """By whole name, or by what alone comes before a comma or bracket: `Egypt, Arab Rep.`."""
    names = list(dict.fromkeys(found[0] for found in aliases if found))
    if wanted is None:
        log.refuse(f"The file holds several: {some(names, 8)}", f"Set {hint} to the one to read")
    found = matching(wanted, aliases)
    if not found:
        found = matching(wanted, [[re.split(r"[,(]", name)[0] for name in own] for own in aliases])
        if len(alike := {aliases[n][0] for n in found}) > 1:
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
