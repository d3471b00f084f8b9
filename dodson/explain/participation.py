"""The working of a settlement and of a policy's surplus, year by year from issue."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dodson._arrays import Floats
from dodson.explain.working import Part, Result, money, without_zero_columns
from dodson.participation._kernel_cover import sum_on_death
from dodson.participation.settlement import Settlement
from dodson.participation.surplus import Surplus
from dodson.valuation.priced_book import Contracts

_COSTS = {
    "yearly-cost": "A cost is cover × q / (1 + rate).",
    "contribution": "A cost is (reserve + q × (cover − reserve)) / (1 + rate), on the closing reserve.",
    "level-premium": "A cost is the level premium for the cover of all these years, at those rates.",
}
_STATEMENT = {
    "policy_year": "year",
    "year": "calendar",
    "age": "age",
    "technical_qx": "technical q",
    "actual_qx": "actual q",
    "actual_return": "return",
    "adjusted_rate": "adjusted rate",
    "technical_cost": "technical cost",
    "actual_cost": "actual cost",
    "adjusted_cost": "adjusted cost",
    "balance_actual": "actual balance",
    "balance_adjusted": "adjusted balance",
}
_PURCHASES = {
    "bonus": "It buys more sum assured, at the net single premium for the rest of the term.",
    "accumulation": "It goes into an account at interest.",
    "shortening": "It takes a year off the term whenever the account covers the step up in reserve.",
    "premium_reduction": "It comes off every remaining premium; past a zero premium it is paid in cash.",
}
_PROVISIONAL = "It is provisional: the latest year's return is not yet published."


def settlement_working(settlement: Settlement) -> Part:
    settlement = replace(settlement, config=settlement.config.model_copy(update={"statements": True}))
    contracts, figures = settlement.parts[0][1].contracts, settlement.policies().iloc[0].to_dict()
    table = settlement.statements()[list(_STATEMENT)].rename(columns=_STATEMENT)
    if figures["method"] == "contribution":
        table.insert(3, "reserve", _basic_reserves(contracts)[1 : len(table) + 1])
    table.insert(
        3, "cover", sum_on_death(contracts.book.terms, np.arange(len(table))) * contracts.book.weight
    )
    floor, ceiling = settlement.band
    balance = f"adjusted balance {money(figures['balance_adjusted'])}"
    if settlement.config.floor_at_zero:
        balance += ", not below zero,"
    return Part(
        f"Settlement, by the {figures['method']} method",
        [
            f"The band is {floor:.6%} to {ceiling:.6%}, and management takes "
            f"{100 * settlement.config.management_share:g}% of the return above it. The technical rate is "
            f"{100 * contracts.pricing.guaranteed_rate:.10g}%.",
            f"{_COSTS[figures['method']]} "
            "A balance is (the last + technical cost − its own cost) × (1 + rate).",
            *_if_provisional(figures),
        ],
        table,
        ("technical q", "actual q", "return", "adjusted rate"),
        conclusion=[
            f"Settlement = {balance} + paid on exit {money(figures['base_amount'])} = "
            f"{money(figures['settlement'])}"
        ],
        result=Result("settlements", figures),
    )


def surplus_working(surplus: Surplus) -> Part:
    contracts, figures = surplus.parts[0][1].contracts, surplus.policies().iloc[0].to_dict()
    years = surplus.history()
    with_allotments = (years["closing_liability"] - years["account"]).shift(fill_value=0.0)
    opening = with_allotments if surplus.config.compound else _basic_reserves(contracts)[: len(years)]
    table = years.assign(
        opening=opening, term=years["end"] - int(contracts.book.terms.start[0]) // 12
    ).rename(
        columns={
            "policy_year": "year",
            "year": "calendar",
            "opening": "opening_reserve",
            "allotted": "surplus",
        }
    )
    held = ["bonus", "account", "premium_cut", "cash_paid"]
    shown = ["year", "calendar", "opening_reserve", "credited_rate", "surplus", *held]
    if figures["scheme"] == "shortening":
        shown.append("term")
    table = without_zero_columns(table[shown], *held)
    return Part(
        f"Surplus, under the {figures['scheme']} scheme",
        [
            "A year's surplus is the opening reserve, not below zero, × (credited rate − "
            f"{100 * contracts.pricing.guaranteed_rate:.10g}%). {_PURCHASES[figures['scheme']]}",
            "The columns after it are the totals held at the year's end.",
            *_if_provisional(figures),
        ],
        table.rename(columns=lambda name: name.replace("_", " ")),
        ("credited rate",),
        ("surplus",),
        result=Result("surplus_allocations", figures),
    )


def _if_provisional(figures: Mapping[Any, Any]) -> list[str]:
    return [_PROVISIONAL] if figures["provisional"] else []


def _basic_reserves(contracts: Contracts) -> Floats:
    """At each anniversary, on the pricing basis and the terms at issue."""
    reserves = contracts.guaranteed.yearly_reserves(contracts.net_premium, 0, 1)[0]
    return np.asarray(reserves * contracts.book.weight)
