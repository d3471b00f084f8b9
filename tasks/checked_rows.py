"""Run the department's own checks on a table, and name the rows that fail them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from dodson._arrays import Ints
from dodson.config.hints import Hints
from dodson.errors import ConfigError, DodsonError, Fault, counted, some, suggest
from dodson.readers.kinds.extra_columns import EXTRA
from dodson.readers.kinds.file_cells import CELL, typed_cells
from dodson.readers.layout.records import Records
from dodson.readers.reading import Log
from dodson.readers.sheet import Column
from expectations.own import Check
from expectations.runner import CannotRun, Outcome, run_suite
from warehouse.database import identifier

_PLACES = ("source_file", "source_line")
_KEYS = ("book", "basis", "policy_id", "product", "plan", "step", "sex", "year", "age")
_NAMED_ROWS, _NAMED_TOTALS = 1_000, 20
_CASTS = {"DECIMAL": "DOUBLE", "TIMESTAMP": "DATE", "ENUM": "VARCHAR"}


@dataclass
class Findings:
    outcomes: list[Outcome] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class CheckedRows:
    """The table `name`, which a connection holds as `checked`. A check loads only its own columns."""

    connection: duckdb.DuckDBPyConnection
    name: str
    hints: Hints = field(default_factory=Hints)
    headers: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By file, its own header for each canonical column."""
    is_result: bool = False

    def judge(self, checks: Iterable[Check]) -> Findings:
        found = Findings()
        for check in checks:
            frame, remarks = self._frame(check)
            # A table that this run has no rows for, such as the first run's movements, has nothing to judge.
            if frame.empty and check.columns:
                continue
            try:
                (outcome,) = run_suite(self.name, frame, [check.rule])
            except CannotRun as error:
                if check.condition:
                    remarks += " A row_condition compares with ==, as in plan == 'TERM'."
                raise DodsonError(f"{check.key} cannot be run: {error.cause.rstrip('.')}.{remarks}") from None
            found.outcomes.append(replace(outcome, description=check.description))
            if check.condition and not outcome.rows_checked:
                problem = (
                    f"The row_condition of {check.key} matches no row of {self.name}, so nothing was checked"
                )
                found.warnings.append(Fault(problem))
            if not outcome.success:
                listed = found.faults if check.severity == "error" else found.warnings
                listed += [replace(fault, priority="high") for fault in self._faults(check, outcome, frame)]
        return found

    @cached_property
    def _columns(self) -> dict[str, str]:
        """The SQL for each column that a check may name. The file's other columns start with EXTRA."""
        found = {}
        for name, kind, *_ in self.connection.execute("DESCRIBE checked").fetchall():
            quoted, cast = identifier(name), _CASTS.get(re.split(r"[(_]", kind)[0])
            if not name.startswith(CELL):
                found[name] = f"CAST({quoted} AS {cast})" if cast else quoted
        return found

    @cached_property
    def _names(self) -> dict[str, str]:
        """The column that each name stands for. Its own name comes first, and then the file's headers."""
        mapped = {header: name for own in self.headers.values() for name, header in own.items()}
        names = {header: name for header, name in mapped.items() if name in self._columns}
        return (
            names | {name.removeprefix(EXTRA): name for name in self._columns} | {n: n for n in self._columns}
        )

    def _column(self, name: str, check: Check) -> str:
        alike = {known.lower(): column for known, column in self._names.items()}
        if found := self._names.get(name) or alike.get(name.lower()):
            return found
        known = [each.removeprefix(EXTRA) for each in self._columns]
        raise ConfigError(f"{check.key}: {self.name} has no column {name!r}. {suggest(name, known)}")

    def _frame(self, check: Check) -> tuple[pd.DataFrame, str]:
        """Under the check's own names; and which cells, if any, keep a column from being numbers."""
        if check.is_of_the_layout:
            wanted = {name.removeprefix(EXTRA): name for name in self._columns if name not in _PLACES}
            wanted |= {name: self._names[name] for name in check.columns if name in self._names}
            return self._read(wanted), ""
        read = (
            name for name in self._names if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", check.condition)
        )
        wanted = {name: self._column(name, check) for name in [*check.columns, *read]}
        frame, remarks = self._read(wanted), ""
        for name, column in wanted.items():
            if column.startswith(EXTRA) and not (check.is_of_text and name in check.columns):
                frame[name], remark = self._typed(name, frame[name])
                remarks += remark
        return frame, remarks

    def _read(self, columns: Mapping[str, str]) -> pd.DataFrame:
        columns = columns or {"": next(iter(self._columns))}  # Rows are counted even so.
        listed = ", ".join(f"{self._columns[column]} AS c{n}" for n, column in enumerate(columns.values()))
        table = self.connection.sql(f"SELECT {listed} FROM checked").to_arrow_reader().read_all()
        frame: pd.DataFrame = table.rename_columns(list(columns)).to_pandas(date_as_object=True)
        return frame

    def _typed(self, name: str, texts: pd.Series) -> tuple[Any, str]:
        """As an expression would see it: numbers or dates, if all its cells are."""
        lines = self._places["source_line"].to_numpy()
        records = Records([name], [Column.of(pa.array(texts))], lines, {})
        cells = typed_cells(records, [name], (), (), Log(None, "policies", self.hints))
        return cells.values[name].to_pandas(date_as_object=True), cells.remarks.get(name, "")

    @cached_property
    def _places(self) -> pd.DataFrame:
        keys = (*_PLACES, *(_KEYS if self.is_result else ()))
        return self._read({name: name for name in keys if name in self._columns})

    def _faults(self, check: Check, outcome: Outcome, frame: pd.DataFrame) -> list[Fault]:
        rule, column = check.rule, next(iter(check.columns), None)
        if not len(outcome.failing):
            seen = f". Found in {self.name}: {outcome.observed}" if outcome.observed else ""
            return [Fault(rule.problem + seen, rule.fix, column=column)]
        problem = f"{rule.problem}, in {counted(outcome.rows_failed, 'row')} of {self.name}"
        most = _NAMED_ROWS if _PLACES[0] in self._columns else _NAMED_TOTALS
        named: Ints = np.sort(outcome.failing)[:most]
        faults = []
        for row, place in zip(named, self._places.iloc[named].to_dict("records"), strict=True):
            file, line = (None if pd.isna(place.get(name)) else place[name] for name in _PLACES)
            header = column and self.headers.get(str(file), {}).get(self._column(column, check), column)
            value = some(filter(None, (_shown(frame[name].iloc[row]) for name in check.columns)))
            keys = [f"{key} {place[key]!r}" for key in _KEYS if pd.notna(place.get(key))]
            where = f". This one has {', '.join(keys)}" if keys else ""
            faults.append(
                Fault(problem + where, rule.fix, file, int(line) if line else None, header, value or None)
            )
        return faults


def _shown(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value)
