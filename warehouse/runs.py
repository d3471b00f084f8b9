"""The run store: each run's manifest and files."""

import hashlib
import json
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from dodson._version import __version__
from dodson.config import FILE_NAME
from dodson.config.root import Config, config_of
from dodson.errors import DodsonError, some
from warehouse.files import hash_afresh
from warehouse.schema import TABLES
from warehouse.stored_config import stored_settings
from warehouse.workspace import FORMAT, Workspace

SUCCEEDED, FAILED = "succeeded", "failed"

MANIFEST, PRUNED_MARK = "manifest.json", "pruned.json"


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
    """The hashes of the saved suites of expectations, and of the files of rules."""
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
    opening_ifrs17: str | None = None
    """The run that IFRS 17 rolls from."""
    ifrs17_year_end: str | None = None
    """The setting that it was chosen by."""
    of_other_dates: list[str] = field(default_factory=list)
    """The typed figures, and the sources if they are undated, that belong to another valuation date."""
    passed_over: dict[str, list[str]] = field(default_factory=dict)
    """For each source of policies, the files of other dates that must prove to be versions of those taken."""
    hashes: dict[str, str] = field(default_factory=dict)
    """SHA-256 of each of its other files, as it was stored."""
    seal: str = ""
    """A hash of the rest of the manifest."""


@dataclass(frozen=True)
class Run:
    """A run's folder: in the store, or still being made. Both lie two levels below the workspace."""

    folder: Path

    @cached_property
    def manifest(self) -> Manifest:
        try:
            return Manifest(**json.loads((self.folder / MANIFEST).read_bytes()))
        except (FileNotFoundError, NotADirectoryError, ValueError, TypeError) as error:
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

    @property
    def config(self) -> Config:
        return config_of(stored_settings(self.config_bytes, self.manifest.version), self.as_of)

    @property
    def number(self) -> int:
        return int(self.folder.name.partition("-")[0])

    @cached_property
    def pruned(self) -> bool:
        """Whether its policy-level results have been deleted."""
        return (self.folder / PRUNED_MARK).exists()

    def step_folder(self, kind: str, *names: str, part: int | None = None) -> Path:
        """Names are the user's own text, so only their plain letters and a hash reach the path."""
        plain = re.sub(r"[^a-z0-9_]+", "-", "-".join(names).lower())[:40].strip("-")
        partition = "" if part is None else f"-{part:05}"
        return self.folder / "steps" / f"{kind}-{plain}-{digest(names)[:10]}{partition}"

    def has_valued(self, *book_and_basis: str) -> bool:
        """A book, or a book on one basis."""
        return self.step_folder("totals", *book_and_basis).is_dir()

    def result_files(self, table: str) -> list[Path]:
        if TABLES[table].bulky and self.pruned:
            return []
        return [self.folder / name for name in self.manifest.results.get(table, [])]

    @property
    def is_sealed(self) -> bool:
        """Whether its manifest is as it was stored, as far as can be told."""
        fields = json.loads((self.folder / MANIFEST).read_bytes())
        is_unsealed = not (fields.get("seal") or fields.get("hashes"))
        return self.manifest.run_id == self.folder.name and (
            is_unsealed or fields.get("seal") == seal_of(fields)
        )

    def alterations(self, under: str = "", with_bulky: bool = True) -> dict[str, str]:
        """Its files that are not as they were stored, of those with `under` in their paths."""
        with_bulky &= not self.pruned
        names = [
            name for name in self.manifest.hashes if under in name and (with_bulky or not is_bulky(name))
        ]
        found = hashes_under(self.folder, [name for name in names if (self.folder / name).is_file()])
        return {
            name: "has changed" if name in found else "is missing"
            for name in names
            if found.get(name) != self.manifest.hashes[name]
        }

    def require_unaltered(self, otherwise: str, under: str = "steps/") -> None:
        if altered := [f"{name} {problem}" for name, problem in self.alterations(under).items()]:
            raise DodsonError(
                f"{otherwise}, as run {self.folder.name} is not as it was stored: {some(altered)}. "
                f"Restore it from a backup, or value its date again: dodson run --force --as-of {self.as_of}"
            )


def is_bulky(name: str) -> bool:
    """Whether a run's file has a row for each policy, or each age and year. Pruning deletes those."""
    path = PurePosixPath(name)
    if path.parent.name == "results":
        return path.stem in TABLES and TABLES[path.stem].bulky
    return path.match("steps/*/rows-*.parquet")


def stored_runs(workspace: Workspace) -> list[Run]:
    """In the order in which they were made."""
    return [Run(folder) for folder in workspace.run_folders()]


def successful_runs(workspace: Workspace) -> list[Run]:
    return [run for run in stored_runs(workspace) if run.manifest.status == SUCCEEDED]


def stored_run(workspace: Workspace, run_id: str | None) -> Run | None:
    """None for no id, and for a run that has gone."""
    return Run(workspace.runs / run_id) if run_id and (workspace.runs / run_id).is_dir() else None


def is_whole(workspace: Workspace, run_id: str) -> bool:
    """Whether a run has been neither pruned nor removed."""
    run = stored_run(workspace, run_id)
    return run is not None and not run.pruned


def hashes_under(folder: Path, names: list[str]) -> dict[str, str]:
    with ThreadPoolExecutor(4) as pool:
        return dict(zip(names, pool.map(hash_afresh, [folder / name for name in names]), strict=True))


def seal_of(fields: dict[str, Any]) -> str:
    return digest({key: value for key, value in fields.items() if key != "seal"})
