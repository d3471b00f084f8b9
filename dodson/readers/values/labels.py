"""Read the labels of rows and columns: ages, periods, terms and durations."""

import html
import re
from typing import NamedTuple

from dodson.readers.values.text import key_of, plain, words_of
from dodson.readers.values.words import MONTHS

OPEN = float("inf")

_YEARS = r"years? old|years?|yrs?|ans?|y|سنوات|سنة|سنه|عاما|عام"
_AND_OVER = (
    r"\+|(?:and|or|&|et|ou) (?:over|above|older|more|up|plus|\+)|plus|-"
    r"|ف[أا]كثر|و ?[أا]كثر|فما فوق|[أا]و [أا]كثر"
)
_AND_UNDER = r"(?:and|or|&|et|ou) (?:under|below|younger|less|moins)|ف[أا]قل|[أا]و [أا]قل"
_YEAR = r"(?:1[6-9]|2[0-4])\d\d"
_PROVISIONAL = r"(?<=\d{4})([epr]| ?\(?(prov\.?|provisional|provisoire)\)?)$"
_LONGEST_TIME = len("2020-12-31 00:00:00")
_BORN = r"g|g[eé]n\.?|g[eé]n[eé]ration|cohorte?|born(?: in)?|n[eé]e?s? en|مواليد|جيل"
_SELECT = r"sel(?:ect)?\.?(?:year|duration)?"
_DURATION = rf"{_SELECT}|durations?|dur\.?|dur[eé]es?|policyyears?|years?|ann[eé]es?|d|(?:ال)?(?:مدة|سنة)"
_ULTIMATE = (
    r"(qx?|rates?|taux|duration|مده|معدل)?(ultimate|ult|ultimes?|نهايي|نهاييه)(qx?|rates?|(qx)?\d\d?)?"
)


class Span(NamedTuple):
    """From `first` to `last` as written. `last` is NaN for a bare age, and OPEN for an open group."""

    first: float
    last: float


def _bare(text: str) -> str:
    """Without the decimal zeros and footnote marks of a spreadsheet."""
    return re.sub(r"^'|(?<=\d)[.,٫]0{1,2}$|\.0+$|(?<=[\d+])\s*(\*+|\([a-z]\)|\[\w+\])$", "", plain(text))


def age_of(text: str) -> Span | None:
    """
    >>> age_of("1-4 years"), age_of("<1"), age_of("100 and over")
    (Span(first=1, last=4), Span(first=0, last=0), Span(first=100, last=inf))
    """
    text = re.sub(
        rf"(?<![^\W\d])({_YEARS}|aged?|âge|de|من(?= \d+ ?(?:-|[إا]لى)))(?![^\W\d])",
        "",
        _bare(html.unescape(text)),
    )
    text = " ".join(text.replace("_lt", "<").replace("_ge", ">=").split())
    if re.fullmatch(r"\d{1,3}", text):
        return Span(int(text), float("nan"))
    if found := re.fullmatch(r"(\d{1,3}) ?(?:-|to|à|a|[إا]لى) ?(\d{1,3})", text):
        return Span(int(found[1]), int(found[2])) if int(found[1]) <= int(found[2]) else None
    if found := re.fullmatch(rf"(\d{{1,3}}) ?(?:{_AND_OVER})|(?:>=|≥|\+) ?(\d{{1,3}})", text):
        # "5-" starts a closed group, whose end the next label gives.
        return Span(int(found[1] or found[2]), float("nan") if text.endswith("-") else OPEN)
    if found := re.fullmatch(r"(?:<|under|less than|moins(?: d'un)?|[أا]قل من) ?([1-9]\d?)?", text):
        return Span(0, int(found[1] or 1) - 1)
    if found := re.fullmatch(rf"(?:<=|≤|up to|jusqu'[àa]|حتى) ?(\d\d?)|(\d\d?) ?(?:{_AND_UNDER})", text):
        return Span(0, int(found[1] or found[2]))
    return None


def period_of(text: str) -> Span | None:
    """A calendar year, or a run of years.

    >>> period_of("2015-2020"), period_of("2004/05"), period_of("1960 [YR1960]")
    (Span(first=2015, last=2020), Span(first=2004, last=2005), Span(first=1960, last=1960))
    """
    text = re.sub(r"^(\d)[, ](\d{3})$", r"\1\2", re.sub(_PROVISIONAL, "", _bare(text)))
    found = re.fullmatch(
        rf"(?:x|y|yr|fy|year|{_BORN})? ?({_YEAR})(?:[-+]| ?(?:[-/_]|to|à) ?({_YEAR}|\d\d))?", text
    )
    if not found:
        return None
    first = int(found[1])
    last = int(found[2] or first)
    if last < 100:
        last = first + (last - first) % 100
    return Span(first, last) if 0 <= last - first <= 10 else None


def middle_year(period: Span) -> int:
    """The year at which a period stands."""
    return int(period.first + period.last) // 2


