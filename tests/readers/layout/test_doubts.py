"""Each kind of doubt in a table's layout: its refusal, and the rows once its hint is given."""

import pytest
from numpy.testing import assert_allclose, assert_array_equal

SELECT = "40,0.001,0.002,0.003\n41,0.004,0.005,0.006\n"
ATTAINED = {"select": "attained-age"}
TWINS = "60,0.006,0.003\n61,0.007,0.004\n"


@pytest.mark.parametrize(
    "header",
    [
        "Duration 0,Duration 1,Durations 2+",
        "Year 1,Year 2,3 and over",
        "1ère année,2e année,Ultime",
        "المدة 0,المدة 1,النهائي",
        "q[x],q[x-1]+1,qx",
        "Dur 0,Dur 1,Ultimate (2+)",
    ],
)
def test_the_ultimate_column_by_its_usual_names(rows_of, header):
    rows = rows_of(f"age,{header}\n{SELECT}", "mortality", **ATTAINED).query("age == 40")
    assert_array_equal(rows[["duration", "qx"]].fillna(9), [[0, 0.001], [1, 0.002], [9, 0.003]])


def test_one_column_may_serve_several_durations(rows_of):
    text = f"Values of q[x-t]+t\nage,Duration 0,Durations 1-3,Durations 4+\n{SELECT}"
    assert rows_of(text, "mortality").query("age == 40")["qx"].tolist() == [0.001, 0.002, 0.002, 0.002, 0.003]


@pytest.mark.parametrize(
    ("text", "kind", "hints", "codes", "rows"),
    [
        (f"age,0,1,Thereafter\n{SELECT}", "mortality", ATTAINED, {"duration": {"Thereafter": "ultimate"}}, 6),
        (f"age,Initial,1,2+\n{SELECT}", "mortality", ATTAINED, {"duration": {"Initial": 0}}, 6),
        (
            f"age,2019,2020,2021 est\n{SELECT}",
            "mortality",
            {"measure": "qx"},
            {"year": {"2021 est": 2021}},
            6,
        ),
        (f"age,2019,2020,Later\n{SELECT}", "improvement", {}, {"year": {"Later": 2021}}, 6),
        (f"age,10,20,Long\n{SELECT}", "premium_rates", {}, {"term": {"Long": 30}}, 6),
        ("Year,2019,2020,Latest\nRate,0.01,0.02,0.03\n", "inflation", {}, {"year": {"Latest": 2021}}, 3),
    ],
)
def test_a_column_of_numbers_is_not_left_unread(refusal, rows_of, text, kind, hints, codes, rows):
    ((key, (header,)),) = codes.items()
    advice = refusal(text, kind, **hints)
    assert f"values.{key}" in advice and f'ignore = ["{header}"]' in advice
    assert len(rows_of(text, kind, values=codes, **hints)) == rows
    assert len(rows_of(text, kind, ignore=[header], **hints)) == rows * 2 / 3


@pytest.mark.parametrize(
    "text",
    [
        "code,age,2019,2020\n818,40,0.1,0.2\n818,41,0.1,0.2\n",
        "age,2019,2020,Average\n40,0.1,0.2,0.15\n41,0.1,0.2,0.15\n",
        "age,2019,2020,x+2\n40,0.1,0.2,42\n41,0.1,0.2,43\n",
    ],
)
def test_codes_summaries_and_ages_beside_a_wide_table_raise_no_doubt(rows_of, text):
    assert rows_of(text, "mortality", measure="qx")["qx"].tolist() == [0.1, 0.1, 0.2, 0.2]


