"""A model's parameters, and the first guess at them from which a fit starts."""

from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats
from dodson.mortality.family.cells import Cells
from dodson.mortality.family.models import FITTED, Model

_NOTHING = 1e-12
# Sweeps go on until none moves a cell's η by this much.
_SWEEPS, _SWEPT = 5_000, 1e-3


class Parameters(NamedTuple):
    """A term that a model lacks is zero."""

    a: Floats
    """`[age]`"""
    b: Floats
    """`[index, age]`"""
    k: Floats
    """`[index, year]`"""
    gamma: Floats
    """`[cohort]`"""

    def predictor(self, cells: Cells) -> Floats:
        """η in each cell."""
        by_period = (self.a + self.k.T @ self.b)[cells.year, cells.age]
        return np.asarray(by_period + self.gamma[cells.cohort] if len(self.gamma) else by_period)


def first_guess(model: Model, cells: Cells) -> Parameters:
    """Lee-Carter's comes from the SVD. Any other has each age's mean rate in every year."""
    crude, ages, years = cells.likelihood.crude(), cells.ages, len(cells.years)
    a, gamma = np.bincount(cells.age, crude) / np.bincount(cells.age), np.zeros(len(cells.births))
    if model.fits_age_factor:
        return _swept(cells, _by_svd(cells, crude - a[cells.age], a))
    b = np.array([factor(ages - ages.mean()) for factor in model.age_factors if factor is not FITTED])
    if model.has_level:
        return Parameters(a, b, np.zeros((len(b), years)), gamma)
    return Parameters(np.zeros(len(ages)), b, np.tile(np.linalg.lstsq(b.T, a)[0][:, None], years), gamma)


def _by_svd(cells: Cells, changes: Floats, a: Floats) -> Parameters:
    grid = np.zeros((len(cells.years), len(a)))
    grid[cells.year, cells.age] = changes
    left, strength, right = np.linalg.svd(grid, full_matrices=False)
    if strength[0] < _NOTHING:
        return Parameters(a, np.ones((1, len(a))), np.zeros((1, len(cells.years))), np.zeros(0))
    return Parameters(a, right[:1], left.T[:1] * strength[0], np.zeros(0))


def _swept(cells: Cells, guess: Parameters) -> Parameters:
    """Move a, k and b in turn, each by one Newton step of at most 1 in η.

    On sparse counts this keeps to the nearest top of the likelihood, which a step in all at once can miss.
    """
    a, b, k, likelihood = guess.a, guess.b[0], guess.k[0], cells.likelihood
    # Each row of parameters with its cells, and the row that it is multiplied by with its own.
    turns = (
        (a, cells.age, np.ones(len(a)), cells.age),
        (k, cells.year, b, cells.age),
        (b, cells.age, k, cells.year),
    )
    for _ in range(_SWEEPS):
        longest = 0.0
        for row, places, partner, partner_places in turns:
            mean, variance = likelihood.moments(guess.predictor(cells))
            factor = partner[partner_places]
            score = np.bincount(places, (likelihood.observed - mean) * factor)
            curvature = np.bincount(places, variance * factor**2).clip(_NOTHING)
            reach = max(float(np.abs(partner).max()), _NOTHING)
            step = (score / curvature).clip(-1 / reach, 1 / reach)
            row += step
            longest = max(longest, float(np.abs(step).max()) * reach)
        if longest < _SWEPT:
            break
    return guess._replace(a=a + b * k.mean(), k=guess.k - k.mean())
