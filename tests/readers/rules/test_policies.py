import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from dodson.errors import DataError
from dodson.readers import read_policies_frame
from tests.readers.rules.policies import ANNUITY, POLICY, SECOND_LIFE


@pytest.mark.parametrize(
    ("changes", "column"),
    [
        ({"policy_id": None}, "policy_id"),
        ({"product": None}, "product"),
        ({"sex": None}, "sex"),
        ({"issue_date": None}, "issue_date"),
        ({"issue_date": None, "duration": 3, "duration_months": 36}, "duration_months"),
        ({"issue_age": None}, "issue_age"),
        ({"issue_age": 131}, "issue_age"),
        ({"issue_age": 40.5}, "issue_age"),
        ({"birth_date": "1960-01-01"}, "issue_age"),
        ({"issue_age": None, "birth_date": "2011-01-01"}, "birth_date"),
        ({"sum_assured": -1}, "sum_assured"),
        ({"sum_assured": None}, "sum_assured"),
        ({"product": "pure_endowment", "sum_assured": None}, "sum_assured"),
        ({"count": -1}, "count"),
        ({"term": None}, "term"),
        ({"term": 0}, "term"),
        ({"product": "whole_life"}, "term"),
        ({"annuity": 5}, "annuity"),
        ({"product": "term", "maturity_benefit": 5}, "maturity_benefit"),
        ({"escalation": "inflation", "increase": 5}, "escalation"),
        ({"premium_term": 21}, "premium_term"),
        ({"frequency": 5}, "frequency"),
        ({"frequency": 4, "premium_frequency": 12}, "frequency"),
        (ANNUITY | {"annuity": None}, "annuity"),
        (ANNUITY | {"sum_assured": 5}, "sum_assured"),
        (ANNUITY | {"escalation": 2}, "escalation"),
        (ANNUITY | {"escalation": 0.02, "increase": 5}, "escalation"),
        (ANNUITY | SECOND_LIFE | {"reversion": 60}, "reversion"),
        (ANNUITY | SECOND_LIFE | {"reversion": 0.6, "lives": "joint"}, "reversion"),
        (SECOND_LIFE | {"reversion": 0.6}, "reversion"),
        (SECOND_LIFE, "second_issue_age"),
        ({"lives": "joint", "second_sex": "F"}, "second_issue_age"),
        ({"lives": "joint", "second_issue_age": 38}, "second_sex"),
        (SECOND_LIFE | {"lives": "joint", "alive": "first"}, "alive"),
        ({"status": "died"}, "exit_date"),
        ({"status": "lapsed", "exit_date": "2010-06-29"}, "exit_date"),
        ({"exit_date": "2012-01-01"}, "exit_date"),
        (ANNUITY | {"participation": "settlement"}, "participation"),
        (SECOND_LIFE | {"lives": "joint", "participation": "bonus"}, "participation"),
        ({"product": "term", "participation": "bonus"}, "participation"),
        ({"product": "whole_life", "term": None, "participation": "accumulation"}, "participation"),
        ({"product": "pure_endowment", "deferment": 2, "participation": "shortening"}, "participation"),
        ({"increase": 10, "participation": "shortening"}, "participation"),
    ],
)
def test_each_row_rule_faults_its_own_cell(changes, column):
    with pytest.raises(DataError) as refused:
        read_policies_frame(pd.DataFrame([POLICY | {"policy_id": "0"}, POLICY | changes]))
    assert [(fault.line, fault.column) for fault in refused.value.faults] == [(2, column)]


def test_unusual_but_sound_policies_pass():
    changes = [
        {"issue_date": None, "duration_months": -3, "count": 0},
        {"issue_date": None, "duration": 2.5, "issue_age": None, "birth_date": "1970-01-01"},
        {"birth_date": "1970-12-01", "duration": 99, "annuity": 0},
        {
            "product": "pure_endowment",
            "sum_assured": None,
            "maturity_benefit": 5,
            "deferment": 5,
            "premium_term": 25,
        },
        {"product": "whole_life", "term": 0, "premium_term": 60, "participation": "bonus"},
        {"product": "term", "participation": "settlement", "premium_term": "single", "frequency": "monthly"},
        {"status": "matured"},
        {"status": "surrendered", "exit_date": "2010-06-30"},
        ANNUITY
        | SECOND_LIFE
        | {"term": None, "reversion": "60%", "alive": "second", "escalation": "inflation"},
        SECOND_LIFE | {"lives": "last_survivor", "alive": "first"},
    ]
    rows = read_policies_frame(
        pd.DataFrame([POLICY | {"policy_id": n} | own for n, own in enumerate(changes)])
    )
    assert rows["policy_id"].tolist() == list("0123456789")
    assert_frame_equal(read_policies_frame(rows), rows)


def test_a_frame_refuses_an_annuity_without_timing():
    with pytest.raises(DataError, match="has no timing"):
        read_policies_frame(pd.DataFrame([POLICY | ANNUITY | {"timing": None}]))
