"""Canonical columns that the hint `derive` works out from a policy file's own."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dodson.config.hints import DERIVED
from dodson.errors import ConfigError, some, suggest
from dodson.expressions import Expression, RowFailed, parse_expression
from dodson.readers.advice import one_of, quoted
from dodson.readers.kinds.column_units import other_unit
from dodson.readers.kinds.file_cells import typed_cells
from dodson.readers.layout.policy_layout import COLUMNS
from dodson.readers.layout.records import Records
from dodson.readers.reading import Log
from dodson.readers.sheet import TEXT, Column

_TO_A_FRACTION = r"(, *0)?\)? *(/ *100(\.0*)?|\* *0?\.01)(?![\d.])"
_CODE_PAGES = ("windows-1252", "windows-1256", "windows-1251")
_QUOTED = "\"[^\"]*\"|'[^']*'"


def with_expressions(
    records: Records, numeric: Collection[str], dated: Collection[str], log: Log
) -> tuple[Records, dict[str, Any], set[str]]:
    """The records with their derived columns; the cells to keep for segments and riders; all headers read."""
    derived = {
        name: parse_expression(DERIVED + name, text) for name, text in (log.hints.derive or {}).items()
    }
    later = [parse_expression(key, text) for key, text in log.context.expressions.items()]
    above: list[str] = []
    sources: dict[str, dict[str, str]] = {}
    for name, expression in derived.items():
        _refuse_clash(name, log)
        sources[name] = _headers_read(expression, records, above, log)
        above.append(name)
    kept = {
        header: None
        for each in later
        for header in _headers_read(each, records, (*COLUMNS, "issue_year"), log).values()
    }
    headers = list({header: None for each in sources.values() for header in each.values()} | kept)
    if not headers and not derived:
        return records, {}, set()
    cells = typed_cells(records, headers, numeric, dated, log)
    _doubt_guessed_text(cells.values, log)
    values: dict[str, Any] = {}
    for name, expression in derived.items():
        own = sources[name]
        columns = {
            each: cells.values[own[each]] if each in own else values[each.lower()]
            for each in expression.columns
        }
        remarks = "".join(cells.remarks.get(header, "") for header in own.values())
        try:
            values[name] = expression.evaluate(columns, len(records.lines), remarks)
            for case in expression.open_cases:
                codes = Column.of(case.unlisted.evaluate(columns, len(records.lines)))
                log.reject(~codes.blank, records.lines, DERIVED + name, codes, case.problem, case.fix)
        except RowFailed as failure:
            log.refuse(
                failure.problem, "Mend the expression, or the cell", int(records.lines[failure.position])
            )
        except ConfigError as error:
            raise ConfigError(f"{log.name}: {error}" if log.name else str(error)) from None
        _check_units(name, expression, own.values(), records, log)
        log.decide(f"Column {name} is derived as {' '.join(expression.text.split())}")
    found = replace(
        records,
        headers=[*records.headers, *(DERIVED + name for name in derived)],
        columns=[*records.columns, *(_as_cells(derived[name], each) for name, each in values.items())],
        known=records.known | {name: place for place, name in enumerate(derived, len(records.headers))},
    )
    return found, cells.kept(kept), set(headers)


def _doubt_guessed_text(columns: Mapping[str, Any], log: Log) -> None:
    """Under the wrong code page, a condition on such text would miss its policies."""
    for header, values in columns.items() if log.guessed_encoding else ():
        foreign = values.filter(pc.invert(pc.string_is_ascii(values))) if values.type == TEXT else []
        if len(foreign):
            problem = (
                f"An expression reads this column, and the file does not say its encoding. As "
                f"{log.guessed_encoding}, one cell is {foreign[0].as_py()[:40]!r}"
            )
            fix = f"Set {one_of('encoding', _CODE_PAGES)}"
            log.doubt(problem, f"{fix}, for Western, Arabic or Cyrillic text", header)
            return


def _check_units(
    name: str, expression: Expression, headers: Iterable[str], records: Records, log: Log
) -> None:
    """For an expression that cannot have converted its header's unit, or converts a percentage twice."""
    bare = re.sub(_QUOTED, "", expression.text)
    for header in headers:
        unit = other_unit(name, header, records)
        if unit and not re.search("[*/]", bare) and name not in (log.hints.column_units or {}):
            fix = f"Convert it in the expression, or set column_units.{name} = {quoted(unit)}"
            log.doubt(f"The header says {unit}, but {expression.key} does not convert it", fix, header)
        cells = records.columns[records.headers.index(header)]
        if re.search(rf"""(?i){re.escape(header)}"?{_TO_A_FRACTION}""", expression.text):
            problem = (
                f"A cell with a percent sign is a fraction already, and {expression.key} divides it again"
            )
            fix = "Leave the division out, or the signs"
            log.reject(cells.matches(r"\d ?%"), records.lines, header, cells, problem, fix)


