"""What an SOA file holds, whichever format it came in."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from dodson._arrays import Floats, Ints
from dodson.errors import DataError, Fault

Cell = tuple[list[str], str, int]
"""A value's place on each axis, its text, and its line in the file."""

Parts = int | tuple[int, ...] | None
"""The hint `part`: one table of a file, from 1, or several. None for all."""

_LARGEST_LABEL = 2500
_FIRST_CALENDAR_YEAR = 1600


def refuse(problem: str, fix: str = "", line: int | None = None, value: str | None = None) -> NoReturn:
    raise DataError(Fault(problem, fix, line=line, value=value))


@dataclass(frozen=True, eq=False)
class Part:
    """One table of a file. `labels[axis, cell]` places each of the `values`. Blank cells are left out."""

    description: str
    axes: tuple[str, ...]
    labels: Ints
    values: Floats
    lines: Ints

    @classmethod
    def from_cells(cls, description: str, axes: list[str], scaling: str, cells: list[Cell]) -> "Part":
        if scaling.strip() not in ("", "0"):
            refuse("The table has a scaling factor", "Give the rates as plain fractions", value=scaling)
        filled = [cell for cell in cells if cell[1].strip()]
        if not filled:
            refuse("A table has no values")
        # An ultimate table may declare a duration axis that its values do not use.
        depth = min(len(filled[0][0]), len(axes))
        parsed = np.array([_parsed(cell, depth) for cell in filled]).T
        labels, lines = parsed[:depth].astype(int), parsed[-1].astype(int)
        _, first = np.unique(labels, axis=1, return_index=True)
        if len(first) < len(lines):
            refuse("A cell is given twice", "Remove one", line=int(np.delete(lines, first)[0]))
        names = tuple(axis.strip().lower().replace("duation", "duration") for axis in axes[:depth])
        return cls(description.strip(), names, labels, parsed[depth], lines)

    @property
    def ages(self) -> Ints:
        return np.asarray(self.labels[0])

    @property
    def years(self) -> Floats:
        """The second axis as calendar years."""
        if self.labels[1].min() < _FIRST_CALENDAR_YEAR:
            refuse("The table's years are not calendar years", value=str(self.labels[1].min()))
        return np.asarray(self.labels[1], dtype=float)

    @property
    def single_ages(self) -> bool:
        """Whether the ages are mostly one year apart. A stray gap is reported later, by its age."""
        steps = np.diff(np.unique(self.ages))
        return not len(steps) or bool(np.median(steps) == 1)


def _parsed(cell: Cell, depth: int) -> list[float]:
    labels, text, line = cell
    try:
        numbers = [*(int(label) for label in labels), float(text), line]
    except ValueError:
        refuse("A value or its age is not a number", line=line, value=" ".join([*labels, text]))
    if len(labels) != depth or not depth or not all(0 <= n <= _LARGEST_LABEL for n in numbers[:depth]):
        refuse("A value does not lie on the table's axes", line=line, value=text)
    if not abs(numbers[-2]) < np.inf:
        refuse("A value is not finite", line=line, value=text)
    return numbers


@dataclass(frozen=True, eq=False)
class Document:
    """A file of the SOA's library. `content` is the SOA's own word for what the values are."""

    identity: str
    title: str
    content: str
    parts: list[Part]

    def chosen(self, part: Parts) -> list[Part]:
        """The parts asked for, numbered from 1. By default all."""
        if part is None:
            return self.parts
        numbers = [part] if isinstance(part, int) else part
        if not all(1 <= number <= len(self.parts) for number in numbers):
            refuse(f"The file has no part {part}", f"It holds: {self.listing}")
        return [self.parts[number - 1] for number in numbers]

    @property
    def listing(self) -> str:
        return "; ".join(f"{n}: {part.description.rstrip('.')}" for n, part in enumerate(self.parts, 1))
