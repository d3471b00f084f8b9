"""Which of the user's files belong to which source, and their copies in the archive."""

import hashlib
import shutil
from collections.abc import Iterable, Mapping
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
) -> tuple[dict[str, list[str]], list[str]]:
    """The files that each source's pattern matches, and those that none does."""
    matched = {name: _visible(workspace, source.files) for name, source in sources.items()}
    return matched, sorted(set(_visible(workspace, "**/*")).difference(*matched.values()))


def hashes_of(folder: Path, files: Iterable[str]) -> Hashes:
    return {file: _hash(folder / file) for file in files}


def archived(workspace: Workspace, file: str, digest: str, folder: Path | None = None) -> Path:
    """The archive's copy of a file in the inbox, or in `folder`. It is read, as those may change."""
    copy = workspace.archive / digest
    if copy.is_file() and _hash(copy) == digest:
        return copy
    workspace.archive.mkdir(exist_ok=True)
    partial = workspace.scratch / "copying"
    shutil.copyfile((folder or workspace.inbox) / file, partial)
    if _hash_contents(partial) != digest:
        raise DataError(Fault("The file changed while it was being read", "Run again once it is whole", file))
    flush(partial)
    return partial.replace(copy)


def version_of(path: Path) -> tuple[int, ...]:
    """Changes whenever the file does."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _visible(workspace: Workspace, pattern: str) -> list[str]:
    found = (path for path in workspace.inbox.glob(pattern) if path.is_file())
    return sorted(
        name for path in found if not is_ignored(name := path.relative_to(workspace.inbox).as_posix())
    )


def _hash(path: Path) -> str:
    return _hash_once(path, *version_of(path))


@lru_cache(maxsize=4096)
def _hash_once(path: Path, *version: int) -> str:
    return _hash_contents(path)


def _hash_contents(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
