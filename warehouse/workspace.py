"""A workspace's folders, its format version and its lock."""

import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from dodson.config import FILE_NAME
from dodson.errors import ConfigError

FORMAT = 1


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def open(cls, folder: Path | str) -> "Workspace":
        """An existing workspace that this version can read."""
        workspace = cls(Path(folder).resolve())
        if not workspace.config_file.is_file():
            raise ConfigError(
                f"There is no {FILE_NAME} in {workspace.root}. "
                "Give the workspace with -w DIR, or make one with `dodson init DIR`."
            )
        if workspace._marker.exists() and (stored := workspace._stored_format()) > FORMAT:
            raise ConfigError(
                f"{workspace.root} is in workspace format {stored}, and this Dodson reads up to {FORMAT}. "
                "Upgrade Dodson. Nothing was changed."
            )
        return workspace

    @property
    def config_file(self) -> Path:
        return self.root / FILE_NAME

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def archive(self) -> Path:
        return self.root / "archive"

    @property
    def runs(self) -> Path:
        return self.root / "runs"

    @property
    def closes(self) -> Path:
        return self.root / "closes"

    @property
    def views(self) -> Path:
        return self.root / "views"

    @property
    def database(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def log(self) -> Path:
        """DuckDB's write-ahead log, there only if something opened the warehouse for writing."""
        return self.root / "warehouse.duckdb.wal"

    @property
    def scratch(self) -> Path:
        """Locks and work in progress. It may be deleted whenever no run is going."""
        return self.root / ".dodson"

    @contextmanager
    def locked(self, name: str = "run", on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
        """Writers take turns. The operating system frees the lock if its holder dies."""
        self.scratch.mkdir(exist_ok=True)
        lock = FileLock(self.scratch / f"{name}.lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            on_wait()
            lock.acquire()
        try:
            if name == "run" and not self._marker.exists():
                write_json(self._marker, {"format": FORMAT})
            yield
        finally:
            lock.release()

    @property
    def _marker(self) -> Path:
        return self.root / "workspace.json"

    def _stored_format(self) -> int:
        try:
            return int(json.loads(self._marker.read_bytes())["format"])
        except (ValueError, KeyError, TypeError):
            raise ConfigError(f'{self._marker} is damaged. It should read {{"format": {FORMAT}}}.') from None


def flush(path: Path) -> None:
    """Have a file on the disk before it is renamed into place, so that a power cut leaves no empty one."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def write_json(path: Path, content: Any) -> None:
    partial = path.with_name(f".{path.name}.partial")
    partial.write_text(json.dumps(content, indent=1), encoding="utf-8")
    flush(partial)
    partial.replace(path)


def link(source: Path | str, target: Path | str) -> None:
    """Runs never change, so they can share a file. Some file systems cannot link."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
