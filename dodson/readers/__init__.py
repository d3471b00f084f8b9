"""Turn files, as publishers ship them and people save them, into canonical rows.

A file goes from bytes to a sheet of cells (`formats`), to a table (`layout`), to rows (`kinds`). Each stage
reads its text through `values`.
"""

from typing import TYPE_CHECKING, Any

from dodson.readers.files import read_file
from dodson.readers.reading import Reading
from dodson.readers.sources import Combined, combine

if TYPE_CHECKING:
    from dodson.api.frames import read_policies_frame

__all__ = ["Combined", "Reading", "combine", "read_file", "read_policies_frame"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """`read_policies_frame` is public here, but applies the rules, which import the readers."""
        if name != "read_policies_frame":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from dodson.api.frames import read_policies_frame

        return read_policies_frame
