"""Hints as a refusal advises them: TOML that works as it stands, in a config or after `--set`."""

import json
import re
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from dodson.config.hints import Hints
from dodson.errors import some

Setting = tuple[tuple[str, ...], Any]
"""A hint's key, in its parts, and a value for it."""

_SHOWN_CODES = 40
_TEXT = r'"(?:[^"\\]|\\.)*"'
_VALUE = rf"{_TEXT}|\d+|true|\[(?:{_TEXT}|[^]])*\]|\{{(?:{_TEXT}|[^}}])*\}}"
_SETTING = re.compile(rf"(?<![\w.])([a-z_]+)(?:\.(\w+|{_TEXT}))? = ((?:{_VALUE})(?: or (?:{_VALUE}))*)")


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def toml_key(text: str) -> str:
    return text if re.fullmatch(r"[A-Za-z0-9_-]+", text) else quoted(text)


def one_of(hint: str, values: Iterable[str]) -> str:
    """
    >>> one_of("quotes", ["spot", "par"])
    'quotes = "spot" or "par"'
    """
    return f"{hint} = {' or '.join(map(quoted, values))}"


def ignore_hint(headers: Iterable[str]) -> str:
    """
    >>> ignore_hint(["Notes", "2019"])
    'ignore = ["Notes", "2019"]'
    """
    return f"ignore = [{', '.join(map(quoted, headers))}]"


def codes_hint(column: str, codes: Iterable[str]) -> str:
    """A `values` hint to fill in. Dodson does not know what the codes mean, so it suggests nothing.

    >>> codes_hint("product", ["END", "T 10"])
    'values.product = { END = "?", "T 10" = "?" }'
    """
    pairs = [f'{toml_key(code)} = "?"' for code in dict.fromkeys(codes) if code]
    more = f" (the file has {len(pairs):,} such codes)" if len(pairs) > _SHOWN_CODES else ""
    return f"values.{toml_key(column)} = {{ {some(pairs[:_SHOWN_CODES], _SHOWN_CODES)} }}{more}"


def advised(fix: str) -> list[Setting]:
    """Each hint that a refusal spells out, with each value that it offers.

    >>> advised('Set quotes = "spot" or "par"; or set values.sex = { 1 = "?" }')
    [(('quotes',), 'spot'), (('quotes',), 'par'), (('values', 'sex'), {'1': '?'})]
    """
    found: list[Setting] = []
    for hint, column, values in _SETTING.findall(fix):
        key = (hint, json.loads(column) if column.startswith('"') else column) if column else (hint,)
        for value in re.findall(_VALUE, values) if hint in Hints.model_fields else ():
            with suppress(tomllib.TOMLDecodeError):  # A long list is cut short.
                found.append((key, tomllib.loads(f"value = {value}")["value"]))
    return found


def toml_line(key: Iterable[str], value: Any) -> str:
    """
    >>> toml_line(["values", "sex"], {"1": "M", "": "F"})
    'values.sex = { 1 = "M", "" = "F" }'
    """
    if isinstance(value, dict):
        written = f"{{ {', '.join(toml_line([name], each) for name, each in value.items())} }}"
    else:
        written = json.dumps(value, ensure_ascii=False)
    return f"{'.'.join(map(toml_key, key))} = {written}"
