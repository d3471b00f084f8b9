import random
from datetime import date, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dodson
from dodson.analyses.movements import movement_steps, with_balances
from dodson.explain.reserve import premium_working, reserve_working
from dodson.valuation.reserves import Valuation
from tests.plans import plain
from tests.plans.books import SULT, all_dead, random_policy, valuation_of, worked_out
from tests.valuation.plain import months_after

CONVENTIONS = [
    {},
    {"death_timing": "mid-year"},
    {"projection": "monthly", "death_timing": "end-of-month"},
    {"projection": "monthly", "death_timing": "mid-month"},
    {"projection": "monthly", "death_timing": "start-of-month"},
    {"projection": "monthly"},
]
EXPENSES = {"initial": 50, "renewal": 10, "maintenance": 5, "inflation": 0.02, "premium": 0.03, "claim": 0.01}
EXPENSES |= {"commission": [0.4, 0.02], "initial_per_sum": 0.01, "maintenance_per_sum": 0.001}
BASES = [
    {"lapse": [0.1, 0.03], "premiums": "gross", "expenses": EXPENSES, "within_year": "constant-force"},
    {"lapse": 0.05, "projection": "monthly", "death_timing": "mid-month", "premiums": "net-revalued"},
    {"zillmer": "full-preliminary-term", "floor": "surrender-value"},
    {"zillmer": 0.02, "segments": [{"where": "issue_age > 50", "interest": 0.02, "projection": "monthly"}]},
]


def drawn(seed, size):
    draw = random.Random(seed)
    as_of = draw.choice(
        [date(2025, 12, 31), date(2024, 2, 28), date(2025, 1, 1) + timedelta(draw.randrange(365))]
    )
    return [random_policy(draw, as_of) for _ in range(size)], as_of


@pytest.mark.parametrize("seed", range(12))
def test_any_plan_agrees_with_the_plain_reference(seed):
    (policies, as_of), conventions = drawn(seed, 12), CONVENTIONS[seed % len(CONVENTIONS)]
    pricing, basis = (dodson.Basis(SULT, rate, **conventions) for rate in (0.05, 0.03))
    found = worked_out(dodson.value, policies, basis, as_of, pricing=pricing)
    spread = worked_out(dodson.variances, policies, basis, as_of, pricing=pricing)["loss_variance"]
    assert len(found) == len(policies)
    for row, policy in enumerate(policies):
        premium = 0 if "status" in policy else plain.net_premium(policy, 0.05, **conventions)
        reserve, variance = plain.reserve_and_variance(policy, premium, 0.03, as_of, **conventions)
        assert_allclose(
            found.loc[row, ["net_premium", "reserve"]].astype(float),
            [premium, reserve],
            1e-9,
            1e-6,
            err_msg=str(policy),
        )
        assert_allclose(spread[row], variance, 1e-7, 1e-3, err_msg=str(policy))


@pytest.mark.parametrize("seed", range(4))
def test_a_policy_stays_while_certain_payments_remain(seed):
    (policies, as_of), conventions = drawn(100 + seed, 150), CONVENTIONS[seed]
    draw, expected = random.Random(seed), {}
    for row, policy in enumerate(policies):
        issue = policy["issue_date"]
        policy |= all_dead(policy) | {"exit_date": issue + timedelta(draw.randint(0, (as_of - issue).days))}
        month = max(m for m in range(500) if months_after(issue, m) <= policy["exit_date"])
        if value := plain.Plain(policy, 0.04, as_of, **conventions).after_death(month):
            expected[row] = value
    basis = dodson.Basis(SULT, 0.04, **conventions, lapse=0.1)
    found = worked_out(dodson.value, policies, basis, as_of)["reserve"]
    assert len(expected) > 20
    assert found.to_dict() == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("options", BASES)
def test_cash_flows_and_workings_add_up_to_the_reserves(options):
    policies, as_of = drawn(len(str(options)), 40)
    policies[0] |= {"surrender_values": [0, 0.1, 0.3]} if "sum_assured" in policies[0] else {}
    basis, pricing = dodson.Basis(SULT, 0.03, **options), dodson.Basis(SULT, 0.05)
    whole = valuation_of(policies, basis, as_of, pricing=pricing)
    assert whole.cash_flows()["pv_net_outgo"].sum() == pytest.approx(whole.unfloored.sum(), rel=1e-11)
    for row in range(len(policies)):
        alone = whole.contracts.take(np.array([row]))
        # Each raises if its steps do not sum to the valuation's figure.
        working = reserve_working(Valuation(alone, basis, as_of), every_step=row % 2 == 0)
        assert working.result.figures["reserve"] == pytest.approx(whole.reserve[row], rel=1e-10, abs=1e-7)
        if "status" not in policies[row]:
            assert premium_working(alone, every_step=False).conclusion


@pytest.mark.parametrize("options", [{}, *BASES])
def test_rolling_any_plans_forward_leaves_next_to_no_residual(options):
    then, now = date(2025, 12, 31), date(2026, 12, 31)
    draw = random.Random(len(str(options)))
    policies = [random_policy(draw, then) for _ in range(120)]
    for policy in policies[::6]:
        policy |= all_dead(policy) | {"exit_date": date(2026, 5, 17)}
    basis = dodson.Basis(SULT, 0.03, **options)
    old, new = (valuation_of(policies, basis, day, pricing=dodson.Basis(SULT, 0.05)) for day in (then, now))
    balances = (dict(each.totals()[["product", "reserve"]].to_numpy()) for each in (old, new))
    steps = with_balances(movement_steps(old, new), *balances).groupby("step")["amount"].sum()
    assert abs(steps["residual"]) < 2e-5 * steps["opening"]
    assert steps["data_changes"] == 0
