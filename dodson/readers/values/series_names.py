"""What the name of a series of returns or prices says of its values."""

import re
from collections.abc import Sequence

from dodson.readers.values.text import bare_words, plain, words_of

# Values that are a percentage of an earlier one, and what they are once 100 is taken off.
RELATIVES = {"previous-year-100": "yield", "previous-period-100": "change"}
SERIES_MEASURES = ("index", "yield", "change", *RELATIVES)

_INDEX = r"\b(cpi|hicp|rpi|ipc|index|indice|price level|nav)|رقم قياسي|ارقام قياسيه|\b\d{2,4} 100\b"
_NOT_INDEX = r"inflation|rate|change|taux|variation|evolution|glissement|تضخم|معدل|تغير"
_PERIOD = r"(month|quarter|mois|trimestre|شهر|ربع)"
_SHORT_CHANGE = (
    r"\b(mom|m m|qoq|q q)\b|(monthly|quarterly) (change|return)|variation (mensuelle|trimestrielle)"
    rf"|(previous|last|on|per) {_PERIOD}|{_PERIOD} (precedent|سابق)|تغير شهري"
)
_YEARLY_RATE = (
    r"yield|\b(yoy|y y)\b|year on year|12 month|annual rate|annuali[sz]ed|glissement annuel"
    rf"|(previous|last) year|(same|corresponding) {_PERIOD}|year (ago|earlier)|sur un an|اساس سنوي"
)
_YIELD = r"(?<!high )yield|interest rate|(bill|deposit|policy|bond) rate|per annum|taux d interet|سعر فايده"
_RETURN = r"return|\btr\b|performance|rendement|change|variation|عايد"
_BEFORE = r"(previous|preceding|prior|last|prev|precedente?|سابق\w*|ماضي\w*)"
_YEAR = r"(year|annee|سنه|عام)"
_FIXED_BASE = r"\d|\b(base|basis|start|inception|launch|first|initial|reference|index|indice|cpi|اساس)\b"


def base_named(texts: Sequence[str]) -> str | None:
    """What a text sets at 100, unless that is a fixed date: a key of RELATIVES, or else the words themselves.

    >>> base_named(["CPI (previous year = 100)"]), base_named(["CPI, 2015=100"]), base_named(["Vorjahr=100"])
    ('previous-year-100', None, 'vorjahr')
    """
    for base in (found for text in texts for found in re.findall(r"([^(),;:=]*)= ?100(?!\d)", plain(text))):
        words = bare_words(base)
        is_relative = re.search(rf"\b({_BEFORE}|ago|earlier)\b", words)
        if is_relative and not re.search(r"\b(dec\w*|end|fin|ديسمبر|نهايه)\b", words):
            return "previous-year-100" if re.search(_YEAR, words) else "previous-period-100"
        if is_relative or (words and not re.search(_FIXED_BASE, words)):
            return words
    return None


def measure_named(names: Sequence[str]) -> str | None:
    """
    >>> measure_named(["CPI"]), measure_named(["Change on previous month"]), measure_named(["CPI, y/y"])
    ('index', 'change', 'yield')
    """
    if (base := base_named(names)) in RELATIVES:
        return base
    if _has(_YEARLY_RATE, names):
        return "yield"
    if _has(f"{_SHORT_CHANGE}|previous period", names):
        return "change"
    return "index" if names_an_index(names) else None


def names_an_index(names: Sequence[str]) -> bool:
    return _has(_INDEX, names) and not names_a_rate(names)


def names_a_rate(names: Sequence[str]) -> bool:
    return _has(_NOT_INDEX, names)


def names_a_yield(names: Sequence[str]) -> bool:
    """
    >>> names_a_yield(["10-year bond yield"]), names_a_yield(["High yield bonds"])
    (True, False)
    """
    return _has(_YIELD, names) and not names_a_return(names)


def names_a_return(names: Sequence[str]) -> bool:
    """Whether the values may be each period's own change."""
    return _has(f"{_RETURN}|{_SHORT_CHANGE}", names)


def names_a_short_change(names: Sequence[str]) -> bool:
    """Whether the values are a month's or a quarter's own change."""
    return _has(_SHORT_CHANGE, names) and not _has(_YEARLY_RATE, names)


def _has(pattern: str, names: Sequence[str]) -> bool:
    return bool(re.search(pattern, " ".join(word for name in names for word in words_of(name))))
