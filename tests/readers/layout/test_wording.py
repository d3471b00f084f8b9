"""Words in headers, titles and notes that change what a file's numbers mean."""

import pytest
from numpy.testing import assert_allclose, assert_array_equal

BOTH_AGES = "40,0.001,0.002,0.003,42\n41,0.004,0.005,0.006,43\n,,,0.007,44\n"
TWINS = "60,0.006,0.003\n61,0.007,0.004\n"
BOOK = "policy_id,product,sex,duration,issue_age,{},{},{}\n1,term,M,1,40,120,5000,30\n"
PLAIN_BOOK = BOOK.format("term", "sum_assured", "premium")
CURVE = "term,rate\n6,0.04\n12,0.04\n"


@pytest.mark.parametrize("durations", ["1,2,Ult.", "Select 1,Select 2,Ultimate q(x+2)"])
@pytest.mark.parametrize("hints", [{}, {"select": "attained-age"}, {"select": "issue-age"}])
def test_an_attained_age_beside_a_select_table_is_that_of_the_ultimate_rate(rows_of, durations, hints):
    rows = rows_of(f"Issue age,{durations},Attained age\n{BOTH_AGES}", "mortality", **hints)
    assert_array_equal(
        rows[["qx", "age", "duration"]].fillna(9).sort_values("qx").iloc[:, 1:],
        [[40, 0], [41, 1], [42, 9], [41, 0], [42, 1], [43, 9], [44, 9]],
    )


def test_two_ages_that_are_not_the_select_period_apart(refusal):
    text = "Issue age,1,2,Ult.,Attained age\n40,0.001,0.002,0.003,45\n"
    assert 'ignore = ["Attained age"]' in refusal(text, "mortality")


def test_a_long_select_table_with_both_ages(rows_of):
    text = "issue age,duration,attained age,qx\n40,1,40,0.001\n40,2,41,0.002\n40,ultimate,42,0.003\n"
    assert rows_of(text, "mortality", select="issue-age")["age"].tolist() == [40, 41, 42]


def test_columns_beside_an_ultimate_one_are_not_left_unread(refusal, rows_of):
    text = "age,First,Second,qx of ultimate lives\n40,0.001,0.002,0.003\n41,0.002,0.003,0.004\n"
    assert "values.duration" in refusal(text, "mortality")
    assert rows_of(text, "mortality", ignore=["First", "Second"])["qx"].tolist() == [0.003, 0.004]


@pytest.mark.parametrize(
    ("header", "codes"),
    [
        ("qx,qy", {"qx": "M", "qy": "F"}),
        ("qx (m),qx (w)", {"qx (w)": "F"}),
        ("qx (v),qx (m)", {"qx (v)": "M", "qx (m)": "F"}),
    ],
)
def test_a_code_of_sex_keeps_the_measure_in_it(rows_of, header, codes):
    rows = rows_of(f"age,{header}\n{TWINS}", "mortality", values={"sex": codes}).query("age == 60")
    assert dict(zip(rows["sex"], rows["qx"], strict=True)) == {"M": 0.006, "F": 0.003}


@pytest.mark.parametrize("hints", [{}, {"sex": "F"}])
def test_the_x_column_is_not_taken_for_the_womens(refusal, hints):
    assert 'values.sex = { qx = "M", qy = "F" }' in refusal(f"age,qx,qy\n{TWINS}", "mortality", **hints)


def test_a_provisional_year_is_a_year(rows_of):
    rows = rows_of(f"age,2020,2021p\n{TWINS}", "mortality", measure="qx").query("age == 60")
    assert rows[["year", "qx"]].to_numpy().tolist() == [[2020, 0.006], [2021, 0.003]]


@pytest.mark.parametrize(
    ("text", "kind", "hints", "advice"),
    [
        ("age,qx 2020,qx 2019-2021\n" + TWINS, "mortality", {}, 'ignore = ["qx 2019-2021"]'),
        ("age,2020,#UNCALCULATED!\n" + TWINS, "mortality", {"measure": "qx"}, "ecalculate"),
        ("age,#UNCALCULATED!,#UNCALCULATED!\n" + TWINS, "mortality", {"measure": "qx"}, "ecalculate"),
        (
            "Jahr,age,qx\n" + "".join(f"{y},{x},0.01\n" for y in (1960, 1961) for x in (60, 61)),
            "mortality",
            {},
            'columns.year = "Jahr"',
        ),
        (
            "Geburtsjahr,age,qx\n1960,60,0.01\n1961,60,0.01\n",
            "mortality",
            {"columns": {"year": "Geburtsjahr"}},
            "year_means",
        ),
        ("Tablas generacionales\nage,qx 1960,qx 1961\n" + TWINS, "mortality", {}, "year_means"),
        ("Âge au 31 décembre,qx\n60,0.01\n61,0.01\n", "mortality", {}, "age_means"),
        ("Age at end of year,qx\n60,0.01\n61,0.01\n", "mortality", {}, "age_means"),
        ("term,value\n1,0.97\n2,0.94\n", "curve", {}, 'quotes = "discount-factor"'),
        ("term,rate (% s.a.)\n1,4\n2,4\n", "curve", {}, "compounding"),
        ("Stetige Zinsen\n" + CURVE, "curve", {}, "compounding"),
        ("year,Index (Vorjahr = 100)\n2022,113.8\n2023,105.9\n", "inflation", {}, "previous-year-100"),
        (
            "year,CPI (previous year = 100)\n2022,113.8\n2023,105.9\n",
            "inflation",
            {"measure": "index"},
            "Remove",
        ),
        ("All premiums are monthly\n" + PLAIN_BOOK, "policies", {}, 'premium = "monthly"'),
        (PLAIN_BOOK + "Note: terms are in months\n", "policies", {}, 'term = "months"'),
        (
            BOOK.format("Dauer (Monate)", "capital", "prime"),
            "policies",
            {"columns": {"term": "Dauer (Monate)"}},
            "months",
        ),
        (
            BOOK.format("term", "VS (Tsd.)", "prime"),
            "policies",
            {"columns": {"sum_assured": "VS (Tsd.)"}},
            "thousands",
        ),
        (
            BOOK.format("term", "SA (lakhs)", "prime"),
            "policies",
            {"columns": {"sum_assured": "SA (lakhs)"}},
            "lakhs",
        ),
        (
            BOOK.format("term", "capital", "Prem (pcm)"),
            "policies",
            {"columns": {"premium": "Prem (pcm)"}},
            "monthly",
        ),
    ],
)
def test_the_refusal_names_what_settles_it(refusal, text, kind, hints, advice):
    assert advice in refusal(text, kind, **hints)


