"""What each column of a table holds, by its headers, and which columns hold the values of its kind."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from dodson.config.hints import BY_AGE, SERIES
from dodson.readers.layout.header import NUMBER_LIKE
from dodson.readers.layout.records import numbered
from dodson.readers.layout.table_layout import Grid
from dodson.readers.reading import Log
from dodson.readers.values import captions
from dodson.readers.values.captions import Caption
from dodson.readers.values.labels import (
    OPEN,
    age_of,
    durations_of,
    is_time_header,
    month_of,
    period_of,
    term_of,
)
from dodson.readers.values.text import key_of
from dodson.readers.values.words import RATE_HEADERS, SEXES_OR_BOTH


@dataclass(frozen=True)
class ValueColumn:
    """A column that may hold values, with the labels that its headers give each of them."""

    position: int
    header: str
    stack: list[str]
    said: list[str]
    """What stands above it in words: its table's title, its headers and its metadata."""
    metadata: list[str]
    labels: dict[str, str]
    measure: str | None
    unit: str | None
    name: str
    """The key of what its headers say besides the labels and the unit."""
    numeric: bool

    @cached_property
    def aliases(self) -> list[str]:
        return [self.header, *self.stack, *self.metadata, numbered(self.stack, self.position)]


def described_columns(grid: Grid, log: Log) -> list[ValueColumn]:
    return [each for position in grid.headings for each in _by_duration(_describe(position, grid, log))]


def candidates(described: list[ValueColumn], grid: Grid, log: Log) -> list[ValueColumn]:
    """The columns that hold values of the kind, for any country or series."""
    if log.kind in ("mortality", "exposure"):
        return _by_measure(described, grid, log)
    if grid.hinted:
        return [column for column in described if column.position in grid.hinted]
    return [column for column in described if column.labels] or [c for c in described if c.numeric]


def _describe(position: int, grid: Grid, log: Log) -> ValueColumn:
    heading, known = grid.headings[position], grid.records.known
    labels: dict[str, str] = {}
    said: list[Caption] = []
    texts: list[str] = []
    for cell in heading.meant:
        unit, bare = captions.unit_in(cell)
        label = re.sub(r"\(\s*(in|en)?\s*\)", "", bare).strip(" ,") if unit else cell
        if key := _label_across(label, known, log):
            labels[key] = label
            if unit:
                said.append(Caption(unit=unit))
            if key in ("year", "duration"):
                texts.append(cell)
            continue
        texts.append(cell)
        is_rate = _is_central_rate(cell, bool(said), grid, log)
        found = Caption("mx") if is_rate else captions.of_header(cell)
        said.append(found)
        if found.sex and log.kind not in (*SERIES, "curve"):
            labels["sex"] = found.sex
        if found.period and log.kind in BY_AGE:
            labels["year"] = f"{found.period.first:.0f}-{found.period.last:.0f}"
    measure = grid.hinted.get(position) or next((s.measure for s in said[::-1] if s.measure), None)
    units = [*(s.unit for s in said[::-1]), *(captions.unit_in(cell)[0] for cell in heading.metadata)]
    return ValueColumn(
        position,
        grid.records.headers[position],
        heading.written,
        [*texts, *heading.metadata],
        heading.metadata,
        {key: label for key, label in labels.items() if key not in known},
        "exposure" if measure == "population" else measure,
        next(filter(None, units), None),
        said[-1].rest if said else "",
        bool(grid.records.columns[position].matches(NUMBER_LIKE).any()),
    )


def _is_central_rate(cell: str, is_under_another: bool, grid: Grid, log: Log) -> bool:
    """Alone, `m` is the central rate. It means male only beside `f`."""
    if key_of(cell) != "m" or log.kind != "mortality":
        return False
    if any(key_of(other) == "f" for heading in grid.headings.values() for other in heading.meant):
        return False
    return "sex" in grid.records.known or is_under_another


def _by_duration(column: ValueColumn) -> Iterator[ValueColumn]:
    """A column for durations 1-4 is one for each of them."""
    span = durations_of(column.labels.get("duration", ""))
    if span is None or span.last in (span.first, OPEN):
        yield column
        return
    for duration in range(int(span.first), int(span.last) + 1):
        yield replace(column, labels=column.labels | {"duration": str(duration)})


def _label_across(cell: str, known: Collection[str], log: Log) -> str | None:
    """The key of which a header cell is a label, in a wide table."""
    if log.kind in BY_AGE and period_of(cell):
        return "year"
    if log.kind in SERIES:
        if "year" in known:
            return "month" if month_of(cell) else None
        return "year" if is_time_header(cell) else None
    if log.kind == "curve" or (log.kind == "premium_rates" and "issue_age" in known):
        return "term" if term_of(cell) is not None else None
    if "age" not in known and "issue_age" not in known:
        key = "age" if log.kind in BY_AGE else "issue_age"
        return key if age_of(cell) else None
    return "duration" if log.kind == "mortality" and durations_of(cell) else None


def _by_measure(described: list[ValueColumn], grid: Grid, log: Log) -> list[ValueColumn]:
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
    if spread and all(
        c.labels.get("sex") and SEXES_OR_BOTH.get(key_of(c.labels["sex"])) == "both" for c in spread
    ):
        # A total does not stand in for the sexes beside it, whatever other words their headers have.
        by_sex = [c for c in described if c.measure is None and c.numeric and "sex" in c.labels]
        spread = by_sex if len(by_sex) == len(spread) * 3 else spread
    if any("duration" in column.labels for column in spread):
        measured = [
            replace(c, labels=c.labels | {"duration": "ultimate"}) if "duration" not in c.labels else c
            for c in measured
        ]
        # The select rates are of the same measure as the ultimate ones.
        measure = next((c.measure for name in wanted for c in measured if c.measure == name), None)
        return [replace(c, measure=measure) for c in spread] + measured
    unnamed = [c for c in described if c.measure is None and c.numeric]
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
