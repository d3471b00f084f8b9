"""Cells that hold an error, or a formula without its value. Calamine gives both as blanks.

The workbook script imports this folder on its own, so nothing here may import from the rest of Dodson.
"""

import io
import zipfile

from .marks import Grid, mark_whole_arrays, overlay
from .ods import mended_ods
from .xls import failed_xls_cells
from .xlsb import mended_xlsb
from .xlsx import mended_xlsx

__all__ = ["Grid", "failed_xls_cells", "mark_whole_arrays", "overlay", "with_failures_as_text"]


def with_failures_as_text(data: bytes) -> bytes | None:
    """A zipped workbook in which each such cell has become a text cell, or None if it has no such cell."""
    source = zipfile.ZipFile(io.BytesIO(data))
    parts = mended_xlsx(source) | mended_xlsb(source) | mended_ods(source)
    if not parts:
        return None
    mended = io.BytesIO()
    with zipfile.ZipFile(mended, "w") as target:
        for name in source.namelist():
            target.writestr(name, parts.get(name) or source.read(name))
    return mended.getvalue()
