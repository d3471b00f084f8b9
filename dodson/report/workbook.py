"""Excel workbooks. Text is written as text, and nothing is cut short or rounded without a word."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from dodson.config.root import Config
from dodson.errors import DodsonError
from dodson.report import headline, sign_off
from dodson.report.attention import needs_attention
from dodson.report.content import Frame, Frames, Listing, RunFacts
from dodson.report.figures import heading, is_number, shown
from dodson.report.outline import sections

_MOST_ROWS, _MOST_COLUMNS, _MOST_LETTERS = 1_048_575, 16_384, 32_767
_MEASURED_ROWS, _WIDEST = 200, 70
_LINE, _TALLEST = 15, 409
_FIRST_DAY = date(1900, 3, 1)
_INSTEAD = "Export to .csv or .parquet instead."
_TOTAL = {"bold": True, "top": 1}
_HEADING = {"bold": True, "font_color": "white", "bg_color": "#12395b"}
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14, "font_color": "#12395b"},
    "note": {"font_color": "#525d6a", "italic": True, "text_wrap": True, "valign": "top"},
    "heading": _HEADING,
    "figures heading": _HEADING | {"align": "right"},
    "text": {"num_format": "@", "valign": "top"},
    "prose": {"text_wrap": True, "valign": "top"},
    "plain": {"valign": "top"},
    "money": {"num_format": "#,##0.00", "valign": "top"},
    "count": {"num_format": "#,##0", "valign": "top"},
    "percent": {"num_format": "0.00%", "valign": "top"},
    "day": {"num_format": "yyyy-mm-dd", "valign": "top", "align": "left", "indent": 1},
    "instant": {"num_format": "yyyy-mm-dd hh:mm:ss", "valign": "top", "align": "left"},
}


def write_summaries(path: Path, run: RunFacts, config: Config, frames: Frames) -> None:
    """A sheet for each kind of table in the report."""
    concerns = Frame(["priority", "needs_attention"], needs_attention(run, config, frames)).in_words(
        "priority"
    )
    listings = [
        *headline.liabilities(run, frames),
        sign_off.particulars(run, config, frames),
        sign_off.history(run),
        Listing("Needs attention", concerns),
        *(listing for section in sections(run, config, frames) for listing in section.listings),
    ]
    sheets: dict[str, list[Listing]] = {}
    for listing in (each for each in listings if each.frame):
        sheets.setdefault(listing.sheet or listing.title, []).append(listing)
    currency = sign_off.currency_of(config, frames)
    about = [
        config.company.name if config.company else None,
        f"As of {run.as_of}, run {run.run_id}",
        run.standing,
        run.outdated_notice,
    ]
    caption = ". ".join(filter(None, [*about, currency and f"Amounts in {currency}"]))
    with _workbook(path) as book:
        for name, own in sheets.items():
            _write_listings(_Sheet(book, name), own, caption)


def _write_listings(sheet: "_Sheet", listings: list[Listing], caption: str) -> None:
    top, frames = 0, [listing.frame.without_blank_columns() for listing in listings]
    for frame in frames:
        sheet.widen(list(map(heading, frame.names)), frame.rows[:_MEASURED_ROWS])
    for listing, frame in zip(listings, frames, strict=True):
        cut = f"{frame.more:,} MORE ROWS ARE NOT HERE: the warehouse has them all. " if frame.more else ""
        sheet.write(top, 0, " · ".join([listing.title, *listing.subject]), "title")
        sheet.write_note(top + 1, f"{cut}{caption}. {listing.note}".strip())
        styles = [_style_of(listing, name) for name in frame.names]
        last = sheet.write_table(top + 3, list(map(heading, frame.names)), frame.rows, styles, frame.totals)
        if len(listings) == 1:
            sheet.hold_heading(top + 3, last, len(frame.names), filtered=not frame.totals)
        top = last + 3


def write_rows(path: Path, title: str, names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with _workbook(path) as book:
        sheet = _Sheet(book, title)
        sheet.hold_heading(
            0, sheet.write_table(0, names, rows, [None] * len(names)), len(names), filtered=True
        )


def refuse_if_too_large(rows: int, columns: int) -> None:
    if rows > _MOST_ROWS or columns > _MOST_COLUMNS:
        raise DodsonError(
            f"A sheet holds {_MOST_ROWS:,} rows of {_MOST_COLUMNS:,} columns, and these are {rows:,} of "
            f"{columns:,}. Nothing was written. {_INSTEAD}"
        )


def _style_of(listing: Listing, name: str) -> str | None:
    floats = [value for value in listing.frame[name] if isinstance(value, float)]
    if name in listing.percent:
        return "percent"
    if not floats:
        return None
    return "count" if all(value.is_integer() for value in floats) else "money"


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True, "use_zip64": True}) as book:
            yield book
    except FileCreateError as error:
        raise error.args[0] from None


class _Sheet:
    def __init__(self, book: Any, title: str) -> None:
        self._sheet = book.add_worksheet(title)
        self._formats = {name: book.add_format(style) for name, style in _STYLES.items()}
        self._total_formats = {name: book.add_format(style | _TOTAL) for name, style in _STYLES.items()}
        self._widths: dict[int, int] = {}
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)

    def widen(self, names: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
        for place, name in enumerate(names):
            lines = [name, *(line for row in rows for line in shown(row[place]).split("\n"))]
            self._widths[place] = min(max(max(map(len, lines)) + 4, self._widths.get(place, 12)), _WIDEST)
            self._sheet.set_column(place, place, self._widths[place])

    def write_note(self, row: int, text: str) -> None:
        """Wrapped across the table, as a longer line would shrink the printed page."""
        self._sheet.set_row(row, _height(text, sum(self._widths.values())))
        if len(self._widths) > 1:
            self._sheet.merge_range(row, 0, row, len(self._widths) - 1, "", self._formats["note"])
        self.write(row, 0, text, "note")

    def write_table(
        self,
        top: int,
        names: Sequence[str],
        rows: Iterable[Sequence[Any]],
        styles: Sequence[str | None],
        totals: Collection[int] = (),
    ) -> int:
        """Returns its last row."""
        rest = iter(rows)
        first, last = list(islice(rest, _MEASURED_ROWS)), top
        self.widen(names, first)
        for place, name in enumerate(names):
            self.write(
                top,
                place,
                name,
                "figures heading" if any(is_number(row[place]) for row in first) else "heading",
            )
        for last, row in enumerate(chain(first, rest), top + 1):
            refuse_if_too_large(last, len(names))
            is_total = last - top - 1 in totals
            # Not every program fits a row to its wrapped text.
            if heights := [_height(cell, self._widths[n]) for n, cell in enumerate(row) if _is_prose(cell)]:
                self._sheet.set_row(last, max(heights))
            for place, value in enumerate(row):
                if value is not None:
                    self.write(last, place, value, styles[place], is_total)
        return last

    def hold_heading(self, top: int, last: int, columns: int, filtered: bool) -> None:
        """A table with totals has no filter, as sorting would mix them with its rows."""
        self._sheet.freeze_panes(top + 1, 0)
        self._sheet.repeat_rows(top)
        if filtered:
            self._sheet.autofilter(top, 0, last, columns - 1)

    def write(self, row: int, column: int, value: Any, style: str | None, is_total: bool = False) -> None:
        """What Excel cannot hold exactly, such as 17 digits of money or a date in 1850, goes in as text."""
        sheet, formats = self._sheet, self._total_formats if is_total else self._formats
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value, formats["plain"])
        elif is_number(value) and _fits(value):
            in_cents = isinstance(value, Decimal) and value.as_tuple().exponent == -2
            sheet.write_number(row, column, value, formats[style or ("money" if in_cents else "plain")])
        elif isinstance(value, datetime) and value.tzinfo is None and value.date() >= _FIRST_DAY:
            sheet.write_datetime(row, column, value, formats["instant"])
        elif type(value) is date and value >= _FIRST_DAY:
            sheet.write_datetime(row, column, value, formats["day"])
        else:
            text = str(value)
            self._write_text(row, column, text, formats[style or ("prose" if _is_prose(text) else "text")])

    def _write_text(self, row: int, column: int, text: str, look: Any) -> None:
        if len(text) > _MOST_LETTERS:
            raise DodsonError(
                f"Row {row}, column {column + 1} is too long for one of Excel's cells. {_INSTEAD}"
            )
        # XlsxWriter copies a string of this shape into the file as XML, unless it comes in pieces.
        if text.startswith("<r>") and text.endswith("</r>"):
            self._sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], look)
        else:
            self._sheet.write_string(row, column, text, look)


def _is_prose(cell: Any) -> bool:
    return isinstance(cell, str) and ("\n" in cell or len(cell) > _WIDEST)


def _height(text: str, width: int) -> int:
    """In points, with room for the breaks between words."""
    return min(_LINE * sum(1 + int(1.1 * len(line) / width) for line in text.split("\n")), _TALLEST)


def _fits(number: float | Decimal) -> bool:
    """Excel keeps 15 digits."""
    return math.isfinite(number) if isinstance(number, float) else Decimal(f"{float(number):.15g}") == number
