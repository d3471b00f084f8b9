"""Which headers take a meaning, and how a plan fills a row's blanks."""

import pandas as pd
import pytest

from dodson.config.hints import Hints
from dodson.config.plans import PlanConfig, PolicyContext
from dodson.errors import DataError
from dodson.readers.files import read_in_context
from dodson.readers.rules.frames import read_frame
from tests.readers.rules.policies import ANNUITY, POLICY, SECOND_LIFE


def text(**changes):
    return pd.DataFrame([POLICY | changes]).to_csv(index=False)


def under(plan, /, **changes):
    context = PolicyContext({"Plan-1": PlanConfig(**plan)})
    return read_frame(pd.DataFrame([POLICY | {"plan": "Plan-1"} | changes]), "policies", context).iloc[0]


@pytest.mark.parametrize("name", ["plan", "bonus", "loan", "reinsured", "surrender_value", "currency"])
def test_a_known_header_is_read_unless_it_is_ignored(rows_of, name):
    assert name in rows_of(text(**{name: 1}), "policies")
    assert name not in rows_of(text(**{name: 1}), "policies", ignore=[name])


@pytest.mark.parametrize(
    ("changes", "counts"),
    [
        ({"extra_mortality": 0.5}, True),
        ({"term_months": 240}, True),
        ({"cover": "straight line"}, True),
        ({"cover": 50_000}, False),
        ({"maturity": "Certain"}, True),
        ({"maturity": "2030-06-30"}, False),
        (ANNUITY | {"guarantee": 10}, True),
        (ANNUITY | {"guarantee": 0.03}, False),
    ],
)
def test_a_header_whose_cells_mean_something_else_is_an_unknown_column(reading, changes, counts):
    found, name = reading(text(**changes), "policies"), list(changes)[-1]
    assert name in found.rows if counts else name not in found.rows
    assert [f"could change a figure: {name}" in str(each) for each in found.faults] == (
        [] if counts else [True]
    )


def test_months_that_are_not_whole_years_become_term_months(rows_of):
    rows = rows_of(text(term=42), "policies", column_units={"term": "months"})
    assert (rows["term_months"][0], rows["term"].isna()[0]) == (42, True)


