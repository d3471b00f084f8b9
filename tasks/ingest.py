"""Read and validate the sources."""

from pathlib import Path

import numpy as np
import pandas as pd

from dodson.errors import DataError, Fault
from dodson.readers import combine
from dodson.vocabulary import OLDEST_AGE
from expectations.inputs import Checked, check_file
from tasks import dependencies
from tasks.loading import ROWS_FILE, inputs_of
from tasks.step import Step, fault_rows
from warehouse.inbox import archived
from warehouse.runs import Run


def read_source(folder: Path, name: str, reuse: bool) -> bool:
    """Archive, read and validate a source's files, and keep their canonical rows."""
    run = Run(folder)
    source, files = inputs_of(run).config.sources[name], run.manifest.files[name]
    step = Step(run, "source", name)
    copies = {file: archived(run.workspace, file, digest) for file, digest in files.items()}

    def work() -> None:
        if not files:
            raise DataError(
                Fault(
                    f"Source {name!r} has no file: nothing matches inbox/{source.files}",
                    "Put its files there, mend the pattern, or remove the source",
                )
            )
        checked = {file: _check(step, copy, file, name) for file, copy in copies.items()}
        faults = [fault for each in checked.values() for fault in each.faults]
        parts = [(file, each.rows) for file, each in checked.items() if len(each.rows)]
        combined = combine(source.kind, parts) if parts else None
        faults += combined.faults if combined else []
        rejected = {(fault.file, fault.line) for fault in faults if fault.line is not None}
        step.record("rejected_rows", fault_rows(faults), source=name)
        step.record(
            "input_files",
            [
                {
                    "file": file,
                    "hash": files[file],
                    "rows_read": each.rows_read,
                    "reading": "\n".join(each.decisions),
                }
                | {"rows_rejected": sum(place == file for place, _ in rejected)}
                for file, each in checked.items()
            ],
            source=name,
            kind=source.kind,
        )
        if (
            combined is None
            or len(rejected) > source.max_rejected
            or any(fault.line is None for fault in faults)
        ):
            raise DataError(*faults, *_limit_notice(name, source.kind, len(rejected), source.max_rejected))
        step.warn(combined.revisions)
        if rejected:
            step.warn([f"{len(rejected):,} rows were set aside, and are not valued. See rejected_rows"])
        combined.rows.to_parquet(step.folder / ROWS_FILE, index=False)

    return step.execute((source.model_dump(exclude={"extend"}), files), work, reuse)


def store_rates(folder: Path, name: str, reuse: bool) -> bool:
    """Store a series of returns or inflation with its extension, or a curve."""
    run = Run(folder)
    inputs, step = inputs_of(run), Step(run, "rates", name)
    kind, last_year = inputs.config.sources[name].kind, run.as_of.year + OLDEST_AGE

    def work() -> None:
        if kind == "curve":
            step.store("curves", inputs.sources[name][["term", "rate"]], source=name)
            return
        series = inputs.series(name)
        years = np.arange(min(series.rates), max(series.last_year, last_year) + 1)
        origin = np.where(years > series.last_year, "extended", "published")
        rates = pd.DataFrame({"year": years, "rate": series.of(years), "origin": origin})
        step.store("rates", rates.dropna(), source=name, kind=kind)

    return step.execute((dependencies.reference(run, "sources", name), last_year), work, reuse)


def _check(step: Step, copy: Path, file: str, name: str) -> Checked:
    source = inputs_of(step.run).config.sources[name]
    try:
        checked = check_file(copy, source.kind, source, file)
    except DataError as error:
        return Checked(
            rows=pd.DataFrame(),
            rows_read=0,
            decisions=[],
            outcomes=[],
            faults=list(error.faults),
            warnings=[],
        )
    step.note(checked.outcomes, file)
    step.warn(checked.warnings)
    return checked


def _limit_notice(name: str, kind: str, rejected: int, limit: int) -> list[Fault]:
    if kind != "policies" or rejected <= limit:
        return []
    problem = f"Source {name!r} has {rejected:,} faulty rows, and its max_rejected is {limit:,}"
    return [Fault(problem, "Mend them, or raise max_rejected to value the rest without them")]
