"""Find the header and rows of a policy book, or of a like list, and say which column is which."""

import re
from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np
import pandas as pd

from dodson.config.hints import DERIVED
from dodson.errors import some
from dodson.expressions import parse_expression
from dodson.readers.layout.policy_body import body_rows, states_a_total
from dodson.readers.layout.records import (
    Records,
    check_widths,
    chosen_rows,
    column_hints,
    distinct_headers,
    matching,
    named_by_hint,
    numbered,
)
from dodson.readers.layout.second_header import refuse_second_header
from dodson.readers.layout.total_rows import check_totals
from dodson.readers.reading import Body, Log, Selection
from dodson.readers.sheet import Column, Sheet
from dodson.readers.values import captions
from dodson.readers.values.cell_errors import cell_error
from dodson.readers.values.currencies import currency_in
from dodson.readers.values.numbers import NO_VALUE
from dodson.readers.values.text import key_of, plain, words_of
from dodson.readers.values.time_units import frequency_in, length_in
from dodson.readers.values.words import LIST_HEADERS, POLICY_HEADERS, POLICY_WORDS
from dodson.vocabulary import LARGEST_SHARE

_HEADERS = {"policies": POLICY_HEADERS, **LIST_HEADERS}
COLUMNS_OF = {kind: tuple(dict.fromkeys(headers.values())) for kind, headers in _HEADERS.items()}
COLUMNS = COLUMNS_OF["policies"]

# A remark that changes the meaning, such as (months) or (000), is not among these.
_HARMLESS_REMARK = re.compile(
    r"\((years?|yrs|ans|années|سنة|سنوات|egp|dzd|usd|eur|gbp|da|le|[$€£]|جنيه|دينار|دج)\)$"
)
_PERCENT_REMARK = re.compile(r"\(?%\)?$|[ _]pct$")
# A book's own shares are read in percent where the header says so. Each may be a fraction up to this.
LARGEST_FRACTION = {
    **dict.fromkeys(("reversion", "reinsured", "loan_rate", "income_on_death"), 1.0),
    **dict.fromkeys(("extra_mortality", "second_extra_mortality", "maturity_share"), float(LARGEST_SHARE)),
    "escalation": 0.2,
}
_FILLERS = ("in", "en", "per", "par")
# Without one of these, a policy is valued on a default, so nothing else would show that it was missed.
_NEVER_LEFT_UNREAD = ("term", "premium_term", "deferment", "maturity_benefit", "count", "guarantee")
_TERMS = ("term", "term_months")


def locate(sheet: Sheet, log: Log) -> tuple[int, dict[str, str]]:
    """The header is the row that names the most columns."""
    hinted = column_hints(sheet, COLUMNS_OF[log.kind], (), log)
    theirs = {key_of(header) for header in (*hinted.values(), *_read_by(log, *(log.hints.derive or {})))}
    scores = [
        len({key_of(cell) for cell in row if cell and (key_of(cell) in theirs or canonical_name(cell, log))})
        for row in sheet.head
    ]
    if max(scores, default=0) < 2:
        fix = f'Check the kind, add a header row, or map its names: columns.{COLUMNS_OF[log.kind][0]} = "Ref"'
        if log.kind == "asset_cash_flows":
            fix = "It needs a row for each payment. Set columns.amount, and columns.date or columns.term"
        what = "a policy book" if log.kind == "policies" else log.kind
        log.refuse(f"No header of {what} was found; the fullest row has: {sheet.fullest_row}", fix)
    return scores.index(max(scores)), hinted


def cut_records(sheet: Sheet, log: Log) -> Records:
    """The rows that the hint `where` keeps, before their codes are mapped."""
    header_row, hinted = locate(sheet, log)
    cells = sheet.head[header_row]
    headers = distinct_headers(cells)
    known = _known(
        cells,
        headers,
        hinted,
        lambda name, at: is_meant(name, headers[at], sheet.columns[at], log),
        log,
    )
    renamed = [f"; {name} is column {headers[at]}" for name, at in known.items() if headers[at] != name]
    log.decide(f"The header is on line {sheet.lines[header_row]}{''.join(renamed)}")
    rows, skipped, presumed = body_rows(sheet, header_row, known, log)
    if not len(rows):
        what = "policy" if log.kind == "policies" else "row"
        log.refuse(f"There is a header but no {what} below it", "Export it again, or remove the file")
    refuse_second_header(sheet, header_row, known, rows, lambda cell: canonical_name(cell, log), log)
    check_widths(sheet, [header_row], rows, log)
    totals = [row for row in skipped.tolist() if states_a_total(sheet.row(row), log)]
    if log.piece:
        log.piece.body = Body(headers, known, rows, np.array(totals, int), presumed)
    else:
        check_totals(sheet, headers, known, rows, np.array(totals, int), log)
    prose = [*np.flatnonzero(sheet.filled[:header_row]), *skipped[sheet.filled[skipped] == 1]]
    every = Records(headers, sheet.columns, sheet.lines, known, list(map(sheet.sentence, prose))).take(rows)
    chosen = chosen_rows(every, log)
    log.selections.append(Selection(log.part(sheet.name), len(rows), _left_out(every, chosen, log)))
    return chosen


