"""The worked case: four policies, each issued anew, and followed for two years by the command line."""

import numpy as np
import pandas as pd
import pytest

from tests.ifrs17.desks import CAPITAL_CASE, CONFIG, close, extract
from tests.workspaces import Desk

POLICIES = pd.read_csv(CAPITAL_CASE / "inbox" / "policies.csv").drop(columns="duration").to_dict("records")
INCOME = {
    "accretion": "accretion",
    "csm_release": "csm_released",
    "ra_release": "risk_adjustment_released",
    "lc_release": "loss_released",
    "amortised": "acquisition_amortised",
    "investment_component": "investment_components",
    **{name: name for name in ("revenue", "service_expense", "finance_expense", "profit")},
}


def q(age):
    return 1 - np.exp(-0.00022 - 2.7e-6 * 1.124**age * 0.124 / np.log(1.124))


def as_expected(policy, years):
    """Its count is split among rows: those who are left, and those who were expected to go in each year."""
    rows, left, name = [], 1.0, policy["policy_id"]
    for year in range(2):
        died = left * q(policy["issue_age"] + year)
        lapsed = (left - died) * 0.04 * (policy["product"] != "annuity")
        for status, count, day in (("died", died, "06-30"), ("surrendered", lapsed, "12-31")):
            gone = {"status": status, "exit_date": f"{2025 + year}-{day}"} if year < years else {}
            if count:
                rows.append(policy | {"policy_id": f"{name} {status} {year}", "count": count} | gone)
        left -= died + lapsed
    return [row | {"duration": years} for row in (*rows, policy | {"count": left})]


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("case"), CONFIG.replace("interest = 0.03", 'interest = "euro"'))
    desk.change("[sources]\n", '[sources]\neuro = { kind = "curve", files = "euro/*", take = "as-of" }\n')
    curve = pd.read_csv(CAPITAL_CASE / "inbox" / "euro.csv")
    grown = (1 + curve["rate"]) ** curve["term"]
    forward = curve[1:].assign(
        term=curve["term"] - 1, rate=(grown / grown[0]) ** (1 / (curve["term"] - 1)) - 1
    )
    for years, rates in enumerate((curve, forward, curve.assign(rate=0.03))):
        day = f"{2024 + years}-12-31"
        desk.drop(f"euro/{day}.csv", rates)
        extract(desk, day, *(row for policy in POLICIES for row in as_expected(policy, years)))
        if years == 2:
            desk.change("lapse = 0.04", "lapse = 0.04\nscale = 1.1")
        desk.run("--as-of", day)
        close(desk, day)
    return desk


@pytest.fixture(scope="module")
def expected(reference):
    return pd.read_csv(reference / "regulatory" / "case_ifrs17.csv").set_index(["group", "year"])


def by_year(desk, table, where="true"):
    query = f"""SELECT *, year(as_of) - 2024 AS year FROM reporting.valuation_dates
        JOIN history.{table} USING (run_id) WHERE {where}"""
    return desk.frame(query).set_index(["portfolio", "year"])


def test_the_balances_at_issue_and_after_each_year(case, expected):
    found = by_year(case, "ifrs17_balances").loc[expected.index]
    for name, column in {"ra": "risk_adjustment", "csm": "csm", "loss_component": "loss_component"}.items():
        np.testing.assert_allclose(found[column], expected[name], atol=0.0051, err_msg=name)
    # It is the sum of five rows, each in cents.
    np.testing.assert_allclose(found["pv"], expected["pv"], atol=0.025)
    np.testing.assert_allclose(found["policies"], expected["in_force"], atol=1e-8)


def test_the_groups_and_their_confidence_at_issue(case, expected):
    found, want = by_year(case, "ifrs17_balances").xs(0, level="year"), expected.xs(0, level="year")
    np.testing.assert_allclose(found["confidence"][want.index], want["confidence"], atol=1e-7)
    assert found["profitability"].to_dict() == {
        "term": "safely_profitable",
        "endowment": "safely_profitable",
        "annuity": "remaining",
        "whole_life": "onerous",
    }
    assert set(found["cohort"]) == {2025}


def test_each_years_income(case, expected):
    want = expected.drop(0, level="year").copy()
    found = by_year(case, "ifrs17_income").loc[want.index]
    # The first run has expensed the loss at issue, which the case puts in its first year.
    at_issue = by_year(case, "ifrs17_income").loc["whole_life", 0]
    assert at_issue["service_expense"] == round(expected["loss_component"]["whole_life", 0], 2)
    want.loc[("whole_life", 1), ["service_expense", "profit"]] -= at_issue[["service_expense", "profit"]]
    for name, column in INCOME.items():
        # A total is of rounded parts.
        np.testing.assert_allclose(
            found[column], want[name], atol=0.025 if name == column else 0.0051, err_msg=name
        )
    np.testing.assert_allclose(found["interest"] + found["effect_of_rates"], want["finance_pv"], atol=0.01)


def test_each_years_changes_for_future_service(case, expected):
    want = expected.drop(0, level="year")
    adjusting, others = (
        by_year(case, "ifrs17_paragraph_101", f"line = 'changes_{kind}_csm'").loc[want.index]
        for kind in ("adjusting", "not_adjusting")
    )
    np.testing.assert_allclose(adjusting["pv"] + others["pv"], want["change_pv"], atol=0.015)
    np.testing.assert_allclose(
        adjusting["risk_adjustment"] + others["risk_adjustment"], want["change_ra"], atol=0.0051
    )
    np.testing.assert_allclose(adjusting["csm"], want["change_csm"], atol=0.0051)
    np.testing.assert_allclose(others["total"], want["change_loss"], atol=0.0051)
    assert not adjusting["total"].any()
    finance = by_year(case, "ifrs17_paragraph_100", "line = 'finance_expense'").loc[want.index]
    np.testing.assert_allclose(finance["loss_component"], want["lc_finance"], atol=0.0051)


def test_each_group_keeps_the_curve_of_its_issue(case):
    found = case.frame("FROM ifrs17_locked_in WHERE portfolio = 'annuity' ORDER BY term")
    np.testing.assert_array_equal(found[["term", "rate"]], pd.read_csv(CAPITAL_CASE / "inbox" / "euro.csv"))
    assert set(found["curve_date"]) == {pd.Timestamp("2024-12-31")}


def test_the_release_that_was_expected_is_the_one_that_came(case, expected):
    query = """SELECT portfolio, sum(release) FILTER (year = 1) AS first, sum(release - accretion) AS whole
        FROM history.ifrs17_csm_release WHERE run_id = (SELECT min(run_id) FROM history.runs) GROUP BY 1"""
    found = case.frame(query).set_index("portfolio")
    assert len(found) == 3
    np.testing.assert_allclose(
        found["first"], expected["csm_release"].xs(1, level="year")[found.index], atol=0.015
    )
    np.testing.assert_allclose(found["whole"], expected["csm"].xs(0, level="year")[found.index], atol=0.0051)
