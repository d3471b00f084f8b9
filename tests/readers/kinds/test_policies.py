import datetime
import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from dodson import vocabulary
from dodson.readers import read_policies_frame
from tests.readers.rules.policies import POLICY

HEADER = "policy_id,product,sex,issue_date,issue_age,term,sum_assured"
CLEAN = (
    f"{HEADER},status\n007,endowment,M,2001-03-25,35,20,100000,active\n"
    "ب٢,term,F,2003-01-02,41,15,2500.5,active\n"
)


def book(*cells, column="sum_assured"):
    rows = [POLICY | {"policy_id": number, column: cell} for number, cell in enumerate(cells)]
    return pd.DataFrame(rows).to_csv(index=False)


@pytest.mark.parametrize(
    "text",
    [
        "N° police;Produit;Sexe;Date d'effet;Âge à l'entrée;Durée;Capital (DZD);Statut\n"
        "007;Mixte;Homme;25/03/2001;35;20;100 000;En cours\n"
        "ب٢;Temporaire;Femme;02/01/2003;41;15;2.500,50;actif\n",
        "رقم الوثيقة,نوع التأمين,الجنس,تاريخ الإصدار,العمر عند الإصدار,مدة التأمين,مبلغ التأمين,الحالة\n"
        "007,مختلط,ذكر,٢٥/٠٣/٢٠٠١,٣٥,٢٠,١٠٠٬٠٠٠,سارية\n"
        "\u200fب٢\u200f,مؤقت,أنثى,٢ يناير ٢٠٠٣,٤١,١٥,٢٥٠٠٫٥,ساري\n",
        "In-force extract\n\nPolicy No,Product,Gender,IssueDate,Entry Age,Policy Term,Sum Insured,Status,\n"
        ' ="007" ,ENDOWMENT,male,36975,35.0,20,"$100,000.00",In force,\n\n'
        'ب٢,Term,f,"Jan 2, 2003",41,15,"$2,500.50",Active,\nTotal,,,,,,"102,500.50",,\n'
        "Printed by the system\n",
    ],
)
def test_a_book_as_people_write_it(rows_of, text):
    rows = rows_of(text, "policies")
    if "DZD" in text:
        assert set(rows.pop("currency")) == {"DZD"}
    assert_frame_equal(rows, rows_of(CLEAN, "policies"))


def test_canonical_types_survive_parquet(rows_of):
    rows = rows_of(CLEAN, "policies")
    assert rows["policy_id"].tolist() == ["007", "ب٢"]
    assert tuple(rows["product"].cat.categories) == vocabulary.PRODUCTS
    assert (rows["issue_date"].dtype, rows["term"].dtype) == ("datetime64[s]", float)
    assert_frame_equal(
        pd.read_parquet(io.BytesIO(rows.to_parquet())).astype({"issue_date": "datetime64[s]"}), rows
    )


def test_an_extract_by_hints(reading):
    text = (
        "Ref,Gnd,Start,Age,Face,product,Agent,escalaton\n1,1,2001-03-25,35,100,a,Ali,0\n"
        "2,2,2001-03-25,35,100,A,,0\n"
    )
    found = reading(
        text,
        "policies",
        columns={
            "policy_id": "Ref",
            "Gnd": "sex",
            "issue_date": "start",
            "issue_age": "Age",
            "Face": "sum_assured",
        },
        values={"Gnd": {"1": "M", "2": "F"}, "product": {"a": "term", "A": "endowment"}},
        constants={"term": 10},
    )
    assert found.rows[["sex", "product", "term"]].to_numpy().tolist() == [
        ["M", "term", 10],
        ["F", "endowment", 10],
    ]
    assert found.rows["extra.Agent"].fillna("-").tolist() == ["Ali", "-"]
    assert found.faults[0].fix.endswith(
        'columns.escalation = "escalaton". If the others play no part: ignore = ["Agent"]'
    )


@pytest.mark.parametrize(
    ("cells", "hints", "expected"),
    [
        (["1,234", "1,000.50"], {}, [1234, 1000.5]),
        (["1,234", "0,5"], {}, [1.234, 0.5]),
        (["1.234", "1.000.000"], {}, [1234, 1e6]),
        (["1,234"], {"decimal": "."}, [1234]),
        (["1,234"], {"decimal": ","}, [1.234]),
        (
            ["1\u202f000", "1'000", "12,34,567", "(5)", "5-", "1.5E+06", "EGP 7"],
            {},
            [1e3, 1e3, 1234567, -5, -5, 1.5e6, 7],
        ),
    ],
)
def test_amounts(rows_of, cells, hints, expected):
    assert rows_of(book(*cells), "policies", **hints)["sum_assured"].tolist() == expected


