"""A refusal lists every doubt, with lines that work as they stand, and a sound workspace goes on passing."""

import os
import re
import tomllib

import pytest

from tests.valuation.books import endowment, frame
from tests.workspaces import SULT_CONFIG, Desk, call, spawn

CONFIG = SULT_CONFIG + "analyses = []\n"
RESERVE = "SELECT sum(reserve) FROM reserves"
ADMIN = """In force at 31/12/2025
POL_NO;PLAN_CD;GENDER;DOB;COMM_DT;TERM_MTHS;BASIC_SA;MODAL_PREM;PREM_MODE;POL_STAT;STATUS_DT;AGENT_NAME;OCC_CLASS
1001;END20;2;01/07/1975;01/01/2016;240;100000;260;M;IF;01/01/2016;Agent A;1
1002;END20;1;01/07/1975;01/01/2016;240;100000;3100;A;IF;01/01/2016;Agent B;2
1003;END20;1;01/07/1975;01/01/2016;240;100000;780;Q;SUR;05/03/2021;Agent B;2
"""


def answered(draft, *answers):
    """With the # taken out before each answer."""
    for answer in answers:
        assert f"# {answer}" in draft, draft
        draft = draft.replace(f"# {answer}", answer)
    return draft


def without_source(config):
    return re.sub(r"\[sources.policies\].*?\n\n", "", config, flags=re.DOTALL)


@pytest.mark.parametrize("by_run", [False, True])
def test_an_unseen_extract_is_right_at_the_second_attempt(tmp_path, by_run):
    desk = Desk(tmp_path, CONFIG)
    desk.drop("policies/inforce.csv", ADMIN)
    if by_run:
        draft = re.search(r"^\[sources.*?(?=^Run )", desk.attempt().err, re.DOTALL | re.MULTILINE)[0]
    else:
        draft = desk.call("check", "policies/inforce.csv", "--kind", "policies", "--draft").out
    assert tomllib.loads(draft)["sources"]["policies"]["ignore"] == ["AGENT_NAME"]
    answers = (
        'date_order = "dmy"',
        'values.sex = { 1 = "M", 2 = "F" }',
        '"OCC_CLASS",',
        "[plans.END20]",
        "product =",
    )
    # The title's date does not show the order of the rows' own.
    desk.configure(without_source(CONFIG) + answered(draft, *answers))
    desk.run()
    assert desk.frame("SELECT status, sex FROM policies ORDER BY policy_id").to_numpy().tolist() == [
        ["active", "F"],
        ["active", "M"],
        ["surrendered", "M"],
    ]
    assert desk.value("SELECT premiums FROM plan_totals") == 12 * 260 + 3_100


def test_a_draft_whose_questions_are_left_open_gives_no_figure(tmp_path):
    desk = Desk(tmp_path, CONFIG, policies=frame(endowment(RATING="A")))
    draft = desk.call("check", "policies/policies.csv", "--kind", "policies", "--draft").out
    desk.configure(without_source(CONFIG) + draft)
    assert "RATING" in desk.attempt().err


def test_a_header_cannot_write_a_line_of_the_draft(tmp_path):
    file = tmp_path / "book.csv"
    frame(endowment(**{'name"]\nmax_rejected = 9 #': "x", "other": "a\nmax_rejected = 9"})).to_csv(
        file, index=False
    )
    drafted = tomllib.loads(call("check", file, "--kind", "policies", "--draft").out)["sources"]["policies"]
    assert set(drafted) == {"kind", "files", "ignore"}


