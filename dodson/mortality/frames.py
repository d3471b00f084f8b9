"""A built table as the warehouse's frames."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints
from dodson.config.tables import LeeCarterOptions
from dodson.errors import DodsonError
from dodson.mortality.build import BuiltSurface, BuiltTable
from dodson.mortality.forecast import shifted
from dodson.mortality.history import History
from dodson.mortality.interpolation import survival_growth
from dodson.mortality.lee_carter import LeeCarter
from dodson.mortality.life_table import commutation, life_expectancy, survivors
from dodson.mortality.table import Origin, Surface

_ORIGINS = np.array([origin.name.lower() for origin in Origin])


def table_frames(built: BuiltTable) -> dict[str, pd.DataFrame]:
    """Frames by warehouse table. One that does not apply to this table is absent."""
    found: dict[str, list[pd.DataFrame]] = {}
    for sex, part in built.parts.items():
        for name, frame in _frames(part, built.options.lee_carter):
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


def _frames(part: BuiltSurface, settings: LeeCarterOptions) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "mortality_tables", _life_table(part.surface)
    if part.surface.select is not None:
        yield "select_rates", _select_rates(part.surface, part.surface.select)
    if len(part.history.years) > 1:
        yield "improvement_rates", _improvement_rates(part.history)
    if part.fit is not None:
        yield "table_fit", part.fit.astype({"year": "Int64"})
    if part.lee_carter is not None:
        yield "lee_carter_parameters", _parameters(part.lee_carter)
        yield "lee_carter_index", _index(part.lee_carter, int(part.surface.years[-1]), settings)
        yield (
            "lee_carter_forecasts",
            _forecasts(part.lee_carter, part.surface, int(part.history.years[-1]), settings),
        )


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


def _parameters(model: LeeCarter) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "age": model.edges[:-1],
            "age_width": np.diff(model.edges),
            "a": model.a,
            "b": model.b,
            "fit": "svd" if np.isnan(model.deviance) else "poisson",
            "drift": model.drift,
            "volatility": model.volatility,
            "deviance": model.deviance,
        }
    )


def _index(model: LeeCarter, last_year: int, settings: LeeCarterOptions) -> pd.DataFrame:
    ahead = np.arange(1, last_year - model.years[-1] + 1)
    blank = np.full((2, len(model.years)), np.nan)
    lower, upper = np.hstack([blank, model.k[-1] + model.interval(len(ahead), settings)])
    return pd.DataFrame(
        {
            "year": np.append(model.years, model.years[-1] + ahead),
            "origin": ["fitted"] * len(model.years) + ["projected"] * len(ahead),
            "k": np.append(model.k, model.k[-1] + model.drift * ahead),
            "k_lower": lower,
            "k_upper": upper,
        }
    )


def _forecasts(
    model: LeeCarter, surface: Surface, published: int, settings: LeeCarterOptions
) -> pd.DataFrame:
    q = surface.q[surface.years > published]
    surprise = model.interval(len(q), settings) - model.drift * np.arange(1, len(q) + 1)
    bounds = shifted(q, surprise[:, :, None] * model.sensitivity(surface.ages))
    cells = rows, columns = np.nonzero(~np.isnan(q))
    return pd.DataFrame(
        {
            "year": published + 1 + rows,
            "age": surface.first_age + columns,
            "qx": q[cells],
            # Where b is negative, a lower k means more deaths.
            "qx_lower": bounds.min(axis=0)[cells],
            "qx_upper": bounds.max(axis=0)[cells],
        }
    )
