"""Working back from a policy's end, held to ordinary valuations at each later date on changed bases."""

import random
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import dodson
from dodson.mortality.table import MortalityTable, Surface
from dodson.plans.terms import NEITHER_ALIVE
from dodson.valuation.prospective import Prospective
from dodson.valuation.stress import Stress
from dodson.valuation.survivors import Future
from tests.plans.books import SULT, random_policy, valuation_of
from tests.valuation.plain import sult_q

AS_OF = date(2025, 12, 31)
LAPSES = [0.5, 0.8, 0.05]
EXPENSES = {"initial": 90.0, "renewal": 11.0, "maintenance": 7.0, "premium": 0.03, "claim": 0.01}
STRESSES = [
    Stress(mortality=0.15),
    Stress(mortality=-0.2),
    Stress(lapse=0.5),
    Stress(lapse=-0.5, most_lapse_fall=0.2),
    Stress(expenses=0.1, expense_inflation=0.01),
]
CONVENTIONS = [
    {},
    {"projection": "monthly", "death_timing": "end-of-month"},
    {"projection": "monthly", "within_year": "constant-force"},
    {"within_year": "constant-force"},
]


def basis_after(years, conventions, scale=1.0, lapse=LAPSES, dearer=1.0, inflation=0.02, table=SULT):
    """With its expenses at the prices of that later date."""
    expenses = {
        key: each * dearer * (1.02**years if key in ("renewal", "maintenance") else 1)
        for key, each in EXPENSES.items()
    }
    expenses |= {"inflation": inflation, "commission": [0.3, 0.04]}
    return dodson.Basis(
        table, 0.03, premiums="gross", scale=scale, lapse=lapse, expenses=expenses, **conventions
    )


def stressed_bases(years, conventions):
    changes = [{"scale": 1.15}, {"scale": 0.8}, {"lapse": [0.75, 1, 0.075]}, {"lapse": [0.3, 0.6, 0.025]}]
    return [
        basis_after(years, conventions, **each) for each in (*changes, {"dearer": 1.1, "inflation": 0.03})
    ]


def part_of(policies, conventions, **options):
    pricing = dodson.Basis(SULT, 0.04)
    valuation = valuation_of(policies, basis_after(0, conventions), AS_OF, pricing=pricing, **options)
    return valuation.parts[0][1]


def survivors(part, stresses):
    (found,) = Future(part, stresses).digested(lambda *given: given)
    return found


def years_on(part, years):
    position = part.projection.model.position
    return position._replace(year=position.year + years)


def value_at(part, basis, years, alive=0):
    book = part.contracts.book
    contracts = replace(part.contracts, book=book.with_terms(alive=np.full(len(book), alive, np.int8)))
    return Prospective(contracts, basis, AS_OF, years_on(part, years)).unfloored[0]


def drawn(seed):
    draw = random.Random(seed)
    policy = random_policy(draw, AS_OF)
    # A rating is applied after a basis's scale, and so would reach 1 at another age than under a stress.
    policy = {key: each for key, each in policy.items() if "extra_mortality" not in key}
    if policy["product"] == "annuity" and "lives" not in policy and draw.random() < 0.5:
        policy |= {"reversion": 0.6, "second_sex": "F", "second_issue_age": draw.randint(25, 70)}
        policy["guarantee"] *= not policy["deferment"]
    return policy, CONVENTIONS[seed % len(CONVENTIONS)]


