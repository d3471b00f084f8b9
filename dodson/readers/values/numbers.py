"""Read numbers as people write them. The decimal mark is decided once for a file."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dodson._arrays import Bools, Floats, Ints
from dodson.readers.reading import Log
from dodson.readers.sheet import TEXT, Column, as_bools
from dodson.readers.values.text import plain, plain_array

NO_VALUE = r"(|\.+|…|-+|:|na|n/a|n\.a\.?|nan|nd|n\.d\.?|null|none|<na>|nat|\\n)"
_CURRENCY = r"[$€£]|usd|eur|gbp|egp|dzd|l\.?e\.?|da|ج\.?م\.?|د\.?ج\.?|جنيه|دينار"
_EXPONENT = r"([eE][-+]?\d{1,3})?"
_WITH_POINT = (
    rf"^(\d+|[1-9]\d{{0,2}}((,\d{{3}})+|( \d{{3}})+)|[1-9]\d?(,\d\d)+,\d{{3}})(\.\d*)?{_EXPONENT}$|^\.\d+$"
)
_WITH_COMMA = rf"^(\d+|[1-9]\d{{0,2}}((\.\d{{3}})+|( \d{{3}})+))(,\d+)?{_EXPONENT}$|^,\d+$"
# A statistics office marks a value as provisional, estimated and so on. The letters of a unit are no flag.
FLAG = "[bcdefnprsuz]{1,3}"
_FLAGS = rf"(?i)^(.*[\d%:])(?: ?\*+| +{FLAG}| ?\({FLAG}\)| ?\[{FLAG}\])$"
_UNIT_LETTERS = r"\d ?[(\[]?(bps?|pb|pp|pc|p\.?c|bn|ds|cr|dr)[)\]]?$"
_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column's values, NaN where there is none or it is `bad`. A `signed` cell had its own % or ‰."""

    values: Floats
    bad: Bools
    signed: Bools


def shifted(values: Floats, places: Ints | int) -> Floats:
    """Values times 10 to the power `places`, exactly as if written so, which dividing is not."""
    places = np.broadcast_to(places, values.shape)
    moved = np.flatnonzero((places != 0) & np.isfinite(values))
    result = np.array(values, dtype=float)
    if len(moved):
        parts = pc.extract_regex(
            pa.array(result[moved]).cast(pa.string()), r"(?P<digits>[^e]*)e?\+?(?P<power>.*)"
        )
        power = pc.if_else(pc.equal(parts.field("power"), ""), "0", parts.field("power")).cast(pa.int64())
        power = pc.add(power, pa.array(places[moved])).cast(pa.string())
        result[moved] = pc.binary_join_element_wise(parts.field("digits"), power, "e").cast(pa.float64())
    return result


def without_flags(column: Column) -> tuple[Column, set[str]]:
    """`5.7 p` as `5.7`, and the flags that were taken off."""
    flagged = _has(column.distinct, _FLAGS) & ~_has(column.distinct, _UNIT_LETTERS)
    if not flagged.any():
        return column, set()
    bare = pc.if_else(flagged, pc.replace_substring_regex(column.distinct, _FLAGS, r"\1"), column.distinct)
    pairs = zip(column.distinct.filter(flagged).to_pylist(), bare.filter(flagged).to_pylist(), strict=True)
    return replace(column, distinct=bare), {text.removeprefix(number).strip() for text, number in pairs}


def roughly(column: Column) -> Floats:
    """Each cell's size, NaN if it has none, for telling columns apart before their decimal mark is known."""

    def size(text: str) -> float:
        digits = re.sub(r"[ '٬]|[.,](?=.*[.,٫])", "", plain(text))
        found = re.fullmatch(r"[-+(]?(\d*[.,٫]?\d+(e[-+]?\d\d?)?)\D{0,4}", digits)
        return float(re.sub("[,٫]", ".", found[1])) if found else np.nan

    return column.map(size, float)


def _has(texts: Any, pattern: str) -> Bools:
    return as_bools(pc.match_substring_regex(texts, pattern, ignore_case=True))


