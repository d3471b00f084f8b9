"""Ruin of a book, the collective model, and reinsurance."""

from pathlib import Path

from dodson.config.risk import RuinConfig
from dodson.errors import ConfigError, DodsonError
from dodson.risk.aggregate import moments
from dodson.risk.book import BookRisk, ruin_warnings, too_few_paths
from dodson.risk.collective import Collective
from dodson.risk.reinsurance import Programme
from dodson.risk.run_off import Trend, run_off_ruin
from tasks import dependencies
from tasks.loading import inputs_of, portfolio_of, trend_risks_of
from tasks.step import Step
from warehouse.runs import Run

_RUN_OFF_KEYS = {"run_off_paths", "run_off_policies", "run_off_capital", "trend"}


def measure_ruin(folder: Path, book: str, reuse: bool) -> bool:
    """Measure the chance that the next year's death claims ruin the book, and each of its lines."""
    run = Run(folder)
    step, (config, basis) = Step(run, "ruin", book), _ruin_settings(run, book)

    def work() -> None:
        risk = BookRisk(portfolio_of(run, book).valuation(basis), config)
        metrics = risk.metrics()
        step.store("ruin_metrics", metrics, book=book, basis=basis)
        step.store("claims_distribution", risk.distribution(), book=book, basis=basis)
        step.warn(too_few_paths(metrics, "paths"))
        step.warn(ruin_warnings(metrics), "low")
        if config.by_line and (by_line := risk.metrics_by_line()) is not None:
            step.store("ruin_by_line", by_line, book=book, basis=basis)
            step.warn(ruin_warnings(by_line), "low")

    depends_on = dependencies.valuation(run, book, basis), basis, config.model_dump(exclude=_RUN_OFF_KEYS)
    return step.execute(depends_on, work, reuse)


def measure_run_off(folder: Path, book: str, reuse: bool) -> bool:
    """Measure the chance that the book's annuities outlast their reserve and the capital."""
    run = Run(folder)
    step, (config, basis) = Step(run, "run-off", book), _ruin_settings(run, book)

    def work() -> None:
        valuation = portfolio_of(run, book).valuation(basis)
        own = valuation.basis.mortality.of_annuitants
        table = inputs_of(run).tables[config.trend] if config.trend else own
        fits = trend_risks_of(run, table.name) if table else {}
        if config.trend and not fits:
            raise ConfigError(
                f"books.{book}.ruin.trend: table {config.trend!r} has no fitted model. "
                'Give it projection = "lee-carter", or another of that family.'
            )
        found = run_off_ruin(valuation, config, Trend(table.name, fits) if table and fits else None)
        if found is None:
            return
        step.store("run_off_ruin", found, book=book, basis=basis)
        step.warn(too_few_paths(found, "run_off_paths"))
        if not fits:
            advice = f'Set trend under [books.{book}.ruin] to a table with projection = "lee-carter"'
            step.warn([f"Run-off ruin leaves out trend risk, as the basis has no fitted model. {advice}"])

    used = config.model_dump(include=_RUN_OFF_KEYS | {"capital", "target", "seed"})
    trend = config.trend and dependencies.reference(run, "tables", config.trend)
    return step.execute((dependencies.valuation(run, book, basis), basis, used, trend), work, reuse)


def model_claims(folder: Path, name: str, reuse: bool) -> bool:
    """Work out one collective model."""
    run = Run(folder)
    step = Step(run, "collective", name)

    def work() -> None:
        model = _collective(run, name)
        step.store("collective_ruin", model.metrics(), model=name)
        step.store("collective_ruin_by_line", model.metrics_by_line(), model=name)
        step.store("aggregate_claims", model.distribution(), model=name)
        step.warn(model.warnings())

    return step.execute(_behind_collective(run, name), work, reuse)


def choose_retentions(folder: Path, name: str, reuse: bool) -> bool:
    """Find one programme's optimal quota shares."""
    run = Run(folder)
    step, config = Step(run, "reinsurance", name), inputs_of(run).config.reinsurance[name]

    def work() -> None:
        programme = _programme(run, name)
        totals = programme.totals()
        step.store("reinsurance_retentions", programme.retentions(), programme=name)
        step.store("reinsurance_totals", totals, programme=name)
        step.warn(programme.warnings(totals))

    lines = config.collective and _behind_collective(run, config.collective)
    if config.book:
        ruin, basis = _ruin_settings(run, config.book)
        lines = dependencies.valuation(run, config.book, basis), ruin.amount
    return step.execute((config.model_dump(), lines), work, reuse)


def _ruin_settings(run: Run, book: str) -> tuple[RuinConfig, str]:
    config = inputs_of(run).config.books[book]
    return config.ruin or RuinConfig(), config.ruin_basis


def _behind_collective(run: Run, name: str) -> object:
    source = inputs_of(run).config.collective[name].source
    return dependencies.entry(run, "collective", name), source and run.as_of


def _collective(run: Run, name: str) -> Collective:
    inputs = inputs_of(run)
    config = inputs.config.collective[name]
    if config.source is None:
        return Collective.from_parameters(config)
    try:
        return Collective.from_claims(config, inputs.sources[config.source], run.as_of)
    except DodsonError as error:
        raise DodsonError(f"collective.{name}: {error}.") from None


def _programme(run: Run, name: str) -> Programme:
    config = inputs_of(run).config.reinsurance[name]
    if config.book:
        ruin, basis = _ruin_settings(run, config.book)
        exposures = BookRisk(portfolio_of(run, config.book).valuation(basis), ruin).lines
        return Programme(config, {line: each.moments() for line, each in exposures.items()}, exposures)
    if config.collective:
        model = _collective(run, config.collective)
        fits = model.lines or {None: model.whole}
        return Programme(config, {line: moments(fit.counts, fit.sizes) for line, fit in fits.items()})
    return Programme(config, {line: (each.mean, each.sd) for line, each in (config.lines or {}).items()})
