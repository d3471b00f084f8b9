"""The hint `values`, where a table has its labels in its headers and titles and not in a column."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from dodson.errors import some
from dodson.readers.layout.key_columns import key_names
from dodson.readers.layout.records import code_of
from dodson.readers.reading import Log
from dodson.readers.values import captions
from dodson.readers.values.text import key_of
from dodson.readers.values.words import SEXES_OR_BOTH
from dodson.vocabulary import SEX_NAMES


@dataclass(frozen=True)
class HeaderCodes:
    """A code stands for a whole cell. That of a sex may also be a word among others."""

    keys: list[str]
    cells: dict[str, str]
    sexes: dict[str, str]

    @classmethod
    def of(cls, headers: Collection[str], columns: Collection[str], log: Log) -> "HeaderCodes":
        """For the keys that have codes, and neither one of the `columns` nor a header of their name."""
        taken = {*columns, *map(key_of, headers)}
        keys = [
            key for key in key_names(log.kind) if key in log.hints.values and not {key, key_of(key)} & taken
        ]
        sexes = {}
        sex_codes = log.hints.values["sex"] if "sex" in keys else {}
        for code, meaning in sex_codes.items():
            if not (sex := SEXES_OR_BOTH.get(key_of(str(meaning)))):
                log.refuse(f"values.sex gives {meaning!r} for {code!r}", 'Give "M", "F" or "both"')
            sexes[code] = _with_sex(code, sex)
        cells = {
            code_of(code): str(meaning)
            for key in keys
            if key != "sex"
            for code, meaning in log.hints.values[key].items()
        }
        return cls(keys, cells, sexes)

    def meant(self, text: str) -> str:
        for code in sorted(self.sexes, key=len, reverse=True):
            text = re.sub(rf"(?i)(?<![^\W_]){re.escape(code)}(?![^\W_])", self.sexes[code], text)
        return self.cells.get(code_of(text), text)

    def refuse_if_idle(self, texts: Collection[str], log: Log) -> None:
        if self.keys and all(self.meant(text) == text for text in texts):
            problem = (
                f"No column is {self.keys[0]}, and no header or title has a code of values.{self.keys[0]}"
            )
            log.refuse(problem, f"Correct the hint. The file has: {some(filter(None, texts), 20)}")
        if self.keys:
            log.decide(f"The hint values gave the {' and '.join(self.keys)} of headers and titles")


def _with_sex(code: str, sex: str) -> str:
    """A code such as `qx (w)` or `qy` keeps the measure, unit and year that it also gives."""
    said = captions.of_header(re.sub(r"(?i)\b(n?[a-z]_?\(?)y\b", r"\1x", code))
    if len(key_of(code)) == 1 or key_of(code).isdecimal():
        return SEX_NAMES[sex]
    years = said.period and f"{said.period.first:.0f}-{said.period.last:.0f}"
    measure = "ex" if said.measure == "other" else said.measure
    return " ".join(filter(None, (measure, SEX_NAMES[sex], years, said.unit)))
