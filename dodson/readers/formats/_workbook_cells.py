"""Run as a script: a workbook on standard input becomes pickled columns of text on standard output.

Calamine lays a sheet out as a full rectangle, and aborts its process when it cannot. One cell in a far
corner, or one damaged byte, would take Dodson down with it; here it takes down only this script.
"""

import contextlib
import datetime
import io
import pickle
import sys
import zipfile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

NUMBER_MARK = "\0"
_LEAST_MEMORY = 2**30
_MEMORY_PER_BYTE = 400


def _as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e18:
        return f"{NUMBER_MARK}{int(cell)}"
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return f"{NUMBER_MARK}{cell!r}"
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def _with_errors_as_text(data: bytes) -> bytes:
    """Calamine gives #N/A and #DIV/0! as blanks, and a blank can be a valid value."""
    if not data.startswith(b"PK"):
        return data
    source = zipfile.ZipFile(io.BytesIO(data))
    sheets = [name for name in source.namelist() if name.startswith("xl/worksheets/")]
    if not any(b' t="e"' in source.read(name) for name in sheets):
        return data
    mended = io.BytesIO()
    with zipfile.ZipFile(mended, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, part.replace(b' t="e"', b' t="str"') if name in sheets else part)
    return mended.getvalue()


def _main() -> None:
    data = sys.stdin.buffer.read()
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        most = _LEAST_MEMORY + _MEMORY_PER_BYTE * len(data)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(_with_errors_as_text(data)))
    sheets = {}
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(about.name)
            columns = [list(map(_as_text, column)) for column in zip(*sheet.to_python(), strict=True)]
            first_line = sheet.start[0] + 1 if sheet.start else 1
            sheets[about.name] = (about.visible == SheetVisibleEnum.Visible, first_line, columns)
    pickle.dump(sheets, sys.stdout.buffer)


if __name__ == "__main__":
    _main()
