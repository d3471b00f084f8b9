"""A policy's value today and at each later year, in each state and scenario, by working back from its end.

A state is who is left: every life; the first alone; the second alone; or no one, with payments still certain.
"""

from typing import NamedTuple

import numpy as np

from dodson._arrays import Bools, Floats, Ints
from dodson._compile import inline, kernel, unsigned
from dodson.plans._kernel_benefits import DEATH, Policies
from dodson.plans._kernel_schedule import (
    AT_CLAIM,
    BEREAVED_AT_START,
    HELD_AT_END,
    HELD_AT_START,
    ON_DEATH,
    ON_LAPSE,
    WHILE_EXPOSED,
    WIDOWED_AT_END,
    WIDOWED_AT_START,
)
from dodson.plans.terms import Contract
from dodson.valuation.engine._kernel_chances import status
from dodson.valuation.engine._kernel_future import ALL_ON_DEATH, LEFT_CERTAIN, Scratch, cash_row, project
from dodson.valuation.engine._kernel_ledger import (
    AFTER,
    BEFORE,
    FIRST_DEATH,
    LAPSE,
    SECOND_DEATH,
    WHOLE,
    Ledger,
    list_chances,
    list_present_dues,
    open_ledger,
    steps_of,
    years_left,
)
from dodson.valuation.engine._kernel_policy import BEREAVED, FIRST, SECOND, STAYING, Policy, open_policy
from dodson.valuation.engine.model import Model

Three = tuple[float, float, float]
"""Values with every life, the first alone and the second alone. Or a chance for each way of leaving."""

_ALL_ALIVE, _FIRST_ALONE, _SECOND_ALONE, _NO_ONE = range(4)
_AS_ASSUMED, _CHANGED = range(2)
_NO_CHANGE = 1.0, 1.0, 0.0
_NOTHING = 0.0, 0.0, 0.0


class Scenarios(NamedTuple):
    """An entry for each. The first is the basis itself. Those with its payments come before any others."""

    mortality: Floats
    extra_deaths: Floats
    """Added to q. With any, the changes to the rates last for twelve months only."""
    lapse: Floats
    most_lapse_fall: Floats
    own_payments: Bools
    weights: Floats
    per_premium: Floats
    """`[scenario, kind]`: a payment counts `weights` + `per_premium` × the policy's premium times."""
    cost_weight: Floats
    growth_row: Ints
    growth: Floats
    """`[growth_row, as the timeline's expense_growth]`."""


class Cells(NamedTuple):
    """A cell is a policy in one state at one year after today. Each policy's run from its `first`."""

    first: Ints
    years: Ints
    """How many instants each policy has, counting today."""
    chance: Floats
    living: Bools


class Room(NamedTuple):
    chances: Floats
    """`[as assumed or changed, way of leaving, WHOLE or BEFORE or AFTER, step or instant]`."""
    ends: Floats
    """`[instant, state]`: on the basis itself, the value at the end of the instant's step."""
    weights: Floats
    today: Floats
    """The chance of each state today."""


def room_for(ledger: Ledger, scenarios: Scenarios) -> Room:
    longest, kinds = max(len(ledger.opening), len(ledger.step_at)), scenarios.weights.shape[1]
    return Room(np.ones((2, 3, 3, longest)), np.zeros((longest, 3)), np.zeros(kinds), np.zeros(4))


@inline
def _states_of(contract: Contract) -> int:
    """Cells are kept only for the states that a policy can be in."""
    return 1 + 2 * int(contract.second_age >= 0) + int(contract.certain_until != 0)


@kernel
def count_cells(
    model: Model, policies: Policies, start: int, most_years: int, years: Ints, states: Ints
) -> None:
    for i in range(len(years)):
        contract = policies.contracts[start + i]
        years[i] = min(years_left(model, open_policy(model, contract, start + i), start + i), most_years)
        states[i] = _states_of(contract)


