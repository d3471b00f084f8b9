"""Cells as text, stored so that each distinct value is parsed once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dodson._arrays import Bools, Ints
from dodson.errors import some
from dodson.readers import limits
from dodson.readers.values.text import PADDING, plain_array

TEXT = pa.large_string()
_SAMPLE, _RUN = 20_000, 500


def as_bools(flags: Any) -> Bools:
    return np.asarray(flags.to_numpy(zero_copy_only=False), dtype=bool)


def _seldom_repeats(cells: Any) -> bool:
    """Whether looking for repeats in a long column, such as ids, would cost more than it saves."""
    if len(cells) < 5 * _SAMPLE:
        return False
    # In runs from all along it, as picking single cells out of its chunks is slow.
    starts = np.linspace(0, len(cells) - _RUN, _SAMPLE // _RUN).astype(int).tolist()
    sample = pa.chunked_array([chunk for start in starts for chunk in cells.slice(start, _RUN).chunks])
    return len(pc.unique(sample)) > 0.9 * _SAMPLE


@dataclass(frozen=True, eq=False)
class Column:
    """Row `i` holds `distinct[codes[i]]`, or "" if blank. A text may appear twice in `distinct`."""

    distinct: Any
    codes: Ints
    typed: Bools
    """For each distinct value, whether the file stored a number, which has no doubtful decimal mark."""

    @classmethod
    def of(cls, cells: Any, typed: bool = False) -> "Column":
        """From a list or an Arrow array of strings."""
        array = pa.array(cells, TEXT) if isinstance(cells, list) else cells.cast(TEXT)
        array = array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])
        array = array.fill_null("") if array.null_count else array
        if _seldom_repeats(array) or not len(array):
            array, codes = array.combine_chunks(), np.arange(len(array), dtype=np.int32)
        else:
            # The chunks share one dictionary.
            encoded = array.dictionary_encode().chunks
            array = encoded[-1].dictionary
            codes = np.concatenate([each.indices.to_numpy() for each in encoded])
        return cls(pc.utf8_trim(array, PADDING), codes, np.full(len(array), typed))

    @classmethod
    def filled_with(cls, value: str | float, rows: int) -> "Column":
        return cls.of([str(value)], not isinstance(value, str)).take(np.zeros(rows, dtype=np.int32))

    @classmethod
    def stack(cls, parts: Sequence["Column"]) -> "Column":
        starts = np.cumsum([0, *(len(part.distinct) for part in parts)]).tolist()
        return cls(
            pa.concat_arrays([part.distinct for part in parts]),
            np.concatenate([part.codes + start for part, start in zip(parts, starts, strict=False)]),
            np.concatenate([part.typed for part in parts]),
        )

    def take(self, rows: Ints | Bools | slice) -> "Column":
        """Some rows, with only the values that they hold."""
        codes = self.codes[rows] if isinstance(rows, slice) or rows.dtype == bool else self.codes.take(rows)
        used = np.zeros(len(self.distinct), dtype=bool)
        used[codes] = True
        if used.all():
            return Column(self.distinct, codes, self.typed)
        first = int(used.argmax())
        if used[first:].all():  # As when only the titles and the header are left out.
            return Column(self.distinct[first:], codes - first, self.typed[first:])
        renumbered = np.cumsum(used, dtype=np.int32) - 1
        return Column(self.distinct.filter(used), renumbered.take(codes), self.typed[used])

    def text(self, row: int) -> str:
        return str(self.distinct[self.codes[row]].as_py())

    def strings(self) -> Any:
        """Every row as an Arrow array, with null for a blank."""
        blank = pc.equal(self.distinct, "")
        return (pc.if_else(blank, None, self.distinct) if blank.true_count else self.distinct).take(
            self.codes
        )

    @cached_property
    def texts(self) -> list[str]:
        return list(self.distinct.to_pylist())

    @cached_property
    def blank(self) -> Bools:
        return self.equals("")

    def equals(self, text: str) -> Bools:
        return self.where(as_bools(pc.equal(self.distinct, text)))

    def where(self, holds: Bools) -> Bools:
        """For each row, from what holds of each distinct value."""
        holding = np.flatnonzero(holds)
        if len(holding) > 1:
            return holds.take(self.codes)
        return np.asarray(self.codes == int(holding[0])) if len(holding) else np.zeros(len(self.codes), bool)

    def has_prefix(self, prefix: str) -> bool:
        return bool(pc.any(pc.starts_with(self.distinct, prefix)).as_py())

    def matches(self, pattern: str) -> Bools:
        found = pc.match_substring_regex(plain_array(self.distinct), pattern, ignore_case=True)
        return self.where(as_bools(found))

    def map(self, function: Callable[[str], Any], dtype: Any) -> np.typing.NDArray[Any]:
        """A function of each row's text, called once for each distinct text."""
        return np.array([function(text) for text in self.texts], dtype=dtype).take(self.codes, axis=0)


@dataclass(frozen=True, eq=False)
class Sheet:
    """A grid of cells, before anything is known of its layout."""

    name: str
    columns: list[Column]
    lines: Ints
    widths: Ints | None = None
    """In a text file, how many cells each row wrote."""
    ends_midline: bool = False

    @cached_property
    def head(self) -> list[list[str]]:
        columns = [c.distinct.take(c.codes[: limits.HEADER_ROWS]).to_pylist() for c in self.columns]
        return [list(row) for row in zip(*columns, strict=True)]

    @cached_property
    def filled(self) -> Ints:
        """How many cells of each row hold something."""
        counts = np.zeros(len(self.lines), dtype=np.int32)
        for column in self.columns:
            counts += ~column.blank
        return counts

    @property
    def fullest_row(self) -> str:
        """For a message: the opening row that is likeliest to be meant as the header."""

        def fullness(row: list[str]) -> tuple[int, int]:
            return sum(cell[:1].isalpha() for cell in row), sum(map(bool, row))

        return some(filter(None, max(self.head[:20], key=fullness, default=[])), 12)

    def row(self, position: int) -> list[str]:
        return [column.text(position) for column in self.columns]

    def sentence(self, position: int) -> str:
        return ", ".join(cell for cell in self.row(position) if cell)
