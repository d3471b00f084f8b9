"""Settle a convention of a table: by its hint, or else by what the file says."""

from collections.abc import Sequence
from typing import get_args

from dodson.config.hints import Hints
from dodson.errors import some
from dodson.readers.advice import one_of
from dodson.readers.reading import Log
from dodson.readers.values.conventions import DOUBT, said_of


def settled(hint: str, wording: Sequence[Sequence[str]], doubt: str, log: Log) -> str | None:
    """None if nothing is said. `doubt` is the problem if the file's words leave it open."""
    given, said = getattr(log.hints, hint), said_of(hint, wording)
    if given:
        if said - {DOUBT} and given not in said:
            problem = f"The hint {hint} says {given}, but the file speaks of {some(sorted(said))}"
            log.warn(problem, "Check the hint")
        return str(given)
    if len(said) > 1 or DOUBT in said:
        text = next(text for rank in wording for text in rank if said_of(hint, [[text]]) & said)
        log.refuse(doubt, f"Set {choice_of(hint)}", value=text)
    return next(iter(said), None)


def choice_of(hint: str) -> str:
    """The hint with each value that it takes, as advice."""
    literal, _ = get_args(Hints.model_fields[hint].annotation)
    return one_of(hint, get_args(literal))
