"""The department's own expectations, from the config and from suites saved as JSON."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dodson.config.checks import ExpectConfig, Severity
from dodson.config.section import parse
from dodson.errors import ConfigError, some, suggest
from expectations.runner import Rule, library

_COLUMN_KEYS = ("column", "column_A", "column_B", "column_list")
_OF_TEXT = re.compile("regex|length|strftime|parseable|json")
_NEEDS_A_DATABASE = re.compile("like_pattern|query|other_table|unexpected_rows")


@dataclass(frozen=True)
class Check:
    key: str
    """Its place in the config, or in a suite."""
    description: str
    expectation: Any
    severity: Severity

    @property
    def rule(self) -> Rule:
        problem, fix = f"Fails the check: {self.description}", f"Mend the data, or change {self.key}"
        return Rule(self.expectation.expectation_type, self.expectation, self.severity, problem, fix)

    @property
    def columns(self) -> list[str]:
        """Those that it judges."""
        return _columns_in(vars(self.expectation))

    @property
    def condition(self) -> str:
        """As text, in which the columns that it reads can be found."""
        return str(getattr(self.expectation, "row_condition", None) or "")

    @property
    def is_of_the_layout(self) -> bool:
        """Whether it judges which columns there are."""
        return bool(re.search("table_column|to_exist", self.expectation.expectation_type))

    @property
    def is_of_text(self) -> bool:
        """Whether a column of digits is meant as codes, and not as numbers."""
        allowed = getattr(self.expectation, "value_set", None) or [0]
        is_textual = _OF_TEXT.search(self.expectation.expectation_type)
        return bool(is_textual) or all(isinstance(each, str) for each in allowed)


def load_checks(key: str, entries: Sequence[ExpectConfig], read_suite: Callable[[str], bytes]) -> list[Check]:
    """A mistake in any raises ConfigError. `key` is their place in the config."""
    found = []
    for number, entry in enumerate(entries, 1):
        if entry.suite is None:
            found.append(_check(f"{key}.{number}", entry, entry.severity))
        else:
            saved = _saved(entry.suite, read_suite(entry.suite))
            found += [_check(place, each, entry.severity or each.severity) for place, each in saved]
    return found


def _saved(path: str, data: bytes) -> Iterator[tuple[str, ExpectConfig]]:
    try:
        listed = [dict(each) for each in json.loads(data)["expectations"]]
    except (ValueError, KeyError, TypeError) as error:
        raise ConfigError(
            f"{path} is not a suite of Great Expectations ({error}). Save it again as JSON, with a list "
            'under "expectations".'
        ) from None
    if not listed:
        raise ConfigError(f"{path} holds no expectation. Add one, or take the suite out of the config.")
    for number, given in enumerate(listed, 1):
        place = f"expectation {number} of {path}"
        kept = {key: given[key] for key in given if key not in ("id", "meta", "notes", "rendered_content")}
        yield place, parse(ExpectConfig, kept, f"{place}: ")


def _check(key: str, entry: ExpectConfig, severity: Severity | None) -> Check:
    name = _in_snake_case(entry.expectation or "")
    built_in = {_in_snake_case(each): each for each in dir(library()) if re.match("Expect[A-Z]|Unexp", each)}
    if name not in built_in:
        raise ConfigError(f"{key}: there is no expectation {entry.expectation!r}. {suggest(name, built_in)}")
    if _NEEDS_A_DATABASE.search(name):
        raise ConfigError(
            f"{key}: Great Expectations runs {name} only on an SQL server. Use another, such as "
            "expect_column_values_to_match_regex."
        )
    kind = getattr(library(), built_in[name])
    arguments = dict(entry.kwargs)
    # A condition as plain text is deprecated, and this is what it stands for.
    text = arguments.get("row_condition")
    if isinstance(text, str) and "condition_parser" not in arguments:
        arguments["row_condition"] = {"type": "pass_through", "pass_through_filter": text}
    try:
        expectation = kind(**arguments)
    except Exception as error:  # Its errors have no base class in common.
        raise ConfigError(f"{key}: {_mistakes(error, kind)}") from None
    return Check(key, entry.description or _in_words(name, entry.kwargs), expectation, severity or "error")


def _in_snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()


def _mistakes(error: Exception, kind: Any) -> str:
    """One for each argument, as one that takes several types fails once for each."""
    found: dict[str, str] = {}
    for each in getattr(error, "errors", list)():
        argument = str(each["loc"][0])
        if each["type"] == "value_error.extra":
            found[argument] = f"unknown argument {argument!r}. {suggest(argument, kind.__fields__)}"
        found.setdefault(argument, f"{argument}: {each['msg']}.".removeprefix("__root__: "))
    return " ".join(found.values()) or str(error)


def _columns_in(arguments: Mapping[str, Any]) -> list[str]:
    named = (arguments[key] for key in _COLUMN_KEYS if arguments.get(key))
    return [name for each in named for name in ([each] if isinstance(each, str) else each)]


def _in_words(name: str, arguments: Mapping[str, Any]) -> str:
    """
    >>> _in_words("expect_column_values_to_be_between", {"column": "loan", "max_value": 5000})
    'Expect loan values to be between (max value 5000)'
    """
    words, columns = name.replace("_", " ").capitalize(), " and ".join(_columns_in(arguments))
    columns = columns.replace("_", " ") if columns.islower() else columns
    words = re.sub(r"(multi)?columns?", lambda _: columns, words, count=1) if columns else words
    details = [
        f"{key.replace('_', ' ')} {some(value, 8) if isinstance(value, list) else value}"
        for key, value in arguments.items()
        if key not in (*_COLUMN_KEYS, "condition_parser") and not isinstance(value, dict)
    ]
    return f"{words} ({'; '.join(details)})" if details else words
