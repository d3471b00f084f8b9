"""A projection's settings, fit, parameters and intervals, as the warehouse's frames."""

from collections.abc import Iterator
from dataclasses import asdict, fields

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints
from dodson.config.tables import ModelOptions
from dodson.mortality.converging import BAND_CONFIDENCE, Convergence
from dodson.mortality.family.intervals import central_share
from dodson.mortality.family.trend import Trend
from dodson.mortality.forecast import Forecaster
from dodson.mortality.table import Surface

_PLACES = ["age", "age_width", "year", "birth_year"]


def projection_frames(forecaster: Forecaster, surface: Surface) -> Iterator[tuple[str, pd.DataFrame]]:
    trend, options = forecaster.trend, forecaster.options
    yield "mortality_projections", _projection(forecaster)
    if (bounds := forecaster.interval(surface)) is not None:
        yield "mortality_forecasts", _forecasts(forecaster, surface, bounds)
    if trend is None:
        return
    yield "mortality_model_fits", _fit(trend, options.effective_projection)
    yield "mortality_model_parameters", _parameters(trend, int(surface.years[-1]), options.model)


def _projection(forecaster: Forecaster) -> pd.DataFrame:
    convergence, options = forecaster.convergence, forecaster.options
    row = {
        "projection": options.effective_projection,
        "trend_from": forecaster.years_used[0],
        "start_year": forecaster.start,
        "excluded_years": ", ".join(map(str, forecaster.excluded)) or None,
        **(asdict(convergence) if convergence else {each.name: np.nan for each in fields(Convergence)}),
        "confidence": BAND_CONFIDENCE if convergence else np.nan,
    }
    if forecaster.trend is not None:
        row["confidence"] = options.model.confidence
    return pd.DataFrame([row]).astype({"convergence_years": "Int64", "excluded_years": "str"})


def _forecasts(forecaster: Forecaster, surface: Surface, bounds: Floats) -> pd.DataFrame:
    ahead = surface.years > forecaster.start
    years, q = surface.years[ahead], surface.q[ahead]
    cells = rows, columns = np.nonzero(~np.isnan(q) & ~np.isin(years, forecaster.excluded)[:, None])
    return pd.DataFrame(
        {
            "year": years[rows],
            "age": surface.first_age + columns,
            "qx": q[cells],
            "qx_lower": bounds[0][cells],
            "qx_upper": bounds[1][cells],
        }
    )


def _fit(trend: Trend, name: str) -> pd.DataFrame:
    fit, cells = trend.fit, trend.fit.cells
    row = {
        "model": name,
        "link": cells.link,
        "fit": cells.method,
        "first_age": cells.edges[0],
        "last_age": cells.edges[-1] - 1,
        "first_year": cells.years[0],
        "last_year": cells.years[-1],
        "cells": len(cells),
        "parameters": fit.free_parameters,
        "log_likelihood": fit.log_likelihood,
        "deviance": fit.deviance,
        "aic": fit.aic,
        "bic": fit.bic,
    }
    return pd.DataFrame([row])


def _parameters(trend: Trend, last_year: int, settings: ModelOptions) -> pd.DataFrame:
    model, cells = trend.fit.model, trend.fit.cells
    a, b, k, gamma = trend.fit.parameters
    walk, cohorts = trend.risk.walk, trend.risk.cohorts
    groups = {"age": cells.edges[:-1], "age_width": np.diff(cells.edges)}
    of_years, of_cohorts = np.random.default_rng(settings.seed).spawn(2)
    years = np.arange(cells.years[-1] + 1, last_year + 1)
    strays = central_share(walk.surprises(of_years, len(years), settings.paths), settings.confidence)
    parts = [_term("a", a, **groups)] if model.has_level else []
    for index, forecast in enumerate(trend.k(years)):
        name = f"k{index + 1}"
        parts += [
            _term(f"b{index + 1}", b[index], **groups),
            _term(name, k[index], year=cells.years),
            _term(name, forecast, forecast + strays[:, :, index], year=years),
            _term(f"{name}_drift", walk.drift[index]),
            _term(f"{name}_volatility", walk.volatility[index]),
            *(
                _term(f"k{other + 1}_{name}_covariance", walk.covariance[other, index])
                for other in range(index)
            ),
        ]
    if cohorts is not None:
        births = np.arange(cells.births[-1] + 1, last_year - cells.edges[0] + 1)
        strays = central_share(
            cohorts.surprises(of_cohorts, len(births), settings.paths), settings.confidence
        )
        parts += [
            _term("gamma", gamma, birth_year=cells.births),
            _term("gamma", trend.gamma(births), trend.gamma(births) + strays, birth_year=births),
            _term("gamma_constant", cohorts.constant),
            _term("gamma_phi1", cohorts.phi[0]),
            _term("gamma_phi2", cohorts.phi[1]),
            _term("gamma_volatility", cohorts.volatility),
        ]
    frame = pd.concat(parts, ignore_index=True).reindex(
        columns=["term", *_PLACES, "origin", "value", "lower", "upper"]
    )
    return frame.astype(dict.fromkeys(_PLACES, "Int64"))


def _term(name: str, values: Floats | float, bounds: Floats | None = None, **places: Ints) -> pd.DataFrame:
    """Only what is projected has `bounds`."""
    frame = pd.DataFrame({"term": name, **places, "origin": "fitted", "value": np.atleast_1d(values)})
    return frame if bounds is None else frame.assign(origin="projected", lower=bounds[0], upper=bounds[1])
