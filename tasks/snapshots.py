"""Which of a source's files stand for the valuation date. Dates are remembered, so this is quick."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import astuple
from datetime import date, timedelta
from typing import Any, NamedTuple

from dodson._version import software
from dodson.config.hints import LISTS, SERIES, SNAPSHOTS
from dodson.config.root import Config
from dodson.config.sources import SourceConfig
from dodson.errors import DataError, Fault, note, some
from warehouse.files import version_of, write_json
from warehouse.runs import digest
from warehouse.workspace import Workspace

_DATE_IT = (
    'Put the date in its name, as in inforce_2025-12-31.csv, or in a title such as "As at 31/12/2025"; '
    "or move it out of the inbox"
)
# A file that is named for its day of export is taken to be at most this much later than its data.
_LONGEST_DELAY = timedelta(days=120)
A_YEAR = 365


class _Dated(NamedTuple):
    days: list[date]
    """Several if there is a `doubt`, and none if it is undated."""
    span_days: int
    doubt: Fault | None
    series: str
    """What its name shares with those of its other editions."""


class Taken(NamedTuple):
    files: list[str]
    """In the order in which they are read."""
    notes: Sequence[Fault] = ()
    passed_over: Sequence[str] = ()
    """Extracts of other dates that may be other parts of the book, rather than versions of it."""


def files_to_read(workspace: Workspace, config: Config, name: str, files: list[str]) -> Taken:
    """Of those that match a source, in name order. Raises DataError if none will do."""
    source = config.sources[name]
    if not files:
        problem = f"Source {name!r} has no file: nothing matches inbox/{source.files}"
        raise DataError(Fault(problem, "Put its files there, mend the pattern, or remove the source"))
    if source.take == "latest":
        return Taken(files[-1:])
    # The date of a lone file is judged once it has been read.
    if source.take == "all" or (source.take is None and len(files) == 1):
        return Taken(files)
    with _remembered_dates(workspace, config, name) as date_of:
        if source.is_snapshot:
            return _snapshot(config, name, files, date_of)
        return Taken(_editions(config, name, {file: date_of(file, False) for file in files}))


def _snapshot(config: Config, name: str, files: list[str], date_of: Callable[[str, bool], _Dated]) -> Taken:
    """Those with the latest date on or before the valuation date and, by default, any with no date."""
    source, as_of = config.sources[name], config.as_of
    dated = {file: date_of(file, False) for file in files}
    if not any(each.days == [as_of] for each in dated.values()):
        # The right file may be among the later ones, under the day on which it was exported.
        later = [file for file, each in dated.items() if each.days and _is_soon_after(each.days[0], as_of)]
        dated |= {file: date_of(file, True) for file in later}
    undated = [file for file, each in dated.items() if not each.days]
    dates = {file: each.days[0] for file, each in dated.items() if each.days and not each.doubt}
    day = max((each for each in dates.values() if each <= as_of), default=date.min)
    # A doubt matters only if the file could be the one to take.
    doubts = [
        each.doubt
        for each in dated.values()
        if each.doubt and any(day <= other <= as_of for other in each.days)
    ]
    if source.take:
        problem = f"Source {name!r} takes its files by date, and this one has none"
        doubts += [Fault(problem, _DATE_IT, file) for file in undated]
    if doubts:
        raise DataError(*doubts)
    if day == date.min and not undated:
        listed = some(f"{file} is dated {each.days[0]}" for file, each in dated.items())
        problem = f"Source {name!r} has no file dated on or before {as_of}: {listed}"
        raise DataError(Fault(problem, "Add the file for that date"))
    chosen = [file for file, each in dates.items() if each == day]
    # Parts of a book cannot be mistaken for versions of it, as their ids would repeat.
    if len(chosen) > 1 and source.kind != "policies" and source.take:
        problem = f"Source {name!r} has several files dated {day}: {some(chosen)}"
        raise DataError(Fault(problem, "Keep one of them in the inbox"))
    by_year = "It names only a year, and is taken to be of 31 December", "Put the day in its name or a title"
    notes = [note(*by_year, file) for file in chosen if dated[file].span_days >= A_YEAR]
    return Taken(sorted(chosen + undated), notes, _possible_parts(chosen, dates, dated, as_of, source))


def _editions(config: Config, name: str, dated: dict[str, _Dated]) -> list[str]:
    """In order of date, where all have one. A table's edition that is not out yet waits for its date.

    A series or a log dates its own rows, so a later file only brings them up to date.
    """
    days = {file: each.days[0] for file, each in dated.items() if each.days and each.span_days < A_YEAR}
    files = sorted(dated, key=days.__getitem__) if len(days) == len(dated) else list(dated)
    if config.sources[name].kind in (*SERIES, *LISTS):
        return files
    in_force = {dated[file].series for file, day in days.items() if day <= config.as_of}
    return [
        file
        for file in files
        if days.get(file, date.min) <= config.as_of or dated[file].series not in in_force
    ]


def _is_soon_after(day: date, as_of: date) -> bool:
    return as_of < day <= as_of + _LONGEST_DELAY


def _possible_parts(
    chosen: list[str], dates: dict[str, date], dated: dict[str, _Dated], as_of: date, source: SourceConfig
) -> list[str]:
    """Of each series of names, the nearest file that is not read. Under `as-of`, a like name is a version."""
    taken, nearest = {dated[file].series for file in chosen}, dict[str, str]()
    for file in sorted(dates, key=lambda file: (dates[file] > as_of, abs(dates[file] - as_of))):
        series, is_earlier = dated[file].series, dates[file] <= as_of
        may_be_part = is_earlier and not source.take
        if series not in taken:
            may_be_part = is_earlier or _is_soon_after(dates[file], as_of)
        if may_be_part and file not in chosen and not source.can_do_without(file):
            nearest.setdefault(series, file)
    return list(nearest.values()) if source.kind == "policies" else []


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
        days, span_days, doubt, series = found[key]
        return _Dated(list(map(date.fromisoformat, days)), span_days, doubt and Fault(*doubt), series)

    yield date_of
    if found.keys() - known.keys():
        with suppress(OSError):
            write_json(memory, found)


def _read_date(workspace: Workspace, config: Config, name: str, file: str, opened: bool) -> list[Any]:
    """As JSON. A file whose name gives the day need not be `opened`: if it is taken, it is checked then."""
    from dodson.readers.dating import date_of
    from dodson.readers.files import read_date
    from dodson.readers.values.stated_dates import series_of

    source = config.sources[name]
    dated = date_of(file, [], source)
    has_titles = source.kind in SNAPSHOTS and source.dated_by in (None, "title")
    if has_titles and (opened or dated.day is None or dated.span_days > 1):
        try:
            dated = read_date(workspace.inbox / file, source.kind, source, file, config.policy_context(name))
        except DataError:
            if dated.day is None and source.take:  # Otherwise it is read, which names all its faults.
                raise
    days = [day.isoformat() for day in dated.days]
    return [days, dated.span_days, dated.doubt and astuple(dated.doubt), series_of(file)]
