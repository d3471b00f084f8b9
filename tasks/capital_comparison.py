"""The standard formula beside the losses that Dodson's own models put at the same chance."""

from pathlib import Path

import pandas as pd

from dodson.capital.company import BY_PLAN
from dodson.config.risk import RuinConfig
from dodson.errors import note
from dodson.risk.book import too_few_paths
from tasks.ruin import behind_deaths, behind_run_off, risk_of, ruin_settings, run_off_ruin
from tasks.solvency import regime_of, settings_of, stress_folders
from tasks.step import Step, added_up, step_key
from warehouse.runs import Run

_ONE_IN_200 = 0.005
_OF_THE_BOOK = {"run_off_paths", "run_off_policies", "trend", "seed"}


def own_model_settings(run: Run, book: str) -> RuinConfig:
    own = ruin_settings(run, book).model_dump(include=_OF_THE_BOOK)
    return RuinConfig(basis=settings_of(run).basis, target=_ONE_IN_200, **own)


def compare_with_own_models(folder: Path, book: str, reuse: bool) -> bool:
    """Set a book's standard formula for deaths and longevity beside its own 99.5% losses."""
    run = Run(folder)
    step, regime = Step(run, "comparison", book), regime_of(run)
    folders = stress_folders(run, [book])
    config = own_model_settings(run, book)

    def work() -> None:
        if (totals := added_up(folders, "today", [*BY_PLAN, "reinsurance"])) is None:
            return
        net = totals[totals["reinsurance"] == "net"]
        deaths = {name: float(net[name].sum()) for name in ("mortality", "catastrophe")}
        of_deaths = float(regime.correlations.combined("life", deaths))
        found = [("death_claims", of_deaths, _death_claims(run, book, config), "exact")]
        simulated = run_off_ruin(run, book, config) if config.run_off_paths else None
        if simulated is not None:
            step.report(map(note, too_few_paths(simulated, "run_off_paths")))
            last = simulated.iloc[-1]
            method = "simulation with trend risk" if last["trend_risk"] else "simulation"
            found.append(("longevity", net["longevity"].sum(), last["required_capital"], method))
        rows = pd.DataFrame(found, columns=["risk", "standard_formula", "own_figure", "method"])
        formula = rows["standard_formula"]
        rows["ratio"] = rows["own_figure"] / formula.where(formula >= 0.005)
        step.store("solvency_comparison", rows, book=book)

    lists = behind_deaths(run, book, config), config.run_off_paths and behind_run_off(run, book, config)
    stresses = [step_key(each) for each in folders], regime.correlations.model_dump()
    return step.execute((lists, stresses, config.model_dump()), work, reuse)


def _death_claims(run: Run, book: str, config: RuinConfig) -> float:
    exposure = risk_of(run, book, config).whole
    claims = exposure.moments()
    worst = exposure.exact.level_exceeded_with(config.target) if claims.deviation else claims.mean
    return max(worst - claims.mean, 0.0)
