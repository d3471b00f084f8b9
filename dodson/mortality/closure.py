"""Carry the hazard from the last published age to the end of life."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from dodson._arrays import Floats
from dodson.errors import DodsonError

LAST_AGE = 120
YOUNGEST_CLOSABLE_AGE = 49

_FITTED_AGES = 20
# Yearly rise of log (or logit) hazard. Human old age lies well inside; noisy data may not.
_SLOPES = (0.05, 0.2)
_SLOPES_TO_MEET_OPEN_GROUP = (0.02, 0.2)
_LOG_LEVELS = (-8.0, 8.0)


def closing_hazard(hazard: Floats, last_age: int, law: str, open_rate: float = np.nan) -> Floats:
    """Hazards from `last_age + 1` to 119, continuing those that end at `last_age`.

    The curve starts from the last hazard, so there is no step. An open group's central rate m fixes life
    expectancy at 1/m: the slope gives way first, and the level only if that is not enough.
    """
    if last_age < YOUNGEST_CLOSABLE_AGE:
        raise DodsonError(
            f"The rates end at age {last_age}, too young to show how mortality rises in old age. "
            f'Add ages up to {YOUNGEST_CLOSABLE_AGE} or more, or set closure = "none".'
        )
    ahead = np.arange(1.0, LAST_AGE - last_age)
    if not len(ahead):
        return ahead
    recent = hazard[-_FITTED_AGES:]
    if len(recent) < 2 or not (np.isfinite(recent) & (recent > 0)).all():
        raise DodsonError(f"A closure needs rates between 0 and 1 at the ages that lead up to {last_age}.")
    curve, slope = _LAWS[law](recent, ahead)
    if np.isnan(open_rate):
        return curve(slope)
    if law != "constant-ratio":
        slope = _solve(lambda trial: _expectancy(curve(trial)) - 1 / open_rate, *_SLOPES_TO_MEET_OPEN_GROUP)
    shape = curve(slope)
    level = _solve(lambda trial: _expectancy(shape * np.exp(trial)) - 1 / open_rate, *_LOG_LEVELS)
    return shape * float(np.exp(level))


Law = tuple[Callable[[float], Floats], float]


def _kannisto(recent: Floats, ahead: Floats) -> Law:
    """logit μ is a straight line. The ceiling of 1 is lifted where the data come near or pass it."""
    ceiling = max(1.0, 1.1 * recent.max())
    logit = np.log(recent / (ceiling - recent))
    return lambda slope: ceiling / (1 + np.exp(-logit[-1] - slope * ahead)), _fitted_slope(logit)


def _gompertz(recent: Floats, ahead: Floats) -> Law:
    """ln μ is a straight line."""
    return lambda slope: recent[-1] * np.exp(slope * ahead), _fitted_slope(np.log(recent))


def _constant_ratio(recent: Floats, ahead: Floats) -> Law:
    """p(x+1) = p(x)²/p(x−1), which makes the hazard a straight line."""
    rise = float(recent[-1] - recent[-2])
    if rise < 0:
        raise DodsonError(
            "Mortality falls between the last two ages, so the constant-ratio closure would fall for ever. "
            'Set closure = "kannisto".'
        )
    return lambda slope: recent[-1] + slope * ahead, rise


_LAWS = {"kannisto": _kannisto, "gompertz": _gompertz, "constant-ratio": _constant_ratio}


def _fitted_slope(values: Floats) -> float:
    centred = np.arange(len(values)) - (len(values) - 1) / 2
    return float(np.clip(centred @ values / (centred @ centred), *_SLOPES))


def _expectancy(hazard: Floats) -> float:
    return 0.5 + float(np.exp(-np.cumsum(hazard)).sum())


def _solve(falling: Callable[[float], float], low: float, high: float) -> float:
    """The root of a falling function, or the nearer bound."""
    if falling(low) <= 0:
        return low
    return high if falling(high) >= 0 else float(brentq(falling, low, high, xtol=1e-13))
