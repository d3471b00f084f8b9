"""Tables written in random dialects read back equal, and damaged files never give a traceback."""

import csv
import datetime
import gzip
import io
import random
import sys
from dataclasses import dataclass
from decimal import Decimal

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dodson.errors import DataError
from dodson.readers.rules.policies import policy_rules
from dodson.readers.rules.row_rule import judge
from dodson.readers.rules.tables import table_rules

ARABIC_DIGITS = str.maketrans("0123456789.", "٠١٢٣٤٥٦٧٨٩٫")


@dataclass
class Dialect:
    delimiter: str
    decimal: str
    grouping: str
    encoding: str
    line_end: str
    quoting: int
    case: object
    padding: str
    title: list
    footer: list
    blank_rows: bool
    packed: bool

    def number(self, value):
        text = f"{value:,f}".replace(",", "_")
        if self.decimal == "arabic":
            return text.replace("_", "٬").translate(ARABIC_DIGITS)
        other = {".": ",", ",": "."}[self.decimal]
        return text.replace(".", self.decimal).replace("_", self.grouping.replace("other", other))

    def write(self, header, rows):
        text = io.StringIO()
        writer = csv.writer(
            text,
            delimiter=self.delimiter,
            lineterminator=self.line_end,
            quoting=self.quoting,
        )
        writer.writerows([*self.title, [self.case(name) for name in header]])
        for row in rows:
            writer.writerow([f"{self.padding}{cell}{self.padding}" for cell in row])
            if self.blank_rows:
                writer.writerow([])
        writer.writerows(self.footer)
        data = text.getvalue().encode(
            "utf-8" if self.decimal == "arabic" and "125" in self.encoding else self.encoding
        )
        return gzip.compress(data) if self.packed else data


