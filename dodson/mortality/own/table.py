"""Fit a reference table to each sex's experience."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson.config.tables import TableConfig
from dodson.errors import Fault, note
from dodson.mortality.own.cells import chosen, reference_rates
from dodson.mortality.own.checks import doubts, left_out, refuse_amounts, refuse_implausible
from dodson.mortality.own.credibility import Relation
from dodson.mortality.shock_years import Periods, pandemic_notes
from dodson.mortality.table import MortalityTable, Origin, Surface, hazard_of, select_period


@dataclass(frozen=True, eq=False)
class OwnTable:
    table: MortalityTable
    reference: str
    relations: dict[str, Relation]
    cells: pd.DataFrame
    """Each CELL that was fitted, with the columns of `own_table_cells`."""
    notices: list[Fault]


def own_table(
    name: str, cells: pd.DataFrame, periods: Periods, reference: MortalityTable, config: TableConfig
) -> OwnTable:
    """`cells` has a CELL's `deaths` and `exposure` in each row. A sex of None is both."""
    every_year = cells["experience_year"].dropna().to_numpy(int)
    cells = chosen(cells, periods, config)
    cells = cells.assign(reference_qx=reference_rates(cells, reference))
    rated = (cells["reference_qx"] > 0) & (cells["reference_qx"] < 1)
    notices = list(left_out(cells[~rated], reference))
    cells = cells[rated]
    cells = cells.assign(expected_deaths=_deaths_at(cells, cells["reference_qx"].to_numpy(float)))
    refuse_implausible(cells, reference)
    prior_sd = np.array([config.experience.level_sd, config.experience.slope_sd])
    relations, fitted = {}, []
    for sex in reference.surfaces:
        own = cells[cells["sex"].isna() | (cells["sex"] == sex)]
        q, deaths, exposure = own[["reference_qx", "deaths", "exposure"]].to_numpy(float).T
        relations[sex] = Relation.fitted(q, deaths, exposure, prior_sd)
        own_q = relations[sex].applied(q)
        fitted.append(own.assign(sex=sex, qx=own_q, fitted_deaths=_deaths_at(own, own_q)))
        notices += doubts(fitted[-1], sex, reference)
    by_sex = pd.concat(fitted, ignore_index=True)
    if config.book is None:
        refuse_amounts(by_sex)
    notices += pandemic_notes(every_year, periods, config, "the fit")
    if select_period(reference):
        problem = f"It is fitted to the ultimate rates of {reference.name!r}, and has no select rates"
        notices.append(note(problem))
    surfaces = {sex: _moved(surface, relations[sex]) for sex, surface in reference.surfaces.items()}
    if cells["sex"].isna().all():
        surfaces = dict.fromkeys(surfaces, next(iter(surfaces.values())))
    return OwnTable(
        MortalityTable(name, surfaces, reference.age_basis), reference.name, relations, by_sex, notices
    )


def _deaths_at(cells: pd.DataFrame, q: Floats) -> "pd.Series[float]":
    return cells["exposure"] * hazard_of(q)


def _moved(surface: Surface, relation: Relation) -> Surface:
    origin = np.where(surface.origin == Origin.PUBLISHED, Origin.INTERPOLATED, surface.origin)
    return Surface(surface.first_age, surface.first_year, relation.applied(surface.q), origin)
