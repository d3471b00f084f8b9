"""`dodson export`. Each file is read back by a library other than the one that wrote it."""

import csv
from datetime import datetime
from decimal import Decimal

import openpyxl
import pyarrow.parquet as pq
import pytest
from pymort import MortXML

from tests.report.desks import HOSTILE, HOSTILE_BOOK, copy_of, full_desk, hostile_desk, small_desk

pytestmark = pytest.mark.filterwarnings("ignore:::pymort.XML")


@pytest.fixture
def desk(tmp_path_factory):
    return full_desk(tmp_path_factory)


def export(desk, path, *arguments):
    output = desk.call("export", *arguments, "-o", path)
    assert (output.code, output.out) == (0, f"{path}\n"), output.err
    return path


def read(path):
    if path.suffix == ".parquet":
        return [list(row.values()) for row in pq.read_table(path).to_pylist()]
    if path.suffix == ".xlsx":
        return [list(row) for row in openpyxl.load_workbook(path).active.values][1:]
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))[1:]


def test_the_summaries_are_a_formatted_workbook(desk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert desk.call("export").out == "valuation-2025-12-31.xlsx\n"
    book = openpyxl.load_workbook(tmp_path / "valuation-2025-12-31.xlsx")
    assert {"Needs attention", "Movement", "Run-off", "Settlements", "Assumptions"} <= set(book.sheetnames)
    sheet = book.worksheets[0]
    assert [cell.value for cell in sheet[4]][:4] == ["Book", "Basis", "Policies", "Reserve"]
    assert sheet["D5"].value == desk.value("SELECT sum(reserve) FROM reserves WHERE basis = 'best'")
    assert (sheet["D5"].number_format, sheet.freeze_panes) == ("#,##0.00", "A5")
    ruin = book["Ruin within a year"]["F5"]
    stored = desk.value("SELECT ruin_probability FROM ruin_metrics WHERE method = 'exact'")
    assert (ruin.value, ruin.number_format[-1]) == (pytest.approx(stored, rel=1e-15), "%")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
def test_a_table_comes_back_to_the_cent(desk, tmp_path, suffix):
    rows = read(export(desk, tmp_path / f"it's [out]{suffix}", "reserves"))
    stored = desk.frame("SELECT basis, policy_id, reserve::VARCHAR FROM reserves").to_numpy()
    assert sorted((row[1], row[2], Decimal(str(row[12]))) for row in rows) == sorted(
        (basis, policy, Decimal(reserve)) for basis, policy, reserve in stored
    )


def test_a_view_a_query_and_an_earlier_run(desk, tmp_path):
    assert len(read(export(desk, tmp_path / "a.csv", "reporting.valuation_dates"))) == 2
    pivot = "PIVOT (SELECT product, basis, reserve FROM reserves) ON basis USING sum(reserve)"
    assert [len(row) for row in read(export(desk, tmp_path / "a.xlsx", pivot))] == [3, 3, 3]
    total = "SELECT sum(reserve) FROM reserves; -- all bases"
    first = desk.value("SELECT sum(reserve)::VARCHAR FROM history.reserves GROUP BY run_id ORDER BY run_id")
    assert read(export(desk, tmp_path / "b.csv", total, "--run", "1")) == [[first]]
    assert read(export(desk, tmp_path / "c.xlsx", total, "--run", "1")) == [[float(first)]]
    assert read(export(desk, tmp_path / "d.parquet", total, "--run", "1")) == [[Decimal(first)]]


def test_what_excel_would_round_is_written_as_text(desk, tmp_path):
    query = """SELECT 1234567890123456.78, 9007199254740993, DATE '1850-01-02', 'inf'::DOUBLE, '007',
        DATE '2025-12-31', NULL, true"""
    assert read(export(desk, tmp_path / "a.xlsx", query)) == [
        [
            "1234567890123456.78",
            "9007199254740993",
            "1850-01-02",
            "inf",
            "007",
            datetime(2025, 12, 31),
            None,
            True,
        ]
    ]


def test_a_mortality_table_is_read_back_by_pymort(desk, tmp_path):
    path = export(desk, tmp_path / "national.xml", "national", "--sex", "f")
    stored = desk.frame("FROM mortality_tables WHERE table_name = 'national' AND sex = 'F'")
    rates = MortXML(path.read_text(encoding="utf-8")).Tables[0].Values["vals"]
    assert rates.to_dict() == stored.set_index(["age", "year"])["qx"].to_dict()


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["FROM range(1048576)", "a.xlsx"], 1, "A sheet holds 1,048,575 rows"),
        (["SELECT repeat('x', 32768)", "a.xlsx"], 1, "too long for one of Excel's cells"),
        (["SELECT if(range < 50000, '1', 'x')::INT FROM range(50001)", "a.csv"], 2, "Nothing was written"),
        (["reserve", "a.csv"], 2, "reserves"),
        (["SELECT 1; SELECT 2", "a.csv"], 2, "one SELECT query"),
        (["reserves", "a.txt"], 2, "ends in one of"),
        (["reserves", "--sex", "F", "a.csv"], 2, "filter in a query"),
        (["nationl", "a.xml"], 2, "Did you mean 'national'?"),
        (["a.csv"], 2, "say which table"),
    ],
)
def test_a_refusal_leaves_the_old_file(desk, tmp_path, arguments, code, message):
    *what, name = arguments
    (tmp_path / name).write_text("old")
    output = desk.call("export", *what, "-o", tmp_path / name)
    assert (output.code, output.out) == (code, "")
    assert message in output.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_workspace_is_never_overwritten(desk, tmp_path):
    desk = copy_of(desk, tmp_path / "desk")
    (tmp_path / "link.csv").symlink_to(desk.root / "dodson.toml")
    before = {path: path.read_bytes() for path in desk.root.rglob("*") if path.is_file()}
    result = next(desk.root.glob("runs/*/steps/*/results/reserves.parquet"))
    inbox = desk.root / "views" / ".." / "inbox" / "policies"
    calls = [
        ("export", "reserves", "-o", path) for path in (inbox / "new.csv", result, tmp_path / "link.csv")
    ]
    for arguments in [*calls, ("report", "-o", desk.root / "warehouse.duckdb")]:
        assert "the workspace's own files" in desk.call(*arguments).err
    assert {path: path.read_bytes() for path in desk.root.rglob("*") if path.is_file()} == before