@inline
def _step_back(
    contract: Contract, dues: Floats, step: int, opens: bool, years: float, kept: Three, later: Three
) -> Three:
    """From the values at a step's end, those `years` before it. `opens` says if the step has yet to open."""
    here, (first, second, staying) = unsigned(step), kept
    death, lapses = dues[ALL_ON_DEATH, here], dues[ON_LAPSE, here] * (1 - staying)
    # A held policy is charged for its death, and let off if it is still held at the step's end.
    held = dues[HELD_AT_START, here] * opens + dues[WHILE_EXPOSED, here] * years + death
    still_held = dues[HELD_AT_END, here] - death + lapses
    if contract.second_age < 0:
        return held + first * still_held + first * staying * later[0], 0.0, 0.0
    by_first, by_second = status(contract, 1.0, 0.0), status(contract, 0.0, 1.0)
    widowed = dues[WIDOWED_AT_END, here] + lapses * (contract.reversion != 0)
    both = still_held + staying * later[_ALL_ALIVE]
    one = by_first * still_held + staying * later[_FIRST_ALONE]
    other = by_second * still_held + widowed + staying * later[_SECOND_ALONE]
    return (
        held + first * second * both + first * (1 - second) * one + (1 - first) * second * other,
        by_first * held + first * one,
        by_second * held + dues[WIDOWED_AT_START, here] * opens + second * other,
    )


@inline
def _kept(lives: Floats, lapses: Floats, part: int, place: int) -> Three:
    here = unsigned(place)
    return lives[FIRST_DEATH, part, here], lives[SECOND_DEATH, part, here], lapses[LAPSE, part, here]


@inline
def _write(contract: Contract, values: Three, bereaved: float, out: Floats, place: int) -> None:
    out[unsigned(place)] = values[_ALL_ALIVE]
    if contract.second_age >= 0:
        out[place + _FIRST_ALONE], out[place + _SECOND_ALONE] = values[_FIRST_ALONE], values[_SECOND_ALONE]
    if contract.certain_until:
        out[place + _states_of(contract) - 1] = bereaved


@inline
def _work_back(
    contract: Contract,
    ledger: Ledger,
    room: Room,
    rates: tuple[Floats, Floats],
    size: tuple[int, int, int],
    is_basis: bool,
    for_a_year: bool,
    later: Floats,
) -> Three:
    """Write the values after today into the cells `later`, and return today's.

    A change `for_a_year` starts afresh at each instant, from the basis's own values at the next.
    """
    lives, lapses = rates
    steps, instants, years = size
    dues = ledger.dues
    step, values, now = steps, _NOTHING, _NOTHING
    for t in range(instants - 1 if is_basis else years - 1, -1, -1):
        if for_a_year and t + 1 < instants:
            step, usual = int(ledger.step_at[t + 1]), room.chances[_AS_ASSUMED]
            before, after = _kept(lives, lapses, BEFORE, t + 1), _kept(usual, usual, AFTER, t + 1)
            kept = before[0] * after[0], before[1] * after[1], before[2] * after[2]
            ends = room.ends[t + 1, 0], room.ends[t + 1, 1], room.ends[t + 1, 2]
            values = _step_back(
                contract, dues, step, True, ledger.closing[step] - ledger.opening[step], kept, ends
            )
        own = int(ledger.step_at[t])
        while step > own + 1:
            step -= 1
            length = ledger.closing[unsigned(step)] - ledger.opening[unsigned(step)]
            values = _step_back(contract, dues, step, True, length, _kept(lives, lapses, WHOLE, step), values)
        if is_basis:
            room.ends[t, 0], room.ends[t, 1], room.ends[t, 2] = values
        # Before a policy starts, two instants can share its first step.
        now, due = values, ledger.due_at[t]
        if step > own:
            rest = ledger.closing[own] - ledger.fraction_at[t]
            now = _step_back(contract, dues, own, due, rest, _kept(lives, lapses, AFTER, t), values)
        if 0 < t < years:
            certain = dues[LEFT_CERTAIN, own] + dues[BEREAVED_AT_START, own] * due
            _write(contract, now, certain, later, (t - 1) * _states_of(contract))
    return now


@inline
def _chances_at(
    contract: Contract, policy: Policy, states: Floats, ledger: Ledger, room: Room, t: int
) -> tuple[Three, float]:
    """Of each state in which the policy is in force at an instant, and of its being bereaved."""
    month, usual = policy.opens + ledger.step_at[t] * policy.step, room.chances[_AS_ASSUMED]
    kept = _kept(usual, usual, BEFORE, t)
    first, staying = states[FIRST, month] * kept[FIRST_DEATH], states[STAYING, month] * kept[LAPSE]
    second = states[SECOND, month] * kept[SECOND_DEATH] if contract.second_age >= 0 else 1.0
    bereaved = 0.0
    if (contract.certain_until or contract.guarantee) and month <= contract.certain_until:
        died = (states[policy.held, month] - status(contract, first, second)) * states[STAYING, month]
        bereaved = states[BEREAVED, month] + died * (month >= contract.certain_from)
    by_second = status(contract, 0.0, 1.0) + (contract.reversion != 0)
    return (
        staying * first * second,
        staying * first * (1 - second) * status(contract, 1.0, 0.0),
        staying * (1 - first) * second * by_second,
    ), bereaved


