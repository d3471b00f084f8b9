"""What is wrong with an insurer's experience, or deserves a look."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from dodson.errors import DodsonError, Fault, some
from dodson.mortality.table import MortalityTable, hazard_of

# Where so many deaths are due, the chance that there is none is 1 in 20,000.
_SURELY_SOME_DEATHS = 10
# No insurer's mortality is further than this factor from a table that is meant for its lives.
_FURTHEST_RATIO = 10
# The chance below which a misfit is not put down to luck.
_BY_CHANCE = 0.001
_BAND_AGES, _FEWEST_DEATHS_IN_A_BAND, _MATERIAL_GAP = 10, 20, 0.1


def left_out(cells: pd.DataFrame, reference: MortalityTable) -> Iterator[Fault]:
    for is_open, part in cells.groupby(cells["age_width"].isna()):
        ages = some(np.unique(part["age"]).astype(int))
        why = (
            f"in an open group, from age {ages}"
            if is_open
            else f"where {reference.name!r} has no rate: at ages {ages}"
        )
        amount = f"{part['exposure'].sum():,.1f} years of exposure and {part['deaths'].sum():,.10g} deaths"
        yield Fault(f"The fit leaves out {amount} {why}")


def refuse_implausible(cells: pd.DataFrame, reference: MortalityTable) -> None:
    """Deaths that went unrecorded would make a table far too light."""
    if not cells["deaths"].sum() > 0 or not cells["exposure"].sum() > 0:
        raise DodsonError(
            "The experience has no deaths to fit, or no exposure. Check its ages and years. A book's extract "
            "must list the policies that ended by death."
        )
    sums = cells.assign(expected=cells["exposure"] * hazard_of(cells["reference_qx"].to_numpy(float)))
    by_year = sums.groupby("experience_year")[["deaths", "expected"]].sum()
    if len(empty := _years_that_lack_deaths(by_year)):
        raise DodsonError(
            f"No death is recorded in {some(empty.index.astype(int))}, where the other years call for "
            f"{empty.sum():,.0f}. Set experience.years to the years whose deaths are all recorded."
        )
    for sex, lives in sums.groupby(sums["sex"].fillna("both")):
        deaths, expected = lives["deaths"].sum(), lives["expected"].sum()
        is_far = not expected / _FURTHEST_RATIO < deaths < expected * _FURTHEST_RATIO
        if is_far and max(deaths, expected) >= 2 * _SURELY_SOME_DEATHS:
            raise DodsonError(
                f"For sex {sex} there are {deaths:,.10g} deaths, where {reference.name!r} expects "
                f"{expected:,.1f}. Check that they count lives, that none is missing, and that the exposure "
                "is in years."
            )


def _years_that_lack_deaths(by_year: pd.DataFrame) -> "pd.Series[float]":
    """The deaths due in them. Extracts drop their oldest deaths, so the first years are judged together."""
    recorded = by_year["deaths"] > 0
    if not recorded.any():
        return by_year["expected"].iloc[:0]
    due = by_year["expected"] * min(by_year["deaths"].sum() / by_year["expected"][recorded].sum(), 1.0)
    first_years = ~recorded.cummax()
    together = due.mask(first_years, due[first_years].sum())
    return due[~recorded & (together >= _SURELY_SOME_DEATHS)]


def doubts(cells: pd.DataFrame, sex: str, reference: MortalityTable) -> Iterator[Fault]:
    if cells.empty:
        yield Fault(f"There is no experience for sex {sex}, whose rates are those of {reference.name!r}")
        return
    sums = cells.assign(fitted=cells["exposure"] * hazard_of(cells["qx"].to_numpy(float)))
    groups = {
        "at the ages from {}": (
            sums["age"] // _BAND_AGES * _BAND_AGES,
            "Narrow experience.ages, or choose another reference",
        ),
        "in {}": (
            sums["experience_year"],
            "Check that all of that year's deaths are recorded, or set experience.years",
        ),
    }
    for place, (keys, fix) in groups.items():
        totals = sums.groupby(keys)[["deaths", "fitted"]].sum()
        totals = totals[totals["fitted"] >= _FEWEST_DEATHS_IN_A_BAND]
        gaps = totals["deaths"] - totals["fitted"]
        misfit = (gaps**2 / totals["fitted"])[gaps.abs() > _MATERIAL_GAP * totals["fitted"]]
        if len(misfit) and chdtrc(1, misfit.max()) * len(totals) < _BY_CHANCE:
            worst = misfit.index[int(misfit.argmax())]
            deaths, fitted = totals["deaths"][worst], totals["fitted"][worst]
            where = place.format(f"{worst:.0f}")
            yield Fault(
                f"For sex {sex} {where} there are {deaths:,.0f} deaths, where the fit has {fitted:,.0f}", fix
            )
