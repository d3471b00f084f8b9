"""The collective model, and reinsurance."""

from pathlib import Path

from dodson.errors import DodsonError
from dodson.risk.aggregate import aggregate, moments
from dodson.risk.collective import Collective
from dodson.risk.reinsurance import Programme
from tasks import dependencies
from tasks.loading import inputs_of
from tasks.ruin import behind_deaths, risk_of, ruin_settings
from tasks.step import Step
from warehouse.runs import Run

# Each line's distribution reaches a chance that is this many times below the target.
_FAR_TAIL = 1_000


def model_claims(folder: Path, name: str, reuse: bool) -> bool:
    """Work out one collective model."""
    run = Run(folder)
    step = Step(run, "collective", name)

    def work() -> None:
        model = _collective(run, name)
        step.store("collective_ruin", model.metrics(), model=name)
        step.store("collective_ruin_by_line", model.metrics_by_line(), model=name)
        step.store("aggregate_claims", model.distribution(), model=name)
        step.report(model.findings())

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
        step.report(programme.warnings(totals))

    lines = config.collective and _behind_collective(run, config.collective)
    if config.book:
        lines = behind_deaths(run, config.book, ruin_settings(run, config.book))
    return step.execute((config.model_dump(), lines), work, reuse)


def _behind_collective(run: Run, name: str) -> object:
    config = inputs_of(run).config.collective[name]
    return (
        dependencies.entry(run, "collective", name),
        config.source and run.as_of,
        sorted(config.model_fields_set),
    )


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
        exposures = risk_of(run, config.book, ruin_settings(run, config.book)).lines
        exact = [] if config.safety else [each.exact for each in exposures.values()]
        return Programme(config, {line: each.moments() for line, each in exposures.items()}, exact, exposures)
    if config.collective:
        model = _collective(run, config.collective)
        fits = model.lines or {None: model.whole}
        exact = [
            aggregate(fit.counts, fit.sizes, chance=config.target / _FAR_TAIL).grid for fit in fits.values()
        ]
        return Programme(config, {line: moments(fit.counts, fit.sizes) for line, fit in fits.items()}, exact)
    return Programme(config, {line: (each.mean, each.sd) for line, each in (config.lines or {}).items()})
