"""Read and validate the sources."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from dodson.config import FILE_NAME
from dodson.config.hints import LISTS
from dodson.config.plans import PolicyContext
from dodson.config.sources import SourceConfig
from dodson.errors import REPORT_IT, DataError, Fault, counted
from dodson.readers import combine
from dodson.readers.dating import FileDate
from dodson.readers.drafting.attempts import draft_of, may_be_answered
from dodson.readers.formats.cutting import NotDivisible, may_be_large
from dodson.readers.kinds.file_cells import unlike_types
from expectations.inputs import Checked, check_file
from tasks.coverage import keep_selections
from tasks.doubts import Refused
from tasks.loading import HEADERS_FILE, ROWS_FILE, inputs_of
from tasks.partitions import Partitions
from tasks.pieces import in_pieces
from tasks.snapshots import A_YEAR
from tasks.step import Step, fault_rows
from warehouse.files import write_json
from warehouse.inbox import archived
from warehouse.runs import Run


def read_source(folder: Path, name: str, reuse: bool) -> bool:
    """Archive, read and validate a source's files, and keep their canonical rows."""
    run = Run(folder)
    config, files, step = inputs_of(run).config, run.manifest.files[name], Step(run, "source", name)
    source, size = config.sources[name], config.execution.partition_rows
    context = config.policy_context(name) if source.kind == "policies" else PolicyContext()
    copies = {file: archived(run, file, digest) for file, digest in files.items()}

    def work() -> None:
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
    around = plans, context.expressions
    settings = source.model_dump(exclude={"extend", "expect", "max_age_days", "may_lack"})
    return step.execute((settings, files, size, around), work, reuse)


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
        if checked.dated.doubt and self.source.is_snapshot:
            return replace(checked, faults=[replace(checked.dated.doubt, priority="doubt"), *checked.faults])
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
    combined = combine(reader.source.kind, parts, are_parts=reader.source.take == "all")
    combined.rows.to_parquet(step.folder / ROWS_FILE, index=False)
    step.report(combined.findings)
    return combined.faults


def _account(step: Step, name: str, reader: _Reader, faults: list[Fault]) -> None:
    """Record how each file was read, and refuse the source if it has more faults than it may."""
    source = reader.source
    files: list[dict[str, Any]] = []
    rejected = {(fault.file, fault.line) for fault in faults if fault.line is not None}
    for file, pieces in reader.found.items():
        step.tally((outcome for piece in pieces for outcome in piece.outcomes), file)
        step.report(dict.fromkeys(warning for piece in pieces for warning in piece.warnings))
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
    step.report(unlike_types(name, {each["file"]: each["reading"].splitlines() for each in files}))
    step.record("input_files", files, source=name, kind=source.kind)
    step.record("rejected_rows", fault_rows(faults), source=name)
    accepted = sum(piece.rows_read for piece in reader.checked()) - len(rejected)
    if refusals := _refusals(name, reader, faults, len(rejected), accepted):
        step.refuse(refusals, _draft_for(name, reader, faults))
    elif rejected:
        problem = f"{counted(len(rejected), 'row was', 'rows were')} set aside, and not valued"
        step.report([Fault(problem, "See rejected_rows", priority="high")])
    # The sound rows of a book may raise further doubts. Those of a table would only mislead.
    is_broken = reader.unreadable or any(fault.line is None and not fault.is_doubt for fault in faults)
    if is_broken or not accepted or (rejected and source.kind != "policies"):
        raise Refused
    if source.kind == "policies":
        partitions = Partitions(step.folder)
        if (kept := sum(partitions.contents.rows)) != accepted:
            if refusals:
                raise Refused
            raise DataError(Fault(f"Source {name!r} kept {kept:,} of its {accepted:,} sound rows", REPORT_IT))
        partitions.count_durations_to({each["file"]: each["dated"] for each in files if each["dated"]})


def _refusals(name: str, reader: _Reader, faults: list[Fault], rejected: int, accepted: int) -> list[Fault]:
    """All the faults, unless they are of rows that may be set aside."""
    source = reader.source
    if reader.unreadable:  # Its fault may name a line, but setting that aside would not help.
        return faults
    if rejected > source.max_rejected and source.kind == "policies":
        problem = (
            f"Source {name!r} has {counted(rejected, 'faulty row')}, and max_rejected is "
            f"{source.max_rejected:,}"
        )
        return [*faults, Fault(problem, "Mend them, or raise max_rejected to value the rest without them")]
    if rejected > source.max_rejected or not accepted:
        return faults
    return [fault for fault in faults if fault.line is None]


def _draft_for(name: str, reader: _Reader, faults: list[Fault]) -> str:
    """The source's section as its first faulty file needs it, if a hint could help."""
    file = next((fault.file for fault in faults if fault.file in reader.copies), None)
    if file is None or not any(map(may_be_answered, faults)):
        return ""
    draft = draft_of(reader.copies[file], file, reader.source, reader.context)
    opening = f"# For the end of {FILE_NAME}, in place of the source's own section. Answer what is open."
    return f"{opening}\n{draft.section(name)}" if draft.adds_anything else ""


def _day_of(dated: FileDate, source: SourceConfig) -> date | None:
    """Where the files are parts of one whole, a year in a name is likelier to be that of their policies."""
    return None if source.take == "all" and dated.span_days >= A_YEAR else dated.day
