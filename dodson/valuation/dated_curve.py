"""A curve that is fixed in calendar time, so that it keeps the forward rates of the day it was set."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from dodson._arrays import Floats
from dodson.config.curves import LONGEST_TERM
from dodson.plans.calendar import calendar_time, end_of
from dodson.valuation.interest import FlatRate, Interest, SpotCurve, YearlyRates


@dataclass(frozen=True)
class DatedCurve:
    """Spot rates from the end of a `day`. The first also holds before that day, and the last for ever."""

    day: date
    terms: tuple[float, ...]
    rates: tuple[float, ...]

    @classmethod
    def of(cls, interest: Interest, day: date) -> "DatedCurve":
        """What a basis that was set on that day discounts by."""
        if isinstance(interest, FlatRate):
            return cls(day, (1.0,), (interest.rate,))
        if isinstance(interest, SpotCurve) and not interest.stepped:
            terms = sorted(term for term in interest.rates if term) or [0.0]
            return cls(
                day, tuple(each or 1.0 for each in terms), tuple(map(interest.rates.__getitem__, terms))
            )
        now = calendar_time(end_of(day))
        if isinstance(interest, YearlyRates):
            times = np.arange(1, LONGEST_TERM + 1) - now % 1
        else:
            times = np.arange(1, 12 * LONGEST_TERM + 1) / 12
        rates = interest.discount(now, times) ** (-1 / times) - 1
        known = np.isfinite(rates)
        return cls(day, tuple(times[known].tolist()), tuple(rates[known].tolist()))

    @cached_property
    def origin(self) -> float:
        return float(calendar_time(end_of(self.day)))

    def discount(self, start: float, times: Floats) -> Floats:
        """The value at calendar time `start` of 1 paid `times` years later, or earlier."""
        since = np.asarray(start - self.origin)
        return np.asarray(self._from_origin(since + times) / self._from_origin(since))

    def _from_origin(self, times: Floats) -> Floats:
        before = (1 + self.rates[0]) ** -np.minimum(times, 0.0)
        return np.asarray(before * self._spot.discount(np.zeros(()), np.maximum(times, 0.0)))

    @cached_property
    def _spot(self) -> SpotCurve:
        return SpotCurve(dict(zip(self.terms, self.rates, strict=True)), "last")
