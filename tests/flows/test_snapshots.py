"""Each valuation date takes its own files, and every row of them."""

import zipfile

import pandas as pd
import pytest

from tests.valuation.books import endowment, frame
from tests.workspaces import SULT_CONFIG, Desk

LEAN = SULT_CONFIG + "analyses = []\n"
POLICY = endowment(issue_date="2016-01-01")


def config(settings):
    return LEAN.replace('files = "policies/*.csv"', f'files = "policies/*"\n{settings}')


def desk_with(root, settings, **sizes):
    desk = Desk(root, config(settings))
    for name, size in sizes.items():
        desk.drop(f"policies/{name}.csv", frame(*[POLICY] * size))
    return desk


def test_last_years_extract_is_not_valued_at_this_years_date(tmp_path):
    desk = desk_with(tmp_path, 'take = "as-of"', if_20241231=2)
    output = desk.attempt()
    assert output.code == 1
    assert "if_20241231.csv" in output.err
    assert "365 days before the valuation date" in output.err
    assert desk.frame("FROM history.runs").status.tolist() == ["failed"]
    assert desk.attempt("--as-of", "2024-12-31").code == 0
    assert desk.attempt("--as-of", "2025-01-31").code == 1
    desk.change("take =", "max_age_days = 365\ntake =")
    assert "Warning" not in desk.run().err


def test_this_years_extract_does_not_restate_last_year(tmp_path):
    desk = desk_with(tmp_path, 'take = "as-of"', if_20231231=1, if_20241231=2, if_20251231=3)
    desk.run()
    assert desk.call("backfill", "2023-01-01", "2024-12-31", "--direct").code == 0
    counts = desk.frame("FROM reporting.liabilities_by_date ORDER BY as_of").policies
    assert counts.tolist() == [1, 2, 3]
    assert desk.value("SELECT dated::VARCHAR FROM input_files") == "2025-12-31"
    assert "no file dated on or before 2022-12-31" in desk.attempt("--as-of", "2022-12-31").err
    assert desk.call("reproduce", "2024-12-31").code == 0


@pytest.mark.parametrize("settings", ['take = "latest"', ""])
def test_a_file_of_another_date_is_refused_however_it_was_chosen(tmp_path, settings):
    desk = desk_with(tmp_path, settings, if_20241231=2)
    assert "Warning" not in desk.run("--as-of", "2024-12-31").err
    assert "dated 2024-12-31, 365 days before the valuation date" in desk.attempt().err
    backfill = desk.call("backfill", "2023-12-31", "2023-12-31", "--direct")
    assert "after the valuation date of 2023-12-31" in backfill.err


def test_last_months_extract_is_never_taken_quietly(tmp_path):
    desk, book = desk_with(tmp_path, "max_age_days = 31", if_20251130=1), frame(POLICY).to_csv(index=False)
    desk.drop("policies/if_2019.csv", f"As at 31/12/2018\n{book}")
    assert ["policies/if_20251130.csv", "2025-11-30"] in [
        line.split() for line in desk.run().out.splitlines()
    ]
    assert "are as they stood on 2025-11-30" in next(desk.root.glob("runs/*/report.html")).read_text()
    desk.drop("policies/if_20260106.csv", f"As at 31/12/2025\n{book}")
    assert "Its name dates it 2026-01-06, but its title 2025-12-31" in desk.attempt().err


def test_a_part_of_another_day_is_doubted_and_a_year_alone_is_noted(tmp_path):
    desk = desk_with(tmp_path, 'take = "as-of"', life_2025=1, life_30Nov2025=1)
    desk.drop("policies/pensions_20251230.csv", frame(POLICY | {"policy_id": "A1"}))
    refused = desk.attempt().err
    assert "pensions_20251230.csv: It is of another date" in refused and "Nov" not in refused
    desk.change("take =", 'may_lack = ["pensions*"]\ntake =')
    assert "Warning" not in desk.run().err
    assert "It names only a year" in desk.value("SELECT reason FROM notes WHERE file LIKE '%life_2025.csv'")


def test_a_title_dates_a_file_and_must_agree_with_its_name(tmp_path):
    desk, book = Desk(tmp_path, config('take = "as-of"')), frame(POLICY).to_csv(index=False)
    desk.drop("policies/z.csv", f"As at 31/12/2024\n{book}")
    desk.drop("policies/if_20251231.csv", f"As at 31/12/2024\n{book}")
    assert "Its name dates it 2025-12-31, but its title 2024-12-31" in desk.attempt().err
    (desk.root / "inbox/policies/if_20251231.csv").unlink()
    desk.drop("policies/a.csv", book)
    assert (
        "policies/a.csv: Source 'policies' takes its files by date, and this one has none"
        in desk.attempt().err
    )
    desk.drop("policies/a.csv", f"As at 31/12/2025\n{book}")
    desk.run()
    assert desk.frame("FROM input_files").file.tolist() == ["policies/a.csv"]


