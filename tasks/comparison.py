"""The standard formula beside the losses that Dodson's own models put at the same chance."""

from pathlib import Path

import pandas as pd

from dodson.config.risk import RuinConfig
from dodson.risk.book import BookRisk, deaths_of, too_few_paths
from tasks import dependencies
from tasks.loading import inputs_of, portfolio_of
from tasks.ruin import annuities_in, behind, keep_list, listed, run_off_ruin
from tasks.solvency import regime_of, settings_of, stress_folders
from tasks.step import Step, added_up, step_key
from warehouse.runs import Run

_ONE_IN_200 = 0.005
_DEATHS, _ANNUITIES = "capital-deaths", "capital-annuities"


def list_deaths_for_capital(folder: Path, book: str, part: int, reuse: bool) -> bool:
    """List the chance and the cost of each death in one partition, on the best estimate."""
    run = Run(folder)
    step, basis = Step(run, _DEATHS, book, part=part), settings_of(run).basis

    def work() -> None:
        keep_list(step, deaths_of(portfolio_of(run, book, part).valuation(basis), RuinConfig()))

    return step.execute((dependencies.valuation(run, book, basis), basis), work, reuse)


def list_annuities_for_capital(folder: Path, book: str, part: int, reuse: bool) -> bool:
    """List the annuities of one partition, with their best estimates."""
    run = Run(folder)
    step, basis = Step(run, _ANNUITIES, book, part=part), settings_of(run).basis

    def work() -> None:
        keep_list(step, annuities_in(run, book, basis, part))

    return step.execute((dependencies.valuation(run, book, basis), basis), work, reuse)


def compare_with_own_models(folder: Path, book: str, reuse: bool) -> bool:
    """Set a book's standard formula for deaths and longevity beside its own 99.5% losses."""
    run = Run(folder)
    step, regime, folders = Step(run, "comparison", book), regime_of(run), stress_folders(run, [book])
    own = inputs_of(run).config.books[book].ruin or RuinConfig()
    config = RuinConfig(
        target=_ONE_IN_200, **own.model_dump(include={"run_off_paths", "run_off_policies", "trend", "seed"})
    )

    def work() -> None:
        if (
            totals := added_up(folders, "today", ["book", "product", "plan", "currency", "reinsurance"])
        ) is None:
            return
        net = totals[totals["reinsurance"] == "net"]
        deaths = {name: float(net[name].sum()) for name in ("mortality", "catastrophe")}
        found = [
            (
                "death_claims",
                float(regime.correlations.combined("life", deaths)),
                *_death_claims(run, book, config),
            ),
            *(("longevity", net["longevity"].sum(), *each) for each in _longevity(step, book, config)),
        ]
        rows = pd.DataFrame(found, columns=["risk", "standard_formula", "own_figure", "method"])
        formula = rows["standard_formula"]
        step.store(
            "solvency_comparison",
            rows.assign(ratio=rows["own_figure"] / formula.where(formula >= 0.005)),
            book=book,
        )

    lists = behind(run, _DEATHS, book), behind(run, _ANNUITIES, book), [step_key(each) for each in folders]
    trend = config.trend and dependencies.reference(run, "tables", config.trend)
    return step.execute((lists, config.model_dump(), trend, regime.correlations.model_dump()), work, reuse)


def _death_claims(run: Run, book: str, config: RuinConfig) -> tuple[float, str]:
    exposure = BookRisk(listed(run, _DEATHS, book), config).whole
    claims = exposure.moments()
    worst = exposure.exact.level_exceeded_with(_ONE_IN_200) if claims.deviation else claims.mean
    return max(worst - claims.mean, 0.0), "exact"


def _longevity(step: Step, book: str, config: RuinConfig) -> list[tuple[float, str]]:
    """Nothing if the book has no annuities, or its ruin settings switch their simulation off."""
    run = step.run
    if not config.run_off_paths:
        return []
    found = run_off_ruin(run, book, settings_of(run).basis, listed(run, _ANNUITIES, book), config)
    if found is None:
        return []
    step.warn(too_few_paths(found, "run_off_paths"), "low")
    last = found.iloc[-1]
    return [(last["required_capital"], "simulation with trend risk" if last["trend_risk"] else "simulation")]
