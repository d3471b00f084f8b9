"""Read a file again under an answer to each refusal, so as to meet all its questions in one go."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from dodson.config.plans import PlanConfig, PolicyContext
from dodson.config.sources import SourceConfig
from dodson.errors import DataError, DodsonError, Fault, by_cause, of_each_cause
from dodson.readers.advice import Setting, advised
from dodson.readers.drafting.draft import Draft, Key
from dodson.readers.drafting.extracts import guess_extract
from dodson.readers.files import opening_sheet, read_opening
from dodson.readers.reading import Log
from dodson.readers.rules.kinds import rules_for
from dodson.readers.rules.row_rule import apply_rules
from dodson.readers.values.admin_words import likely_meaning

_MOST_ATTEMPTS = 10


def draft_of(path: Path, name: str, source: SourceConfig, context: PolicyContext) -> Draft:
    """`name` is what the user calls the file."""
    draft, asked = Draft.starting_from(source), set[object]()
    if source.kind == "policies":
        with suppress(DodsonError):  # Reading it says why.
            log = Log(name, source.kind, source, context=context)
            guess_extract(draft, opening_sheet(path, log), log)
    if draft.plans:
        plans = {code: PlanConfig.model_validate({"product": each}) for code, each in draft.plans.items()}
        context = replace(context, plans=plans)
    for _ in range(_MOST_ATTEMPTS):
        tried = draft.guessed | draft.assumed
        for cause, faults in of_each_cause(_attempt(draft, path, name, source, context)).items():
            if cause not in asked:
                asked.add(cause)
                _answer(draft, faults)
        if tried == draft.guessed | draft.assumed:
            break
    return draft


def may_be_answered(fault: Fault) -> bool:
    """Whether a hint could settle it."""
    return bool(advised(fault.fix)) or "columns" in fault.fix


def _attempt(
    draft: Draft, path: Path, name: str, source: SourceConfig, context: PolicyContext
) -> list[Fault]:
    try:
        hints = draft.hints
        reading = read_opening(path, source.kind, hints, name, context)
    except DataError as error:
        return list(error.faults)
    except DodsonError as error:
        return [Fault(str(error).removesuffix("."))]
    draft.decisions = reading.decisions
    faults, _ = apply_rules(reading, rules_for(source.kind, reading.rows, hints, context), name)
    return [*filter(None, [reading.dated.doubt if source.is_snapshot else None]), *faults]


def _answer(draft: Draft, faults: list[Fault]) -> None:
    """Of faults that have one cause."""
    first = faults[0]
    answers = [_with_likely_codes(*each) for each in advised(first.fix)]
    guesses = advised(first.guess) + [
        each
        for each, plain in zip(answers, advised(first.fix), strict=True)
        if each != plain and _is_whole(each)
    ]
    if guesses:
        key, value = guesses[0]
        draft.guessed[key] = draft.with_earlier(key, value)
        return
    answers = [each for answer in answers for each in _either_way_round(answer)]
    text = by_cause(replace(fault, file=None) for fault in faults)[0]
    draft.ask(" ".join(text.split()), answers)
    for key, value in [each for each in answers if _is_whole(each)][:1]:
        draft.assumed.setdefault(key, draft.with_earlier(key, value))


def _with_likely_codes(key: Key, value: Any) -> Setting:
    if key[0] != "values" or not isinstance(value, dict):
        return key, value
    meanings = {
        code: (likely_meaning(key[-1], code) or "?") if each == "?" else each for code, each in value.items()
    }
    return key, {code: int(each) if str(each).isdecimal() else each for code, each in meanings.items()}


def _either_way_round(answer: Setting) -> list[Setting]:
    """Two codes for the sexes."""
    key, value = answer
    if key[-1].endswith("sex") and isinstance(value, dict) and list(value.values()) == ["?", "?"]:
        return [(key, dict(zip(sorted(value), sexes, strict=True))) for sexes in ("MF", "FM")]
    return [answer]


def _is_whole(answer: Setting) -> bool:
    return not (isinstance(answer[1], dict) and "?" in answer[1].values()) and answer[1] != "?"
