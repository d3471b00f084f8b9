"""Whether the files that a source has read are those of the valuation date, and all of them."""

import json
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import pandas as pd

from dodson.config.sources import SourceConfig
from dodson.errors import DodsonError, Fault, counted, doubt, some
from dodson.readers.dating import date_of
from dodson.readers.files import read_opening
from dodson.readers.values.stated_dates import series_of
from tasks.doubts import Refused
from tasks.loading import inputs_of
from tasks.other_dates import of_another_date
from tasks.partitions import Partitions
from tasks.step import Step, result_file, step_key
from warehouse.files import version_of
from warehouse.runs import Run

_SAMPLED_IDS = 5_000


def check_dates(folder: Path, name: str, reuse: bool) -> bool:
    """Doubt a snapshot that is not of the valuation date."""
    run = Run(folder)
    step, source = Step(run, "dates", name), inputs_of(run).config.sources[name]
    read, key = run.step_folder("source", name), f"sources.{name}"
    has_served = key in run.manifest.of_other_dates
    try:
        depends_on = step_key(read), run.manifest.as_of, source.max_age_days, has_served
    except Refused:
        return step.only_report(_misdated_by_name(run, name, source), reuse)

    def work() -> None:
        files = pd.read_parquet(result_file(read, "input_files"))
        dated = files.dropna(subset="dated").sort_values("dated")
        # Of parts that were added over time, only the last shows how far they reach.
        for file, day in dated[["file", "dated"]].to_numpy()[-1 if source.take == "all" else 0 :]:
            step.report(_misdated(name, source, file, day, run.as_of))
        as_at = Partitions(read).contents.as_at if source.kind == "policies" else ["figures"]
        if has_served and as_at and len(dated) < len(files):
            what = f"It has no date, and its {some(as_at)} may be those"
            fix = "Give each date a file of its own, with the date in its name"
            step.report([of_another_date(what, fix, key, files["file"][files["dated"].isna()].iloc[0])])

    return step.execute(depends_on, work, reuse)


def _misdated_by_name(run: Run, name: str, source: SourceConfig) -> Iterator[Fault]:
    """Of a source that could not be read, so that a wrong date need not wait for the next run."""
    if source.take == "all":
        return
    for file in run.manifest.files[name]:
        dated = date_of(file, [], source)
        if dated.day and dated.span_days == 1:
            yield from _misdated(name, source, file, dated.day, run.as_of)


def _misdated(name: str, source: SourceConfig, file: str, day: date, as_of: date) -> Iterator[Fault]:
    age, add_it = (as_of - day).days, f"Add the file for {as_of}"
    if age < 0:
        problem = f"The file is dated {day}, after the valuation date of {as_of}"
        fix = f'if that is only when it was exported, set dated_by = "none" under [sources.{name}]'
        yield doubt(problem, f"{add_it}; or, {fix}", file)
    elif age > source.oldest_days:
        problem = f"The file is dated {day}, {counted(age, 'day')} before the valuation date of {as_of}"
        fix = f"to use this one, set max_age_days = {age} under [sources.{name}]"
        yield doubt(problem, f"{add_it}; or, {fix}", file)


def check_passed_over(folder: Path, name: str, reuse: bool) -> bool:
    """Doubt an extract of another date that shares no policy with those that were read."""
    run = Run(folder)
    step, config = Step(run, "parts", name), inputs_of(run).config
    source, read = config.sources[name], run.step_folder("source", name)
    paths = {file: run.workspace.inbox / file for file in run.manifest.passed_over[name]}

    def is_another_part(file: str) -> bool:
        try:
            rows = read_opening(paths[file], "policies", source, file, config.policy_context(name)).rows
        except DodsonError:  # An old extract may have had another layout, so its name must tell.
            return series_of(file) not in map(series_of, run.manifest.files[name])
        if "issue_date" in rows and (rows["issue_date"] > pd.Timestamp(run.as_of)).all():
            return False
        return not Partitions(read).holds_any(rows["policy_id"].iloc[:: len(rows) // _SAMPLED_IDS + 1])

    def work() -> None:
        for file in filter(is_another_part, paths):
            problem = "It is of another date than the files that were read, and none of them has its policies"
            fix = (
                f"If it is a part of the book, add its file for {run.as_of}. Or, under [sources.{name}], set "
                f"may_lack = {json.dumps([*source.may_lack, file])} to go without it, or "
                'take = "all" if no file is an older version of another'
            )
            step.report([doubt(problem, fix, file)])

    versions = {file: version_of(path) for file, path in paths.items()}
    return step.execute((step_key(read), run.manifest.as_of, versions), work, reuse)
