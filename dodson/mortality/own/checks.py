"""What is wrong with an insurer's experience, or deserves a look."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import gammainc, gammaincc

from dodson.errors import DodsonError, Fault, note, some
from dodson.mortality.table import MortalityTable

# Where so many deaths are due, the chance that there is none is 1 in 20,000.
_SURELY_SOME_DEATHS = 10
# No insurer's mortality is further than this factor from a table that is meant for its lives.
_FURTHEST_RATIO = 10
# The chance below which a misfit is not put down to luck.
_BY_CHANCE = 0.001
_BAND_AGES, _FEWEST_DEATHS = 10, 5
# What the cells are summed by, its words, the least gap from the fit that matters there, and the advice.
_GROUPINGS = (
    ("age", "at age", 0.9, "Check the deaths and the exposure at that age"),
    ("band", "at the ages from", 0.1, "Narrow experience.ages, or choose another reference"),
    (
        "experience_year",
        "in",
        0.1,
        "Check that all of that year's deaths are recorded, or set experience.years",
    ),
)
# In standard deviations of a count of lives, whose median step is about 1.
_FEWEST_STEPS, _ROUGHEST_STEP = 5, 10


def left_out(cells: pd.DataFrame, reference: MortalityTable) -> Iterator[Fault]:
    for is_open, part in cells.groupby(cells["age_width"].isna()):
        ages = some(np.unique(part["age"]).astype(int))
        why = (
            f"in an open group, from age {ages}"
            if is_open
            else f"where {reference.name!r} has no rate: at ages {ages}"
        )
        amount = f"{part['exposure'].sum():,.1f} years of exposure and {part['deaths'].sum():,.10g} deaths"
        yield note(f"The fit leaves out {amount} {why}")


def refuse_implausible(cells: pd.DataFrame, reference: MortalityTable) -> None:
    """Deaths that went unrecorded would make a table far too light."""
    if not cells["deaths"].sum() > 0 or not cells["exposure"].sum() > 0:
        raise DodsonError(
            "The experience has no deaths to fit, or no exposure. Check its ages and years. A book's extract "
            "must list the policies that ended by death."
        )
    by_year = cells.groupby("experience_year")[["deaths", "expected_deaths"]].sum()
    empty = _years_that_lack_deaths(by_year)
    if len(empty):
        raise DodsonError(
            f"No death is recorded in {some(empty.index.astype(int))}, where the other years call for "
            f"{empty.sum():,.0f}. Set experience.years to the years whose deaths are all recorded."
        )
    for sex, lives in cells.groupby(cells["sex"].fillna("both")):
        deaths, expected = lives["deaths"].sum(), lives["expected_deaths"].sum()
        is_far = not expected / _FURTHEST_RATIO < deaths < expected * _FURTHEST_RATIO
        if is_far and max(deaths, expected) >= 2 * _SURELY_SOME_DEATHS:
            raise DodsonError(
                f"For sex {sex} there are {deaths:,.10g} deaths, where {reference.name!r} expects "
                f"{expected:,.1f}. Check that they count lives, that none is missing, and that the exposure "
                "is in years."
            )


def _years_that_lack_deaths(by_year: pd.DataFrame) -> "pd.Series[float]":
    """The deaths due in them. Extracts drop their oldest deaths, so the first years are judged together."""
    recorded, expected = by_year["deaths"] > 0, by_year["expected_deaths"]
    if not recorded.any():
        return expected.iloc[:0]
    due = expected * min(by_year["deaths"].sum() / expected[recorded].sum(), 1.0)
    first_years = ~recorded.cummax()
    together = due.mask(first_years, due[first_years].sum())
    return due[~recorded & (together >= _SURELY_SOME_DEATHS)]


def refuse_amounts(cells: pd.DataFrame) -> None:
    """Deaths vary by chance as their square root does. Sums of money vary far more."""
    cells = cells.sort_values(["sex", "year", "age"])
    fitted = cells["fitted_deaths"]
    steps = (
        ((cells["deaths"] - fitted) / np.sqrt(fitted))
        .groupby([cells["sex"], cells["year"]], dropna=False)
        .diff()
    )
    if steps.count() >= _FEWEST_STEPS and steps.abs().median() > _ROUGHEST_STEP:
        raise DodsonError(
            "The deaths vary from age to age far more than counts of lives can, and would be believed too "
            "much. If they are amounts, give counts of lives."
        )


def doubts(cells: pd.DataFrame, sex: str, reference: MortalityTable) -> Iterator[Fault]:
    if cells.empty:
        yield Fault(f"There is no experience for sex {sex}, whose rates are those of {reference.name!r}")
        return
    sums = cells.assign(band=cells["age"] // _BAND_AGES * _BAND_AGES)
    for key, place, least_gap, fix in _GROUPINGS:
        totals = sums.groupby(key)[["deaths", "fitted_deaths"]].sum()
        deaths, fitted = totals.to_numpy(float).T
        chance = 2 * np.minimum(gammainc(deaths, fitted.clip(1e-9)), gammaincc(deaths + 1, fitted))
        material = (np.abs(deaths - fitted) > least_gap * fitted) & (
            np.maximum(deaths, fitted) >= _FEWEST_DEATHS
        )
        odd = material & (chance * len(totals) < _BY_CHANCE)
        if odd.any():
            worst = int(np.where(odd, np.abs(deaths - fitted), 0).argmax())
            found = f"{deaths[worst]:,.0f} deaths, where the fit has {fitted[worst]:,.0f}"
            yield Fault(f"For sex {sex} {place} {totals.index[worst]:.0f} there are {found}", fix)
