"""One step of a run: its folder, its results, and its reuse when nothing that it depends on has changed."""

import json
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dodson._version import software
from dodson.errors import DataError, Fault
from expectations.outputs import LARGEST_AMOUNT, check_result
from expectations.runner import Outcome
from tasks.doubts import Refused, keep_refusals
from warehouse.files import link, read_notes, remove_folder, write_json
from warehouse.parquet import write_result
from warehouse.run_order import reusable_runs
from warehouse.runs import Run, digest
from warehouse.schema import TABLES
from warehouse.schema.model import MONEY

_RECORD = "step.json"
_LIMITS = {MONEY: LARGEST_AMOUNT, "DOUBLE": float(np.finfo(float).max), "BIGINT": 2.0**62}
_NAMED_ROWS = 20
_PLACE = ("policy_id", "product", "plan", "portfolio", "cohort", "profitability", "sex", "year", "age")


def step_key(folder: Path) -> str:
    """The hash of all that a finished step depended on, for the steps that depend on it in turn."""
    try:
        return str(json.loads((folder / _RECORD).read_bytes())["key"])
    except FileNotFoundError:
        raise Refused from None


def result_file(folder: Path, table: str) -> Path:
    """Where a step stores a table, if it has rows for it."""
    return folder / "results" / f"{table}.parquet"


def _share_file(folder: Path, table: str) -> Path:
    return folder / "shares" / f"{table}.parquet"


