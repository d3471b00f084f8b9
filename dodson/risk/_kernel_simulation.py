"""The inner loops of the simulations. Their random numbers are drawn outside, from seeded streams."""

import math
from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats, Ints
from dodson._compile import inline, kernel
from dodson.valuation.engine._kernel_contract import (
    WHOLE_STEP,
    advance,
    annuity_share,
    discounts,
    dues,
    open_policy,
    point,
    status,
)
from dodson.valuation.engine.model import Model

# Who is alive.
_BOTH, _FIRST, _SECOND = range(3)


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


class Schedule(NamedTuple):
    """One policy's future, by the points at which its steps start and end."""

    hazard: Floats
    """`[life, point]`: −ln of the chance of being alive."""
    paid: Floats
    """`[who is alive, n]`: the present value of the first n points' benefits less premiums."""
    anniversaries: Ints
    """The point at which each policy year from the running one starts."""


class Lifetimes(NamedTuple):
    """What is random about a run of policies."""

    endurance: Floats
    """`[policy, life, path]`: the hazard that each life outlasts, which is exponential."""
    exposure: Floats
    """`[policy, life, years from the running one]`: the change in log hazard for a shock of 1."""
    first_shock: Ints
    """For each policy, the place in `shocks` of its running year."""
    shocks: Floats
    """`[path, calendar year]`. With no columns there is no trend risk."""


@inline
def _lay_out(model: Model, row: int, premium: float, out: Schedule) -> tuple[int, int]:
    """Fill in a policy's schedule. Returns its number of points and of policy years."""
    policy, at, _ = open_policy(model, row, False)
    points, years = 0, 0
    for alive in range(3):
        out.paid[alive, 0] = out.paid[alive, 1] = 0.0
    while True:
        out.hazard[0, points], out.hazard[1, points] = -np.log(at.first), -np.log(at.second)
        if points == 0 or at.month == 0:
            out.anniversaries[years] = points
            years += 1
        points += 1
        if at.year >= policy.last_year:
            return points, years - 1
        owed, to = dues(model, policy, at, True), advance(model, policy, at, WHOLE_STEP)
        to_start, _, to_end = discounts(model, policy, point(model, policy, at), point(model, policy, to))
        for alive in range(3):
            first, second = 1.0 * (alive != _SECOND), 1.0 * (alive != _FIRST)
            share, holds = annuity_share(model, policy, first, second), status(model, policy, first, second)
            out.paid[alive, points] += to_start * (owed.advance * share - premium * owed.premium * holds)
            closing = to_end * (owed.arrears * share + owed.maturity * holds)
            out.paid[alive, points + 1] = out.paid[alive, points] + closing
        at = to


@inline
def _points_alive(hazard: Floats, points: int, endurance: float) -> int:
    low = 0
    while points > 1:
        half = points // 2
        low += half * int(hazard[low + half - 1] <= endurance)
        points -= half
    return low + int(hazard[low] <= endurance)


@inline
def _value(schedule: Schedule, points: int, first: float, second: float) -> float:
    """The present value, given the hazard that each life outlasts."""
    one = _points_alive(schedule.hazard[0], points, first)
    other = points
    if schedule.hazard[1, points - 1] > 0:
        other = _points_alive(schedule.hazard[1], points, second)
    paid, widowed = schedule.paid, _FIRST if one > other else _SECOND
    together = min(one, other)
    return float(paid[_BOTH, together] + paid[widowed, max(one, other)] - paid[widowed, together])


@inline
def _under_trend(schedule: Schedule, years: int, random: Lifetimes, i: int, life: int, path: int) -> float:
    """The basis's own hazard up to the moment of death, when each year's force is moved by its shock."""
    hazard, left = schedule.hazard[life], float(random.endurance[i, life, path])
    if hazard[0] > 0 or hazard[schedule.anniversaries[years]] == 0:
        return left
    for year in range(years):
        opening, closing = hazard[schedule.anniversaries[year]], hazard[schedule.anniversaries[year + 1]]
        factor = math.exp(random.exposure[i, life, year] * random.shocks[path, random.first_shock[i] + year])
        if left < factor * (closing - opening):
            return float(opening + left / factor)
        left -= factor * (closing - opening)
    return float(hazard[schedule.anniversaries[years]])


@kernel
def run_off(
    model: Model, start: int, premium: Floats, random: Lifetimes, schedule: Schedule, out: Floats
) -> None:
    """`out[without or with trend risk, policy, path]`: PV of annuities less premiums, from row `start`."""
    for i in range(out.shape[1]):
        points, years = _lay_out(model, start + i, premium[start + i], schedule)
        for path in range(out.shape[2]):
            first, second = random.endurance[i, 0, path], random.endurance[i, 1, path]
            out[0, i, path] = out[1, i, path] = _value(schedule, points, first, second)
            if random.shocks.shape[1]:
                first = _under_trend(schedule, years, random, i, 0, path)
                second = _under_trend(schedule, years, random, i, 1, path)
                out[1, i, path] = _value(schedule, points, first, second)
