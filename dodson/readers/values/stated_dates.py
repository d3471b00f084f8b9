"""The dates that a file's name or its titles state, in English, French or Arabic."""

import re
from calendar import monthrange
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from pathlib import PurePosixPath
from typing import NamedTuple

from dodson.readers.values.text import plain, words_of
from dodson.readers.values.words import MONTHS


class Period(NamedTuple):
    """A day, or a whole month, quarter or year."""

    first: date
    last: date


_YEAR, _SHORT, _MONTH = r"(?P<y>19[5-9]\d|20\d\d)", r"(?P<y>\d\d)", r"#(?P<m>\d+)"
_DAY = r"(?P<d>\d\d?)(?: (?:st|nd|rd|th|er))?"
# Tried in this order, on words with one space between them, and `#12` for December. `a` and `b` are the day
# and the month in an order that is not known.
_DAYS = (
    rf"{_YEAR} ?(?P<m>0\d|1[0-2])(?P<d>\d\d)(?:\d{{4}}|\d{{6}})?",
    rf"(?P<a>\d\d)(?P<b>\d\d){_YEAR}",
    rf"{_YEAR} (?P<m>\d\d) (?P<d>\d\d)",
    rf"(?P<a>\d\d?) (?P<b>\d\d?) {_YEAR}",
    rf"{_YEAR} (?P<m>\d\d?) (?P<d>\d\d?)",
    rf"{_DAY}(?: of)? {_MONTH} {_YEAR}",
    rf"{_MONTH} {_DAY} {_YEAR}",
    rf"{_YEAR} {_MONTH} {_DAY}",
    rf"{_DAY} {_MONTH} {_SHORT}",
)
_SHORT_DAYS = (rf"(?P<a>\d\d) (?P<b>\d\d) {_SHORT}",)
_MONTHS = (
    rf"{_MONTH} {_YEAR}",
    rf"{_YEAR} {_MONTH}",
    rf"{_YEAR} (?:q|qtr|t) (?P<q>[1-4])",
    rf"(?:q|qtr|t) (?P<q>[1-4]) {_YEAR}",
    rf"{_YEAR} h (?P<h>[12])",
    rf"h (?P<h>[12]) {_YEAR}",
    rf"{_YEAR}(?: m | )?(?P<m>\d\d)",
    rf"(?P<m>\d\d) {_YEAR}",
)
_ONLY_IN_NAMES = (rf"{_MONTH} {_SHORT}", rf"(?P<a>\d\d)(?P<b>\d\d){_SHORT}")
_YEAR_END = (rf"(?:year end(?:ed|ing)?|ye) {_YEAR}",)
# Beside a year, any other number or month may narrow it in a way that is not understood.
_NARROWING = re.compile(r"#|(?<!\bv )(?<!\bpart )(?<!\bversion )\b(?!(19|20)\d\d\b)\d")
_VERSION = r"(v|rev|version) \d+|final|revised|revision|reissued?|corrected|updated?|old|new|latest"
_TIME = r"\d\d?:\d\d(:\d\d)?"
# Each is looked for in the words just before a date.
_OF_THE_DATA = re.compile(
    r"\b(as (at|of|on)|(valuation|reference|reporting|closing|effective|balance) date|ended|ending"
    r"|(force|position|situation) (at|on)|au|arretee?( le)?|كما في|تاريخ تقييم)( the)?( end)?( of)?$"
)
_OF_SOMETHING_ELSE = re.compile(
    r"\b(print(ed)?|run|created|generated|extracted|exported|produced|published|updated|revised|issued|from"
    r"|since|(extract|export|report) date|editee?|imprimee?|generee?|depuis|طباعه|استخراج|من)"
    r"( (on|at|date|le|في))?$"
)


def periods_in_name(path: str, order: str | None) -> set[Period]:
    """Those of a file's name or, failing that, of its folders. `order` is the hint date_order."""
    folders, _, name = path.replace("\\", "/").rpartition("/")
    tries = [
        (text, forms) for text in (name, folders) for forms in (_DAYS, _SHORT_DAYS, _MONTHS, _ONLY_IN_NAMES)
    ]
    for text in (name, path):
        if not _NARROWING.search(_with_months_marked(text)):
            tries.append((text, (_YEAR,)))
    for text, forms in tries:
        stated = list(_stated(text, forms, order))
        if found := _announced(stated) or _unqualified(stated):
            return found
    return set()


