"""The whole working of one policy: its input row, its premium, what it shares in, and its reserves."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from dodson.explain.participation import settlement_working, surplus_working
from dodson.explain.reserve import premium_working, reserve_working
from dodson.explain.working import Part, Result
from dodson.portfolio import Portfolio


def policy_working(portfolio: Portfolio, bases: Sequence[str], every_step: bool = False) -> list[Part]:
    """`portfolio` holds one policy. Amounts are for its whole row, as the warehouse's are."""
    settlement, surplus, valued = portfolio.settlement(), portfolio.surplus, bool(portfolio.valued[0])
    parts = [_input(portfolio)]
    if valued or settlement or surplus:
        parts.append(premium_working(portfolio.issued, every_step))
    if settlement:
        parts.append(settlement_working(settlement))
    if surplus:
        parts.append(surplus_working(surplus))
    return parts + [reserve_working(portfolio.valuation(basis), every_step) for basis in bases if valued]


def _input(portfolio: Portfolio) -> Part:
    row, policy = portfolio.issued.book.rows.iloc[0].dropna(), portfolio.policies().iloc[0]
    given = row.drop(["source_file", "source_line"])
    notes = [
        f"Its status at the end of {portfolio.as_of} is {policy['status']}, "
        f"{'and it is valued' if policy['valued'] else 'so it has no reserve'}. "
        f"It counts as issued on {policy['issue_date']:%Y-%m-%d}, at age {policy['issue_age']}."
    ]
    if policy["count"] != 1:
        notes.append(f"The row stands for {policy['count']:,.15g} policies. Amounts below are for them all.")
    checked = ["status", "valued", "issue_age", "sum_assured", "annuity"]
    return Part(
        f"Input: {row['source_file']}, line {row['source_line']}",
        [],
        pd.DataFrame({"column": given.index, "as read": [_as_text(value) for value in given]}),
        conclusion=notes,
        result=Result("policies", policy[checked].to_dict()),
    )


def _as_text(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    return f"{value:.15g}" if isinstance(value, float) else str(value)
