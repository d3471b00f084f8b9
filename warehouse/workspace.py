"""A workspace's folders, its format version and its lock."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from dodson.config import FILE_NAME
from dodson.errors import ConfigError, DodsonError, may_pass
from warehouse.files import write_json

FORMAT = 1

_RUN_ID = re.compile(r"\d{6,}-\d{8}T\d{6}Z")
_EDITED = "warehouse-edited-{}.duckdb"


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
        stored = workspace._stored_format() if workspace.marker.exists() else FORMAT
        if stored > FORMAT:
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

    @property
    def marker(self) -> Path:
        return self.root / "workspace.json"

    def edited_copy(self, when: str) -> Path:
        """Where a warehouse that someone wrote to is kept."""
        return self.root / _EDITED.format(when)

    @property
    def edited_copies(self) -> list[Path]:
        return sorted(self.root.glob(_EDITED.format("*") + "*"))

    def run_folders(self) -> list[Path]:
        """Oldest first."""
        self._require_linked_folders()
        folders = self.runs.iterdir() if self.runs.is_dir() else ()
        return sorted(folder for folder in folders if _RUN_ID.fullmatch(folder.name))

    def view_files(self) -> dict[str, bytes | OSError]:
        """By name, each one's contents, or why it cannot be read."""
        found: dict[str, bytes | OSError] = {}
        waiting = [self.views] if self.views.exists() or self.views.is_symlink() else []
        for path in waiting:
            try:
                if path == self.views:
                    waiting += sorted(each for each in path.iterdir() if each.match("*.sql"))
                else:
                    found[path.name] = path.read_bytes()
            except OSError as error:
                if may_pass(error):
                    raise
                found["" if path == self.views else path.name] = error
        return found

    def owns(self, path: Path) -> bool:
        """Whether a path is or lies in one of the workspace's own."""
        target = path.resolve()
        return any(_is_same(place, own) for own in self._own_paths for place in (target, *target.parents))

    def lies_in(self, folder: Path) -> bool:
        target = folder.resolve()
        return any(_is_same(target, above) for own in self._own_paths for above in own.resolve().parents)

    @contextmanager
    def locked(self, name: str = "run", on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
        """Writers take turns. The operating system frees the lock if its holder dies."""
        self._require_linked_folders()
        self.scratch.mkdir(exist_ok=True)
        lock = FileLock(self.scratch / f"{name}.lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            on_wait()
            lock.acquire()
        try:
            if name == "run" and not self.marker.exists():
                write_json(self.marker, {"format": FORMAT})
            yield
        finally:
            lock.release()

    def is_locked(self, name: str) -> bool:
        try:
            with FileLock(self.scratch / f"{name}.lock", blocking=False):
                return False
        except (Timeout, PermissionError):  # Another user's lock cannot be tried.
            return True

    @property
    def _folders(self) -> tuple[Path, ...]:
        """Those that Dodson writes."""
        return self.archive, self.runs, self.closes, self.scratch

    @property
    def _own_paths(self) -> tuple[Path, ...]:
        return *self._folders, self.inbox, self.views, self.config_file, self.database, self.log, self.marker

    def _require_linked_folders(self) -> None:
        """A store whose disk is away must not be taken for an empty one."""
        for folder in self._folders:
            if folder.is_symlink() and not folder.exists():
                raise DodsonError(
                    f"{folder} links to {folder.readlink()}, which is not there. Mount or restore it."
                )

    def _stored_format(self) -> int:
        try:
            return int(json.loads(self.marker.read_bytes())["format"])
        except (ValueError, KeyError, TypeError):
            raise ConfigError(f'{self.marker} is damaged. It should read {{"format": {FORMAT}}}.') from None


def _is_same(resolved: Path, other: Path) -> bool:
    """By name, and also by identity, as some file systems ignore case."""
    return resolved == other.resolve() or (resolved.exists() and other.exists() and resolved.samefile(other))
