"""One partition's policies, in their groups: at the opening, over the period, and at the closing."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints, coded, in_cents, sums_by
from dodson.analyses.reconciliation import Reconciliation
from dodson.ifrs17.experience import add_at_current_rates, add_period, outcome_of
from dodson.ifrs17.given import Given
from dodson.ifrs17.grouping import LACKING, Grouping
from dodson.ifrs17.groups import KEYS, NO_GROUP, Register, groups_in
from dodson.ifrs17.recognition import Recognition
from dodson.ifrs17.risk_adjustment import Risk
from dodson.ifrs17.sums import GroupSums
from dodson.plans.policy_book import Book
from dodson.portfolio import Portfolio
from dodson.valuation.reserves import Valuation
from dodson.valuation.service import Service

# What the next period needs of each policy: its group, its booked PV, and its PV on the locked-in curve.
CARRIED = ("group", "cents", "locked_in")


class Opening(NamedTuple):
    """What the opening run held of a partition."""

    valuation: Valuation
    matched: Reconciliation
    carried: pd.DataFrame
    """For each row of its extract, with groups by their places among all that it carried."""


@dataclass(eq=False)
class Measurement:
    """`before` is what the opening run carried of every group. Those groups keep their order."""

    portfolio: Portfolio
    risk: Risk
    since: date | None
    before: pd.DataFrame | None
    opening: Opening | None

    def __post_init__(self) -> None:
        portfolio, opening, before = self.portfolio, self.opening, self.before
        self.register = Register() if before is None else Register.of(before)
        with_loss = set() if before is None else set(groups_in(before[before["loss_component"] > 0]))
        size = len(portfolio.state)
        group, is_unseen = np.full(size, NO_GROUP), np.full(size, opening is not None)
        if opening:
            group = np.append(opening.carried["group"], NO_GROUP)[opening.matched.place_before]
            is_unseen = opening.matched.place_before < 0
        self.sums = GroupSums(self.register)
        self.grouping = Grouping(
            portfolio.standing,
            self.risk.settings,
            Given(portfolio.inputs),
            self.register,
            group,
            self.since,
            with_loss,
            is_unseen,
        )
        self._valuation = portfolio.valuation(self.risk.settings.basis)
        self._carried = {name: np.zeros(size) for name in CARRIED[1:]}
        self.unexplained = np.zeros(0, bool)
        """Which of the opening's valued policies have gone with no exit on record."""
        self.off_the_opening = np.zeros(size, bool)
        """The new policies for which this run's basis stood in for the opening's."""

    def lacking(self) -> pd.DataFrame:
        """The cohorts of older policies that have no group. With any, nothing can be measured."""
        rows = pd.DataFrame(self.grouping.lacking, columns=[*LACKING, "policies"])
        return rows.astype({"currency": "str", "profitability": "str"})

    def measure(self) -> None:
        portfolio, old = self.portfolio, self.opening.valuation if self.opening else None
        new = Recognition(portfolio.contracts, self._valuation, old, self.grouping, self.risk, self.sums)
        new.recognise()
        self.off_the_opening[new.off_the_opening] = True
        if self.opening and len(self.register):
            self._roll(self.opening)
        if len(self.register) and portfolio.valued.any():
            self._close(with_stresses=not new.is_whole_book)

    def carried(self) -> pd.DataFrame:
        return pd.DataFrame({"group": self.grouping.group.astype(np.int32)} | self._carried, copy=False)

    def policies(self) -> pd.DataFrame:
        """A row for each policy that is valued, and is in a group."""
        rows = np.flatnonzero(self.portfolio.valued & (self.grouping.group != NO_GROUP))
        keys, group = self.register.frame(), self.grouping.group[rows]
        columns = {"policy_id": self.portfolio.issued.book.text("policy_id").array.take(rows)}
        for name in KEYS:
            code, values = pd.factorize(keys[name])
            columns[name] = (
                keys[name].to_numpy()[group] if name == "cohort" else coded(code[group], list(values))
            )
        return pd.DataFrame(columns | {"pv": self._carried["cents"][rows] / 100}, copy=False)

    @property
    def covered_rows(self) -> int:
        return int(np.sum(self.portfolio.valued & ~self.grouping.left_out))

    def _weights(self, book: Book, group: Ints) -> Floats:
        """What turns one policy's amounts into its row's, in its group's currency."""
        if (exchange := book.catalogue.exchange) is None:
            return np.asarray(book.count * (group != NO_GROUP))
        return np.where(
            group != NO_GROUP, book.weight / self.register.exchange_rates(exchange.rates)[group], 0.0
        )

    def _services(
        self, valuation: Valuation, group: Ints, weight: Floats
    ) -> Iterator[tuple[Ints | slice, Service]]:
        curves, place = self.register.curves()
        for places, part in valuation.parts:
            if weight[places].any():
                yield places, Service(part, curves, np.array(place)[group[places]], weight[places])

    def _roll(self, opening: Opening) -> None:
        was, valued = opening.valuation.contracts.book, opening.matched.old.valued
        carried = opening.carried if valued.all() else opening.carried[valued]
        group, value = carried["group"].to_numpy(), carried["locked_in"].to_numpy()
        members = group != NO_GROUP
        if not members.any():
            return
        weight = self._weights(was, group)
        self.sums.add(group, weight, opening_locked_in=value)
        counts = {"opening_policies": was.count, "opening_rows": np.ones(len(was))}
        self.sums.add(group, members * 1.0, opening_cents=carried["cents"].to_numpy(), **counts)
        outcome = outcome_of(was, opening.matched.place_now[valued], self.portfolio.standing)
        self.unexplained = outcome.unexplained & members
        for_loss = weight * self.grouping.may_have_loss()[group]
        for places, service in self._services(opening.valuation, group, weight):
            add_period(
                self.sums, service, group[places], value[places], outcome.at(places), self.portfolio.as_of
            )
            add_at_current_rates(self.sums, service.part, group[places], for_loss[places], self._valuation)

    def _close(self, with_stresses: bool) -> None:
        valuation, rows = self._valuation, np.flatnonzero(self.portfolio.valued)
        book, group = valuation.contracts.book, self.grouping.group[rows]
        weight, numbers = self._weights(book, group), np.arange(len(self.register))
        self._carried["cents"][rows] = cents = in_cents(valuation.reserve * book.weight)
        self.sums.add(
            group, (group != NO_GROUP) * 1.0, cents=cents, policies=book.count, rows=np.ones(len(book))
        )
        for places, service in self._services(valuation, group, weight):
            part, own = service.part, np.maximum(group[places], 0)
            value, cover = service.to_come(own, len(numbers))
            self._carried["locked_in"][rows[places]] = locked_in = value.net
            outflows = part.unfloored + part.premium * part.projection.values.premiums - value.acquisition
            self.sums.add(
                own, service.weight, pv=part.unfloored, pv_outflows=outflows, closing_locked_in=locked_in
            )
            self.sums.add_by_year(numbers, cover=cover)
            if with_stresses:
                stresses = self.risk.stresses(part, own, len(numbers), service.weight)
                self.sums.add_stresses(
                    "", numbers, stresses, sums_by(own, service.weight, len(numbers)), part
                )
