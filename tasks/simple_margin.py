"""The simple margin: each partition's reserves and capital at risk, and then the company's margin."""

from pathlib import Path

from dodson.capital.simple_margin import margin_bases, simple_margin
from dodson.config.solvency import SimpleMarginConfig
from tasks import dependencies
from tasks.loading import folders_of_books, inputs_of, portfolio_of
from tasks.other_dates import with_own_funds_of_the_day
from tasks.step import Step, added_up, step_key
from warehouse.runs import Run


def measure_capital_at_risk(folder: Path, book: str, part: int, reuse: bool) -> bool:
    """Total one partition's reserves and capital at risk."""
    run = Run(folder)
    step, basis = Step(run, "at-risk", book, part=part), _settings(run).basis

    def work() -> None:
        step.contribute("simple_margin", margin_bases(portfolio_of(run, book, part).valuation(basis)))

    return step.execute((dependencies.valuation(run, book, basis), basis), work, reuse)


def add_up_margin(folder: Path, reuse: bool) -> bool:
    """Work out the company's simple margin."""
    run = Run(folder)
    step = Step(run, "simple-margin")
    settings, stale = with_own_funds_of_the_day(run, "simple_margin", _settings(run))
    config = inputs_of(run).config
    folders = folders_of_books(run, "at-risk", config.books_on(settings.basis))

    def work() -> None:
        totals = added_up(folders, "simple_margin", ["reinsurance"])
        assert totals is not None
        step.store("simple_margin", simple_margin(settings, totals), basis=settings.basis)
        step.report(stale)

    return step.execute(([step_key(each) for each in folders], settings.model_dump(), stale), work, reuse)


def _settings(run: Run) -> SimpleMarginConfig:
    settings = inputs_of(run).config.simple_margin
    assert settings is not None
    return settings
