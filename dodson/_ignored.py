"""Files that are no one's data."""

from pathlib import PureWindowsPath

_SYSTEM_FILES = ("thumbs.db", "desktop.ini")


def is_ignored(name: str) -> bool:
    """Whether a relative path is hidden, or an Excel lock file, or left by the operating system."""
    parts = PureWindowsPath(name).parts
    return any(part.startswith((".", "~$", "__MACOSX")) or part.lower() in _SYSTEM_FILES for part in parts)
