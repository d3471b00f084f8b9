"""Read and validate the sources."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from dodson.config.hints import LISTS
from dodson.config.plans import PolicyContext
from dodson.config.sources import SourceConfig
from dodson.errors import REPORT_IT, DataError, Fault, counted
from dodson.readers import combine
from dodson.readers.dating import FileDate
from dodson.readers.formats.cutting import NotDivisible, may_be_large
from dodson.readers.kinds.file_cells import unlike_types
from expectations.inputs import Checked, check_file
from tasks.coverage import keep_selections
from tasks.loading import HEADERS_FILE, ROWS_FILE, inputs_of
from tasks.partitions import Partitions
from tasks.pieces import in_pieces
from tasks.step import Step, fault_rows
from warehouse.files import write_json
from warehouse.inbox import archived
from warehouse.runs import Run

_LONGEST_MONTH = 31


def read_source(folder: Path, name: str, reuse: bool) -> bool:
    """Archive, read and validate a source's files, and keep their canonical rows."""
    run = Run(folder)
    config, files, step = inputs_of(run).config, run.manifest.files[name], Step(run, "source", name)
    source, size = config.sources[name], config.execution.partition_rows
    context = config.policy_context(name) if source.kind == "policies" else PolicyContext()
    copies = {file: archived(run, file, digest) for file, digest in files.items()}

    def work() -> None:
        if not files:
            raise DataError(no_file(name, source))
        reader = _Reader(source, copies, run.workspace.scratch, context)
        faults = _keep_book(step, reader, size) if source.kind == "policies" else _keep_table(step, reader)
        in_reading = [fault for checked in reader.checked() for fault in checked.faults]
        _account(step, name, reader, in_reading + faults)
        write_json(step.folder / HEADERS_FILE, {file: each[0].headers for file, each in reader.found.items()})
        if source.kind in ("policies", *LISTS):
            selections = {
                file: [each for piece in pieces for each in piece.selections]
                for file, pieces in reader.found.items()
            }
            keep_selections(step.folder, selections)

    plans = {code: plan.model_dump() for code, plan in context.plans.items()}
    around = plans, context.claims_common_headers, context.expressions
    settings = source.model_dump(exclude={"extend", "expect", "max_age_days"})
    return step.execute((settings, files, size, around), work, reuse)


def no_file(name: str, source: SourceConfig) -> Fault:
    problem = f"Source {name!r} has no file: nothing matches inbox/{source.files}"
    return Fault(problem, "Put its files there, mend the pattern, or remove the source")


@dataclass
class _Reader:
    """Hands out a source's rows, and keeps what was found on the way, but not the rows."""

    source: SourceConfig
    copies: dict[str, Path]
    scratch: Path
    context: PolicyContext
    whole: set[str] = field(default_factory=set)
    unreadable: set[str] = field(default_factory=set)
    found: dict[str, list[Checked]] = field(default_factory=dict)

    def rows(self) -> Iterator[tuple[str, pd.DataFrame]]:
        for file in self.copies:
            self.found[file] = []
            for checked in map(self._with_doubt_of_date, self._check(file)):
                self.found[file].append(replace(checked, rows=pd.DataFrame()))
                if len(checked.rows):
                    yield file, checked.rows

    def checked(self) -> list[Checked]:
        return [checked for pieces in self.found.values() for checked in pieces]

    def _with_doubt_of_date(self, checked: Checked) -> Checked:
        doubt = checked.dated.doubt
        if doubt and self.source.take == "as-of":
            return replace(checked, faults=[doubt, *checked.faults])
        if doubt and self.source.ignores_dates:
            return replace(checked, warnings=[replace(doubt, priority="high"), *checked.warnings])
        return checked

    def _check(self, file: str) -> Iterator[Checked]:
        source, copy = self.source, self.copies[file]
        try:
            if source.kind == "policies" and file not in self.whole and may_be_large(copy):
                try:
                    yield from in_pieces(copy, source, file, self.scratch, self.context)
                    return
                except NotDivisible:
                    self.whole.add(file)
                    if self.found[file]:  # Some of its rows are already out.
                        raise
            yield check_file(copy, source.kind, source, file, self.context)
        except DataError as error:
            self.unreadable.add(file)
            yield Checked(pd.DataFrame(), 0, [], [], list(error.faults), [])


def _keep_book(step: Step, reader: _Reader, size: int) -> list[Fault]:
    """Starts again if a file turns out not to be divisible."""
    while True:
        for stale in step.folder.glob("*.parquet"):
            stale.unlink()
        with suppress(NotDivisible):
            return Partitions(step.folder).write(reader.rows(), size)


def _keep_table(step: Step, reader: _Reader) -> list[Fault]:
    if not (parts := list(reader.rows())):
        return []
    combined = combine(reader.source.kind, parts)
    combined.rows.to_parquet(step.folder / ROWS_FILE, index=False)
    step.warn(each if each.fix else replace(each, priority="low") for each in combined.revisions)
    return combined.faults


def _account(step: Step, name: str, reader: _Reader, faults: list[Fault]) -> None:
    """Record how each file was read, and refuse the source if it has more faults than it may."""
    source = reader.source
    files: list[dict[str, Any]] = []
    rejected = {(fault.file, fault.line) for fault in faults if fault.line is not None}
    for file, pieces in reader.found.items():
        step.note((outcome for piece in pieces for outcome in piece.outcomes), file)
        step.warn(dict.fromkeys(warning for piece in pieces for warning in piece.warnings))
        files.append(
            {
                "file": file,
                "hash": reader.copies[file].name,
                "rows_read": sum(piece.rows_read for piece in pieces),
                "rows_rejected": sum(place == file for place, _ in rejected),
                "reading": "\n".join(dict.fromkeys(each for piece in pieces for each in piece.decisions)),
                "dated": _day_of(pieces[-1].dated, source),
            }
        )
    step.warn(unlike_types({each["file"]: each["reading"].splitlines() for each in files}))
    step.record("input_files", files, source=name, kind=source.kind)
    step.record("rejected_rows", fault_rows(faults), source=name)
    if reader.unreadable:  # Its fault may name a line, but setting that aside would not help.
        raise DataError(*faults)
    accepted = sum(piece.rows_read for piece in reader.checked()) - len(rejected)
    if len(rejected) > source.max_rejected and source.kind == "policies":
        found = counted(len(rejected), "faulty row")
        problem = f"Source {name!r} has {found}, and max_rejected is {source.max_rejected:,}"
        raise DataError(
            *faults, Fault(problem, "Mend them, or raise max_rejected to value the rest without them")
        )
    if len(rejected) > source.max_rejected or not accepted or any(fault.line is None for fault in faults):
        raise DataError(*faults)
    if source.kind == "policies":
        kept = sum(Partitions(step.folder).contents.rows)
        if kept != accepted:
            raise DataError(Fault(f"Source {name!r} kept {kept:,} of its {accepted:,} sound rows", REPORT_IT))
    if rejected:
        problem = f"{counted(len(rejected), 'row was', 'rows were')} set aside, and not valued"
        step.warn([Fault(problem, "See rejected_rows", priority="high")])


def _day_of(dated: FileDate, source: SourceConfig) -> date | None:
    """Where the files are parts of one whole, a year in a name is likelier to be that of their policies."""
    return None if source.take == "all" and dated.span_days > _LONGEST_MONTH else dated.day
