"""The config, the sources, and policies that do not come and go as they should."""

import pandas as pd
import pytest

from dodson.config.root import parse_config
from dodson.errors import ConfigError
from tests.ifrs17.desks import (
    CONFIG,
    OPENING,
    close,
    copy_of,
    desk_with,
    extract,
    notes_of,
    refusal,
    run_and_close,
    source,
    term,
    warnings_of,
)
from tests.workspaces import call

OLD = [term("A", issue_date="2020-01-01"), term("B", issue_date="2020-07-01", premium=900)]
LEDGER = "start_date,end_date,portfolio,cohort,premiums,expenses\n"


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    desk = desk_with(tmp_path_factory.mktemp("started"), y2024=OLD, y2025=OLD)
    source(desk, "opening", OPENING + "2024-12-31,term,2020,5000,0,0.05\n")
    run_and_close(desk, "2024-12-31")
    desk.change("as_of = 2024-12-31", "as_of = 2025-12-31")
    desk.run()
    return desk


@pytest.fixture
def desk(started, tmp_path):
    return copy_of(started, tmp_path / "desk")


def groups(desk):
    query = "SELECT policy_id, concat_ws(' ', portfolio, cohort, profitability) FROM ifrs17_policies"
    return dict(desk.frame(query).to_numpy())


def income(desk):
    return desk.frame("FROM ifrs17_income ORDER BY cohort, profitability").iloc[0]


@pytest.mark.parametrize(
    ("setting", "problem"),
    [
        ("oci = true", "not the OCI option"),
        ('model = "PAA"', "not the premium allocation approach"),
        ("variable_fee_approach = true", "direct participation"),
        ("reinsurance_held = true", "not reinsurance held"),
        ("confidence = 75", "for 75% write 0.75"),
        ("cost_of_capital = 6", "for 6% write 0.06"),
        ('risk_adjustment = "confidence-level"', "go together"),
        ("confidence = 0.8\ncost_of_capital = 0.05", "has no effect"),
        ('year_end = "31-12"', "a month and a day"),
    ],
)
def test_a_setting_that_cannot_be_met_is_refused_by_name(setting, problem):
    with pytest.raises(ConfigError, match=problem):
        parse_config((CONFIG + setting).encode())


def test_the_basis_must_be_a_best_estimate():
    with pytest.raises(ConfigError, match=r"ifrs17\.basis: 'best' cannot be a best estimate"):
        parse_config(CONFIG.replace("lapse = 0.04", "floor = 0").encode())


@pytest.mark.parametrize(
    ("kind", "content", "problem"),
    [
        ("opening", OPENING + "2024-12-31,term,2020,5,6,0.05", "both a csm and a loss_component"),
        ("opening", OPENING + "2024-12-31,term,2020,n/a,0,0.05", "or the loss_component is missing"),
        ("opening", OPENING + "2024-12-31,term,2020,-5,0,0.05", "with no sign"),
        ("opening", OPENING + "2024-12-31,term,2020,5,0,5", "for 5% write 0.05"),
        ("opening", OPENING + "2024-12-31,term,20,5,0,0.05", "a calendar year"),
        (
            "opening",
            "date,portfolio,cohort,csm,loss\n2024-12-31,term,2020,0,9",
            "no column for loss_component",
        ),
        ("opening", "portfolio,cohort,csm,loss_component\nterm,2020,0,9", "no column for date"),
        (
            "opening",
            "date,portfolio,cohort,csm,lc,profitability\n2024-12-31,term,2020,0,9,good",
            "is not one of",
        ),
        (
            "locked_in",
            "date,cohort,term,rate\n2020-01-01,2020,1,0.03\n2020-01-01,2020,1,0.04",
            "has this term",
        ),
        (
            "locked_in",
            "date,cohort,term,rate\n2020-01-01,2020,1,0.03\n2020-02-01,2020,2,0.04",
            "another date",
        ),
        (
            "locked_in",
            "Forward rates\ndate,cohort,term,rate\n2020-01-01,2020,1,0.03",
            "the file says: forward",
        ),
        ("actuals", LEDGER + "2025-12-31,2025-01-01,term,2020,1,1", "after the end_date"),
        ("actuals", "from,to,portfolio,income\n2025-01-01,2025-12-31,term,1", "none of premiums"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, kind, content, problem):
    file = tmp_path / "given.csv"
    file.write_text(content + "\n")
    output = call("check", file, "--kind", f"ifrs17_{kind}")
    assert output.code == 1 and problem in output.out + output.err


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ("2023-12-31,term,2020,5000,0,0.05", "run and close 2023-12-31 first"),
        ("2025-01-01,term,2020,5000,0,0.05", "Its balances are of 2025-01-01"),
        ("2024-12-31,Term,2020,5000,0,0.05", "It has 'Term', but capitals count"),
        ("2024-12-31,term,2020,0,9000000,0.05", "is more than its future outflows"),
        ("2024-12-31,term,2020,5000,0,", "have no locked-in rates"),
        ("2024-12-31,term,2020,5000,0,0.05\n2024-12-31,term,2020,0,70,0.05", "Set ifrs17.profitability"),
        (
            "2024-12-31,term,2020,5000,0,0.05\n2024-12-31,term,2020,1,0,0.05",
            "also has an opening balance on line 2",
        ),
        (
            "2024-12-31,term,2020,5000,0,0.05\n2024-12-31,term,2019,1,0,0.05",
            "line 3: No policy in force is in group",
        ),
    ],
)
def test_no_opening_balance_is_invented_or_lost(desk, rows, problem):
    source(desk, "opening", f"{OPENING}{rows}\n")
    assert problem in refusal(desk, "--as-of", "2024-12-31")


