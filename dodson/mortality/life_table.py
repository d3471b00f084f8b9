"""Life-table and commutation columns."""

import numpy as np

from dodson._arrays import Floats, tail_sums

RADIX = 100_000


def survivors(q: Floats) -> Floats:
    """lx along the last axis, from 100,000 at the first age that has a rate."""
    alive = np.cumprod(1 - np.nan_to_num(q), axis=-1)
    return RADIX * np.concatenate([np.ones_like(q[..., :1]), alive[..., :-1]], axis=-1)


def life_expectancy(q: Floats, cohort: bool = False) -> Floats:
    """Complete expectancy for `q[year, age]`, with deaths uniform in each year of age.

    It is NaN where the lives outlast the table: by age if it is not closed, or by year for a `cohort`.
    """
    curtate = np.empty_like(q)
    following = np.full(len(q), np.nan)
    for age in reversed(range(q.shape[1])):
        curtate[:, age] = np.where(q[:, age] == 1, 0.0, (1 - q[:, age]) * (1 + following))
        following = np.append(curtate[1:, age], np.nan) if cohort else curtate[:, age]
    return curtate + 0.5


def commutation(q: Floats, first_age: int, interest: float) -> dict[str, Floats]:
    """D = vˣ·lx, C = vˣ⁺¹·dx, and their tail sums N, S and M, R, along the last axis of `q`."""
    v = 1 / (1 + interest)
    discounted = survivors(q) * v ** (first_age + np.arange(q.shape[-1]))
    deaths = discounted * q * v
    n, m = tail_sums(discounted), tail_sums(deaths)
    return {"D": discounted, "N": n, "S": tail_sums(n), "C": deaths, "M": m, "R": tail_sums(m)}