def test_one_run_reports_the_doubts_of_all_its_inputs_and_compiles_nothing(tmp_path):
    policies = frame(
        endowment(policy_id="A", participation="bonus", SMOKER="Y", REGION="North", currency="EGP"),
        endowment(policy_id="B", participation="none", SMOKER="N", REGION="South", currency="USD"),
    )
    config = CONFIG.replace(
        "interest = 0.05", "interest = 0.05\nsegments = [{ where = \"SMOKER = 'S'\", scale = 2.0 }]"
    )
    config += """
        [sources.spot]
        kind = "curve"
        files = "forward.csv"
        [sources.census]
        kind = "mortality"
        files = "census.csv"
        [tables.national]
        source = "census"
    """
    desk = Desk(tmp_path / "desk", config, policies=policies)
    desk.drop("forward.csv", "term,rate\n1,0.02\n2,0.03\n")
    desk.drop("giza.csv", policies)
    rates = (
        f"{year},{age}-{age + 4},{0.002 * 1.09 ** (age - 20):.5f}\n"
        for year in (2011, 2021)
        for age in range(20, 85, 5)
    )
    desk.drop("census.csv", "year,age,qx\n" + "".join(rates))
    refused = spawn(
        "run", "--direct", "-w", desk.root, env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    )
    expected = [
        "REGION",
        "quotes",
        "giza.csv",
        "SMOKER holds",
        "surplus",
        "several currencies",
        "long_term_rate",
        "exclude_years",
    ]
    assert [each for each in expected if each not in refused.err] == []
    assert "Compiling" not in refused.err and "Building" not in refused.err


def test_what_changes_no_figure_does_not_stop_the_night(tmp_path):
    config = CONFIG.replace(
        "interest = 0.05", "interest = 0.05\nsegments = [{ where = \"sex = 'X'\", optional = true }]"
    )
    config = config.replace(
        'files = "policies/*.csv"',
        'files = "policies/*.csv"\nignore = ["Remarks"]\n'
        'derive.bonus = "CASE WHEN term > 50 THEN 1 END"\n'
        'derive.count = "CASE term WHEN 1 THEN 2 ELSE NULL END"\n',
    )
    awaiting_payment = endowment(policy_id="M", issue_date="2005-09-01", status="active")
    desk = Desk(
        tmp_path,
        config,
        policies=frame(endowment(status="active", guarantee=None, plan="E1"), awaiting_payment),
    )
    desk.drop("README.txt", "Put the extracts of 2025, and of later years, in the folder policies.\n")
    desk.drop("policies/sign-off.pdf", "%PDF")
    assert "Provide for any maturity that awaits payment" in desk.run().err
    assert desk.value(RESERVE) == 38_007.32


def test_a_file_that_has_gone_stops_the_run_and_the_close_until_it_is_confirmed(tmp_path):
    desk = Desk(tmp_path, CONFIG)
    for branch in ("cairo", "giza"):
        desk.drop(f"policies/{branch}_2025-12-31.csv", frame(endowment(policy_id=branch)))
    desk.run()
    (desk.root / "inbox/policies/giza_2025-12-31.csv").unlink()
    line = 'may_lack = ["policies/giza_2025-12-31.csv"]'
    assert line in desk.attempt().err
    assert desk.call("close", "2025-12-31", "--by", "Chief Actuary").code == 2
    assert desk.value(RESERVE) == 76_014.64
    desk.change('kind = "policies"', f'kind = "policies"\n{line}')
    desk.run()
    assert desk.value(RESERVE) == 38_007.32


def test_dated_extracts_are_versions_if_they_share_policies_and_otherwise_need_a_setting(tmp_path):
    desk = Desk(tmp_path, CONFIG)
    desk.drop("policies/IF_Nov25.csv", frame(endowment(policy_id="A")))
    desk.drop("policies/extract 31.12.2025.csv", frame(endowment(policy_id="A")))
    desk.run()
    assert desk.value(RESERVE) == 38_007.32
    desk.drop("policies/extract 30.11.2025.csv", frame(endowment(policy_id="B")))
    assert "extract 30.11.2025.csv: It is of another date" in desk.attempt().err


def test_an_undated_file_of_one_day_serves_only_the_date_that_first_used_it(tmp_path):
    desk = Desk(tmp_path, CONFIG, policies=frame(endowment(issue_date=None, duration=10)))
    desk.run()
    assert 'same_at_every_date = ["sources.policies"]' in desk.attempt("--as-of", "2026-12-31").err
    desk.drop("policies/policies.csv", frame(endowment(issue_date=None, duration=11)))
    desk.run("--as-of", "2026-12-31")
