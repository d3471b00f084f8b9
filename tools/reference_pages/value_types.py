"""What a key of the config takes, in words."""

import json
import re
from collections.abc import Sequence
from datetime import date
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from dodson.config.section import Limit, Year

_WORDS = {
    str: "text",
    float: "number",
    int: "whole number",
    bool: "true or false",
    date: "date",
    Any: "anything",
}


def in_words(annotation: Any, metadata: Sequence[Any] = ()) -> str:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return in_words(parts[0], [*parts[1:], *metadata])
    if origin in (Union, UnionType):
        return _alternatives([in_words(part, metadata) for part in parts if part is not NoneType])
    if origin is Literal:
        return ", ".join(f"`{json.dumps(value)}`" for value in parts)
    if origin is tuple:
        return f"{'list' if parts[-1] is ... else 'pair'} ({in_words(parts[0])})"
    if origin is dict:
        return f"table ({in_words(parts[1])})"
    return _single_value(annotation, _rules(metadata))


def _alternatives(forms: list[str]) -> str:
    if forms[1:] == [f"list ({forms[0]})"]:
        return f"{forms[0]}, or a list of them"
    return " or ".join(dict.fromkeys(forms))


def _rules(metadata: Sequence[Any]) -> list[Any]:
    rules = []
    for each in metadata:
        rules += each.metadata if isinstance(each, FieldInfo) else [each]
    return rules


def _single_value(annotation: Any, rules: list[Any]) -> str:
    bounds = _bounds(rules)
    if bounds == _bounds(_rules(get_args(Year)[1:])):
        return "year"
    word = next((rule.takes for rule in rules if isinstance(rule, Limit)), _WORDS[annotation])
    return f"{word} {bounds}".strip()


def _bounds(rules: list[Any]) -> str:
    """The tightest on each side, where a type narrows another. Each is a figure, and whether it is
    allowed."""
    lower = [(rule.ge, True) for rule in rules if hasattr(rule, "ge")]
    lower += [(rule.gt, False) for rule in rules if hasattr(rule, "gt")]
    upper = [(rule.le, True) for rule in rules if hasattr(rule, "le")]
    upper += [(rule.lt, False) for rule in rules if hasattr(rule, "lt")]
    words = []
    if lower:
        low, is_allowed = max(lower, key=lambda bound: (bound[0], not bound[1]))
        words.append(f"from {_figure(low)}" if is_allowed else f"above {_figure(low)}")
    if upper:
        high, is_allowed = min(upper)
        words.append(f"up to {_figure(high)}" if is_allowed else f"below {_figure(high)}")
    return re.sub(r"(from \S+), up to", r"\1 to", ", ".join(words))


def _figure(number: float) -> str:
    text = f"{int(number):,}" if number == int(number) and abs(number) >= 10_000 else f"{number:g}"
    return text.replace("e-0", "e-") if number >= 0 else text.replace("-", "−")
