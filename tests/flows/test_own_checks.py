"""The department's own checks: on sources, on results, and against an earlier run."""

import json

import pytest

from dodson.config.root import parse_config
from dodson.errors import ConfigError
from expectations.own import load_checks
from expectations.runner import library
from tests.valuation.books import endowment, frame
from tests.workspaces import SULT_CONFIG, Desk

LEAN = SULT_CONFIG.replace('csv"', 'csv"\nignore = ["BRANCH", "SCORE", "SEEN"]') + "analyses = []\n"
POLICY = endowment(issue_date="2016-01-01")
BOOK = frame(
    POLICY | {"BRANCH": "01", "SCORE": "9", "SEEN": "31/01/2020"},
    POLICY | {"BRANCH": "02", "SCORE": "10.5", "SEEN": "01/02/2024", "sum_assured": 900_000},
    POLICY | {"BRANCH": "7", "SCORE": "100", "SEEN": "", "issue_date": "2024-05-01", "sex": "F"},
).rename(columns={"sum_assured": "Sum Assured"})


def expect(name, arguments, on="sources.policies", severity="warning"):
    listed = "\n".join(arguments.split("; "))
    return f'[[{on}.expect]]\nexpectation = "{name}"\nseverity = "{severity}"\n{listed}\n'


BETWEEN = "expect_column_values_to_be_between"
# Each with the lines that fail it; None is the table as a whole.
CASES = [
    (BETWEEN, 'column = "sum_assured"; max_value = 500_000', [3]),
    (BETWEEN, 'column = "Sum Assured"; min_value = 500_000', [2, 4]),
    (BETWEEN, 'column = "SCORE"; max_value = 10', [3, 4]),
    (BETWEEN, 'column = "extra.SCORE"; max_value = 50; mostly = 0.6', []),
    (BETWEEN, 'column = "issue_date"; max_value = 2020-01-01', [4]),
    (BETWEEN, 'column = "SEEN"; max_value = "2024-01-15"', [3]),
    (BETWEEN, 'column = "sum_assured"; max_value = 1; row_condition = "sex == \'F\' and SCORE > 50"', [4]),
    ("ExpectColumnValuesToBeInSet", 'column = "BRANCH"; value_set = ["01", "7"]', [3]),
    ("expect_column_values_to_match_regex", "column = \"SCORE\"; regex = '^\\d+$'", [3]),
    ("expect_column_values_to_not_be_null", 'column = "SEEN"', [4]),
    ("expect_compound_columns_to_be_unique", 'column_list = ["sex", "issue_date"]', [2, 3]),
    ("expect_column_pair_values_a_to_be_greater_than_b", 'column_A = "SCORE"; column_B = "term"', [2, 3]),
    ("expect_column_sum_to_be_between", 'column = "sum_assured"; max_value = 1_000_000', [None]),
    ("expect_table_row_count_to_be_between", "min_value = 3", []),
    ("expect_column_to_exist", 'column = "SMOKER"', [None]),
    ("expect_column_to_exist", 'column = "BRANCH"', []),
]


def test_any_expectation_runs_on_canonical_and_extra_columns_across_partitions(tmp_path):
    checks = [expect(name, f'{given}; description = "case {n}"') for n, (name, given, _) in enumerate(CASES)]
    desk = Desk(tmp_path, LEAN + "".join(checks) + "[execution]\npartition_rows = 2\n", policies=BOOK)
    output = desk.run()
    warned = desk.frame("FROM warnings WHERE step LIKE 'checks%'")
    for n, (_, _, lines) in enumerate(CASES):
        own = warned[warned.reason.str.contains(rf"case {n}\b")].line
        assert own.astype(object).where(own.notna(), None).tolist() == lines, CASES[n]
    met = desk.frame("FROM validations WHERE description IS NOT NULL").set_index("description").success
    assert met.to_dict() == {f"case {n}": not lines for n, (_, _, lines) in enumerate(CASES)}
    assert "policies/policies.csv, line 3, column Sum Assured, value '900000': Fails the check" in output.err
    assert desk.value("SELECT observed FROM validations WHERE description = 'case 12'") == "1,100,000"


def test_an_error_in_a_saved_suite_stops_the_publish(tmp_path):
    import great_expectations as gx

    def save(most):
        limit = library().ExpectColumnValuesToBeBetween(column="sum_assured", max_value=most)
        men = library().ExpectColumnValuesToBeInSet(column="sex", value_set=["M"], severity="warning")
        suite = gx.ExpectationSuite(name="own", expectations=[limit, men]).to_json_dict()
        (tmp_path / "own.json").write_text(json.dumps(suite))

    desk = Desk(tmp_path, LEAN + '[[sources.policies.expect]]\nsuite = "own.json"\n', policies=BOOK)
    assert "own.json: There is no such suite" in desk.attempt().err
    save(1_000_000)
    assert "line 4, column sex, value 'F'" in desk.run().err
    save(500_000)
    for output in (desk.attempt(), desk.call("check", "policies/policies.csv", "--source", "policies")):
        assert output.code == 1
        assert "line 3, column Sum Assured, value '900000'" in output.err
        assert "change expectation 1 of own.json" in output.err
    assert desk.value("SELECT run_id FROM runs").startswith("000002")
    assert desk.frame("SELECT line FROM history.rejected_rows").line.tolist() == [3]
    assert desk.call("reproduce", "2").code == 0