class _Written:
    """A column's distinct values, stripped down to digits and separators."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self.digits = column.distinct
        self.missing = as_bools(pc.equal(self.digits, ""))
        self.negative = np.zeros(len(self.digits), dtype=bool)
        self.places = np.zeros(len(self.digits), dtype=np.int64)
        self.currencies: set[str] = set()
        certain = column.typed
        self.simple = bool(_has(self.digits, r"^(\d+(\.\d+)?)?$").all())
        if self.simple:
            self.as_point = ~self.missing
            self.separated = as_bools(pc.match_substring(self.digits, "."))
        else:
            certain = certain | _has(self.digits, "[٫٬]")
            self._strip()
            self.as_point = _has(self.digits, _WITH_POINT)
            self.separated = _has(self.digits, "[.,]")
        self.certain = certain
        self.as_comma = _has(self.digits, _WITH_COMMA) if (self.separated & ~certain).any() else self.as_point

    def _strip(self) -> None:
        text = pc.utf8_lower(plain_array(self.digits))
        self.missing = _has(text, f"^{NO_VALUE}$")
        priced = _has(text, _CURRENCY) & _has(text, r"\d")
        if priced.any():
            found = pc.extract_regex(text.filter(priced), f"(?P<name>{_CURRENCY})").field("name")
            self.currencies = set(pc.unique(found).to_pylist())
            text = pc.replace_substring_regex(
                text, rf"^([-(]?) ?(?:{_CURRENCY}) ?| ?(?:{_CURRENCY})(\)?)$", r"\1\2"
            )
        text = pc.replace_substring_regex(text, r"""^(?:'|="(.*)"$)""", r"\1")
        self.places = np.select([_has(text, r"^%|%\)?$"), _has(text, r"^‰|‰\)?$")], [-2, -3], 0)
        text = pc.replace_substring_regex(text, r"^[%‰] ?| ?[%‰](\)?)$", r"\1", max_replacements=1)
        self.negative = _has(text, r"^\(.*\)$|^-|-$")
        text = pc.replace_substring_regex(text, r"^(?:\( ?(.*?) ?\)|[-+] ?(.*)|(.*)-)$", r"\1\2\3")
        for written, meant in (("'", " "), ("٬", " "), ("٫", ".")):
            text = pc.replace_substring(text, written, meant)
        self.digits = text

    def evidence(self, point: bool, comma: bool) -> Bools:
        """The values with a separator that read with these marks and no other."""
        reads: Bools = (self.as_point == point) & (self.as_comma == comma)
        return self.separated & ~self.certain & reads

    def numbers(self, mark: str) -> Numbers:
        by_point = self.certain | (mark == ".")
        valid = np.where(by_point, self.as_point, self.as_comma) & ~self.missing
        digits = self.digits
        if not (self.simple and by_point.all()):
            with_comma = pc.replace_substring(pc.replace_substring(digits, ".", ""), ",", ".")
            digits = pc.if_else(by_point, pc.replace_substring(digits, ",", ""), with_comma)
            digits = pc.replace_substring(digits, " ", "")
        values = (
            pc.if_else(valid, digits, pa.scalar(None, TEXT)).cast(pa.float64()).to_numpy(zero_copy_only=False)
        )
        valid &= np.isfinite(values)
        values = shifted(np.where(valid, np.where(self.negative, -values, values), np.nan), self.places) + 0.0
        bad = self.column.where(~valid & ~self.missing)
        signed = self.column.where((self.places != 0) & valid)
        return Numbers(values.take(self.column.codes), bad, signed)


def numberless(column: Column) -> Bools:
    """The cells that hold something, but no number under either decimal mark."""
    cells = _Written(column)
    return column.where(~cells.missing & ~cells.as_point & ~cells.as_comma)


def read_numbers(
    columns: Mapping[str, Column], lines: Ints, log: Log, small: Collection[str] = ()
) -> dict[str, Numbers]:
    """Columns by header. `small` ones cannot reach a thousand, so 1.234 in them has a decimal point."""
    written = {header: _Written(column) for header, column in columns.items()}
    for header, cells in written.items():
        if len(cells.currencies) > 1:
            problem = f"The amounts are in several currencies: {', '.join(sorted(cells.currencies))}"
            log.refuse(problem, "Convert them to one", column=header)
    mark = log.hints.decimal or _decimal_mark(written, lines, log, small)
    if any((cells.separated & ~cells.certain & ~cells.missing).any() for cells in written.values()):
        log.decide(f"The decimal mark is a {_NAMES[mark]}")
    found = {header: cells.numbers(mark) for header, cells in written.items()}
    for header, numbers in found.items():
        fix = f"Write a number, with a decimal {_NAMES[mark]} like the rest of the file"
        log.reject(numbers.bad, lines, header, columns[header], "This is not a number", fix)
    return found


def _decimal_mark(written: Mapping[str, _Written], lines: Ints, log: Log, small: Collection[str]) -> str:
    points = sum(
        np.count_nonzero(cells.column.where(cells.evidence(True, False))) for cells in written.values()
    )
    commas = sum(
        np.count_nonzero(cells.column.where(cells.evidence(False, True))) for cells in written.values()
    )
    if bool(points) == bool(commas):
        for header, cells in written.items():
            doubtful = cells.evidence(True, True)
            if header in small and not commas:
                doubtful &= _has(cells.digits, ",")
            if doubtful.any():
                row = int(doubtful[cells.column.codes].argmax())
                value = cells.column.text(row)
                separator = _NAMES["," if re.search("[,،]", value) else "."]
                problem = (
                    f"The {separator} may mark decimals or thousands, and the file does not settle which"
                )
                log.refuse(problem, 'Set decimal = "." or decimal = ","', int(lines[row]), header, value)
    return "," if commas > points else "."