@pytest.mark.parametrize(
    "title", ["Monthly premium report", "Term assurances, monthly extract", "Annuities monthly listing"]
)
def test_how_often_a_book_is_listed_is_no_unit(rows_of, title):
    assert rows_of(f"{title}\n{PLAIN_BOOK}", "policies")["premium"].tolist() == [30]


def test_a_remark_that_is_not_understood_is_refused(reading):
    def faults(header, **hints):
        text = BOOK.format(header, "capital (EUR)", "prime")
        return [str(each) for each in reading(text, "policies", columns={"term": header}, **hints).faults]

    assert "(kuukautta) is not understood" in faults("Aika (kuukautta)")[0]
    assert faults("Aika (kuukautta)", column_units={"term": "months"}) == faults("Aika (years)") == []


@pytest.mark.parametrize(
    ("title", "hints", "terms"),
    [
        ("Maturities in months", {}, [0.5, 1]),
        ("Échéances en mois", {}, [0.5, 1]),
        ("Zero curve", {"column_units": {"term": "months"}}, [0.5, 1]),
        ("Term structure of interest rates, monthly data", {}, [6, 12]),
    ],
)
@pytest.mark.parametrize("table", [CURVE, "term,6,12\nrate,0.04,0.04\n"])
def test_terms_in_months(rows_of, title, hints, terms, table):
    assert rows_of(f"{title}\n{table}", "curve", quotes="spot", **hints)["term"].tolist() == terms


@pytest.mark.parametrize(
    ("title", "rate"),
    [
        ("Spot rates published semi-annually", 0.04),
        ("Spot rates, compounded quarterly", 1.01**4 - 1),
        ("Zero curve (NACM)", (1 + 0.04 / 12) ** 12 - 1),
        ("Zero curve (NACS)", 0.0404),
    ],
)
def test_how_a_title_says_that_rates_compound(rows_of, title, rate):
    assert_allclose(rows_of(f'"{title}"\n{CURVE}', "curve")["rate"], rate)


@pytest.mark.parametrize(
    ("header", "hints"),
    [
        ("year,CPI (previous year = 100)", {}),
        ("Indice des prix (année précédente = 100)\nyear,indice", {}),
        ("year,Index (Vorjahr = 100)", {"measure": "previous-year-100"}),
    ],
)
def test_an_index_on_the_year_before(rows_of, header, hints):
    rows = rows_of(f"{header}\n2022,113.8\n2023,105.9\n", "inflation", **hints)
    assert_allclose(rows, [[2022, 0.138], [2023, 0.059]])


@pytest.mark.parametrize(
    ("base", "rate"), [("previous month", 1.005**12 - 1), ("same month of previous year", 0.005)]
)
def test_a_monthly_index_on_an_earlier_month(rows_of, base, rate):
    text = f"date,CPI ({base} = 100)\n" + "".join(f"2023-{month:02},100.5\n" for month in range(1, 13))
    assert_allclose(rows_of(text, "inflation"), [[2023, rate]])


def test_a_header_that_defines_the_age_is_that_of_the_ages(rows_of):
    rows = rows_of("Âge atteint dans l'année,qx\n60,0.01\n61,0.03\n", "mortality")
    assert_allclose(rows["qx"], 1 - (0.99 * 0.97) ** 0.5)


def test_a_row_before_a_curves_first_term_is_not_lost(refusal, rows_of):
    assert "not a term" in refusal("term,rate\nn/a,0.03\n1,0.04\n", "curve")
    text = "term,rate\nUFR,0.033\nsix months,0.03\n1,0.04\n"
    assert 'values.term = { "six months" = "?" }' in refusal(text, "curve")
    assert rows_of(text, "curve", values={"term": {"six months": 0.5}})["term"].tolist() == [0.5, 1]


@pytest.mark.parametrize(("lives", "groups"), [(30, ["A", "B"]), (31, ["A", "B", "Total"])])
def test_a_last_row_named_total_is_a_group_unless_it_adds_up(rows_of, lives, groups):
    text = "group_id,lives,benefit,interest,claim_expense,premium_expense,underwriting_cost,risk_aversion\n"
    text += "".join(f"{row},1000,0.05,0,0,0,0\n" for row in ("A,10", "B,20", f"Total,{lives}"))
    assert rows_of(text, "groups")["group_id"].tolist() == groups


def test_names_that_look_alike(reading):
    lines = ["décès", "de\u0301ce\u0300s", "Accident", "ACCIDENT"]
    found = reading("date,amount,line\n" + "".join(f"2020-01-01,5,{line}\n" for line in lines), "claims")
    assert found.rows["line"].tolist() == ["décès", "décès", "Accident", "Accident"]
