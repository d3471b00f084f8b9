"""A synthetic policy book with every product and status. It describes no real insurer or person."""

from datetime import date, timedelta
from typing import Any

import pandas as pd

from dodson.example.draw import Draw
from dodson.example.series import YEARS
from dodson.mortality.table import MortalityTable

Policy = dict[str, Any]

POLICIES = 10_000

_SEED = 1755
_LAST_DAY = date(YEARS[-1], 12, 31)
_YEARLY_WITHDRAWAL = 0.03
_YEARS_WITHOUT_CASH_VALUE = 2
_COLUMNS = (
    "policy_id product line sex issue_date issue_age term premium_term deferment sum_assured annuity timing "
    "frequency escalation reversion second_sex second_issue_age participation status exit_date"
)
_PARTICIPATION = {
    "term": {"none": 70, "settlement": 30},
    "whole_life": {"none": 45, "settlement": 20, "bonus": 35},
    "endowment": {
        "none": 30,
        "settlement": 20,
        "bonus": 35,
        "accumulation": 5,
        "shortening": 5,
        "premium_reduction": 5,
    },
}


def synthetic_book(mortality: MortalityTable) -> pd.DataFrame:
    """The book at the end of the last year, with deaths drawn from `mortality`."""
    draw = Draw(_SEED)
    rates = {
        sex: dict(zip(surface.years.tolist(), surface.q.tolist(), strict=True))
        for sex, surface in mortality.surfaces.items()
    }
    policies = []
    for number in range(1, POLICIES + 1):
        policy = {"policy_id": f"SYN-{number:05}", **_contract(draw)}
        policy["status"], policy["exit_date"] = _fate(policy, rates[policy["sex"]], draw)
        # Only living annuitants get a spouse, so that "died" always ends the policy.
        if policy["product"] == "annuity" and policy["status"] == "active" and draw.uniform() < 0.2:
            policy |= _spouse(policy, draw)
        policies.append(policy)
    return pd.DataFrame(policies, columns=_COLUMNS.split()).convert_dtypes()


def _contract(draw: Draw) -> Policy:
    product = draw.one_of({"term": 6, "whole_life": 3, "endowment": 6, "pure_endowment": 1, "annuity": 4})
    # Days 2 to 28 keep every anniversary off the valuation instant, and off 29 February.
    issued = date(draw.between(YEARS[0], YEARS[-1]), draw.between(1, 12), draw.between(2, 28))
    return {
        "product": product,
        "sex": draw.one_of({"M": 3, "F": 2}),
        "issue_date": issued,
        "participation": draw.one_of(_PARTICIPATION.get(product, {"none": 1})),
        **(_annuity(draw) if product == "annuity" else _assurance(product, draw)),
    }


def _assurance(product: str, draw: Draw) -> Policy:
    policy = {
        "line": draw.one_of({"individual": 6, "bancassurance": 3, "corporate": 1}),
        "issue_age": draw.between(22, 58),
        "sum_assured": draw.amount(5_000 if product == "term" else 2_000),
    }
    if product == "whole_life":
        return policy | {"premium_term": draw.one_of({None: 2, 20: 1, 25: 1})}
    return policy | {"term": draw.one_of({10: 3, 15: 3, 20: 3, 25: 1})}


def _annuity(draw: Draw) -> Policy:
    deferred = draw.uniform() < 0.45
    age = draw.between(40, 58) if deferred else draw.between(60, 75)
    return {
        "line": "pensions",
        "issue_age": age,
        "deferment": 65 - age if deferred else None,
        "term": draw.one_of({None: 8, 10: 1, 20: 1}),
        "annuity": draw.amount(120),
        "timing": draw.one_of({"advance": 1, "arrears": 1}),
        "frequency": draw.one_of({1: 1, 12: 1}),
        "escalation": draw.one_of({None: 5, "0.03": 2, "inflation": 3}),
    }


def _spouse(policy: Policy, draw: Draw) -> Policy:
    husband = policy["sex"] == "M"
    return {
        "reversion": draw.one_of({0.5: 2, 0.6: 1}),
        "second_sex": "F" if husband else "M",
        "second_issue_age": policy["issue_age"] + draw.between(0, 6) * (-1 if husband else 1),
    }


def _fate(policy: Policy, rates: dict[int, list[float]], draw: Draw) -> tuple[str, date | None]:
    """Follow a policy year by year to its first exit, or to the last day."""
    issued, deferment = policy["issue_date"], policy.get("deferment") or 0
    end = deferment + policy["term"] if policy.get("term") else None
    for year in range(_LAST_DAY.year - issued.year + 1):
        start = issued.replace(year=issued.year + year)
        if year == end:
            return "matured", start
        chances = {"died": rates[start.year][policy["issue_age"] + year]}
        if policy["product"] != "annuity" or year < deferment:
            has_value = policy["product"] != "term" and year >= _YEARS_WITHOUT_CASH_VALUE
            chances["surrendered" if has_value else "lapsed"] = _YEARLY_WITHDRAWAL
        exits = [
            (draw.between(1, 364), cause) for cause, chance in chances.items() if draw.uniform() < chance
        ]
        if exits:
            days, cause = min(exits)
            if (day := start + timedelta(days)) <= _LAST_DAY:
                return cause, day
    return "active", None
