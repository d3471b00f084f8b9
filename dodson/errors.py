"""What Dodson says when it cannot give a right number."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

SHOWN_FAULTS = 50
REPORT_IT = "This is a fault in Dodson: please report it"


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the data: where it is, what it is, and how to mend it."""

    problem: str
    fix: str = ""
    file: str | None = None
    line: int | None = None
    column: str | None = None
    value: str | None = None

    @property
    def reason(self) -> str:
        return f"{self.problem}. {self.fix}." if self.fix else f"{self.problem}."

    def __str__(self) -> str:
        parts = [
            self.file,
            None if self.line is None else f"line {self.line}",
            None if self.column is None else f"column {self.column}",
            None if self.value is None else f"value {self.value[:80]!r}",
        ]
        place = ", ".join(part for part in parts if part)
        return f"{place}: {self.reason}" if place else self.reason


class DodsonError(ValueError):
    """A mistake in the inputs or assumptions. Its message is for the user."""


class ConfigError(DodsonError):
    """A wrong call or a wrong setting."""


class DataError(DodsonError):
    """Data that was refused. `faults` lists everything found."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:SHOWN_FAULTS]]
        if len(self.faults) > SHOWN_FAULTS:
            lines.append(f"... and {len(self.faults) - SHOWN_FAULTS:,} more.")
        return "\n".join(lines)


class DodsonWarning(UserWarning):
    """Something to look at, raised by the notebook interface. A run records these instead."""


def suggest(name: str, valid: Iterable[str]) -> str:
    """The nearest valid name, or all of them."""
    names = list(valid)
    if nearest := get_close_matches(name.lower(), names, n=1):
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(names)}." if names else "None is defined."


def some(items: Iterable[object], shown: int = 5) -> str:
    """A few items for a message, and how many more there are."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - shown:,} more" if len(texts) > shown else ""
    return ", ".join(texts[:shown]) + more


def counted(number: int, one: str, several: str = "") -> str:
    return f"{number:,} {one if number == 1 else several or one + 's'}"


def printable(text: str) -> str:
    """Users' text on one line, with the characters that would steer a terminal spelled out."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def described(error: Exception) -> str:
    """An error with its notes, fit for a terminal."""
    return "\n".join(map(printable, "\n".join([str(error), *getattr(error, "__notes__", [])]).splitlines()))
