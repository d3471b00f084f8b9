"""Revalue a book: reserves, surplus and settlements."""

from pathlib import Path

import pandas as pd

from dodson._arrays import in_cents
from dodson.errors import some
from tasks import dependencies
from tasks.loading import accepted_rows, portfolio_of
from tasks.step import Step
from warehouse.runs import Run
from warehouse.schema import TABLES
from warehouse.schema.model import MONEY


def allot_surplus(folder: Path, book: str, reuse: bool) -> bool:
    """Allot surplus, and store every policy with the state that follows."""
    run = Run(folder)
    step, portfolio = Step(run, "policies", book), portfolio_of(run, book)
    published = [portfolio.inputs.config.published_inflation(book, basis) for basis in portfolio.config.bases]

    def work() -> None:
        step.store("policies", portfolio.policies(), accepted_rows(run, portfolio.config.source), book=book)
        step.warn(portfolio.warnings())
        if surplus := portfolio.surplus:
            allocations = surplus.policies()
            step.store("surplus_allocations", allocations, len(surplus.state), book=book)
            step.store("surplus_sources", surplus.sources(), book=book)
            step.warn(_provisional(allocations, "surplus allocations"))

    depends_on = dependencies.book(run, book), published, portfolio.config.settlement is None
    return step.execute(depends_on, work, reuse)


def value_reserves(folder: Path, book: str, basis: str, reuse: bool) -> bool:
    """Value the policies in force on one basis."""
    run = Run(folder)
    step, portfolio = Step(run, "reserves", book, basis), portfolio_of(run, book)

    def work() -> None:
        valuation = portfolio.valuation(basis)
        step.store("reserves", valuation.reserves(), int(portfolio.valued.sum()), book=book, basis=basis)
        step.store("reserve_totals", valuation.totals(), book=book, basis=basis)

    return step.execute(dependencies.valuation(run, book, basis), work, reuse)


def settle(folder: Path, book: str, reuse: bool) -> bool:
    """Work out the adjusted-rate settlements."""
    run = Run(folder)
    step = Step(run, "settlement", book)

    def work() -> None:
        if (settlement := portfolio_of(run, book).settlement()) is None:
            step.warn(["No policy's participation is settlement, so there is nothing to settle"])
            return
        policies = settlement.policies()
        step.store("settlements", policies, len(settlement.state), book=book)
        step.store("settlement_totals", _totals(policies), book=book)
        step.store("adjusted_rates", settlement.adjusted_rates(), book=book)
        if settlement.config.statements:
            step.store("settlement_statements", settlement.statements(), book=book)
        step.warn(_provisional(policies, "settlements"))
        if years := settlement.projected_years():
            step.warn(
                [f"Actual mortality in {some(years)} is the projection of table {settlement.table.name!r}"]
            )

    return step.execute(dependencies.book(run, book, "settlement"), work, reuse)


def _totals(settlements: pd.DataFrame) -> pd.DataFrame:
    amounts = [column.name for column in TABLES["settlement_totals"].columns if column.type == MONEY]
    sums = {name: [in_cents(settlements[name].to_numpy()).sum() / 100] for name in amounts}
    return pd.DataFrame(sums).assign(
        policies=len(settlements), provisional=bool(settlements["provisional"].any())
    )


def _provisional(rows: pd.DataFrame, what: str) -> list[str]:
    count = rows["provisional"].sum()
    return (
        [f"{count:,} {what} are provisional: the latest year's return is not yet published"] if count else []
    )
