"""Which of the user's files belong to which source, and their copies in the archive."""

import shutil
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from threading import Lock

from dodson.config.sources import SourceConfig, matches_any
from dodson.errors import DataError, Fault
from warehouse.access import Access
from warehouse.files import empty_partial, flush, hash_afresh, hash_of
from warehouse.listing import Listing
from warehouse.runs import Run
from warehouse.workspace import Workspace

Hashes = dict[str, str]
"""SHA-256 by path under the inbox, in name order."""

# Copies are made under one name, so that those cut short do not pile up.
_archiving = Lock()
_OPEN_IT = "Mount it, let the user who runs Dodson read it, or move it out of the inbox"


@dataclass(frozen=True)
class Matched:
    files: dict[str, list[str]]
    """By source."""
    stray: list[str]
    refusals: list[Fault]
    """Of places that cannot be read, and might hold a source's files."""
    warnings: list[Fault]
    """Of those that could not."""


def match_sources(
    workspace: Workspace, sources: Mapping[str, SourceConfig], ignored: Collection[str]
) -> Matched:
    def listed(pattern: str) -> Listing:
        every = Listing(workspace.inbox).add(pattern)
        files = {file for file in every.files if not matches_any(file, ignored)}
        unreadable = {path: why for path, why in every.unreadable.items() if not matches_any(path, ignored)}
        return replace(every, files=files, unreadable=unreadable)

    found, everything = {name: listed(source.files) for name, source in sources.items()}, listed("**/*")
    needed = {path: why for listing in found.values() for path, why in listing.unreadable.items()}
    others = {path: why for path, why in everything.unreadable.items() if path not in needed}
    return Matched(
        {name: sorted(listing.files) for name, listing in found.items()},
        sorted(everything.files.difference(*(listing.files for listing in found.values()))),
        _faults(needed, "so files may be missing from the run"),
        _faults(others, "but no source would read it"),
    )


def hashes_of(folder: Path, files: Iterable[str]) -> Hashes:
    return {file: hash_of(folder / file) for file in files}


def archived(run: Run, file: str, digest: str, folder: Path | None = None) -> Path:
    """The archive's copy of a file in the inbox, or in `folder`. It is read, as those may change."""
    copy = run.workspace.archive / digest
    with _archiving:
        if copy.is_file() and hash_of(copy) == digest:
            return copy
        return _archive(run, (folder or run.workspace.inbox) / file, file, digest)


def own_file(run: Run, path: str) -> bytes:
    """A saved suite or a file of rules, from the archive. `path` is under the workspace."""
    return archived(run, path, run.manifest.suites[path], run.workspace.root).read_bytes()


def _archive(run: Run, source: Path, file: str, digest: str) -> Path:
    workspace, access = run.workspace, Access.of(run.folder)
    access.make_folder(workspace.archive)
    partial = empty_partial(workspace.archive / "copy", access.give)
    shutil.copyfile(source, partial)
    if hash_afresh(partial) != digest:
        partial.unlink()
        raise DataError(Fault("The file changed while it was being read", "Run again once it is whole", file))
    flush(partial)
    return partial.replace(workspace.archive / digest)


def _faults(unreadable: Mapping[str, str], outcome: str) -> list[Fault]:
    return [
        Fault(f"{PurePosixPath('inbox', path)} cannot be read ({why}), {outcome}", _OPEN_IT)
        for path, why in sorted(unreadable.items())
    ]
