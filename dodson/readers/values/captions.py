"""What a header, a title or a file name says of the numbers that it stands over."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import TypeVar

from dodson.readers.values.labels import Span, periods_in
from dodson.readers.values.text import bare_words, key_of, plain, words_of
from dodson.readers.values.words import MEASURE_HEADERS, SEXES, SEXES_OR_BOTH

_Clue = TypeVar("_Clue")

# The power of ten that turns a written number into a fraction or a count.
PLACES = {
    "fraction": 0,
    "percent": -2,
    "per-mille": -3,
    "per-10000": -4,
    "per-100000": -5,
    "thousands": 3,
    "millions": 6,
}
RATE_UNITS = [unit for unit, places in PLACES.items() if places <= 0]

_PER = r"(?:per|pour|p\.|/|\bx|×|\*|لكل)[ _-]?"
_BEFORE_SYMBOL = r"[ _]?[*x×]?[ _]?(?=n?[qm](?:_?\(?x|\b))"
_UNITS = {
    "per-100000": rf"{_PER}100[ ,.]?000|^100[ ,]?000{_BEFORE_SYMBOL}",
    "per-10000": rf"{_PER}10[ ,.]?000|^10[ ,]?000{_BEFORE_SYMBOL}|basis points?|\bbps?\b",
    "per-mille": rf"‰|(?:per|pour)[ _-]?(?:mille?|thousand)\b|{_PER}1[ ,.]?000(?![ ,.]?\d)"
    rf"|^1[ ,]?000{_BEFORE_SYMBOL}|في ال[أا]لف|لكل [أا]لف",
    "percent": r"%|per[ _-]?cent(?:age)?|pour ?cent(?:age)?|(?<![a-z])pct(?![a-z])"
    rf"|{_PER}100(?![ ,.]?\d)|نسبة مئوية|في المائة|بالمائة",
    "thousands": r"thousands|milliers|\(thousand\)|(?<![\d,.'])(?<!\d )(?:'|1[ ,]?(?=000s))?000s?(?!\d)"
    r"|بال[أا]لف|بال[آا]لاف|in tausend|\btsd\b|en miles|\((?:miles|tausend)\)|migliaia",
    "millions": r"(?<!\d )(?:millions|\(million\))|\bmio\b|بالمليون|بالملايين",
}
# In "with a 34% margin" or "at 2.3 percent interest" the sign belongs to the figure before it.
_SIGN = r"(?:[%‰]|per ?cent\b|pour ?cent\b|per mille\b|في المائة|بالمائة)"
_FIGURE = rf"(?<![\d.,])\d{{1,3}}(?:[.,٫]\d+)?(?:{_SIGN}| {_SIGN}(?=.))|%\d{{1,3}}(?![\d ]*\w)"
_MEASURE_PHRASES = {
    "qx": r"probabilit(y|ies) of (dying|death)|death probabilit|quotients? de mortalite",
    "mx": r"central (death|mortality) rate|age specific (death|mortality) rate",
    "lx": r"number (surviving|of survivors)|left alive",
    "dx": r"number (of people )?dying",
    "other": r"years lived|expectation of life|life expectancy",
}
_FILLER = {"in", "en", "for", "of", "the", "years", "year"}


@dataclass(frozen=True)
class Caption:
    measure: str | None = None
    sex: str | None = None
    period: Span | None = None
    unit: str | None = None
    rest: str = ""
    """The key of the words that are not a sex, a period or a unit."""


def unit_in(text: str) -> tuple[str | None, str]:
    """The unit that a text states, and the text without it."""
    bare = re.sub(_FIGURE, lambda figure: re.sub(_SIGN, "", figure[0]), plain(text))
    for unit, pattern in _UNITS.items():
        if re.search(pattern, bare):
            return unit, re.sub(pattern, " ", bare)
    return None, text


def _symbols_joined(text: str) -> list[str]:
    """`q(x)` is one word."""
    return re.sub(r"\b(n?[a-z]) x\b", r"\1x", bare_words(text)).split()


def of_header(text: str) -> Caption:
    """
    >>> of_header("1000 q(x), Males 2019")
    Caption(measure='qx', sex='M', period=Span(first=2019, last=2019), unit='per-mille', rest='qx')
    """
    unit, text = unit_in(text)
    if sex := SEXES_OR_BOTH.get(key_of(text)):
        return Caption(sex=sex, unit=unit)
    words = _symbols_joined(text)
    phrase = next(
        (name for name, pattern in _MEASURE_PHRASES.items() if re.search(pattern, " ".join(words))), None
    )
    sexes = {SEXES_OR_BOTH[word] for word in words if word in SEXES_OR_BOTH}
    periods = periods_in(text)
    dated = re.compile(r"\d{4}|\d\d|x|yr|fy|born|cohorte?|generation" if periods else r"(?!)")
    left = [w for w in words if w not in SEXES_OR_BOTH and w != "sexes" and not dated.fullmatch(w)]
    named = MEASURE_HEADERS.get("".join(left))
    rest = "".join(word for word in left if word not in _FILLER)
    named = named or MEASURE_HEADERS.get(rest)
    symbols = [MEASURE_HEADERS[w] for w in left if re.fullmatch(r"n?[a-z]x", w) and w in MEASURE_HEADERS]
    measure = named or (symbols[0] if symbols else phrase)
    if measure in ("deaths", "exposure") and unit not in (None, "thousands"):
        measure = None
    # In `q_cso_1958` the number is part of a name.
    period = periods[0] if len(periods) == 1 and (named or not rest) else None
    sexes = sexes - {"both"} or sexes
    return Caption(measure, _only(sexes), period, unit, rest)


def of_titles(titles: list[str]) -> Caption:
    """Only what the lines above a table state plainly, since they may speak of anything."""
    phrases = [phrase for title in titles for phrase in re.split(r"[,;:()\t]| - | by | par ", title)]
    # "Total population" says whom a table covers, not what it holds.
    measures = {of_header(p).measure for p in phrases if key_of(p) != "totalpopulation"} - {None, "other"}
    measures = _without_counts_if_rates(measures, " ".join(titles))
    sexes = {SEXES[word] for title in titles for word in words_of(title) if word in SEXES and len(word) > 2}
    periods = {
        period
        for title in titles
        if re.search(r"life tables?|table de mortalite|جدول حياه|^(year|annee|سنه) \d", bare_words(title))
        and re.search(r"\d\)?$", plain(title))
        for period in periods_in(title)
    }
    units = {unit_in(re.sub(rf"(?<!\d{{3}})\d ?{_SIGN}", "", plain(title)))[0] for title in titles} - {None}
    return Caption(_only(measures), _only(sexes), _only(periods), _only(units))


def of_file_name(name: str, inside: str = "") -> Caption:
    """`inside` is the file's own titles and headers, which can rule out what its name suggests.

    >>> found = of_file_name("wpp2024_mxF5.txt")
    >>> found.measure, found.sex
    ('mx', 'F')
    """
    words = words_of(name)
    measures = {MEASURE_HEADERS.get(word) for word in words if len(word) > 1} - {None, "other", "dx"}
    measures = _without_counts_if_rates(measures, f"{name} {inside}")
    # A letter alone counts only beside a measure or at the end: `mxM5`, `table_f.csv`.
    sexes = {
        SEXES[word]
        for before, word, after in zip(("", *words), words, (*words[1:], ""), strict=False)
        if word in SEXES
        and (len(word) > 2 or (word in "mf" and before and before not in SEXES and _is_marker(before, after)))
    }
    return Caption(_only(measures), _only(sexes))


def _without_counts_if_rates(measures: set[str | None], text: str) -> set[str | None]:
    """In `Death rates, resident population`, no word means counts."""
    of_rates = re.search(r"\b(rates?|taux|mortalit.|prob\w*|quotients?|life|معدل\w*)\b", bare_words(text))
    return measures - {"deaths", "exposure"} if of_rates else measures


def _is_marker(before: str, after: str) -> bool:
    ends_name = after in ("", "csv", "txt", "tsv", "xlsx", "xls", "ods", "parquet") and before.isalpha()
    return ends_name or before in MEASURE_HEADERS or after in MEASURE_HEADERS


def _only(found: Collection[_Clue]) -> _Clue | None:
    return next(iter(found)) if len(found) == 1 else None
