"""Spell out a table's labels where a publisher has packed or worded them, before its layout is sought."""

import re
from collections import Counter
from dataclasses import replace

import pyarrow as pa

from dodson.config.hints import BY_AGE
from dodson.readers.reading import Log
from dodson.readers.sheet import TEXT, Column, Sheet
from dodson.readers.values.labels import age_of
from dodson.readers.values.text import plain
from dodson.readers.values.time_units import length_in

_WORDED_AGE = re.compile(r"(\d{1,3}(?: ?- ?\d{1,3}|\+)?) ([^\W\d]{2,})\.?")
_FEWEST_WORDED_AGES = 10
# Months, weeks and days are not always named in a language that Dodson reads, but no one counts them so far.
_ADULT_AGE = 60


def respelt(sheet: Sheet, log: Log) -> Sheet:
    sheet = _with_keys_unpacked(sheet, log)
    if log.kind in (*BY_AGE, "premium_rates"):
        sheet = replace(sheet, columns=[_with_bare_ages(column, log) for column in sheet.columns])
    return sheet


def _with_texts(column: Column, texts: list[str]) -> Column:
    return Column.of(pa.array(texts, TEXT)).take(column.codes)


def _with_keys_unpacked(sheet: Sheet, log: Log) -> Sheet:
    """`unit,geo\\time` heads cells that each hold a unit and a place. The packed column stays too."""
    packed, corner = sheet.columns[0], sheet.columns[0].text(0)
    names = corner.partition("\\")[0].split(",")

    def unpacked(text: str) -> list[str]:
        if text == corner:
            return names
        return text.split(",") if text else [""] * len(names)

    parts = [unpacked(text) for text in packed.texts]
    if "\\" not in corner or len(names) < 2 or {len(part) for part in parts} != {len(names)}:
        return sheet
    log.decide(f"The first column holds several keys: {', '.join(names)}")
    keys = [_with_texts(packed, list(texts)) for texts in zip(*parts, strict=True)]
    widths = None if sheet.widths is None else sheet.widths + len(keys)
    return replace(sheet, columns=[*keys, *sheet.columns], widths=widths)


def _with_bare_ages(column: Column, log: Log) -> Column:
    """A word that follows each of a lifetime's ages, in any language, means years."""
    if column.matches(r"^\d+\S* \D+$").sum() < _FEWEST_WORDED_AGES:
        return column
    unread = (text for text in column.texts if not age_of(text))
    worded = {text: found for text in unread if (found := _WORDED_AGE.fullmatch(plain(text)))}
    for word, count in Counter(found[2] for found in worded.values()).most_common(1):
        coded = {code for codes in log.hints.values.values() for code in codes}
        bare = {
            text: found[1] for text, found in worded.items() if found[2][:3] == word[:3] and text not in coded
        }
        oldest = max((span.first for text in bare.values() if (span := age_of(text))), default=0)
        if count >= _FEWEST_WORDED_AGES and oldest > _ADULT_AGE and length_in(word) is None:
            log.decide(f"The word {word!r} after each age means years")
            return _with_texts(column, [bare.get(text, text) for text in column.texts])
    return column
