"""Cells in which a spreadsheet holds an error in place of a value."""

import re

# Any language's errors end in ! or ?, except for its own #N/A. A column too narrow is saved as ####.
CELL_ERROR = r"(?:#[^\s#]+[!?]|#N/[ADV]|#NV|#N\.D\.|#GETTING_DATA|#{2,})"
_UNCALCULATED = "#UNCALCULATED!"


def cell_error(text: str) -> tuple[str, str] | None:
    """The problem and the fix, if a cell holds an error."""
    if text == _UNCALCULATED:
        return "The formula was saved without its value", "Open the workbook, recalculate it, and save it"
    if re.fullmatch(CELL_ERROR, text, re.IGNORECASE):
        return "The cell holds a spreadsheet's error", "Mend its formula, or write the value"
    return None