def test_a_missing_duration_is_refused(refusal):
    assert "no rates for duration 2" in refusal(f"age,0,1,3+\n{SELECT}", "mortality", **ATTAINED)


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        (f"age,Hombres,Mujeres\n{TWINS}", {"columns": {"qx": "Hombres"}}),
        (f"age,qx 1,qx 2\n{TWINS}", {"columns": {"qx": "qx 1"}}),
        (f"age,PMA92,PFA92\n{TWINS}", {"columns": {"qx": "PMA92"}}),
        (f"age,qx uomini,donne\n{TWINS}", {}),
        (f",Mannen,Vrouwen\nage,qx,qx\n{TWINS}", {"columns": {"qx": "Mannen"}}),
        (
            "Mannen,,,Vrouwen,\n\nage,qx,,age,qx\n60,0.006,,60,0.003\n61,0.007,,61,0.004\n",
            {"columns": {"qx": "qx [2]"}},
        ),
        ("Sexo,age,qx\nV,60,0.006\nV,61,0.007\nMu,60,0.003\nMu,61,0.004\n", {"where": {"Sexo": "V"}}),
    ],
)
def test_a_twin_that_differs_by_an_unknown_word_may_be_a_sex(refusal, rows_of, text, hints):
    assert 'Set sex = "M" or "F" or "both"' in refusal(text, "mortality", **hints)
    rows = rows_of(text, "mortality", sex="M", **hints)
    assert rows[["sex", "qx"]].to_numpy().tolist() == [["M", 0.006], ["M", 0.007]]


@pytest.mark.parametrize(
    ("header", "hints"),
    [
        ("qx smoker,qx non-smoker", {"columns": {"qx": "qx smoker"}}),
        ("Table 1,Table 2", {"columns": {"qx": "Table 1"}}),
        ("Egypt,Algeria", {"country": "Egypt", "measure": "qx"}),
    ],
)
def test_twins_that_are_known_not_to_be_sexes(rows_of, header, hints):
    assert rows_of(f"age,{header}\n{TWINS}", "mortality", **hints)["qx"].tolist() == [0.006, 0.007]


def test_codes_of_sex_are_read_in_titles_and_subtitles(rows_of, refusal):
    text, codes = "Männer\nage,qx\n60,0.006\nFrauen\n60,0.003\n", {"sex": {"Männer": "M", "Frauen": "F"}}
    assert "values.sex" in refusal(text, "mortality")
    assert rows_of(text, "mortality", values=codes)[["sex", "qx"]].to_numpy().tolist() == [
        ["F", 0.003],
        ["M", 0.006],
    ]
    assert "Correct the hint" in refusal("age,qx\n60,0.006\n", "mortality", values=codes)


@pytest.mark.parametrize("header", ["qx (marge 34 %)", "qx at 110% of standard", "qx + 2‰", "qx (هامش 34٪)"])
def test_a_margin_in_a_header_is_no_unit(rows_of, header):
    assert rows_of(f"age;{header}\n40;0.002\n", "mortality")["qx"].tolist() == [0.002]


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("age,qx (%)\n40,0.002\n", "mortality", "may be fractions already"),
        ("year,Return (%)\n2001,0.156\n2002,0.02\n", "returns", "may be fractions already"),
        ("age,monthly qx\n40,0.002\n", "mortality", "says monthly"),
        ("age,exposure (months)\n40,12000\n", "exposure", "in months"),
        ("age (months),qx\n40,0.002\n", "mortality", "ages are in months"),
        ("age,population (x 1000)\n40,2\n", "exposure", 'unit = "thousands"'),
        ("year,monthly return\n2001,0.01\n", "returns", 'measure = "yield"'),
        ("age,qx\n<= 20,0.0005\n21,0.0005\n22,0.0005\n", "mortality", 'values.age = { "<= 20" = 20 }'),
        ("term,rate\n1,25 bp\n", "curve", "not a number"),
        ("age,qx\n40,0.1\n#REF!,0.2\n42,0.3\n", "mortality", "spreadsheet's error"),
        ("age,width,qx\n40,5,0.1\n45,#N/A,0.2\n", "mortality", "spreadsheet's error"),
    ],
)
def test_what_conflicts_is_refused(refusal, text, kind, message):
    assert message in refusal(text, kind)