@pytest.mark.parametrize(
    ("plan", "row", "expected"),
    [
        ({"product": "term", "line": "Credit"}, {"product": None}, {"product": "term", "line": "Credit"}),
        ({}, {"plan": "PLAN-1"}, {"product": "endowment", "plan": "Plan-1"}),
        ({}, {"term": 4, "term_months": 42}, {"term_months": 42}),
        ({"premium_term": 0}, {"premium_frequency": 12}, {"premium_term": 0, "premium_frequency": None}),
        ({"premium_frequency": 12}, {"premium_term": "single"}, {"premium_frequency": None}),
        ({"premium_term": 10}, {"premium_term": 0}, {"premium_term": 0}),
        ({"guarantee": 10}, ANNUITY | {"guarantee": 0}, {"guarantee": 0}),
        ({}, {"term_months": 0}, {"term": 20, "term_months": None}),
        ({"term_months": 42}, {}, {"term": 20, "term_months": None}),
        ({"term_months": 42}, {"term": 0}, {"term_months": 42}),
        ({"escalation": "inflation"}, {}, {"indexed": True}),
        ({"escalation": "inflation"}, {"escalation": 0}, {"indexed": False}),
        ({"escalation": 0.02}, {"increase": 5}, {"escalation": None}),
        ({"frequency": "monthly"}, {"premium_frequency": 4}, {"frequency": None}),
        ({"frequency": "monthly"}, ANNUITY | {"premium_frequency": 4}, {"frequency": 12}),
        ({"refund_premiums": True}, {"refund_premiums": "no"}, {"refund_premiums": False}),
        ({"refund_premiums": True}, {"refund_premiums": None}, {"refund_premiums": True}),
        ({"cover": "loan", "loan_rate": 0.1}, {"loan_rate": 0.2}, {"cover": "loan", "loan_rate": 0.2}),
        ({"cover": "loan", "loan_rate": 0.1}, {"cover": "level"}, {"cover": "level", "loan_rate": None}),
    ],
)
def test_a_rows_own_value_wins(plan, row, expected):
    found = under(plan, **row)
    assert {key: None if pd.isna(found[key]) else found[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("plan", "row", "message"),
    [
        ({}, {"plan": "Plan-2"}, "column plan, value 'Plan-2': This is not a known plan"),
        ({"guarantee": 5}, {}, "Only an annuity has a guarantee"),
        ({"survival_benefits": {5: 0.2}}, ANNUITY, "Remove the plan's survival_benefits"),
        ({"cover": [1, 0.5]}, {"product": "pure_endowment"}, "no death cover to shape"),
        ({"maturity": "certain"}, {"product": "term"}, "no maturity benefit to make certain"),
        ({"income_on_death": 0.1}, {"product": "whole_life", "term": None}, "a term to run to"),
        ({"cover": "straight-line"}, {"product": "whole_life", "term": None}, "needs a term"),
        ({"cover": "loan"}, {}, "needs its loan_rate"),
        ({}, {"term_months": 42}, "term and term_months disagree"),
        ({}, ANNUITY | {"term": None, "term_months": 18}, "whole number of instalments"),
        ({}, {"increase": -60}, "below zero"),
        ({}, {"extra_mortality": 50}, "For 60% write 0.6"),
        ({}, {"reinsured": 50}, "For 60% write 0.6"),
        ({}, {"status": "paid_up", "exit_date": "2020-01-01"}, "paid up has no exit date"),
        ({"refund_premiums": True}, {"status": "paid up"}, "cannot refund premiums"),
        ({}, ANNUITY | {"term": None, "guarantee": 120}, "from 0 to 50"),
        ({"guarantee": 25}, ANNUITY, "longer than the annuity"),
        ({}, {"participation": "bonus", "bonus": 10}, "count it twice"),
        ({"survival_benefits": {5: 0.2}}, {"participation": "bonus"}, "survival_benefits cannot participate"),
        ({}, {"participation": "settlement", "status": "paid_up"}, "past premiums are unknown"),
        ({}, {"participation": "settlement", "term": None, "term_months": 42}, "not whole years"),
        ({"refund_premiums": True}, ANNUITY, "only in its deferment"),
        ({}, {"loan_rate": 0.1}, "a loan_rate, but no cover"),
        ({"product": "term"}, {}, "plan has another product"),
        ({}, {"premium_term": 0, "premium_frequency": 12}, "is a single premium"),
        (
            {},
            ANNUITY | SECOND_LIFE | {"reversion": 0.5, "status": "died", "exit_date": "2020-01-01"},
            "whether the other life is left",
        ),
    ],
)
def test_what_does_not_fit_is_refused(plan, row, message):
    with pytest.raises(DataError, match=message):
        under(plan, **row)


def test_an_unknown_plan_is_its_rows_only_fault():
    with pytest.raises(DataError) as refusal:
        under({"product": "term", "term": 5}, plan="Other", product=None, term=None)
    assert [fault.column for fault in refusal.value.faults] == ["plan"]


def test_an_instalment_is_multiplied_by_its_plans_frequency(tmp_path):
    rows = [("A", "M", None), ("B", "M", 4), ("C", "S", None)]
    book = [
        POLICY | {"policy_id": key, "plan": plan, "premium": 10, "premium_frequency": own}
        for key, plan, own in rows
    ]
    path = tmp_path / "book.csv"
    pd.DataFrame(book).to_csv(path, index=False)
    plans = {"M": PlanConfig(premium_frequency=12), "S": PlanConfig(premium_frequency=12, premium_term=0)}
    hints = Hints(column_units={"premium": "per-instalment"})
    found = read_in_context(path, "policies", hints, None, PolicyContext(plans))
    assert found.rows["premium"].tolist() == [120, 40, 10]


@pytest.mark.parametrize("unit", ["monthly", "per-instalment"])
def test_the_single_premium_of_an_immediate_annuity_is_never_multiplied(tmp_path, unit):
    path = tmp_path / "book.csv"
    path.write_text(
        "policy_id,plan,product,sex,duration,issue_age,annuity,deferment,premium_term,premium_frequency,premium\n"
        "blank,,annuity,F,1,60,900,,,12,10\n"
        "zero,,annuity,F,1,60,900,0,,12,10\n"
        "by its plan,NOW,,F,1,60,900,,,12,10\n"
        "deferred,,annuity,F,1,60,900,5,,12,10\n"
        "deferred by its plan,LATER,,F,1,60,900,,,12,10\n"
        "with a premium term,,annuity,F,1,60,900,,2,12,10\n"
    )
    plans = {"NOW": PlanConfig(product="annuity"), "LATER": PlanConfig(product="annuity", deferment=5)}
    hints = Hints(column_units={"premium": unit})
    found = read_in_context(path, "policies", hints, None, PolicyContext(plans))
    assert found.rows["premium"].tolist() == [10, 10, 10, 120, 120, 120]
