"""Keep a name importable from the module that the manual shows, though it lives in a layer above."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def forwarded(module: str, home: str, *names: str) -> Callable[[str], Any]:
    """A `__getattr__` for `module`, which imports `home` only when one of `names` is asked for."""

    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(home), name)

    return find
