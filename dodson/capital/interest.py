"""What the interest stresses make of a basis's rates."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson.capital.regime import InterestRules
from dodson.curves.risk_free import WHOLE_YEARS, RiskFreeCurve
from dodson.errors import DodsonError
from dodson.plans.calendar import calendar_time, end_of
from dodson.valuation.interest import FlatRate, Interest, SpotCurve, YearlyRates

DIRECTIONS = ("up", "down")
_SAME = 1e-12


def shocked(rules: InterestRules, direction: str, terms: Floats, rates: Floats) -> Floats:
    """Spot rates after a shock, before any floor."""
    known = sorted(rules.shocks)
    share, shift = (
        np.interp(terms, known, [getattr(rules.shocks[term], key) for term in known])
        for key in (direction, f"{direction}_shift")
    )
    if direction == "up":
        base = np.abs(rates) if rules.method == "relative" else rates
        least = rules.least_rise or -np.inf
        return np.asarray(rates + np.maximum(share * base + shift, least))
    base = np.maximum(rates, 0) if rules.method == "relative" else rates
    return np.asarray(rates - share * base - shift)


@dataclass(eq=False)
class StressedRates:
    """Rates are stressed at whole years, as published curves are, and at a curve's own terms."""

    interest: Interest
    rules: InterestRules
    as_of: date

    @property
    def name(self) -> str:
        """That of its curve or source, or else the rate itself."""
        return repr(self.interest.rate) if isinstance(self.interest, FlatRate) else self.interest.name

    @property
    def is_flat(self) -> bool:
        return isinstance(self.interest, FlatRate)

    @cached_property
    def has_va(self) -> bool:
        return isinstance(self.interest, RiskFreeCurve) and self.interest.recipe.config.va != 0

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each `term`'s `rate`; the `basic_rate`, which has no volatility adjustment; and those stressed."""
        terms, rates = self._spot_rates()
        basic = self.interest.basic.rates if isinstance(self.interest, RiskFreeCurve) else rates
        table = pd.DataFrame({"term": terms, "rate": rates, "basic_rate": basic})
        for direction in DIRECTIONS:
            table[f"basic_rate_{direction}"] = self._basic_after(direction, terms, basic)
            table[f"rate_{direction}"] = table[f"basic_rate_{direction}"] + (rates - basic)
        return table

    def summary(self) -> pd.DataFrame:
        return self.table.drop(columns=["basic_rate_up", "basic_rate_down"]).assign(interest=self.name)

    def curve(self, column: str) -> SpotCurve:
        rates = dict(zip(self.table["term"].tolist(), self.table[column].tolist(), strict=True))
        return SpotCurve(
            rates, None, self.name, isinstance(self.interest, SpotCurve) and self.interest.stepped
        )

    def discount(self, column: str, terms: Floats) -> Floats:
        """NaN beyond the curve's end."""
        return self.curve(column).discount(np.zeros(1), terms)

    def describe_end(self) -> tuple[str, str]:
        """Why a later term has no rate, and the fix."""
        last = self.table["term"].max()
        fix = "Check the date" if last >= WHOLE_YEARS[-1] else "Add later rates, or set the source's extend"
        return f"interest {self.name!r} ends at {last:g} years", fix

    def cautions(self) -> list[str]:
        table, found = self.table, self._method_cautions()
        wrong_way = (table["rate_up"] < table["rate"] - _SAME) | (table["rate_down"] > table["rate"] + _SAME)
        if wrong_way.any():
            found.append(
                f"A stress moves interest {self.name!r} the wrong way, from "
                f"{table['term'][wrong_way].min():g} years, as the rules were not made for such rates. "
                "See solvency_curves"
            )
        return found

    def _method_cautions(self) -> list[str]:
        if self.rules.ufr_change is None:
            return []
        if not isinstance(self.interest, RiskFreeCurve):
            return [
                f"The rules shock only the liquid rates, but interest {self.name!r} does not say which they "
                "are, so every term is shocked. Build it under [curves] to follow the rules"
            ]
        if self.interest.recipe.config.first_smoothing_point is None:
            return [
                f"The rules go with a first smoothing point, but curve {self.name!r} is by Smith-Wilson, "
                "and so are its stressed rates. Check its method"
            ]
        return []

    def _spot_rates(self) -> tuple[Floats, Floats]:
        interest, now = self.interest, calendar_time(end_of(self.as_of))
        own = interest.rates if isinstance(interest, SpotCurve) else {}
        new_years = WHOLE_YEARS - now % 1 if isinstance(interest, YearlyRates) else WHOLE_YEARS
        terms = np.union1d(WHOLE_YEARS, [*new_years, *(term for term in own if term)])
        rates = interest.discount(now, terms) ** (-1 / terms) - 1
        if isinstance(interest, RiskFreeCurve):
            rates = np.array([own[term] for term in terms.tolist()])
        terms, rates = terms[np.isfinite(rates)], rates[np.isfinite(rates)]
        if not len(terms) and not isinstance(interest, FlatRate):
            raise DodsonError(". ".join(interest.describe_gap(np.array([int(now)]))) + ".")
        return (np.append(0, terms), np.append(own[0], rates)) if 0 in own else (terms, rates)

    def _basic_after(self, direction: str, terms: Floats, basic: Floats) -> Floats:
        rules = self.rules
        if rules.ufr_change is None or not isinstance(self.interest, RiskFreeCurve):
            rates = shocked(rules, direction, terms, basic)
        else:
            change = rules.ufr_change if direction == "up" else -rules.ufr_change
            try:
                rates = self.interest.reshaped(lambda *liquid: shocked(rules, direction, *liquid), change)
            except DodsonError as error:
                raise DodsonError(f"curves.{self.name}, stressed {direction}: {error}.") from None
        if direction == "down" and rules.floor:
            known = sorted(rules.floor)
            return np.maximum(rates, np.interp(terms, known, [rules.floor[term] for term in known]))
        return rates
