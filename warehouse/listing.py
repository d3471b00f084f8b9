"""The files that a pattern matches. Unlike `pathlib`, `**` follows links, and no folder is skipped unsaid."""

import errno
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from dodson._ignored import is_ignored
from dodson.errors import may_pass
from warehouse.files import LOST_AND_FOUND


@dataclass
class Listing:
    """Paths under the root, with forward slashes. A part of a pattern that has a wildcard ignores case."""

    root: Path
    skips: Callable[[str], bool] = is_ignored
    files: set[str] = field(default_factory=set)
    unreadable: dict[str, str] = field(default_factory=dict)
    """Why each place that might hold a match could not be looked into."""

    def add(self, pattern: str) -> "Listing":
        if self._is_folder(self.root):
            self._match(self.root, PurePosixPath(pattern).parts)
        return self

    def _match(self, folder: Path, parts: Sequence[str]) -> None:
        first, *rest = parts
        if first == "**":
            paths = list(self._folders_under(folder))
        elif any(each in first for each in "*?["):
            paths = [path for path in self._children(folder) if fnmatchcase(path.name.lower(), first.lower())]
        else:
            paths = [] if self.skips(first) else [folder / first]
        for path in paths:
            if rest and self._is_folder(path):
                self._match(path, rest)
            elif not rest and self._asked(_is_readable_file, path):
                self.files.add(self._name(path))

    def _folders_under(self, top: Path) -> Iterator[Path]:
        """Each just once, and by its own name rather than a link's. A link back up the tree is no way in."""
        real, linked = deque([top]), deque[Path]()
        seen = set()
        while real or linked:
            folder = (real or linked).popleft()
            place = folder.resolve()
            if place in seen or (folder != top and top.resolve().is_relative_to(place)):
                continue
            seen.add(place)
            yield folder
            for child in filter(self._is_folder, self._children(folder)):
                (linked if child.is_symlink() else real).append(child)

    def _children(self, folder: Path) -> list[Path]:
        try:
            paths = sorted(folder.iterdir())
        except OSError as error:
            self._note(folder, error)
            return []
        return [path for path in paths if not self.skips(path.name) and path.name != LOST_AND_FOUND]

    def _is_folder(self, path: Path) -> bool:
        return self._asked(Path.is_dir, path)

    def _asked(self, question: Callable[[Path], bool], path: Path) -> bool:
        try:
            if path.is_symlink() and not path.exists():
                raise OSError(errno.ENOENT, f"it links to {path.readlink()}, which is not there")
            return question(path)
        except OSError as error:
            self._note(path, error)
            return False

    def _note(self, path: Path, error: OSError) -> None:
        if may_pass(error):
            raise error
        self.unreadable[self._name(path)] = error.strerror or str(error)

    def _name(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()


def _is_readable_file(path: Path) -> bool:
    is_file = path.is_file()
    if is_file and not os.access(path, os.R_OK):
        path.open("rb").close()  # On a share, only trying tells.
    return is_file
