"""What is worked out from a valuation beside its reserves."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dodson.errors import DataError, Fault
from dodson.portfolio import Portfolio
from dodson.valuation.experience import experience
from dodson.valuation.longevity import longevity_costs
from dodson.valuation.movements import movements
from dodson.valuation.sensitivities import sensitivities
from dodson.vocabulary import PRODUCTS
from tasks import dependencies
from tasks.loading import portfolio_of
from tasks.step import Step
from warehouse.runs import Run, successful_runs

# A movement's residual is worth a warning beyond this share of the reserve.
_MATERIAL_RESIDUAL = 0.001


def analyse(folder: Path, analysis: str, book: str, basis: str, reuse: bool) -> bool:
    """Make one of a book's `analyses` on one basis."""
    run = Run(folder)
    step, portfolio = Step(run, analysis, book, basis), portfolio_of(run, book)
    previous = _previous_run(run, book, basis) if analysis == "movements" else None
    particular: dict[str, Any] = {
        "sensitivities": portfolio.inputs.config.model_dump(include={"sensitivities"}),
        "experience": portfolio.config.experience.model_dump(),
        "movements": previous and previous.manifest.run_id,
    }
    depends_on = dependencies.valuation(run, book, basis), particular.get(analysis)
    return step.execute(depends_on, lambda: _ANALYSES[analysis](step, portfolio, basis), reuse)


def _cash_flows(step: Step, portfolio: Portfolio, basis: str) -> None:
    valuation = portfolio.valuation(basis)
    flows, reserve = valuation.cash_flows(), float(valuation.unfloored @ valuation.contracts.book.count)
    gap = flows["pv_net_outgo"].sum() - reserve
    if not abs(gap) <= 1e-9 * (1 + flows.filter(like="pv_").abs().to_numpy().sum()):
        problem = f"The cash flows of {portfolio.name!r} on {basis!r} miss the reserves by {gap:,.2f}"
        raise DataError(Fault(problem, "This is a fault in Dodson: please report it"))
    step.store("cash_flows", flows, book=portfolio.name, basis=basis)


def _sensitivities(step: Step, portfolio: Portfolio, basis: str) -> None:
    shocked = sensitivities(portfolio.valuation(basis), portfolio.inputs.config.sensitivities)
    step.store("sensitivities", shocked, book=portfolio.name, basis=basis)


def _variances(step: Step, portfolio: Portfolio, basis: str) -> None:
    step.store("reserve_variances", portfolio.valuation(basis).variances(), book=portfolio.name, basis=basis)


def _longevity_costs(step: Step, portfolio: Portfolio, basis: str) -> None:
    step.store(
        "longevity_costs", longevity_costs(portfolio.valuation(basis)), book=portfolio.name, basis=basis
    )


def _experience(step: Step, portfolio: Portfolio, basis: str) -> None:
    book, mortality = (
        portfolio.issued.book.with_terms(end=portfolio.contracts.current.terms.end),
        portfolio.valuation(basis).basis.mortality,
    )
    study = experience(book, portfolio.state, mortality, portfolio.as_of, portfolio.config.experience)
    step.store("experience", study.cells, book=portfolio.name, basis=basis)
    step.store("experience_totals", study.totals, book=portfolio.name, basis=basis)
    if study.unrated_years:
        step.warn([f"{study.unrated_years:,.1f} policy years lie outside the table, and are left out"])


def _movements(step: Step, portfolio: Portfolio, basis: str) -> None:
    if (previous := _previous_run(step.run, portfolio.name, basis)) is None:
        return
    stored = previous.step_folder("reserves", portfolio.name, basis) / "results" / "reserve_totals.parquet"
    opening = (
        pd.read_parquet(stored).set_index("product")["reserve"].astype(float)
        if stored.exists()
        else pd.Series()
    )
    old = portfolio_of(previous, portfolio.name).valuation(basis)
    steps = movements(
        old, np.array([opening.get(product, 0.0) for product in PRODUCTS]), portfolio.valuation(basis)
    )
    since: dict[str, Any] = {"previous_run_id": previous.manifest.run_id, "previous_as_of": previous.as_of}
    step.store("movements", steps, book=portfolio.name, basis=basis, **since)
    sizes = steps["amount"].abs().groupby(steps["step"]).sum()
    if len(steps) and sizes["residual"] > 1 + _MATERIAL_RESIDUAL * max(sizes["opening"], sizes["closing"]):
        step.warn([f"The movement since {previous.as_of} leaves {sizes['residual']:,.2f} unexplained"])


def _previous_run(run: Run, book: str, basis: str) -> Run | None:
    """The last run for the latest earlier date on which the book was valued on this basis."""
    earlier = [
        each
        for each in successful_runs(run.workspace)
        if each.as_of < run.as_of and each.step_folder("reserves", book, basis).is_dir()
    ]
    return max(reversed(earlier), key=lambda each: each.as_of, default=None)


_ANALYSES: dict[str, Callable[[Step, Portfolio, str], None]] = {
    "cash_flows": _cash_flows,
    "sensitivities": _sensitivities,
    "movements": _movements,
    "experience": _experience,
    "longevity_costs": _longevity_costs,
    "variances": _variances,
}
