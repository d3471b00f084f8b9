"""The standard formula: each partition's stresses, and then the company's capital."""

from pathlib import Path
from typing import Any

import pandas as pd

from dodson.capital.assets import asset_values, still_to_come
from dodson.capital.cautions import (
    capital_warnings,
    unconverted_assets,
)
from dodson.capital.company import BY_PLAN, TODAY, Company
from dodson.capital.currencies import RatesByCurrency
from dodson.capital.life import STRESSES
from dodson.capital.regime import Regime, regime_at
from dodson.capital.stresses import VIEWS, Stressed
from dodson.config.solvency import SolvencyConfig
from dodson.errors import Fault
from dodson.inputs import Inputs
from dodson.portfolio import Portfolio
from tasks import dependencies
from tasks.loading import folders_of_books, held_with_portfolio, inputs_of, portfolio_of
from tasks.other_dates import with_own_funds_of_the_day
from tasks.step import Step, added_up, step_key
from warehouse.inbox import own_file
from warehouse.runs import Run


def settings_of(run: Run) -> SolvencyConfig:
    settings = inputs_of(run).config.solvency
    assert settings is not None
    return settings


def regime_of(run: Run) -> Regime:
    """Without `[solvency]`, the shipped rules."""
    solvency = inputs_of(run).config.solvency
    paths = solvency.rules if solvency else ()
    return regime_at(run.as_of, {path: own_file(run, path) for path in paths})


def check_rules(folder: Path, reuse: bool) -> bool:
    """Archive the user's files of rules, and find any mistake in them before the work starts."""
    regime_of(Run(folder))
    return True


def stressed(run: Run, portfolio: Portfolio, projected: bool = True) -> Stressed:
    settings = settings_of(run)
    return Stressed(portfolio.valuation(settings.basis), regime_of(run), settings, projected)


def stressed_partition(run: Run, book: str, part: int) -> Stressed:
    portfolio = portfolio_of(run, book, part)
    return held_with_portfolio("stressed", lambda: stressed(run, portfolio))


def stress_policies(folder: Path, book: str, part: int, reuse: bool) -> bool:
    """Stress one partition's policies, today and at each later year."""
    run = Run(folder)
    step, settings = Step(run, "stresses", book, part=part), settings_of(run)

    def work() -> None:
        if not portfolio_of(run, book, part).valued.any():
            return
        found = stressed_partition(run, book, part)
        step.store("solvency_policies", found.policies(), len(found.book), book=book, basis=settings.basis)
        step.contribute("today", found.totals().assign(book=book))
        step.contribute("later", found.run_off().assign(book=book))
        step.contribute("cash_flows", found.cash_flows())
        step.contribute("interest", found.interest_used())

    shocks = regime_of(run).model_dump_json(include={"life", "interest"})
    depends_on = dependencies.valuation(run, book, settings.basis), settings.basis, settings.conditions
    return step.execute((depends_on, shocks), work, reuse)


def stress_folders(run: Run, books: list[str]) -> list[Path]:
    return folders_of_books(run, "stresses", books)


def add_up_capital(folder: Path, reuse: bool) -> bool:
    """Work out the company's SCR, MCR and risk margin."""
    run = Run(folder)
    step, inputs = Step(run, "solvency"), inputs_of(run)
    (settings, stale), regime = with_own_funds_of_the_day(run, "solvency", settings_of(run)), regime_of(run)
    config = inputs.config
    folders = stress_folders(run, config.books_on(settings.basis))

    def work() -> None:
        used = _summed(folders, "interest", ["currency", "interest", "is_flat"], ())
        rates = RatesByCurrency(config, regime.interest, used, inputs.interest)
        company = Company(
            regime,
            settings,
            _summed(folders, "today", [*BY_PLAN, "reinsurance"], TODAY),
            _summed(folders, "later", [*BY_PLAN, "reinsurance", "year"], (*STRESSES, "bel")),
            _summed(folders, "cash_flows", ["year"], ("premiums", "expenses", "claims")),
            rates.of(None),
            _assets(step, inputs, rates) if settings.assets else None,
        )
        step.store("solvency_position", company.position(), basis=settings.basis)
        step.store("solvency_capital", company.capital(), basis=settings.basis)
        step.store("solvency_modules", company.modules())
        step.store("solvency_by_plan", company.by_plan().dropna(subset="product"))
        step.store("solvency_run_off", company.run_off())
        step.store("solvency_curves", pd.concat(each.summary() for each in rates.every()))
        step.store("solvency_rules", pd.DataFrame(regime.parameters()), rules=regime.name)
        step.report(rates.cautions())
        step.report(text for each in rates.every() for text in each.cautions())
        step.report([*stale, *capital_warnings(config, settings.basis, regime, company.left_out)])
        if settings.own_funds is not None and company.lacking_for_ratios:
            problem = f"The ratios are left out, as the capital lacks {', '.join(company.lacking_for_ratios)}"
            fix = "Name the assets, and give each of the others under solvency.modules, even if it is 0"
            step.report([Fault(problem, fix, priority="high")])

    depends_on = [step_key(each) for each in folders], settings.model_dump(), regime.model_dump_json()
    return step.execute((depends_on, stale, _named_by(run, settings)), work, reuse)


def _summed(folders: list[Path], share: str, keys: list[str], figures: tuple[str, ...]) -> pd.DataFrame:
    """With no policy in force, zeros."""
    if (found := added_up(folders, share, keys)) is not None:
        return found
    blank = pd.DataFrame({"reinsurance": VIEWS, "year": 0} | dict.fromkeys(figures, 0.0))
    blank = blank.assign(**{key: pd.array([None] * len(VIEWS), "str") for key in keys if key not in blank})
    return blank[[*keys, *figures]].drop_duplicates().head(len(VIEWS) if figures else 0)


def _assets(step: Step, inputs: Inputs, rates: RatesByCurrency) -> dict[str, float]:
    rows, warnings = still_to_come(inputs.sources[str(settings_of(step.run).assets)], step.run.as_of)
    of_policies = set(rates.used["currency"].dropna())
    step.report(warnings + unconverted_assets(inputs.config, rows, of_policies))
    return asset_values(rows, inputs.exchange, of_policies, rates.of)


def _named_by(run: Run, settings: SolvencyConfig) -> list[Any]:
    curves = inputs_of(run).config.curves
    names = [name for name in (settings.assets, *settings.curves.values()) if isinstance(name, str)]
    return [dependencies.reference(run, "curves" if name in curves else "sources", name) for name in names]