@inline
def _list_chances(
    model: Model, contract: Contract, ledger: Ledger, size: tuple[int, int, int], change: Three, out: Floats
) -> None:
    for way in range(LAPSE if contract.second_age >= 0 else SECOND_DEATH):
        list_chances(ledger, way, size[0], size[1], change, model.assumptions.constant_force, out[way])


@inline
def _paid_on_death(contract: Contract, policy: Policy, ledger: Ledger, room: Room, values: Three) -> float:
    """Today's claim, and the value of what the death would leave to be paid."""
    if policy.origin < 0:
        return 0.0
    claim, today = ledger.dues[ON_DEATH, 0], room.today
    paid = claim / ledger.factors[AT_CLAIM, 0] + ledger.dues[ALL_ON_DEATH, 0] - claim
    held = today[_ALL_ALIVE] + today[_FIRST_ALONE] + today[_SECOND_ALONE] * status(contract, 0.0, 1.0)
    widowed = today[_ALL_ALIVE] * values[_SECOND_ALONE] * (contract.reversion != 0)
    return float(held * paid / room.weights[DEATH] + widowed)


@kernel
def value_survivors(
    model: Model,
    policies: Policies,
    start: int,
    wanted: Bools,
    cash_values: Floats,
    work: Scratch,
    ledger: Ledger,
    room: Room,
    premium: Floats,
    scenarios: Scenarios,
    cells: Cells,
    today: Floats,
    later: Floats,
    on_death: Floats,
) -> None:
    """Fill `today[scenario, policy]` and `later[scenario, cell]`, all discounted to today, and the cells."""
    usual, changed = room.chances[_AS_ASSUMED], room.chances[_CHANGED]
    for i in range(len(wanted)):
        row, contract = start + i, policies.contracts[start + i]
        policy = open_policy(model, contract, row)
        instants = min(years_left(model, policy, row), cells.years[i] + 1)
        size, first = (steps_of(policy), instants, min(instants, cells.years[i])), cells.first[i]
        if not (wanted[i] and instants):
            continue
        project(model, policies, row, policy, cash_values[cash_row(cash_values, i)], work)
        open_ledger(model, contract, policy, row, instants, ledger)
        _list_chances(model, contract, ledger, size, _NO_CHANGE, usual)
        list_chances(ledger, LAPSE, size[0], instants, _NO_CHANGE, True, usual[LAPSE])
        for t in range(size[2]):
            alive, bereaved = _chances_at(contract, policy, work.states, ledger, room, t)
            if t == 0:
                room.today[0], room.today[1], room.today[2] = alive
                room.today[_NO_ONE] = bereaved
            else:
                _write(contract, alive, bereaved, cells.chance, first + (t - 1) * _states_of(contract))
                cells.living[first + t * _states_of(contract) - 1] = not contract.certain_until
        for n in range(len(today)):
            deaths = scenarios.mortality[n], 1.0, scenarios.extra_deaths[n]
            lapses = scenarios.lapse[n], scenarios.most_lapse_fall[n], 0.0
            moves_deaths, moves_lapses = deaths[0] != 1 or deaths[2] != 0, lapses[0] != 1
            if moves_deaths:
                _list_chances(model, contract, ledger, size, deaths, changed)
            if moves_lapses:
                list_chances(ledger, LAPSE, size[0], instants, lapses, True, changed[LAPSE])
            if scenarios.own_payments[n]:
                for kind in range(len(room.weights)):
                    room.weights[kind] = (
                        scenarios.weights[n, kind] + scenarios.per_premium[n, kind] * premium[row]
                    )
                growth = scenarios.growth[
                    scenarios.growth_row[n], min(policy.clock, scenarios.growth.shape[1] - 1)
                ]
                list_present_dues(
                    model, contract, policy, work, room.weights, scenarios.cost_weight[n], growth, ledger
                )
            rates = room.chances[int(moves_deaths)], room.chances[int(moves_lapses)]
            values = _work_back(contract, ledger, room, rates, size, n == 0, deaths[2] != 0, later[n, first:])
            certain = ledger.dues[LEFT_CERTAIN, 0] + ledger.dues[BEREAVED_AT_START, 0]
            today[n, i] = room.today[_NO_ONE] * certain
            for state in range(_NO_ONE):
                today[n, i] += room.today[state] * values[state]
            if n == 0:
                on_death[i] = _paid_on_death(contract, policy, ledger, room, values)
