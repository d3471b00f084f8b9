"""The doubts that the config and the rows raise together, found before anything is built or valued."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

import pandas as pd

from dodson._compile import uncompiled
from dodson.capital.cautions import capital_doubts
from dodson.config.root import Config
from dodson.errors import DodsonError, Fault, doubt, note, some, unconfirmed
from dodson.plans.doubts import PER_MILLE, high_rider_rate, idle_expressions
from dodson.plans.exchange import several_currencies
from dodson.screen import Screen
from dodson.tables.configured import doubts_from_config
from tasks import dependencies
from tasks.doubts import Refused
from tasks.loading import inputs_of, partitions_of
from tasks.other_dates import of_another_date
from tasks.step import Step, result_file, share_of, step_key
from warehouse.runs import Run

# Up to here, plain Python takes less time than a first compiling.
_FEW_ROWS = 5_000
_HIGH_INTEREST = 0.3


def screen_config(folder: Path, reuse: bool) -> bool:
    """Find the doubts that need no file."""
    run = Run(folder)
    config = inputs_of(run).config
    # An exchange rate matters only to a book that uses it, and own funds only to the ratios.
    typed = (key for key in run.manifest.of_other_dates if key.startswith(("curves.", "solvency.")))
    misdated = (_typed_for_another_date(key, run) for key in typed if not key.endswith(".own_funds"))
    findings = chain(
        capital_doubts(config), _of_riders(config), _of_bases(config), _of_own_tables(config), misdated
    )
    return Step(run, "config").only_report(findings, reuse)


def screen_table(folder: Path, name: str, reuse: bool) -> bool:
    """Find what must be settled before a table can be built from its source."""
    run = Run(folder)
    step, inputs = Step(run, "screening", "table", name), inputs_of(run)
    config = inputs.config.tables[name]
    named = [
        dependencies.reference(run, "sources", each) for each in (config.source, config.exposure) if each
    ]

    def work() -> None:
        step.report(
            doubts_from_config(name, config, inputs.sources, inputs.config.sources[str(config.source)])
        )

    return step.execute((config.model_dump(), named), work, reuse)


def screen_book(folder: Path, name: str, reuse: bool) -> bool:
    """Hold a book's policies to its settings and the valuation date."""
    run = Run(folder)
    step, config = Step(run, "screening", "book", name), inputs_of(run).config
    read = step_key(run.step_folder("source", config.books[name].source))
    age_bases: dict[str, str] = {}
    with suppress(DodsonError):  # The table's own step says why.
        age_bases = inputs_of(run).stated_age_bases(name)
    screen = Screen(name, config, age_bases)

    def work() -> None:
        partitions = partitions_of(run, name)
        for part, size in enumerate(partitions.contents.rows):
            with uncompiled(size <= _FEW_ROWS):
                findings, reach = screen.judge(partitions.read(part))
            step.report(findings)
            step.contribute(f"reach-{part}", reach)
        step.report(_of_experience(run, name))

    return step.execute((read, screen.settings), work, reuse)


def screen_company(folder: Path, reuse: bool) -> bool:
    """Find the doubts that only all the books together raise."""
    run = Run(folder)
    config = inputs_of(run).config
    folders = {name: run.step_folder("screening", "book", name) for name in config.books}
    for each in folders.values():
        step_key(each)  # Raises Refused for a book that was.

    findings = list(_of_currencies(run))
    shares = [
        share_of(folders[name], f"reach-{part}")
        for name in folders
        for part in range(len(partitions_of(run, name)))
    ]
    if (reach := [each for each in shares if each is not None]) and not _lacks_rows(run):
        findings += idle_expressions(pd.concat(reach), config.optional_expressions)
    return Step(run, "screening").only_report(findings, reuse)


