import datetime
import gzip
import io
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from dodson._ignored import is_ignored
from dodson.config.hints import Hints
from dodson.errors import DataError
from dodson.readers import limits, read_file

ROWS = [
    ["policy_id", "product", "sex", "issue_date", "issue_age", "sum_assured", "line"],
    ["007", "whole_life", "M", datetime.date(2001, 3, 4), 35, 1.234, "Société"],
    ["8", "whole_life", "F", datetime.date(2003, 1, 2), 41, 2500.75, "Épargne"],
]
CSV = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
RETURNS = "year,rate\n2001,0.1\n2002,0.2\n"


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def xlsx(cells=None, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for place, value in (cells or {}).items():
        sheet[place] = value
    saved = io.BytesIO()
    workbook.save(saved)
    return saved.getvalue()


def ods(rows):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        kind, attribute = ("date", "date-value") if isinstance(value, datetime.date) else ("float", "value")
        return f'<table:table-cell office:value-type="{kind}" office:{attribute}="{value}"/>'

    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    content = (
        f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="Book">'
        f"{body}</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


PARQUET = pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_parquet()
FORMS = {
    "tsv": CSV.replace(",", "\t").encode(),
    "aligned": "".join("".join(f"{cell!s:<14}" for cell in row) + "\n" for row in ROWS).encode(),
    "mac line ends": CSV.replace("\n", "\r").encode(),
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "windows-1252")},
    "xlsx": xlsx(Notes=[["Read me"]], Book=[["Title"], [], *ROWS]),
    "ods": ods(ROWS),
    "parquet": PARQUET,
    "gzip": gzip.compress(CSV.encode()),
    "zip": zipped({"out/book.csv": CSV, "README.txt": "Hello", "__MACOSX/._book.csv": "x"}),
    "zipped xlsx": zipped({"book.xlsx": xlsx(Book=ROWS)}),
    "gzipped parquet": gzip.compress(PARQUET),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_rows_of_the_clean_file(rows_of, form):
    assert_frame_equal(rows_of(FORMS[form], "policies"), rows_of(CSV, "policies"))


def test_windows_1256(rows_of):
    text = CSV.replace("Société", "تأمينات الأفراد").replace("Épargne", "جماعي")
    assert rows_of(text.encode("windows-1256"), "policies")["line"].tolist() == ["تأمينات الأفراد", "جماعي"]


def test_aligned_text_keeps_blank_cells_in_their_columns(rows_of):
    text = (
        "policy id  product     sex  duration  issue age  term  sum assured\n"
        "A1         whole life  M           3         35            100 000\n"
        "A2         term        F           4         41    15        2 500\n"
    )
    assert rows_of(text, "policies")[["term", "sum_assured"]].fillna(0).to_numpy().tolist() == [
        [0, 1e5],
        [15, 2500],
    ]


def test_an_excel_error_is_not_a_blank_and_has_its_sheet_row(reading):
    (fault,) = reading(xlsx({"G3": "count", "G4": "#N/A"}, Book=[[], [], *ROWS[:2]]), "policies").faults
    assert (fault.line, fault.column, fault.value) == (4, "count", "#N/A")


def test_cells_formatted_as_percent_are_not_divided_again(rows_of, refusal):
    data = xlsx(Fund=[["Year", "Return (%)"], [2001, 0.156], [2002, 0.02]])
    assert "may be fractions already" in refusal(data, "returns")
    assert rows_of(data, "returns", unit="fraction")["rate"].tolist() == [0.156, 0.02]


def test_sheets_are_chosen_or_stacked(rows_of, refusal):
    data = xlsx(Males=[["age", "qx"], [40, 0.2]], Females=[["age", "qx"], [40, 0.1]])
    assert "Males, Females. Set sheet" in refusal(data, "mortality")
    assert "no sheet 'Men'" in refusal(data, "mortality", sheet="Men")
    assert rows_of(data, "mortality", sheet="*")[["sex", "qx"]].to_numpy().tolist() == [
        ["M", 0.2],
        ["F", 0.1],
    ]


def test_a_zip_member_is_chosen_and_its_name_gives_clues(rows_of, refusal):
    data = zipped({"mx_male.csv": "age,value\n40,0.2\n", "mx_female.csv": "age,value\n40,0.1\n"})
    assert "Set member" in refusal(data, "mortality")
    assert rows_of(data, "mortality", member="*female*")[["sex", "mx"]].to_numpy().tolist() == [["F", 0.1]]


BROKEN = {
    "empty": (b"", "empty"),
    "blank": (b" \n\n", "empty"),
    "picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
    "pdf": (b"%PDF-1.7", "a PDF"),
    "web page": (b"<!DOCTYPE html><title>Not found</title>", "a web page"),
    "other xml": (b'<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "XML other than XTbML"),
    "cut row": (CSV.encode()[:-20], "cut off"),
    "cut quote": (CSV.encode()[:-9] + b'"Epar', "cut off"),
    "cut letter": (CSV.encode()[:-8], "not valid utf-8"),
    "cut gzip": (FORMS["gzip"][:-12], "cut off"),
    "cut xlsx": (FORMS["xlsx"][:-50], "cut off"),
    "cut parquet": (PARQUET[:-50], "cut off"),
    "cut xls": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "damaged"),
    "many columns": (b"a," * limits.COLUMNS + b"a\n", "columns, over the limit"),
    "long cell": (CSV.replace("Société", "x" * 200_000).encode(), "longer than the limit"),
    "long line": (b"x" * (limits.LINE_BYTES + 1), "longer than the limit"),
    "gzip bomb": (gzip.compress(b"1,2\n" * 10_000_000), "unpacks to over"),
    "zip bomb": (zipped({"a.csv": b"1,2\n" * 10_000_000}), "unpacks to over"),
    "nested": (gzip.compress(gzip.compress(FORMS["gzip"])), "several times over"),
}


@pytest.mark.parametrize("case", BROKEN)
def test_a_broken_or_oversize_file_is_refused_by_name(refusal, case):
    data, cause = BROKEN[case]
    message = refusal(data, "policies", "book.dat")
    assert message.startswith("book.dat") and cause in message


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the memory limit")
def test_a_stray_cell_in_the_far_corner_does_not_exhaust_memory(refusal):
    assert "stray cells" in refusal(xlsx({"XFD1048576": 1}, Book=ROWS), "policies")


@pytest.mark.parametrize(("limit", "cause"), [("ROWS", "rows"), ("CELLS", "cells")])
def test_size_limits(refusal, monkeypatch, limit, cause):
    monkeypatch.setattr(limits, limit, 2)
    message = refusal(RETURNS, "returns")
    assert "over the limit of 2" in message and cause in message


def test_a_file_may_hold_4_gib_whether_or_not_it_is_packed(refusal, monkeypatch, tmp_path):
    with (tmp_path / "hollow.csv").open("wb") as file:
        file.truncate(4 * 2**30 + 1)
    with pytest.raises(DataError, match="is over the limit of 4 GiB"):
        read_file(tmp_path / "hollow.csv", "returns", Hints())
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    assert "unpacks to over the limit of 4 GiB" in refusal(gzip.compress(b"1,2\n" * 1000), "returns")


def test_lock_files_and_hidden_files_are_ignored(refusal):
    names = ["a/~$book.xlsx", ".DS_Store", ".git/book.csv", "a\\.~lock.book.ods#", "a/book.csv"]
    assert [is_ignored(name) for name in names] == [True, True, True, True, False]
    assert "lock file" in refusal(b"\x05Mona ", "policies", "~$book.xlsx")
