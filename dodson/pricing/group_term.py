"""Optional group term cover: the premium and the underwriting limit that earn the most.

The model is Wagih Abdullah Fahmy Mostafa's, on non-linear functions in pricing group life contracts.
An offer is described by its marginal buyer, whose place x in the spread of death rates runs from 0 to 1.
Amounts are for one employee, in units of (1 + c)·B·v, in which a premium net of its expenses is a death rate.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import betainc, betaln, xlog1py, xlogy

from dodson._arrays import Bools, Floats, Ints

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
        insured = self.above(place) - (self.above(self.limit(place)) if underwrite else 0)
        rise, loss = self._rise_and_loss(place, underwrite)
        return rise * insured - loss

    def best(self, underwrite: bool) -> tuple[Floats, Floats]:
        """The best place and its profit, among selling to everyone and every peak that is bracketed."""
        top = self._last_worth_underwriting() if underwrite else np.ones(len(self.low))
        mean = self.a / (self.a + self.b)
        deviation = np.sqrt(mean * (1 - mean) / (self.a + self.b + 1))
        places = np.vstack([_PLACES[:, None] * top, mean + _DEVIATIONS[:, None] * deviation])
        places = np.sort(places.clip(_PLACES[0] * top, _PLACES[-1] * top).clip(1e-30), axis=0)
        rising = self._is_rising(places, underwrite)
        cell, group = np.nonzero(rising[:-1] & ~rising[1:])
        peaked = self._take(group)
        peaks = find_root(
            lambda place, *columns: Market(*columns).slope(place, underwrite),
            (places[cell, group], places[cell + 1, group]),
            args=peaked,
            tolerances={"xrtol": 1e-10},
        ).x
        # Rounding can leave a bracket with no change of sign, where the slope is nil at one end.
        peaks = np.where(np.isnan(peaks), places[cell, group], peaks)
        candidates, profits = np.zeros_like(places), np.full_like(places, -np.inf)
        profits[0] = self.profit(candidates[0], underwrite)
        candidates[cell + 1, group], profits[cell + 1, group] = peaks, peaked.profit(peaks, underwrite)
        return candidates[profits.argmax(axis=0), np.arange(len(top))], profits.max(axis=0)

    def _take(self, groups: Ints) -> "Market":
        return Market._make(column[groups] for column in self)

    def _rise_and_loss(self, place: Floats, underwrite: bool) -> tuple[Floats, Floats]:
        q = self.rate(place)
        marginal = self.premium(place) - q - underwrite * self.screening
        rise = self.width * (1 + self.aversion * (1 - 2 * q)) / self.markup
        return rise, marginal * self._kernel(place, self.a - 1, self.b - 1)

    def _is_rising(self, places: Floats, underwrite: bool) -> Bools:
        """The incomplete beta function is slow, so it is called only where bounds leave the sign open."""
        least, most = self._above_between(places)
        if underwrite:
            fewest_refused, most_refused = self._above_between(self.limit(places))
            least, most = least - most_refused, most - fewest_refused
        rise, loss = self._rise_and_loss(places, underwrite)
        rising: Bools = (loss < 0) | (rise * least > loss)
        cell, group = np.nonzero(~rising & (rise * most > loss))
        rising[cell, group] = self._take(group).slope(places[cell, group], underwrite) > 0
        return rising

    def _above_between(self, place: Floats) -> tuple[Floats, Floats]:
        """Bounds on 1 − Ω. Either tail is a power series whose terms' ratios lie between two limits."""
        kernel, tails = self._kernel(place, self.a, self.b), []
        for shape, x in ((self.a, place), (self.b, 1 - place)):
            ratio = x * (self.a + self.b) / (shape + 1)
            slow, fast = 1 - np.maximum(x, ratio), 1 - np.minimum(x, ratio)
            first = kernel / shape
            tails += [first / fast.clip(1e-16), np.where(slow > 0, first / slow.clip(1e-16), 1.0)]
        least_below, most_below, least, most = tails
        return np.maximum(least, 1 - most_below), np.minimum(most, 1 - least_below)

    def _last_worth_underwriting(self) -> Floats:
        """Beyond this place the premium covers the worst life, so underwriting would refuse no one."""
        worst, phi = self.markup * (self.low + self.width), self.aversion
        return self._place_of(2 * worst / (1 + phi + np.sqrt(((1 + phi) ** 2 - 4 * phi * worst).clip(0))))

    def _place_of(self, q: Floats) -> Floats:
        return np.asarray((q - self.low) / self.width.clip(1e-300)).clip(0, 1)

    def _claims_above(self, place: Floats, above: Floats) -> Floats:
        """∫ q dΩ from `place` up, by the recurrence of the incomplete beta function."""
        mean = (self.a * above + self._kernel(place, self.a, self.b)) / (self.a + self.b)
        return self.low * above + self.width * mean

    def _kernel(self, place: Floats, first: Floats, second: Floats) -> Floats:
        return np.asarray(np.exp(xlogy(first, place) + xlog1py(second, -place) - self.log_beta))
