"""What Dodson says when it cannot give a right number."""

import errno
import os
import re
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Literal, get_args

SHOWN_CAUSES = 50
REPORT_IT = "This is a fault in Dodson: please report it"

Priority = Literal["doubt", "high", "medium", "low"]
"""A doubt refuses the run, as it could change a figure. The next two are warnings, and the last a note."""
PRIORITIES: tuple[Priority, ...] = get_args(Priority)

_PASSING = (
    errno.EIO,
    errno.EAGAIN,
    errno.EBUSY,
    errno.ESTALE,
    errno.EHOSTDOWN,
    errno.ENETDOWN,
    errno.ENETUNREACH,
)
# Another program holds or locks the file, or the share has gone.
_PASSING_ON_WINDOWS = (32, 33, 64)
_ADVICE = {
    errno.EACCES: "Give this user the right to it, or run as the workspace's owner",
    errno.ENOENT: "If Dodson stored it, `dodson verify` lists all that must be restored",
    errno.ENOSPC: "Free some disk space, as with `dodson prune`, and run again",
    errno.EROFS: "The workspace must be on a disk that can be written",
}
_SHOWN_VALUES = 12
_LEAST_PERCENT = 0.00005
# What one row's message has of its own: a quoted id, a figure or a date.
_PARTICULARS = re.compile(r"(?<!\w)'[^']*'|-?\d[\d.,]*(e[-+]?\d+)?")


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the data: where it is, what it is, and how to mend it."""

    problem: str
    fix: str = ""
    file: str | None = None
    line: int | None = None
    column: str | None = None
    value: str | None = None
    rows: int | None = None
    """Where one fault stands for more rows than can be listed, how many."""
    priority: Priority = field(default="medium", compare=False, repr=False)
    answer: tuple[str, str] | None = field(default=None, compare=False, repr=False)
    """Of a doubt: a list at the top of the config, and the entry in it that settles the doubt."""
    guess: str = field(default="", compare=False, repr=False)
    """The hint, of those in the fix, that the file's own words point to."""

    @property
    def is_doubt(self) -> bool:
        return self.priority == "doubt"

    @property
    def is_note(self) -> bool:
        return self.priority == "low"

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


def doubt(problem: str, fix: str, file: str | None = None) -> Fault:
    """What could change a figure, and only the user can settle. The fix names the setting that does."""
    return Fault(problem, fix, file, priority="doubt")


def unconfirmed(problem: str, fix: str, key: str, file: str | None = None) -> Fault:
    """A doubt about something unusual, which the config's `confirmed` settles."""
    fix = f'{fix}; or, if it is meant, add "{key}" to confirmed'
    return Fault(problem, fix, file, priority="doubt", answer=("confirmed", key))


def note(problem: str, fix: str = "", file: str | None = None) -> Fault:
    """For the report alone: no one need act on it."""
    return Fault(problem, fix, file, priority="low")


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
        lines = by_cause(self.faults)
        shown, hidden = lines[:SHOWN_CAUSES], lines[SHOWN_CAUSES:]
        if hidden:
            shown.append(f"... and {counted(len(hidden), 'more cause')}.")
        return "\n".join(shown)


def by_cause(faults: Iterable[Fault]) -> list[str]:
    """One message for all the faults that one fix would mend."""
    return [_summary_of(alike) for alike in of_each_cause(faults).values()]


def of_each_cause(faults: Iterable[Fault]) -> dict[object, list[Fault]]:
    causes: dict[object, list[Fault]] = {}
    for fault in faults:
        causes.setdefault(_cause_of(fault), []).append(fault)
    return causes


def _cause_of(fault: Fault) -> object:
    """What faults share if one fix mends them all. A fault of a whole file stands alone."""
    if fault.line is None and fault.rows is None:
        return fault
    problem = fault.problem.removesuffix(f", in {fault.rows or 0:,} rows")
    return fault.file, fault.column, _PARTICULARS.sub("", problem)


