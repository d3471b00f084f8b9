"""Which Dodson this is, and which libraries it runs on."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

__version__ = "0.2.0"

_ROOT = Path(__file__).parent.parent
_PACKAGES = ("dodson", "expectations", "flows", "tasks", "warehouse")
# Each supplies data or arithmetic, or decides how a file is read or checked.
_LIBRARIES = (
    *("charset_normalizer", "duckdb", "great_expectations", "llvmlite", "numba", "numpy", "pandas"),
    *("pyarrow", "pymort", "python_calamine", "scipy", "xlrd"),
)
_IMPORT = re.compile(r"^(?:import (dodson\S*)|from (dodson\S*) import (\([^)]*\)|.*))", re.MULTILINE)


@cache
def source_digest() -> str:
    """A hash of the installed code and rules, so that nothing cached outlives the code that made it."""
    code = [path for package in _PACKAGES for path in sorted((_ROOT / package).rglob("*.py"))]
    return _digest([*code, *sorted((_ROOT / "dodson").rglob("*.toml"))])


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES}


def software() -> tuple[str, dict[str, str]]:
    """All the code that a result depends on."""
    return source_digest(), library_versions()


@cache
def module_digest(module: str) -> str:
    """A hash of a module of the library, and of those that it takes names from, however indirectly."""
    found, waiting = set(), [module]
    while waiting:
        path = _file_of(waiting.pop())
        if path and path not in found:
            found.add(path)
            waiting += _imports_of(path)
    return _digest(sorted(found))


@cache
def _file_of(module: str) -> Path | None:
    stem = _ROOT.joinpath(*module.split("."))
    return next(filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py")), None)


@cache
def _imports_of(path: Path) -> list[str]:
    """A name that is imported from a package may be a module too."""
    found = []
    for whole, package, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        members = [f"{package}.{name}" for name in re.findall(r"\w+", names)]
        found += [whole] if whole else [each if _file_of(each) else package for each in members]
    return found


def _digest(paths: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]