class Step:
    def __init__(self, run: Run, kind: str, *names: str, part: int | None = None) -> None:
        self.run, self.folder = run, run.step_folder(kind, *names, part=part)
        self._id = " ".join((kind, *names)) + (f" #{part + 1}" if part else "")
        self._validations: dict[tuple[str | None, ...], dict[str, Any]] = {}
        self._findings: list[Fault] = []
        self._refusals: list[Fault] = []
        self._draft = ""

    def execute(self, depends_on: Any, work: Callable[[], None], reuse: bool) -> bool:
        """Do the work, or take the last successful run's folder. Returns whether it was done afresh."""
        key = digest(software(), depends_on)
        # An attempt that was cut short may have left half a folder.
        remove_folder(self.folder)
        for previous in reusable_runs(self.run.workspace) if reuse else ():
            if self._take_from(previous, key):
                return False
        self.folder.mkdir()
        try:
            work()
        finally:
            self.record("validations", list(self._validations.values()), step=self._id)
            self._record_findings()
        write_json(self.folder / _RECORD, {"step": self._id, "key": key})
        return True

    def only_report(self, findings: Iterable[Fault], reuse: bool) -> bool:
        """As `execute`, for findings that take less time to make than to list what they depend on."""
        found = list(findings)
        return self.execute(list(map(asdict, found)), lambda: self.report(found), reuse)

    def store(
        self, table: str, frame: pd.DataFrame | None, rows: int | None = None, **constants: Any
    ) -> None:
        """Validate a result and write it. `constants` are its columns with one value."""
        if frame is None or (frame.empty and not rows):
            return
        columns = [
            column for column in TABLES[table].columns if column.type in _LIMITS and column.name in frame
        ]
        limits = {column.name: _LIMITS[column.type] for column in columns}
        required = [column.name for column in columns if not column.optional]
        checked = check_result(table, frame, limits, required, rows)
        self.tally(outcome for _, outcome in checked)
        faults = []
        for rule, outcome in checked:
            if outcome.success:
                continue
            places = [_place(frame, row) for row in outcome.failing[:_NAMED_ROWS]]
            for place in places or [""]:
                problem = f"Result {table} of {self._id} fails its check{place}. {rule.problem}"
                faults.append(Fault(problem, rule.fix))
        if faults:
            raise DataError(*faults)
        self._write(table, frame, constants)

    def contribute(self, table: str, frame: pd.DataFrame | None) -> None:
        """Keep this partition's share of a summary table, for a later step to add up."""
        if frame is not None and len(frame):
            file = _share_file(self.folder, table)
            file.parent.mkdir(exist_ok=True)
            frame.to_parquet(file, index=False)

    def record(self, table: str, rows: list[dict[str, Any]], **constants: Any) -> None:
        """Write evidence about the run itself, which has no suite."""
        if rows:
            self._write(table, pd.DataFrame(rows), constants)

    def tally(self, outcomes: Iterable[Outcome], file: str | None = None) -> None:
        """A rule that ran on several pieces of a file gets one row."""
        for outcome in outcomes:
            names = {
                "file": file,
                "suite": outcome.suite,
                "expectation": outcome.rule,
                "severity": outcome.severity,
                "description": outcome.description,
            }
            blank: dict[str, Any] = {
                "column": outcome.column,
                "success": True,
                "rows_checked": 0,
                "rows_failed": 0,
                "observed": outcome.description and outcome.observed,
            }
            row: dict[str, Any] = self._validations.setdefault(tuple(names.values()), {**names, **blank})
            row["success"] &= outcome.success
            row["rows_checked"] += outcome.rows_checked
            row["rows_failed"] += outcome.rows_failed

    def report(self, findings: Iterable[Fault | str]) -> None:
        """Doubts, warnings and notes, each by its priority. Plain text is a warning."""
        for each in (Fault(each) if isinstance(each, str) else each for each in findings):
            (self._refusals if each.is_doubt else self._findings).append(each)

    def refuse(self, faults: Iterable[Fault], draft: str = "") -> None:
        """Fail the run at the end of this stage, and let the other steps go on until then."""
        self._refusals += faults
        self._draft = self._draft or draft

    def _record_findings(self) -> None:
        """A doubt that a list of the config may answer is on record, as the run goes on if it does."""
        notes = [each for each in self._findings if each.is_note]
        notes += [replace(each, fix=f"See {each.answer[0]}") for each in self._refusals if each.answer]
        warnings = [each for each in self._findings if not each.is_note]
        self.record("warnings", fault_rows(warnings, "priority"), step=self._id)
        self.record("notes", fault_rows(notes), step=self._id)
        keep_refusals(self.folder, list(dict.fromkeys(self._refusals)), self._draft)

    def _take_from(self, previous: Run, key: str) -> bool:
        """Only what is as it was stored, or a changed file would be hashed afresh as the new run's own."""
        place = self.folder.relative_to(self.run.folder).as_posix() + "/"
        old = previous.folder / place
        names = [name for name in previous.manifest.hashes if name.startswith(place)]
        if (
            place + _RECORD not in names
            or read_notes(old / _RECORD).get("key") != key
            or previous.alterations(place)
        ):
            return False
        for name in names:
            (self.run.folder / name).parent.mkdir(parents=True, exist_ok=True)
            link(previous.folder / name, self.run.folder / name)
        return True

    def _write(self, table: str, frame: pd.DataFrame, constants: dict[str, Any]) -> None:
        write_result(result_file(self.folder, table), TABLES[table], frame, constants)


def share_of(folder: Path, table: str) -> pd.DataFrame | None:
    """What one step contributed."""
    file = _share_file(folder, table)
    return pd.read_parquet(file) if file.exists() else None


def added_up(folders: list[Path], table: str, keys: list[str], sort: bool = True) -> pd.DataFrame | None:
    """What steps contributed to a table. In their order, so that the sums are the same wherever they ran."""
    shares = [share for folder in folders if (share := share_of(folder, table)) is not None]
    if not shares:
        return None
    groups = pd.concat(shares).groupby(keys or (lambda _: 0), sort=sort, dropna=False)
    # Skipping a NaN would hide it from the table's suite.
    return groups.sum(skipna=False).reset_index(drop=not keys)


def fault_rows(faults: Iterable[Fault], *more: str) -> list[dict[str, Any]]:
    return [
        {key: getattr(fault, key) for key in ("file", "line", "column", "value", "reason", *more)}
        for fault in faults
    ]


def _place(frame: pd.DataFrame, row: int) -> str:
    cells = {key: frame[key].iloc[row] for key in _PLACE if key in frame}
    named = ", ".join(f"{key} {cell}" for key, cell in cells.items() if pd.notna(cell))
    return f" at {named}" if named else f" at row {row + 1}"
