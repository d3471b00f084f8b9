import pytest

from dodson.config.hints import Hints
from dodson.readers import limits
from expectations.inputs import check_file

BOOK = "Ref,product,sex,issue_date,issue_age,term,Face\n"
COLUMNS = {"policy_id": "Ref", "sum_assured": "Face"}


@pytest.fixture
def check(tmp_path):
    def run(text, kind, **hints):
        (tmp_path / "copy").write_text(text)
        return check_file(tmp_path / "copy", kind, Hints(**hints), "in/file.csv")

    return run


def places(faults):
    return [(fault.line, fault.column, fault.value) for fault in faults]


def test_every_fault_of_a_book_is_listed_once_by_line_and_its_row_set_aside(check):
    rows = [
        "A,term,M,2001-03-25,35,20,100",
        "B,term,M,2001-03-25,35,20,(100)",
        "C,trem,X,2001-03-25,35,20,lots",
        "D,term,F,2001-03-25,35,20,100",
        "A,term,M,2001-03-25,35,,100",
    ]
    checked = check(BOOK + "\n".join(rows), "policies", columns=COLUMNS)
    assert places(checked.faults) == [
        (2, "Ref", "A"),
        (3, "Face", "(100)"),
        (4, "Face", "lots"),
        (4, "product", "trem"),
        (4, "sex", "X"),
        (6, "Ref", "A"),
        (6, "term", None),
    ]
    assert all(fault.file == "in/file.csv" and fault.fix for fault in checked.faults)
    assert (checked.rows["policy_id"].tolist(), checked.rows_read) == (["D"], 5)
    unique = next(outcome for outcome in checked.outcomes if outcome.rule == "policy_id_unique")
    assert (unique.suite, unique.column, unique.rows_checked, unique.rows_failed) == (
        "policies",
        "policy_id",
        5,
        2,
    )


def test_a_column_that_every_row_needs_refuses_the_whole_file(check):
    (fault,) = check(
        BOOK + "A,term,M,2001-03-25,35,20,100\n", "policies", columns={"policy_id": "Ref"}, ignore=["Face"]
    ).faults
    assert fault.line is None and "columns.sum_assured" in fault.fix


def test_a_flood_of_faults_refuses_the_whole_file(check, monkeypatch):
    monkeypatch.setattr(limits, "FAULTS_OF_ONE_CAUSE", 150)
    checked = check(
        BOOK + "".join(f"{n},term,M,2001-03-25,35,20,-1\n" for n in range(200)), "policies", columns=COLUMNS
    )
    assert checked.faults[0].line is None and "in 200 rows" in checked.faults[0].problem
    assert checked.rows.empty and len(checked.faults) < 200


@pytest.mark.parametrize(
    ("text", "kind", "place", "problem"),
    [
        ("age,q\n40,0.1\n41,1.5\n42,0.1\n", "mortality", (3, "q", "1.5"), "from 0 to 1"),
        ("age,qx\n40,-0.1\n41,0.1\n", "mortality", (2, "qx", "-0.1"), "from 0 to 1"),
        ("age,qx\n40,0.01\n41,\n42,0.01\n", "mortality", (3, "qx", None), "no rate"),
        ("age,qx\n40,0.01\n41,1\n42,0.01\n", "mortality", (3, "qx", "1"), "certain"),
        (
            "age,qx\n0,0.1\n1,0.1\n5,0.1\n15,0.1\n",
            "mortality",
            (5, "age", "15"),
            "missing before this one, from 10",
        ),
        ("age,qx\n0-4,0.1\n5-9,0.1\n7-11,0.1\n", "mortality", (4, "age", "7-11"), "overlaps"),
        ("age,qx\n19,0.01\n20,0.5\n", "mortality", (3, "qx", "0.5"), "at a young age"),
        ("age,qx\n130,0.5\n131,0.5\n", "mortality", (3, "age", "131"), "from 0 to 130"),
        ("age,mx\n40,-0.1\n41,0.1\n", "mortality", (2, "mx", "-0.1"), "negative"),
        ("age,deaths,pop\n40,1,0\n41,1,90\n", "mortality", (2, "deaths", "1"), "no rate"),
        ("age,population\n40,\n39,5\n41,90\n", "exposure", (2, "population", None), "missing"),
        ("year,rate\n2001,0.1\n2002,\n2003,0.1\n", "returns", (3, "rate", None), "missing"),
        ("year,rate\n2001,10%\n2002,-100%\n", "inflation", (3, "rate", "-100%"), "above -100%"),
        ("year,spot\n2025,0.02\n", "curve", (2, "term", "2025.0"), "from 0 to 200"),
        ("age,rate\n60,100%\n", "improvement", (2, "rate", "100%"), "100% or more"),
        ("age,term,rate\n30,10,-1%\n", "premium_rates", (2, "rate", "-1%"), "negative"),
    ],
)
def test_errors(check, text, kind, place, problem):
    (fault,) = check(text, kind).faults
    assert places([fault]) == [place] and problem in fault.problem


@pytest.mark.parametrize(
    ("text", "kind", "line", "problem"),
    [
        ("age,qx\n60,0.02\n61,0.01\n62,0.03\n", "mortality", 3, "falls with age, at 61"),
        (
            "age,pop\n" + "".join(f"{a},{1000 + 900 * (a % 5 == 0)}\n" for a in range(70)),
            "exposure",
            62,
            "heap",
        ),
        ("year,rate\n2001,10%\n2002,90%\n2003,10%\n", "returns", 3, "implausible"),
        ("year,rate\n2001,0.1\n2004,0.1\n", "inflation", 3, "no rate for 2002, 2003"),
    ],
)
def test_warnings_keep_their_rows(check, text, kind, line, problem):
    checked = check(text, kind)
    (warning,) = checked.warnings
    assert (checked.faults, len(checked.rows), warning.line) == ([], checked.rows_read, line)
    assert problem in warning.problem


def test_sparse_old_ages_and_zero_deaths_are_ordinary(check):
    checked = check("age,deaths,exposure\n88,0,9\n89,2,7\n90,3,2\n91,0,0\n92,.,.\n93+,1,0.4\n", "mortality")
    assert (checked.faults, checked.warnings, len(checked.rows)) == ([], [], 6)
