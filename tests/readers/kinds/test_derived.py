import pandas as pd
import pytest

from dodson.errors import ConfigError
from dodson.readers.kinds.file_cells import unlike_types

BASE = {"product": "term", "sex": "M", "issue_age": 40, "term": 10, "sum_assured": 1000, "duration": 2}


def hints(*without, **derive):
    return {"derive": derive, "constants": {k: v for k, v in BASE.items() if k not in (*derive, *without)}}


def column(*cells, header="X"):
    return f"policy_id;{header}\n" + "".join(f"P{n};{cell}\n" for n, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "shown"),
    [
        (["7", "12", ""], ["7", "12", None]),
        (["007", "12"], ["007", "12"]),
        (["00123", "00456"], ["00123", "00456"]),
        (["12345678901234567", "1"], ["12345678901234567", "1"]),
        (["1 250,5", "n/a", "(3)"], ["1250.5", None, "-3.0"]),
        (["50%", "٢٥%"], ["0.5", "0.25"]),
        (["31/01/2020", "01/02/2020"], ["2020-01-31", "2020-02-01"]),
        (["31/01/2020", "soon"], ["31/01/2020", "soon"]),
        (["NA", "NA"], ["NA", "NA"]),
        (["", ""], [None, None]),
    ],
)
def test_a_column_is_a_number_or_a_date_only_if_all_its_cells_are(rows_of, cells, shown):
    rows = rows_of(column(*cells), "policies", **hints(line="X::VARCHAR"))
    assert [None if pd.isna(each) else each for each in rows["line"]] == shown


def test_a_blank_column_fits_any_use(rows_of):
    derive = {"line": "CASE WHEN X = 'S' THEN 'smoker' ELSE 'other' END", "count": "coalesce(12 * X, 2)"}
    rows = rows_of(column("", ""), "policies", **hints(**derive))
    assert rows[["line", "count"]].to_numpy().tolist() == [["other", 2], ["other", 2]]


def test_the_files_other_dates_settle_the_order_of_day_and_month(rows_of, refusal):
    text = "policy_id,issue_date,X\nA,25/01/2020,01/02/2021\n"
    given = hints("duration", exit_date="X", status="'lapsed'")
    assert str(rows_of(text, "policies", **given)["exit_date"][0].date()) == "2021-02-01"
    assert "date_order" in refusal(text.replace("25/", "05/"), "policies", **given)


def test_the_files_name_wins_over_one_derived_above(rows_of):
    derive = {"sum_assured": "1000 * SUM_ASSURED", "count": "2", "premium": "sum_assured * count"}
    rows = rows_of(column(5, header="SUM_ASSURED"), "policies", **hints(**derive))
    assert rows.loc[0, ["sum_assured", "premium", "extra.SUM_ASSURED"]].tolist() == [5000, 10, "5"]


def test_a_result_passes_through_values_and_the_parsers(rows_of, refusal):
    given = hints(sex="left(X, 1)", term="(1 / 49 * 49) * 10") | {"values": {"sex": {"1": "M", "2": "F"}}}
    rows = rows_of(column("1a", "2b"), "policies", **given)
    assert rows[["sex", "term"]].to_numpy().tolist() == [["M", 10], ["F", 10]]
    assert "line 3, column derive.sex, value '3'" in refusal(column("1a", "3b"), "policies", **given)


@pytest.mark.parametrize("text", ["1000 / X", "0 / X"])
def test_dividing_by_zero_is_a_fault_of_that_row(refusal, text):
    assert refusal(column(1, 0), "policies", **hints(sum_assured=text)).startswith("data.csv, line 3")


def test_a_spreadsheets_error_is_a_fault_of_its_row_alone(reading):
    found = reading(column(5, "#N/A"), "policies", **hints(sum_assured="1000 * X"))
    assert ([fault.line for fault in found.faults], found.rows["sum_assured"][0]) == ([3], 5000)


@pytest.mark.parametrize(
    ("derive", "message"),
    [
        ({"count": "X + Y"}, "derive.count names a column Y that is not there"),
        ({"count": "premium", "premium": "X"}, "Derive premium above it"),
        ({"count": "('1' || X)::INTEGER"}, "line 3: derive.count fails"),
    ],
)
def test_a_faulty_expression_names_its_place(refusal, derive, message):
    assert message in refusal(column("1", "x"), "policies", **hints(**derive))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (hints(count="12 * X"), "X is text, as line 3 holds '1O'"),
        (hints(sum_asured="X"), "Did you mean 'sum_assured'"),
        (hints(count="1") | {"columns": {"count": "X"}}, "columns.count gives this column too"),
        (hints(count="[X]"), "not a number, a date or text"),
    ],
)
def test_a_faulty_setting_names_its_fix(reading, given, message):
    with pytest.raises(ConfigError, match=message):
        reading(column("1", "1O"), "policies", **given)


@pytest.mark.parametrize(
    ("header", "cell", "derive", "warning"),
    [
        ("Premium (monthly)", 25, {"premium": 'nullif("Premium (monthly)", 0)'}, "says monthly"),
        ("Premium (monthly)", 25, {"premium": '12 * "Premium (monthly)"'}, None),
        ("SA (000s)", 25, {"sum_assured": '"SA (000s)"'}, "says thousands"),
        ("EM", "50", {"extra_mortality": "EM / 100"}, None),
    ],
)
def test_a_unit_that_an_expression_mistakes_is_refused(reading, header, cell, derive, warning):
    found = reading(column(cell, header=header), "policies", **hints(**derive))
    assert [warning in each.problem for each in found.faults] == ([True] if warning else [])


@pytest.mark.parametrize("text", ["X / 100", 'coalesce("X", 0) * 0.01'])
def test_a_percentage_is_not_divided_twice(refusal, text):
    assert refusal(column("0", "50%"), "policies", **hints(extra_mortality=text)).startswith(
        "data.csv, line 3"
    )


@pytest.mark.parametrize("header", ["Term", "Durée mois"])
def test_a_header_that_gives_the_months_is_not_the_years_too(rows_of, header):
    rows = rows_of(column(42, header=header), "policies", **hints("term", term_months=f'"{header}"'))
    assert (rows["term_months"][0], "term" in rows) == (42, False)


def test_files_that_type_a_column_differently_are_doubted(reading):
    cells = {"a.csv": ["01", "1"], "b.csv": ["1", "10"], "c.csv": ["", ""]}
    read = {
        name: reading(column(*each), "policies", **hints(line="X")).decisions for name, each in cells.items()
    }
    (doubt,) = unlike_types("extract", read)
    assert "read X as text in a.csv, but as whole numbers in b.csv" in doubt.problem
    assert unlike_types("extract", {name: read[name] for name in ("a.csv", "c.csv")}) == []
