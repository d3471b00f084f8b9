"""What must hold for any plans, on any bases, between any dates."""

import random
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from dodson.config.root import Config
from dodson.inputs import Inputs
from dodson.portfolio import Portfolio
from dodson.readers.rules.frames import read_frame
from dodson.valuation.dated_curve import DatedCurve
from dodson.valuation.service import Service
from tests.ifrs17.in_memory import rolled
from tests.plans.books import SULT, all_dead, book_of, random_policy

START, END = date(2024, 12, 31), date(2031, 12, 31)
KEYS = ["portfolio", "cohort", "profitability"]
pytestmark = pytest.mark.filterwarnings("ignore::dodson.DodsonWarning")


def issued_after_the_start(draw, count):
    policies = [random_policy(draw, START) for _ in range(count)]
    for policy in policies:
        policy["issue_date"] = START + timedelta(draw.choice([1, draw.randint(1, 730)]))
        policy["count"] = draw.choice([1, 1, 40])
        policy.pop("status", None)
    return policies


def random_basis(draw, **fixed):
    monthly = draw.random() < 0.5
    return {
        "table": "sult",
        "interest": draw.choice(["curve", round(draw.uniform(-0.005, 0.2), 3)]),
        "scale": draw.uniform(0.5, 3),
        "lapse": draw.choice([0.0, [0.2, 0.05]]),
        "premiums": "gross",
        "projection": "monthly" if monthly else "annual",
        "death_timing": draw.choice(["end-of-year", "mid-month" if monthly else "mid-year"]),
        "within_year": draw.choice(["uniform", "constant-force"]),
        "expenses": {"initial": 90.0, "maintenance": draw.uniform(0, 30), "renewal": 5.0, "inflation": 0.05}
        | {"base_date": START, "premium": 0.02, "claim": 0.01, "commission": [0.3, 0.02]},
    } | fixed


def portfolio_at(day, policies, basis, curve=(0.02, 0.05), **ifrs17):
    """`curve` is the spot rates for 1 year and for 30."""
    rows, terms = book_of(*policies)
    loaded = {
        "table": "sult",
        "interest": 0.04,
        "premiums": "gross",
        "expenses": {"initial": 150.0, "premium": 0.1},
    }
    config = Config.model_validate(
        terms
        | {
            "as_of": day,
            "sources": {
                "rows": {"kind": "policies", "files": "*"},
                "curve": {"kind": "curve", "files": "*", "extend": "last"},
            },
            "tables": {"sult": {"law": "makeham", "a": 0.00022, "b": 2.7e-6, "c": 1.124}},
            "bases": {"pricing": loaded, "best": basis},
            "books": {
                "life": {"source": "rows", "pricing": "pricing", "valuation": "best", "surrender_charge": 0.1}
            },
            "ifrs17": {"basis": "best", "portfolio": "product"} | ifrs17,
        }
    )
    sources = {"rows": read_frame(rows, "policies", config.policy_context("rows"))}
    sources["curve"] = pd.DataFrame({"term": [1.0, 30.0], "rate": curve})
    return Portfolio("life", Inputs(config, sources, {"sult": SULT}))


def some_dates(draw, count, last):
    return [START, *sorted({START + timedelta(draw.randint(1, 1500)) for _ in range(count)} - {last}), last]


@pytest.mark.parametrize("seed", range(8))
def test_a_groups_profit_over_its_whole_life_is_its_net_cash_flow(seed):
    draw = random.Random(seed)
    policies = issued_after_the_start(draw, 25)
    for policy in policies:
        # What is certain must be paid by the end too, so those policies do not die.
        is_certain = policy.get("guarantee") or policy.get("income_on_death") or policy.get("maturity")
        ends = 12 * policy["deferment"] + policy.get("term_months", 999)
        days = draw.randrange(min(1800, ends * 28))
        if ends > 48 or draw.random() < 0.5:
            exits = ["surrendered", "lapsed"]
            if ends <= 48 or not is_certain:
                exits.append("died")
            policy["status"] = draw.choice(exits)
            policy |= all_dead(policy) if policy["status"] == "died" else {}
            policy["exit_date"] = policy["issue_date"] + timedelta(days)
    closing, incomes, cash, method = None, [], [], draw.choice([{}, {"confidence": 0.8}])
    for day in some_dates(draw, 5, END):
        curve = draw.uniform(0, 0.1), draw.uniform(0, 0.1)
        closing = rolled(portfolio_at(day, policies, random_basis(draw), curve, **method), closing)
        found, balances = closing.controls, closing.disclosed.balances()
        assert not found[["opening_differs_by", "reconciliations_differ_by"]].any(axis=None)
        assert (found["rounding"] <= found["allowed_rounding"]).all()
        assert not balances[["csm", "loss_component"]].min(axis=1).any()
        incomes.append(closing.disclosed.income())
        cash.append(closing.disclosed.by_coverage().query("section == 'cash'"))
    assert not balances[["pv", "risk_adjustment", "csm", "loss_component", "unamortised_acquisition"]].any(
        axis=None
    )
    life = pd.concat(incomes).groupby(KEYS).sum(numeric_only=True)
    net_cash = pd.concat(cash).groupby(KEYS)["total"].sum()
    assert len(life) > 5 and life["profit"].abs().max() > 1000
    # Each period has a dozen amounts that are rounded to the cent.
    np.testing.assert_allclose(life["profit"], net_cash, atol=0.15)
    np.testing.assert_allclose(life["acquisition_amortised"], life["acquisition_costs"], atol=0.05)


@pytest.mark.parametrize("seed", range(8))
def test_when_all_goes_as_expected_no_estimate_changes(seed):
    """No one dies or lapses, and none is expected to. Riders' claims would be, so there are none."""
    draw, closing = random.Random(seed), None
    policies = [policy | {"rider": 0} for policy in issued_after_the_start(draw, 25)]
    basis = random_basis(draw, scale=0.0, lapse=0.0, interest=0.05)
    basis["expenses"]["inflation"] = 0.0
    for day in some_dates(draw, 4, date(2029, 6, 30)):
        closing = rolled(portfolio_at(day, policies, basis), closing)
        period = closing.company.period
        size = 1 + period.closing.pv_outflows + period.expected.outflows
        # An instalment whose twelfth of the year is a day or two past is valued as due at once.
        assert (np.abs(period.change_in_pv) <= 5e-5 * size).all()
        np.testing.assert_allclose(period.actual, period.expected, rtol=1e-12)
        np.testing.assert_allclose(period.effect_of_rates, 0, atol=1e-6)
    assert period.expected.premiums.any()


@pytest.mark.parametrize("seed", range(6))
def test_the_flows_by_service_add_up_to_the_reserve_on_any_curve(seed):
    draw = random.Random(seed)
    policies, basis = [random_policy(draw, START) for _ in range(30)], random_basis(draw, interest="curve")
    ((_, part),) = portfolio_at(START, policies, basis).valuation("best").parts
    ((_, other),) = portfolio_at(START, policies, basis, (0.09, 0.03)).valuation("best").parts
    curves, chosen = [DatedCurve.of(each.basis.interest, START) for each in (part, other)], np.arange(30) % 2
    value, _ = Service(part, curves, chosen, np.ones(30)).to_come()
    np.testing.assert_allclose(
        value.net, np.where(chosen, other.unfloored, part.unfloored), rtol=1e-9, atol=1e-7
    )
    assert min(each.min() for each in value) > -1e-9
