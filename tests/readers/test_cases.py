"""Small made-up files in the layouts that mislead a reader, each with its right figure."""

import math
from pathlib import Path

import pytest
from pytest import approx

import dodson
from tests.readers.advice import attempt, follow

CASES = Path(__file__).with_name("cases")
GERMAN_COLUMNS = {"columns": {"age": "Alter", "qx": "qx Männer"}}
MAPPED = {"columns": {"term": "Durée (mois)", "premium": "premium (monthly)"}}
MEN_AT_60 = "sex == 'M' and age == 60"

# The file, its kind, the hints given at first, those that refusals must ask for, and a figure.
FIGURES = [
    ("percent_in_header.csv", "mortality", {}, {}, "age == 40", "qx", 0.001205),
    ("unknown_sex_words.csv", "mortality", GERMAN_COLUMNS, {"sex": "M"}, MEN_AT_60, "qx", 0.00609),
    (
        "unknown_sex_words.csv",
        "mortality",
        {},
        {"columns.age": "Alter", "values.sex": {"qx Männer": "M", "qx Frauen": "F"}},
        "sex == 'F' and age == 60",
        "qx",
        0.003045,
    ),
    ("age_reached_in_year.csv", "mortality", {}, {}, "age == 80", "qx", approx(0.04207, rel=0.005)),
    ("continuous_curve.csv", "curve", {}, {}, "term == 30", "rate", approx(math.exp(0.057) - 1)),
    # The force is 3% for a year, and then averages 3.5% for four and 4.5% for five.
    (
        "forward_curve.csv",
        "curve",
        {},
        {"quotes": "forward"},
        "term == 10",
        "rate",
        approx(math.expm1(0.0395)),
    ),
    ("par_curve.csv", "curve", {}, {}, "term == 2", "rate", approx(0.040408, abs=5e-7)),
    (
        "index_and_change.csv",
        "inflation",
        {"measure": "index"},
        {},
        "year == 2021",
        "rate",
        approx(0.0491, abs=5e-5),
    ),
    (
        "index_and_change.csv",
        "inflation",
        {},
        {"measure": "index"},
        "year == 2021",
        "rate",
        approx(0.0491, abs=5e-5),
    ),
    ("month_names.csv", "inflation", {}, {}, "year == 2021", "rate", approx(0.065)),
    ("preamble.csv", "inflation", {}, {}, "year == 2021", "rate", approx(0.03)),
    (
        "flags_and_packed_keys.tsv",
        "inflation",
        {},
        {"country": "AA", "unit": "percent"},
        "year == 2023",
        "rate",
        0.057,
    ),
    ("months_across.csv", "inflation", {}, {"century_end": 2030}, "year == 2021", "rate", approx(0.03)),
    ("year_dot_month.xlsx", "inflation", {}, {}, "year == 2021", "rate", approx(0.03)),
    ("open_first_age.csv", "improvement", {}, {}, "year == 2021 and age == 7", "rate", 0.01),
    ("summary_row.csv", "mortality", {}, {}, "age >= 100", "qx", 0.275612),
    (
        "ages_with_a_word.csv",
        "mortality",
        {},
        {"columns.qx": "männlich", "sex": "M"},
        MEN_AT_60,
        "qx",
        0.00609,
    ),
    (
        "ages_with_a_word.csv",
        "mortality",
        {},
        {"values.sex": {"männlich": "M", "weiblich": "F"}},
        MEN_AT_60,
        "qx",
        0.00609,
    ),
    (
        "two_unnamed_tables.csv",
        "mortality",
        {"measure": "lx"},
        {"columns.lx": "TableA"},
        "age == 60",
        "qx",
        0.00609,
    ),
    (
        "units_in_headers.csv",
        "policies",
        MAPPED,
        {"column_units.term": "months", "column_units.premium": "monthly"},
        "term == 3",
        "premium",
        150,
    ),
]


@pytest.mark.parametrize(("file", "kind", "given", "needed", "where", "column", "right"), FIGURES)
def test_following_the_advice_gives_the_right_figure(file, kind, given, needed, where, column, right):
    checked, asked = follow(CASES / file, kind, needed, given)
    assert asked == list(needed)
    assert checked.rows.query(where)[column].item() == right


def test_a_table_by_year_of_birth():
    path = CASES / "by_birth_year.csv"
    assert follow(path, "mortality", {"year_means": "birth"}, {"measure": "lx"})[1] == ["year_means"]
    basis = dodson.Basis(dodson.read_table(path, measure="lx", year_means="birth"), 0.02)
    assert dodson.annuity_due(basis, 65, year=2025) == approx(20.589, abs=5e-4)


@pytest.mark.parametrize("file", ["error_cell.xls", "error_cell.ods", "formula_without_value.xlsx"])
def test_a_cell_with_no_value_is_a_fault(file):
    (fault,) = attempt(CASES / file, "policies", {})[1]
    assert (fault.line, fault.column) == (3, "count")
    assert ("formula was saved without" if "formula" in file else "spreadsheet's error") in fault.problem


def test_the_year_after_a_change_of_territory_counts():
    checked, _ = follow(CASES / "years_with_signs.txt", "exposure", {})
    assert checked.rows.query("year == 2011 and sex == 'M'")["source_line"].tolist() == [10, 11, 12]
    assert "change of territory" in checked.warnings[0].problem
