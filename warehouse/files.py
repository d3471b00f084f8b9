"""Writing, moving and hashing files, so that an interruption leaves each one whole or absent."""

import errno
import hashlib
import json
import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

LOST_AND_FOUND = "lost+found"
"""At the top of a file system, it is for the administrator alone."""


def flush(path: Path) -> None:
    """Have a file on the disk before it is renamed into place, so that a power cut leaves no empty one."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def partial_of(path: Path) -> Path:
    """Where a file is written, until it is whole."""
    return path.with_name(f".{path.name}.partial")


def empty_partial(path: Path, prepare: Callable[[Path], None]) -> Path:
    """`prepare` is given the file before anything is written to it."""
    partial = partial_of(path)
    partial.touch()
    prepare(partial)
    return partial


def write_json(path: Path, content: Any, prepare: Callable[[Path], None] = lambda _: None) -> None:
    partial = empty_partial(path, prepare)
    partial.write_text(json.dumps(content, indent=1), encoding="utf-8")
    flush(partial)
    partial.replace(path)


def read_notes(path: Path) -> dict[str, Any]:
    """A JSON file that Dodson can do without. One that is missing or damaged is empty."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def put(source: Path, target: Path, prepare: Callable[[Path], None], keep: bool = False) -> None:
    """Move a file, or to `keep` it copy it, in one step as readers see it, to any file system."""
    if not keep:
        prepare(source)
        flush(source)
        try:
            source.replace(target)
            return
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
    partial = empty_partial(target, prepare)
    shutil.copyfile(source, partial)
    flush(partial)
    partial.replace(target)


def link(source: Path | str, target: Path | str) -> None:
    """Runs never change, so they can share a file. Some file systems cannot link."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def remove_folder(folder: Path) -> None:
    with suppress(FileNotFoundError):
        shutil.rmtree(folder)


def all_under(folder: Path) -> list[Path]:
    """Files and folders, each folder after its contents. Unlike `rglob`, it hides no error."""
    found: list[Path] = []
    for path in sorted(each for each in folder.iterdir() if each.name != LOST_AND_FOUND):
        found += [*all_under(path), path] if path.is_dir() and not path.is_symlink() else [path]
    return found


def version_of(path: Path) -> tuple[int, ...]:
    """Changes whenever the file does."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def hash_of(path: Path) -> str:
    """SHA-256. It is remembered until the file changes."""
    return _hash_once(path, *version_of(path))


def hash_afresh(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@lru_cache(maxsize=4096)
def _hash_once(path: Path, *version: int) -> str:
    return hash_afresh(path)
