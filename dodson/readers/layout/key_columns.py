"""The columns that say what a table's numbers are for: age, year, sex and the like."""

import re
from collections.abc import Callable, Mapping, Sequence

from dodson.config.hints import MEASURES, Kind
from dodson.readers.layout.records import matching
from dodson.readers.reading import Log
from dodson.readers.values.conventions import said_of
from dodson.readers.values.labels import age_of, is_time, is_time_header, term_of
from dodson.readers.values.text import bare_words, key_of, plain
from dodson.readers.values.words import KEY_HEADERS

_DESCRIPTIVE = ("country", "indicator", "unit")
_KEYS: dict[Kind, tuple[str, ...]] = {
    "mortality": ("age", "issue_age", "age_width", "year", "birth_year", "sex", "duration"),
    "exposure": ("age", "age_width", "year", "birth_year", "sex"),
    "improvement": ("age", "year", "sex"),
    "returns": ("year", "month"),
    "inflation": ("year", "month"),
    "curve": ("term",),
    "premium_rates": ("issue_age", "term", "sex", "product"),
}
_VALUES: dict[Kind, tuple[str, ...]] = {
    "mortality": (*MEASURES, "dx"),
    "exposure": ("exposure", "population"),
}
_RANK = {spelling: rank for rank, spelling in enumerate(KEY_HEADERS)}
_YEARS_AHEAD = {key_of(word) for word in ("year", "years", "année", "années", "السنة", "t", "months")}
_AGE_DEFINED = r"(age|عمر|سن)( \w+){1,6}"

Parser = Callable[[str], object]


def key_names(kind: Kind) -> tuple[str, ...]:
    return (*_KEYS[kind], *_DESCRIPTIVE)


def value_names(kind: Kind) -> tuple[str, ...]:
    return _VALUES.get(kind, ("rate",))


def axis_of(kind: Kind) -> tuple[str, Parser, Parser]:
    """The key that every table of a kind has, and what reads its labels down a column and across a row."""
    name = _KEYS[kind][0]
    if name == "year":
        return name, lambda text: is_time(text) or None, lambda text: text if is_time_header(text) else None
    parse = term_of if name == "term" else age_of
    return name, parse, parse


def _spelling(header: str) -> str:
    """`Age (years)` is `age`, but `N(x)` is not `n`."""
    bare = re.sub(r"(?<=..)\(.*\)|\b(in (years|months)|en années)$", "", plain(header))
    return key_of(bare) or key_of(header)


def _key_named(header: str, kind: Kind) -> str | None:
    spelling = _spelling(header)
    name = KEY_HEADERS.get(spelling)
    down, slash, across = re.split(r"(\\|/|$)", header, maxsplit=1)
    if slash and not name and _spelling(across) in KEY_HEADERS:
        # In a corner such as `Age\\Year`, the first name is that of the column below.
        return _key_named(down, kind)
    if not name and re.fullmatch(_AGE_DEFINED, bare_words(header)) and said_of("age_means", [[header]]):
        name = "age"
    if kind == "curve" and spelling in _YEARS_AHEAD:
        return "term"
    if kind == "premium_rates" and name == "age":
        return "issue_age"
    return name if name in key_names(kind) else None


def key_columns(names: Sequence[Sequence[str]], hinted: Mapping[str, str], log: Log) -> dict[str, list[int]]:
    """The columns that each key heads, the most usual spelling first. `names` are each column's headers."""
    found = {key: matching(header, names) for key, header in hinted.items()}
    taken = {n for positions in found.values() for n in positions}
    taken |= {n for header in log.hints.ignore for n in matching(header, names)}
    ranked = []
    for position, headers in enumerate(names):
        if position in taken:
            continue
        for header in filter(None, headers):
            if key := _key_named(header, log.kind):
                ranked.append((_RANK.get(_spelling(header), len(_RANK)), position, key))
    for _, position, key in sorted(ranked):
        if position not in taken:
            found.setdefault(key, []).append(position)
            taken.add(position)
    return {key: positions for key, positions in found.items() if positions and key in key_names(log.kind)}
