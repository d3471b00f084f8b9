"""Work one policy out again from a stored run's inputs, and set the result beside what the run stored."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import duckdb
import numpy as np
import pandas as pd

from dodson._arrays import in_cents
from dodson.errors import ConfigError, DodsonError, suggest
from dodson.explain.capital import stress_working
from dodson.explain.policy import policy_working
from dodson.explain.working import Part, Result
from tasks.loading import inputs_of, portfolio_of_policy
from tasks.solvency import stressed
from warehouse.database import identifier
from warehouse.results import columns_lacking, open_results
from warehouse.runs import SUCCEEDED, Run
from warehouse.schema import TABLES
from warehouse.schema.model import MONEY

_PARTICIPATION = ("settlements", "surplus_allocations")


class Comparison(NamedTuple):
    table: str
    column: str
    worked: Any
    stored: Any

    @property
    def agrees(self) -> bool:
        return bool(self.worked == self.stored)


@dataclass(frozen=True, eq=False)
class Explanation:
    book: str
    parts: list[Part]
    comparisons: list[Comparison]


def explain_policy(
    run: Run, policy_id: str, book: str | None, basis: str | None, every_step: bool
) -> list[Explanation]:
    """One for each book that holds the policy."""
    run_id, books = run.manifest.run_id, inputs_of(run).config.books
    if run.manifest.status != SUCCEEDED or run.pruned:
        reason = "has been pruned" if run.pruned else "failed"
        raise DodsonError(
            f"Run {run_id} {reason}, so it holds no policy's figures. Choose another with --run."
        )
    if book not in (None, *books):
        raise ConfigError(f"--book: run {run_id} has no book {book!r}. {suggest(str(book), books)}")
    searched = books if book is None else [book]
    portfolios = list(filter(None, (portfolio_of_policy(run, name, policy_id) for name in searched)))
    if not portfolios:
        where = f" in book {book!r}" if book else ""
        raise ConfigError(
            f"Run {run_id} has no policy {policy_id!r}{where}. Ids are text, "
            'so 007 is not 7. If its row was set aside, see: dodson sql "FROM rejected_rows"'
        )
    offered = dict.fromkeys(name for each in portfolios for name in each.config.bases)
    if basis not in (None, *offered):
        raise ConfigError(f"--basis: the policy is not valued on {basis!r}. {suggest(str(basis), offered)}")
    explanations, solvency = [], inputs_of(run).config.solvency
    tables = ["policies", "reserves", "solvency_policies", *_PARTICIPATION]
    lacking = {
        name: {each.name for each in columns_lacking(TABLES[name], run.result_files(name))} for name in tables
    }
    with open_results(run, tables) as stored:
        for portfolio in portfolios:
            bases = [name for name in portfolio.config.bases if basis in (None, name)]
            parts = policy_working(portfolio, bases, every_step)
            if solvency and solvency.basis in bases and portfolio.valued[0]:
                parts.append(stress_working(stressed(run, portfolio, projected=False)))
            unlisted = () if portfolio.config.list_policies else ("policies",)
            results = [part.result for part in parts if part.result and part.result.table not in unlisted]
            # A stored row that the working does not arrive at is a difference too.
            results += [Result(name, {}) for name in _PARTICIPATION if all(r.table != name for r in results)]
            found = [
                each
                for result in results
                for each in _compare(stored, portfolio.name, policy_id, result)
                if each.column not in lacking[result.table]
            ]
            explanations.append(Explanation(portfolio.name, parts, found))
    return explanations


def _compare(
    stored: duckdb.DuckDBPyConnection, book: str, policy_id: str, result: Result
) -> list[Comparison]:
    keys = {"book": book, "policy_id": policy_id} | ({} if result.basis is None else {"basis": result.basis})
    columns, where = TABLES[result.table].columns, " AND ".join(f"{key} = ${key}" for key in keys)
    listed = ", ".join(identifier(column.name) for column in columns)
    rows = stored.execute(f"SELECT {listed} FROM {result.table} WHERE {where}", keys).fetchall()
    place = result.table if result.basis is None else f"{result.table}, {result.basis}"
    if len(rows) != bool(result.figures):
        return [Comparison(place, "rows", int(bool(result.figures)), len(rows))]
    return [
        Comparison(place, column.name, _as_stored(result.figures[column.name], column.type), value)
        for row in rows
        for column, value in zip(columns, row, strict=True)
        if column.name in result.figures and column.name not in (*keys, "product")
    ]


def _as_stored(figure: Any, kind: str) -> Any:
    if pd.isna(figure):
        return None
    if kind == MONEY:
        return Decimal(int(in_cents(np.asarray(figure)))).scaleb(-2)
    return int(figure) if kind == "BIGINT" else figure
