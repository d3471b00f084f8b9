"""Synthetic claims, groups and staff. They describe no real insurer, employer or person."""

from datetime import date, timedelta

import pandas as pd

from dodson.example.draw import Draw
from dodson.example.series import YEARS
from dodson.vocabulary import SPREAD

_CLAIMS, _STAFF = 240, 300
_CLAIM_UNITS = {"accident": 100, "disability": 400}
_FIRST_DAY, _LAST_DAY = date(YEARS[-6], 1, 1), date(YEARS[-1], 12, 31)
_LISTED_GROUP = "SYN-FACTORY"


def synthetic_claims() -> pd.DataFrame:
    """Six years of claims on riders."""
    draw, rows = Draw(1903), []
    for _ in range(_CLAIMS):
        line = draw.one_of({"accident": 3, "disability": 1})
        day = _FIRST_DAY + timedelta(draw.between(0, (_LAST_DAY - _FIRST_DAY).days))
        rows.append((line, day, draw.amount(_CLAIM_UNITS[line])))
    return pd.DataFrame(sorted(rows), columns=["line", "date", "amount"])


def synthetic_groups() -> pd.DataFrame:
    """A group for each decision, and one whose lives and spread come from its staff list."""
    rows = [
        ("SYN-BANK", 1_000, 0.0002, 0.5, 0.001, 0.02, 1, 1),
        ("SYN-PORT", 1_000, 0.0001, 0.8, 0.001, 0.05, 2, 8),
        ("SYN-MILL", 1_000, 0.0002, 0.05, 0.001, 0.02, 1, 1),
        (_LISTED_GROUP, None, 0.0001, 1.0, None, None, None, None),
    ]
    groups = pd.DataFrame(rows, columns=["group_id", "lives", "underwriting_cost", "risk_aversion", *SPREAD])
    return groups.assign(
        benefit=100_000, interest=0.05, claim_expense=0.01, premium_expense=0.05
    ).convert_dtypes()


def synthetic_staff() -> pd.DataFrame:
    draw = Draw(1911)
    rows = [(_LISTED_GROUP, draw.one_of({"M": 2, "F": 1}), draw.between(20, 64)) for _ in range(_STAFF)]
    return pd.DataFrame(rows, columns=["group_id", "sex", "age"])
