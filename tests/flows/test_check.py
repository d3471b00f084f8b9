import re
import sys

import pytest

from flows.cli import main


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    """The exit code, stdout and stderr of `dodson check` on a file that holds `text`."""
    monkeypatch.chdir(tmp_path)

    def run(text, *options, file="data.csv"):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        monkeypatch.setattr(sys, "argv", ["dodson", "check", file, *options])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code or 0, *capsys.readouterr()

    return run


def test_it_says_how_it_read_the_file(check):
    code, out, err = check("[bold]Fund\nAnnée;Rendement (%);[red]\n2001;15,6;x\n", "--kind", "returns")
    assert (code, err) == (0, "")
    for said in (
        "semicolons",
        "header is on line 2",
        "decimal mark is a comma",
        "percent",
        "[red]",
        "Rows: 1.",
    ):
        assert said in out


def test_csv_prints_only_canonical_rows_and_reads_back_the_same(check):
    hints = ["--set", "columns.qx=St. rate", "--set", "values.sex.1=M", "--set", "year=2006"]
    code, out, err = check(
        "sex,age,St. rate\n1,0,0.02\n1,1-4,0.01\n1,5+,1\n", "--kind", "mortality", "--csv", *hints
    )
    assert (code, out) == (0, "sex,year,age,age_width,qx\nM,2006,0,1,0.02\nM,2006,1,4,0.01\nM,2006,5,,1.0\n")
    assert "The year is 2006" in err
    assert check(out, "--kind", "mortality", "--csv")[1] == out


def test_a_book_keeps_its_arabic_text(check):
    text = "policy_id,line,sex,issue_date,issue_age,sum_assured\nو-٧,أفراد,ذكر,25/03/2001,35,100\n"
    out = check(text, "--kind", "policies", "--csv", "--set", 'constants={ product = "whole_life" }')[1]
    assert out.splitlines()[1] == "و-٧,أفراد,whole_life,M,2001-03-25,35,100"


def test_refused_data_exits_1_and_prints_no_rows(check):
    code, out, err = check("age,qx\n40,x\n41,0.1\n42,7\n", "--kind", "mortality", "--csv")
    assert (code, out) == (1, "")
    assert "data.csv, line 2, column qx, value 'x'" in err and "line 4, column qx, value '7'" in err


@pytest.mark.parametrize(
    ("options", "file", "message"),
    [
        (["--kind", "return"], "data.csv", "Did you mean 'returns'"),
        (["--kind", "returns"], "absent.csv", "no such file"),
        (["--kind", "returns", "--set", "contry=Egypt"], "data.csv", "Did you mean 'country'"),
        (["--kind", "returns", "--set", "country"], "data.csv", "KEY=VALUE"),
        (["--kind", "returns", "--set", "sex=M"], "data.csv", "not for returns"),
        (["--kind", "returns", "--set", "encoding=hex"], "data.csv", "not a text encoding"),
    ],
)
def test_a_wrong_call_exits_2(check, options, file, message):
    code, _, err = check("year,rate\n2001,0.1\n", *options, file=file)
    assert code == 2 and message in err


def test_each_cause_of_faults_is_printed_once(check):
    plans = ["END", "END", "T 10"]
    text = "policy_id,product,sex,duration,issue_age,term,sum_assured\n" + "".join(
        f"{n},{plans[n % 3]},{n % 2 + 1},1,40,10,5\n" for n in range(3000)
    )
    code, _, err = check(text, "--kind", "policies")
    assert (code, len(err.splitlines())) == (1, 4)
    assert "In 3,000 rows: lines 2, 3, 4, 5, 6 and 2,995 more. Values: 'END' (2,000), 'T 10' (1,000)." in err
    hints = [
        hint.replace("?", "term" if "product" in hint else "F")
        for hint in re.findall(r"values\.\w+ = \{.*\}", err)
    ]
    assert check(text, "--kind", "policies", "--set", hints[0], "--set", hints[1])[0] == 0


@pytest.mark.parametrize(
    ("kind", "text", "figures"),
    [
        # With a tenth dying each year, and none left after 120: 9(1 − 0.9^55) + ½.
        (
            "mortality",
            "age,qx\n" + "".join(f"{x},{0.1 if x < 120 else 1}\n" for x in range(65, 121)),
            "both 9.47 0.100000",
        ),
        ("exposure", "sex,age,exposure\nF,40,1000\nF,41,500\n", "female 1,500"),
        ("improvement", "age,rate\n65,0.015\n", "both 1.50"),
        ("curve", "term,rate\n2,0.25\n", "2 25.0000 0.64000"),
        ("returns", "year,rate\n2001,0.156\n", "2001 15.60"),
        ("premium_rates", "age,term,rate\n30,10,0.002\n", "30 to 30 2.000"),
        ("claims", "date,amount\n2020-01-31,5\n2020-02-20,6.5\n", "2020 2 11.50"),
        ("staff", "group_id,sex,age,count\nA,F,40,3\nA,F,50,\n", "F 4"),
        (
            "policies",
            "policy_id,product,sex,duration,issue_age,sum_assured,count\n1,wl,M,1,40,500,3\n2,wl,F,1,40,1000,\n",
            "whole_life active 2 4 2,500",
        ),
    ],
)
def test_it_ends_with_figures_known_at_sight(check, kind, text, figures):
    code, out, _ = check(text, "--kind", kind)
    assert code == 0 and figures in " ".join(out.splitlines()[-3].split())
