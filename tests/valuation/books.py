"""Policies for the tests."""

from datetime import date, timedelta

import pandas as pd
from hypothesis import strategies as st

import dodson

AS_OF = date(2025, 12, 31)
SULT = dodson.standard_ultimate()

# Dickson, Hardy and Waters's table at 5%: each policy, its net premium and its reserve at AS_OF.
SULT_POLICIES = [
    (
        {
            "product": "endowment",
            "issue_age": 40,
            "term": 20,
            "sum_assured": 100_000,
            "issue_date": "2016-01-01",
        },
        2934.27,
        38007.32,
    ),
    (
        {
            "product": "endowment",
            "issue_age": 40,
            "term": 20,
            "sum_assured": 100_000,
            "issue_date": "2015-07-01",
        },
        2934.27,
        41927.13,
    ),
    (
        {"product": "term", "issue_age": 35, "term": 25, "sum_assured": 500_000, "issue_date": "2011-01-01"},
        453.37,
        3653.56,
    ),
    (
        {
            "product": "whole_life",
            "issue_age": 50,
            "premium_term": 10,
            "sum_assured": 100_000,
            "issue_date": "2021-01-01",
        },
        2350.19,
        12885.63,
    ),
    (
        {
            "product": "annuity",
            "issue_age": 65,
            "annuity": 10_000,
            "timing": "advance",
            "issue_date": "2021-01-01",
        },
        135497.90,
        120083.03,
    ),
    (
        {
            "product": "annuity",
            "issue_age": 50,
            "deferment": 15,
            "term": 20,
            "annuity": 10_000,
            "timing": "arrears",
            "escalation": 0.02,
            "issue_date": "2019-10-15",
        },
        7614.95,
        63020.78,
    ),
]


def frame(*policies):
    return pd.DataFrame([{"policy_id": f"P{n}", "sex": "M"} | policy for n, policy in enumerate(policies, 1)])


def endowment(**changes):
    return SULT_POLICIES[0][0] | changes


def one(policy, basis, as_of=AS_OF, **options):
    return dodson.value(frame(policy), basis, as_of, **options).iloc[0]


@st.composite
def policies(draw, as_of=AS_OF):
    """Any contract that is in force at `as_of`."""
    product = draw(st.sampled_from(["term", "whole_life", "endowment", "pure_endowment", "annuity"]))
    for_life = product == "whole_life" or (product == "annuity" and draw(st.booleans()))
    term, deferment = None if for_life else draw(st.integers(1, 30)), draw(st.sampled_from([0, 0, 3, 12]))
    years = deferment + (term or 25)
    policy = {
        "product": product,
        "issue_age": draw(st.integers(20, 70)),
        "issue_date": as_of + timedelta(1 - draw(st.integers(1, 365 * years - 1))),
        "term": term,
        "deferment": deferment,
        "premium_term": draw(st.none() | st.integers(0, years)),
        "frequency": draw(st.sampled_from([1, 1, 2, 3, 4, 6, 12])),
    }
    if product == "annuity":
        policy |= {"annuity": 1200.0, "timing": draw(st.sampled_from(["advance", "arrears"]))}
        policy |= draw(
            st.sampled_from([{}, {"escalation": 0.03}, {"increase": 50.0}, {"premium_frequency": 4}])
        )
    else:
        policy |= {"sum_assured": 10_000.0} | draw(st.sampled_from([{}, {}, {"increase": 500.0}]))
    if policy["premium_term"] == 0:
        policy.pop("premium_frequency", None)
        policy["frequency"] = policy["frequency"] if product == "annuity" else 1
    if "endowment" in product and draw(st.booleans()):
        policy["maturity_benefit"] = 25_000.0
    kinds = [{}, {}, {"lives": "joint"}, {"lives": "last_survivor"}]
    if product == "annuity":
        kinds.append({"reversion": 0.6})
    if two_lives := draw(st.sampled_from(kinds)):
        policy |= two_lives | {"second_sex": "F", "second_issue_age": draw(st.integers(20, 70))}
        if two_lives != {"lives": "joint"}:
            policy["alive"] = draw(st.sampled_from(["both", "first", "second"]))
    return policy
