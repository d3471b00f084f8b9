"""How near each projection comes to what happened, and how fast the models are fitted."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.harness import Result, at_most, best_times
from benchmarks.lee_carter import poisson_lee_carter
from benchmarks.populations import england_and_wales, populations, rates_of
from benchmarks.tables import PUBLIC_DATA, abridged
from dodson.config.tables import TableConfig
from dodson.mortality.family.cells import Cells, Grid
from dodson.mortality.family.fitting import fit
from dodson.mortality.family.models import MODELS
from dodson.tables.configured import backtest_from_config

ORIGINS = (1990, 2000)
KINDS = ("censuses", "full")
SHOWN = {"error": "error in ln q", "annuity_error": "annuity error", "coverage": "coverage"}


def run() -> list[Result]:
    return [*_accuracy(), *_speed()] if PUBLIC_DATA.is_dir() else []


def case(rows: pd.DataFrame, origin: int, kind: str) -> pd.DataFrame:
    """For "censuses", all that is seen is a table by age groups for 1970, 1980 and so on."""
    if kind == "full":
        return rows
    return pd.concat([abridged(rates_of(rows), range(1970, origin + 1, 10)), rows[rows["year"] > origin]])


def _scores() -> pd.DataFrame:
    scores = []
    for name, rows in populations(PUBLIC_DATA).items():
        for origin, kind in product(ORIGINS, KINDS):
            sources = {"rows": case(rows, origin, kind)}
            found = backtest_from_config(name, TableConfig(source="rows"), sources, origin)
            scores.append(found.scores.assign(population=name, origin=origin, kind=kind))
    return pd.concat(scores)


def _accuracy() -> Iterator[Result]:
    scores = _scores()
    for (projection, kind), cases in scores.groupby(["projection", "kind"], sort=False):
        for score, mean in cases[list(SHOWN)].mean().dropna().items():
            yield Result(f"{projection}, {kind}: {SHOWN[score]}", 100 * mean, "%")
        if refused := cases["refusal"].count():
            yield Result(f"{projection}, {kind}: refused", refused, f"of {len(cases)} cases")
    errors = 100 * scores.pivot(index=["population", "origin", "kind"], columns="projection", values="error")
    for place, row in errors[errors["converging"] > errors["past-improvement"]].iterrows():
        against = f"% against {row['past-improvement']:.4g}%"
        yield Result(
            f"Converging loses to past improvement: {', '.join(map(str, place))}", row["converging"], against
        )
    best_model = errors[list(MODELS)].min(axis=1)
    yield Result(
        "Some model beats converging in", (best_model < errors["converging"]).sum(), f"of {len(errors)} cases"
    )
    yield at_most("Converging, all cases: error in ln q", errors["converging"].mean(), "%", 8.5)


def _speed() -> Iterator[Result]:
    """From the grid of deaths and exposures to the fitted parameters."""
    rows = england_and_wales(PUBLIC_DATA).query("55 <= age <= 89")
    deaths, exposure = (
        rows.pivot(index="year", columns="age", values=name).to_numpy(float)
        for name in ("deaths", "exposure")
    )
    grid = Grid(np.arange(55, 91), np.unique(rows["year"]), deaths, exposure, are_counts=True)
    fits = [
        lambda model=model: fit(model, Cells.of(grid, model.link, model.cut_cohorts, model.has_cohorts))
        for model in MODELS.values()
    ]
    yardstick, *times = best_times([lambda: poisson_lee_carter(deaths, exposure), *fits], repeats=30)
    yield Result("A routine for Poisson Lee-Carter alone", 1000 * yardstick, "ms")
    for model, seconds in zip(MODELS.values(), times, strict=True):
        yield at_most(f"Fit {model.title}", seconds / yardstick, "× that", 10)
