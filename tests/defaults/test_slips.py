"""Slips that leave every row sound: between two extracts, in a code, or in a title."""

import shutil

import pytest

from tests.valuation.books import endowment, frame
from tests.workspaces import SULT_CONFIG, Desk

CONFIG = SULT_CONFIG + 'analyses = ["movements"]\nexits = "dropped"\n'
BOOK = frame(*[endowment(premium_term=15, extra_mortality=0)] * 30)


@pytest.fixture(scope="module")
def last_year(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("slips"), CONFIG, policies=BOOK)
    desk.run("--as-of", "2024-12-31")
    return desk


@pytest.fixture
def desk(last_year, tmp_path):
    return Desk(shutil.copytree(last_year.root, tmp_path / "desk"), None)


@pytest.mark.parametrize(
    ("now", "says"),
    [
        (BOOK.assign(sum_assured=BOOK["sum_assured"] * 100), "another sum_assured than at 2024-12-31: 30"),
        (BOOK.assign(sex="F"), "another sex"),
        (BOOK.assign(issue_age=BOOK["issue_age"] + 10), "another issue_age"),
        (BOOK.drop(columns="premium_term"), "no longer has the column premium_term, which 30 policies had"),
        (BOOK[:8], "22 policies in force at 2024-12-31 vanished"),
    ],
    ids=["in cents", "sexes", "age now", "lost column", "cut off"],
)
def test_what_befalls_a_whole_book_is_refused_until_it_is_confirmed(desk, now, says):
    desk.drop("policies/policies.csv", now)
    assert says in desk.confirm()


def test_ordinary_changes_pass(desk):
    now = BOOK.assign(sum_assured=BOOK["sum_assured"] * 1.3, sex=["F"] * 3 + ["M"] * 27)
    desk.drop("policies/policies.csv", now[:20].drop(columns="extra_mortality"))
    assert "Warning" not in desk.run().err


@pytest.mark.parametrize(
    ("where", "says"),
    [
        ("product IN ('endowment', 'anuity')", "'anuity', which does not match 'annuity'"),
        ("product <> 'Term'", "'Term', which does not match 'term'"),
        ("SMOKER = 'S'", "'S', which does not match 's'"),
        ("upper(SMOKER) = 'S'", None),
        ("SMOKER IN ('S', 's') AND product <> 'term'", None),
    ],
)
def test_a_code_that_all_but_matches_is_refused(tmp_path, where, says):
    config = CONFIG.replace('csv"', 'csv"\nignore = ["SMOKER"]')
    config += f'[[bases.pricing.segments]]\nwhere = "{where}"\nscale = 2.0\n'
    output = Desk(tmp_path, config, policies=frame(*(endowment(SMOKER=each) for each in "SsN"))).attempt()
    assert (output.code, (says or "") in output.err) == (bool(says), True), output.err


def test_interest_that_may_be_in_percent_is_refused_until_it_is_confirmed(tmp_path):
    desk = Desk(tmp_path, CONFIG.replace("0.05", "0.5"), policies=frame(endowment()))
    assert "For 0.5% write 0.005" in desk.confirm()


def test_a_refused_file_is_also_told_that_its_name_is_of_another_date(tmp_path):
    desk = Desk(tmp_path, CONFIG)
    desk.drop("policies/book_2025-09-30.csv", frame(endowment()).drop(columns="sex"))
    refused = desk.attempt().err
    assert "no column for sex" in refused and "92 days before the valuation date" in refused


def test_a_draft_leaves_open_whether_a_pension_is_one_instalment(tmp_path):
    desk = Desk(tmp_path, CONFIG)
    desk.drop(
        "policies/pensions.csv",
        "ContractNo,Sx,BirthDt,CommDt,PensionAmt,PayFreq,AdvArr,Stat,DOD,RIDER_NAME\n"
        "R1,M,1950-03-14,2016-01-01,1000,M,ADV,INF,,Care\n"
        "R2,F,1955-11-25,2021-01-01,500,Q,ARR,DTH,2024-05-06,\n",
    )
    draft = desk.call("check", "policies/pensions.csv", "--kind", "policies", "--draft").out
    assert "has no exit date" not in draft
    config = CONFIG.replace('[sources.policies]\nkind = "policies"\nfiles = "policies/*.csv"\n', "")
    desk.configure(config + draft)
    assert "could change a figure: PensionAmt, RIDER_NAME" in desk.attempt().err
    for line in (
        'columns.annuity = "PensionAmt"',
        'column_units.annuity = "per-instalment"',
        '"RIDER_NAME",',
    ):
        desk.change(f"# {line}", line)
    desk.run()
    assert desk.frame("SELECT annuity FROM policies ORDER BY policy_id")["annuity"].tolist() == [
        12_000,
        2_000,
    ]
