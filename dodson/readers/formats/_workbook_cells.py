"""Run as a script: a workbook on standard input becomes pickled columns of text on standard output.

Calamine lays a sheet out as a full rectangle, and aborts its process when it cannot. One cell in a far
corner, or one damaged byte, would take Dodson down with it; here it takes down only this script.
"""

import contextlib
import datetime
import io
import pickle
import sys
from importlib import import_module
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

if __name__ != "__main__":
    from dodson.readers.formats import _failed_cells as failed
else:
    # By its full name it would bring in all the readers, and pandas. Last on the path, it hides nothing.
    sys.path.append(str(Path(__file__).parent))
    failed = import_module("_failed_cells")

NUMBER_MARK = "\0"
UNCHECKED = 3
"""The exit code for a workbook that opens, but cannot be searched for failed cells."""
_LEAST_MEMORY = 2**30
_MEMORY_PER_BYTE = 400


def _as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e18:
        return f"{NUMBER_MARK}{int(cell)}"
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return f"{NUMBER_MARK}{cell!r}"
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def _main() -> None:
    data = sys.stdin.buffer.read()
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        most = _LEAST_MEMORY + _MEMORY_PER_BYTE * len(data)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
    is_zipped = data.startswith(b"PK")
    mended = failed.with_failures_as_text(data) if is_zipped else None
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(mended or data))
    worksheets = [about for about in workbook.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    try:
        failures = (None if is_zipped else failed.failed_xls_cells(data)) or [{}] * len(worksheets)
        checked = list(zip(worksheets, failures, strict=True))
    except Exception:
        sys.exit(UNCHECKED)
    sheets = {}
    for about, cells in checked:
        sheet = workbook.get_sheet_by_name(about.name)
        grid = failed.Grid(*sheet.start or (0, 0), sheet.to_python())
        grid = failed.mark_whole_arrays(grid) if mended else failed.overlay(grid, cells)
        columns = [list(map(_as_text, column)) for column in zip(*grid.rows, strict=True)]
        sheets[about.name] = (about.visible == SheetVisibleEnum.Visible, grid.top + 1, columns)
    pickle.dump(sheets, sys.stdout.buffer)


if __name__ == "__main__":
    _main()
