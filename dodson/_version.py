"""Which Dodson this is."""

import hashlib
from functools import cache
from pathlib import Path

__version__ = "0.1.0"

_PACKAGES = ("dodson", "expectations", "flows", "tasks", "warehouse")


@cache
def source_digest(pattern: str = "*.py") -> str:
    """A hash of the installed code, so that nothing cached outlives the code that made it."""
    root = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for package in _PACKAGES:
        for path in sorted((root / package).rglob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
