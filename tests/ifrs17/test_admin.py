"""An insurer's own extracts, with plans, segments and two currencies, rolled from 2024 to 2025."""

import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.ifrs17.desks import close, copy_of, notes_of, refusal
from tests.workspaces import Desk

ADMIN = Path(__file__).parents[1] / "plans" / "admin"
EXAMPLE = Path(__file__).parent / "admin"
KEYS = ["portfolio", "cohort", "profitability", "currency"]
BALANCES = ["pv", "risk_adjustment", "csm", "loss_component"]


def unrun(root):
    desk = Desk(shutil.copytree(ADMIN, root), None)
    desk.change("as_of = 2025-12-31", 'as_of = 2025-12-31\nconfirmed = ["ifrs17.bonuses"]')
    desk.change('valuation = ["statutory"]', 'valuation = ["statutory", "best"]\nanalyses = ["movements"]')
    desk.add((EXAMPLE / "ifrs17.toml").read_text(encoding="utf-8"))
    desk.drop("opening.csv", EXAMPLE / "opening.csv")
    return desk


def roll(desk):
    desk.run("--as-of", "2024-12-31")
    close(desk, "2024-12-31")
    desk.change("USD = 50.0", "USD = 52.0")
    desk.change("interest = 0.08", "interest = 0.09")
    desk.summary = desk.run().out
    return desk


@pytest.fixture(scope="module")
def admin(tmp_path_factory):
    return roll(unrun(tmp_path_factory.mktemp("admin") / "desk"))


def test_every_control_is_met(admin):
    found = admin.frame("FROM validations WHERE suite LIKE 'ifrs17%'")
    assert found["success"].all()
    controls = ["opening_is_the_last_closing", "reconciliations_agree", "no_csm_with_a_loss_component"]
    assert (found.set_index("expectation")["rows_checked"][controls] > 20).all()
    assert "IFRS 17 for the period" in admin.summary


def test_the_present_value_is_the_reserve_to_the_cent(admin):
    query = """SELECT sum(pv) = (SELECT sum(reserve) FROM reserves WHERE basis = 'best') FROM ifrs17_{}"""
    assert all(admin.value(query.format(table)) for table in ("balances", "policies", "position"))


@pytest.mark.parametrize(
    ("paragraph", "columns"),
    [(100, ["remaining_coverage", "loss_component", "incurred_claims"]), (101, BALANCES[:3])],
)
def test_each_reconciliation_adds_up_exactly(admin, paragraph, columns):
    for name in (*columns, "total"):
        gaps = f"""SELECT sum(if(line = 'closing', -{name}, {name})) AS gap
            FROM ifrs17_paragraph_{paragraph} GROUP BY portfolio, cohort, profitability, currency"""
        assert not admin.frame(gaps)["gap"].any()
    by_section = admin.frame(
        f"SELECT section, sum(total) AS total FROM ifrs17_paragraph_{paragraph} GROUP BY 1"
    )
    total, position = by_section.set_index("section")["total"], admin.frame("FROM ifrs17_position").iloc[0]
    assert -total["service"] - total["finance"] == pytest.approx(position["profit"], abs=1e-6)
    assert total["closing"] == position["liability"]
    assert total["opening"] == admin.value("SELECT liability FROM reporting.ifrs17_over_time WHERE closed")


def test_the_first_run_holds_the_balances_that_were_given(admin):
    query = """SELECT portfolio, currency, csm / exchange_rate AS csm, loss_component / exchange_rate AS loss
        FROM history.ifrs17_balances WHERE run_id = (SELECT run_id FROM closes) ORDER BY ALL"""
    given = pd.read_csv(EXAMPLE / "opening.csv").sort_values(["portfolio", "currency"])
    np.testing.assert_array_equal(admin.frame(query)[["csm", "loss"]], given[["csm", "loss_component"]])


def test_policies_stay_in_their_groups_and_the_years_own_start_new_ones(admin):
    found = admin.frame(
        """SELECT year(issue_date) = 2025 AS is_new, min(cohort) AS first, max(cohort) AS last
        FROM ifrs17_policies JOIN policies USING (book, policy_id) GROUP BY 1 ORDER BY 1"""
    )
    assert found.to_numpy().tolist() == [[False, 2024, 2024], [True, 2025, 2025]]
    # The new groups lock in the opening's rates, and not the 9% of the year's end.
    rates = admin.frame("SELECT DISTINCT currency, rate FROM ifrs17_locked_in WHERE cohort = 2025 ORDER BY 1")
    assert rates.to_numpy().tolist() == [["EGP", 0.08], ["USD", 0.035]]


