"""The policy reconciliation, and the movement by plan and by cause."""

from collections import Counter
from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import dodson
from dodson.analyses.reconciliation import Reconciliation, Standing
from dodson.plans.opening import open_book
from dodson.readers import read_policies_frame
from tests.valuation.books import SULT, endowment, frame
from tests.workspaces import SULT_CONFIG, Desk

CONFIG = (
    SULT_CONFIG.replace('files = "policies/*.csv"', 'files = "policies/*.csv"\ntake = "as-of"')
    + """analyses = ["movements"]
[currency]
reporting = "EGP"
rates = { USD = 40.0 }
[plans]
A = { product = "endowment" }
B = { product = "endowment" }
G = { product = "annuity", guarantee = 15, timing = "arrears" }
"""
)
SAVER = {"plan": "A", "sex": "M", "birth_date": "1976-01-01", "issue_date": "2016-01-01", "term": 20}
SAVER |= {"sum_assured": 100_000, "currency": "EGP"}
PENSION = SAVER | {"plan": "G", "term": None, "sum_assured": None, "annuity": 1_200}
FRESH = {"issue_date": "2025-03-01"}


def left(status, day="2025-06-01"):
    return {"status": status, "exit_date": day}


# Each policy at the end of 2024 and of 2025, as changes to SAVER. None is not in the extract.
LIVES = {
    "same": ({}, {}),
    "new": (None, FRESH),
    "new and lapsed": (None, FRESH | left("lapsed")),
    "foreseen": (FRESH, FRESH),
    "reinstated": (left("lapsed", "2024-05-01"), {}),
    "appeared": (None, {}),
    "left long ago": (left("lapsed", "2020-05-01"), None),
    "old exit": (None, left("surrendered", "2020-05-01")),
    "died": ({}, left("died")),
    "late death": ({}, left("died", "2024-11-01")),
    "surrendered": ({}, left("surrendered")),
    "matured": ({"issue_date": "2005-06-01"}, {"issue_date": "2005-06-01"} | left("matured")),
    "matured and dropped": ({"issue_date": "2005-06-01"}, None),
    "paid up": ({}, {"status": "paid_up", "sum_assured": 45_000}),
    "raised": ({}, {"sum_assured": 130_000}),
    "moved": ({}, {"plan": "B"}),
    "corrected": ({}, {"sex": "F", "birth_date": "1975-01-01"}),
    "vanished": ({"count": 2}, None),
    "dollars": ({"currency": "USD", "sum_assured": 1_000}, {"currency": "USD", "sum_assured": 1_000}),
    "guaranteed": (PENSION, PENSION | left("died")),
}


@pytest.fixture(scope="module", params=[1_000_000, 7], ids=["whole", "in partitions"])
def desk(request, tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("desk"), CONFIG + f"[execution]\npartition_rows = {request.param}\n")
    for side, year in enumerate((2024, 2025)):
        rows = [
            SAVER | both[side] | {"policy_id": name} for name, both in LIVES.items() if both[side] is not None
        ]
        desk.drop(f"policies/{year}-12-31.csv", pd.DataFrame(rows))
    desk.change("as_of = 2025", "as_of = 2024")
    desk.run()
    desk.change("as_of = 2024", "as_of = 2025")
    desk.change("40.0", "50.0")
    desk.refusal = desk.confirm()
    return desk


def test_each_policy_takes_its_step(desk):
    query = "SELECT step, sum(policies), sum(sum_assured), sum(annuity) FROM policy_movements"
    found = desk.frame(f"{query} GROUP BY step, step_order ORDER BY step_order").to_numpy().tolist()
    assert found == [
        ["opening", 14, 1_240_000, 1_200],
        ["new", 3, 300_000, 0],
        ["reinstated", 1, 100_000, 0],
        ["appeared", 1, 100_000, 0],
        ["deaths", -3, -200_000, -1_200],
        ["paying_after_death", 1, 0, 1_200],
        ["surrenders", -1, -100_000, 0],
        ["lapses", -1, -100_000, 0],
        ["maturities", -2, -200_000, 0],
        ["made_paid_up", 0, -55_000, 0],
        ["altered", 0, 30_000, 0],
        ["vanished", -2, -200_000, 0],
        ["exchange", 0, 10_000, 0],
        ["closing", 11, 925_000, 1_200],
    ]
    altered = desk.frame(
        "FROM policy_movements WHERE step = 'altered' AND product = 'endowment' ORDER BY plan"
    )
    assert altered[["policies", "policies_affected"]].to_numpy().tolist() == [[-1, 1], [1, 1]]


def test_the_changes_are_listed_and_the_vanished_are_doubted(desk):
    found = desk.frame("SELECT policy_id, change, previous_value, value FROM policy_changes ORDER BY ALL")
    assert found.fillna("").to_numpy().tolist() == [
        ["appeared", "appeared", "", "2016-01-01"],
        ["corrected", "birth_date", "1976-01-01", "1975-01-01"],
        ["corrected", "sex", "M", "F"],
        ["moved", "plan", "A", "B"],
        ["paid up", "sum_assured", "100000", "45000"],
        ["raised", "sum_assured", "100000", "130000"],
        ["vanished", "vanished", "", ""],
    ]
    assert "1 policy in force at 2024-12-31 vanished from the extract, with no exit: vanished" in desk.refusal


