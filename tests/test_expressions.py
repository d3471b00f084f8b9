import pyarrow as pa
import pytest

from dodson.errors import ConfigError
from dodson.expressions import RowFailed, _connection, parse_expression

CELLS = {
    "N": pa.array([7, None]),
    "Mode": pa.array(["M", "'); SELECT 1; --"]),
    "D": pa.array([0, 366], pa.int32()).cast(pa.date32()),
}


def result(text):
    expression = parse_expression("derive.x", text)
    columns = {
        name: CELLS[next(each for each in CELLS if each.lower() == name.lower())]
        for name in expression.columns
    }
    return expression.evaluate(columns, 2).to_pylist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("12 * n -- a year", [84, None]),
        ("N / 2", [3.5, None]),
        ("coalesce(nullif(N, 7), 1)", [1, 1]),
        ("CASE mode WHEN 'M' THEN 12 ELSE 1 END", [12, 1]),
        ("upper(Mode) || '!'", ["M!", "'); SELECT 1; --!"]),
        ("Mode LIKE 'M%' AND N BETWEEN 1 AND 9 AND N NOT IN (1, 2)", [True, False]),
        ("year(D + INTERVAL (N) YEAR) + extract(month FROM D)", [1978, None]),
        ("year(D + to_years(2))", [1972, 1973]),
        ("date_diff('month', D, DATE '1972-01-31')", [24, 12]),
        ("if(N IS DISTINCT FROM 7, trim(' a '), substring('xyz', 2, 1))", ["y", "a"]),
        ("TRY_CAST(Mode AS INTEGER)", [None, None]),
        ("[5, 6, 7][N - 5]", [6, None]),
        ("3", [3, 3]),
    ],
)
def test_an_expression_on_each_row(text, expected):
    assert result(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("12 *", "not an SQL expression"),
        ("CASE WHEN N = 1 THEN 2", "Close each CASE with END"),
        ("", "not an SQL expression"),
        ("SUM ASSURED", "double quotes"),
        ("POL.NO", "double quotes"),
        ("(SELECT 1)", "no subquery"),
        ("N IN (SELECT 1)", "no subquery"),
        ("1 FROM cells UNION SELECT 2", "one expression"),
        ("1; SELECT 2", "one expression"),
        ("1, 2", "one expression"),
        ("DISTINCT N", "one expression"),
        ("*", "one row"),
        ("sum(N)", "sum is not offered"),
        ("sum(N) OVER ()", "one row"),
        ("unnest([1, 2])", "not offered"),
        ("read_text('dodson.toml')", "not offered"),
        ("getenv('HOME')", "not offered"),
        ("random()", "not offered"),
        ("now()", "not offered"),
        ("current_date", "clock"),
        ("age(D)", "clock"),
        ("nulif(N, 0)", "Did you mean 'nullif'?"),
        ("12 * Mode", "No function matches"),
    ],
)
def test_anything_else_is_refused_with_its_place(text, message):
    with pytest.raises(ConfigError, match=r"^derive\.x = ") as refusal:
        result(text)
    assert message in str(refusal.value)


def test_a_failure_names_the_first_row_that_causes_it():
    with pytest.raises(RowFailed) as failure:
        parse_expression("derive.x", "A::INTEGER").evaluate(
            {"A": pa.array(["1", "2", "3", "x", "5", "y"])}, 6
        )
    assert (failure.value.position, "'x'" in failure.value.problem) == (3, True)


def test_the_connection_itself_reads_no_file(tmp_path):
    file = tmp_path / "own.txt"
    file.write_text("text")
    with pytest.raises(Exception, match="disabled"):
        _connection().execute("FROM read_text(?)", [str(file)])