def test_a_pruned_run_keeps_its_summaries_and_refuses_the_rest(tmp_path_factory, tmp_path):
    desk = copy_of(small_desk(tmp_path_factory), tmp_path / "desk")
    assert desk.call("prune", "--before", "2025-07-01").code == 0
    assert len(read(export(desk, tmp_path / "a.xlsx", "--run", "2"))) > 3
    assert "pruned" in desk.call("export", "reserves", "--run", "2", "-o", tmp_path / "b.csv").err
    assert "pruned" in desk.call("explain", "P1", "--run", "2").err


def test_users_text_stays_text(tmp_path_factory, tmp_path):
    desk = hostile_desk(tmp_path_factory)
    query = "SELECT policy_id, line, book FROM policies ORDER BY source_line"
    expected = [[text, text, HOSTILE_BOOK] for text in HOSTILE]
    assert read(export(desk, tmp_path / "a.parquet", query)) == expected
    assert read(export(desk, tmp_path / "a.xlsx", query)) == expected
    quoted = [["'=1+1" if cell == "=1+1" else cell for cell in row] for row in expected]
    assert read(export(desk, tmp_path / "a.csv", query)) == quoted
    for path in (tmp_path / "a.xlsx", export(desk, tmp_path / "b.xlsx")):
        rows = [row for sheet in openpyxl.load_workbook(path) for row in sheet]
        cells = [cell for row in rows for cell in row]
        assert set(HOSTILE) <= {cell.value for cell in cells if cell.data_type == "s"}
        assert not [cell for cell in cells if cell.data_type == "f"]