def test_files_of_one_date_are_parts_of_a_book_and_never_two_versions(tmp_path):
    desk = desk_with(tmp_path, 'take = "as-of"', life_20251231=2, life_20251231_v2=2)
    assert "This policy_id is in" in desk.attempt().err
    desk.drop("policies/life_20251231_v2.csv", frame(POLICY).assign(policy_id="other"))
    desk.run()
    assert desk.value("SELECT count(*) FROM reserves") == 3


def test_a_curve_is_taken_by_its_date(tmp_path):
    source = '[sources.curve]\nkind = "curve"\nfiles = "curves/*"\ntake = "as-of"\nextend = "last"\n'
    desk = Desk(tmp_path, LEAN + source, policies=frame(POLICY))
    desk.drop("curves/spot_2025-12-31.csv", "term,rate\n1,0.03\n2,0.03\n")
    desk.drop("curves/later.csv", "Spot rates as at 31 January 2026\nterm,rate\n1,0.04\n2,0.04\n3,0.04\n")
    desk.run()
    assert desk.frame("FROM curves").rate.tolist() == [0.03, 0.03]
    desk.drop("curves/other_20251231.csv", "term,rate\n1,0.05\n2,0.05\n")
    assert "several files dated 2025-12-31" in desk.attempt().err


def test_a_dated_extract_is_held_to_its_total(tmp_path):
    desk = Desk(tmp_path, config('take = "as-of"'))
    rows = pd.concat([frame(POLICY, POLICY), pd.DataFrame([{"policy_id": "TOTAL", "sum_assured": 300_000}])])
    desk.drop("policies/if_20251231.csv", rows[["policy_id", *rows.columns.drop("policy_id")]])
    assert "does not agree with the rows above it, which add up to 200,000.00" in desk.attempt().err
    desk.change("take =", 'check_totals = "off"\ntake =')
    assert "Warning" not in desk.run().err


SECOND = """
[sources.other]
kind = "policies"
files = "policies/*"
{}

[books.other]
source = "other"
pricing = "pricing"
analyses = []
"""


def test_rows_that_no_source_takes_are_counted_and_named(tmp_path):
    lines = ["retail"] * 5 + ["group"] * 80 + ["bank"] * 3 + [None] * 2
    desk = Desk(tmp_path, config('where = { line = "retail" }') + SECOND.format('where = { line = "bank" }'))
    desk.drop("policies/all.csv", frame(*(POLICY | {"line": line} for line in lines)))
    refused = desk.confirm()
    assert "policies/all.csv: No source takes 82 rows" in refused
    assert "line = 'group' (80), line = '' (2), from line 7" in refused
    assert ["policies/all.csv", "82"] in [line.split() for line in desk.run("--force").out.splitlines()]
    desk.change('where = { line = "bank" }', "")
    refused = desk.attempt().err
    assert "No source takes" not in refused
    assert "both take 5 rows, which count twice" in refused


def test_so_are_other_sheets_and_other_members_of_an_archive(tmp_path):
    desk, book = Desk(tmp_path, config('sheet = "Life"')), frame(*[POLICY] * 3)
    folder = desk.root / "inbox/policies"
    folder.mkdir(parents=True)
    with pd.ExcelWriter(folder / "if.xlsx", engine="xlsxwriter") as writer:
        book[:1].to_excel(writer, sheet_name="Life", index=False)
        book[1:].to_excel(writer, sheet_name="Pensions", index=False)
        book[["product", "sum_assured"]].to_excel(writer, sheet_name="Summary", index=False)
    desk.confirm()
    assert desk.frame('SELECT part, "rows" FROM unclaimed_rows').to_numpy().tolist() == [
        ["sheet Pensions", 2]
    ]
    (folder / "if.xlsx").unlink()
    with zipfile.ZipFile(folder / "if.zip", "w") as archive:
        archive.writestr("life.csv", book[:1].to_csv(index=False))
        archive.writestr("pensions.csv", book[1:].to_csv(index=False))
    desk.configure(config('member = "life.csv"'))
    assert "No source takes 2 rows of pensions.csv" in desk.attempt().err
    desk.configure(config('member = "life.csv"') + SECOND.format('member = "pensions.csv"'))
    assert "Warning" not in desk.run().err
