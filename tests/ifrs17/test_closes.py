"""Which close a run rolls from, and what reopening one does to those after it."""

import shutil

import pandas as pd
import pytest

from dodson.ifrs17.roll_forward import Period
from tests.ifrs17.desks import close, copy_of, desk_with, extract, refusal, run_and_close, term, warnings_of
from warehouse.prune import delete_bulky_files, mark_pruned

NEW = term(issue_date=None, duration=0)


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """Runs 1, 2 and 3 are closed for 2024, 2025 and 2026."""
    desk = desk_with(tmp_path_factory.mktemp("closed"), y2024=[NEW], y2025=[term()], y2026=[term()])
    extract(desk, "2025-06-30", term())
    run_and_close(desk, "2024-12-31", "2025-12-31", "2026-12-31")
    return desk


@pytest.fixture
def desk(closed, tmp_path):
    return copy_of(closed, tmp_path / "desk")


def reopen(desk, day):
    output = desk.call("reopen", day, "--reason", "Late claims")
    assert output.code == 0, output.err
    return output.err


def out_of_date(desk):
    query = "SELECT year(as_of) AS year FROM reporting.valuation_dates WHERE out_of_date ORDER BY 1"
    return desk.frame(query)["year"].tolist()


def opening_date(desk):
    return desk.value("SELECT opening_date::VARCHAR FROM ifrs17_position")


def test_reopening_marks_all_that_followed_until_the_same_run_is_closed_again(desk):
    assert out_of_date(desk) == []
    said = reopen(desk, "2024-12-31")
    assert "IFRS 17 at 2025-12-31 is out of date" in said and "IFRS 17 at 2026-12-31 is out of date" in said
    assert out_of_date(desk) == [2025, 2026]
    assert desk.call("runs").out.count("closed, out of date") == 2
    assert "out of date" in desk.call("report", "--run", "2026-12-31").err
    assert "out of date" in desk.call("export", "-o", desk.root / "year.xlsx").err
    sheets = pd.read_excel(desk.root / "year.xlsx", None, engine="openpyxl")
    assert all("IFRS 17 is out of date" in sheet.to_csv() for sheet in sheets.values())
    assert "ones that count" not in sheets["Sign-off"].to_csv()
    assert "has been reopened" in desk.value("SELECT reason FROM outdated_runs ORDER BY as_of")
    close(desk, "2024-12-31")
    assert out_of_date(desk) == []


def test_a_restated_close_is_followed_through_date_by_date(desk):
    reopen(desk, "2024-12-31")
    extract(desk, "2024-12-31", NEW | {"sum_assured": 400_000})
    run_and_close(desk, "2024-12-31")
    assert out_of_date(desk) == [2025, 2026]
    assert desk.call("reproduce", "2").code == 0
    reopen(desk, "2025-12-31")
    refused = desk.call("close", "2025-12-31", "--by", "Chief Actuary")
    assert refused.code != 0 and "no longer counts for 2024-12-31" in refused.err
    run_and_close(desk, "2025-12-31")
    assert out_of_date(desk) == [2026]


def test_a_restatement_is_not_rolled_from(desk):
    desk.change("lapse = 0.04", "lapse = 0.08")
    desk.run("--as-of", "2025-12-31")
    desk.run("--as-of", "2026-12-31")
    assert desk.value("SELECT opening_run_id FROM ifrs17_position") == desk.runs()[1].manifest.run_id


def test_a_close_that_comes_between_outdates_the_later_run(desk):
    desk.run("--as-of", "2025-06-30")
    assert (opening_date(desk), out_of_date(desk)) == ("2024-12-31", [])
    assert "2025-06-30 has been closed since" in close(desk, "2025-06-30").err
    desk.run("--as-of", "2025-12-31")
    assert opening_date(desk) == "2025-06-30"
    desk.add('year_end = "12-31"\n')
    desk.run("--as-of", "2025-12-31")
    assert opening_date(desk) == "2024-12-31"


def test_until_a_date_is_closed_a_run_rolls_from_the_first_and_says_so(tmp_path):
    desk = desk_with(tmp_path, y2024=[NEW], y2025=[term()], y2026=[term()])
    for year in (2024, 2025):
        desk.run("--as-of", f"{year}-12-31")
    assert "longer than a year" in desk.confirm("--as-of", "2026-12-31")
    assert opening_date(desk) == "2024-12-31"
    assert "which is not closed" in warnings_of(desk)


def test_a_run_whose_opening_is_pruned_replays_all_else(desk):
    reopen(desk, "2024-12-31")
    mark_pruned(desk.runs()[:1])
    delete_bulky_files(desk.runs()[:1])
    output = desk.call("reproduce", "2")
    assert output.code == 0 and "ifrs17_balances" in output.out + output.err


def test_a_changed_opening_is_refused(desk):
    carried = next(desk.runs()[1].folder.glob("steps/ifrs17*/shares/carried.parquet"))
    shutil.copyfile(next(desk.runs()[0].folder.glob("steps/ifrs17*/shares/carried.parquet")), carried)
    assert "is not as it was stored" in refusal(desk, "--as-of", "2026-12-31", "--force")


def test_a_book_cannot_leave_its_groups(desk):
    desk.change("books.life", "books.renamed")
    assert "covered these books at 2025-12-31, and no longer does: life" in refusal(
        desk, "--as-of", "2026-12-31"
    )


def test_a_reporting_currency_can_be_added_later(desk):
    before = desk.frame("FROM ifrs17_balances")
    desk.add('[currency]\nreporting = "EGP"\n')
    desk.run("--as-of", "2026-12-31")
    pd.testing.assert_frame_equal(
        desk.frame("FROM ifrs17_balances"), before.assign(currency="EGP"), check_dtype=False
    )


def one_more(name):
    original = getattr(Period, name).fget
    return property(lambda period: original(period) + 1)


@pytest.mark.parametrize(
    ("target", "fault", "problem"),
    [
        (
            "dodson.ifrs17.company.Company._carried",
            lambda company, name: company.was_known * 7.0,
            "is not the last closing",
        ),
        ("dodson.ifrs17.roll_forward.Period.interest", one_more("interest"), "misses its closing"),
        (
            "dodson.ifrs17.roll_forward.Period.closing_margins",
            property(lambda period: period.margins._replace(loss_component=period.margins.csm)),
            "both a CSM and a loss component",
        ),
        (
            "dodson.ifrs17.disclosures._by_coverage",
            lambda balances: (balances[0], balances[3], 0),
            "Paragraphs 100 and 101 disagree",
        ),
    ],
)
def test_a_control_that_fails_stops_the_publish(desk, monkeypatch, target, fault, problem):
    shown = desk.value("SELECT run_id FROM runs")
    monkeypatch.setattr(target, fault)
    said = refusal(desk, "--as-of", "2026-12-31", "--force")
    assert problem in said and "portfolio term, cohort 2025" in said
    assert desk.value("SELECT run_id FROM runs") == shown