def test_only_dollar_groups_have_an_exchange_difference(admin):
    query = """SELECT currency, sum(exchange) AS exchange, sum(opening) AS opening, sum(liability) AS closing
        FROM ifrs17_income JOIN ifrs17_balances USING (portfolio, cohort, profitability, currency)
        JOIN (SELECT *, total AS opening FROM ifrs17_paragraph_100 WHERE line = 'opening')
            USING (portfolio, cohort, profitability, currency)
        GROUP BY 1 ORDER BY 1"""
    pounds, dollars = admin.frame(query).itertuples()
    assert pounds.exchange == 0
    # The balances are at 50 and at 52, and all that came between at 51.
    assert dollars.exchange == pytest.approx(dollars.opening / 50 + dollars.closing / 52, abs=0.2)


def test_what_is_out_of_scope_is_named(admin):
    assert "Reinsurance held is not measured" in notes_of(admin)
    assert "no direct participation" in notes_of(admin)


def test_it_replays_to_the_cent(admin):
    output = admin.call("reproduce", "2")
    assert output.code == 0, output.out + output.err
    assert "ifrs17_paragraph_101" in output.out


def test_partitions_change_no_figure(admin, tmp_path):
    desk = unrun(tmp_path / "desk")
    desk.add("[execution]\npartition_rows = 250\n")
    query = f"FROM ifrs17_balances JOIN ifrs17_income USING ({', '.join(KEYS)}) ORDER BY 1, 2, 3, 4"
    pd.testing.assert_frame_equal(roll(desk).frame(query), admin.frame(query), rtol=1e-12, atol=0.0101)


def test_the_report_and_the_workbook_lay_out_the_disclosures(admin, tmp_path):
    page = Path(admin.call("report").out.strip()).read_text(encoding="utf-8")
    assert "premiums are as expected" in page and "Contracts initially recognised" in page
    assert admin.call("export", "-o", tmp_path / "year.xlsx").code == 0
    book = openpyxl.load_workbook(tmp_path / "year.xlsx")
    position = admin.frame("FROM ifrs17_position").iloc[0]

    def lines(sheet):
        return {row[0]: row[-1] for row in book[sheet].iter_rows(min_row=5, values_only=True)}

    result = position["revenue"] - position["service_expense"]
    for sheet in ("Paragraph 100", "Paragraph 101"):
        assert lines(sheet)["Closing liability"] == position["liability"]
        assert lines(sheet)["Insurance service result"] == pytest.approx(-result, abs=1e-6)
    for sheet in ("Paragraph 100", "Paragraph 101", "IFRS 17 income", "IFRS 17 income by group"):
        assert "The period is from 2024-12-31." in book[sheet]["A2"].value
    assert lines("IFRS 17 income")["Insurance revenue"] == position["revenue"]
    assert lines("Expected release of the CSM")["Total"] == position["csm"]


def test_without_opening_balances_every_cohort_is_listed(admin, tmp_path):
    desk = copy_of(admin, tmp_path / "desk")
    given = pd.read_csv(EXAMPLE / "opening.csv")
    desk.drop("opening.csv", given[given["portfolio"] != "WL"])
    said = refusal(desk, "--as-of", "2024-12-31")
    query = """SELECT DISTINCT year(issue_date) FROM history.policies
        WHERE plan = 'WL' AND currency = 'EGP' AND valued AND run_id = (SELECT run_id FROM closes)
        ORDER BY 1"""
    assert f"'WL' EGP: {', '.join(map(str, admin.frame(query).iloc[:, 0]))} (" in said
    assert "ifrs17_opening" in said and "'END'" not in said


def test_the_capital_and_ifrs17_are_the_same_together_as_apart(admin, tmp_path):
    """Together they share one pass over the later years."""
    desk = copy_of(admin, tmp_path / "desk")
    solvency = '[solvency]\nbasis = "best"\ndiscretionary_benefits = 0\nrevisable = "plan = \'ANN-G\'"\n'
    desk.add(solvency)
    desk.run("--force")
    pd.testing.assert_frame_equal(desk.frame("FROM ifrs17_balances"), admin.frame("FROM ifrs17_balances"))
    together = desk.frame("FROM solvency_run_off")
    desk.change('[ifrs17]\nbasis = "best"\n', "")
    desk.run("--force")
    pd.testing.assert_frame_equal(desk.frame("FROM solvency_run_off"), together, check_exact=True)