def _refuse_clash(name: str, log: Log) -> None:
    if name not in COLUMNS:
        raise ConfigError(f"derive.{name}: a book has no such column. {suggest(name, COLUMNS)}")
    for hint in ("columns", "constants"):
        if name in getattr(log.hints, hint):
            raise ConfigError(f"derive.{name}: {hint}.{name} gives this column too. Keep one.")


def _headers_read(
    expression: Expression, records: Records, others: Iterable[str], log: Log
) -> dict[str, str]:
    """The file's header for each name in an expression that is one. Any other must be among `others`."""
    found = {}
    for name in expression.columns:
        alike = [
            header for header in records.headers if header.removeprefix("extra.").lower() == name.lower()
        ]
        alike = [name] if name in alike else alike
        if len(alike) > 1:
            log.refuse(
                f"{expression.key} names {name}, which could be {some(alike)}", "Spell it as its header is"
            )
        if alike:
            found[name] = alike[0]
        elif name.lower() not in others:
            fix = f"Put text in 'single quotes'. The columns are: {some(records.headers, 40)}"
            if name.lower() in records.known:
                fix = f'Use its header, "{records.header(name.lower())}"'
            elif name.lower() in (log.hints.derive or {}) and expression.key != DERIVED + name.lower():
                fix = f"Derive {name.lower()} above it"
            elif expression.key.startswith("riders."):
                fix += ". If this book has no such rider, list those that have under the rider's books"
            log.refuse(f"{expression.key} names a column {name} that is not there", fix)
    return found


def _as_cells(expression: Expression, values: Any) -> Column:
    """As a file would have written them, so that they pass through the same hints and rules."""
    kind = values.type
    if pa.types.is_nested(kind) or pa.types.is_interval(kind) or pa.types.is_binary(kind):
        raise expression.refusal("This is not a number, a date or text", "Cast it to one")
    if pa.types.is_decimal(kind):
        values = values.cast(TEXT).cast(pa.float64())
    elif pa.types.is_timestamp(kind):
        values = values.cast(pa.date32(), safe=False)
    if pa.types.is_null(kind) or not (pa.types.is_floating(values.type) or pa.types.is_integer(kind)):
        return Column.of(values)
    encoded = pc.dictionary_encode(values, null_encoding="encode")
    distinct = encoded.dictionary
    if pa.types.is_floating(distinct.type):
        # Arithmetic leaves 42 as 41.99999999999999, which no rule would take for whole.
        exact = distinct.cast(pa.float64()).to_numpy(zero_copy_only=False)
        whole = np.isclose(exact, np.rint(exact), rtol=1e-14, atol=0)
        distinct = pa.array(
            np.where(whole, np.rint(exact), exact) + 0.0,
            mask=distinct.is_null().to_numpy(zero_copy_only=False),
        )
    texts = pc.replace_substring_regex(distinct.cast(TEXT), "^-?(nan|inf)$", "division by zero").fill_null("")
    return Column(texts, encoded.indices.to_numpy(), np.ones(len(texts), bool))