def test_an_opening_balance_accretes_at_its_own_rate(started):
    assert income(started)["accretion"] == 250
    assert started.value("SELECT profitability FROM ifrs17_balances") == "remaining"


def test_older_policies_are_parted_by_an_expression_and_accrete_on_a_given_curve(tmp_path):
    desk = desk_with(tmp_path, y2024=OLD, y2025=OLD)
    desk.add("""portfolio = "'Risk'"\n""")
    desk.add("""profitability = "CASE WHEN premium < 1000 THEN 'onerous' ELSE 'other' END"\n""")
    source(desk, "opening", OPENING + "2024-12-31,Risk,2020,5000,0,\n2024-12-31,Risk,2020,0,70,\n")
    source(desk, "locked_in", "date,cohort,term,rate\n2019-12-31,2020,5,2%\n2019-12-31,2020,6,3%\n")
    run_and_close(desk, "2024-12-31")
    desk.change("'Risk'", "'Renamed'")
    extract(desk, "2025-12-31", *OLD, term("N", premium=10_000, issue_age=70))
    desk.run("--as-of", "2025-12-31")
    assert desk.call("explain", "A").code == 0
    assert groups(desk) == {"A": "Risk 2020 remaining", "B": "Risk 2020 onerous", "N": "Renamed 2025 onerous"}
    assert desk.value("SELECT sum(accretion) FROM ifrs17_income") == round(5000 * (1.03**6 / 1.02**5 - 1), 2)


def test_new_policies_are_grouped_by_their_own_profitability(desk):
    premiums = {"dear": 3000, "fair": 750, "cheap": 300}
    extract(desk, "2025-12-31", *OLD, *(term(name, premium=each) for name, each in premiums.items()))
    desk.run()
    found = {name: groups(desk)[name].removeprefix("term 2025 ") for name in premiums}
    assert found == {"dear": "safely_profitable", "fair": "remaining", "cheap": "onerous"}


def test_a_new_segment_keeps_the_opening_rates_unless_it_has_its_own(desk):
    extract(desk, "2025-12-31", *OLD, term("N", sex="F", premium=3000), term("M", premium=3000))
    desk.change("interest = 0.03", """interest = 0.06\nsegments = [{ where = "sex = 'F'", scale = 9 }]""")
    assert "the opening basis cannot value them: 1 policy (N)" in desk.confirm()
    assert (groups(desk)["N"], groups(desk)["M"]) == ("term 2025 onerous", "term 2025 safely_profitable")
    assert set(desk.frame("FROM ifrs17_locked_in WHERE cohort = 2025")["rate"]) == {0.03}


def test_a_reworded_segment_is_new_only_to_the_policies_that_it_gains(tmp_path):
    young, old = term("young", issue_age=30), term("old", product="endowment", issue_age=60, premium=30_000)
    desk = desk_with(tmp_path, y2024=OLD, y2025=[*OLD, young, old])
    desk.change(
        "lapse = 0.04", """lapse = 0.04\nsegments = [{ where = "issue_age < 50", interest = 0.02 }]"""
    )
    source(desk, "opening", OPENING + "2024-12-31,term,2020,5000,0,0.25\n")
    assert "over 15 points above the basis's: 'term' 2020" in desk.confirm()
    close(desk, "2024-12-31")
    desk.change('"issue_age < 50", interest = 0.02', '"issue_age<70", interest = 0.06')
    said = desk.confirm("--as-of", "2025-12-31")
    rates = desk.frame("SELECT portfolio, rate FROM ifrs17_locked_in WHERE cohort = 2025")
    assert dict(rates.to_numpy()) == {"term": 0.02, "endowment": 0.06}
    assert "cannot value them: 1 policy (old)" in said and "15 points" not in notes_of(desk)


