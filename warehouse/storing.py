"""A run is built in a folder of its own, and joins `runs/` whole, by a rename."""

import errno
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import uuid4

from dodson._version import source_digest
from dodson.config import FILE_NAME
from warehouse.access import Access
from warehouse.files import all_under, flush, write_json
from warehouse.runs import FAILED, MANIFEST, SUCCEEDED, Manifest, Run, hashes_under, seal_of, stored_runs
from warehouse.workspace import Workspace

# A failed run keeps the evidence, and none of its half-finished figures.
_KEPT_ON_FAILURE = ("input_files", "validations", "rejected_rows", "unclaimed_rows", "warnings")
_FLUSHES_AT_ONCE = 4


def begin_run(workspace: Workspace, config: bytes, access: Access, **facts: Any) -> Run:
    """Open a new run's folder, clearing what a killed one left. The workspace must be locked."""
    access.make_folder(workspace.runs)
    for stale in [
        *workspace.scratch.glob("run-*"),
        *workspace.scratch.glob("tmp*"),
        *workspace.runs.glob(".run-*"),
    ]:
        shutil.rmtree(stale, ignore_errors=True)
    folder, now = _new_folder(workspace, access), datetime.now(UTC)
    (folder / "steps").mkdir()
    (folder / FILE_NAME).write_bytes(config)
    number = 1 + max((run.number for run in stored_runs(workspace)), default=0)
    run_id = f"{number:06}-{now:%Y%m%dT%H%M%SZ}"
    write_json(
        folder / MANIFEST, asdict(Manifest(run_id, started_at=now.isoformat(), code=source_digest(), **facts))
    )
    return Run(folder)


def finish_run(run: Run, error: str | None) -> Run:
    """Move a run into the store, where it never changes again. If that fails, it is safe to repeat."""
    access, names = Access.of(run.folder), []
    results: dict[str, list[str]] = {}
    for path in all_under(run.folder):
        name = path.relative_to(run.folder).as_posix()
        is_result = path.parent.name == "results"
        is_evidence = path.parent == run.folder or (is_result and path.stem in _KEPT_ON_FAILURE)
        if path.is_file() and (path.suffix == ".partial" or (error is not None and not is_evidence)):
            path.unlink()
            continue
        access.give(path)
        if path.is_file() and name != MANIFEST:
            names.append(name)
        if is_result and path.suffix == ".parquet":
            results.setdefault(path.stem, []).append(name)
    with ThreadPoolExecutor(_FLUSHES_AT_ONCE) as pool:
        flushed = pool.map(flush, [run.folder / name for name in names])
        hashes = hashes_under(run.folder, names)
        list(flushed)
    finished = replace(
        run.manifest,
        status=SUCCEEDED if error is None else FAILED,
        finished_at=datetime.now(UTC).isoformat(),
        error=error,
        results=results,
        hashes=hashes,
    )
    fields = asdict(finished)
    write_json(run.folder / MANIFEST, fields | {"seal": seal_of(fields)}, access.give)
    return Run(run.folder.rename(run.workspace.runs / run.manifest.run_id))


def _new_folder(workspace: Workspace, access: Access) -> Path:
    """In scratch; or hidden in `runs/`, if no rename leads from the one to the other."""
    # A name of its own, so that nothing cached or still running from another run can be taken for this one.
    name = f"run-{uuid4().hex[:12]}"
    hidden = workspace.runs / f".{name}"
    access.make_folder(hidden)
    try:
        return hidden.rename(workspace.scratch / name)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        return hidden
