"""A company's capital, from what its books' stresses add up to, as the tables that it is reported in."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dodson.capital.interest import StressedRates
from dodson.capital.life import STRESSES
from dodson.capital.regime import Regime, shipped_regimes
from dodson.capital.risk_margin import capital_run_off, risk_margin, risk_margin_by_bel, yearly_costs
from dodson.capital.standard_formula import Figures, Requirement, life_capital
from dodson.capital.stresses import INTEREST, VIEWS
from dodson.config.solvency import SolvencyConfig
from dodson.errors import DodsonError
from dodson.valuation.reserves import PLAN_KEYS
from dodson.vocabulary import CAPITAL_ITEMS

TODAY = (*STRESSES, *INTEREST, "bel", "with_profits_bel", "capital_at_risk")
BY_PLAN = ["book", *PLAN_KEYS]
_FLOWS = ["premiums", "expenses", "claims"]
_OF_LIFE = ("disability", "revision")
_OF_MARKET = ("assets", "equity", "property", "spread", "concentration", "currency")
_OF_BSCR = (*_OF_LIFE, *_OF_MARKET, "default", "health", "non_life", "intangibles")
_OF_OPERATIONAL = ("earned_premiums", "previous_earned_premiums")
# What the user may not have given, by the items that it belongs in.
_MAY_LACK = {
    "life": _OF_LIFE,
    **dict.fromkeys(("assets", "interest_up_loss", "interest_down_loss"), ("assets",)),
    "market": _OF_MARKET,
    "bscr": _OF_BSCR,
    "operational": _OF_OPERATIONAL,
    "scr": (*_OF_BSCR, *_OF_OPERATIONAL, "loss_absorption"),
    "mcr_linear": ("discretionary_benefits",),
    "risk_margin": (*_OF_LIFE, "reinsurance_default"),
    "position": ("mcr_floor", "own_funds"),
}


@dataclass(eq=False)
class Company:
    regime: Regime
    settings: SolvencyConfig
    totals: pd.DataFrame
    """Today's, by book, plan and view."""
    later: pd.DataFrame
    """By year too."""
    cash_flows: pd.DataFrame
    rates: StressedRates
    """The reporting currency's."""
    assets: Mapping[str, float] | None

    @cached_property
    def figures(self) -> dict[str, Figures]:
        """Every item, by view."""
        rules, reviewed = self.regime.risk_margin, shipped_regimes()[-1].risk_margin
        return {
            view: self._requirements[view].figures
            | {"risk_margin": risk_margin(rules, rows), "risk_margin_2027": risk_margin(reviewed, rows)}
            | {"risk_margin_by_bel": risk_margin_by_bel(rules, rows)}
            for view, rows in self._run_off.items()
        }

    @cached_property
    def left_out(self) -> list[str]:
        """What was not given. Two of these can matter only to some companies."""
        figures, totals = self.figures["net"], self.totals.groupby("reinsurance")[list(TODAY)].sum()
        known = figures | {"discretionary_benefits": self.settings.discretionary_benefits}
        idle = {
            "discretionary_benefits": not totals["with_profits_bel"].any(),
            "reinsurance_default": totals.iloc[0].equals(totals.iloc[1]),
        }
        names = dict.fromkeys(name for each in _MAY_LACK.values() for name in each)
        return [name for name in names if known[name] is None and not idle.get(name)]

    @property
    def lacking_for_ratios(self) -> list[str]:
        """Every insurer holds assets, so a requirement without their risks would flatter its own funds."""
        return [name for name in (*_OF_MARKET, "default") if name in self.left_out]

    def capital(self) -> pd.DataFrame:
        gross, net = ([self.figures[view][item] for item in CAPITAL_ITEMS] for view in VIEWS)
        amounts = pd.DataFrame({"amount": gross, "net_amount": net}, dtype=float)
        return amounts.assign(item=CAPITAL_ITEMS, note=pd.array(list(map(self._note, CAPITAL_ITEMS)), "str"))

    def modules(self) -> pd.DataFrame:
        gross, net = (pd.DataFrame(self._requirements[view].modules()) for view in VIEWS)
        return gross.assign(net_amount=net["amount"], position=gross.index + 1)

    def position(self) -> pd.DataFrame:
        names = ["bel", "risk_margin", "scr", "mcr", "own_funds"]
        rows = pd.DataFrame([self.figures[view] for view in VIEWS], dtype=float)[names].round(2)
        funds = np.nan if self.lacking_for_ratios else rows["own_funds"]
        return rows.assign(
            reinsurance=VIEWS,
            rules=self.regime.name,
            technical_provisions=rows["bel"] + rows["risk_margin"],
            scr_ratio=funds / rows["scr"].where(rows["scr"] > 0),
            mcr_ratio=funds / rows["mcr"].where(rows["mcr"] > 0),
            left_out=pd.array([", ".join(self.left_out) or None] * len(VIEWS), "str"),
            second_hand=pd.array([", ".join(self.regime.second_hand) or None] * len(VIEWS), "str"),
        )

    def run_off(self) -> pd.DataFrame:
        rows = [self._run_off[view].assign(reinsurance=view) for view in VIEWS]
        rows[0] = rows[0].assign(**self._flows)
        return self._without_revision(pd.concat(rows, ignore_index=True))

    def by_plan(self) -> pd.DataFrame:
        """Each plan as if it stood alone, with its share of the company's risk margin."""
        plans = life_capital(self.regime, self.totals.merge(self._margin_shares(), how="left"))
        plans = self._without_revision(plans).rename(columns={name: f"{name}_loss" for name in INTEREST})
        items = [name for name in (*CAPITAL_ITEMS, "revision") if name in plans]
        gross, net = (
            plans[plans["reinsurance"] == view].melt(BY_PLAN, items, "item", "amount") for view in VIEWS
        )
        return gross.assign(net_amount=net["amount"])

    @cached_property
    def _requirements(self) -> dict[str, Requirement]:
        totals = self.totals.groupby("reinsurance")[list(TODAY)].sum(skipna=False)
        gross_bel = float(totals["bel"]["gross"])
        return {
            view: Requirement(self.regime, self.settings, totals.loc[[view]], gross_bel, self.assets)
            for view in VIEWS
        }

    @cached_property
    def _years(self) -> pd.RangeIndex:
        return pd.RangeIndex(int(self.later["year"].max()) + 1, name="year")

    @cached_property
    def _flows(self) -> dict[str, pd.Series]:
        rows = self.cash_flows.set_index("year").reindex(self._years, fill_value=0.0).reset_index()
        return {name: rows[name] for name in _FLOWS}

    @cached_property
    def _run_off(self) -> dict[str, pd.DataFrame]:
        discount = self.rates.discount("basic_rate", self._years.to_numpy(float) + 1)
        if np.isnan(discount).any():
            problem, fix = self.rates.describe_end()
            raise DodsonError(f"The risk margin needs rates for {len(discount)} years, but {problem}. {fix}.")
        totals = {}
        for view, rows in self.later.groupby("reinsurance"):
            by_year = rows.groupby("year")[[*STRESSES, "bel"]].sum(skipna=False)
            totals[str(view)] = by_year.reindex(self._years, fill_value=0.0).reset_index()
        gross = totals["gross"].assign(**self._flows)
        return {
            view: capital_run_off(self.regime, self.settings, totals[view], gross, view == "net").assign(
                discount=discount
            )
            for view in VIEWS
        }

    def _margin_shares(self) -> pd.DataFrame:
        """In proportion to the cost of each plan's own life capital."""
        rows, years = life_capital(self.regime, self.later), self.later["year"].to_numpy()
        discount = self._run_off["gross"]["discount"].to_numpy()[years]
        rows["cost"] = rows["life"] * yearly_costs(self.regime.risk_margin, years, discount)
        plans = rows.groupby([*BY_PLAN, "reinsurance"], dropna=False)["cost"].sum().reset_index()
        whole = plans.groupby("reinsurance")["cost"].transform("sum")
        margin = plans["reinsurance"].map({view: self.figures[view]["risk_margin"] for view in VIEWS})
        return plans.assign(risk_margin=(margin * plans.pop("cost") / whole).fillna(0.0))

    def _without_revision(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(revision=np.nan) if self.settings.revisable is None else rows

    def _note(self, item: str) -> str | None:
        lacking = [name for name in _MAY_LACK.get(item, ()) if name in self.left_out]
        notes = [f"Left out: {', '.join(lacking)}."] if lacking else []
        if item == "risk_margin_2027":
            notes.append("For comparison, by the review's formula, whose parameters are second-hand.")
        if item == "risk_margin_by_bel":
            refused = any(self.figures[view][item] is None for view in VIEWS)
            notes.append("Refused, as a best estimate is negative." if refused else "For comparison only.")
        return " ".join(notes) or None
