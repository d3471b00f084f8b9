"""The inner loop of the simulation of a year's deaths. Its random numbers are drawn outside."""

import numpy as np

from dodson._arrays import Floats
from dodson._compile import kernel


@kernel
def scatter_deaths(
    hazard: Floats, amount: Floats, lives: Floats, waits: Floats, row: int, trial: float, totals: Floats
) -> tuple[int, float]:
    """Add deaths to `totals[path]` until the exponential `waits` run out, and return where to resume.

    A row has lives × paths trials, and the gap between two that end in death is geometric.
    """
    for wait in waits:
        trial += np.floor(wait / hazard[row]) + 1
        path = trial / lives[row]
        if path < len(totals):
            totals[int(path)] += amount[row]
        else:
            row, trial = row + 1, -1.0
            if row == len(hazard):
                break
    return row, trial