def test_an_exit_whose_surrender_value_is_zero_is_named(desk):
    gone = {"exit_date": "2025-12-31", "surrender_value": 0}
    savers = (
        term(status, product="endowment", premium=20_000, status=status)
        for status in ("lapsed", "surrendered")
    )
    extract(
        desk, "2025-12-31", OLD[0], OLD[1] | gone | {"status": "lapsed"}, *(each | gone for each in savers)
    )
    said = desk.confirm()
    assert "nothing was paid on them: 1 policy (lapsed)" in said
    assert "own value as paid: 1 policy (surrendered)" in said


def test_a_new_group_locks_in_one_curve(desk):
    extract(desk, "2025-12-31", *OLD, term("N", sex="F", premium=3000))
    desk.change("lapse = 0.04", """lapse = 0.04\nsegments = [{ where = "sex = 'F'", interest = 0.07 }]""")
    desk.confirm()
    assert desk.value("SELECT rate FROM ifrs17_locked_in WHERE cohort = 2025") == 0.07
    extract(desk, "2025-12-31", *OLD, term("N", sex="F", premium=3000), term("M", premium=3000))
    assert "it can lock in only one" in refusal(desk)
    source(desk, "locked_in", "date,cohort,term,rate\n2025-06-30,2025,1,0.045\n")
    desk.run()
    assert desk.value("SELECT rate FROM ifrs17_locked_in WHERE cohort = 2025") == 0.045


def test_policies_that_vanish_appear_or_are_reported_late_are_named(desk):
    late, old = term("late", issue_date="2024-12-20"), term("old", issue_date="2020-03-01")
    extract(desk, "2025-12-31", OLD[0], late, old)
    said = desk.confirm()
    assert "with no exit in the extract: 1 policy (B)" in said
    assert "so they are new contracts: 1 policy (late)" in notes_of(desk)
    assert "estimates of their cohort's group: 1 policy (old)" in said
    assert groups(desk)["old"] == "term 2020 remaining"
    # Those of 20 December 2024 and 2025.
    assert desk.value("SELECT premiums FROM ifrs17_income WHERE cohort = 2024") == 2200
    extract(desk, "2025-12-31", *OLD, old | {"issue_date": "2015-03-01"})
    assert "'term': 2015 (1 policy)" in refusal(desk)
    source(desk, "opening", OPENING + "2025-12-31,term,2015,123,0,0.05\n")
    desk.run()
    assert desk.value("SELECT sum(csm) FROM ifrs17_paragraph_101 WHERE line = 'taken_on'") == 123
    assert desk.value("SELECT profit FROM ifrs17_income WHERE cohort = 2015") == 0


def test_direct_participation_is_refused_until_it_is_left_out(desk):
    extract(desk, "2025-12-31", *OLD, term("P", product="endowment", participation="bonus", premium=20_000))
    source_of_returns = '[sources]\nfund = { kind = "returns", files = "fund.csv" }\n'
    desk.change("[sources]\n", source_of_returns)
    desk.change("analyses = []", 'analyses = []\nsurplus.returns = "fund"')
    desk.drop("fund.csv", "year,rate\n2025,0.05\n")
    said = refusal(desk)
    assert "Policy 'P'" in said and "direct participation" in said
    desk.add("leave_out = \"participation <> 'none'\"\n")
    desk.run()
    assert set(groups(desk)) == {"A", "B"} and "measured elsewhere: 1 policy (P)" in notes_of(desk)


def test_expenses_that_fail_to_rise_are_refused(tmp_path):
    desk = desk_with(tmp_path, y2024=[term()], y2025=[term()])
    desk.change(", base_date = 2024-12-31", "")
    run_and_close(desk, "2024-12-31")
    assert "expenses.base_date = 2024-12-31" in refusal(desk, "--as-of", "2025-12-31")


