"""The cells that a model is fitted to."""

from dataclasses import dataclass

import numpy as np

from dodson._arrays import Floats, Ints
from dodson.errors import DodsonError, some
from dodson.mortality.family.likelihood import Binomial, LeastSquares, Likelihood, Poisson, predictor_of

# Fewer cannot show how γ moves from one to the next.
_FEWEST_COHORTS = 10


@dataclass(frozen=True, eq=False)
class Grid:
    """By year and age group, NaN in a missing cell: deaths or, with no `exposure`, hazards."""

    edges: Ints
    years: Ints
    values: Floats
    exposure: Floats | None = None
    are_counts: bool = False
    """Whether the deaths were counted, and are not those of a life table."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Those that have weight, in the age groups between `edges`."""

    edges: Ints
    years: Ints
    births: Ints
    """The cohorts that have a γ."""
    age: Ints
    """Each cell's place among the age groups. `year` and `cohort` are its places in `years` and `births`."""
    year: Ints
    cohort: Ints
    link: str
    likelihood: Likelihood
    are_counts: bool

    @classmethod
    def of(cls, grid: Grid, link: str, cut_cohorts: int, has_cohorts: bool) -> "Cells":
        """Without the missing cells, or those of so many of the oldest and the youngest cohorts."""
        born = grid.years[:, None] - grid.edges[:-1]
        used = (
            ~np.isnan(grid.values) & (born >= born.min() + cut_cohorts) & (born <= born.max() - cut_cohorts)
        )
        if not (used.any(axis=0).all() and used.any(axis=1).all()):
            empty = [
                *grid.years[~used.any(axis=1)],
                *(f"age {x}" for x in grid.edges[:-1][~used.any(axis=0)]),
            ]
            raise DodsonError(f"no cell is left for {some(empty)}")
        year, age = np.nonzero(used)
        births, cohort = np.unique(born[used], return_inverse=True)
        if has_cohorts and len(births) < _FEWEST_COHORTS:
            raise DodsonError(f"it needs {_FEWEST_COHORTS} cohorts, and is left with {len(births)}")
        values = grid.values[used]
        likelihood: Likelihood
        if grid.exposure is None:
            likelihood = LeastSquares(predictor_of(link, values), np.ones(len(values)))
        elif link == "log":
            likelihood = Poisson(values, grid.exposure[used])
        else:
            likelihood = Binomial(values, grid.exposure[used] + values / 2)
            over = np.flatnonzero(values > likelihood.size)
            if len(over):
                where = f"age {grid.edges[age[over[0]]]} in {grid.years[year[over[0]]]}"
                raise DodsonError(f"more died than were alive at {where}")
        births = births if has_cohorts else births[:0]
        return cls(grid.edges, grid.years, births, age, year, cohort, link, likelihood, grid.are_counts)

    def __len__(self) -> int:
        return len(self.age)

    @property
    def ages(self) -> Floats:
        return middles(self.edges)

    @property
    def method(self) -> str:
        is_weighted = not (self.are_counts or isinstance(self.likelihood, LeastSquares))
        return "life-table" if is_weighted else self.likelihood.name


def middles(edges: Ints) -> Floats:
    """The middle age of each group."""
    return (edges[:-1] + edges[1:] - 1) / 2
