"""Read an input file, and validate it with the suite of its kind."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from dodson.config.hints import Hints, Kind
from dodson.config.plans import PolicyContext
from dodson.errors import Fault
from dodson.readers.dating import FileDate
from dodson.readers.files import read_in_context
from dodson.readers.reading import Reading, Selection, header_of
from dodson.readers.rules.kinds import rules_for
from dodson.readers.rules.row_rule import RowRule, Unique, Within, judge
from expectations.runner import Outcome, Rule, library, run_suite


@dataclass(frozen=True)
class Checked:
    """A validated file. A fault with no line refuses all of it; the rows of any other are not in `rows`."""

    rows: pd.DataFrame
    rows_read: int
    decisions: list[str]
    outcomes: list[Outcome]
    faults: list[Fault]
    warnings: list[Fault]
    dated: FileDate = field(default_factory=FileDate)
    selections: list[Selection] = field(default_factory=list)
    headers: dict[str, str] = field(default_factory=dict)
    """The file's own header for each canonical column."""


def check_file(
    path: Path, kind: Kind, hints: Hints, name: str | None = None, context: PolicyContext | None = None
) -> Checked:
    """`name` is what the user calls the file. One that cannot be read at all raises DataError."""
    context = context or PolicyContext()
    return check_reading(
        read_in_context(path, kind, hints, name, context), kind, hints, name or path.name, context
    )


def check_reading(reading: Reading, kind: Kind, hints: Hints, name: str, context: PolicyContext) -> Checked:
    rows = reading.rows
    rules = rules_for(kind, rows, hints, context)
    # Each rule has a column of its own, holding the values that it judges.
    judged = pd.DataFrame({rule.name: rule.test.values for rule in rules}, copy=False)
    suite = [
        Rule(
            rule.name,
            _expectation(rule),
            "error" if rule.severity == "error" else "warning",
            rule.problem,
            rule.fix,
        )
        for rule in rules
    ]
    results = list(zip(rules, run_suite(kind, judged, suite), strict=True))
    faults, warnings = judge(reading, [(rule, outcome.failing) for rule, outcome in results], name)
    sound = ~rows["source_line"].isin({fault.line for fault in faults}).to_numpy()
    for rule, outcome in results:
        if rule.severity == "error":
            sound[outcome.failing] = False
    outcomes = [replace(outcome, column=rule.column) for rule, outcome in results]
    kept = rows if sound.all() else rows[sound].reset_index(drop=True)
    headers = {
        str(column): str(reading.cells[header_of(str(column))].iloc[0])
        for column in rows
        if header_of(str(column)) in reading.cells
    }
    return Checked(
        kept,
        len(rows),
        reading.decisions,
        outcomes,
        faults,
        warnings,
        reading.dated,
        reading.selections,
        headers,
    )


def _expectation(rule: RowRule) -> Any:
    test = rule.test
    if isinstance(test, Within):
        return library().ExpectColumnValuesToBeBetween(
            column=rule.name, min_value=test.low, max_value=test.high
        )
    if isinstance(test, Unique):
        return library().ExpectColumnValuesToBeUnique(column=rule.name)
    return library().ExpectColumnValuesToBeInSet(column=rule.name, value_set=[False])
