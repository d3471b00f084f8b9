"""Which of the user's files belong to which source, and their copies in the archive."""

import hashlib
import shutil
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

from dodson._ignored import is_ignored
from dodson.config.sources import SourceConfig
from dodson.errors import DataError, Fault
from warehouse.workspace import Workspace, flush

Hashes = dict[str, str]
"""SHA-256 by path under the inbox, in name order."""


def match_sources(
    workspace: Workspace, sources: Mapping[str, SourceConfig]
) -> tuple[dict[str, Hashes], list[str]]:
    """Each source's files, and the names of the files that no source matches."""
    matched = {name: _visible(workspace, source.files) for name, source in sources.items()}
    stray = set(_visible(workspace, "**/*")).difference(*matched.values())
    taken = {name: files[-1:] if sources[name].take == "latest" else files for name, files in matched.items()}
    hashes = {name: {file: _hash(workspace.inbox / file) for file in files} for name, files in taken.items()}
    return hashes, sorted(stray)


def archived(workspace: Workspace, file: str, digest: str) -> Path:
    """The archive's copy, which is what gets read: the inbox may change during a run."""
    copy = workspace.archive / digest
    if copy.is_file() and _hash(copy) == digest:
        return copy
    workspace.archive.mkdir(exist_ok=True)
    partial = workspace.scratch / "copying"
    shutil.copyfile(workspace.inbox / file, partial)
    if _hash_contents(partial) != digest:
        raise DataError(Fault("The file changed while it was being read", "Run again once it is whole", file))
    flush(partial)
    return partial.replace(copy)


def _visible(workspace: Workspace, pattern: str) -> list[str]:
    found = (path for path in workspace.inbox.glob(pattern) if path.is_file())
    return sorted(
        name for path in found if not is_ignored(name := path.relative_to(workspace.inbox).as_posix())
    )


def _hash(path: Path) -> str:
    status = path.stat()
    return _hash_once(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=4096)
def _hash_once(path: Path, *version: int) -> str:
    return _hash_contents(path)


def _hash_contents(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
