"""What is worked out from one partition's valuation, beside its reserves."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dodson.analyses.experience import exposure_and_deaths
from dodson.analyses.lapses import exposure_and_lapses
from dodson.analyses.longevity import longevity_costs
from dodson.analyses.movements import movement_steps
from dodson.analyses.sensitivities import sensitivities
from dodson.errors import REPORT_IT, DataError, Fault, counted, note
from dodson.portfolio import Portfolio
from dodson.valuation.reserves import Valuation
from tasks import dependencies
from tasks.earlier import opening_run
from tasks.loading import inputs_of, opening_portfolio, portfolio_of, reconciliation_of
from tasks.step import Step
from warehouse.runs import Run


@dataclass(frozen=True)
class _Subject:
    step: Step
    portfolio: Portfolio
    basis: str
    part: int

    @property
    def valuation(self) -> Valuation:
        return self.portfolio.valuation(self.basis)

    @property
    def keys(self) -> dict[str, Any]:
        return {"book": self.portfolio.name, "basis": self.basis}


def analyse(folder: Path, analysis: str, book: str, basis: str, part: int, reuse: bool) -> bool:
    """Make one of a book's `analyses` on one basis."""
    run = Run(folder)
    step, config = Step(run, analysis, book, basis, part=part), inputs_of(run).config
    previous = opening_run(run, book, basis) if analysis == "movements" else None
    particular: dict[str, Any] = {
        "sensitivities": config.model_dump(include={"sensitivities"}),
        "experience": config.books[book].experience.model_dump(),
        "movements": previous and previous.manifest.run_id,
    }

    def work() -> None:
        _ANALYSES[analysis](_Subject(step, portfolio_of(run, book, part), basis, part))

    return step.execute((dependencies.valuation(run, book, basis), particular.get(analysis)), work, reuse)


def _cash_flows(subject: _Subject) -> None:
    valuation = subject.valuation
    flows, reserve = valuation.cash_flows(), (valuation.unfloored * valuation.contracts.book.weight).sum()
    gap = flows["pv_net_outgo"].sum() - reserve
    if not abs(gap) <= 1e-9 * (1 + flows.filter(like="pv_").abs().to_numpy().sum()):
        problem = f"The cash flows of {subject.portfolio.name!r} on {subject.basis!r} miss the reserves"
        raise DataError(Fault(f"{problem} by {gap:,.2f}", REPORT_IT))
    subject.step.contribute("cash_flows", flows)


def _sensitivities(subject: _Subject) -> None:
    shocks = subject.portfolio.inputs.config.sensitivities
    subject.step.contribute("sensitivities", sensitivities(subject.valuation, shocks))


def _variances(subject: _Subject) -> None:
    subject.step.store("reserve_variances", subject.valuation.variances(), **subject.keys)


def _longevity_costs(subject: _Subject) -> None:
    costs = longevity_costs(subject.valuation)
    subject.step.store("longevity_costs", costs, **subject.keys)
    if costs is None:
        return
    if short := int(costs.filter(like="value").isna().any(axis=1).sum()):
        cause = "the pricing table or the basis's inflation ends too soon"
        subject.step.report(
            [note(f"Some longevity costs of {counted(short, 'annuity', 'annuities')} are NULL: {cause}")]
        )


def _experience(subject: _Subject) -> None:
    portfolio, config = subject.portfolio, subject.portfolio.config.experience
    now, years = portfolio.as_of, config.years
    assert years is not None
    book = portfolio.issued.book.with_terms(end=portfolio.contracts.current.terms.end)
    basis = subject.valuation.basis
    cells, unrated = exposure_and_deaths(book, portfolio.state, basis, now, years, config.age_band)
    subject.step.contribute("experience", cells)
    subject.step.contribute("lapse_experience", exposure_and_lapses(book, portfolio.state, basis, now, years))
    if unrated:
        subject.step.report([note(f"{unrated:,.1f} policy years lie outside the table, and are left out")])


def _movements(subject: _Subject) -> None:
    run, book = subject.step.run, subject.portfolio.name
    if previous := opening_run(run, book, subject.basis):
        old = opening_portfolio(run, previous, book, subject.part)
        matched = reconciliation_of(run, previous, book, subject.part)
        steps = movement_steps(
            old.valuation(subject.basis), subject.valuation, matched.exits[old.valued], matched.valued_before
        )
        subject.step.contribute("movements", steps)


_ANALYSES: dict[str, Callable[[_Subject], None]] = {
    "cash_flows": _cash_flows,
    "sensitivities": _sensitivities,
    "movements": _movements,
    "experience": _experience,
    "longevity_costs": _longevity_costs,
    "variances": _variances,
}
