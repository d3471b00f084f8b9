"""Who may read what is stored. It holds personal data, so a new workspace is its owner's alone."""

import os
import stat
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from dodson.config import FILE_NAME
from dodson.config.operations import AccessConfig
from dodson.errors import ConfigError, may_pass
from warehouse.files import all_under
from warehouse.workspace import Workspace

_HAS_MODES = sys.platform != "win32"
_READ, _WRITE, _ALL = 0o444, 0o222, 0o777


@dataclass(frozen=True)
class Access:
    mode: int = 0o600
    """Of a file. Whoever may read the files may enter the folders."""
    group: int | None = None
    owner: int | None = None
    """Known only to root, who must not lock the workspace's own user out of what it adds."""

    @classmethod
    def of(cls, path: Path) -> "Access":
        status = path.stat()
        return cls(status.st_mode & (_READ | _WRITE), status.st_gid, status.st_uid if _is_root() else None)

    @classmethod
    def usual(cls, workspace: Workspace, setting: AccessConfig | None = None) -> "Access":
        """The setting's, or else that of the last run, so that its readers can read the next."""
        runs = workspace.run_folders()
        last = cls.of(runs[-1]) if runs else cls()
        if setting is None:
            return last
        group = None if setting.group is None else _group_id(setting.group)
        mode = int(setting.mode or ("600" if group is None else "640"), 8)
        return cls(mode & (_READ | _WRITE), group, last.owner)

    @property
    def for_writers(self) -> "Access":
        writers = self.mode & _WRITE
        return replace(self, mode=writers | writers << 1)

    def holds_for(self, path: Path) -> bool:
        status = path.stat()
        is_owned = self.group in (None, status.st_gid) and self.owner in (None, status.st_uid)
        return is_owned and status.st_mode & _ALL == self._mode_for(status)

    def give(self, path: Path) -> None:
        """As far as it can be: the file may be a colleague's, or on a share that has no modes."""
        if not _HAS_MODES or self.holds_for(path):
            return
        status = path.stat()
        mode = self._mode_for(status)
        if self.owner not in (None, status.st_uid):
            _done(os.chown, path, self.owner, -1)
        if self.group not in (None, status.st_gid) and not _done(os.chown, path, -1, self.group):
            mode &= ~0o070 | (mode & 0o007) << 3  # Another group must gain nothing by it.
        _done(os.chmod, path, mode | status.st_mode & stat.S_ISGID)

    def give_all(self, path: Path) -> None:
        for each in [*(all_under(path) if path.is_dir() else ()), path]:
            self.give(each)

    def make_folder(self, path: Path) -> None:
        if not path.is_dir():
            path.mkdir(mode=0o700)
            self.give(path)

    def _mode_for(self, status: os.stat_result) -> int:
        return self.mode | (self.mode & _READ) >> 2 if stat.S_ISDIR(status.st_mode) else self.mode


def apply_access(workspace: Workspace, setting: AccessConfig | None) -> None:
    """With no setting, a workspace that has runs keeps its modes. It must be locked."""
    runs = workspace.run_folders()
    if setting is None and runs:
        return
    access = Access.usual(workspace, setting)
    stored = [path for path in (*_stored(workspace), workspace.marker) if path.exists()]
    if not all(map(access.holds_for, [*stored, *runs[-1:]])):
        for path in stored:
            access.give_all(path)
    access.for_writers.give(workspace.scratch)
    if setting is None:
        return
    if wrong := [path for path in stored if not (_HAS_MODES and access.holds_for(path))]:
        raise ConfigError(
            f"{FILE_NAME}: access: {wrong[0]} cannot be given that mode and group. Run Dodson as its owner, "
            "or, on a file system that has no such modes, leave [access] out."
        )


def exposure(workspace: Workspace, setting: AccessConfig | None) -> list[str]:
    """A warning, if everyone may read what is stored and no setting says that they should."""
    names = [path.name for path in _stored(workspace) if path.exists() and path.stat().st_mode & 0o005]
    if setting or not names or not _HAS_MODES:
        return []
    return [
        f"The modes of {', '.join(names)} let any user of this machine read personal data. In {FILE_NAME}, "
        'set [access] group to the reporting users\' group, or mode = "600" for no one else.'
    ]


def _stored(workspace: Workspace) -> list[Path]:
    return [workspace.archive, workspace.runs, workspace.closes, workspace.database, *workspace.edited_copies]


def _is_root() -> bool:
    return _HAS_MODES and os.geteuid() == 0


def _done(change: Callable[..., None], *arguments: object) -> bool:
    try:
        change(*arguments)
    except OSError as error:
        if may_pass(error):
            raise
        return False
    return True


def _group_id(name: str) -> int:
    try:
        import grp

        group = int(name) if name.isdecimal() else grp.getgrnam(name).gr_gid
    except (ImportError, KeyError, ValueError):
        raise ConfigError(f"{FILE_NAME}: access.group: this machine has no group {name!r}.") from None
    if not _is_root() and group not in (os.getegid(), *os.getgroups()):
        raise ConfigError(f"{FILE_NAME}: access.group: add the user who runs Dodson to the group {name!r}.")
    return group