def test_a_result_is_checked_whole_and_its_rows_are_named(tmp_path):
    checks = [
        expect(BETWEEN, 'column = "SCORE"; max_value = 50', "results.policies"),
        expect("expect_column_max_to_be_between", 'column = "amount"; max_value = 1', "results.movements"),
        expect("expect_table_row_count_to_equal", "value = 3", "results.reserves", "error"),
        expect(BETWEEN, 'column = "reserve"; max_value = 1', "results.reserve_totals"),
        expect(BETWEEN, 'column = "term"; max_value = 1; row_condition = "sex == \'X\'"', "results.policies"),
    ]
    desk = Desk(tmp_path, LEAN + "".join(checks) + "[execution]\npartition_rows = 2\n", policies=BOOK)
    warnings = desk.run().err
    assert "line 4, column SCORE, value '100'" in warnings
    assert "book 'life', basis 'pricing', product 'endowment'" in warnings
    assert "movements" not in warnings
    assert "The row_condition of results.policies.expect.2 matches no row" in warnings
    desk.configure(
        LEAN + expect(BETWEEN, 'column = "reserve"; max_value = 300_000', "results.reserves", "error")
    )
    output = desk.attempt()
    assert (output.code, "policies.csv, line 3, column reserve" in output.err) == (1, True)
    assert "policy_id 'P2'" in output.err


def test_the_count_and_the_reserve_move_by_under_a_tenth(tmp_path):
    limit = '[[books.life.expect_change]]\nof = ["policies", "reserve"]\nunder = 0.10\n'
    desk = Desk(tmp_path, LEAN + limit, policies=frame(*[POLICY] * 20))
    desk.run()
    desk.drop("policies/policies.csv", frame(*[POLICY] * 18))
    output = desk.attempt()
    assert output.code == 1
    assert "The policy count of book life moves by under 10%. It moved -10.00%, from 20 to 18" in output.err
    assert "The reserve on basis pricing" in output.err
    assert desk.value("SELECT count(*) FROM reserves") == 20
    desk.drop("policies/policies.csv", frame(*[POLICY] * 19))
    desk.run()
    assert desk.value("SELECT count(*) FROM validations WHERE success AND observed LIKE '-5.00%'") == 2
    assert "Nothing changed" in desk.run().out
    desk.change("under", 'severity = "warning"\nsince = "opening"\nunder')
    for options in ([], ["--force"]):
        assert "as of 2025-12-31" in desk.run("--as-of", "2028-12-31", *options).err


@pytest.mark.parametrize(
    ("check", "message"),
    [
        (expect(BETWEEN, 'column = "sum_asured"; max_value = 1'), "Did you mean 'sum_assured'?"),
        (expect(BETWEEN, 'column = "BRANCH"; max_value = 1'), "BRANCH is text, as line 2 holds '01'"),
        (expect(BETWEEN, 'column = "reserve"; max_value = 1', "results.reservs"), "Did you mean 'reserves'?"),
    ],
)
def test_a_check_that_cannot_run_stops_the_run_whatever_its_severity(tmp_path, check, message):
    output = Desk(tmp_path, LEAN + check, policies=BOOK).attempt()
    assert (output.code > 0, message in output.err) == (True, True), output.err


@pytest.mark.parametrize(
    ("check", "message"),
    [
        (expect("expect_column_values_to_be_betwen", ""), f"Did you mean '{BETWEEN}'?"),
        (
            expect(BETWEEN, 'column = "a"; max_valu = 1'),
            "unknown argument 'max_valu'. Did you mean 'max_value'?",
        ),
        (expect("expect_column_values_to_match_like_pattern", ""), "only on an SQL server"),
        (expect(BETWEEN, "", severity="fatal"), "severity"),
        ('[[sources.policies.expect]]\ncolumn = "a"', "exactly one of: expectation, suite"),
        ('[[sources.policies.expect]]\nsuite = "../a.json"', "path from the workspace's folder"),
        ('[[sources.policies.expect]]\nsuite = "a.json"', "a.json is not a suite"),
    ],
)
def test_a_mistake_in_a_check_is_named(check, message):
    with pytest.raises(ConfigError) as raised:
        load_checks("key", parse_config((LEAN + check).encode()).sources["policies"].expect, lambda _: b"[]")
    assert message in str(raised.value)


def test_a_suite_saved_with_a_condition_object_keeps_it(tmp_path):
    from great_expectations.expectations.row_conditions import Column

    limit = library().ExpectColumnValuesToBeBetween(
        column="sum_assured", max_value=1, row_condition=(Column("SCORE") > 10) & (Column("sex") == "M")
    )
    (tmp_path / "own.json").write_text(json.dumps({"expectations": [limit.configuration.to_json_dict()]}))
    desk = Desk(tmp_path, LEAN + '[[sources.policies.expect]]\nsuite = "own.json"\n', policies=BOOK)
    output = desk.call("check", "policies/policies.csv", "--source", "policies")
    assert "line 3, column Sum Assured" in output.err
    assert "in 1 row of policies" in output.err
