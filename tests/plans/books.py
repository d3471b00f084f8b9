"""Random plans, and how a test's policy is handed to Dodson."""

import random
import warnings
from datetime import date, timedelta

import pandas as pd

import dodson
from dodson.api.books import _valuation

SULT = dodson.standard_ultimate()
PLAN_TERMS = (
    *("product", "cover", "loan_rate", "survival_benefits", "maturity_share", "maturity", "income_on_death"),
    *("guarantee", "refund_premiums", "premium_steps", "surrender_values"),
)
RIDER_RATE = 0.002
FREQUENCIES = (1, 2, 3, 4, 6, 12)


def book_of(*policies):
    """A frame and the options of `dodson.value`. Each policy gets a plan of its own."""
    rows, plans = [], {}
    for number, policy in enumerate(policies):
        plans[f"P{number}"] = {key: policy[key] for key in PLAN_TERMS if key in policy}
        own = {key: each for key, each in policy.items() if key not in (*PLAN_TERMS, "rider")}
        accident = policy.get("rider", 0) / RIDER_RATE
        rows.append({"policy_id": f"{number}", "plan": f"P{number}", "sex": "M", "ADB": accident} | own)
    return pd.DataFrame(rows), {"plans": plans, "riders": {"accident": {"amount": "ADB", "rate": RIDER_RATE}}}


def worked_out(function, policies, basis, as_of, **options):
    rows, terms = book_of(*policies)
    with warnings.catch_warnings(action="ignore", category=dodson.DodsonWarning):
        return function(rows, basis, as_of, **terms | options)


def valued(policy, basis, as_of, **options):
    return worked_out(dodson.value, [policy], basis, as_of, **options).iloc[0]


def valuation_of(policies, basis, as_of, **options):
    return worked_out(lambda *given, **terms: _valuation(*given, terms), policies, basis, as_of, **options)


def all_dead(policy):
    return {"status": "died"} | ({"alive": "neither"} if policy.get("lives") == "last_survivor" else {})


def random_policy(draw: random.Random, as_of: date):
    """Any plan that is in force at `as_of`."""

    def sometimes(**terms):
        policy.update(terms if draw.random() < 0.3 else {})

    product = draw.choice(["term", "whole_life", "endowment", "pure_endowment", "annuity", "annuity"])
    policy = {
        "product": product,
        "issue_age": draw.randint(25, 70),
        "deferment": draw.choice([0, 0, 0, 2, 7]),
    }
    policy["premium_frequency"] = draw.choice(FREQUENCIES)
    if product == "annuity":
        policy |= {"annuity": 1200.0, "frequency": draw.choice(FREQUENCIES)}
        policy["timing"] = draw.choice(["advance", "arrears"])
        sometimes(term_months=12 * draw.randint(10, 20) + 12 // policy["frequency"] * draw.randint(0, 3))
        policy["guarantee"] = draw.choice([0, 1, 5, 10])
    else:
        policy["sum_assured"] = 10_000.0
        sometimes(bonus=1_500.0)
        sometimes(survival_benefits={1: 0.05, 4: 0.2, 9: 0.3})
    if product not in ("annuity", "whole_life"):
        policy["term_months"] = draw.choice([12 * draw.randint(1, 25), draw.randint(1, 300)])
        sometimes(income_on_death=0.1)
        sometimes(increase=-300.0)
    if product in ("term", "endowment"):
        sometimes(cover="straight-line")
        sometimes(cover="loan", loan_rate=draw.choice([0.03, 0.18]))
    if product in ("term", "endowment", "whole_life") and "cover" not in policy:
        sometimes(cover=[0.25, 0, 1, 2])
    if "endowment" in product:
        sometimes(maturity_share=draw.choice([0.4, 1.5]))
        sometimes(maturity="certain")
    if "increase" not in policy:
        sometimes(**draw.choice([{"escalation": 0.03}, {"increase": 50.0}]))
    months = 12 * policy["deferment"] + policy.get("term_months", 300)
    sometimes(premium_term=draw.randint(0, months // 12))
    if policy.get("premium_term") == 0:
        policy["premium_frequency"] = 1
    sometimes(premium_steps=[1, 1.5, 0, 0.5])
    sometimes(extra_mortality=draw.choice([-0.25, 0.5, 3.0]))
    sometimes(rider=40.0)
    sometimes(**{"refund_premiums": True} if product != "annuity" or policy["deferment"] else {})
    if "refund_premiums" not in policy and draw.random() < 0.15:
        policy["status"] = "paid_up"
    lives = {
        "lives": draw.choice(["joint", "last_survivor"]),
        "second_sex": "F",
        "second_extra_mortality": 0.2,
    }
    sometimes(**lives, second_issue_age=draw.randint(25, 70))
    on_a_due_date = pd.Timestamp(as_of + timedelta(1)) - pd.DateOffset(
        months=draw.randint(1, max(months - 1, 1))
    )
    any_day = as_of - timedelta(draw.randrange(int(months * 30.4) - 3))
    policy["issue_date"] = on_a_due_date.date() if months > 1 and draw.random() < 0.4 else any_day
    return policy
