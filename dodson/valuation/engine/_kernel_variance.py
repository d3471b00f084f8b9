"""The variance of a present value, by carrying its first two moments through the states of two lives."""

from dodson._arrays import Floats
from dodson._compile import inline, kernel
from dodson.plans._kernel_benefits import Policies
from dodson.plans._kernel_schedule import AT_END, ON_LAPSE
from dodson.valuation.engine._kernel_chances import status
from dodson.valuation.engine._kernel_future import (
    ALL_ON_DEATH,
    Scratch,
    cash_row,
    closing_value,
    list_dues,
    opening_value,
    project,
)
from dodson.valuation.engine._kernel_policy import FIRST, SECOND, STAYING, discount, open_policy
from dodson.valuation.engine.model import Model

# In states 0 to 3, the two bits say which lives are alive.
_LAPSED = 4
MOMENTS_SHAPE = (2, 5, 3)


@inline
def _move(source: Floats, target: Floats, chance: float, payment: float) -> None:
    """Each holds P(state), E[X; state] and E[X²; state], where X is the value paid so far."""
    target[0] += chance * source[0]
    target[1] += chance * (source[1] + payment * source[0])
    target[2] += chance * (source[2] + 2 * payment * source[1] + payment**2 * source[0])


@inline
def _lasting(chances: Floats, month: int, step: int) -> float:
    """Through one step, from the chances of reaching its start and its end."""
    return float(chances[month + step] / chances[month]) if chances[month] > 0 else 0.0


@kernel
def variances(
    model: Model,
    policies: Policies,
    start: int,
    stop: int,
    cash_values: Floats,
    work: Scratch,
    weights: tuple[float, float],
    premium: Floats,
    moments: Floats,
    out: Floats,
) -> None:
    """The variance of a × PV benefits − b × PV `premium`s for each policy, where `weights` are (a, b)."""
    for row in range(start, stop):
        contract = policies.contracts[row]
        policy = open_policy(model, contract, row)
        project(model, policies, row, policy, cash_values[cash_row(cash_values, row - start)], work)
        list_dues(model, contract, policy, weights[0], weights[1] * premium[row], premium[row], work)
        now, then = moments[0], moments[1]
        now[:] = 0.0
        now[2 * int(policy.first.alive) + int(policy.second.alive), 0] = 1.0
        for month in range(policy.opens, policy.closes, policy.step):
            first_lasts = _lasting(work.states[FIRST], month, policy.step)
            second_lasts = (
                _lasting(work.states[SECOND], month, policy.step) if policy.second.row >= 0 else 0.0
            )
            stays = _lasting(work.states[STAYING], month, policy.step)
            surrender = work.dues[ON_LAPSE, month] * discount(model, policy, AT_END, month)
            then[:] = 0.0
            _move(now[_LAPSED], then[_LAPSED], 1.0, 0.0)
            for state in range(4):
                if now[state, 0] == 0:
                    continue
                first, second = float(state // 2), float(state % 2)
                opening = opening_value(model, contract, policy, work, month, first, second)
                for outcome in range(4):
                    one, other = float(outcome // 2), float(outcome % 2)
                    chance = (first * first_lasts if one else 1 - first * first_lasts) * (
                        second * second_lasts if other else 1 - second * second_lasts
                    )
                    if chance == 0:
                        continue
                    remains = status(contract, one, other)
                    paid = opening + closing_value(model, contract, policy, work, month, one, other)
                    paid += work.dues[ALL_ON_DEATH, month] * (status(contract, first, second) - remains)
                    _move(now[state], then[outcome], chance * stays, paid)
                    paid += surrender * (max(one, other) if contract.reversion != 0 else remains)
                    _move(now[state], then[_LAPSED], chance * (1 - stays), paid)
            now, then = then, now
        mean = square = 0.0
        for state in range(len(now)):
            mean, square = mean + now[state, 1], square + now[state, 2]
        out[row] = max(square - mean**2, 0.0)