def periods_in(text: str) -> list[Span]:
    """The years and periods named in a title or a file name. Whole dates do not count."""
    undated = re.sub(r"\d{4}[-/]\d\d?[-/]\d\d?(?!\d)|(?<!\d)\d\d?[-/. ]\w+[-/. ]\d{4}", " ", plain(text))
    named = re.findall(rf"(?<!\d){_YEAR}(?: ?[-/_] ?(?:{_YEAR}|\d\d))?(?!\d)", undated)
    return list(dict.fromkeys(period for part in named if (period := period_of(part) or period_of(part[:4]))))


def part_of_year(text: str) -> tuple[int, int, int] | None:
    """Year, month and length in months, of a month or a quarter.

    >>> part_of_year("2020M03"), part_of_year("Q2 2020"), part_of_year("janv. 2020")
    ((2020, 3, 1), (2020, 4, 3), (2020, 1, 1))
    """
    words = list(words_of(re.sub(rf"^({_YEAR})(\d\d)$", r"\1 \2", plain(text))))
    years = [word for word in words if re.fullmatch(_YEAR, word)]
    if len(years) != 1:
        return None
    words.remove(years[0])
    part = month_of(" ".join(words))
    return (int(years[0]), *part) if part else None


def month_of(text: str) -> tuple[int, int] | None:
    """The first month and the length in months, of a month or a quarter with no year.

    >>> month_of("March"), month_of("M03"), month_of("2nd quarter")
    ((3, 1), (3, 1), (4, 3))
    """
    key = key_of(text)
    names = "q|t|qtr|quarter|trim|trimestre|ربع"
    if quarter := re.fullmatch(rf"(?:{names})([1-4])|([1-4])(?:st|nd|rd|th|er|e|eme)?(?:{names})", key):
        return 3 * int(quarter[1] or quarter[2]) - 2, 3
    month = MONTHS.get(re.sub(r"^m?0?(?=\d+$)", "", key))
    return (month, 1) if month else None


def short_month(text: str) -> tuple[str, int] | None:
    """A month's name or a quarter, and the two digits of its year.

    >>> short_month("Jan-20"), short_month("Q1 20")
    (('jan', 20), ('q1', 20))
    """
    found = re.fullmatch(r"([^\W\d]+\.?|[qt][1-4])[-/ ']+(\d\d)", plain(text))
    return (found[1], int(found[2])) if found and month_of(found[1]) else None


def is_time(text: str) -> bool:
    """Whether a label has the look of a year, a part of one, or a date."""
    if part_of_year(text) or short_month(text):
        return True
    if period := period_of(text):
        return period.last - period.first <= 1
    words = words_of(text)
    numbers = sum(word.isdecimal() for word in words[:3])
    named = numbers == 2 and any(word.isalpha() and word in MONTHS for word in words)
    return numbers == 3 or named or bool(re.fullmatch(r"\d{5}(\.\d+)?|\d{8}", plain(text)))


def is_time_header(text: str) -> bool:
    """The same, but for bare numbers that could be a row of values."""
    if period_of(text):
        return True
    is_number = re.fullmatch(r"\d{5}(\.\d+)?|\d{8}|[\d ,]+[.,]\d+", plain(text))
    return not is_number and len(text) <= _LONGEST_TIME and is_time(text)


def term_of(text: str) -> float | None:
    """In years.

    >>> term_of("10"), term_of("6M"), term_of("2 Yr")
    (10.0, 0.5, 2.0)
    """
    found = re.fullmatch(
        rf"(?:term ?)?(\d{{1,4}}(?:[.,٫]\d+)?) ?(?:{_YEARS}|(m|mo|mois|months?|شهر|أشهر))?", plain(text)
    )
    return float(re.sub("[,٫]", ".", found[1])) / (12 if found[2] else 1) if found else None


def durations_of(text: str) -> Span | None:
    """A select table's durations as written. The ultimate rates end at OPEN, and may not say their first.

    >>> durations_of("Duration 0"), durations_of("Durations 1-4"), durations_of("Durations 5+")
    (Span(first=0, last=0), Span(first=1, last=4), Span(first=5, last=inf))
    """
    if re.fullmatch(_ULTIMATE, key_of(text)):
        return Span(float("nan"), OPEN)
    written = re.sub(rf"^({_DURATION})_?|(st|nd|rd|th|[eè]re|er|[eè]me|e)(year|ann[eé]e)$", "", _tight(text))
    and_over = _AND_OVER.replace(" ?", "").replace(" ", "")
    if found := re.fullmatch(rf"q_?\(?x\+(\d+)\)?|(\d\d?)(?:{and_over})|(?:>=|≥)(\d\d?)", written):
        return Span(int(found[1] or found[2] or found[3]), OPEN)
    if found := re.fullmatch(r"(\d\d?)|q_?\(?\[x(?:-\d\d?)?\](?:\+(\d\d?))?\)?", written):
        duration = int(found[1] or found[2] or 0)
        return Span(duration, duration)
    found = re.fullmatch(r"(\d\d?)(?:-|to|à)(\d\d?)", written)
    return Span(int(found[1]), int(found[2])) if found and int(found[1]) < int(found[2]) else None


def _tight(text: str) -> str:
    return _bare(text).replace(" ", "")
