"""The balances, the income and the two reconciliations, in whole cents of the reporting currency."""

from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats, in_cents
from dodson.ifrs17.actuals import COLUMNS
from dodson.ifrs17.company import Company
from dodson.ifrs17.risk_adjustment import confidence_level
from dodson.ifrs17.roll_forward import Fulfilment, Margins, expected_release, ratio

BY_COVERAGE = ("remaining_coverage", "loss_component", "incurred_claims")
BY_COMPONENT = ("pv", "risk_adjustment", "csm")
BALANCES = (*BY_COMPONENT, "loss_component")
_INCOME = (
    *("expected_service", "risk_adjustment_released", "csm_released", "acquisition_amortised"),
    *("loss_released", "revenue", "claims", "expenses", "losses_and_reversals", "service_expense"),
    *("service_result", "accretion", "interest", "effect_of_rates", "finance_expense", "exchange", "profit"),
    *("premiums", "acquisition_costs", "investment_components"),
)

Lines = dict[tuple[str, str], tuple[Any, Any, Any]]
"""By section and line, the three columns."""


@dataclass(eq=False)
class Disclosures:
    """Balances are at their dates' exchange rates, and the period's amounts at the mean of the two.

    Each amount is rounded once, and both reconciliations are made from those, so that they agree exactly.
    """

    company: Company

    def balances(self) -> pd.DataFrame:
        company, period = self.company, self.company.period
        rate, capital = company.exchange_rates[1], company.capital[:, 0]
        amounts = dict(zip(BALANCES, self._closing, strict=True)) | {
            "liability": self._closing[:3].sum(axis=0),
            "unamortised_acquisition": in_cents(period.closing_margins.acquisition * rate),
            "life_capital": in_cents(capital * rate),
        }
        confidence = confidence_level(period.closing.risk_adjustment, capital)
        return self._table(
            amounts, policies=company.total("policies"), confidence=confidence, exchange_rate=rate
        )

    def income(self) -> pd.DataFrame:
        company, moved = self.company, self._moved
        amounts = {name: getattr(moved, name) for name in _INCOME}
        origins = {
            f"{COLUMNS[name]}_are": np.where(given, "actual", "expected")
            for name, given in company.actuals.are_given.items()
        }
        return self._table(
            amounts,
            coverage_units=company.period.cover,
            later_coverage_units=company.period.later_cover,
            **origins,
        )

    def by_coverage(self) -> pd.DataFrame:
        """Paragraph 100, with the lines of 103 and 105."""
        moved = self._moved
        lines: Lines = {
            ("service", "insurance_revenue"): (-moved.revenue, 0, 0),
            ("service", "claims_and_expenses"): (0, -moved.loss_released, moved.claims + moved.expenses),
            ("service", "acquisition_amortised"): (moved.acquisition_amortised, 0, 0),
            ("service", "losses_and_reversals"): (0, moved.losses_and_reversals, 0),
            ("service", "past_service"): (0, 0, 0),
            ("investment", "investment_components"): (
                -moved.investment_components,
                0,
                moved.investment_components,
            ),
            ("finance", "finance_expense"): (
                moved.finance_expense - moved.loss_finance,
                moved.loss_finance,
                0,
            ),
            ("finance", "exchange"): _by_coverage(self._exchange),
            ("cash", "premiums_received"): (moved.premiums, 0, 0),
            ("cash", "acquisition_paid"): (-moved.acquisition_costs, 0, 0),
            ("cash", "claims_and_expenses_paid"): (0, 0, -moved.paid),
        }
        return self._reconciled(
            BY_COVERAGE, lines, *map(_by_coverage, (self._opening, self._taken_on, self._closing))
        )

    def by_component(self) -> pd.DataFrame:
        """Paragraph 101, with the lines of 104 and 105."""
        moved = self._moved
        # A change that partly adjusts the CSM is split in the same shares for PV and risk adjustment.
        has_no_loss = (moved.change_in_loss == 0) & (self._closing[3] == 0)
        adjusting = ratio(moved.change_in_csm, moved.change_in_csm - moved.change_in_loss, has_no_loss)
        risk = np.rint(moved.change_in_risk_adjustment * adjusting.clip(0, 1))
        other_risk, new_risk = moved.change_in_risk_adjustment - risk, moved.new_risk_adjustment
        lines: Lines = {
            ("service", "csm_released"): (0, 0, -moved.csm_released),
            ("service", "risk_adjustment_released"): (0, -moved.risk_adjustment_released, 0),
            ("service", "experience"): (moved.claims + moved.expenses - moved.expected_service, 0, 0),
            ("service", "new_contracts"): (
                moved.new_loss - new_risk - moved.new_csm,
                new_risk,
                moved.new_csm,
            ),
            ("service", "changes_adjusting_csm"): (-moved.change_in_csm - risk, risk, moved.change_in_csm),
            ("service", "changes_not_adjusting_csm"): (moved.change_in_loss - other_risk, other_risk, 0),
            ("service", "past_service"): (0, 0, 0),
            ("finance", "finance_expense"): (moved.interest + moved.effect_of_rates, 0, moved.accretion),
            ("finance", "exchange"): tuple(self._exchange[:3]),
            ("cash", "premiums_received"): (moved.premiums, 0, 0),
            ("cash", "acquisition_paid"): (-moved.acquisition_costs, 0, 0),
            ("cash", "claims_and_expenses_paid"): (-moved.paid, 0, 0),
        }
        return self._reconciled(BY_COMPONENT, lines, self._opening[:3], self._taken_on[:3], self._closing[:3])

    def csm_release(self) -> pd.DataFrame:
        """Paragraph 109: each later year, until a group's CSM is gone."""
        company = self.company
        grown = company.growth(0.0, np.arange(company.cover.shape[1] + 1.0))
        csm = company.period.closing_margins.csm * company.exchange_rates[1]
        accretion, closing = map(in_cents, expected_release(csm, grown[:, 1:] / grown[:, :-1], company.cover))
        opening = np.hstack([self._closing[2][:, None], closing[:, :-1]])
        group, year = np.nonzero((opening != 0) | (closing != 0))
        amounts = {"accretion": accretion, "release": opening + accretion - closing, "closing_csm": closing}
        return company.keys.take(group).assign(
            year=year + 1,
            coverage_units=company.cover[group, year],
            **{name: each[group, year] / 100 + 0.0 for name, each in amounts.items()},
        )

    def locked_in(self) -> pd.DataFrame:
        company = self.company
        curves = [terms.curve for terms in company.register.terms.values()]
        live = np.flatnonzero(company.is_live)
        group = np.repeat(live, [len(curves[each].terms) for each in live])
        return company.keys.take(group).assign(
            curve_date=np.array([each.day for each in curves], "M8[s]")[group],
            term=[term for each in live for term in curves[each].terms],
            rate=[rate for each in live for rate in curves[each].rates],
        )

    def position(self) -> pd.DataFrame:
        """The company's one row."""
        balances, income = self.balances(), self.income()
        by_portfolio = balances.groupby("portfolio")["liability"].sum()
        totals = dict(balances[[*BALANCES, "liability"]].sum())
        totals |= dict(income[["revenue", "service_expense", "finance_expense", "exchange", "profit"]].sum())
        totals |= {
            "portfolio_assets": -by_portfolio.clip(upper=0).sum(),
            "portfolio_liabilities": by_portfolio.clip(lower=0).sum(),
        }
        level = confidence_level(totals["risk_adjustment"], balances["life_capital"].sum())
        origins = {
            f"{column}_are": _origin(income[f"{column}_are"], income[column] != 0)
            for column in COLUMNS.values()
        }
        return pd.DataFrame([totals | origins | {"groups": len(balances), "confidence": float(level)}])

    @cached_property
    def _moved(self) -> SimpleNamespace:
        """The period's amounts."""
        rate = np.mean(self.company.exchange_rates, axis=0)
        moved = SimpleNamespace(**self.company.period.amounts(lambda each: in_cents(each * rate)))
        moved.exchange = self._exchange[:3].sum(axis=0)
        moved.profit = moved.profit - moved.exchange
        moved.paid = moved.claims + moved.expenses + moved.investment_components
        return moved

    @cached_property
    def _at_start(self) -> Floats:
        """`[one of BALANCES, group]`, in each group's own currency; so is the next."""
        return _balances(self.company.period.opening, self.company.period.margins)

    @cached_property
    def _at_end(self) -> Floats:
        return _balances(self.company.period.closing, self.company.period.closing_margins)

    @cached_property
    def _opening(self) -> Floats:
        """The PV is the sum of the policies' reserves as they were stored, in cents."""
        company = self.company
        others = in_cents(self._at_start[1:] * company.exchange_rates[0]) * ~company.is_taken_on
        return np.vstack([company.total("opening_cents"), others])

    @cached_property
    def _taken_on(self) -> Floats:
        company = self.company
        found = in_cents(self._at_start * company.exchange_rates[1])
        found[0] = np.where(company.total("new_policies") == 0, company.total("cents"), found[0])
        return np.asarray(found * company.is_taken_on)

    @cached_property
    def _closing(self) -> Floats:
        company = self.company
        return np.vstack([company.total("cents"), in_cents(self._at_end[1:] * company.exchange_rates[1])])

    @cached_property
    def _exchange(self) -> Floats:
        then, now = self.company.exchange_rates
        return in_cents((self._at_start + self._at_end) * (now - then) / 2)

    def _table(self, cents: dict[str, Floats], **others: Any) -> pd.DataFrame:
        amounts = {name: each / 100 + 0.0 for name, each in cents.items()}
        return self.company.keys.assign(**amounts, **others)[self.company.is_live]

    def _reconciled(
        self, columns: tuple[str, ...], lines: Lines, opening: Any, taken_on: Any, closing: Any
    ) -> pd.DataFrame:
        size = len(self.company.keys)
        moves = {("opening", "opening"): opening, ("taken_on", "taken_on"): taken_on, **lines}
        cents = {
            key: np.array([np.broadcast_to(each, size) for each in row], float) for key, row in moves.items()
        }
        end = np.array([np.broadcast_to(each, size) for each in closing], float)
        cents |= {("rounding", "rounding"): end - sum(cents.values()), ("closing", "closing"): end}
        return pd.concat(
            self._table(
                dict(zip(columns, row, strict=True)) | {"total": row.sum(axis=0)},
                line_order=order,
                section=section,
                line=line,
            )
            for order, ((section, line), row) in enumerate(cents.items(), 1)
        ).sort_index(kind="stable")


def _balances(fulfilment: Fulfilment, margins: Margins) -> Floats:
    return np.array([fulfilment.pv, fulfilment.risk_adjustment, margins.csm, margins.loss_component])


def _by_coverage(balances: Floats) -> tuple[Floats, Floats, int]:
    """Claims are taken to be paid as they are incurred, so none is left owing."""
    return balances[:3].sum(axis=0) - balances[3], balances[3], 0


def _origin(origins: pd.Series, matters: "pd.Series | Bools") -> str:
    found = set(origins[matters | (origins == "actual")])
    return "mixed" if len(found) > 1 else next(iter(found), "expected")