def _left_out(every: Records, chosen: Records, log: Log) -> pd.DataFrame:
    if len(chosen.lines) == len(every.lines):
        return pd.DataFrame({"line": np.zeros(0, np.int64), "holding": pd.Categorical([])})
    left, described = ~np.isin(every.lines, chosen.lines), []
    for at in (every.position("where", name, log) for name in log.hints.where):
        column = every.columns[at].take(left)
        texts = np.array([f"{every.headers[at]} = {text!r}" for text in column.texts], object)
        described.append(texts[column.codes])
    holding = reduce(lambda one, other: one + " and " + other, described)
    return pd.DataFrame({"line": every.lines[left].astype(np.int64), "holding": pd.Categorical(holding)})


def canonical_name(header: str, log: Log) -> str | None:
    text = _HARMLESS_REMARK.sub("", plain(header.removesuffix(f"({currency_in(header)})")))
    name = _HEADERS[log.kind].get(key_of(_PERCENT_REMARK.sub("", text)))
    return name if name in LARGEST_FRACTION or not _PERCENT_REMARK.search(text) else None


def _in_another_unit(header: str, log: Log) -> str | None:
    """`Deferment (months)` is taken up, to be refused for its unit. Unread, it would mean no deferment."""
    bare, words = captions.unit_in(header)[1], words_of(header)
    kept = [
        word for word in words_of(bare) if not (length_in(word) or frequency_in(word) or word in _FILLERS)
    ]
    name = _HEADERS[log.kind].get("".join(kept))
    is_canonical = length_in(header) == "years" or frequency_in(header) == "yearly"
    return name if name in _NEVER_LEFT_UNREAD and len(kept) < len(words) and not is_canonical else None


def is_meant(name: str, header: str, column: Column, log: Log) -> bool:
    """Whether a header that no hint names is the canonical column that it looks like."""
    if log.kind != "policies":
        return True
    if name in (log.hints.derive or {}):
        return False
    if name in _TERMS and header.lower() in _read_by(log, *_TERMS):
        return False
    if name not in ("cover", "maturity", "guarantee"):
        return True
    # These are as often an amount, a date or a rate, so their cells must show what they are.
    texts = [
        text
        for text in column.texts
        if not re.fullmatch(NO_VALUE, plain(text)) and key_of(text) != key_of(header)
    ]
    if name == "guarantee":
        return not texts or any(re.fullmatch(r"\d{1,3}([.,]0+)?", plain(text)) for text in texts)
    return not texts or any(key_of(text) in POLICY_WORDS[name] for text in texts if text[:1].isalpha())


def _read_by(log: Log, *derived: str) -> set[str]:
    """The headers that the expressions for these columns name, in lower case."""
    texts = {name: text for name, text in (log.hints.derive or {}).items() if name in derived}
    return {
        each.lower()
        for name, text in texts.items()
        for each in parse_expression(DERIVED + name, text).columns
    }


def _known(
    cells: list[str],
    headers: list[str],
    hinted: Mapping[str, str],
    is_meant: Callable[[str, int], bool],
    log: Log,
) -> dict[str, int]:
    names = [[headers[n], cell, numbered([cell], n)] for n, cell in enumerate(cells)]
    claims = {name: named_by_hint(f"columns.{name}", theirs, names, log) for name, theirs in hinted.items()}
    taken = {n for positions in claims.values() for n in positions}
    # One file of a source may lack a column that another has.
    taken |= {n for theirs in log.hints.ignore for n in matching(theirs, names)}
    untaken = [position for position in range(len(cells)) if position not in taken]
    for position in untaken:
        name = canonical_name(cells[position], log)
        if name and name not in hinted and is_meant(name, position):
            claims.setdefault(name, []).append(position)
    for position, cell in enumerate(cells):
        if error := cell_error(cell):
            log.refuse(*error, column=headers[position])
    for position in untaken:
        name = None if canonical_name(cells[position], log) else _in_another_unit(cells[position], log)
        if name and is_meant(name, position):
            claims.setdefault(name, [position])
    known = {}
    for name, positions in claims.items():
        exact = [n for n in positions if key_of(cells[n]) == key_of(name)] or positions
        if len(exact) > 1:
            fix = f"Set columns.{name} to one of them, or rename the other"
            shown = (names[n][-1] if cells.count(cells[n]) > 1 else headers[n] for n in exact)
            log.refuse(f"Several columns could be {name}: {some(shown)}", fix)
        known[name] = exact[0]
    return known
