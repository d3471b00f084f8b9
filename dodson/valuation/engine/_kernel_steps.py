"""One policy's steps, written down one by one."""

from dodson._arrays import Floats
from dodson._compile import kernel
from dodson.plans._kernel_benefits import Policies
from dodson.plans._kernel_schedule import AT_CLAIM, AT_END, AT_START, timing_of
from dodson.valuation.engine._kernel_chances import death_rate, in_force
from dodson.valuation.engine._kernel_future import Scratch, expected, months_of, project
from dodson.valuation.engine._kernel_policy import BEREAVED, STAYING, discount, open_policy, time_of
from dodson.valuation.engine.model import Model

STEP = ("month", "time", "q", "second_q", "in_force", "bereaved", "to_start", "to_claim", "to_end")


@kernel
def list_steps(
    model: Model, policies: Policies, cash_values: Floats, work: Scratch, facts: Floats, paid: Floats
) -> int:
    """For the first policy, fill `facts[step, STEP]` and `paid[step, kind, timing]`.

    Returns the number of steps. With no second life, `second_q` is −1.
    """
    contract, states = policies.contracts[0], work.states
    policy = open_policy(model, contract, 0)
    project(model, policies, 0, policy, cash_values, work)
    for step, month in enumerate(range(policy.opens, policy.closes, policy.step)):
        figures = (
            float(month),
            time_of(model, policy, AT_START, month),
            death_rate(model, contract, policy.first, month // 12),
            death_rate(model, contract, policy.second, month // 12) if policy.second.row >= 0 else -1.0,
            in_force(contract, policy, states, month) * states[STAYING, month],
            states[BEREAVED, month] if contract.certain_until and month <= contract.certain_until else 0.0,
            discount(model, policy, AT_START, month),
            discount(model, policy, AT_CLAIM, month),
            discount(model, policy, AT_END, month),
        )
        for place, figure in enumerate(figures):
            facts[step, place] = figure
    for place in range(work.filled[0]):
        payment = work.payments[place]
        for month in months_of(policy, payment):
            amount = expected(model, contract, policy, work, payment, month)
            paid[(month - policy.opens) // policy.step, payment.kind, timing_of(payment.condition)] += amount
    return (policy.closes - policy.opens) // policy.step
