"""A rule on canonical rows, stated once for both the notebook interface and the validation suites."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats, Ints
from dodson.errors import Fault, Priority
from dodson.readers.advice import one_of
from dodson.readers.kinds.policies import CATEGORIES
from dodson.readers.reading import UNKNOWN_PLAN, Reading, header_of, list_faults

# Above this, sums of money no longer hold their cents.
LARGEST_AMOUNT = 1e13


@dataclass(frozen=True)
class Within:
    """Each value lies between the bounds, inclusive. NaN passes."""

    values: Floats
    low: float | None = None
    high: float | None = None

    def broken(self) -> Bools:
        low = -np.inf if self.low is None else self.low
        high = np.inf if self.high is None else self.high
        return (self.values < low) | (self.values > high)


@dataclass(frozen=True)
class Never:
    """No row is flagged."""

    values: Bools

    def broken(self) -> Bools:
        return self.values


@dataclass(frozen=True)
class Unique:
    """No two rows share a value. NaN passes."""

    values: Floats

    def broken(self) -> Bools:
        return pd.Series(self.values).duplicated(keep=False).to_numpy() & ~np.isnan(self.values)


@dataclass(frozen=True)
class RowRule:
    name: str
    column: str
    test: Within | Never | Unique
    problem: str
    fix: str
    severity: Literal["error", "warning", "note"] = "error"
    rests_on: str = ""
    """Another column. A row whose cell there could not be read is not judged."""


def never(name: str, column: str, broken: Bools | pd.Series, problem: str, fix: str) -> RowRule:
    return RowRule(name, column, Never(np.asarray(broken, bool)), problem, fix)


def caution(name: str, column: str, odd: Bools | pd.Series, problem: str, fix: str) -> RowRule:
    return RowRule(name, column, Never(np.asarray(odd, bool)), problem, fix, "warning")


def remark(name: str, column: str, odd: Bools | pd.Series, problem: str, fix: str) -> RowRule:
    return RowRule(name, column, Never(np.asarray(odd, bool)), problem, fix, "note")


def apply_rules(
    reading: Reading, rules: Iterable[RowRule], name: str | None
) -> tuple[list[Fault], list[Fault]]:
    """As `judge`, where no validation suite has found the failing rows."""
    return judge(reading, [(rule, np.flatnonzero(rule.test.broken())) for rule in rules], name)


def judge(
    reading: Reading, failures: Iterable[tuple[RowRule, Ints]], name: str | None
) -> tuple[list[Fault], list[Fault]]:
    """The reading's faults, by line, and its warnings, with those of the rules' failing rows added."""
    faults, warnings = list(reading.faults), list(reading.warnings)
    # An unreadable cell is not reported again as a missing one, nor a broken row for its values, nor a row
    # with an unknown plan for what that plan would have given.
    reported = {(fault.line, None if fault.problem == UNKNOWN_PLAN else fault.column) for fault in faults}
    for rule, failing in failures:
        if not len(failing):
            continue
        if rule.severity != "error":
            (first,) = _faults(reading, rule, failing[:1], name)
            more = f" (and in {len(failing) - 1:,} more rows)" if len(failing) > 1 else ""
            priority: Priority = "low" if rule.severity == "note" else "medium"
            warnings.append(replace(first, problem=first.problem + more, priority=priority))
        elif rule.column not in reading.rows and len(failing) == len(reading.rows):
            constant = f"constants.{rule.column}"
            constant = one_of(constant, CATEGORIES[rule.column]) if rule.column in CATEGORIES else constant
            fix = f"Add the column, or name it with columns.{rule.column}, or set {constant}"
            faults.append(
                Fault(f"{rule.problem}, and the file has no column for it", fix, name, None, rule.column)
            )
        else:
            found = _faults(reading, rule, _with_sound_cell(reading, rule.rests_on, failing), name)
            faults += [
                f for f in found if f.line is None or not {(f.line, f.column), (f.line, None)} & reported
            ]
    return sorted(dict.fromkeys(faults), key=lambda fault: fault.line or 0), warnings


def _with_sound_cell(reading: Reading, column: str, rows: Ints) -> Ints:
    if column not in reading.cells or not reading.faults:
        return rows
    is_unread = reading.cells[column].notna() & reading.rows[column].isna()
    return rows[~is_unread.to_numpy()[rows]]


def _faults(reading: Reading, rule: RowRule, failing: Ints, name: str | None) -> list[Fault]:
    lines = reading.rows["source_line"].to_numpy()
    absent = pd.Series(None, index=reading.rows.index, dtype=object)
    headers = reading.cells.get(header_of(rule.column), absent).array
    values = reading.cells.get(rule.column, reading.rows.get(rule.column, absent)).array

    def describe(row: int) -> Fault:
        header, value = headers[row], values[row]
        column = header if isinstance(header, str) else rule.column
        text = None if pd.isna(value) else str(value)
        return Fault(rule.problem, rule.fix, name, int(lines[row]) or None, column, text)

    return list_faults(failing, describe)
