"""Turn files, as publishers ship them and people save them, into canonical rows.

A file goes from bytes to a sheet of cells (`formats`), to a table (`layout`), to rows (`kinds`). Each stage
reads its text through `values`.
"""

from typing import TYPE_CHECKING

from dodson._released_paths import forwarded
from dodson.readers.files import read_file
from dodson.readers.reading import Reading
from dodson.readers.sources import Combined, combine

if TYPE_CHECKING:
    from dodson.api.frames import read_policies_frame
else:
    __getattr__ = forwarded(__name__, "dodson.api.frames", "read_policies_frame")

__all__ = ["Combined", "Reading", "combine", "read_file", "read_policies_frame"]
