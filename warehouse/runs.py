"""The run store. A run is built in a scratch folder, and joins `runs/` whole, by a rename."""

import hashlib
import json
import re
import shutil
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any
from uuid import uuid4

from dodson._version import __version__, source_digest
from dodson.config import FILE_NAME
from dodson.errors import ConfigError, DodsonError
from warehouse.closes import closed_dates
from warehouse.schema import TABLES
from warehouse.workspace import FORMAT, Workspace, flush, write_json

SUCCEEDED, FAILED = "succeeded", "failed"

PRUNED_MARK = "pruned.json"

_MANIFEST = "manifest.json"
_RUN_ID = re.compile(r"\d{6,}-\d{8}T\d{6}Z")
# A failed run keeps the evidence, and none of its half-finished figures.
_KEPT_ON_FAILURE = ("input_files", "validations", "rejected_rows", "unclaimed_rows", "warnings")


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()


@dataclass(frozen=True)
class Manifest:
    run_id: str
    as_of: str
    started_at: str
    fingerprint: str
    """Of everything that the results depend on."""
    config_hash: str
    files: dict[str, dict[str, str]]
    """For each source, its files' hashes."""
    status: str = "running"
    finished_at: str | None = None
    error: str | None = None
    version: str = __version__
    format: int = FORMAT
    code: str = ""
    """A hash of Dodson's own source."""
    backfill: bool = False
    seeds: dict[str, int] = field(default_factory=dict)
    libraries: dict[str, str] = field(default_factory=dict)
    results: dict[str, list[str]] = field(default_factory=dict)
    """For each table, its Parquet files under the run's folder."""
    suites: dict[str, str] = field(default_factory=dict)
    """The hashes of the saved suites of expectations."""
    restates: str | None = None
    """The closed run for its date, if that was closed when it ran."""
    opening_policies: dict[str, str] = field(default_factory=dict)
    """For each book, the run that its reconciliation starts from."""
    opening_reserves: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each book and basis, the run that its movement starts from."""
    last_runs: dict[str, str] = field(default_factory=dict)
    """For each book, the last run for this date or an earlier one."""
    opening_run: str | None = None
    """The run that the company's totals are compared with."""


@dataclass(frozen=True)
class Run:
    """A run's folder: in the store, or still in scratch. Both lie two levels below the workspace."""

    folder: Path

    @cached_property
    def manifest(self) -> Manifest:
        try:
            return Manifest(**json.loads((self.folder / _MANIFEST).read_bytes()))
        except (OSError, ValueError, TypeError) as error:
            raise DodsonError(
                f"The manifest of {self.folder} cannot be read ({error}). "
                "Restore the folder from a backup, or move it out of runs/."
            ) from None

    @property
    def workspace(self) -> Workspace:
        return Workspace(self.folder.parents[1])

    @property
    def as_of(self) -> date:
        return date.fromisoformat(self.manifest.as_of)

    @property
    def config_bytes(self) -> bytes:
        return (self.folder / FILE_NAME).read_bytes()

    @cached_property
    def pruned(self) -> bool:
        """Whether its policy-level results have been deleted."""
        return (self.folder / PRUNED_MARK).exists()

    def step_folder(self, kind: str, *names: str, part: int | None = None) -> Path:
        """Names are the user's own text, so only their plain letters and a hash reach the path."""
        plain = re.sub(r"[^a-z0-9_]+", "-", "-".join(names).lower())[:40].strip("-")
        return (
            self.folder
            / "steps"
            / f"{kind}-{plain}-{digest(names)[:10]}{'' if part is None else f'-{part:05}'}"
        )

    def has_valued(self, *book_and_basis: str) -> bool:
        """A book, or a book on one basis."""
        return self.step_folder("totals", *book_and_basis).is_dir()

    def result_files(self, table: str) -> list[Path]:
        if TABLES[table].bulky and self.pruned:
            return []
        return [self.folder / name for name in self.manifest.results.get(table, [])]


def stored_runs(workspace: Workspace) -> list[Run]:
    """Oldest first."""
    folders = workspace.runs.iterdir() if workspace.runs.is_dir() else ()
    return [Run(folder) for folder in sorted(folders) if _RUN_ID.fullmatch(folder.name)]


