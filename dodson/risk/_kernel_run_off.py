"""The inner loops of the run-off of annuities. Their random numbers are drawn outside."""

import math
from typing import NamedTuple

import numpy as np

from dodson._arrays import Bools, Floats, Ints
from dodson._compile import inline, kernel, unsigned
from dodson.plans._kernel_benefits import Policies
from dodson.plans._kernel_schedule import AT_START, BEREAVED_AT_START
from dodson.valuation.engine._kernel_future import (
    ALL_ON_DEATH,
    LEFT_CERTAIN,
    Scratch,
    closing_value,
    list_dues,
    opening_value,
    project,
)
from dodson.valuation.engine._kernel_policy import FIRST, JOINT, LAST_SURVIVOR, SECOND, discount, open_policy
from dodson.valuation.engine.model import Model

# Who is alive.
_BOTH, _FIRST, _SECOND = range(3)
# So many paths' shocks and factors stay in the processor's cache from one policy to the next.
PATHS_AT_ONCE = 1_024


class Future(NamedTuple):
    """One policy's future, by the points at which its steps start and end."""

    hazard: Floats
    """`[life, point]`: −ln of the chance of being alive."""
    paid: Floats
    """`[who is alive, n]`: the present value of the first n points' benefits less premiums."""
    on_death: Floats
    """`[n]`: that of what is paid on the death that the policy covers, if it comes after n points."""
    anniversaries: Ints
    """The point at which each policy year from the running one starts."""
    alive: Ints
    """`[life, path of those at hand]`: at how many points."""


class Lifetimes(NamedTuple):
    """What is random about a run of policies."""

    endurance: Floats
    """`[policy, life, path]`: the hazard that each life outlasts, which is exponential. It is used up."""
    weights: Floats
    """`[policy, life, years from the running one, term]`: the change in log hazard for a shock of 1."""
    places: Ints
    """Which of a path's shocks each of those terms takes."""
    shocks: Floats
    """`[path, place]`. With no columns there is no trend risk."""


class Factors(NamedTuple):
    """What the trend does to a life's hazard. Lives of one sex and age share it, so they go together."""

    turns: Ints
    """The policies, in the order in which they are simulated."""
    as_before: Bools
    """`[turn, life]`: whether the factors of the turn before still hold."""
    known: Ints
    """`[life, path of those at hand]`: for how many years they have been worked out."""
    values: Floats
    """`[life, path of those at hand, year]`."""


@inline
def _lay_out(
    model: Model, policies: Policies, row: int, premium: float, work: Scratch, out: Future
) -> tuple[int, int]:
    """Fill in a policy's future. Returns its number of points and of policy years."""
    contract = policies.contracts[row]
    policy = open_policy(model, contract, row)
    project(model, policies, row, policy, out.on_death[:0], work)
    list_dues(model, contract, policy, 1.0, premium, premium, work)
    points, years, opens = 0, 0, policy.opens
    out.on_death[0] = work.dues[LEFT_CERTAIN, opens]
    out.on_death[0] += work.dues[BEREAVED_AT_START, opens] * discount(model, policy, AT_START, opens)
    for alive in range(3):
        out.paid[alive, 0] = out.paid[alive, 1] = 0.0
    for month in range(opens, policy.closes + 1, policy.step):
        out.hazard[0, points] = -np.log(work.states[FIRST, month])
        out.hazard[1, points] = -np.log(work.states[SECOND, month]) if policy.second.row >= 0 else 0.0
        if points == 0 or month % 12 == 0 or month == policy.closes:
            out.anniversaries[years] = points
            years += 1
        points += 1
        out.on_death[points] = work.dues[ALL_ON_DEATH, month] if month < policy.closes else 0.0
        for alive in range(3 if month < policy.closes else 0):
            first, second = 1.0 * (alive != _SECOND), 1.0 * (alive != _FIRST)
            out.paid[alive, points] += opening_value(model, contract, policy, work, month, first, second)
            closing = closing_value(model, contract, policy, work, month, first, second)
            out.paid[alive, points + 1] = out.paid[alive, points] + closing
    return points, years - 1