def test_the_movement_ties_to_each_plan_and_splits_its_exits(desk):
    steps = desk.frame("FROM movements").pivot(index="plan", columns="step", values="amount")
    totals = desk.frame(
        "SELECT plan, as_of, sum(reserve) AS r FROM reporting.liabilities_by_plan GROUP BY ALL"
    )
    ends = totals.pivot(index="plan", columns="as_of", values="r").fillna(0)
    assert steps[["opening", "closing"]].to_numpy() == approx(ends.to_numpy())
    assert steps.drop(columns="closing").sum(axis=1).to_numpy() == approx(steps.closing.to_numpy())
    assert steps.residual.abs().max() < 1
    exits = desk.frame("FROM movements WHERE step = 'exits' AND plan = 'A'").iloc[0]
    parts = exits.filter(like="exits_")
    # The textbook reserve of this endowment at its tenth anniversary.
    assert parts.drop("exits_expected").to_dict() == approx(
        {
            f"exits_{cause}": -38_007.32 * n
            for cause, n in {"deaths": 2, "surrenders": 1, "vanished": 2}.items()
        }
        | {"exits_lapses": 0, "exits_other": 0},
        abs=0.02,
    )
    assert parts.sum() == approx(exits.amount)


RECORDS = st.none() | st.builds(
    lambda issue, amount, fate: endowment(issue_date=issue, sum_assured=amount) | fate,
    st.sampled_from(["2005-06-01", "2016-01-01", "2025-03-01", "2026-02-01"]),
    st.sampled_from([1_000.005, 25_000]),
    st.sampled_from([{}, {"status": "paid_up"}])
    | st.builds(
        left, st.sampled_from(["died", "lapsed"]), st.sampled_from(["2024-06-01", "2025-05-01", "2026-05-01"])
    ),
).filter(lambda row: row.get("exit_date", "9") >= row["issue_date"])


@given(st.lists(st.tuples(RECORDS, RECORDS), min_size=1, max_size=8))
def test_any_two_extracts_reconcile(pairs):
    sides, counts = [], []
    for side, day in enumerate(("2024-12-31", "2025-12-31")):
        rows = [{"policy_id": f"P{n}", "sex": "M"} | pair[side] for n, pair in enumerate(pairs) if pair[side]]
        rows.append({"policy_id": "stays", "sex": "M"} | endowment(issue_date="2016-01-01"))
        as_of = date.fromisoformat(day)
        book = open_book(read_policies_frame(pd.DataFrame(rows)), as_of)
        state = book.states(as_of)
        sides.append(Standing(book, state, book.to_be_valued(state, as_of, False)))
        ends = (
            min(row.get("exit_date", "9"), f"{int(row['issue_date'][:4]) + 20}{row['issue_date'][4:]}")
            for row in rows
        )
        counts.append(
            Counter(row["issue_date"] <= day < end for row, end in zip(rows, ends, strict=True))[True]
        )
    steps = Reconciliation(*sides).movements().groupby("step")[["policies", "sum_assured"]].sum()
    assert steps.policies[["opening", "closing"]].tolist() == counts
    assert steps.drop("closing").sum().to_numpy() == approx(steps.loc["closing"].to_numpy(), abs=1e-6)


def test_expenses_with_a_base_date_show_no_inflation_change(tmp_path):
    basis = '[bases.{}]\ntable = "sult"\ninterest = 0.05\npremiums = "gross"\n'
    basis += "expenses = {{ inflation = 0.1, {} }}\n"
    config = (
        SULT_CONFIG
        + 'valuation = ["restarts", "dated", "raised"]\n'
        + basis.format("restarts", "maintenance = 100")
    )
    config += basis.format("dated", "maintenance = 100, base_date = 2023-12-31")
    desk = Desk(
        tmp_path,
        config + basis.format("raised", "maintenance = 121"),
        policies=frame(endowment(issue_date="2016-01-01")),
    )
    desk.run("--as-of", "2024-12-31")
    desk.run()
    change = desk.frame("FROM movements WHERE step = 'inflation_change'").set_index("basis").amount
    costs = desk.frame("FROM reserves").set_index("basis").pv_expenses
    assert change[["restarts", "dated"]].tolist() == approx([-0.1 * costs["restarts"], 0], abs=0.01)
    assert costs["dated"] == costs["raised"]
    shocked = desk.frame("FROM sensitivities WHERE sensitivity = 'inflation_up_1'").set_index("basis").change
    assert shocked["dated"] == shocked["raised"] > 0
    dated = dodson.Basis(
        SULT, 0.05, premiums="gross", expenses={"maintenance": 100, "base_date": date(2023, 12, 31)}
    )
    assert dated.conventions.expenses.base_date == date(2023, 12, 31)