@pytest.mark.parametrize(
    ("cells", "hints"),
    [
        (
            [
                "2003/1/2",
                "20030102",
                "2003-01-02T00:00:00Z",
                "2 janv. 2003",
                "02-JAN-2003",
                "37623",
                "January 2nd, 2003",
            ],
            {},
        ),
        (["02.01.2003", "25.12.2003"], {}),
        (["1/2/2003 12:00:00 AM", "12/25/2003"], {}),
        (["01/02/2003"], {"date_order": "mdy"}),
        (["02/01/03"], {"date_order": "dmy", "century_end": 2030}),
    ],
)
def test_dates(rows_of, cells, hints):
    dates = rows_of(book(*cells, column="issue_date"), "policies", **hints)["issue_date"]
    assert set(dates) - {pd.Timestamp("2003-12-25")} == {pd.Timestamp("2003-01-02")}


def test_escalation(rows_of):
    rows = rows_of(book("2%", "0.03", "Inflation", "", column="escalation"), "policies")
    np.testing.assert_array_equal(rows["escalation"], [0.02, 0.03, np.nan, np.nan])
    assert rows["indexed"].tolist() == [False, False, True, False]


@pytest.mark.parametrize(
    ("text", "hints", "message"),
    [
        (book("1,234", "250,000"), {}, "line 2, column sum_assured, value '1,234': The comma may mark"),
        (book("100.000"), {}, "Set decimal"),
        (book("0.5", "0,5", "1.234"), {}, "Set decimal"),
        (book("1,23,4", "1 0", "--5", "1e999", "#N/A"), {}, "line 6"),
        (book("$5", "€5"), {}, "several currencies"),
        (book("5%"), {}, "cannot be a percentage"),
        (book("01/02/2003", column="issue_date"), {}, 'date_order = "dmy" or "mdy"'),
        (book("25/12/2003", "12/25/2003", "01/02/2003", column="issue_date"), {}, "and others the month"),
        (book("25/12/2003", column="issue_date"), {"date_order": "mdy"}, "This is not a date"),
        (book("25-Dec-03", column="issue_date"), {}, "century_end"),
        (book("2003-02-30", column="issue_date"), {}, "value '2003-02-30': This is not a date"),
        (book("endowmnt", column="product"), {}, "value 'endowmnt': This is not a known product"),
        (book("U", column="sex"), {}, "not a known sex"),
        (book(5), {"constants": {"product": "term"}}, "both a column and a constant"),
        (book(5).replace("sex", "smoker"), {}, "no column for sex"),
        (book(5).replace("term", "sex"), {}, "Several columns could be sex"),
        (
            f"{HEADER},count\n1,term,M,2001-03-25,35,20,100,000,\n2,term,M,2001-03-25,35,20,100,\n"
            "3,term,M,2001-03-25,35,20,100,\n",
            {},
            "line 2",
        ),
        (
            f"{HEADER},count\n1,term,M,2001-03-25,35,100,1\n2,term,M,2001-03-25,35,20,100,\n",
            {},
            "has 7 cells",
        ),
        (
            f'{HEADER},name\n1,term,M,2001-03-25,35,20,100,"Ali\n2,term,M,2001-03-25,35,20,100,Mona"\n',
            {},
            "runs on",
        ),
    ],
)
def test_refusals_name_the_place_and_the_fix(refusal, text, hints, message):
    assert message in refusal(text, "policies", **hints)


def test_lines_count_titles_blank_rows_and_breaks_in_cells(reading):
    text = f'Title\n\n{HEADER},note\n1,term,M,2001-03-25,35,20,1,"a\nb"\n\n2,term,M,2001-03-25,35,20,x,c\n'
    found = reading(text, "policies", ignore=["note"])
    assert (found.rows["source_line"].tolist(), found.faults[0].line) == ([4, 7], 7)


def test_a_frame_of_any_dtypes_gives_the_rows_of_a_file(rows_of):
    frame = pd.DataFrame(
        {
            "policy_id": ["007", "ب٢"],
            "product": pd.Categorical(["endowment", "term"]),
            "sex": np.array(["M", "F"], dtype=object),
            "issue_date": [datetime.date(2001, 3, 25), pd.Timestamp("2003-01-02 10:30")],
            "issue_age": pd.array([35, 41], dtype="Int8"),
            "term": np.array([20, 15], dtype=np.float32),
            "sum_assured": [100000, "2500.5"],
            "status": "active",
        }
    ).set_index("policy_id")
    assert_frame_equal(read_policies_frame(frame).drop(columns="source_line"), rows_of(CLEAN, "policies"))
