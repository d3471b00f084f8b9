"""Which of a source's dated files stands for the valuation date. Dates are remembered, so this is quick."""

import json
from contextlib import suppress
from datetime import date

from dodson._version import source_digest
from dodson.config.root import Config
from dodson.config.sources import SourceConfig
from dodson.errors import DataError, Fault, some
from warehouse.inbox import version_of
from warehouse.runs import digest
from warehouse.workspace import Workspace, write_json

_DATE_IT = (
    'Put the date in its name, as in inforce_2025-12-31.csv, or in a title such as "As at 31/12/2025"; '
    "or move it out of the inbox"
)


def files_as_of(workspace: Workspace, config: Config, name: str, files: list[str]) -> list[str]:
    """Those with the latest date on or before the valuation date. Raises DataError if none will do."""
    source, dates = config.sources[name], _dates(workspace, config, name, files)
    if not (day := max((each for each in dates.values() if each <= config.as_of), default=None)):
        listed = some(f"{file} is dated {each}" for file, each in dates.items())
        problem = f"Source {name!r} has no file dated on or before {config.as_of}: {listed}"
        fix = 'Add the file for that date. If the names hold the day of export, set dated_by = "title"'
        raise DataError(Fault(problem, fix))
    chosen = [file for file, each in dates.items() if each == day]
    if problem := misdated(day, config.as_of, source):
        fix = f"Add the file for {config.as_of}, or raise sources.{name}.max_age_days"
        raise DataError(
            Fault(f"This is the latest file of source {name!r}, but it {problem}", fix, chosen[0])
        )
    # Parts of a book cannot be mistaken for versions of it, as their ids would repeat.
    if len(chosen) > 1 and source.kind != "policies":
        problem = f"Source {name!r} has several files dated {day}: {some(chosen)}"
        raise DataError(Fault(problem, "Keep one of them in the inbox"))
    return chosen


def misdated(day: date, as_of: date, source: SourceConfig) -> str:
    """Why a file of that day does not stand for the valuation date, or nothing."""
    if day > as_of:
        return f"is dated {day}, after the valuation date of {as_of}"
    age = (as_of - day).days
    return f"is dated {day}, {age:,} days before the valuation date of {as_of}" * (age > source.max_age_days)


def _dates(workspace: Workspace, config: Config, name: str, files: list[str]) -> dict[str, date]:
    memory = workspace.scratch / f"dates-{digest(name)[:10]}.json"
    known: dict[str, str] = {}
    with suppress(OSError, ValueError):
        known = json.loads(memory.read_bytes())
    settings = source_digest(), config.sources[name].model_dump()
    keys = {file: digest(settings, file, version_of(workspace.inbox / file)) for file in files}
    found: dict[str, str] = {}
    faults: list[Fault] = []
    for file, key in keys.items():
        try:
            found[key] = known.get(key) or _read_date(workspace, config, name, file).isoformat()
        except DataError as error:
            faults += error.faults
    if found != known:
        with suppress(OSError):
            write_json(memory, found)
    if faults:
        raise DataError(*faults)
    return {file: date.fromisoformat(found[key]) for file, key in keys.items()}


def _read_date(workspace: Workspace, config: Config, name: str, file: str) -> date:
    """A file whose name gives the day is not opened here. If it is taken, its title is checked then."""
    from dodson.readers.dating import date_of
    from dodson.readers.files import read_date

    source = config.sources[name]
    dated = date_of(file, [], source)
    if source.dated_by != "name" and (dated.day is None or dated.span_days > 1):
        dated = read_date(workspace.inbox / file, source.kind, source, file, config.policy_context(name))
    if dated.day is None:
        problem = f"Source {name!r} takes its files by date, and this one has none"
        raise DataError(dated.doubt or Fault(problem, _DATE_IT, file))
    return dated.day
