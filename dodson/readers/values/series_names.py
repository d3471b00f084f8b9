"""What the name of a series of returns or prices says of its values."""

import re
from collections.abc import Sequence

from dodson.readers.values.text import words_of

SERIES_MEASURES = ("index", "yield", "change")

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
_SOME_CHANGE = r"return|rendement|change|variation|monthly|عايد"


def measure_named(names: Sequence[str]) -> str | None:
    """
    >>> measure_named(["CPI"]), measure_named(["Change on previous month"]), measure_named(["CPI, y/y"])
    ('index', 'change', 'yield')
    """
    if _has(_YEARLY_RATE, names):
        return "yield"
    if _has(f"{_SHORT_CHANGE}|previous period", names):
        return "change"
    return "index" if names_an_index(names) else None


def names_an_index(names: Sequence[str]) -> bool:
    return _has(_INDEX, names) and not names_a_rate(names)


def names_a_rate(names: Sequence[str]) -> bool:
    return _has(_NOT_INDEX, names)


def names_a_change(names: Sequence[str]) -> bool:
    """Whether the values may be each period's own change."""
    return _has(f"{_SOME_CHANGE}|{_SHORT_CHANGE}", names)


def names_a_short_change(names: Sequence[str]) -> bool:
    """Whether the values are a month's or a quarter's own change."""
    return _has(_SHORT_CHANGE, names) and not _has(_YEARLY_RATE, names)


def _has(pattern: str, names: Sequence[str]) -> bool:
    return bool(re.search(pattern, " ".join(word for name in names for word in words_of(name))))
