"""The variance of a present value, by carrying its first two moments through the states of two lives."""

from dodson._arrays import Floats
from dodson._compile import inline, kernel
from dodson.valuation.engine._kernel_contract import (
    WHOLE_STEP,
    Cursor,
    advance,
    annuity_share,
    cash_value,
    discounts,
    dues,
    in_force,
    open_policy,
    point,
    status,
)
from dodson.valuation.engine._kernel_values import cash_row
from dodson.valuation.engine.model import Model

# In states 0 to 3, the two bits say which lives are alive.
_LAPSED = 4
SCRATCH_SHAPE = (2, 5, 3)


@inline
def _move(source: Floats, target: Floats, chance: float, payment: float) -> None:
    """Each holds P(state), E[X; state] and E[X²; state], where X is the value paid so far."""
    target[0] += chance * source[0]
    target[1] += chance * (source[1] + payment * source[0])
    target[2] += chance * (source[2] + 2 * payment * source[1] + payment**2 * source[0])


@kernel
def variances(
    model: Model,
    start: int,
    stop: int,
    cash_values: Floats,
    benefit: float,
    premium: Floats,
    moments: Floats,
    out: Floats,
) -> None:
    """The variance of `benefit` × PV benefits − PV `premium`s, for each policy."""
    for row in range(start, stop):
        policy, at, _ = open_policy(model, row, False)
        now, then = moments[0], moments[1]
        now[:] = 0.0
        now[2 * int(at.first) + int(at.second), 0] = 1.0
        while at.year < policy.last_year:
            owed = dues(model, policy, at, True)
            fresh = Cursor(
                at.year, at.month, at.fraction, at.due, 1.0 * (at.first > 0), 1.0 * (at.second > 0), 1.0
            )
            to = advance(model, policy, fresh, WHOLE_STEP)
            to_start, to_claim, to_end = discounts(
                model, policy, point(model, policy, at), point(model, policy, to)
            )
            surrender = benefit * to_end * cash_value(cash_values[cash_row(cash_values, row - start)], to)
            then[:] = 0.0
            _move(now[_LAPSED], then[_LAPSED], 1.0, 0.0)
            for state in range(4):
                first, second = float(state // 2), float(state % 2)
                holds = status(model, policy, first, second)
                opening = benefit * owed.advance * annuity_share(model, policy, first, second)
                opening = (opening - premium[row] * owed.premium * holds) * to_start
                for outcome in range(4):
                    one, other = float(outcome // 2), float(outcome % 2)
                    chance = (first * to.first if one else 1 - first * to.first) * (
                        second * to.second if other else 1 - second * to.second
                    )
                    if chance == 0 or now[state, 0] == 0:
                        continue
                    remains = status(model, policy, one, other)
                    closing = (
                        owed.arrears * annuity_share(model, policy, one, other) + owed.maturity * remains
                    )
                    paid = opening + benefit * (owed.death * (holds - remains) * to_claim + closing * to_end)
                    _move(now[state], then[outcome], chance * to.staying, paid)
                    paid += surrender * in_force(model, policy, one, other)
                    _move(now[state], then[_LAPSED], chance * (1 - to.staying), paid)
            now, then, at = then, now, to
        mean = square = 0.0
        for state in range(len(now)):
            mean, square = mean + now[state, 1], square + now[state, 2]
        out[row] = max(square - mean**2, 0.0)
