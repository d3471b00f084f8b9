"""Which of a source's dated files stand for the valuation date. Dates are remembered, so this is quick."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import astuple
from datetime import date, timedelta
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from dodson._version import software
from dodson.config.root import Config
from dodson.config.sources import SourceConfig
from dodson.errors import DataError, Fault, some
from warehouse.files import version_of, write_json
from warehouse.runs import digest
from warehouse.workspace import Workspace

_DATE_IT = (
    'Put the date in its name, as in inforce_2025-12-31.csv, or in a title such as "As at 31/12/2025"; '
    "or move it out of the inbox"
)
# A file that is named for its day of export is taken to be at most this much later than its data.
_LONGEST_DELAY = timedelta(days=120)
_A_YEAR = 365


class _Dated(NamedTuple):
    days: list[date]
    """Several, or none, if there is a `doubt`."""
    span_days: int
    doubt: Fault | None


def files_as_of(
    workspace: Workspace, config: Config, name: str, files: list[str]
) -> tuple[list[str], list[Fault]]:
    """Those with the latest date on or before the valuation date, and warnings. Or raises DataError."""
    source, as_of = config.sources[name], config.as_of
    with _remembered_dates(workspace, config, name) as date_of:
        dated = {file: date_of(file, False) for file in files}
        if not any(each.days == [as_of] for each in dated.values()):
            # The right file may be among the later ones, under the day on which it was exported.
            later = [
                file
                for file, each in dated.items()
                if each.days and as_of < each.days[0] <= as_of + _LONGEST_DELAY
            ]
            dated |= {file: date_of(file, True) for file in later}
    dates = {file: each.days[0] for file, each in dated.items() if not each.doubt}
    day = max((each for each in dates.values() if each <= as_of), default=date.min)
    # A doubt matters only if the file could be the one to take.
    doubts = [
        each.doubt
        for each in dated.values()
        if each.doubt and (not each.days or any(day <= other <= as_of for other in each.days))
    ]
    if doubts:
        raise DataError(*doubts)
    if day == date.min:
        listed = some(f"{file} is dated {each.days[0]}" for file, each in dated.items())
        problem = f"Source {name!r} has no file dated on or before {as_of}: {listed}"
        raise DataError(Fault(problem, "Add the file for that date"))
    chosen = [file for file, each in dates.items() if each == day]
    if problem := misdated(day, as_of, source):
        fix = f"Add the file for {as_of}, or raise sources.{name}.max_age_days"
        raise DataError(
            Fault(f"This is the latest file of source {name!r}, but it {problem}", fix, chosen[0])
        )
    # Parts of a book cannot be mistaken for versions of it, as their ids would repeat.
    if len(chosen) > 1 and source.kind != "policies":
        problem = f"Source {name!r} has several files dated {day}: {some(chosen)}"
        raise DataError(Fault(problem, "Keep one of them in the inbox"))
    by_year = "It names only a year, and is taken to be of 31 December", "Put the day in its name or a title"
    warnings = [Fault(*by_year, file) for file in chosen if dated[file].span_days >= _A_YEAR]
    return chosen, [*warnings, *_parts_left_out(chosen, dates, as_of, source)]


def misdated(day: date, as_of: date, source: SourceConfig) -> str:
    """Why a file of that day does not stand for the valuation date, or nothing."""
    if day > as_of:
        return f"is dated {day}, after the valuation date of {as_of}"
    age = (as_of - day).days
    if age > source.max_age_days:
        return f"is dated {day}, {age:,} days before the valuation date of {as_of}"
    return ""


def _parts_left_out(
    chosen: list[str], dates: dict[str, date], as_of: date, source: SourceConfig
) -> list[Fault]:
    """Recent files that are named unlike any that was taken may be other parts of the book."""
    taken = set(map(_series_of, chosen))
    recent = {
        _series_of(file): file
        for file in sorted(dates, key=dates.__getitem__)
        if not misdated(dates[file], as_of, source)
    }
    fix = "If it is another part of the same book, give it the same date, or a source of its own"
    return [
        Fault(
            f"It is dated {dates[file]}, so it is not read, as {chosen[0]} is later",
            fix,
            file,
            priority="high",
        )
        for series, file in recent.items()
        if series not in taken and source.kind == "policies"
    ]


def _series_of(file: str) -> str:
    """The letters of its name, without any month."""
    months = (
        r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
    )
    return re.sub(rf"[\W\d_]|{months}", "", str(PurePosixPath(file.lower()).with_suffix("")))


@contextmanager
def _remembered_dates(
    workspace: Workspace, config: Config, name: str
) -> Iterator[Callable[[str, bool], _Dated]]:
    memory = workspace.scratch / f"dates-{digest(name)[:10]}.json"
    known: dict[str, Any] = {}
    found: dict[str, Any] = {}
    with suppress(OSError, ValueError):
        known = json.loads(memory.read_bytes())
    settings = software(), config.sources[name].model_dump()

    def date_of(file: str, opened: bool) -> _Dated:
        key = digest(settings, file, opened, version_of(workspace.inbox / file))
        found[key] = known.get(key) or _read_date(workspace, config, name, file, opened)
        days, span_days, doubt = found[key]
        return _Dated(list(map(date.fromisoformat, days)), span_days, doubt and Fault(*doubt))

    yield date_of
    if found.keys() - known.keys():
        with suppress(OSError):
            write_json(memory, found)


def _read_date(workspace: Workspace, config: Config, name: str, file: str, opened: bool) -> list[Any]:
    """As JSON. A file whose name gives the day need not be `opened`: if it is taken, it is checked then."""
    from dodson.readers.dating import date_of
    from dodson.readers.files import read_date

    source = config.sources[name]
    dated = date_of(file, [], source)
    if source.dated_by != "name" and (opened or dated.day is None or dated.span_days > 1):
        try:
            dated = read_date(workspace.inbox / file, source.kind, source, file, config.policy_context(name))
        except DataError:
            if dated.day is None:
                raise
    undated = Fault(f"Source {name!r} takes its files by date, and this one has none", _DATE_IT, file)
    doubt = dated.doubt or (None if dated.days else undated)
    return [[day.isoformat() for day in dated.days], dated.span_days, doubt and astuple(doubt)]
