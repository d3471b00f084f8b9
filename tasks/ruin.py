"""Ruin of a book. Each partition lists what it stands to lose, so that no step loads the whole book."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from dodson._arrays import Ints
from dodson.config.risk import RuinConfig
from dodson.errors import ConfigError, note
from dodson.risk.book import BookRisk, deaths_of, ruin_warnings, too_few_paths
from dodson.risk.run_off import Trend, annuities_of, run_off_of
from dodson.valuation.reserves import Valuation
from tasks import dependencies
from tasks.loading import inputs_of, partition_folders, partitions_of, portfolio_of, portfolio_with
from tasks.saved_tables import trend_risks_of
from tasks.step import Step, step_key
from warehouse.runs import Run

_RUN_OFF_KEYS = {"run_off_paths", "run_off_policies", "run_off_capital", "trend"}
# Named as a source's rows are, so that pruning deletes it too.
_LIST = "rows-listed.parquet"


def list_deaths(folder: Path, book: str, basis: str, amount: str, part: int, reuse: bool) -> bool:
    """List the chance and the cost of each death in one partition."""
    run = Run(folder)
    step = Step(run, "deaths", book, basis, amount, part=part)
    config = RuinConfig.model_validate({"amount": amount})

    def work() -> None:
        _keep(step, deaths_of(portfolio_of(run, book, part).valuation(basis), config))

    return step.execute((dependencies.valuation(run, book, basis), basis, amount), work, reuse)


def list_annuities(folder: Path, book: str, basis: str, part: int, reuse: bool) -> bool:
    """List the annuities of one partition, with their values."""
    run = Run(folder)
    step = Step(run, "annuities", book, basis, part=part)

    def work() -> None:
        portfolio = portfolio_of(run, book, part)
        annuities = annuities_of(portfolio.valuation(basis))
        before = partitions_of(run, book).contents.rows[:part]
        _keep(step, annuities.assign(row=sum(before) + np.flatnonzero(portfolio.valued)[annuities["row"]]))

    return step.execute((dependencies.valuation(run, book, basis), basis), work, reuse)


def risk_of(run: Run, book: str, config: RuinConfig) -> BookRisk:
    return BookRisk(_listed(_deaths(run, book, config)), config)


def behind_deaths(run: Run, book: str, config: RuinConfig) -> list[str]:
    """What a book's lists of deaths depended on."""
    return [step_key(each) for each in _deaths(run, book, config)]


def behind_run_off(run: Run, book: str, config: RuinConfig) -> list[object]:
    """What its lists of annuities, and their trend risk, depended on."""
    trend = config.trend and dependencies.reference(run, "tables", config.trend)
    return [*map(step_key, _annuities(run, book, config)), trend]


def measure_ruin(folder: Path, book: str, reuse: bool) -> bool:
    """Measure the chance that the next year's death claims ruin the book, and each of its lines."""
    run = Run(folder)
    step, config = Step(run, "ruin", book), ruin_settings(run, book)
    basis = config.basis

    def work() -> None:
        risk = risk_of(run, book, config)
        metrics = risk.metrics()
        step.store("ruin_metrics", metrics, book=book, basis=basis)
        step.store("claims_distribution", risk.distribution(), book=book, basis=basis)
        step.report(too_few_paths(metrics, "paths"))
        step.report(map(note, ruin_warnings(metrics)))
        by_line = risk.metrics_by_line() if config.by_line else None
        if by_line is not None:
            step.store("ruin_by_line", by_line, book=book, basis=basis)
            step.report(map(note, ruin_warnings(by_line)))

    return step.execute(
        (behind_deaths(run, book, config), config.model_dump(exclude=_RUN_OFF_KEYS)), work, reuse
    )


def measure_run_off(folder: Path, book: str, reuse: bool) -> bool:
    """Measure the chance that the book's annuities outlast their reserve and the capital."""
    run = Run(folder)
    step, config = Step(run, "run-off", book), ruin_settings(run, book)

    def work() -> None:
        if (found := run_off_ruin(run, book, config)) is None:
            return
        step.store("run_off_ruin", found, book=book, basis=config.basis)
        step.report(too_few_paths(found, "run_off_paths"))
        if not found["trend_risk"].any():
            advice = f'Set trend under [books.{book}.ruin] to a table with projection = "lee-carter"'
            step.report([f"Run-off ruin leaves out trend risk, as the basis has no fitted model. {advice}"])

    used = config.model_dump(include=_RUN_OFF_KEYS | {"capital", "target", "seed"})
    return step.execute((behind_run_off(run, book, config), used), work, reuse)


def run_off_ruin(run: Run, book: str, config: RuinConfig) -> pd.DataFrame | None:
    inputs, partitions = inputs_of(run), partitions_of(run, book)
    basis = str(config.basis)

    def valuation_of(rows: Ints) -> Valuation:
        return portfolio_with(run, book, lambda: partitions.take(rows)).valuation(basis)

    table = inputs.tables[config.trend] if config.trend else inputs.basis(basis).mortality.of_annuitants
    fits = trend_risks_of(run, table.name) if table else {}
    if config.trend and not fits:
        raise ConfigError(
            f"books.{book}.ruin.trend: table {config.trend!r} has no fitted model. "
            'Give it projection = "lee-carter", or another of that family.'
        )
    trend = Trend(table.name, fits) if table and fits else None
    return run_off_of(_listed(_annuities(run, book, config)), valuation_of, config, trend)


def ruin_settings(run: Run, book: str) -> RuinConfig:
    """With their basis filled in."""
    config = inputs_of(run).config.books[book]
    return (config.ruin or RuinConfig()).model_copy(update={"basis": config.ruin_basis})


def _deaths(run: Run, book: str, config: RuinConfig) -> list[Path]:
    return partition_folders(run, "deaths", book, str(config.basis), config.amount)


def _annuities(run: Run, book: str, config: RuinConfig) -> list[Path]:
    return partition_folders(run, "annuities", book, str(config.basis))


def _keep(step: Step, rows: pd.DataFrame) -> None:
    rows.to_parquet(step.folder / _LIST, index=False, use_dictionary=["line"], write_statistics=False)


def _listed(folders: list[Path]) -> pd.DataFrame:
    rows: pd.DataFrame = pa.concat_tables([pq.read_table(each / _LIST) for each in folders]).to_pandas()
    return rows
