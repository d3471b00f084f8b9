"""Run a surplus study."""

from pathlib import Path

from dodson.participation.studies import Study
from tasks import dependencies
from tasks.loading import inputs_of
from tasks.saved_tables import trend_risks_of
from tasks.step import Step
from warehouse.runs import Run


def run_study(folder: Path, name: str, reuse: bool) -> bool:
    """Compare the four surplus schemes on one pool."""
    run = Run(folder)
    inputs, step = inputs_of(run), Step(run, "study", name)
    config, year = inputs.config.studies[name], inputs.config.study_year(name)

    def work() -> None:
        deaths = (
            (inputs.tables[config.mortality], trend_risks_of(run, config.mortality))
            if config.mortality
            else ()
        )
        study = Study(config, inputs.basis(config.basis), year, *deaths)
        step.store("surplus_studies", study.comparison(), study=name)
        step.store("surplus_study_years", study.years(), study=name)

    return step.execute((dependencies.entry(run, "studies", name), year), work, reuse)
