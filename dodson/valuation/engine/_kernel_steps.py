"""One policy's steps, written down one by one."""

from dodson._arrays import Floats
from dodson._compile import kernel
from dodson.valuation.engine._kernel_contract import WHOLE_STEP, discounts, in_force, open_policy, step
from dodson.valuation.engine.model import Model

STEP = (
    "year",
    "month",
    "time",
    "q",
    "second_q",
    "in_force",
    "to_start",
    "to_claim",
    "to_end",
    "premium",
    "commission",
    "expenses",
    "advance",
    "death",
    "arrears",
    "maturity",
    "surrender",
)


@kernel
def list_steps(model: Model, row: int, cash_values: Floats, out: Floats) -> int:
    """Fill `out[step, STEP]`, and return the number of steps. With no second life, `second_q` is −1."""
    policy, at, _ = open_policy(model, row, False)
    count = 0
    while at.year < policy.last_year:
        flows, to = step(model, policy, at, cash_values, WHOLE_STEP)
        to_start, to_claim, to_end = discounts(model, policy, flows.start, flows.end)
        figures = (
            float(at.year),
            float(at.month),
            model.timeline.time[policy.clock, flows.start],
            model.lives.q[policy.first_life, at.year],
            model.lives.q[policy.second_life, at.year] if policy.second_life >= 0 else -1.0,
            in_force(model, policy, at.first, at.second) * at.staying,
            to_start,
            to_claim,
            to_end,
            flows.premium,
            flows.commission,
            flows.expenses,
            flows.advance,
            flows.death,
            flows.arrears,
            flows.maturity,
            flows.surrender,
        )
        for place, figure in enumerate(figures):
            out[count, place] = figure
        at, count = to, count + 1
    return count
