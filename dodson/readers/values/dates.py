"""Read dates in their usual spellings. The order of day and month is decided once for a file."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from functools import lru_cache
from typing import NoReturn

import numpy as np
import pyarrow.compute as pc

from dodson._arrays import Bools, Dates, Ints
from dodson.readers.advice import one_of
from dodson.readers.reading import Log
from dodson.readers.sheet import Column
from dodson.readers.values.numbers import NO_VALUE
from dodson.readers.values.text import plain_array, words_of
from dodson.readers.values.words import MONTHS

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_TIME_OF_DAY = r"(?i)[ t]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?|ص|م)? ?(z|utc|[-+]\d\d:?(\d\d)?)?$"
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?")
_SERIAL = re.compile(r"(\d{5})([.,]\d+)?")
_ORDINALS = {"st", "nd", "rd", "th", "er", "of"}
_EXCEL_EPOCH = date(1899, 12, 30)
_UNIX_EPOCH = date(1970, 1, 1).toordinal()
_FIRST_YEAR, _LAST_YEAR = 1700, 2200
_A_LEAP_CENTURY = 2099
_NO_DATE = np.iinfo(np.int64).min


class _ShortYear(Exception):
    """A two-digit year was met, and no hint gives its century."""


def read_dates(columns: Mapping[str, Column], lines: Ints, log: Log) -> dict[str, Dates]:
    """Columns by header, as days. A blank or faulty cell gives NaT."""
    bare = {header: _without_time(column) for header, column in columns.items()}
    readings = {header: _readings(header, column, lines, log) for header, column in bare.items()}
    order = _order(readings, bare, lines, log)
    found = {}
    for header, column in bare.items():
        days = readings[header][:, order].take(column.codes)
        bad = (days == _NO_DATE) & ~column.matches(f"^{NO_VALUE}$")
        fix = f"Write one from {_FIRST_YEAR} to {_LAST_YEAR} as 2020-12-31, or blank it with the hint values"
        log.reject(bad, lines, header, columns[header], "This is not a date", fix)
        if column.matches(f"^{_SERIAL.pattern}$").any():
            log.decide(f"Numbers in column {header} are Excel dates, counted in days from 1900")
        found[header] = days.astype("datetime64[D]")
    return found


def first_undated(column: Column) -> int | None:
    """A row that holds something, but no date in any order or century."""
    bare = _without_time(column)
    for code, text in enumerate(bare.texts):
        if max(_days(text, _A_LEAP_CENTURY)) == _NO_DATE and not re.fullmatch(NO_VALUE, text.lower()):
            return int((bare.codes == code).argmax())
    return None


def full_year(digits: int, log: Log, line: int | None, header: str | None, text: str) -> int:
    """The year that two digits stand for, by the hint `century_end`."""
    if log.hints.century_end is None:
        _refuse_short_year(log, line, header, text)
    return _in_century(digits, log.hints.century_end)


def _in_century(digits: int, century_end: int) -> int:
    return century_end - (century_end - digits) % 100


def _refuse_short_year(log: Log, line: int | None, header: str | None, text: str) -> NoReturn:
    fix = "Set century_end to the latest year it can stand for, as in century_end = 2030"
    log.refuse("The year has only two digits", fix, line, header, text)


def _without_time(column: Column) -> Column:
    """Dates are few even where timestamps are many."""
    return Column.of(pc.replace_substring_regex(plain_array(column.distinct), _TIME_OF_DAY, "")).take(
        column.codes
    )


def _readings(header: str, column: Column, lines: Ints, log: Log) -> Ints:
    """For each distinct text, the day that it is under each order."""
    days = []
    for code, text in enumerate(column.texts):
        try:
            days.append(_days(text, log.hints.century_end))
        except _ShortYear:
            _refuse_short_year(log, int(lines[(column.codes == code).argmax()]), header, text)
    return np.array(days, dtype=np.int64).reshape(-1, len(_ORDERS))


@lru_cache(maxsize=2**16)
def _days(text: str, century_end: int | None) -> tuple[int, ...]:
    def day_of(year: str, month: str | int, day: str) -> int:
        if len(year) not in (2, 4) or not (1 <= int(month) <= 12 and 1 <= int(day) <= 31):
            return _NO_DATE
        full = int(year)
        if len(year) == 2:
            if century_end is None:
                raise _ShortYear
            full = _in_century(full, century_end)
        try:
            return date(full, int(month), int(day)).toordinal() - _UNIX_EPOCH if _is_real(full) else _NO_DATE
        except ValueError:
            return _NO_DATE

    if numeric := _NUMERIC.fullmatch(text):
        first, _, middle, last = numeric.groups()
        if len(first) == 4:
            return (day_of(first, middle, last),) * 3
        return day_of(last, middle, first), day_of(last, first, middle), day_of(first, middle, last)
    if compact := re.fullmatch(r"(\d{8})(\.0)?", text):
        digits = compact[1]
        if (day := day_of(digits[:4], digits[4:6], digits[6:])) != _NO_DATE:
            return (day,) * 3
        return (
            day_of(digits[4:], digits[2:4], digits[:2]),
            day_of(digits[4:], digits[:2], digits[2:4]),
            _NO_DATE,
        )
    serial = _SERIAL.fullmatch(text)
    if serial and int(serial[1]) < 80_000:
        return ((_EXCEL_EPOCH + timedelta(int(serial[1]))).toordinal() - _UNIX_EPOCH,) * 3
    words = [word for word in words_of(text) if word not in _ORDINALS and not word.endswith("day")]
    numbers = [word for word in words if word.isdecimal() and len(word) <= 4]
    month = MONTHS.get("".join(word for word in words if word not in numbers))
    if month and len(numbers) == 2:
        day_text, year_text = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return (day_of(year_text, month, day_text),) * 3
    return (_NO_DATE,) * 3


def _is_real(year: int) -> bool:
    return _FIRST_YEAR <= year <= _LAST_YEAR


def _depends_on_order(days: Ints) -> Bools:
    """For each text, from the day that it is under each order."""
    return np.asarray((days != days[:, :1]).any(axis=1))


def _order(readings: Mapping[str, Ints], columns: Mapping[str, Column], lines: Ints, log: Log) -> int:
    """The position in `_ORDERS` of the one order under which every date of the file is a date."""
    days = np.concatenate([np.empty((0, len(_ORDERS)), dtype=np.int64), *readings.values()])
    doubtful = days[_depends_on_order(days)]
    if not len(doubtful):
        return 0
    names = list(_ORDERS)
    possible = [names.index(log.hints.date_order)] if log.hints.date_order else []
    possible = possible or np.flatnonzero((doubtful != _NO_DATE).all(axis=0)).tolist()
    if possible and (doubtful[:, possible] == doubtful[:, possible[:1]]).all():
        log.decide(f"Dates have the {_ORDERS[names[possible[0]]]}")
        return possible[0]
    header = next(header for header, own in readings.items() if _depends_on_order(own).any())
    row = int(_depends_on_order(readings[header])[columns[header].codes].argmax())
    problem = "No date settles whether the day or the month comes first"
    if not possible:
        problem = "Some dates have the day first, and others the month"
    fix = f"Set {one_of('date_order', (names[n] for n in possible or (0, 1)))}"
    log.refuse(problem, fix, int(lines[row]), header, columns[header].text(row))
