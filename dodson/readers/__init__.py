"""Turn files, as publishers ship them and people save them, into canonical rows.

A file goes from bytes (`packing`, `encoding`) to a sheet of cells (`formats`), to a table (`grid`,
`policy_layout`), to rows (`mortality`, `series`, `rates`, `policies`), which `table_rules` and
`policy_rules` then judge.
"""

from dodson.readers.files import read_file
from dodson.readers.frames import read_policies_frame
from dodson.readers.reading import Reading
from dodson.readers.sources import Combined, combine

__all__ = ["Combined", "Reading", "combine", "read_file", "read_policies_frame"]
