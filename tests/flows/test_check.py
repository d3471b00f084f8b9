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