def series_of(path: str) -> str:
    """A file's path without its date, its extension or a mark of its version: what its editions share.

    >>> series_of("IF/Branch 2_31Dec25_v2.csv"), series_of("if/branch2 2026-01 final.xlsx")
    ('if branch 2', 'if branch 2')
    """
    words = _with_months_marked(str(PurePosixPath(path).with_suffix("")))
    for form in (*_DAYS, *_SHORT_DAYS, *_MONTHS, *_ONLY_IN_NAMES, _YEAR, _MONTH, _VERSION):
        words = re.sub(rf"(?<![\w#]){form}(?!\w)", "|", words)
    return " ".join(words.replace("|", "").split())


def announces_a_date(text: str) -> bool:
    """Whether it has a day after words such as `as at`."""
    return bool(_announced(list(_stated(re.sub(_TIME, " ", plain(text)), _DAYS, None))))


def periods_in_titles(titles: Iterable[str], order: str | None) -> set[Period]:
    """
    >>> (found,) = periods_in_titles(["Printed 05/01/2026 09:30", "As at 31st Dec. 2025"], None)
    >>> str(found.last)
    '2025-12-31'
    """
    texts = [re.sub(_TIME, " ", plain(title)) for title in titles]
    by_form = [
        [each for text in texts for each in _stated(text, forms, order)]
        for forms in (_DAYS, _SHORT_DAYS, _MONTHS, _YEAR_END)
    ]
    return next(filter(None, [*map(_announced, by_form), *map(_unqualified, by_form)]), set())


def _announced(stated: list[tuple[str, Period]]) -> set[Period]:
    return {period for before, period in stated if _OF_THE_DATA.search(before)}


def _unqualified(stated: list[tuple[str, Period]]) -> set[Period]:
    return {period for before, period in stated if not _OF_SOMETHING_ELSE.search(before)}


def _stated(text: str, forms: tuple[str, ...], order: str | None) -> Iterator[tuple[str, Period]]:
    """Each period in one of the forms, with the words before it. A part of a longer date is not one."""
    words = _with_months_marked(text)
    for form in dict.fromkeys((*_DAYS, *forms)):
        for found in re.finditer(rf"(?<![\w#]){form}(?!\w)", words):
            periods = list(_periods(found.groupdict(), order))
            if form in forms:
                yield from ((words[: found.start()].strip(), period) for period in periods)
            if periods:
                words = words[: found.start()] + "|" * len(found[0]) + words[found.end() :]


def _with_months_marked(text: str) -> str:
    marked: list[str] = []
    for word in words_of(text):
        if marked and not word.isdecimal() and marked[-1] + word in MONTHS:
            word = marked.pop() + word
        marked.append(f"#{MONTHS[word]}" if word in MONTHS and not word.isdecimal() else word)
    return " ".join(marked)


def _periods(parts: dict[str, str], order: str | None) -> Iterator[Period]:
    """Every period that the numbers can stand for."""
    numbers = {name: int(digits) for name, digits in parts.items()}
    year = numbers["y"]
    if "a" in numbers:
        one, other = numbers["a"], numbers["b"]
        orders = {"dmy": (year, other, one), "mdy": (year, one, other)}
        if year < 100:
            orders["ymd"] = (one, other, year)
        days = {name: day for name, each in orders.items() for day in _day(*each)}
        yield from (Period(day, day) for day in ([days[order]] if order in days else days.values()))
    elif "d" in numbers:
        yield from (Period(day, day) for day in _day(year, numbers["m"], numbers["d"]))
    else:
        months = next((size for key, size in (("m", 1), ("q", 3), ("h", 6)) if key in numbers), 12)
        last = months * next((numbers[key] for key in "mqh" if key in numbers), 1)
        for start in _day(year, last - months + 1, 1):
            yield Period(start, date(start.year, last, monthrange(start.year, last)[1]))


def _day(year: int, month: int, day: int) -> Iterator[date]:
    """None, if there is no such day. A year of two digits is in this century."""
    with suppress(ValueError):
        yield date(year + 2000 if year < 100 else year, month, day)
