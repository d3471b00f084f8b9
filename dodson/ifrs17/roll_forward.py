"""One period of the general model, for each group in its own currency. A liability is positive."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from dodson._arrays import Bools, Floats
from dodson.valuation.service import Flows

_SHOWN = (
    *("new_csm", "new_loss", "accretion", "interest", "effect_of_rates", "risk_adjustment_released"),
    *("loss_finance", "change_in_risk_adjustment", "change_in_csm", "change_in_loss", "loss_released"),
    *("csm_released", "acquisition_amortised"),
)


class Fulfilment(NamedTuple):
    """The fulfilment cash flows of some contracts at one date."""

    pv: Floats
    pv_outflows: Floats
    """Without acquisition costs. Both are at that date's rates."""
    risk_adjustment: Floats
    locked_in: Floats
    """The present value on the group's locked-in curve."""


class Margins(NamedTuple):
    """What is carried from one period to the next, as it cannot be measured afresh."""

    csm: Floats
    loss_component: Floats
    acquisition: Floats
    """Paid, and not yet amortised."""


def ratio(part: Floats, whole: Floats, otherwise: Floats | Bools | float = 0.0) -> Floats:
    return np.where(whole != 0, part / np.where(whole != 0, whole, 1.0), otherwise)


@dataclass(frozen=True, eq=False)
class Period:
    """The properties follow the order of paragraph 44. L is the locked-in discount factor."""

    opening: Fulfilment
    margins: Margins
    new: Fulfilment
    """At their recognition."""
    growth: Floats
    """L(opening) / L(closing)."""
    new_growth: Floats
    """L(recognition) / L(closing)."""
    expected: Flows
    actual: Flows
    expected_closing: Floats
    """The present value on L that the opening and the new contracts were expected to close with."""
    expected_at_current_rates: Flows
    """Its parts at the closing date's rates. Only a loss component needs them."""
    expected_risk_adjustment: Floats
    closing: Fulfilment
    cover: Floats
    later_cover: Floats
    """The coverage units of the period, and of all the time after it."""
    has_run: Bools
    """False for a group that is taken on at the closing date."""
    has_ended: Bools

    @property
    def new_csm(self) -> Floats:
        return np.maximum(-self.new.pv - self.new.risk_adjustment, 0.0)

    @property
    def new_loss(self) -> Floats:
        return np.maximum(self.new.pv + self.new.risk_adjustment, 0.0)

    @property
    def accretion(self) -> Floats:
        return self.margins.csm * (self.growth - 1) + self.new_csm * (self.new_growth - 1)

    @property
    def interest(self) -> Floats:
        """On the present value, at the locked-in rates."""
        at_start = self.opening.locked_in + self.new.locked_in
        return self.expected_closing + self.expected.net - at_start

    @property
    def effect_of_rates(self) -> Floats:
        """The change in what current rates add to the present value on L."""
        closing, opening, new = (each.pv - each.locked_in for each in (self.closing, self.opening, self.new))
        return closing - opening - new

    @property
    def risk_adjustment_released(self) -> Floats:
        return self.opening.risk_adjustment + self.new.risk_adjustment - self.expected_risk_adjustment

    @property
    def loss_finance(self) -> Floats:
        """The loss component's share of the finance expense on outflows: LC / (PV of outflows + RA)."""
        loss = self.margins.loss_component + self.new_loss
        outflows = self.opening.pv_outflows + self.new.pv_outflows
        share = ratio(loss, outflows + self.opening.risk_adjustment + self.new.risk_adjustment).clip(0, 1)
        finance = self.expected_at_current_rates.outflows + self.expected.outflows - outflows
        return np.where(self.has_run, np.maximum(share * finance, -loss), 0.0)

    @property
    def change_in_pv(self) -> Floats:
        """For future service, on L. It has the variances in premiums, deposits and acquisition costs."""
        variance = (self.actual.net - self.actual.service) - (self.expected.net - self.expected.service)
        return self.closing.locked_in - self.expected_closing + variance

    @property
    def change_in_risk_adjustment(self) -> Floats:
        return self.closing.risk_adjustment - self.expected_risk_adjustment

    @property
    def change_in_csm(self) -> Floats:
        return np.maximum(self._margin, 0.0) - self._csm_before_changes

    @property
    def change_in_loss(self) -> Floats:
        return np.maximum(-self._margin, 0.0) - (self._loss_before_release - self._loss_run_off)

    @property
    def loss_released(self) -> Floats:
        """A group that has ended keeps no loss component (paragraph 52)."""
        return self._loss_run_off + np.where(self.has_ended, np.maximum(-self._margin, 0.0), 0.0)

    @property
    def csm_released(self) -> Floats:
        return np.maximum(self._margin, 0.0) * self._share_of_cover

    @property
    def acquisition_amortised(self) -> Floats:
        return (self.margins.acquisition + self.actual.acquisition) * self._share_of_cover

    @property
    def closing_margins(self) -> Margins:
        return Margins(
            np.maximum(self._margin, 0.0) - self.csm_released,
            np.maximum(-self._margin, 0.0) * ~self.has_ended,
            self.margins.acquisition + self.actual.acquisition - self.acquisition_amortised,
        )

    def amounts(self, as_shown: Callable[[Floats], Floats] = np.asarray) -> dict[str, Floats]:
        """The period's, with its income. Totals are of their parts `as_shown`, such as in whole cents."""
        parts = {name: getattr(self, name) for name in _SHOWN} | {
            "new_risk_adjustment": self.new.risk_adjustment,
            "expected_service": self.expected.service,
            "premiums": self.actual.premiums,
            "claims": self.actual.claims,
            "expenses": self.actual.expenses,
            "acquisition_costs": self.actual.acquisition,
            "investment_components": self.actual.investment,
        }
        found = SimpleNamespace(**{name: as_shown(each) for name, each in parts.items()})
        # What the loss component has expensed already is neither revenue nor an expense again.
        in_both = found.acquisition_amortised - found.loss_released
        found.losses_and_reversals = found.new_loss + found.change_in_loss
        found.revenue = found.expected_service + found.risk_adjustment_released + found.csm_released + in_both
        found.service_expense = found.claims + found.expenses + found.losses_and_reversals + in_both
        found.service_result = found.revenue - found.service_expense
        found.finance_expense = found.accretion + found.interest + found.effect_of_rates
        found.profit = found.service_result - found.finance_expense
        return vars(found)

    @property
    def _csm_before_changes(self) -> Floats:
        return self.margins.csm + self.new_csm + self.accretion

    @property
    def _loss_before_release(self) -> Floats:
        return self.margins.loss_component + self.new_loss + self.loss_finance

    @property
    def _loss_run_off(self) -> Floats:
        """LC × E / (E + F): E is expected claims, expenses and risk adjustment released. F is later E."""
        service = self.expected.service + self.risk_adjustment_released
        later = self.expected_at_current_rates.service + self.expected_risk_adjustment
        return np.asarray(self._loss_before_release * ratio(service, service + later).clip(0, 1))

    @cached_property
    def _margin(self) -> Floats:
        """After the changes for future service: a CSM if it is positive, and else a loss component."""
        loss = self._loss_before_release - self._loss_run_off
        return self._csm_before_changes - loss - self.change_in_pv - self.change_in_risk_adjustment

    @property
    def _share_of_cover(self) -> Floats:
        return ratio(self.cover, self.cover + self.later_cover, self.has_run)


def expected_release(csm: Floats, growth: Floats, cover: Floats) -> tuple[Floats, Floats]:
    """Each later year's accretion and closing CSM, from its `growth` and `cover`. All are `[group, year]`."""
    left = np.cumsum(cover[:, ::-1], axis=1)[:, ::-1]
    closing = csm[:, None] * np.cumprod(growth * (1 - ratio(cover, left, 1.0)), axis=1)
    return np.hstack([csm[:, None], closing[:, :-1]]) * (growth - 1), closing
