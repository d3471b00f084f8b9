"""A built table as the warehouse's frames."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints
from dodson.errors import DodsonError
from dodson.mortality.build import BuiltSurface, BuiltTable
from dodson.mortality.history import History
from dodson.mortality.interpolation import survival_growth
from dodson.mortality.life_table import commutation, life_expectancy, survivors
from dodson.mortality.own.table import OwnTable
from dodson.mortality.projection_frames import projection_frames
from dodson.mortality.table import Origin, Surface

_ORIGINS = np.array([origin.name.lower() for origin in Origin])


def table_frames(built: BuiltTable | OwnTable) -> dict[str, pd.DataFrame]:
    """Frames by warehouse table. One that does not apply to this table is absent."""
    found: dict[str, list[pd.DataFrame]] = {}
    # A table without sexes has one part under both, whose intervals are simulated once.
    frames_of = cache(lambda part: list(_frames(part)))
    for sex in built.table.surfaces:
        frames = _own_frames(built, sex) if isinstance(built, OwnTable) else frames_of(built.parts[sex])
        for name, frame in frames:
            if not frame.empty:
                keys = pd.DataFrame({"table_name": built.table.name, "sex": sex}, index=frame.index)
                found.setdefault(name, []).append(pd.concat([keys, frame], axis=1))
    return {name: pd.concat(frames, ignore_index=True) for name, frames in found.items()}


def commutation_frame(q: Floats, first_age: int, interest: float) -> pd.DataFrame:
    """Commutation columns for one q an age, up to certain death."""
    if np.isnan(q).any() or not (q == 1).any():
        raise DodsonError("Commutation columns need a rate at every age up to certain death. Set a closure.")
    alive = survivors(q)
    columns = {
        f"commutation_{name.lower()}": values for name, values in commutation(q, first_age, interest).items()
    }
    ages = first_age + np.arange(len(q))
    return pd.DataFrame(
        {"age": ages, "interest": float(interest), "qx": q, "lx": alive, "dx": alive * q, **columns}
    )


def _frames(part: BuiltSurface) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "mortality_tables", _life_table(part.surface)
    if part.surface.select is not None:
        yield "select_rates", _select_rates(part.surface, part.surface.select)
    if len(part.history.years) > 1:
        yield "improvement_rates", _improvement_rates(part.history)
    if part.fit is not None:
        yield "table_fit", part.fit.astype({"year": "Int64"})
    if part.forecaster is not None:
        yield from projection_frames(part.forecaster, part.surface)


def _own_frames(own: OwnTable, sex: str) -> Iterator[tuple[str, pd.DataFrame]]:
    relation, cells = own.relations[sex], own.cells[own.cells["sex"] == sex].drop(columns="sex")
    cells = cells.astype({"experience_year": "Int64", "year": "Int64", "age": int, "age_width": int})
    fit: dict[Any, Any] = {
        "reference": own.reference,
        "first_year": cells["experience_year"].min(),
        "last_year": cells["experience_year"].max(),
        **cells[["exposure", "deaths", "expected_deaths", "fitted_deaths"]].sum().to_dict(),
        **dict(zip(("alpha", "delta"), relation.parameters, strict=True)),
        **dict(zip(("alpha_standard_error", "delta_standard_error"), relation.standard_errors, strict=True)),
        **dict(zip(("alpha_credibility", "delta_credibility"), relation.credibility, strict=True)),
        "mean_logit": relation.mean_logit,
        "lowest_logit": relation.mean_logit + relation.reach[0],
        "highest_logit": relation.mean_logit + relation.reach[1],
    }
    yield "mortality_tables", _life_table(own.table.surfaces[sex])
    yield "own_table_fits", pd.DataFrame([fit]).astype({"first_year": "Int64", "last_year": "Int64"})
    yield "own_table_cells", cells


def _years(surface: Surface, rows: Ints) -> "pd.Series[int]":
    return pd.Series(rows + (surface.first_year or np.nan)).astype("Int64")


def _life_table(surface: Surface) -> pd.DataFrame:
    q, alive = surface.q, survivors(surface.q)
    cells = rows, columns = np.nonzero(~np.isnan(q))
    return pd.DataFrame(
        {
            "year": _years(surface, rows),
            "age": surface.first_age + columns,
            "qx": q[cells],
            "origin": _ORIGINS[surface.origin[cells]],
            "lx": alive[cells],
            "dx": (alive * q)[cells],
            "life_expectancy": life_expectancy(q)[cells],
            "cohort_life_expectancy": life_expectancy(q, cohort=surface.first_year is not None)[cells],
        }
    )


def _select_rates(surface: Surface, select: Floats) -> pd.DataFrame:
    cells = rows, columns, duration = np.nonzero(~np.isnan(select))
    age = surface.first_age + columns
    frame = pd.DataFrame(
        {
            "year": _years(surface, rows),
            "issue_age": age - duration,
            "duration": duration,
            "age": age,
            "qx": select[cells],
        }
    )
    # A table laid out by attained age has cells for lives selected before birth.
    return frame[frame["issue_age"] >= 0]


def _improvement_rates(history: History) -> pd.DataFrame:
    measured = np.isfinite(history.hazard) & (history.origin != Origin.CLOSED)
    growth, acceleration = survival_growth(history.years, np.where(measured, history.hazard, np.nan))
    cells = gaps, columns = np.nonzero(~np.isnan(growth))
    return pd.DataFrame(
        {
            "age": history.first_age + columns,
            "from_year": history.years[gaps],
            "to_year": history.years[gaps + 1],
            "growth": growth[cells],
            "acceleration": acceleration[cells],
        }
    )