def _lacks_rows(run: Run) -> bool:
    """Whether a book has faulty rows that must be mended, which an expression may be meant for."""
    config = inputs_of(run).config
    return any(
        pd.read_parquet(result_file(run.step_folder("source", book.source), "input_files"))[
            "rows_rejected"
        ].sum()
        > config.sources[book.source].max_rejected
        for book in config.books.values()
    )


def _of_currencies(run: Run) -> Iterator[Fault]:
    """Of all the books, as the warehouse's money is all in one."""
    inputs = inputs_of(run)
    config, contents = (
        inputs.config,
        {name: partitions_of(run, name).contents for name in inputs.config.books},
    )
    named = {each for book in contents.values() for each in book.currencies}
    if config.currency is None:
        if len(named) > 1:
            yield several_currencies(named)
        elif named and any(book.lacks_currency for book in contents.values()):
            problem = f"Some policies are in {min(named)}, and others name no currency"
            yield doubt(
                problem, "Set currency.reporting to that of the others, and currency.rates if it differs"
            )
        return
    foreign = named - {config.currency.reporting}
    for name, book in contents.items():
        if book.lacks_currency and foreign.intersection(book.currencies):
            problem = (
                f"Book {name!r} has policies in {some(book.currencies)}, and a file that names no currency"
            )
            yield doubt(problem, "Add the column, or give that file a source of its own")
    if foreign and "currency.rates" in run.manifest.of_other_dates:
        yield _typed_for_another_date("currency.rates", run)
    with suppress(Refused):
        exchange = inputs.exchange
        assert exchange is not None
        yield from exchange.doubts(foreign)
        for currency in sorted(foreign - exchange.rates.keys()):
            problem, fix = exchange.describe_gap(currency)
            yield Fault(f"Some policies are in {currency}, but {problem}", fix, priority="doubt")


def _typed_for_another_date(key: str, run: Run) -> Fault:
    fix = f"Give the figures of {run.as_of}, and set as_of = {run.as_of}"
    if key == "currency.rates":
        fix += ", or name a source of kind exchange_rates"
    return of_another_date(f"What the config gives as {key} is", fix, key)


def _of_riders(config: Config) -> Iterator[Fault]:
    for name, rider in config.riders.items():
        if problem := high_rider_rate(name, rider.rate):
            yield unconfirmed(problem, PER_MILLE, f"riders.{name}.rate")


def _of_bases(config: Config) -> Iterator[Fault]:
    for name, basis in config.bases.items():
        rates = [each.model_dump().get("interest") for each in (basis, *basis.segments)]
        if (rate := max((each for each in rates if isinstance(each, float)), default=0)) > _HIGH_INTEREST:
            problem = f"Basis {name!r} has interest of {rate:.0%} a year"
            yield unconfirmed(problem, f"For {rate:g}% write {rate / 100:g}", f"bases.{name}.interest")


def _of_own_tables(config: Config) -> Iterator[Fault]:
    """An extract that has dropped some of its deaths would make the table too light."""
    for name, table in config.tables.items():
        if table.book and not (table.experience.years or config.books[table.book].experience.years):
            problem = f"Table {name!r} is fitted to book {table.book!r}, which may not list every past death"
            yield doubt(problem, _set_years(f"tables.{name}", config.as_of.year))


def _of_experience(run: Run, name: str) -> Iterator[Fault]:
    settings = inputs_of(run).config.books[name]
    if "experience" in settings.analyses and not settings.experience.years:
        left_out = "The study of experience is left out"
        if partitions_of(run, name).years_with_exits(run.as_of):
            problem = f"{left_out}, as the extract may have dropped older exits"
            yield Fault(
                problem, _set_years(f"books.{name}", run.as_of.year) + "; or leave it out of analyses"
            )
        else:
            yield note(f"{left_out}, as the extract lists no exit and there is no experience.years")


def _set_years(section: str, year: int) -> str:
    return (
        f"Under [{section}], give the first and last years in which it lists every exit, as in "
        f"experience.years = [{year}, {year}]"
    )
