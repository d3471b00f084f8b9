import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from expectations import runner
from expectations.runner import Rule, library, run_suite


def rule(name, expectation, severity="error"):
    return Rule(name, expectation, severity, "It is wrong", "Mend it")


def at_most_one(column="q"):
    return rule("at_most_one", library().ExpectColumnValuesToBeBetween(column=column, max_value=1))


@pytest.mark.parametrize("chunk", [2, 100])
def test_failing_rows_are_positions_whatever_the_index_and_the_chunks(monkeypatch, capfd, chunk):
    monkeypatch.setattr(runner, "CHUNK_ROWS", chunk)
    frame = pd.DataFrame({"q": [0.1, 2, None, 0.3, 5], "id": list("abcda")}, index=[9, 9, 7, 6, 5])
    rules = [
        rule("unique", library().ExpectColumnValuesToBeUnique(column="id")),
        at_most_one(),
        rule("given", library().ExpectColumnValuesToNotBeNull(column="q"), "warning"),
        rule("five_rows", library().ExpectTableRowCountToEqual(value=5)),
        at_most_one(),
    ]
    found = [(o.rule, o.column, o.success, o.failing.tolist()) for o in run_suite("s", frame, rules)]
    assert found == [
        ("unique", "id", False, [0, 4]),
        ("at_most_one", "q", False, [1, 4]),
        ("given", "q", False, [2]),
        ("five_rows", None, True, []),
        ("at_most_one", "q", False, [1, 4]),
    ]
    assert capfd.readouterr() == ("", "")


def test_an_empty_frame_passes():
    (outcome,) = run_suite("s", pd.DataFrame({"q": pd.Series(dtype=float)}), [at_most_one()])
    assert (outcome.success, outcome.rows_checked) == (True, 0)


def test_a_broken_expectation_raises():
    with pytest.raises(RuntimeError, match="at_most_one"):
        run_suite("s", pd.DataFrame({"q": [0.1]}), [at_most_one("absent")])


def test_threads_validate_their_own_frames():
    def failing(position):
        frame = pd.DataFrame({"q": [(2.0 + position) * (row == position) for row in range(24)]})
        return run_suite("s", frame, [at_most_one()])[0].failing.tolist()

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(failing, range(24))) == [[position] for position in range(24)]


def test_importing_the_runner_is_cheap():
    code = "import sys, expectations.runner; sys.exit('great_expectations' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_long_column_with_few_values_fails_in_the_same_rows():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"age": rng.integers(0, 100, 30_000) * 1.0, "amount": rng.random(30_000)})
    frame = frame.assign(flag=frame.age == 7, age=frame.age.mask(frame.age == 3))
    gx = library()
    expectations = [
        gx.ExpectColumnValuesToBeBetween(column="age", min_value=0, max_value=97),
        gx.ExpectColumnValuesToNotBeNull(column="age"),
        gx.ExpectColumnValuesToBeInSet(column="flag", value_set=[False]),
        gx.ExpectColumnValuesToBeBetween(column="amount", max_value=0.999),
        gx.ExpectTableRowCountToEqual(value=30_000),
    ]
    outcomes = run_suite(
        "long", frame, [Rule(str(n), each, "error", "", "") for n, each in enumerate(expectations)]
    )
    expected = [frame.age > 97, frame.age.isna(), frame.flag, frame.amount > 0.999, []]
    assert [each.failing.tolist() for each in outcomes] == [
        np.flatnonzero(rows).tolist() for rows in expected
    ]
    assert [each.success for each in outcomes] == [False] * 4 + [True]


def test_an_earlier_verdict_serves_only_the_same_rule_on_the_same_values():
    def failing(values, limit):
        between = library().ExpectColumnValuesToBeBetween(column="q", max_value=limit)
        return run_suite("s", pd.DataFrame({"q": values}), [rule("limit", between)])[0].failing.tolist()

    cases = [([1, 7], 5), ([1, 1, 7, 7], 5), ([1, 7], 8), ([1, 4], 5), ([7, 1], 5)]
    assert [failing(*each) for each in cases] == [[1], [2, 3], [], [], [0]]
