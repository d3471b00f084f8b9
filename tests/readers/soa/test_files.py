"""XTbML files and CSV exports, as a user downloads them."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dodson.errors import DataError
from dodson.readers.soa import is_soa, library_rows, read_soa

XML = """<?xml version="1.0" encoding="utf-8"?>
<XTbML><ContentClassification><TableName>Mine</TableName></ContentClassification>
<Table><MetaData><ScalingFactor>0</ScalingFactor><AxisDef id="Age"/></MetaData><Values><Axis>
<Y t="60">0.01</Y>
<Y t="61">0.02</Y>
</Axis></Values></Table></XTbML>"""
CSV = """Table Name:,"Mine – own",,
Content Type:,Insured Lives Mortality,,

Table # ,1,,
"Row, Column (if applicable)->AxisName:",Age,Duration,
"Row, Column (if applicable)->MaxScaleValue:",61,2,
Row\\Column,1,2,
60,0.004,0.008,
61,0.005,,

Table # ,2,,
"Row, Column (if applicable)->AxisName:",Age,,
"Row, Column (if applicable)->MaxScaleValue:",63,,
Row\\Column,1,,
62,0.02,,
63,0.03,,
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_xtbml_gives_rows_with_their_lines(encoding):
    data = XML.replace("utf-8", encoding.removesuffix("-sig")).encode(encoding)
    rows, decisions = read_soa(data, "mortality")
    assert is_soa(data)
    assert rows[["age", "age_width", "qx", "source_line"]].to_numpy().tolist() == [
        [60, 1, 0.01, 4],
        [61, 1, 0.02, 5],
    ]
    assert rows[["sex", "year"]].isna().all(axis=None)
    assert "Mine" in decisions[0]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig"])
def test_an_export_gives_select_rates_by_attained_age_without_its_blank_cells(encoding):
    rows, decisions = read_soa(CSV.encode(encoding), "mortality")
    assert is_soa(CSV.encode(encoding))
    assert rows[["age", "duration", "qx", "source_line"]].fillna(-1).to_numpy().tolist() == [
        [60, 0, 0.004, 8],
        [61, 1, 0.008, 8],
        [61, 0, 0.005, 9],
        [62, -1, 0.02, 15],
        [63, -1, 0.03, 16],
    ]
    assert "Mine – own" in decisions[0]


def test_an_export_need_not_declare_its_last_row():
    assert len(read_soa(CSV.replace('Value:",63', 'Value:",').encode(), "mortality")[0]) == 5


@pytest.mark.parametrize("data", [b"", b"age,qx\n0,0.01\n", b"<html></html>", b"PK\x03\x04"])
def test_other_files_are_not_claimed(data):
    assert not is_soa(data)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            XML.replace("<XTbML>", '<!DOCTYPE XTbML [<!ENTITY q "0.01">]><XTbML>'),
            "line 2: The XML has a DOCTYPE",
        ),
        (XML.replace("0.01", "&q;"), "line 4: .*undefined entity"),
        (XML[:-20], "cut off"),
        (XML.replace("utf-8", "nonsense"), "encoding"),
        (XML.replace("0.02", "n/a"), "line 5, value '61 n/a': .* not a number"),
        (XML.replace("0.02", "nan"), "not finite"),
        (XML.replace("0.02", "-0.02"), "line 5, value '-0.02': .* not between 0 and 1"),
        (XML.replace('"61"', '"60"'), "line 5: A cell is given twice"),
        (XML.replace('"61"', '"65"'), "step by more than a year"),
        (XML.replace(">0<", ">3<"), "scaling factor"),
        (XML.replace('<AxisDef id="Age"/>', ""), "axes"),
        ("<XTbML/>", "holds no table"),
        (CSV.removesuffix("63,0.03,,\n"), "stops before its last row, 63"),
        (CSV[: CSV.index("Table # ,2")], "no ultimate rates"),
        (CSV.replace("Row\\Column,1,2", "Row\\Column,3,4"), "start at duration 3"),
        (CSV.replace("62,0.02,,", "62,0,02,"), "line 15"),
    ],
)
def test_damaged_files_are_refused_by_name(text, message):
    with pytest.raises(DataError, match=f"mine.txt.*{message}"):
        read_soa(text.encode(), "mortality", name="mine.txt")


@settings(max_examples=300)
@given(st.sampled_from([XML, CSV]), st.sampled_from(["mortality", "improvement"]), st.data())
def test_a_mutated_file_is_read_or_refused(text, kind, data):
    mutated = bytearray(text.encode())
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(mutated) - 1))
        insert = st.binary(max_size=3) | st.sampled_from([b",", b"\n", b'"', b"9", b"-", b"e9"])
        mutated[start : start + data.draw(st.integers(0, 12))] = data.draw(insert)
    with contextlib.suppress(DataError):
        rows, _ = read_soa(bytes(mutated), kind)
        assert np.isfinite(rows["qx" if kind == "mortality" else "rate"]).all()


@pytest.mark.parametrize(
    ("name", "number", "kind"),
    [
        ("t17_csv_export_ultimate.csv", 17, "mortality"),
        ("t1152_csv_export_select_ultimate.csv", 1152, "mortality"),
        ("t257_a1949_52_select_ultimate.xml", 257, "mortality"),
        ("t3287_2017_cso_composite_male_anb.xml", 3287, "mortality"),
        ("t3610_scale_mp2020_male.xml", 3610, "improvement"),
    ],
)
def test_downloads_equal_the_librarys_copy(public_data, name, number, kind):
    data = (public_data / "soa" / name).read_bytes()
    downloaded, bundled = read_soa(data, kind)[0], library_rows(number, kind)
    assert is_soa(data)
    pd.testing.assert_frame_equal(downloaded.drop(columns="source_line"), bundled.drop(columns="source_line"))