@pytest.mark.parametrize("seed", range(120))
def test_each_stress_is_a_valuation_on_the_changed_basis_today_and_later(seed):
    policy, conventions = drawn(seed)
    part = part_of([policy], conventions, surrender_charge=0.1)
    today, _, later = survivors(part, STRESSES)
    expected = [value_at(part, each, 0) - part.unfloored[0] for each in stressed_bases(0, conventions)]
    np.testing.assert_allclose(today.changes[:, 0], expected, atol=1e-7)

    terms = part.contracts.book.terms
    states = [0, 1, 2] if terms.second_age[0] >= 0 else [0]
    if terms.certain_until[0] > 0:
        states.append(NEITHER_ALIVE)
    position, step = part.projection.model.position, 1 if "projection" in conventions else terms.step[0]
    into_step = 12 * position.fraction[0] - position.month[0] // step * step
    # By days, a due date lies a day or two off its twelfth of the year. At later dates the twelfth counts.
    opens_today = position.on_due_date[0] and position.month[0] % step == 0
    on_the_grid = abs(into_step) < 1e-9 if opens_today else 0 <= into_step <= step
    slack = 1e-7 if on_the_grid else 2e-3 * (1 + np.abs(later.value).max(initial=0))
    for year in set(later.year) & {1, 2, 7}:
        cells = np.flatnonzero(later.year == year)
        bases = [basis_after(year, conventions), *stressed_bases(year, conventions)]
        for cell, alive in zip(cells, states, strict=True):
            if later.chance[cell] == 0:
                continue
            values = np.array([value_at(part, each, year, alive) for each in bases])
            if alive == 2 and policy.get("reversion") and policy["guarantee"]:
                # A valuation gives a widow the guarantee too, which is a state of its own here.
                values -= [value_at(part, each, year, NEITHER_ALIVE) for each in bases]
            assert later.value[cell] == pytest.approx(values[0], abs=slack)
            np.testing.assert_allclose(later.changes[:, cell], values[1:] - values[0], atol=slack)
        if position.months[0] + 12 * year >= terms.end[0] - step:
            continue  # No policy lapses in its last step, but an outlook that stops within it has some.
        in_force = later.chance[cells[np.array(states) != NEITHER_ALIVE]].sum()
        expected = part.projection.outlook(years_on(part, year)).in_force[0]
        assert in_force == pytest.approx(expected, abs=1e-9 if on_the_grid else 0.005)


