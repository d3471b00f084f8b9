"""Segments' conditions and riders' amounts, worked out on a book's rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dodson._arrays import Bools, Floats, Ints
from dodson.errors import DataError, Fault, doubt, some, suggest
from dodson.expressions import Expression, RowFailed, parse_expression
from dodson.readers.kinds.file_cells import as_typed, kept_cells
from dodson.readers.kinds.policies import CATEGORIES
from dodson.readers.layout.policy_layout import COLUMNS
from dodson.vocabulary import STATES

_WORDS: dict[str, Sequence[str]] = {**CATEGORIES, "status": STATES}
_SHOWN_VALUES = 12


@dataclass(frozen=True, eq=False)
class RowValues:
    names: Sequence[str]
    """The columns that the rows have."""
    columns: Callable[..., pd.DataFrame]
    filled: Mapping[str, Callable[[], Any]]
    """Canonical columns with their blanks worked out, such as an age from a birth date."""
    refuse: Callable[[Ints, Callable[[int], tuple[str, str]]], DataError]

    def condition(self, key: str, text: str) -> Bools:
        """A canonical name wins over the file's. NULL is no match."""
        expression = parse_expression(key, text)
        found = np.zeros(len(self.columns()), bool)
        for places, values in self._evaluated(expression, file_first=False):
            if not pa.types.is_boolean(values.type) and values.null_count < len(values):
                raise expression.refusal(
                    "This is not true or false", "Write a condition, such as SMOKER = 'S'"
                )
            found[places] = values.cast(pa.bool_()).fill_null(False).to_numpy(zero_copy_only=False)
        return found

    def amount(self, key: str, text: str) -> Floats:
        """The file's name wins over a canonical one. NULL is 0."""
        expression = parse_expression(key, text)
        found = np.zeros(len(self.columns()))
        for places, values in self._evaluated(expression, file_first=True):
            kinds = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal
            if not any(is_kind(values.type) for is_kind in kinds) and values.null_count < len(values):
                fix = "Check that every cell that it reads is one"
                if pa.types.is_boolean(values.type):
                    fix = "Give the amount too, as in CASE WHEN this THEN SUM_ASSURED END"
                raise expression.refusal("This is not a number", fix)
            found[places] = pc.cast(values, pa.float64(), safe=False).fill_null(0).to_numpy()
        bad = np.flatnonzero(~((found >= 0) & np.isfinite(found)))
        if len(bad):
            raise self.refuse(bad, lambda row: (f"has {found[row]:g} for {key}", "Make it 0 or more"))
        return found

    def labels(self, key: str, text: str) -> pd.Series:
        """Text, in which a whole number has no decimals. A canonical name wins over the file's."""
        expression = parse_expression(key, text)
        found = pd.Series(None, pd.RangeIndex(len(self.columns())), "str")
        for places, values in self._evaluated(expression, file_first=False):
            names = pc.utf8_trim_whitespace(pc.utf8_normalize(values.cast(pa.large_string()), "NFC"))
            if len(places) == len(found):
                found = pd.Series(names, dtype="str")
            else:
                found.iloc[places] = names.to_pylist()
        return found.mask(found == "")

    def unlisted_codes(self, key: str, text: str) -> Iterator[Fault]:
        """A doubt for each `CASE column WHEN …` with no ELSE that meets a code which it does not list."""
        for case in parse_expression(key, text).open_cases:
            found = self._evaluated(case.unlisted, file_first=_is_a_riders(key))
            codes = {code for _, values in found for code in values.drop_null().unique().to_pylist()}
            if codes:
                yield doubt(f"{case.problem}: {some(map(repr, sorted(codes)), _SHOWN_VALUES)}", case.fix)

    def misspelt_codes(self, key: str, text: str) -> Iterator[Fault]:
        """A doubt for each text that all but matches a value of the column that it is compared with."""
        expression, file_first = parse_expression(key, text), _is_a_riders(key)
        for name in dict(expression.codes):
            codes = [code for column, code in expression.codes if column == name]
            is_canonical = not (file_first and kept_cells(self.names, name))
            if is_canonical and (words := _WORDS.get(name.lower())):
                near = [(code, word) for code in codes if code not in words for word in _nearest(code, words)]
                fix = "Write it as Dodson does"
            else:
                alike = {code.casefold(): code for code in codes}
                held = (str(each) for each in self._distinct(expression, name) if each not in codes)
                near = [(alike[each.casefold()], each) for each in sorted(held) if each.casefold() in alike]
                fix = f"If they are the same, compare upper({name}); if not, use LIKE"
            for code, value in near:
                yield doubt(f"{key} compares {name} with {code!r}, which does not match {value!r}", fix)

    def _distinct(self, expression: Expression, name: str) -> set[Any]:
        arrays = self._source(expression, name, file_first=_is_a_riders(expression.key))
        return {value for each in arrays for value in each.drop_null().unique().to_pylist()}

    def values_read(self, key: str, text: str) -> str:
        """For a message: what the columns of an expression hold."""
        expression, sentences = parse_expression(key, text), []
        for name in expression.columns:
            values = self._distinct(expression, name)
            shown = sorted(repr(each) if isinstance(each, str) else str(each) for each in values)
            sentences.append(f"{name} holds {some(shown, _SHOWN_VALUES) or 'nothing'}")
        return "; ".join(sentences)

    def _evaluated(self, expression: Expression, file_first: bool) -> Iterator[tuple[Ints, Any]]:
        """All rows at once; or file by file, where the files' cells are of different types."""
        sources = {name: self._source(expression, name, file_first) for name in expression.columns}
        size = len(self.columns())
        groups = [np.arange(size)]
        if any(len(each) > 1 for each in sources.values()):
            files = pd.factorize(self.columns("source_file")["source_file"])[0]
            groups = [np.flatnonzero(files == number) for number in np.unique(files)]
        for places in groups:
            columns = {name: _filled_one(each, places) for name, each in sources.items()}
            try:
                yield places, expression.evaluate(columns, len(places))
            except RowFailed as failure:
                reason = f"cannot be valued, as {failure.problem}", "Mend the expression, or the cell"
                raise self.refuse(places[[failure.position]], lambda _, reason=reason: reason) from None  # type: ignore[misc]

    def _source(self, expression: Expression, name: str, file_first: bool) -> list[Any]:
        """A name's values. A column of the files has an array for each type that they gave it."""
        cells, canonical = kept_cells(self.names, name), name.lower()
        if cells and (file_first or canonical not in (*self.filled, *self.names)):
            return [as_typed(self.columns(each)[each]) for each in cells]
        if canonical in self.filled:
            return [as_typed(self.filled[canonical]())]
        if canonical in self.names and canonical in COLUMNS:
            return [as_typed(self.columns(canonical)[canonical])]
        if canonical in COLUMNS:
            return [pa.nulls(len(self.columns()))]
        known = [
            *COLUMNS,
            "issue_year",
            *(each.partition(".")[2] for each in self.names if each.startswith("extra.")),
        ]
        raise expression.refusal(f"The book has no column {name}", suggest(name, known))


def _is_a_riders(key: str) -> bool:
    """In a rider's amount, the file's name for a column wins over a canonical one."""
    return key.startswith("riders.")


def _nearest(code: str, words: Sequence[str]) -> list[str]:
    by_lower_case = {word.lower(): word for word in words}
    return [by_lower_case[each] for each in get_close_matches(code.lower(), by_lower_case, 1, 0.75)]


def _filled_one(arrays: list[Any], places: Ints) -> Any:
    """A column with no value at all fits any use."""
    taken = (each if len(places) == len(each) else each.take(places) for each in arrays)
    return next((each for each in taken if each.null_count < len(each)), pa.nulls(len(places)))