@inline
def _count_points_alive(hazard: Floats, points: int, endurance: Floats, out: Ints) -> None:
    """By bisection, on all paths in step, so that none waits for its own last comparison."""
    out[:] = 0
    while points > 1:
        half = points // 2
        for path in range(len(endurance)):
            out[path] += half * int(hazard[unsigned(out[path] + half - 1)] <= endurance[path])
        points -= half
    for path in range(len(endurance)):
        out[path] += int(hazard[unsigned(out[path])] <= endurance[path])


@inline
def _values(future: Future, lives: int, points: int, first: Floats, second: Floats, out: Floats) -> None:
    """The present value on each path, given the hazard that each life outlasts."""
    _count_points_alive(future.hazard[0], points, first, future.alive[0])
    if future.hazard[1, points - 1] > 0:
        _count_points_alive(future.hazard[1], points, second, future.alive[1])
    else:
        future.alive[1] = points
    for path in range(len(out)):
        one, other = unsigned(future.alive[0, path]), unsigned(future.alive[1, path])
        paid, widowed = future.paid, _FIRST if one > other else _SECOND
        together, longer = min(one, other), max(one, other)
        if lives == JOINT:
            claim = future.on_death[together]
        elif lives == LAST_SURVIVOR:
            claim = future.on_death[longer]
        else:
            claim = future.on_death[one]
        out[path] = paid[_BOTH, together] + paid[widowed, longer] - paid[widowed, together] + claim


@inline
def _under_trend(
    future: Future, years: int, random: Lifetimes, factors: Factors, i: int, life: int, path: int
) -> float:
    """The basis's own hazard up to the moment of death, when each year's force is moved by its shock."""
    hazard, left = future.hazard[life], float(random.endurance[i, life, path])
    if hazard[0] > 0 or hazard[future.anniversaries[years]] == 0:
        return left
    room = unsigned(path) % unsigned(PATHS_AT_ONCE)
    own, closing = factors.values[life, room], hazard[0]
    for year in range(years):
        opening, closing = closing, hazard[unsigned(future.anniversaries[year + 1])]
        if year == factors.known[life, room]:
            surprise = 0.0
            for term in range(random.weights.shape[3]):
                place = random.places[i, life, year, term]
                surprise += random.weights[i, life, year, term] * random.shocks[path, place]
            own[year], factors.known[life, room] = math.exp(surprise), year + 1
        factor = own[year]
        if left < factor * (closing - opening):
            return float(opening + left / factor)
        left -= factor * (closing - opening)
    return float(hazard[future.anniversaries[years]])


@kernel
def run_off(
    model: Model,
    policies: Policies,
    start: int,
    premium: Floats,
    random: Lifetimes,
    factors: Factors,
    work: Scratch,
    future: Future,
    out: Floats,
) -> None:
    """`out[without or with trend risk, policy, path]`: PV of annuities less premiums, from row `start`."""
    paths = out.shape[2]
    for first_path in range(0, paths, PATHS_AT_ONCE):
        for turn, i in enumerate(factors.turns):
            for life in range(2):
                if not factors.as_before[turn, life]:
                    factors.known[life] = 0
            points, years = _lay_out(model, policies, start + i, premium[start + i], work, future)
            lives = policies.contracts[start + i].lives
            until = min(first_path + PATHS_AT_ONCE, paths)
            first, second = random.endurance[i, 0, first_path:until], random.endurance[i, 1, first_path:until]
            _values(future, lives, points, first, second, out[0, i, first_path:until])
            for life in range(2 if random.shocks.shape[1] else 0):
                for path in range(first_path, until):
                    random.endurance[i, life, path] = _under_trend(
                        future, years, random, factors, i, life, path
                    )
            _values(future, lives, points, first, second, out[1, i, first_path:until])
