"""What stops a run. Steps record it and go on, so that one run reports all that it can find."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from dodson.config import FILE_NAME
from dodson.config.root import Config
from dodson.errors import DataError, DodsonError, Fault
from warehouse.files import write_json
from warehouse.runs import Run

_FILE = "refusals.json"


class Refused(DodsonError):
    """A step has no result, for a reason that it or an earlier step has recorded."""

    def __init__(self, message: str = "Not done, as an input was refused.") -> None:
        super().__init__(message)


def keep_refusals(folder: Path, faults: list[Fault], draft: str) -> None:
    """In a step's folder. `draft` is a section of the config that would answer them."""
    if faults:
        write_json(folder / _FILE, {"faults": list(map(asdict, faults)), "draft": draft})


def is_answered(fault: Fault, config: Config) -> bool:
    return fault.answer is not None and fault.answer[1] in getattr(config, fault.answer[0])


def refusals_of(run: Run, with_doubts: bool) -> list[DodsonError]:
    """All that the steps have recorded so far, and then the lines of the config that would answer it."""
    files = sorted(run.folder.glob(f"steps/*/{_FILE}"))
    if not files:
        return []
    config, errors, answers = run.config, list[DodsonError](), list[tuple[str, str]]()
    drafts = []
    for record in (json.loads(file.read_bytes()) for file in files):
        faults = [
            Fault(**each | {"answer": each["answer"] and tuple(each["answer"])}) for each in record["faults"]
        ]
        faults = [
            each for each in faults if not is_answered(each, config) and (with_doubts or not each.is_doubt)
        ]
        if faults:
            errors.append(DataError(*faults))
            answers += [each.answer for each in faults if each.answer]
            drafts += [record["draft"]] if record["draft"] else []
    return [*errors, *(DodsonError(f"\n{text}") for text in (*drafts, *_lists(answers, config)))]


def _lists(answers: Iterable[tuple[str, str]], config: Config) -> list[str]:
    entries: dict[str, dict[str, None]] = {}
    for setting, entry in answers:
        entries.setdefault(setting, dict.fromkeys(getattr(config, setting)))[entry] = None
    lines = [f"{setting} = {json.dumps(list(each), ensure_ascii=False)}" for setting, each in entries.items()]
    opening = f"# For the top of {FILE_NAME}. Keep only the entries that are true."
    return ["\n".join([opening, *lines])] if lines else []
