"""Exchange rates with the currencies across, and those that are quoted the other way round."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson.errors import some
from dodson.readers.layout.policy_layout import canonical_name
from dodson.readers.layout.records import Records, check_widths, rows_under
from dodson.readers.reading import Log
from dodson.readers.sheet import Column, Sheet
from dodson.readers.values.currencies import CURRENCY_CODES, currency_after_per
from dodson.readers.values.numbers import NO_VALUE
from dodson.readers.values.text import plain, words_of


def with_currencies_down(sheet: Sheet, log: Log) -> Sheet:
    """A table that has a column for each currency, as one with a row for each day and currency."""
    if "currency" in {*log.hints.columns, *log.hints.constants} or "rate" in log.hints.columns:
        return sheet
    for row, cells in enumerate(sheet.head):
        names = [canonical_name(cell, log) for cell in cells]
        days = [
            n for n, cell in enumerate(cells) if names[n] == "date" or cell == log.hints.columns.get("date")
        ]
        across = [
            n for n, cell in enumerate(cells) if cell.upper() in CURRENCY_CODES and not log.ignores(cell)
        ]
        if "rate" in names or "currency" in names:
            break
        if days and across:
            _doubt_direction(cells[across[0]], log)
            log.decide(f"Each of these columns is a currency: {some((cells[n] for n in across), 12)}")
            return _stacked(sheet, row, days[0], across, log)
    return sheet


def as_direct_quotes(rates: Floats, currencies: pd.Series, records: Records, log: Log) -> Floats:
    """What one of each currency is worth."""
    header, listed = records.header("rate"), set(currencies.dropna())
    wording = " ".join([*records.titles, header])
    if re.search(r"(?i)\b(per|pour|for) 10+\b", wording):
        fix = "No hint converts them. Give every rate for one unit, and take those words out"
        log.doubt("The file says that some rates are for several units of a currency", fix, header)
    if set(map(str.upper, words_of(header))) & listed or currency_after_per(wording) not in (None, *listed):
        _doubt_direction(header, log)
    if not log.hints.base:
        return rates
    log.decide(f"The rates are units for one {log.hints.base}, and were turned into {log.hints.base} for one")
    return np.divide(1, rates, out=rates.copy(), where=rates > 0)


def _doubt_direction(header: str, log: Log) -> None:
    if not (log.hints.base or log.hints.quoted_in):
        fix = (
            'If they are so many of each currency for one euro, say, set base = "EUR"; '
            'or, if they are so many pounds for one of each, quoted_in = "EGP"'
        )
        log.doubt("The file does not say which way round its rates are", fix, header)


def _stacked(sheet: Sheet, header_row: int, day: int, across: list[int], log: Log) -> Sheet:
    """The blanks of a currency that was not quoted on a day are left out."""
    rows = rows_under(sheet, [header_row], header_row + 1, log)
    check_widths(sheet, [header_row], rows[sheet.filled[rows] > 1], log)
    header = sheet.head[header_row]
    columns = [[Column.of([name])] for name in (header[day], "currency", "rate")]
    lines = [sheet.lines[[header_row]]]
    for position in across:
        rates = sheet.columns[position]
        quoted = rows[~rates.map(lambda text: re.fullmatch(NO_VALUE, plain(text)), bool)[rows]]
        cells = (
            sheet.columns[day].take(quoted),
            Column.filled_with(header[position], len(quoted)),
            rates.take(quoted),
        )
        for column, own in zip(columns, cells, strict=True):
            column.append(own)
        lines.append(sheet.lines[quoted])
    return replace(sheet, columns=list(map(Column.stack, columns)), lines=np.concatenate(lines), widths=None)