dialects = st.builds(
    Dialect,
    st.sampled_from(",;\t|"),
    st.sampled_from([".", ",", "arabic"]),
    st.sampled_from(["", " ", "\u00a0", "other"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "windows-1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from([str, str.upper, str.title]),
    st.sampled_from(["", " "]),
    st.sampled_from(
        [[], [["Société Générale, actuariat"], []], [["Exported", "2024-03-01"]], [["# a note"]]]
    ),
    st.sampled_from([[], [[], ["Source: our own records, 2024"]]]),
    st.booleans(),
    st.booleans(),
)
rates = st.lists(st.decimals("0.00001", "0.3", places=5), min_size=2, max_size=12)


@given(
    dialects, rates, st.sampled_from([("qx", 1, ""), ("qx", 100, "%"), ("1000qx", 1000, "")]), st.booleans()
)
def test_mortality(rows_of, dialect, q, unit, wide):
    q, (header, scale, sign) = [*q, Decimal("0.25")], unit
    cells = [dialect.number((value * scale).quantize(Decimal("1.00000"))) + sign for value in q]
    if wide:
        data = dialect.write(
            ["age", f"{header} male", f"{header} female"], [(30 + n, c, c) for n, c in enumerate(cells)]
        )
    else:
        data = dialect.write(
            ["sex", "age", header], [(s, 30 + n, c) for s in "MF" for n, c in enumerate(cells)]
        )
    expected = [[sex, 30 + n, float(value)] for sex in "FM" for n, value in enumerate(q)]
    assert rows_of(data, "mortality")[["sex", "age", "qx"]].to_numpy().tolist() == expected


@given(dialects, st.lists(st.decimals("-0.3", "0.3", places=4), min_size=1, max_size=12), st.booleans())
def test_returns(rows_of, dialect, values, accounting):
    form = "({})" if accounting else "-{}"
    cells = [(form if value < 0 else "{}").format(dialect.number(abs(value))) for value in values]
    data = dialect.write(["year", "rate"], enumerate(cells, 1991))
    assert rows_of(data, "returns").to_numpy().tolist() == [
        [1991 + n, float(v)] for n, v in enumerate(values)
    ]


@given(
    dialects,
    st.lists(
        st.tuples(
            st.dates(datetime.date(1950, 1, 1), datetime.date(2030, 1, 1)), st.decimals(0, 10**8, places=2)
        ),
        max_size=8,
    ),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %B %Y", "%b %d, %Y", "%Y%m%d"]),
)
def test_policies(rows_of, dialect, policies, spelling):
    policies = [*policies, (datetime.date(2001, 3, 25), Decimal("1.50"))]
    header = ["policy_id", "product", "sex", "issue_date", "issue_age", "sum_assured"]
    rows = [
        (f"00{n}", dialect.case("whole life"), "F", day.strftime(spelling), 40, dialect.number(amount))
        for n, (day, amount) in enumerate(policies)
    ]
    expected = [
        [f"00{n}", "whole_life", "F", pd.Timestamp(day), 40, float(a)] for n, (day, a) in enumerate(policies)
    ]
    assert rows_of(dialect.write(header, rows), "policies").to_numpy().tolist() == expected


BOOK = (
    "policy_id,product,sex,issue_date,issue_age,term,sum_assured,status,exit_date\n"
    '1,term,M,25/03/2001,35,20,"1,000.50",died,2005-01-01\n2,endowment,F,02/01/2003,41,15,2500,active,\n'
)
SAMPLES = [
    (
        "mortality",
        "Table\n,,Males,,Females,\nyear,age,qx,lx,qx,lx\n2000,0,0.1,100,0.1,100\n"
        "2000,1-4,0.1,90,0.1,90\n2000,5+,1,81,1,81\n",
    ),
    (
        "mortality",
        " Year  Age  Deaths  Exposure\n 2000    0   10.5    1000\n 2000    1    4.0    4000\n"
        " 2000    5+   2.0     900\n",
    ),
    ("mortality", "issue age,0,1,ultimate\n40,0.1,0.2,0.3\n41,0.2,0.3,0.4\n"),
    ("exposure", "sex;0;1;5\nM;10;40;50,5\nF;10;40;50\n"),
    (
        "inflation",
        "date,CPI\n" + "".join(f"{y}-{m:02}-01,{y - 1900}\n" for y in (2020, 2021) for m in (1, 4, 7, 10)),
    ),
    ("returns", "country,2001,2002\nEgypt,15.6%,(1.7%)\n"),
    ("curve", "Spot rates\nMenu,Euro\nUFR,3.3\n1,0.02\n2,0.03\n3,0.04\n"),
    ("improvement", "age,2020,2021\n60,0.01,0.02\n61,0.01,0.02\n"),
    ("premium_rates", "product,age,term,rate\nterm,30,10,0.001\nterm,30,20,0.002\nwhole_life,30,,0.01\n"),
    ("policies", BOOK),
    ("policies", BOOK.encode("utf-16")),
    ("policies", gzip.compress(BOOK.encode(), mtime=0)),
    ("policies", pd.read_csv(io.StringIO(BOOK)).to_parquet()),
]
DEBRIS = [
    b"",
    b",",
    b";",
    b"\n",
    b'"',
    b" ",
    b"-",
    b"0",
    b"9999",
    b"e308",
    b"%",
    b".",
    b"+",
    b"Total",
    "٣".encode(),
]


def mutated(data, chance):
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(data) + 1)
        insert = chance.choice(DEBRIS) if chance.random() < 0.9 else chance.randbytes(1)
        data = data[:at] + insert + data[at + chance.choice([0, 0, 1, 1, 3, 12, 10**6]) :]
    return data


@pytest.mark.parametrize(("kind", "sample"), SAMPLES, ids=range(len(SAMPLES)))
def test_mutated_bytes_give_rows_or_a_refusal_that_names_the_file(reading, kind, sample):
    data, chance = sample.encode() if isinstance(sample, str) else sample, random.Random(7)
    assert reading(data, kind).faults == []
    for _ in range(40):
        try:
            found = reading(mutated(data, chance), kind)
            rules = policy_rules(found.rows) if kind == "policies" else table_rules(kind, found.rows)
            faults, _ = judge(found, [(rule, rule.test.broken().nonzero()[0]) for rule in rules], "data.csv")
        except DataError as error:
            faults = error.faults
        assert {fault.file for fault in faults} <= {"data.csv"}


def test_a_clean_book_takes_no_python_step_for_each_row(reading):
    def calls(rows):
        lines = (f"P{n},term,M,2001-03-{n % 28 + 1:02},35,20,{n}.25,agent {n}\n" for n in range(rows))
        text = "policy_id,product,sex,issue_date,issue_age,term,sum_assured,agent\n" + "".join(lines)
        events = []
        sys.setprofile(lambda *_: events.append(None))
        try:
            assert len(reading(text, "policies").rows) == rows
        finally:
            sys.setprofile(None)
        return len(events)

    assert calls(1_000) + 2_000 > calls(120_000)
