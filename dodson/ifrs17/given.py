"""What the user gives: older groups' opening balances, locked-in curves, and actual amounts."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dodson.config.hints import Kind
from dodson.errors import DataError, Fault, some
from dodson.ifrs17.groups import Cohort, Group, Terms, groups_in, none_if_blank
from dodson.inputs import Inputs
from dodson.readers.layout.policy_layout import COLUMNS_OF
from dodson.valuation.dated_curve import DatedCurve


class OpeningBalance(NamedTuple):
    """A row of opening balances."""

    csm: float
    loss_component: float
    acquisition: float
    """NaN if it was not given."""
    rate: float | None
    first_cohort: int
    file: str
    line: int


def fault_at(row: Any, problem: str, fix: str) -> Fault:
    return Fault(problem, fix, row["source_file"], int(row["source_line"]))


def curve_keys(cohort: Cohort) -> tuple[Cohort, Cohort]:
    """What its curve may be given under. One that names the portfolio comes before one for all."""
    return cohort, cohort._replace(portfolio="")


@dataclass(eq=False)
class Given:
    """Every source of a kind counts."""

    inputs: Inputs

    def rows(self, kind: Kind) -> pd.DataFrame:
        """Without `[currency]`, every amount is taken to be in the policies' one currency."""
        names = self.inputs.config.sources_of(kind)
        if not names:
            return pd.DataFrame(columns=[*COLUMNS_OF[kind], "source_file", "source_line"])
        rows = pd.concat([self.inputs.sources[name] for name in names], ignore_index=True)
        if self.inputs.config.currency:
            return rows
        if rows["currency"].nunique() > 1:
            problem = (
                f"The sources of kind {kind} are in several currencies: {some(rows['currency'].unique())}"
            )
            raise DataError(Fault(problem, "Set currency.reporting and currency.rates"))
        return rows.assign(currency=None)

    def amounts(self, kind: Kind) -> pd.DataFrame:
        """A blank currency is the reporting one."""
        rows, currency = self.rows(kind), self.inputs.config.currency
        return rows.fillna({"currency": currency.reporting}) if currency else rows

    def balances_up_to(self, day: date) -> set[tuple[Any, ...]]:
        rows = self.rows("ifrs17_opening")
        columns = [name for name in COLUMNS_OF["ifrs17_opening"] if name != "currency"]
        return {
            tuple(map(none_if_blank, row))
            for row in rows[columns][rows["date"] <= pd.Timestamp(day)].itertuples(index=False)
        }

    @cached_property
    def openings(self) -> dict[Group, OpeningBalance]:
        """Those of the valuation date."""
        rows = self.amounts("ifrs17_opening")
        rows = rows[rows["date"] == pd.Timestamp(self.inputs.config.as_of)]
        by_balance = np.where(rows["loss_component"] > 0, "onerous", "remaining")
        rows = rows.assign(
            profitability=np.where(rows["profitability"].isna(), by_balance, rows["profitability"])
        )
        found: dict[Group, OpeningBalance] = {}
        for group, row in zip(groups_in(rows), rows.to_dict("records"), strict=True):
            if first := found.get(group):
                problem = f"Group {group} also has an opening balance on line {first.line} of {first.file}"
                raise DataError(fault_at(row, problem, "Keep one, or give each its profitability"))
            found[group] = OpeningBalance(
                none_if_blank(row["csm"]) or 0.0,
                none_if_blank(row["loss_component"]) or 0.0,
                row["unamortised_acquisition"],
                none_if_blank(row["locked_in_rate"]),
                int(none_if_blank(row["first_cohort"]) or group.cohort),
                row["source_file"],
                int(row["source_line"]),
            )
        return found

    def terms(self, group: Group) -> Terms | None:
        """Of a group with an opening balance. None if its rates were not given."""
        opening = self.openings[group]
        curve = self.curve(Cohort.of(group))
        if opening.rate is not None:
            curve = DatedCurve(self.inputs.config.as_of, (1.0,), (opening.rate,))
        return Terms(curve, opening.first_cohort) if curve else None

    def curve(self, cohort: Cohort) -> DatedCurve | None:
        return next((self.curves[key] for key in curve_keys(cohort) if key in self.curves), None)

    @cached_property
    def curves(self) -> dict[Cohort, DatedCurve]:
        rows, found = self.amounts("ifrs17_locked_in").fillna({"portfolio": ""}), {}
        for _, own in rows.sort_values("term").groupby(["portfolio", "cohort", "currency"], dropna=False):
            first, others = own.iloc[0], own[own["source_file"] != own["source_file"].iloc[0]]
            if len(others):
                problem = f"{first['source_file']} also has this cohort's curve"
                raise DataError(fault_at(others.iloc[0], problem, "Keep each curve in one file"))
            cohort = Cohort(first["portfolio"], int(first["cohort"]), none_if_blank(first["currency"]))
            found[cohort] = DatedCurve(first["date"].date(), tuple(own["term"]), tuple(own["locked_in_rate"]))
        return found
