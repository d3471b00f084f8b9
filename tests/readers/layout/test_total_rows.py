"""A file's own totals, against its rows."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dodson.config.hints import Hints
from dodson.readers import read_file

HEADER = "policy_id,product,sex,issue_date,issue_age,term,sum_assured,line\n"
A, B, C = (
    f"{name},term,M,2020-01-01,{age},20,{amount},{line}\n"
    for name, age, amount, line in (
        ("A", 30, 1000, "north"),
        ("B", 41, 2500, "south"),
        ("C", 50, 4000, "north"),
    )
)


def read(folder, text, **hints):
    (folder / "book.csv").write_text(HEADER + text, encoding="utf-8")
    return read_file(folder / "book.csv", "policies", Hints(**hints))


@pytest.mark.parametrize(
    "text",
    [
        A + B + C + "TOTAL,,,,,,7500,\n",
        A + B + C + 'Total,3,,,40.3,,"7,500.00",\n',
        A + B + "Subtotal,,,,,,3500,\n" + C + "Subtotal,,,,,,4000,\nGrand total,,,,,,7500,\n",
        A + B + C + "Total north,,,,,,5000,\nTotal,,,,,,2500,south\n",
        "Total,,,,,,7500,\n" + A + B + C,
        A + B + C + "Total sum assured,7500,,,,,,\n",
        A + B + C + "(3 rows affected),,,,,,,\n",
        A + B + C + "GRAND TOTAL (3 policies),,,,,,7500,\n",
        A + B + C + "Report total EGP,3,,,,,7500,\n",
        A + C + "north Total,,,,,,5000,\n" + B + "south Total,,,,,,2500,\n",
        A + B + C + ",,,,,,7500,TOTAL\n",
        A + B + C + "Record count: 3,,,,,,,\n",
        A + B + C + "Number of policies,3,,,,,,\n",
        A + B + C + '"Total sum assured: 7,500",,,,,,,\n',
        A + B + C + "الإجمالي,,,,,,٧٥٠٠,\n",
    ],
)
def test_a_total_that_is_right_is_noted_and_one_lost_row_is_found(tmp_path, text):
    whole = read(tmp_path, text)
    assert len(whole.rows) == 3
    assert any(each.startswith("The file's totals agree") for each in whole.decisions)
    assert "does not agree with the rows above it" in read(tmp_path, text.replace(A, "")).faults[0].problem


def test_a_wrong_total_names_its_place_and_both_figures(tmp_path):
    text = A + B + "TOTAL,,,,,,7500,\n"
    (fault,) = read(tmp_path, text).faults
    assert str(fault).startswith(
        "book.csv, column sum_assured, value '7500': The total on line 4 does not agree with the rows above "
        "it, which add up to 3,500.00."
    )
    assert read(tmp_path, text, check_totals="off").faults == []


def test_a_wrong_subtotal_is_shown_beside_the_sum_since_the_last(tmp_path):
    (fault,) = read(tmp_path, A + "Subtotal,,,,,,1000,\n" + B + C + "Subtotal,,,,,,6600,\n").faults
    assert "add up to 7,500.00, or 6,500.00 since the last total" in str(fault)


def test_the_total_is_of_the_whole_file_whatever_where_takes(tmp_path):
    text = A + B + C + "TOTAL,,,,,,7500,\n"
    assert len(read(tmp_path, text, check_totals="error", where={"line": "south"}).rows) == 1


@given(st.lists(st.integers(100_000, 10**10), min_size=3, max_size=8), st.booleans())
def test_totals_in_cents_are_checked_under_either_decimal_mark(tmp_path_factory, cents, with_comma):
    def written(amount):
        text = f"{amount / 100:,.2f}"
        return f'"{text.translate(str.maketrans(",.", ".,")) if with_comma else text}"'

    rows = [f"P{n},term,M,2020-01-01,30,20,{written(each)},\n" for n, each in enumerate(cents)]
    folder, total = tmp_path_factory.getbasetemp(), f"Total,,,,,,{written(sum(cents))},\n"
    assert read(folder, "".join(rows) + total).faults == []
    assert len(read(folder, "".join(rows[1:]) + total).faults) == 1


def test_a_grand_total_covers_every_row_and_a_sum_needs_no_label(tmp_path):
    text = A + B + "Subtotal,,,,,,3500,\n" + C + "Subtotal,,,,,,4000,\nGrand total,,,,,,4000,\n"
    assert len(read(tmp_path, text).faults) == 1
    assert len(read(tmp_path, A + B + C + ",,,,,,7500,\n").rows) == 3
