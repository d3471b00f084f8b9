"""The whole working of one policy: its input row, its premium, what it shares in, and its reserves."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from dodson.config.ifrs17 import LABELS
from dodson.explain.participation import settlement_working, surplus_working
from dodson.explain.reserve import premium_working, reserve_working
from dodson.explain.working import Part, Result, money
from dodson.portfolio import Portfolio
from dodson.readers.kinds.file_cells import CELL


def policy_working(portfolio: Portfolio, bases: Sequence[str], every_step: bool = False) -> list[Part]:
    """`portfolio` holds one policy. Amounts are for its whole row, as the warehouse's are."""
    settlement, surplus, valued = portfolio.settlement(), portfolio.surplus, bool(portfolio.valued[0])
    parts = [_input(portfolio)]
    if (valued or settlement or surplus) and portfolio.issued.book.terms.premium_end[0]:
        parts.append(premium_working(portfolio.issued.split()[0][1], every_step))
    if settlement:
        parts.append(settlement_working(settlement))
    if surplus:
        parts.append(surplus_working(surplus))
    return parts + [reserve_working(portfolio.valuation(basis), every_step) for basis in bases if valued]


def _input(portfolio: Portfolio) -> Part:
    row, policy = portfolio.issued.book.rows.iloc[0].dropna(), portfolio.policies().iloc[0]
    given = row.drop(["source_file", "source_line", *(name for name in row.index if name.startswith(CELL))])
    notes = [
        f"Its status at the end of {portfolio.as_of} is {policy['status']}, "
        f"{'and it is valued' if policy['valued'] else 'so it has no reserve'}. "
        f"It counts as issued on {policy['issue_date']:%Y-%m-%d}, at age {policy['issue_age']}."
    ]
    if policy["count"] != 1:
        notes.append(f"The row stands for {policy['count']:,.15g} policies. Amounts below are for them all.")
    notes += _references(portfolio)
    checked = ["status", "valued", "issue_age", "sum_assured", "annuity"]
    return Part(
        f"Input: {row['source_file']}, line {row['source_line']}",
        [],
        pd.DataFrame({"column": given.index, "as read": [_as_text(value) for value in given]}),
        conclusion=notes,
        result=Result("policies", policy[checked].to_dict()),
    )


def _references(portfolio: Portfolio) -> Iterator[str]:
    """What the config adds to the row: its plan's lists, its riders, its segments and its exchange rate."""
    book, config = portfolio.issued.book, portfolio.inputs.config
    code = book.text("plan").iloc[0]
    plan = book.catalogue.plans.get(code)
    lists = plan.lists() if plan else {}
    if lists:
        shown = (f"{key} {list(each) if isinstance(each, tuple) else each}" for key, each in lists.items())
        yield f"Plan {code!r} gives it {', '.join(shown)}."
    if book.rider_amounts is not None:
        for (name, rider), amount in zip(
            config.riders_of(portfolio.name).items(), book.rider_amounts[0], strict=True
        ):
            if amount:
                yield f"It has rider {name!r} for {money(amount)}, at the rate {rider.rate!r}."
    conditions = config.conditions_of(portfolio.name) | config.regulatory_expressions_of(portfolio.name)
    for key, where in conditions.items():
        if key not in LABELS and book.matches(key, where)[0]:
            yield f"It matches {key}: {where}"
    if book.catalogue.exchange and book.exchange_rate is not None and book.exchange_rate[0] != 1:
        reporting, rate = book.catalogue.exchange.config.reporting, book.exchange_rate[0]
        yield f"Amounts below are in {reporting}, at {rate:.10g} for one {book.currency.iloc[0]}."


def _as_text(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    return f"{value:.15g}" if isinstance(value, float) else str(value)
