"""Every group of the company, rolled forward from the partitions' sums and the opening run's balances."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats
from dodson.capital.life import STRESSES
from dodson.errors import DataError, Fault
from dodson.ifrs17.actuals import Actuals, actual_amounts
from dodson.ifrs17.given import Given
from dodson.ifrs17.groups import KEYS, Group, Register, groups_in
from dodson.ifrs17.recognition import several_curves
from dodson.ifrs17.risk_adjustment import Risk, between_years
from dodson.ifrs17.roll_forward import Fulfilment, Margins, Period, ratio
from dodson.ifrs17.sums import BY_YEAR, flows_in
from dodson.plans.calendar import calendar_time, end_of

# What the next period needs of each group, beside its register, in its own currency and not rounded.
CARRIED = ("pv", "pv_outflows", *Margins._fields, "exchange_rate", "risk_adjustments")


@dataclass(eq=False)
class Company:
    """`totals` and `by_year` are the partitions' sums. Arrays have the groups in the order of `totals`."""

    risk: Risk
    given: Given
    totals: pd.DataFrame
    by_year: pd.DataFrame | None
    since: date | None
    before: pd.DataFrame | None
    """What the opening run carried."""

    def __post_init__(self) -> None:
        self.as_of, self.keys = self.given.inputs.config.as_of, self.totals[KEYS]
        for group in groups_in(self.totals[self.totals.duplicated(KEYS)]):
            raise several_curves(group)
        self.register = Register.of(self.totals)
        before = pd.DataFrame(columns=[*KEYS, *CARRIED]) if self.before is None else self.before
        self._before = self.keys.merge(
            before[[*KEYS, *CARRIED]].astype(self.keys.dtypes.to_dict()), "left", KEYS
        )
        self.was_known = self._before["exchange_rate"].notna().to_numpy()
        self._refuse_idle_openings()
        self._refuse_impossible_losses()

    def total(self, name: str) -> Floats:
        return self.totals[name].to_numpy(float)

    def groups_where(self, chosen: Bools) -> list[Group]:
        return list(compress(self.register, chosen))

    @cached_property
    def is_taken_on(self) -> Bools:
        """Those that start from a given balance, at this date."""
        has_older = self.total("policies") - self.total("new_policies") > 1e-9 * self.total("policies")
        return np.asarray(
            has_older
            & ~self.was_known
            & np.array([each in self.given.openings for each in self.register], bool)
        )

    @cached_property
    def is_live(self) -> Bools:
        """Those that had policies in the period."""
        return np.asarray(self._policies > 0)

    @cached_property
    def exchange_rates(self) -> tuple[Floats, Floats]:
        """The opening's and the closing's. Where a group has only one, it stands for both."""
        exchange, before = self.given.inputs.exchange, self._before["exchange_rate"].to_numpy(float)
        now = self.register.exchange_rates(exchange.rates if exchange else {})
        then = dict(zip(self.keys["currency"][self.was_known], before[self.was_known], strict=True))
        before = np.where(self.is_taken_on, np.nan, self.register.exchange_rates(then))
        return np.where(np.isnan(before), now, before), np.where(np.isnan(now), before, now)

    @cached_property
    def capital(self) -> Floats:
        """`[group, year]`: the life capital at the closing date, and at each year after it."""
        return self._capital("")

    @cached_property
    def cover(self) -> Floats:
        """`[group, year]`: the coverage units that are still expected."""
        return self._yearly["cover"]

    @cached_property
    def actuals(self) -> Actuals:
        groups = self.keys.assign(policies=self._policies * ~self.is_taken_on)
        rows = self.given.amounts("ifrs17_actuals")
        return actual_amounts(rows, self.since, self.as_of, groups, flows_in(self.totals, "actual"))

    @cached_property
    def period(self) -> Period:
        """A group that is taken on opens as it closes, but for any new contracts."""
        total, taken = self.total, self.is_taken_on
        closing = Fulfilment(
            total("pv"), total("pv_outflows"), self._risk_adjustments[:, 0], total("closing_locked_in")
        )
        new_risk = self._adjustments("new_")[:, 0]
        new = Fulfilment(total("new_pv"), total("new_pv_outflows"), new_risk, total("new_locked_in"))
        path = self._path_before()
        opening = Fulfilment(
            np.where(taken, closing.pv - new.pv, self._carried("pv")),
            np.where(taken, closing.pv_outflows - new.pv_outflows, self._carried("pv_outflows")),
            np.where(taken, closing.risk_adjustment - new_risk, path[:, 0]),
            np.where(taken, closing.locked_in - new.locked_in, total("opening_locked_in")),
        )
        expected_risk = between_years(path, np.arange(len(path)), np.full(len(path), self._years))
        expected_risk += new_risk * ratio(total("new_own_risk_later"), total("new_own_risk"))
        return Period(
            opening=opening,
            margins=self._margins(),
            new=new,
            growth=np.where(taken, 1.0, self.growth(-self._years, np.array([self._years]))[:, 0]),
            new_growth=ratio(total("new_margin_grown"), total("new_margin"), 1.0),
            expected=flows_in(self.totals, "expected"),
            actual=flows_in(self.totals, "actual")._replace(**self.actuals.amounts),
            expected_closing=np.where(taken, closing.locked_in, total("expected_locked_in")),
            expected_at_current_rates=flows_in(self.totals, "current"),
            expected_risk_adjustment=np.where(taken, closing.risk_adjustment, expected_risk),
            closing=closing,
            cover=total("cover"),
            later_cover=self.cover.sum(axis=1),
            has_run=~taken,
            has_ended=total("policies") == 0,
        )

    def growth(self, start: float, years: Floats) -> Floats:
        """`[group, one of the years]`: what 1 grows to on the locked-in curve, from so long after today."""
        curves, place = self.register.curves()
        now = float(calendar_time(end_of(self.as_of)))
        factors = np.reshape([each.discount(now + start, years) for each in curves], (-1, len(years)))
        return np.asarray(1 / factors[np.array(place, int)])

    def rates_above_current(self) -> Floats:
        """For the coming year: each group's locked-in rate less the basis's. It is 0 with no policies."""
        locked_in = self.growth(0.0, np.ones(1))[:, 0]
        current = ratio(self._yearly["weight"][:, 0], self._yearly["discount"][:, 0], locked_in)
        return np.asarray(locked_in - current)

    def carried(self) -> pd.DataFrame:
        """Groups that have ended stay in it, in case a policy is reinstated."""
        closing = self.period.closing
        return self.register.frame().assign(
            pv=closing.pv,
            pv_outflows=closing.pv_outflows,
            **self.period.closing_margins._asdict(),
            exchange_rate=self.exchange_rates[1],
            risk_adjustments=pd.Series(
                [np.append(np.trim_zeros(each, "b"), 0.0) for each in self._risk_adjustments], dtype=object
            ),
        )

    @cached_property
    def _policies(self) -> Floats:
        return np.maximum(self.total("opening_policies") + self.total("new_policies"), self.total("policies"))

    @cached_property
    def _years(self) -> float:
        return float(
            np.diff(calendar_time(np.array([end_of(self.since or self.as_of), end_of(self.as_of)])))[0]
        )

    @cached_property
    def _yearly(self) -> dict[str, Floats]:
        rows = self.by_year
        found = np.zeros((len(BY_YEAR), len(self.keys), 1 if rows is None else int(rows["year"].max()) + 1))
        if rows is not None:
            number = rows[KEYS].merge(self.keys.reset_index(names="number"), "left", KEYS)["number"]
            found[:, number, rows["year"]] = rows[list(BY_YEAR)].to_numpy().T
        return dict(zip(BY_YEAR, found, strict=True))

    def _capital(self, prefix: str) -> Floats:
        return self.risk.capital({name: self._yearly[prefix + name] for name in STRESSES})

    def _adjustments(self, prefix: str) -> Floats:
        discount = ratio(self._yearly[f"{prefix}discount"], self._yearly[f"{prefix}weight"], 1.0)
        return self.risk.adjustments(self._capital(prefix), discount)

    @cached_property
    def _risk_adjustments(self) -> Floats:
        return self._adjustments("")

    def _carried(self, name: str) -> Floats:
        return np.where(self.was_known, self._before[name].to_numpy(float), 0.0)

    def _path_before(self) -> Floats:
        """`[group, year]`: the risk adjustment that the opening run expected."""
        paths = self._before["risk_adjustments"][self.was_known]
        found = np.zeros((len(self.keys), max(map(len, paths), default=1)))
        for number, path in zip(np.flatnonzero(self.was_known), paths, strict=True):
            found[number, : len(path)] = path
        return found

    def _margins(self) -> Margins:
        found = np.array([self._carried(name) for name in Margins._fields])
        for number, group in enumerate(self.register):
            if self.is_taken_on[number]:
                opening = self.given.openings[group]
                found[:, number] = opening.csm, opening.loss_component, np.nan_to_num(opening.acquisition)
        return Margins(*found)

    def _refuse_idle_openings(self) -> None:
        """A balance that reaches no policy would be lost."""
        used = set(self.groups_where(self.is_taken_on | self.was_known))
        fix = "Check its portfolio, cohort, profitability and currency, or remove the row"
        faults = [
            Fault(f"No policy in force is in group {group}", fix, opening.file, opening.line)
            for group, opening in self.given.openings.items()
            if group not in used and (opening.csm or opening.loss_component or opening.acquisition > 0)
        ]
        if faults:
            raise DataError(*faults)

    def _refuse_impossible_losses(self) -> None:
        """A loss component is a part of what is still to be paid."""
        opening = self.period.opening
        too_large = self.period.margins.loss_component > opening.pv_outflows + opening.risk_adjustment
        faults = []
        for group in self.groups_where(self.is_taken_on & too_large):
            row = self.given.openings[group]
            problem = (
                f"The loss component of group {group} is more than its future outflows and risk adjustment"
            )
            faults.append(Fault(problem, "Check its unit and its currency", row.file, row.line))
        if faults:
            raise DataError(*faults)
