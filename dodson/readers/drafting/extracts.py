"""Guess the columns and the plans of an admin system's extract, from its headers and its cells."""

import numpy as np

from dodson.errors import some
from dodson.expressions import parse_expression
from dodson.readers.advice import Setting
from dodson.readers.drafting.draft import Draft, Question
from dodson.readers.kinds.extra_columns import EXTRA
from dodson.readers.layout.policy_layout import COLUMNS, canonical_name, is_meant
from dodson.readers.layout.records import column_hints, distinct_headers, matching
from dodson.readers.reading import Log
from dodson.readers.sheet import Column, Sheet
from dodson.readers.values.admin_words import is_descriptive, likely_columns, likely_meaning
from dodson.readers.values.text import key_of
from dodson.readers.values.time_units import frequency_in
from dodson.readers.values.words import POLICY_WORDS

_SHOWN_VALUES = 5
_MOST_PLANS = 200
_FREQUENCIES = {"frequency", "premium_frequency"}


def guess_extract(draft: Draft, sheet: Sheet, log: Log) -> None:
    """`log` has the hints that are given."""
    row = max(range(len(sheet.head)), key=lambda row: _named(sheet.head[row], log))
    below = row + 1 + np.flatnonzero(sheet.filled[row + 1 :] > sheet.filled[row] / 3)
    cells = dict(
        zip(distinct_headers(sheet.head[row]), (each.take(below) for each in sheet.columns), strict=True)
    )
    hints, known = log.hints, column_hints(sheet, COLUMNS, (), log)
    for renamed in [name for name, header in known.items() if not matching(header, [list(cells)])]:
        if draft.given.pop(("columns", renamed), None):
            del known[renamed]
    texts = (hints.derive or {}) | dict(log.context.expressions)
    read = {name.lower() for key, text in texts.items() for name in parse_expression(key, text).columns}
    settled = {*known, *hints.constants, *(hints.derive or {})}
    others = []
    for header, column in cells.items():
        if matching(header, [list(known.values())]) or log.ignores(header) or header.startswith(EXTRA):
            continue
        name = canonical_name(header, log)
        if name and name not in {*settled, *known} and is_meant(name, header, column, log):
            known[name] = header
            draft.recognised |= {("columns", name): header} if header != name else {}
        elif (
            header.lower() not in read
            and header not in hints.where
            and (header[0] != "[" or not column.blank.all())
        ):
            others.append(header)
    likely = likely_columns(others, {*settled, *known})
    if "frequency" in likely and "annuity" not in {*settled, *known, *likely}:
        likely.setdefault("premium_frequency", likely.pop("frequency"))
    draft.guessed |= {("columns", name): header for name, header in likely.items()}
    known |= likely
    for header in (each for each in others if each not in likely.values()):
        held = some((repr(text[:20]) for text in cells[header].texts if text), _SHOWN_VALUES)
        draft.unknown[header] = None if is_descriptive(header) else f"holds {held or 'nothing'}"
    columns = {name: cells[header] for name, header in known.items() if header in cells}
    _date_only_exits(draft, likely.get("exit_date", ""), known.get("status", ""), columns)
    _ask_for_units(draft, likely, {*settled, *known})
    if "annuity" in known and not {*settled, *known} & {"product", "plan", "sum_assured"}:
        draft.guessed["constants", "product"] = "annuity"
    if "plan" in columns and "product" not in {*settled, *known} and not log.context.plans:
        codes = [code for code in dict.fromkeys(columns["plan"].texts) if code][:_MOST_PLANS]
        draft.plans = {code: _likely_product(code, columns) for code in codes}


def _named(cells: list[str], log: Log) -> int:
    """How many of a row's cells could be headers of a book."""
    return len({*likely_columns(cells), *filter(None, (canonical_name(cell, log) for cell in cells if cell))})


def _date_only_exits(draft: Draft, header: str, status: str, columns: dict[str, Column]) -> None:
    """The date of a status is that of an exit only for a policy that has left."""
    if not header or "status" not in columns:
        return
    meanings = {
        code: POLICY_WORDS["status"].get(key_of(code)) or likely_meaning("status", code)
        for code in columns["status"].texts
    }
    in_force = [code for code, meaning in meanings.items() if meaning in ("active", "paid_up")]
    if (columns["status"].map(in_force.__contains__, bool) & ~columns["exit_date"].blank).any():
        listed = ", ".join("'" + code.replace("'", "''") + "'" for code in in_force)
        del draft.guessed["columns", "exit_date"]
        draft.guessed["derive", "exit_date"] = (
            f"CASE WHEN {_in_sql(status)} NOT IN ({listed}) THEN {_in_sql(header)} END"
        )


def _in_sql(header: str) -> str:
    return header if header.isidentifier() and "_" in header else '"' + header.replace('"', '""') + '"'


def _ask_for_units(draft: Draft, likely: dict[str, str], known: set[str]) -> None:
    """A valuation doubts a premium that does not fit. Nothing checks an annuity, so it waits unmapped."""
    if known & _FREQUENCIES and (question := _question_of_unit(draft, "premium", likely)):
        draft.ask(question.text, question.answers)
    if "frequency" in known and (question := _question_of_unit(draft, "annuity", likely)):
        column = ("columns", "annuity")
        draft.assumed[column] = draft.guessed.pop(column)
        text = f"{question.text} Take out the # before the column, and before its unit."
        draft.ask(text, [(column, likely["annuity"]), *question.answers])


def _question_of_unit(draft: Draft, name: str, likely: dict[str, str]) -> Question | None:
    header, key = likely.get(name), ("column_units", name)
    if not header or frequency_in(header) or key in draft.given:
        return None
    answers: list[Setting] = [(key, unit) for unit in ("per-instalment", "yearly")]
    return Question(f"Is {header} one instalment, or the year's total?", answers)


def _likely_product(code: str, columns: dict[str, Column]) -> str:
    own = columns["plan"].equals(code)

    def has(*names: str) -> bool:
        return any(columns[name].matches("[1-9]")[own].any() for name in names if name in columns)

    if has("annuity"):
        return "annuity"
    return likely_meaning("product", code) or ("endowment" if has("term", "term_months") else "whole_life")
