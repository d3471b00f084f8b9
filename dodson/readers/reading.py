"""What reading a file gives, and the log that is kept on the way."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import PureWindowsPath
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Ints
from dodson.config.hints import Hints, Kind
from dodson.config.plans import PolicyContext
from dodson.errors import DataError, Fault
from dodson.readers import limits
from dodson.readers.dating import FileDate
from dodson.readers.sheet import Column
from dodson.readers.values.cell_errors import CELL_ERROR, cell_error
from dodson.readers.values.text import plain

UNKNOWN_PLAN = "This is not a known plan"

_SAMPLE_OF_FAULTS = 100


class Selection(NamedTuple):
    """Which of a table's rows the hint `where` left out."""

    part: str
    """The archive's member and the sheet, where the file has those."""
    rows: int
    left_out: pd.DataFrame
    """Each one's `line`, and what it is `holding` in the columns that `where` names."""


@dataclass(frozen=True)
class Reading:
    """A file's canonical rows, with how they were read and what was wrong."""

    rows: pd.DataFrame
    decisions: list[str]
    faults: list[Fault]
    warnings: list[Fault]
    cells: pd.DataFrame = field(repr=False)
    """Row for row, what the file wrote for a canonical column, and under `header_of(column)`, where."""
    dated: FileDate = field(default_factory=FileDate)
    selections: list[Selection] = field(default_factory=list, repr=False)


def header_of(column: str) -> str:
    return f"{column} header"


def list_faults(positions: Ints, describe: Callable[[int], Fault]) -> list[Fault]:
    """A fault for each position; or, past the limit, a sample and a refusal of the whole file."""
    if len(positions) <= limits.FAULTS_OF_ONE_CAUSE:
        return [describe(position) for position in positions.tolist()]
    sample = [describe(position) for position in positions[:_SAMPLE_OF_FAULTS].tolist()]
    first = sample[0]
    problem = f"{first.problem}, in {len(positions):,} rows"
    return [Fault(problem, first.fix, first.file, None, first.column, rows=len(positions)), *sample]


class Body(NamedTuple):
    """Which rows of a sheet hold data, and which hold totals."""

    headers: list[str]
    known: dict[str, int]
    rows: Ints
    totals: Ints
    presumed_sums: int | None
    """A last row that was passed over, though it is a row of totals only if it adds up."""


@dataclass
class PieceOfFile:
    """A piece cannot check the file's totals, and leaves its `body` for that to be done later."""

    is_last: bool
    body: Body | None = None


@dataclass
class Log:
    """The file being read, what the user said of it, and all that has been found so far."""

    name: str | None
    kind: Kind
    hints: Hints
    member: str = ""
    """The name of the file inside a zip archive."""
    decisions: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)
    context: PolicyContext = field(default_factory=PolicyContext)
    selections: list[Selection] = field(default_factory=list)
    piece: PieceOfFile | None = None
    guessed_encoding: str | None = None

    @property
    def file_name(self) -> str:
        """The name that may hold clues, without its folders, whichever system wrote them."""
        return self.member or PureWindowsPath(self.name or "").name

    def part(self, sheet: str) -> str:
        return ", ".join(filter(None, [self.member, sheet and f"sheet {sheet}"]))

    def without_decisions(self) -> "Log":
        """For a look ahead, whose decisions are not to be reported."""
        return replace(self, decisions=[])

    def ignores(self, header: str) -> bool:
        """Whether the hint `ignore` lists it."""
        return plain(header) in map(plain, self.hints.ignore)

    def decide(self, sentence: str) -> None:
        self.decisions.append(sentence.removesuffix(".") + ".")

    def warn(self, problem: str, fix: str = "", line: int | None = None, column: str | None = None) -> None:
        """Of what the file states plainly and is read as it stands, but someone should look at."""
        self.warnings.append(Fault(problem, fix, self.name, line, column))

    def note(self, problem: str, fix: str = "", line: int | None = None, column: str | None = None) -> None:
        self.warnings.append(Fault(problem, fix, self.name, line, column, priority="low"))

    def doubt(self, problem: str, fix: str, column: str | None = None, guess: str = "") -> None:
        """Refuse the whole file, but read on, so that its other doubts are found too."""
        self.faults.append(Fault(problem, fix, self.name, None, column, priority="doubt", guess=guess))

    def reject(
        self, bad: Bools, lines: Ints, header: str | None, cells: Column, problem: str, fix: str
    ) -> None:
        """Record a fault for each bad cell of a column."""

        def describe(row: int) -> Fault:
            text = cells.text(row)
            return Fault(*(cell_error(text) or (problem, fix)), self.name, int(lines[row]), header, text)

        self.faults += list_faults(np.flatnonzero(bad), describe)

    def reject_errors(self, lines: Ints, header: str, cells: Column) -> None:
        """For a column in which any text would do."""
        if cells.has_prefix("#"):
            self.reject(cells.matches(f"^{CELL_ERROR}$"), lines, header, cells, "", "")

    def refuse(
        self,
        problem: str,
        fix: str,
        line: int | None = None,
        column: str | None = None,
        value: str | None = None,
    ) -> NoReturn:
        """Give up on the file, listing the faults found so far too."""
        raise DataError(
            Fault(problem, fix, self.name, line, column, value), *dict.fromkeys(self.faults)
        ) from None
