"""Fit an insurer's own tables to their references."""

from pathlib import Path

import pandas as pd

from dodson.analyses.experience import own_experience
from dodson.config.tables import TableConfig, experience_key
from dodson.errors import DodsonError
from dodson.mortality.frames import table_frames
from dodson.mortality.own.cells import CELL
from dodson.plans.opening import open_book
from dodson.tables.configured import own_table_from_config
from tasks import dependencies
from tasks.loading import inputs_of, partitions_of
from tasks.saved_tables import save_table, trend_risks_of
from tasks.step import Step
from warehouse.runs import Run


def fit_own_table(folder: Path, name: str, reuse: bool) -> bool:
    """Fit one table to the counts of its source, or to a book's deaths."""
    run = Run(folder)
    inputs, step = inputs_of(run), Step(run, "table", name)
    config = inputs.config.tables[name]
    reference, book = str(config.reference), config.book

    def work() -> None:
        cells = None if book is None else _cells_of_book(run, name, book)
        own = own_table_from_config(name, config, inputs.sources, inputs.tables[reference], cells)
        step.report(own.notices)
        for table, frame in table_frames(own).items():
            step.store(table, frame)
        save_table(own.table, trend_risks_of(run, reference), step.folder)

    # The book's own bases may name this table, so only its policies count.
    of_book = book and (dependencies.policies(run, book), _study_years(run, config, book))
    return step.execute((dependencies.entry(run, "tables", name, {"book"}), of_book), work, reuse)


def years_of_experience(run: Run, name: str) -> tuple[int, int]:
    """The first and last years in which an own table reads its reference."""
    inputs = inputs_of(run)
    config = inputs.config.tables[name]
    if config.book is not None:
        return _study_years(run, config, config.book)[0] - 1, run.as_of.year
    years = [
        config.base_year or run.as_of.year,
        *inputs.sources[str(config.source)]["year"].dropna().unique(),
    ]
    return int(min(years)), int(max(years))


def _cells_of_book(run: Run, name: str, book: str) -> pd.DataFrame:
    inputs, partitions = inputs_of(run), partitions_of(run, book)
    config, catalogue = inputs.config.tables[name], inputs.catalogue(book, with_riders=False)
    (first, last), where = _study_years(run, config, book), config.experience.where
    parts, matched = [], 0
    for part in range(len(partitions)):
        policies = open_book(partitions.read(part), run.as_of, inputs.age_basis(book), catalogue)
        policies = policies.take(policies.matches(experience_key(name), where)) if where else policies
        matched += len(policies)
        parts.append(own_experience(policies, run.as_of, range(first, last + 1)))
    if not matched:
        raise DodsonError(f"{experience_key(name)} matches no policy of book {book!r}: {where}. Mend it.")
    return pd.concat(parts).groupby(CELL, as_index=False).sum()


def _study_years(run: Run, config: TableConfig, book: str) -> tuple[int, int]:
    stated = config.experience.years or inputs_of(run).config.books[book].experience.years
    # Only the replay of an old run gets this far without them.
    first, last = stated or partitions_of(run, book).years_with_exits(run.as_of) or (run.as_of.year,) * 2
    return first, min(last, run.as_of.year)