@pytest.mark.parametrize("seed", range(60))
def test_the_expected_survivors_hold_all_that_is_still_to_be_paid(seed):
    policy, _ = drawn(seed)
    policy["issue_date"] = date(policy["issue_date"].year, policy["issue_date"].month, 1)
    policy["term_months"] = policy.get("term_months", 0) + 12 if "term_months" in policy else None
    policy = {key: each for key, each in policy.items() if each is not None}
    part = part_of([policy], {"projection": "monthly", "death_timing": "end-of-month"})
    _, _, later = survivors(part, [])
    flows = valuation_of([policy], part.basis, AS_OF, pricing=part.contracts.pricing).cash_flows()
    for year in range(1, later.year.max(initial=0) + 2):
        held = (later.chance * later.value)[later.year == year].sum() / 1.03**year
        assert held == pytest.approx(flows["pv_net_outgo"][flows["period"] > 12 * year].sum(), abs=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_a_catastrophe_at_an_anniversary_is_a_table_with_one_higher_rate(seed):
    policy, conventions = drawn(seed)
    policy = {
        key: each for key, each in policy.items() if not key.startswith(("second", "lives", "reversion"))
    }
    policy["issue_date"] = date(policy["issue_date"].year + 1, 1, 1)
    part = part_of([policy], conventions, new_business=True)
    today, _, later = survivors(part, [Stress(extra_deaths=0.0015)])
    found = {0: today.changes[0, 0]} | {
        year: later.changes[0, later.year == year][0] for year in set(later.year) & {1, 4}
    }
    for year, change in found.items():
        q = SULT.surface(None).q.copy()
        q[0, policy["issue_age"] + part.projection.model.position.year[0] + year] += 0.0015
        table = MortalityTable.of("worse", {None: Surface(0, None, q, np.zeros(q.shape, int))})
        before, after = (
            value_at(part, basis_after(year, conventions, table=each), year) for each in (SULT, table)
        )
        assert change == pytest.approx(after - before, abs=1e-7)


def term_part(issue_date, **options):
    policy = {"product": "term", "issue_age": 60, "term": 3, "sum_assured": 1e6, "premium_term": 0}
    valuation = valuation_of([policy | {"issue_date": issue_date}], dodson.Basis(SULT, 0.0), AS_OF, **options)
    return valuation.parts[0][1]


@pytest.mark.parametrize("issue_year", [2025, 2026, 2027])
def test_a_catastrophe_lasts_twelve_months_whatever_policy_years_they_span(issue_year):
    passed = (date(2026, 1, 1) - date(2025, 10, 1)).days / 365
    start = 2025 - issue_year + passed

    def claims(now, until):
        """With no interest, the sum assured times the chance of dying. The rate is higher up to `until`."""
        alive = 1.0
        for year in range(3):
            for low, high, extra in ((now, until, 0.0015), (max(now, until), 3, 0.0)):
                s, t, q = *np.clip([low - year, high - year], 0, 1), sult_q(60 + year) + extra
                alive *= (1 - t * q) / (1 - s * q)
        return 1e6 * (1 - alive)

    today, _, later = survivors(
        term_part(date(issue_year, 10, 1), new_business=True), [Stress(extra_deaths=0.0015)]
    )
    found = [today.changes[0, 0], *later.changes[0]]
    expected = [claims(start + t, start + t + 1) - claims(start + t, start + t) for t in range(len(found))]
    assert len(found) == 3 + issue_year - 2025
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_a_later_surrender_is_paid_what_a_valuation_then_would_show(seed):
    policy, conventions = drawn(seed)
    if seed % 3 == 0 and policy["product"] != "annuity":
        policy["surrender_values"] = [0, 0.1, 0.2, 0.35]
    # Leap years aside, every later 31 December is then at the same point of the policy year.
    policy["issue_date"] = (pd.Timestamp(policy["issue_date"]) + pd.offsets.MonthBegin(0)).date()
    part = part_of([policy], conventions, surrender_charge=0.1, new_business=True)
    _, _, later = survivors(part, [])
    for cell in np.flatnonzero(later.year == 4)[:1]:
        then = valuation_of(
            [policy], part.basis, date(2029, 12, 31), pricing=part.contracts.pricing, surrender_charge=0.1
        )
        in_payment = policy["product"] == "annuity" and not then.parts[0][1].may_lapse(slice(None), 0)[0]
        expected = 0 if in_payment else then.reserves()["surrender_value"][0] - later.value[cell]
        assert later.surrender_cost[cell] == pytest.approx(
            expected, abs=1e-6 if part.contracts.book.terms.step[0] == 12 else 5
        )
    assert np.isfinite(later.surrender_cost).all()


def test_revision_raises_the_annuity_and_the_expense_of_paying_it():
    policy = {
        "product": "annuity",
        "issue_age": 65,
        "annuity": 1200.0,
        "issue_date": date(2020, 4, 9),
        "guarantee": 10,
        "timing": "advance",
    }
    part, raised = (part_of([each], {}) for each in (policy, policy | {"annuity": 1236.0}))
    today, _, _ = survivors(part, [Stress(annuities=0.03)])
    assert today.changes[0, 0] == pytest.approx(raised.unfloored[0] - part.unfloored[0], rel=1e-10)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"product": "endowment", "bonus": 500.0}, 10_500),
        ({"product": "term", "cover": "straight-line"}, 8_000),
        ({"product": "term", "deferment": 5}, 0),
        ({"product": "pure_endowment"}, 0),
        ({"product": "pure_endowment", "refund_premiums": True, "premium": 900.0}, 2_700),
        ({"product": "endowment", "maturity": "certain"}, 10_000 + 10_000 / 1.03**8),
        ({"product": "term", "income_on_death": 0.1}, 10_000 + sum(1_000 / 1.03**t for t in range(1, 9))),
        ({"product": "term", "lives": "last_survivor", "second_issue_age": 50, "second_sex": "F"}, 10_000),
    ],
)
def test_what_a_death_today_would_cost(terms, expected):
    policy = {
        "issue_age": 40,
        "term": 10,
        "sum_assured": 10_000.0,
        "premium": 50.0,
        "issue_date": date(2024, 1, 1),
    }
    basis = dodson.Basis(SULT, 0.03, premiums="office", expenses={"claim": 0.02})
    part = valuation_of([policy | terms], basis, AS_OF, column_units={"premium": "yearly"}).parts[0][1]
    assert Future(part).paid_on_death()[0] == pytest.approx(expected)
