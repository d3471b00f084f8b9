"""Failed cells of xls workbooks. xlrd finds them, but is slow, so it is run only on a clue."""

import io
import re

from .marks import ERRORS_BY_CODE, OTHER_ERROR, UNCALCULATED, Cells

# A record's type, then its size, row, column and style, then its value.
_ERROR_CELL = re.compile(rb"\x05\x02[\x08\x09]\x00.{7}\x01", re.DOTALL)
_ERROR_FORMULA = re.compile(rb"\x06[\x00\x02\x04].{8}\x02.{5}\xff\xff", re.DOTALL)
_EMPTY_FORMULA = re.compile(rb"\x06\x00.{8}\x03.{5}\xff\xff", re.DOTALL)
# xlwt stores "" for every formula. It is known by writing BACKUP and HIDEOBJ before WINDOW1, not after.
_XLWT = re.compile(rb"\x40\x00\x02\x00..\x8d\x00\x02\x00..\x3d\x00\x12\x00", re.DOTALL)


def failed_xls_cells(data: bytes) -> list[Cells] | None:
    """For each worksheet in order, or None if the workbook has no such cell."""
    import xlrd  # Here, so that other formats do not wait for it.
    from xlrd.book import open_workbook_xls
    from xlrd.compdoc import CompDoc

    # xlrd's remarks would go to standard output, which carries the cells.
    remarks = io.StringIO()
    container = CompDoc(data, remarks, ignore_workbook_corruption=True)
    records = container.get_named_stream("Workbook") or container.get_named_stream("Book")
    placeholders = _XLWT.search(records) and _EMPTY_FORMULA.search(records)
    if not (placeholders or _ERROR_CELL.search(records) or _ERROR_FORMULA.search(records)):
        return None
    # Text is calamine's to read, so its code page does not matter here.
    book = open_workbook_xls(
        file_contents=records, logfile=remarks, encoding_override="latin-1", ragged_rows=True
    )
    sheets: list[Cells] = []
    for sheet in book.sheets():
        cells = {}
        for row in range(sheet.nrows):
            for column, (kind, value) in enumerate(
                zip(sheet.row_types(row), sheet.row_values(row), strict=True)
            ):
                if kind == xlrd.XL_CELL_ERROR:
                    cells[row, column] = ERRORS_BY_CODE.get(value, OTHER_ERROR)
                # xlwt writes an empty text as a blank, so one that is read can only be a formula's.
                elif placeholders and kind == xlrd.XL_CELL_TEXT and not value:
                    cells[row, column] = UNCALCULATED
        sheets.append(cells)
    return sheets
