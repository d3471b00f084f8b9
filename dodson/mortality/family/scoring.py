"""One step of scoring: the top of the likelihood's quadratic, among the steps that keep the constraints."""

from dataclasses import dataclass
from itertools import accumulate, combinations_with_replacement, pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from dodson._arrays import Floats, Ints

# A parameter whose curvature shrinks so far, once the others are free, is settled only by rounding.
_FLAT = 1e-12


class Term(NamedTuple):
    """A row of parameters, of which each cell takes one."""

    places: Ints
    """Which one each cell takes. Terms along the same axis share this array."""
    factor: Floats | float
    """What it is multiplied by in each cell's η."""
    sums: Floats
    """`[constraint, parameter]`: the weighted sums that a step must leave as they are."""

    @property
    def size(self) -> int:
        return int(self.sums.shape[1])


@dataclass(frozen=True, eq=False)
class Quadratic:
    terms: list[Term]
    rows: list[slice]
    """Where each term's parameters lie among all."""
    root: Floats
    """Cholesky's, of the curvature."""
    sums: Floats

    @classmethod
    def of(cls, terms: list[Term], variance: Floats, residual: Floats | None = None) -> "Quadratic | None":
        """Fisher's information is the curvature. None if it has no single top.

        With the `residual`, it is the whole curvature where the first two terms multiply each other.
        """
        rows = [slice(*ends) for ends in pairwise(accumulate((term.size for term in terms), initial=0))]
        upper = np.zeros((rows[-1].stop, rows[-1].stop))
        for (one, down), (other, across) in combinations_with_replacement(zip(terms, rows, strict=True), 2):
            block, products = upper[down, across], variance * one.factor * other.factor
            if one.places is other.places:
                np.fill_diagonal(block, np.bincount(one.places, products, one.size))
            else:
                # Any two of age, year and cohort meet in one cell at most.
                multiply = residual is not None and one is terms[0] and other is terms[1]
                block[one.places, other.places] = products - residual if multiply else products
        sums = []
        for term, row in zip(terms, rows, strict=True):
            for weights in term.sums:
                sums.append(np.zeros(len(upper)))
                sums[-1][row] = unit = weights / np.sqrt(weights @ weights)
                # The data leave this direction flat. No step takes it, so any curvature there will do.
                upper[row, row] += np.outer(unit * upper[row, row].diagonal().mean(), unit)
        least = _FLAT * upper.diagonal()
        root, failed = dpotrf(upper.T, lower=True, clean=False, overwrite_a=True)
        if failed or (root.diagonal() ** 2 < least).any():
            return None
        return cls(terms, rows, root, np.reshape(sums, (-1, len(upper))))

    def top(self, residual: Floats) -> list[Floats]:
        """Each term's step, given what is observed less its mean in each cell."""
        score = [np.bincount(term.places, residual * term.factor, term.size) for term in self.terms]
        solved, _ = dpotrs(self.root, np.vstack([np.concatenate(score), self.sums]).T, lower=True)
        free, along_sums = solved[:, 0], solved[:, 1:]
        step = free - along_sums @ np.linalg.solve(self.sums @ along_sums, self.sums @ free)
        return [step[row] for row in self.rows]

    def change(self, steps: list[Floats]) -> Floats:
        """In each cell's η, to first order."""
        pairs = zip(self.terms, steps, strict=True)
        return np.asarray(sum(step[term.places] * term.factor for term, step in pairs))
