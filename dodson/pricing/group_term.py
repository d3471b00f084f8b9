"""Optional group term cover: the premium and the underwriting limit that earn the most.

An offer is described by its marginal buyer, whose place x in the spread of death rates runs from 0 to 1.
Amounts are for one employee, in units of (1 + c)·B·v, in which a premium net of its expenses is a death rate.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import betainc, betaln, xlog1py, xlogy

from dodson._arrays import Floats

# The search looks between these places, close together at the ends, and these deviations from the mean.
_PLACES = np.array([1e-9, 1e-4, 0.01, 0.06, 0.18, 0.35, 0.55, 0.75, 0.9, 0.98, 1 - 1e-3, 1 - 1e-8])
_DEVIATIONS = np.array([-5, -2.5, -1.3, -0.5, 0.3, 1.2, 2.5, 5])


class Market(NamedTuple):
    """Arrays with an entry for each group. Death rates are `low` + `width`·Beta(`a`, `b`)."""

    low: Floats
    width: Floats
    a: Floats
    b: Floats
    log_beta: Floats
    aversion: Floats
    """φ."""
    markup: Floats
    """k = (1 + c)/(1 − f)."""
    screening: Floats
    """The cost of underwriting an applicant."""

    @classmethod
    def of(
        cls,
        spread: tuple[Floats, Floats, Floats, Floats],
        aversion: Floats,
        markup: Floats,
        screening: Floats,
    ) -> "Market":
        low, high, a, b = spread
        return cls(low, high - low, a, b, betaln(a, b), aversion, markup, screening)

    def rate(self, place: Floats) -> Floats:
        return self.low + self.width * place

    def premium(self, place: Floats) -> Floats:
        """The most that a buyer will pay: q(1 + φ(1 − q))/k. Underwriting accepts death rates up to this."""
        q = self.rate(place)
        return q * (1 + self.aversion * (1 - q)) / self.markup

    def limit(self, place: Floats) -> Floats:
        """The place of the worst life that underwriting accepts."""
        return self._place_of(self.premium(place)).clip(place)

    def above(self, place: Floats) -> Floats:
        """1 − Ω."""
        return np.asarray(betainc(self.b, self.a, 1 - place))

    def profit(self, place: Floats, underwrite: bool) -> Floats:
        applying, premium = self.above(place), self.premium(place)
        if not underwrite:
            return premium * applying - self._claims_above(place, applying)
        limit = self.limit(place)
        refused = self.above(limit)
        claims = self._claims_above(place, applying) - self._claims_above(limit, refused)
        return premium * (applying - refused) - claims - self.screening * applying

    def slope(self, place: Floats, underwrite: bool) -> Floats:
        """Of the profit: a higher premium earns more from all who stay, and loses the marginal buyer."""
        q = self.rate(place)
        insured, marginal = self.above(place), self.premium(place) - q
        if underwrite:
            insured, marginal = insured - self.above(self.limit(place)), marginal - self.screening
        rise = self.width * (1 + self.aversion * (1 - 2 * q)) / self.markup
        return rise * insured - marginal * self._kernel(place, self.a - 1, self.b - 1)

    def best_place(self, underwrite: bool) -> Floats:
        """The best of selling to everyone, and of every peak of the profit that the search brackets."""
        top = self._last_worth_underwriting() if underwrite else np.ones(len(self.low))
        mean = self.a / (self.a + self.b)
        deviation = np.sqrt(mean * (1 - mean) / (self.a + self.b + 1))
        places = np.vstack([_PLACES[:, None] * top, mean + _DEVIATIONS[:, None] * deviation])
        places = np.sort(places.clip(_PLACES[0] * top, _PLACES[-1] * top).clip(1e-30), axis=0)
        rising = self.slope(places, underwrite) > 0
        cell, group = np.nonzero(rising[:-1] & ~rising[1:])
        peaked = Market._make(column[group] for column in self)
        peaks = find_root(
            lambda place, *columns: Market(*columns).slope(place, underwrite),
            (places[cell, group], places[cell + 1, group]),
            args=peaked,
            tolerances={"xrtol": 1e-12},
        ).x
        candidates, profits = np.zeros_like(places), np.full_like(places, -np.inf)
        profits[0] = self.profit(candidates[0], underwrite)
        candidates[cell + 1, group], profits[cell + 1, group] = peaks, peaked.profit(peaks, underwrite)
        return np.asarray(candidates[profits.argmax(axis=0), np.arange(len(top))])

    def _last_worth_underwriting(self) -> Floats:
        """Beyond this place the premium covers the worst life, so underwriting would refuse no one."""
        worst, phi = self.markup * (self.low + self.width), self.aversion
        return self._place_of(2 * worst / (1 + phi + np.sqrt(((1 + phi) ** 2 - 4 * phi * worst).clip(0))))

    def _place_of(self, q: Floats) -> Floats:
        return ((q - self.low) / self.width.clip(1e-300)).clip(0, 1)

    def _claims_above(self, place: Floats, above: Floats) -> Floats:
        """∫ q dΩ from `place` up, by the recurrence of the incomplete beta function."""
        mean = (self.a * above + self._kernel(place, self.a, self.b)) / (self.a + self.b)
        return self.low * above + self.width * mean

    def _kernel(self, place: Floats, first: Floats, second: Floats) -> Floats:
        return np.asarray(np.exp(xlogy(first, place) + xlog1py(second, -place) - self.log_beta))
