"""Whether the sources take the right policies: every row of each file, and each once."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd

from dodson.errors import Fault, counted, some, unconfirmed
from dodson.readers.other_tables import other_tables
from dodson.readers.reading import Selection
from tasks.loading import inputs_of
from tasks.step import Step, step_key
from warehouse.files import write_json
from warehouse.runs import Run

_TABLES_FILE, _LEFT_OUT_FILE = "tables.json", "left-out.parquet"
_TAKE_THEM = "They are in no total. Add a source that takes them, or mend the hints where, sheet and member"


def keep_selections(folder: Path, selections: Mapping[str, Sequence[Selection]]) -> None:
    """In a source's step: by file, the rows of each table that it read, and those that it left out."""
    sizes: dict[str, dict[str, int]] = {file: {} for file in selections}
    left_out = []
    for file, pieces in selections.items():
        for part, rows, left in pieces:
            sizes[file][part] = sizes[file].get(part, 0) + rows
            if len(left):
                left_out.append(left.assign(file=file))
    write_json(folder / _TABLES_FILE, sizes)
    if left_out:
        pd.concat(left_out).to_parquet(folder / _LEFT_OUT_FILE, index=False)


def account_for_rows(folder: Path, reuse: bool) -> bool:
    """Doubt the rows of the policy files that no source takes, and any that two books take."""
    run = Run(folder)
    step, config = Step(run, "rows"), inputs_of(run).config
    tables = [name for name in config.sources if (_source(run, name) / _TABLES_FILE).exists()]
    # A source that could not be read may be the one that takes some rows.
    keys = [step_key(_source(run, name)) for name in dict.fromkeys([*config.sources_of("policies"), *tables])]
    valued = [book.source for book in config.books.values()]

    def work() -> None:
        books = [name for name in tables if config.sources[name].kind == "policies"]
        found = []
        for file in dict.fromkeys(file for name in books for file in run.manifest.files[name]):
            readers = [name for name in tables if file in run.manifest.files[name]]
            parts = _parts(run, file, readers)
            first = next(name for name in readers if name in books)
            own = [*_unclaimed(file, parts), *_unread(run, file, first, parts)]
            found += own
            step.report(_doubt_of(each, first) for each in own)
            step.report(_taken_twice(file, parts, valued))
        step.record("unclaimed_rows", found)
        step.report(
            unconfirmed(
                f"No book values source {name!r}", "Name it in a book, or remove it", f"sources.{name}"
            )
            for name in books
            if valued and name not in valued
        )

    return step.execute((tables, keys, valued), work, reuse)


Parts = dict[str, dict[str, Selection]]
"""What each source selected, by the part of the file."""


def _source(run: Run, name: str) -> Path:
    return run.step_folder("source", name)


def _parts(run: Run, file: str, sources: list[str]) -> Parts:
    parts: Parts = {}
    for name in sources:
        left = pd.DataFrame({"line": [], "holding": []})
        stored = _source(run, name) / _LEFT_OUT_FILE
        if stored.exists():
            left = pd.read_parquet(stored, columns=["line", "holding"], filters=[("file", "==", file)])
        for part, rows in json.loads((_source(run, name) / _TABLES_FILE).read_bytes())[file].items():
            parts.setdefault(part, {})[name] = Selection(part, rows, left)
    return parts


def _unclaimed(file: str, parts: Parts) -> Iterator[dict[str, Any]]:
    for part, selections in parts.items():
        left_out = (each.left_out for each in selections.values())
        left = reduce(lambda one, other: one[one["line"].isin(other["line"])], left_out)
        if len(left):
            counts = left["holding"].astype("str").value_counts()
            holding = some((f"{values} ({rows:,})" for values, rows in counts.items()), 8)
            line = left["line"].min()
            yield {"file": file, "part": part or None, "rows": len(left), "line": line, "holding": holding}


def _unread(run: Run, file: str, source: str, parts: Parts) -> Iterator[dict[str, Any]]:
    config, copy = inputs_of(run).config, run.workspace.archive / run.manifest.files[source][file]
    for part, line, rows in other_tables(copy, config.sources[source], config.policy_context(source), parts):
        yield {"file": file, "part": part, "rows": rows, "line": line, "holding": None}


def _doubt_of(found: dict[str, Any], source: str) -> Fault:
    within = f" of {found['part']}" if found["part"] else ""
    holding = f": those with {found['holding']}" if found["holding"] else ""
    problem = f"No source takes {counted(found['rows'], 'row')}{within}{holding}"
    key = f"sources.{source}.where" if found["holding"] else f"sources.{source}.{found['part']}"
    return unconfirmed(f"{problem}, from line {found['line']}", _TAKE_THEM, key, found["file"])


def _taken_twice(file: str, parts: Parts, valued: list[str]) -> Iterator[Fault]:
    """Two sources that each take a whole file are plainly two views of it."""
    for selections in parts.values():
        names = [name for name in selections if name in valued]
        for one, other in combinations(names, 2):
            left = pd.concat([selections[name].left_out["line"] for name in (one, other)]).nunique()
            both = selections[one].rows - left
            if left and both:
                problem = f"Sources {one!r} and {other!r} both take {counted(both, 'row')}, which count twice"
                yield unconfirmed(problem, "Mend their hints where", f"sources.{one}.{other}", file)
