"""Price optional group term cover."""

from pathlib import Path

from dodson.errors import DataError
from dodson.pricing.quotes import group_quotes
from dodson.pricing.staff import death_rates, with_spreads
from dodson.readers.rules.lists import faults_in
from tasks import dependencies
from tasks.loading import inputs_of
from tasks.step import Step
from warehouse.runs import Run


def price_groups(folder: Path, source: str, reuse: bool) -> bool:
    """Quote for every group of a source."""
    run = Run(folder)
    inputs, step = inputs_of(run), Step(run, "quotes", source)
    fitting = inputs.config.groups.get(source)

    def work() -> None:
        staff = None
        if fitting:
            rows = inputs.sources[fitting.staff]
            staff = rows, death_rates(rows, inputs.tables[fitting.table], run.as_of)
        groups, warnings = with_spreads(inputs.sources[source], staff)
        # A fitted spread must keep the rules of a stated one.
        faults = faults_in("groups", groups) if fitting else []
        if faults:
            raise DataError(*faults)
        step.report(warnings)
        step.store("group_quotes", group_quotes(groups), len(groups), source=source)

    fitted_from = fitting and (dependencies.entry(run, "groups", source), run.as_of)
    return step.execute((dependencies.reference(run, "sources", source), fitted_from), work, reuse)
