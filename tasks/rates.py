"""Store the series of returns and inflation, and the curves: as they were read, or built from quotes."""

from pathlib import Path

import numpy as np
import pandas as pd

from dodson.vocabulary import OLDEST_AGE
from tasks import dependencies
from tasks.loading import inputs_of
from tasks.step import Step
from warehouse.runs import Run


def store_rates(folder: Path, name: str, reuse: bool) -> bool:
    """Store a series of returns or inflation with its extension, or a curve."""
    run = Run(folder)
    inputs, step = inputs_of(run), Step(run, "rates", name)
    kind, last_year = inputs.config.sources[name].kind, run.as_of.year + OLDEST_AGE

    def work() -> None:
        if kind == "curve":
            step.store("curves", inputs.sources[name][["term", "rate"]], source=name)
            return
        series = inputs.series(name)
        years = np.arange(min(series.rates), max(series.last_year, last_year) + 1)
        origin = np.where(years > series.last_year, "extended", "published")
        rates = pd.DataFrame({"year": years, "rate": series.of(years), "origin": origin})
        step.store("rates", rates.dropna(), source=name, kind=kind)

    return step.execute((dependencies.reference(run, "sources", name), last_year), work, reuse)


def build_curve(folder: Path, name: str, reuse: bool) -> bool:
    """Build a risk-free curve from its quotes."""
    run = Run(folder)
    step = Step(run, "curve", name)

    def work() -> None:
        curve = inputs_of(run).curve(name)
        step.store("curves", pd.DataFrame(curve.rates.items(), columns=["term", "rate"]), source=name)
        step.store("curve_fits", curve.summary(), curve=name)
        step.report(curve.doubts())

    return step.execute(dependencies.entry(run, "curves", name), work, reuse)
