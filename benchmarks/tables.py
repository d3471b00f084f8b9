"""How fast a table builds, how near it comes to the truth, and how much of the SOA's library loads."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from benchmarks.harness import Result, best_time
from benchmarks.populations import england_and_wales, rates_of
from dodson.config.tables import TableConfig, TableOptions
from dodson.errors import DataError
from dodson.mortality.build import build_table
from dodson.mortality.improvement import ImprovementScale
from dodson.readers.soa import library_numbers, library_rows
from dodson.tables.configured import table_from_config

PUBLIC_DATA = Path(__file__).parents[2] / "shared" / "data"
EDGES = np.r_[0, 1, 5:101:5]
CENSUS_YEARS = range(1970, 2011, 10)

Method = Callable[[pd.DataFrame], np.ndarray]
"""From true q by year and age, the q that a method rebuilds from the censuses' groups alone."""


def run() -> list[Result]:
    return [*_build_times(), *(_back_tests() if PUBLIC_DATA.is_dir() else []), *_library()]


def abridged(truth: pd.DataFrame, years=CENSUS_YEARS) -> pd.DataFrame:
    """Canonical rows in groups 0, 1-4, 5-9 … 95-99, from q by year and single age."""
    q = 1 - np.multiply.reduceat(1 - truth.loc[list(years), :99].to_numpy(), EDGES[:-1], axis=1)
    groups = [pd.DataFrame({"age": EDGES[:-1], "age_width": np.diff(EDGES), "qx": row}) for row in q]
    return pd.concat([group.assign(year=year) for group, year in zip(groups, years, strict=True)])


def true_rates(folder: Path) -> dict[str, pd.DataFrame]:
    """Males' q for 1970 to 2010 and ages 0 to 99, read without Dodson's readers."""
    australia = pd.read_csv(folder / "hmd/australia_mltper_1x1.txt", sep=r"\s+", skiprows=2)
    australia["Age"] = australia["Age"].str.rstrip("+").astype(int)
    states = pd.read_csv(folder / "national/ssa_PerLifeTables_M_Hist_TR2020.csv", skiprows=4)
    grids = {
        "Australia": australia.pivot(index="Year", columns="Age", values="qx"),
        "England and Wales": rates_of(england_and_wales(folder)),
        "United States": states.pivot(index="Year", columns="x", values="q(x)"),
    }
    return {name: grid.loc[CENSUS_YEARS[0] : CENSUS_YEARS[-1], :99] for name, grid in grids.items()}


def errors(truth: pd.DataFrame, method: Method) -> tuple[float, float]:
    """In percent: the RMS error of ln q at ages 40 to 94, and the mean error of ä at 65 and 4%."""
    built, true = method(truth), truth.to_numpy()
    rms = np.sqrt(np.mean(np.log(built[:, 40:95] / true[:, 40:95]) ** 2))
    return 100 * rms, 100 * np.abs(_annuity(built) / _annuity(true) - 1).mean()


def _annuity(q: np.ndarray) -> np.ndarray:
    return 1 + np.cumprod((1 - q[:, 65:100]) / 1.04, axis=1).sum(axis=1)


def _by_dodson(**options) -> Method:
    def method(truth):
        span = CENSUS_YEARS[0], CENSUS_YEARS[-1]
        return build_table("t", abridged(truth), TableOptions(**options), span).table.surface(None).q[:, :100]

    return method


def _by_splitting(split: Callable[[np.ndarray], np.ndarray]) -> Method:
    """`split` is given each census's true single-age hazards."""

    def method(truth):
        logs = np.log([split(-np.log1p(-truth.loc[year].to_numpy())) for year in CENSUS_YEARS])
        return -np.expm1(-np.exp([np.interp(truth.index, CENSUS_YEARS, age) for age in logs.T]).T)

    return method


def _constant(hazard: np.ndarray) -> np.ndarray:
    return np.repeat(np.add.reduceat(hazard, EDGES[:-1]) / np.diff(EDGES), np.diff(EDGES))


def _monotone(hazard: np.ndarray) -> np.ndarray:
    return np.diff(PchipInterpolator(EDGES, np.append(0, hazard.cumsum())[EDGES])(np.arange(101)))


METHODS = {
    "anchored": _by_dodson(),
    "constant hazard": _by_splitting(_constant),
    "monotone spline": _by_splitting(_monotone),
    "true single ages": _by_splitting(lambda hazard: hazard),
    "recursive from 65": _by_dodson(scheme="recursive", recursion_from_age=65),
}


def _back_tests() -> Iterator[Result]:
    for country, truth in true_rates(PUBLIC_DATA).items():
        for name, method in METHODS.items():
            limits = (5.2, 0.70) if (country, name) == ("Australia", "anchored") else (None, None)
            for what, error, limit in zip(("ln q", "annuity"), errors(truth, method), limits, strict=True):
                target, met = (f"at most {limit}", bool(error <= limit)) if limit else ("", True)
                yield Result(f"Back-test, {country}, {name}: {what} error", float(error), "%", target, met)


def _build_times() -> Iterator[Result]:
    truths = {
        sex: library_rows(number, "mortality").pivot(index="year", columns="age", values="qx")
        for sex, number in (("M", 1501), ("F", 1502))
    }
    for name, years in (("5 censuses", range(1960, 2001, 10)), ("108 yearly tables", range(1900, 2008))):
        rows = pd.concat([abridged(truth, years).assign(sex=sex) for sex, truth in truths.items()])
        span = years[0], years[0] + 149
        seconds = best_time(lambda rows=rows, span=span: build_table("t", rows, TableOptions(), span))
        yield Result(
            f"Build 121 ages, 150 years, two sexes, from {name}", seconds, "s", "under 1", seconds < 1
        )


def library_outcome(number: int) -> str:
    """What becomes of one table of the SOA's library. Anything but a refusal with a reason is raised."""
    try:
        table_from_config("t", TableConfig(soa=number), {}, (2000, 2010))
    except DataError as error:
        if "projection scale" not in str(error):
            return "hold something else" if "not death rates" in str(error) else "are refused"
    else:
        return "load as mortality"
    try:
        ImprovementScale.from_rows(library_rows(number, "improvement"), None)
    except DataError:
        return "are refused"
    return "load as improvement scales"


def _library() -> Iterator[Result]:
    for outcome, count in Counter(map(library_outcome, library_numbers())).most_common():
        yield Result(f"SOA tables that {outcome}", count, "tables")
