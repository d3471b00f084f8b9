"""Files that a run would go without: those that no source matches, and those that have gone."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from dodson.config.root import Config
from dodson.errors import Fault, doubt, note, some
from warehouse.inbox import Hashes
from warehouse.runs import Run
from warehouse.workspace import Workspace

_DOCUMENTS = (
    ".pdf",
    ".doc",
    ".docx",
    ".odt",
    ".rtf",
    ".ppt",
    ".pptx",
    ".png",
    ".jpg",
    ".jpeg",
    ".eml",
    ".msg",
)
_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload")
_PLAIN_TEXT = ("", ".txt", ".md", ".log", ".sha256", ".md5", ".done", ".ok")
# A number that stands as a cell of its own.
_CELL = re.compile(rb"(^|[,;|\t]| {2}) *-?\d[\d./-]* *($|[,;|\t]| {2})|^[-\d. ]+\d$")
_OPENING_BYTES = 8_192


def stray_files(files: list[str], workspace: Workspace) -> Iterator[Fault]:
    """One that could hold a table may be a part of a source, under a name that its pattern misses."""
    for file in files:
        problem = f"inbox/{file} matches no source, so it is not read"
        if _may_hold_a_table(workspace.inbox / file):
            fix = "Widen a source's files, move it out of the inbox, or list it under ignore_files"
            yield replace(doubt(problem, fix), answer=("ignore_files", file))
        else:
            yield note(problem)


def _may_hold_a_table(path: Path) -> bool:
    if path.suffix.lower() not in _PLAIN_TEXT:
        return path.suffix.lower() not in (*_DOCUMENTS, *_UNFINISHED)
    with path.open("rb") as file:
        opening = file.read(_OPENING_BYTES)
    return b"\0" in opening or any(map(_CELL.search, opening.splitlines()))


def files_gone(
    config: Config, files: Mapping[str, Hashes], runs: list[Run], workspace: Workspace
) -> Iterator[Fault]:
    """Against the last run for this date or an earlier one. A file that was replaced is no loss."""
    earlier = (run for run in reversed(runs) if run.as_of <= config.as_of)
    last = max(earlier, key=lambda run: run.as_of, default=None)
    if last is None:
        return
    for name, source in config.sources.items():
        had = last.manifest.files.get(name, {})
        gone = [file for file in had if file not in files[name] and not (workspace.inbox / file).exists()]
        gone = [
            file for file in gone if not (source.can_do_without(file) or had[file] in files[name].values())
        ]
        if gone and 0 < len(files[name]) < len(had):
            problem = f"Source {name!r} no longer has {some(gone)}, which run {last.folder.name} read"
            patterns = json.dumps([*source.may_lack, *gone], ensure_ascii=False)
            yield doubt(problem, f"Put it back; or, if it is no longer needed, set may_lack = {patterns}")
