"""A file that a command writes for the user."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from dodson.errors import ConfigError

if TYPE_CHECKING:
    from warehouse.workspace import Workspace


@contextmanager
def destination(path: Path, workspace: "Workspace") -> Iterator[Path]:
    """A draft, which takes the file's place only once it is whole. The workspace's own files are refused."""
    target = path.resolve()
    if workspace.owns(target):
        raise ConfigError(
            f"{path} is among the workspace's own files. Nothing was written: choose another place."
        )
    if not target.parent.is_dir() or (target.exists() and not target.is_file()):
        raise ConfigError(f"{path} cannot be written. Give a file's name, in a folder that exists.")
    draft = target.with_name(f".dodson-{os.getpid()}.partial")
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
