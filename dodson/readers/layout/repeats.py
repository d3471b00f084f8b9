"""Observations that share their keys: two tables in one file, or a row given twice."""

from typing import NoReturn

import numpy as np
import pandas as pd

from dodson._arrays import Bools
from dodson.config.hints import BY_AGE, SERIES
from dodson.errors import some
from dodson.readers.advice import codes_hint, ignore_hint, quoted, toml_key
from dodson.readers.layout.header import NUMBER_LIKE
from dodson.readers.layout.key_columns import key_names, value_names
from dodson.readers.layout.observations import Observations
from dodson.readers.layout.records import matching
from dodson.readers.layout.table_layout import SECTION
from dodson.readers.layout.unread_columns import refuse_failed_headers
from dodson.readers.layout.value_columns import ValueColumn
from dodson.readers.reading import Log
from dodson.readers.values.labels import period_of

_SHOWN_COLUMNS = 30


def without_repeats(seen: Observations, keys: pd.DataFrame, log: Log) -> Bools:
    """The first observation of each key. A repeat is a fault, or refuses the file if a hint can part them."""
    repeated = keys.duplicated(keep=False).to_numpy()
    if not repeated.any():
        return ~repeated
    groups = keys.groupby(list(keys), dropna=False).ngroup().to_numpy()
    first = int(repeated.argmax())
    alike = [seen.columns[n] for n in np.unique(seen.column[groups == groups[first]])]
    may_be_sexes = "sex" in key_names(log.kind) and seen.labels("sex") is None and not seen.clues().sex
    if len(alike) > 1:
        measure = keys["measure"].iloc[first] if "measure" in keys else value_names(log.kind)[0]
        _refuse_columns(alike, measure, may_be_sexes, log)
    if (position := _parting_column(seen, keys)) is not None:
        _refuse_tables(seen, position, may_be_sexes, log)
    names = " and ".join(name for name in keys.columns if keys[name].notna().any() and name != "measure")
    seen.reject(repeated, f"Another row has the same {names}", "Keep one of them", log)
    return ~keys.duplicated().to_numpy()


def _refuse_columns(alike: list[ValueColumn], measure: str, may_be_sexes: bool, log: Log) -> NoReturn:
    refuse_failed_headers(alike, log)
    names = _shortest_names(alike)
    spans = [period_of(column.labels.get("year", "")) for column in alike]
    if len(set(spans)) == len(alike) and all(spans):
        longer = [c.header for c, span in zip(alike, spans, strict=True) if span and span.last > span.first]
        problem = f"A period stands at its middle year, so these columns are of one year: {some(names)}"
        log.refuse(problem, f"Leave out all but one, as in {ignore_hint(longer)}")
    fix = f"Set columns.{measure} to the one to read, as in columns.{measure} = {quoted(names[0])}"
    if measure == "rate" and log.kind in (*SERIES, "curve") and not log.hints.measure:
        fix += "; or measure, to its name or code"
    fix += "; or country, if they are countries"
    words = next(
        (row for row in zip(*(c.said for c in alike), strict=False) if len(set(row)) == len(row)), ()
    )
    if may_be_sexes and 0 < len(words) <= 3 and not log.hints.sex:
        fix += f"; or, if they are the sexes, {codes_hint('sex', words)}"
    log.refuse(f"Several columns could hold the values: {some(names, _SHOWN_COLUMNS)}", fix)


def _shortest_names(alike: list[ValueColumn]) -> list[str]:
    """The header row that tells the columns apart. In a wide table, its cell names the whole run."""
    aliases = [column.aliases for column in alike]
    for names in zip(*(column.stack for column in alike), strict=False):
        if all(matching(name, aliases) == [n] for n, name in enumerate(names)):
            return list(names)
    return [c.header if matching(c.header, aliases) == [n] else c.aliases[-1] for n, c in enumerate(alike)]


def _parting_column(seen: Observations, keys: pd.DataFrame) -> int | None:
    """The column of labels that parts the most repeats, if such columns together part them all."""
    taken = {column.position for column in seen.columns}
    labels = {
        position: column.codes[seen.row]
        for position, column in enumerate(seen.records.columns)
        if position not in taken
        and (2 * len(column.texts) <= len(seen.records.lines) or not column.matches(NUMBER_LIKE).any())
    }
    left = {n: keys.assign(_label=codes).duplicated().sum() for n, codes in labels.items()}
    if keys.assign(**{f"_{n}": codes for n, codes in labels.items()}).duplicated().any():
        return None
    return min(left, key=left.__getitem__)


def _refuse_tables(seen: Observations, position: int, may_be_sexes: bool, log: Log) -> NoReturn:
    header, column = seen.records.headers[position], seen.records.columns[position].take(seen.row)
    texts = list(dict.fromkeys(column.texts))
    fix = f"Choose one with the hint where, as in where = {{ {toml_key(header)} = {quoted(texts[0])} }}"
    if position == seen.records.known.get(SECTION):
        fix = "Put each in a file of its own"
        if may_be_sexes:
            fix += f"; or, if the subtitles and the title name the sexes, set {codes_hint('sex', texts)}"
    elif log.kind in SERIES and len(texts) in (4, 12, 13) and seen.labels("month") is None:
        # One month of each year would pass for a yearly series.
        meant = f"set columns.month = {quoted(header)}"
        fix = f"If they are months or quarters, {meant}. If they are not: {fix[0].lower()}{fix[1:]}"
    elif log.kind in BY_AGE and seen.labels("year") is None and all(map(period_of, texts)):
        fix = f"If they are years, set columns.year = {quoted(header)}. If they are not: c{fix[1:]}"
    elif may_be_sexes and len(texts) <= 3:
        fix += f"; or, if they are the sexes, set columns.sex = {quoted(header)}"
    log.refuse(f"The file holds several tables, told apart by {header}: {some(texts)}", fix)
