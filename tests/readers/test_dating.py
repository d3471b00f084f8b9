"""The date of a snapshot, from its name and its titles."""

from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dodson.config.hints import Hints
from dodson.readers import read_file
from dodson.readers.dating import date_of

YEAR_END = date(2025, 12, 31)
HEADER, ROW = "policy_id,product,sex,issue_date,issue_age,term,sum_assured", "A,term,M,2020-01-01,30,20,1000"


@pytest.mark.parametrize(
    "name",
    [
        *(
            "inforce_20251231.xlsx",
            "2025-12-31.csv",
            "IF 31.12.2025 v2.csv",
            "if_12-31-2025.csv",
            "31122025.txt",
        ),
        *("Extract31Dec2025.csv", "if_31DEC25.csv", "Dec 31, 2025.csv", "part_01_2025_12_31.csv"),
        *("if_20251231_235959.csv.gz", "if_20251231235959.csv", "if_20251231_run_20260105.csv"),
        *("if_202512.csv", "if_2025-12.csv", "December 2025.csv", "if_2025Q4.csv", "YE2025.csv"),
        *(
            "if_2025H2.csv",
            "if_2025_1231.csv",
            "2024/if_Dec25.csv",
            "if_2025_v2.csv",
            "2026-01-06/if_Dec2025.csv",
        ),
        *("2025-12-31/inforce.csv", "2025/12/31/part1.csv", "2026/inforce_2025-12-31.csv"),
        *("portefeuille 31 décembre 2025.csv", "وثائق ٢٠٢٥-١٢-٣١.csv"),
    ],
)
def test_a_name_gives_the_date(name):
    assert date_of(f"policies/{name}", [], Hints()).day == YEAR_END


@pytest.mark.parametrize(
    "titles",
    [
        ["As at 31/12/2025"],
        ["Policies in force at year end 2025"],
        ["Run date: 05/01/2026 10:11:12", "In force as of December 31, 2025"],
        ["Valuation date, 2025-12-31 00:00:00"],
        ["Printed on 14/01/2026. Valuation extract 31/12/2025"],
        ["Movements from 01/01/2025 to 31/12/2025"],
        ["Version of 15 March 2019", "As at the end of December 2025"],
        ["Situation au 31/12/2025, éditée le 14/01/2026"],
        ["الوثائق السارية كما في ٣١ ديسمبر ٢٠٢٥"],
        ["كما في 31 كانون الأول 2025"],
    ],
)
def test_a_title_gives_the_date(titles):
    assert date_of("inforce.csv", titles, Hints()).day == YEAR_END


@pytest.mark.parametrize(
    "name",
    [
        "inforce.csv",
        "book_v12.csv",
        "if_20251331.csv",
        "policies_1000000.csv",
        "if_2025_P06.csv",
        "FY2024-25.csv",
        "2025/if_Jun.csv",
    ],
)
def test_other_numbers_are_no_date(name):
    assert date_of(name, ["Printed 05/01/2026", "Law 10 of 1981"], Hints()).days == ()


def test_a_day_and_month_in_doubt_are_settled_by_the_title_or_the_hint():
    assert "2025-04-06 or 2025-06-04" in date_of("if_04-06-2025.csv", [], Hints()).doubt.problem
    assert date_of("if_04-06-2025.csv", [], Hints(date_order="mdy")).day == date(2025, 4, 6)
    assert date_of("if_04-06-2025.csv", ["As at 4 June 2025"], Hints()).day == date(2025, 6, 4)
    assert date_of("if_2025.csv", ["As at 30/06/2025"], Hints()).day == date(2025, 6, 30)


def test_a_name_and_a_title_that_differ_need_the_hint():
    name, titles = "if_20260105.csv", ["As at 31/12/2025"]
    assert "dated_by" in date_of(name, titles, Hints()).doubt.fix
    assert date_of(name, titles, Hints(dated_by="title")).day == YEAR_END
    assert date_of(name, titles, Hints(dated_by="name")).day == date(2026, 1, 5)


@given(
    st.dates(date(1990, 1, 1), date(2060, 1, 1)),
    st.sampled_from(["%Y%m%d", "%Y-%m-%d", "%d.%m.%Y", "%m-%d-%Y", "%d%m%Y", "%d%b%Y", "%B %d %Y"]),
)
def test_a_written_date_is_read_back_or_doubted_but_never_misread(day, form):
    found = date_of(f"inforce_{day:{form}}.csv", [], Hints())
    assert day in found.days
    assert (found.day, found.doubt) == (day, None) or day.day <= 12


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\n{ROW}\nAs at 31/12/2024,,,,,,\n",
        f"{HEADER},Valuation date\n{ROW},2024-12-31\n",
    ],
)
def test_a_footer_or_a_column_may_contradict_the_name(tmp_path, text):
    path = tmp_path / "if_20251231.csv"
    path.write_text(text)
    assert "but its title 2024-12-31" in read_file(path, "policies", Hints()).dated.doubt.problem


def test_so_may_a_sheet_or_the_member_of_an_archive(tmp_path):
    book = pd.DataFrame([ROW.split(",")], columns=HEADER.split(","))
    book.to_excel(tmp_path / "20251231.xlsx", sheet_name="31 Dec 2024", index=False, engine="xlsxwriter")
    packing = {"method": "zip", "archive_name": "if_2024-12-31.csv"}
    book.to_csv(tmp_path / "20251231.zip", index=False, compression=packing)
    assert all(read_file(path, "policies", Hints()).dated.doubt for path in tmp_path.iterdir())
