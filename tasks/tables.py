"""Build the mortality tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from dodson.config.tables import TableConfig
from dodson.mortality.closure import LAST_AGE
from dodson.mortality.frames import table_frames
from dodson.plans.opening import open_book
from dodson.tables.configured import table_from_config
from dodson.valuation.commutation import commutation_columns
from dodson.vocabulary import OLDEST_AGE
from tasks import dependencies
from tasks.loading import inputs_of, partitions_of
from tasks.own_tables import years_of_experience
from tasks.saved_tables import save_table
from tasks.step import Step
from warehouse.runs import Run


def build_table(folder: Path, name: str, reuse: bool) -> bool:
    """Build one table, as far back and as far ahead as the books need."""
    run = Run(folder)
    inputs, step = inputs_of(run), Step(run, "table", name)
    config, dependents = inputs.config.tables[name], _own_tables_on(run, name)
    spans = [_years_needed(run, each, config) for each in (name, *dependents)]
    spans += [years_of_experience(run, each) for each in dependents]
    years = min(first for first, _ in spans), max(last for _, last in spans)

    def work() -> None:
        built = table_from_config(name, config, inputs.sources, years)
        step.report(built.findings)
        for table, frame in table_frames(built).items():
            step.store(table, frame)
        save_table(built.table, built.trend_risks, step.folder)

    depends_on = dependencies.entry(run, "tables", name), years
    return step.execute(depends_on, work, reuse)


def _own_tables_on(run: Run, reference: str) -> list[str]:
    return [name for name, each in inputs_of(run).config.tables.items() if each.reference == reference]


def store_commutation(folder: Path, basis: str, reuse: bool) -> bool:
    """Store the commutation columns of a basis with a flat rate."""
    run = Run(folder)
    step, year = Step(run, "commutation", basis), run.as_of.year

    def work() -> None:
        step.store("commutation_columns", commutation_columns(inputs_of(run).basis(basis), year), basis=basis)

    return step.execute((dependencies.entry(run, "bases", basis), year), work, reuse)


def _years_needed(run: Run, name: str, table: TableConfig) -> tuple[int, int]:
    config = inputs_of(run).config
    bases = {key: basis for key, basis in config.bases.items() if name in basis.table_names}
    periods = [each.period for basis in bases.values() for each in basis.with_segments]
    years = [config.as_of.year, *filter(None, periods)]
    # Survival growth soon reaches p = 1, so it goes no further than it must.
    if table.effective_projection != "survival-growth":
        years.append(config.as_of.year + OLDEST_AGE)
    for key, study in config.studies.items():
        if study.mortality == name or study.basis in bases:
            years += [config.study_year(key), config.study_year(key) + study.term - 1]
    for book, settings in config.books.items():
        settles = settings.settlement is not None and settings.settlement.table == name
        used = [
            bases[key] for key in {settings.pricing, settings.ruin_basis, *settings.bases} if key in bases
        ]
        rides = any(rider.rate == name for rider in config.riders_of(book).values())
        if settles or rides or any(basis.period is None for basis in used):
            years.append(partitions_of(run, book).first_issue_year(config.as_of))
        if (used or rides) and table.effective_projection == "survival-growth":
            parts = partitions_of(run, book)
            years += [
                _last_year_of(parts.read(part), run, inputs_of(run).age_basis(book))
                for part in range(len(parts))
            ]
    return min(years), max(years)


def _last_year_of(rows: pd.DataFrame, run: Run, age_basis: str) -> int:
    """The calendar year in which the last policy year of a book starts."""
    book = open_book(rows, run.as_of, age_basis)
    position, terms = book.position(None), book.terms
    youngest = np.where(terms.second_age < 0, terms.age, np.minimum(terms.age, terms.second_age))
    years = book.end_year.clip(max=LAST_AGE + 1 - youngest)
    last_years = position.issue_year[position.entry] + years - 1
    return int(last_years.max(initial=run.as_of.year))
