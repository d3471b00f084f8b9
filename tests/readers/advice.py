"""A user who starts with no hints, and gives one only when a refusal names it."""

import re
import tomllib

from dodson.config.hints import Hints
from dodson.errors import DataError
from expectations.inputs import check_file

_TEXT = r'"(?:[^"\\]|\\.)*"'
_SETTING = re.compile(rf"(as in )?\b([a-z_]+(?:\.\w+)?) = ({_TEXT}(?: or {_TEXT})*|\d+|\[.*?\]|\{{.*?\}})")


def attempt(path, kind, hints):
    """What was read, or else the faults."""
    try:
        checked = check_file(path, kind, Hints(**hints))
    except DataError as error:
        return None, error.faults
    return (None, checked.faults) if checked.faults else (checked, [])


def settings_in(advice):
    """Each hint that is spelt out, as its key, its value and whether that is only an example."""
    for example, key, values in _SETTING.findall(advice):
        for value in re.findall(_TEXT, values) if values.startswith('"') else [values]:
            yield key, tomllib.loads(f"value = {value}")["value"], bool(example)


def with_hint(hints, key, value):
    outer, _, inner = key.partition(".")
    return hints | {outer: hints.get(outer, {}) | {inner: value} if inner else value}


def follow(path, kind, knows, hints=None):
    """`knows` is the truth about the file, by dotted hint. Returns what is read, and the hints asked for."""
    hints, asked = hints or {}, []
    while True:
        checked, faults = attempt(path, kind, hints)
        if checked:
            return checked, asked
        advice = " ".join(dict.fromkeys(fault.fix for fault in faults))
        named = [key for key in knows if key not in asked and re.search(rf"\b{re.escape(key)}\b", advice)]
        assert named, f"No hint that works is named in: {DataError(*faults)}"
        key = named[0]
        choices = [value for name, value, example in settings_in(advice) if name == key and not example]
        if choices and isinstance(knows[key], str) and not re.search(rf"{re.escape(key)} to ", advice):
            assert knows[key] in choices, advice
        hints = with_hint(hints, key, knows[key])
        asked.append(key)
