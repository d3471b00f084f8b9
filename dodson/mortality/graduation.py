"""Whittaker-Henderson graduation of noisy single-age rates."""

from dataclasses import replace

import numpy as np

from dodson._arrays import Floats
from dodson.errors import DodsonError
from dodson.mortality.census import Census

_TRIED_SMOOTHINGS = 10.0 ** np.arange(-1, 6.1, 0.5)
_FEWEST_AGES = 5
_ROUNDS = 100


def graduate(census: Census, smoothing: float | None) -> Census:
    """Smooth log hazard θ: the best fit less smoothing × Σ(Δ²θ)².

    With counts the fit is the Poisson likelihood, and with rates alone least squares. A `smoothing` of None
    is chosen by marginal likelihood. Age 0 is no neighbour of age 1, and is left as it is.
    """
    skip = int(census.edges[0] == 0)
    hazard = census.hazard[skip:]
    if (census.widths > 1).any() or (hazard > 0).sum() < _FEWEST_AGES:
        raise DodsonError(
            f"Graduation needs deaths at {_FEWEST_AGES} or more single ages, and no age groups. "
            "Remove `graduation`; for heaped ages, regrouping already smooths them."
        )
    exposure = None if census.exposure is None else census.exposure[skip:]
    trials = _TRIED_SMOOTHINGS if smoothing is None else [smoothing]
    _, logs = min((_fit(hazard, exposure, float(trial)) for trial in trials), key=lambda fit: fit[0])
    return replace(census, hazard=np.append(census.hazard[:skip], np.exp(logs)))


def _fit(hazard: Floats, exposure: Floats | None, smoothing: float) -> tuple[float, Floats]:
    """−2 × the log marginal likelihood, up to a constant, and the graduated log hazard."""
    differences = np.diff(np.eye(len(hazard)), 2, axis=0)
    penalty = smoothing * differences.T @ differences
    weight = (hazard > 0) * (1.0 if exposure is None else hazard * exposure)
    crude = np.log(np.where(hazard > 0, hazard, 1.0))
    logs = np.linalg.solve(np.diag(weight) + penalty, weight * crude)
    if exposure is None:
        residual = weight @ (crude - logs) ** 2 + logs @ penalty @ logs
        misfit = (weight.sum() - 2) * np.log(max(residual, 1e-300))
    else:
        deaths = hazard * exposure
        for _ in range(_ROUNDS):
            weight = exposure * np.exp(logs)
            step = np.linalg.solve(np.diag(weight) + penalty, deaths - weight - penalty @ logs)
            logs = logs + step.clip(-2, 2)
            if np.abs(step).max() < 1e-8:
                break
        misfit = 2 * (exposure @ np.exp(logs) - deaths @ logs) + logs @ penalty @ logs
    complexity = np.linalg.slogdet(np.diag(weight) + penalty)[1] - len(differences) * np.log(smoothing)
    return float(misfit + complexity), logs
