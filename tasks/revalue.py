"""Revalue one partition of a book: surplus, reserves and settlements."""

from pathlib import Path

import pandas as pd

from dodson._arrays import in_cents
from dodson.errors import note, some
from dodson.participation.buffer import buffer_rates
from dodson.valuation.cautions import zillmer_cautions
from tasks import dependencies
from tasks.loading import CREDITED_FILE, forget_portfolio, inputs_of, partitions_of, portfolio_of
from tasks.shelf import shelf_in
from tasks.step import Step
from warehouse.files import write_json
from warehouse.runs import Run
from warehouse.schema import TABLES
from warehouse.schema.model import MONEY


def credit_from_buffer(folder: Path, book: str, reuse: bool) -> bool:
    """Set the buffer rule's credited rates, which depend on the whole book."""
    run = Run(folder)
    step, config = Step(run, "crediting", book), inputs_of(run).config.books[book].surplus
    assert config is not None

    def work() -> None:
        parts = (portfolio_of(run, book, part).surplus for part in range(len(partitions_of(run, book))))
        members = (each for surplus in parts if surplus for each in surplus.members())
        with shelf_in(run.workspace.scratch) as shelf:
            rates = buffer_rates(members, config, shelf.put)
        forget_portfolio()
        if rates:
            write_json(step.folder / CREDITED_FILE, list(rates.items()))

    return step.execute(dependencies.book(run, book), work, reuse)


def allot_surplus(folder: Path, book: str, part: int, reuse: bool) -> bool:
    """Allot surplus, and store every policy with the state that follows."""
    run = Run(folder)
    step, config = Step(run, "policies", book, part=part), inputs_of(run).config

    def work() -> None:
        portfolio = portfolio_of(run, book, part)
        if portfolio.config.list_policies:
            step.store(
                "policies", portfolio.policies(), partitions_of(run, book).contents.rows[part], book=book
            )
        step.contribute("policy_totals", portfolio.totals())
        step.report(portfolio.findings())
        if surplus := portfolio.surplus:
            allocations = surplus.policies()
            step.store("surplus_allocations", allocations, len(surplus.state), book=book)
            step.contribute("surplus_sources", surplus.sources())
            step.report(_provisional(allocations, "surplus allocations"))

    depends_on = (
        dependencies.book(run, book),
        config.books[book].settlement is None,
        config.credits_office(book),
    )
    return step.execute((depends_on, dependencies.select_rates(run, book)), work, reuse)


def value_reserves(folder: Path, book: str, basis: str, part: int, reuse: bool) -> bool:
    """Value the policies in force on one basis."""
    run = Run(folder)
    step = Step(run, "reserves", book, basis, part=part)

    def work() -> None:
        portfolio = portfolio_of(run, book, part)
        valuation = portfolio.valuation(basis)
        step.store("reserves", valuation.reserves(), int(portfolio.valued.sum()), book=book, basis=basis)
        step.contribute("reserve_totals", valuation.totals())
        step.contribute("plan_totals", valuation.plan_totals())
        step.report(zillmer_cautions(valuation))

    return step.execute(dependencies.valuation(run, book, basis), work, reuse)


def settle(folder: Path, book: str, part: int, reuse: bool) -> bool:
    """Work out the adjusted-rate settlements."""
    run = Run(folder)
    step = Step(run, "settlement", book, part=part)

    def work() -> None:
        if (settlement := portfolio_of(run, book, part).settlement()) is None:
            return
        policies = settlement.policies()
        step.store("settlements", policies, len(settlement.state), book=book)
        step.contribute("settlement_totals", _totals(policies))
        step.contribute("adjusted_rates", settlement.adjusted_rates())
        if settlement.config.statements:
            step.store("settlement_statements", settlement.statements(), book=book)
        step.report(_provisional(policies, "settlements"))
        if years := settlement.projected_years():
            step.report(
                [
                    note(
                        f"Actual mortality in {some(years)} is the projection of table "
                        f"{settlement.table.name!r}"
                    )
                ]
            )

    return step.execute(dependencies.book(run, book, "settlement"), work, reuse)


def _totals(settlements: pd.DataFrame) -> pd.DataFrame:
    amounts = [column.name for column in TABLES["settlement_totals"].columns if column.type == MONEY]
    sums = {name: [in_cents(settlements[name].to_numpy()).sum() / 100] for name in amounts}
    return pd.DataFrame(sums).assign(
        policies=len(settlements), provisional=int(settlements["provisional"].sum())
    )


def _provisional(rows: pd.DataFrame, what: str) -> list[str]:
    count = rows["provisional"].sum()
    return (
        [f"{count:,} {what} are provisional: the latest year's return is not yet published"] if count else []
    )