def successful_runs(workspace: Workspace) -> list[Run]:
    return [run for run in stored_runs(workspace) if run.manifest.status == SUCCEEDED]


def latest_success(workspace: Workspace) -> Run | None:
    """The run that schema main shows. A backfill is shown only while there is no other."""
    backfill = None
    for run in reversed(stored_runs(workspace)):
        if run.manifest.status == SUCCEEDED:
            if not run.manifest.backfill:
                return run
            backfill = backfill or run
    return backfill


def reusable_runs(workspace: Workspace) -> list[Run]:
    """Where a step may find itself already done: the last success, and the run that schema main shows."""
    last = next((run for run in reversed(stored_runs(workspace)) if run.manifest.status == SUCCEEDED), None)
    shown = latest_success(workspace) if last and last.manifest.backfill else None
    return [run for run in (last, shown) if run and not run.pruned]


def find_run(workspace: Workspace, text: str | None) -> Run:
    """By its id, its number or the date that it counts for; for None, the run that schema main shows."""
    if text is None:
        if (latest := latest_success(workspace)) is None:
            raise DodsonError(f"{workspace.root} has no successful run yet. Make one with `dodson run`.")
        return latest
    for run in stored_runs(workspace):
        if text in (run.folder.name, number := run.folder.name.partition("-")[0], number.lstrip("0")):
            return run
    if counting := {day.isoformat(): run for day, run in runs_by_date(workspace).items()}.get(text):
        return counting
    raise ConfigError(
        f"There is no run {text!r}. `dodson runs` lists them: give an id, its number or its valuation date."
    )


def runs_by_date(workspace: Workspace) -> dict[date, Run]:
    """The run that counts for each valuation date: the closed one, or else the last success."""
    last = {run.as_of: run for run in successful_runs(workspace)}
    return last | {day: Run(workspace.runs / close.run_id) for day, close in closed_dates(workspace).items()}


def begin_run(workspace: Workspace, config: bytes, **facts: Any) -> Run:
    """Open a new run's folder, clearing what a killed one left. The workspace must be locked."""
    for stale in [*workspace.scratch.glob("run-*"), *workspace.scratch.glob("tmp*")]:
        shutil.rmtree(stale, ignore_errors=True)
    # A name of its own, so that nothing cached or still running from another run can be taken for this one.
    folder, now = workspace.scratch / f"run-{uuid4().hex[:12]}", datetime.now(UTC)
    (folder / "steps").mkdir(parents=True)
    (folder / FILE_NAME).write_bytes(config)
    number = 1 + max((int(run.folder.name.partition("-")[0]) for run in stored_runs(workspace)), default=0)
    run_id, config_hash = f"{number:06}-{now:%Y%m%dT%H%M%SZ}", hashlib.sha256(config).hexdigest()
    write_json(
        folder / _MANIFEST,
        asdict(
            Manifest(
                run_id, started_at=now.isoformat(), config_hash=config_hash, code=source_digest(), **facts
            )
        ),
    )
    return Run(folder)


def finish_run(run: Run, error: str | None) -> Run:
    """Move a run into the store, where it never changes again."""
    results: dict[str, list[str]] = {}
    for path in sorted(path for path in run.folder.rglob("*") if path.is_file()):
        is_result = path.parent.name == "results"
        if (
            error is not None
            and path.parent != run.folder
            and not (is_result and path.stem in _KEPT_ON_FAILURE)
        ):
            path.unlink()
            continue
        flush(path)
        if is_result and path.suffix == ".parquet":
            results.setdefault(path.stem, []).append(path.relative_to(run.folder).as_posix())
    status, now = SUCCEEDED if error is None else FAILED, datetime.now(UTC).isoformat()
    manifest = replace(run.manifest, status=status, finished_at=now, error=error, results=results)
    write_json(run.folder / _MANIFEST, asdict(manifest))
    run.workspace.runs.mkdir(exist_ok=True)
    return Run(run.folder.rename(run.workspace.runs / manifest.run_id))
