"""Turn files, as publishers ship them and people save them, into canonical rows.

A file goes from bytes to a sheet of cells (`formats`), to a table (`layout`), to rows (`kinds`). Each stage
reads its text through `values`, and `rules` says what must hold in the rows.
"""

from dodson.readers.files import read_file
from dodson.readers.reading import Reading
from dodson.readers.rules.frames import read_policies_frame
from dodson.readers.sources import Combined, combine

__all__ = ["Combined", "Reading", "combine", "read_file", "read_policies_frame"]