def _summary_of(faults: list[Fault]) -> str:
    """The first fault in full, and under it the count, the lines and the values of them all."""
    listed = [fault for fault in faults if fault.line is not None]
    if len(faults) == 1 or not listed:
        return str(faults[0])
    lines = sorted({fault.line or 0 for fault in listed})
    rows = max(fault.rows or len(lines) for fault in faults)
    more = f" and {rows - 5:,} more" if rows > 5 else ""
    summary = f"{listed[0]}\n  In {counted(rows, 'row')}: {plural('line', rows)} {some(lines[:5])}{more}."
    if values := Counter(fault.value for fault in listed if fault.value):
        shown = [
            f"{value[:40]!r} ({n:,})" if n > 1 else f"{value[:40]!r}" for value, n in values.most_common()
        ]
        among = f" of the first {len(lines):,}" if rows > len(lines) else ""
        summary += f" Values{among}: {some(shown, _SHOWN_VALUES)}."
    return summary


class DodsonWarning(UserWarning):
    """Something to look at, raised by the notebook interface. A run records these instead."""


def tell_caller(findings: Iterable[Fault | str], stacklevel: int) -> None:
    """What a run would record, for a notebook: doubts are raised, and warnings given. Notes are dropped."""
    found = [Fault(each) if isinstance(each, str) else each for each in findings]
    if doubts := [each for each in found if each.is_doubt]:
        raise DataError(*doubts)
    for each in found:
        if not each.is_note:
            warnings.warn(str(each), DodsonWarning, stacklevel=stacklevel + 1)


def may_pass(error: BaseException) -> bool:
    """Whether it is an I/O error that is worth another try, as when a network share drops."""
    if isinstance(error, ConnectionError | TimeoutError):
        return not isinstance(error, BrokenPipeError)  # A reader such as `head` does not come back.
    if isinstance(error, OSError) and error.errno:
        return error.errno in _PASSING or getattr(error, "winerror", None) in _PASSING_ON_WINDOWS
    # DuckDB, Arrow and shutil give only the system's words for it.
    quotes_system = isinstance(error, OSError) or re.search("IO|Fatal|Transaction", type(error).__name__)
    return bool(quotes_system) and any(os.strerror(each) in str(error) for each in _PASSING)


def suggest(name: object, valid: Iterable[str]) -> str:
    """The nearest valid name, or all of them."""
    names = list(valid)
    if nearest := get_close_matches(str(name).lower(), names, n=1):
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(names)}." if names else "None is defined."


def some(items: Iterable[object], shown: int = 5) -> str:
    """A few items for a message, and how many more there are."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - shown:,} more" if len(texts) > shown else ""
    return ", ".join(texts[:shown]) + more


def plural(one: str, number: int, several: str = "") -> str:
    """The form of a word that goes with a number."""
    return one if number == 1 else several or f"{one}s"


def counted(number: int, one: str, several: str = "") -> str:
    return f"{number:,} {plural(one, number, several)}"


def percent(fraction: float) -> str:
    """The one form of a chance, in messages and in the report.

    >>> percent(0.13956), percent(0.0000123), percent(0)
    ('13.96%', '< 0.01%', '0.00%')
    """
    return "< 0.01%" if 0 < fraction < _LEAST_PERCENT else f"{round(100 * fraction, 2) + 0.0:,.2f}%"


def printable(text: str) -> str:
    """Users' text on one line, with the characters that would steer a terminal spelled out."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def with_advice(error: BaseException) -> str:
    """The system's own errors name the place, but not the fix."""
    advice = _ADVICE.get(error.errno or 0) if isinstance(error, OSError) else None
    return f"{error}. {advice}." if advice else str(error)


def described(error: Exception) -> str:
    """An error with its notes, fit for a terminal."""
    text = "\n".join([with_advice(error), *getattr(error, "__notes__", [])])
    return "\n".join(map(printable, text.splitlines()))