def test_small_rates_that_cannot_be_fractions_stay_in_their_unit(rows_of):
    assert rows_of("year,Inflation (%)\n2001,0.5\n2002,0.9\n", "inflation")["rate"].tolist() == [0.005, 0.009]
    young = "age,qx (‰)\n" + "".join(f"{age},0.6\n" for age in range(20, 35))
    assert set(rows_of(young, "mortality")["qx"]) == {0.0006}
    assert rows_of("age,population (millions)\n40,1.5\n", "exposure")["exposure"].tolist() == [1.5e6]


def test_months_in_another_language_are_not_taken_for_twelve_series(refusal, rows_of):
    names = "Enero Febrero Marzo Abril Mayo Junio Julio Agosto Septiembre Octubre Noviembre Diciembre".split()  # noqa: SIM905
    text = "year,Mes,IPC\n" + "".join(
        f"{year},{name},{100 + (year - 2020) * n}\n"
        for year in (2020, 2021)
        for n, name in enumerate(names, 1)
    )
    assert 'set columns.month = "Mes"' in refusal(text, "inflation")
    assert 'values.month = { Enero = "?"' in refusal(text, "inflation", columns={"month": "Mes"})
    codes = {"month": {name: n for n, name in enumerate(names, 1)}}
    assert_allclose(rows_of(text, "inflation", columns={"month": "Mes"}, values=codes), [[2021, 0.065]])


@pytest.mark.parametrize(
    "text",
    [
        "Year,Quarter,CPI\n"
        + "".join(f"{y},{q},{v}\n" for y, v in ((2020, 100), (2021, 104)) for q in "1234"),
        "Year,,CPI\n2020,Q1,100\n,Q2,100\n,Q3,100\n,Q4,100\n2021,Q1,104\n,Q2,104\n,Q3,104\n,Q4,104\n",
        "CPI\nYear,Q1,Q2,Q3,Q4,Annual\n2020,100,100,100,100,1\n2021,104,104,104,104,1\n",
        "geo,2020-Q1,2020-Q2,2020-Q3,2020-Q4,2021-Q1,2021-Q2,2021-Q3,2021-Q4\nAA"
        + ",100" * 4
        + ",104 p" * 4
        + "\n",
    ],
)
def test_quarters_in_any_layout(rows_of, text):
    assert_allclose(rows_of(text, "inflation", measure="index"), [[2021, 0.04]])


@pytest.mark.parametrize("cell", ["5.7 p", "5.7 (e)", "5.7*", "5.7 [r]", "5.7 bep"])
def test_flags_after_a_number(rows_of, cell):
    assert rows_of(f"year,rate (%)\n2022,2.1\n2023,{cell}\n", "inflation")["rate"].tolist() == [0.021, 0.057]


def test_rates_are_not_read_as_an_index_nor_the_reverse(refusal):
    rates = "year,Inflation (%)\n2020,2.1\n2021,2.5\n"
    assert "named as a rate" in refusal(rates, "inflation", measure="index")
    assert "an index has no unit" in refusal("year,CPI\n2020,100\n2021,102\n", "inflation", unit="percent")
    assert "index" not in refusal("year,rate\n2020,7.5\n2021,2.5\n", "inflation")


def test_a_spreadsheets_error_is_no_id_no_note_and_no_choice(refusal):
    header, policy = "policy_id,product,sex,duration,issue_age,sum_assured,book\n", "whole_life,M,1,40,5"
    assert "line 3, column policy_id" in refusal(f"{header}1,{policy},A\n#N/A,{policy},A\n", "policies")
    assert "line 3, column book" in refusal(
        f"{header}1,{policy},A\n2,{policy},#N/A\n", "policies", where={"book": "A"}
    )


@pytest.mark.parametrize(
    ("above", "below", "key"), [("Males,Males", "qx 2019,qx 2020", "sex"), ("2019,2020", "qx M,qx M", "year")]
)
def test_of_two_labels_that_a_column_lacks_the_upper_is_named(refusal, above, below, key):
    text = f"Age,qx,{above}\n,qx,{below}\n" + "".join(f"{age},0.01,0.01,0.01\n" for age in range(60, 65))
    assert f"The headers give a {key} for some" in refusal(text, "mortality")
