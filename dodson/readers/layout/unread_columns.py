"""Columns of numbers that were not read, and yet may change what the others mean."""

import re

import numpy as np

from dodson.errors import some
from dodson.readers.advice import codes_hint, ignore_hint, toml_key
from dodson.readers.layout.records import Records
from dodson.readers.layout.settling import choice_of
from dodson.readers.layout.table_layout import Grid
from dodson.readers.layout.value_columns import ValueColumn
from dodson.readers.reading import Log
from dodson.readers.values import captions
from dodson.readers.values.cell_errors import cell_error
from dodson.readers.values.labels import month_of
from dodson.readers.values.numbers import roughly
from dodson.readers.values.text import bare_words, words_of
from dodson.readers.values.words import KEY_HEADERS, MEASURE_HEADERS, QUALIFIERS, SEXES_OR_BOTH, SUMMARY_WORDS

_ALIKE_WITHIN = 5
# What a label of each key looks like, for the advice.
_LABELS = {
    "duration": 'its duration, or "ultimate"',
    "year": "its year",
    "month": "its month",
    "age": "its age",
    "issue_age": "its age",
    "term": "its term in years",
}
_ULTIMATE = r"\b(ultimate|ult|ultimes?|نهايي\w*)\b"
_CODE = r"\b(code|id|no|num|number|index|notes?|x \d+|age|ages)\b"


def check_unread(
    records: Records, chosen: list[ValueColumn], described: list[ValueColumn], grid: Grid, log: Log
) -> None:
    """In a wide or select table, a column whose header is not understood may be one of the run."""
    taken = {column.position for column in chosen}
    unread = [c for c in described if c.position not in taken and not records.columns[c.position].blank.all()]
    if unread:
        log.decide(f"Not used: {some(dict.fromkeys(column.header for column in unread), 12)}")
    key = next((key for key in _LABELS if any(key in column.labels for column in chosen)), None)
    if key is None and not grid.hinted and re.search(_ULTIMATE, bare_words(chosen[0].header)):
        key = "duration"
    if key is None or (grid.hinted and len(chosen) == 1):
        strays = [c for c in unread if c.numeric and not (c.labels or c.measure) and c.position > min(taken)]
        if not grid.hinted and any(c.labels for c in chosen):
            problem = "This column of numbers has a header unlike the others, and was not used"
            for column in strays:
                log.note(problem, column=column.header)
        return
    if key == "month" and sum(part[1] for c in chosen if (part := month_of(c.labels.get(key, "")))) >= 12:
        return
    strays = [c for c in unread if c.numeric and key not in c.labels and _may_belong(c, chosen, records)]
    if strays:
        refuse_failed_headers(strays, log)
        names = [column.stack[-1] for column in strays if column.stack]
        fix = ignore_hint(column.header for column in strays)
        if names:
            fix = f"{codes_hint(key, names)}, with {_LABELS[key]} for each ?; or, to leave it out, {fix}"
        log.refuse(
            f"This column of numbers stands in a table by {key.replace('_', ' ')}, but its header is not one",
            f"Set {fix}",
            column=some(column.header for column in strays),
        )


def refuse_failed_headers(columns: list[ValueColumn], log: Log) -> None:
    for column in columns:
        if error := next(filter(None, map(cell_error, column.stack)), None):
            log.refuse(*error, column=column.header)


def _may_belong(column: ValueColumn, chosen: list[ValueColumn], records: Records) -> bool:
    """Not another measure or a summary. One before the run, or named as a code, must also look alike."""
    words = words_of(column.stack[-1] if column.stack else "")
    measures = (None, *(other.measure or "qx" for other in chosen))
    if column.measure not in measures or SUMMARY_WORDS & set(words):
        return False
    nearest = min(chosen, key=lambda other: abs(other.position - column.position))
    if column.position < chosen[0].position or re.search(_CODE, " ".join(words)):
        return _look_alike(column, nearest, records) and not _counts_up(column, records)
    return not _counts_up(column, records)


def _counts_up(column: ValueColumn, records: Records) -> bool:
    """Row numbers, or the attained ages beside a select table."""
    sizes = roughly(records.columns[column.position])
    steps = np.diff(sizes[~np.isnan(sizes)])
    return bool(len(steps)) and bool(np.median(steps) == 1)


def _look_alike(first: ValueColumn, second: ValueColumn, records: Records) -> bool:
    one, other = (roughly(records.columns[column.position]) for column in (first, second))
    both = (one > 0) & (other > 0)
    return bool(both.any() and np.median(np.abs(np.log(one[both] / other[both]))) < np.log(_ALIKE_WITHIN))


def possible_sex(
    records: Records, chosen: list[ValueColumn], described: list[ValueColumn], grid: Grid, log: Log
) -> str:
    """What tells the values that were read from a twin, if that is a word which could name a sex."""
    for header, values in grid.choices.items():
        if len(set(values)) in (2, 3) and _unknown(header) and all(map(_unknown, values)):
            return f"The rows were chosen by {header}, from {some(dict.fromkeys(values))}"
    column, taken = chosen[0], {each.position for each in chosen}
    twins = [
        twin
        for twin in described
        if twin.numeric and twin.position not in taken and twin.labels == column.labels
        if twin.measure in (None, column.measure) and _differ_by_unknown_word(column, twin)
        if twin.measure or _look_alike(column, twin, records)
    ]
    if not twins:
        return ""
    twin = min(twins, key=lambda twin: len(_words(column) ^ _words(twin)))
    if _are_x_and_y(column, twin) and not grid.hinted and log.hints.sex in (None, "F"):
        problem = f"Column {column.header} has a twin, {twin.header}, and the letters may name the sexes"
        both = f'values.sex = {{ {toml_key(column.name)} = "M", {toml_key(twin.name)} = "F" }}'
        alone = f"to read {column.header} alone, say whose it is with {choice_of('sex')}"
        if log.hints.sex:
            alone = f"to read one alone, name it with columns.{column.measure}"
        log.refuse(problem, f"If they do, set {both}; or, {alone}")
    return f"Column {column.header} has a twin, {twin.header}"


def _words(column: ValueColumn) -> set[str]:
    return set(words_of(" ".join(column.said)))


def _differ_by_unknown_word(column: ValueColumn, twin: ValueColumn) -> bool:
    """Tables of different years are not twins. In `qx` and `qy`, the letter is the sex."""
    if any(re.fullmatch(r"\d{4}", word) for word in _words(column) ^ _words(twin)):
        return False
    is_unlabelled = column.said == twin.said
    return is_unlabelled or _are_x_and_y(column, twin) or bool(_unknown(" ".join(column.said)) - _words(twin))


def _are_x_and_y(column: ValueColumn, twin: ValueColumn) -> bool:
    return column.name in MEASURE_HEADERS and twin.name == f"{column.name[:-1]}y"


def _unknown(text: str) -> set[str]:
    """A number counts where it is not that of a table: `qx 1` may be the men's."""
    words = set(words_of(captions.unit_in(text)[1]))
    numbers = {word for word in words if word.isdecimal() and (word not in "12" or words & QUALIFIERS)}
    known = (QUALIFIERS, SUMMARY_WORDS, MEASURE_HEADERS, KEY_HEADERS, SEXES_OR_BOTH, numbers)
    return {word for word in words if not any(word in each for each in known)}