def test_extra_premiums_enter_the_csm_and_extra_expenses_are_this_years(started, desk):
    was = income(started)
    halves = (
        f"{days},term,,{was['premiums'] / 2 + 50},{was['expenses'] / 2 + 10}"
        for days in ("2025-01-01,2025-06-30", "2025-07-01,2025-12-31")
    )
    source(desk, "actuals", LEDGER + "2024-01-01,2024-12-31,term,2020,1,1\n" + "\n".join(halves) + "\n")
    desk.run()
    now, csm = income(desk), "SELECT csm + csm_released FROM ifrs17_balances, ifrs17_income"
    assert desk.value(csm) - started.value(csm) == pytest.approx(100, abs=0.02)
    assert now["service_expense"] - was["service_expense"] == pytest.approx(20, abs=0.02)
    assert (now["premiums_are"], now["acquisition_costs_are"]) == ("actual", "expected")
    assert "premiums are actual" in (desk.runs()[-1].folder / "report.html").read_text(encoding="utf-8")


def test_actual_amounts_for_part_of_the_period_are_not_used(started, desk):
    source(desk, "actuals", LEDGER + "2025-01-01,2025-06-30,term,2020,1,1\n")
    desk.run()
    assert "no row within that period holds 2025-07-01" in warnings_of(desk)
    pd.testing.assert_series_equal(income(desk), income(started))


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("2025-01-01,2025-12-31,term,2021,1,1", "No such group"),
        ("2025-01-01,2025-12-31,Total,,1,1", "No such group of portfolio 'Total'"),
        ("2025-01-01,2025-12-31,term,2020,1,1", "Another row has this group's amounts"),
        ("2025-01-01,2025-12-31,term,,1,1", "Another row also gives the premiums"),
        ("2025-10-01,2025-12-31,term,2020,1,1", "Its dates overlap"),
    ],
)
def test_actual_amounts_are_neither_lost_nor_counted_twice(desk, row, problem):
    source(desk, "actuals", f"{LEDGER}2025-01-01,2025-12-31,term,2020,1,1\n{row}\n")
    assert problem in refusal(desk)


def test_doubtful_amounts_and_inputs_that_change_nothing_are_named(desk):
    rows = "2025-01-01,2025-06-30,term,2020,19,80\n2025-07-01,2025-12-31,term,2020,,80\n"
    source(desk, "actuals", LEDGER + rows)
    assert "no premiums for a part of the period" in refusal(desk)
    source(desk, "actuals", LEDGER + rows.replace(",,", ",0,"))
    source(desk, "opening", OPENING + "2024-12-31,term,2020,6000,0,0.05\n")
    source(
        desk,
        "locked_in",
        "date,portfolio,cohort,term,rate\n2020-01-01,,2020,1,0.02\n2025-01-01,trem,2025,1,0.02\n",
    )
    said = desk.confirm() + warnings_of(desk) + notes_of(desk)
    assert "are 19.00, but 2,000.00 fell due" in said
    assert "expenses" not in said
    assert "opening balances of 2024-12-31 or earlier have changed" in said
    assert (
        "other rates than their cohort's given curve" in said
        and "No group takes these locked-in curves: 'trem' 2025" in said
    )


def test_exits_that_are_corrected_later_are_named(desk):
    died, gave_up = ({"status": status, "exit_date": "2025-05-05"} for status in ("died", "surrendered"))
    unseen = term("C", issue_date="2020-02-01") | died
    extract(desk, "2025-12-31", OLD[0] | died, OLD[1] | gave_up, unseen)
    assert "has no payment for it: 1 policy (C)" in desk.confirm()
    close(desk, "2025-12-31")
    extract(desk, "2026-12-31", OLD[0], OLD[1] | died, unseen)
    said = desk.confirm("--as-of", "2026-12-31") + notes_of(desk)
    assert "has no payment for it: 1 policy (B)" in said and "a change in estimates: 1 policy (A)" in said
    assert groups(desk) == {"A": "term 2020 remaining"}


def test_a_ledgers_row_of_totals_is_checked_and_is_no_group(tmp_path):
    rows = LEDGER + "2025-01-01,2025-12-31,A,2020,100,7\n2025-01-01,2025-12-31,B,2020,50,3\n"
    for total, said in ((150, "Rows: 2. Checks passed"), (160, "160")):
        file = tmp_path / "ledger.csv"
        file.write_text(f"{rows}Total,,,,{total},10\n")
        output = call("check", file, "--kind", "ifrs17_actuals")
        assert said in output.out + output.err and ("Warnings: 0" in output.out) == (total == 150)


def test_a_new_contract_with_no_premium_is_doubted(desk):
    extract(desk, "2025-12-31", *OLD, term("paid", status="paid_up", premium=None), term("sound"))
    assert "their whole cost as a loss: 1 policy (paid)" in desk.confirm()
