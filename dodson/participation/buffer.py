"""The buffer rule's credited rates, which follow from the fund of a whole book."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats, Ints
from dodson._threads import over_slices
from dodson.config.books import SurplusConfig
from dodson.participation import _kernel_surplus
from dodson.participation._kernel_schemes import buffer_rate
from dodson.participation._kernel_surplus import RESULTS, TOTALS, Lifetimes, Rates
from dodson.plans._kernel_benefits import Policies
from dodson.valuation.engine._kernel_columns import blank_columns
from dodson.valuation.engine._kernel_future import scratch_for
from dodson.valuation.engine.model import Model


class Members(NamedTuple):
    """Policies that share surplus, on one guaranteed rate, as the kernel reads them."""

    model: Model
    policies: Policies
    lives: Lifetimes

    @property
    def issue_year(self) -> Ints:
        return np.asarray(self.model.position.issue_year[self.model.position.entry])

    def allocate(self, rates: Rates, years: Ints | None = None) -> tuple[Floats, Floats]:
        """`[RESULTS, policy]` and `[calendar year, TOTALS]`, for at most so many `years` of each policy."""
        model, policies, lives = self
        if years is not None:
            lives = lives._replace(years_accounted=np.minimum(lives.years_accounted, years))
        out = np.zeros((len(RESULTS), len(lives.state)))

        def work(start: int, stop: int) -> Floats:
            totals = np.zeros((len(rates.actual), len(TOTALS)))
            room = scratch_for(model), blank_columns(model)
            _kernel_surplus.allocate(model, policies, start, stop, *room, lives, rates, out, totals)
            return totals

        return out, np.sum(over_slices(work, len(lives.state)), axis=0)


Shelve = Callable[[Members], Callable[[], Members]]
"""Puts policies away between passes, and returns a function that fetches them."""


def buffer_rates(
    book: Iterable[tuple[Members, Rates]], config: SurplusConfig, shelve: Shelve = lambda each: lambda: each
) -> dict[int, float]:
    """By calendar year. A year that is not yet accounted for may hold any rate.

    Each year's rate follows from the fund that earlier years left, so each takes a pass. All parts of the
    book share the one fund, and each has its own guarantee.
    """
    parts, end = [], 0
    for members, rates in book:
        parts.append((shelve(members), rates))
        end = max(end, int((members.issue_year + members.lives.years_accounted).max()))
    if not parts:
        return {}
    longest = min((rates for _, rates in parts), key=lambda rates: rates.first_year)
    first, actual = longest.first_year, longest.actual
    lowest = min(rates.guaranteed for _, rates in parts)
    credited = np.maximum(lowest, config.participation * actual)
    assets, liability = config.equity, 0.0
    for year in range(first, end):
        buffer, sums = assets - liability - config.equity, np.zeros(len(TOTALS))
        rate = buffer_rate(buffer, liability, lowest, config.participation, config.buffer_target or 0.0)
        credited[year - first] = rate
        for fetch, rates in parts:
            if (place := year - rates.first_year) >= 0:
                rates.credited[place] = max(rate, rates.guaranteed)
                members = fetch()
                sums += members.allocate(rates, (year + 1 - members.issue_year).clip(0))[1][place]
        totals = dict(zip(TOTALS, sums, strict=True))
        growth = 1 + np.nan_to_num(actual[year - first])
        assets = (assets + totals["premiums"]) * growth - totals["benefits"]
        liability = totals["closing_liability"]
    return dict(enumerate(np.nan_to_num(credited).tolist(), first))
