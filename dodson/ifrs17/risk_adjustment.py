"""The risk adjustment, from the standard formula's life capital at each later year."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from dodson._arrays import Floats, Ints, sums_by
from dodson._threads import RunningSum
from dodson.capital.life import STRESSES, Members, counted, figures_of, summed, under_stresses
from dodson.capital.regime import Regime
from dodson.capital.standard_formula import life_risks
from dodson.capital.stresses import Stressed
from dodson.config.ifrs17 import Ifrs17Config
from dodson.valuation.dated_curve import DatedCurve
from dodson.valuation.engine._kernel_ledger import most_instants
from dodson.valuation.prospective import Prospective
from dodson.valuation.survivors import Survivors
from dodson.vocabulary import PROFITABILITIES

# The life capital is the loss at this many standard deviations.
_AT_99_5 = float(ndtri(0.995))
_ONEROUS, _SAFE, _REMAINING = range(len(PROFITABILITIES))


class Tested(NamedTuple):
    """New policies, each on its own. Amounts are for one policy of each row."""

    profitability: Ints
    risk_adjustment: Floats
    later_risk_adjustment: Floats
    stresses: Floats
    """`[stress, cohort × 3 + profitability, year]`, for whole rows."""


@dataclass(frozen=True, eq=False)
class Risk:
    settings: Ifrs17Config
    regime: Regime
    solvency: Stressed | None = None
    """The capital's stresses on the same policies, if they are still to be worked out."""

    def capital(self, stresses: Mapping[str, Floats]) -> Floats:
        return self.regime.correlations.combined("life", life_risks(stresses))

    def adjustments(self, capital: Floats, discount: Floats) -> Floats:
        """RA(t), from SCR(t) and v(t) = D(t + 1) / D(t) along the last axis, with a final year of 0.

        By cost of capital, RA(t) = v(t)·(cost·SCR(t) + RA(t + 1)). At level p it is SCR(t)·Φ⁻¹(p)/Φ⁻¹(0.995).
        """
        found = np.zeros((*capital.shape[:-1], capital.shape[-1] + 1))
        if self.settings.confidence is not None:
            found[..., :-1] = capital * ndtri(self.settings.confidence) / _AT_99_5
            return found
        for t in reversed(range(capital.shape[-1])):
            cost = self.settings.cost_of_capital * capital[..., t]
            found[..., t] = discount[..., t] * (cost + found[..., t + 1])
        return found

    def stresses(self, part: Prospective, group: Ints, groups: int, weight: Floats) -> Floats:
        """`[stress, group, year]`."""
        members, sums = self._members(group, weight), RunningSum()

        def add(today: Survivors, later: Survivors) -> None:
            totals = summed(later, members, groups)[0, : len(STRESSES)]
            totals[..., :1] += summed(today, members, groups)[0, : len(STRESSES)]
            sums.add(today.row[0], today.row[-1] + 1, totals)

        shared = self.solvency.pass_over(part) if self.solvency else None
        if shared:
            shared.life(also=add)
        else:
            under_stresses(part, self.regime.life, members).digested(
                lambda today, _, later: add(today, later)
            )
        return sums.total

    def tested(self, part: Prospective, pv: Floats, cohort: Ints, weight: Floats, years_on: Floats) -> Tested:
        """A policy is onerous if PV + RA > 0, and safely profitable if it could also lose its life capital.

        The later risk adjustment is so many `years_on`.
        """
        members, sums = self._members(cohort, weight), RunningSum()
        years, cells = most_instants(part.projection.model), len(PROFITABILITIES) * (int(cohort.max()) + 1)
        # The adjustment is linear in the capital: `[year of the capital, year of the adjustment]`.
        per_unit = self.adjustments(np.eye(years), yearly_discounts(part, years))

        def digest(today: Survivors, _: Floats, later: Survivors) -> tuple[Ints, Floats, Floats]:
            own = today.row
            row, year, amounts = _by_policy_and_year(today, later, members)
            capital = self.capital(dict(zip(STRESSES, amounts, strict=True)))
            now, then = (
                sums_by(row - own[0], capital * each, len(own))
                for each in (per_unit[year, 0], between_years(per_unit, year, years_on[row]))
            )
            margin = -pv[own] - now
            found = np.where(margin < 0, _ONEROUS, np.where(margin >= capital[: len(own)], _SAFE, _REMAINING))
            span = int(year.max()) + 1
            cell = (len(PROFITABILITIES) * cohort[own] + found)[row - own[0]] * span + year
            totals = [sums_by(cell, each * weight[row], cells * span) for each in amounts]
            sums.add(own[0], own[-1] + 1, np.reshape(totals, (len(STRESSES), cells, span)))
            return found, now, then

        slices = under_stresses(part, self.regime.life, members).digested(digest)
        profitability, now, then = (np.concatenate(each) for each in zip(*slices, strict=True))
        return Tested(profitability, now, then, sums.total)

    def _members(self, group: Ints, weight: Floats) -> Members:
        mass_lapse = np.full(len(group), self.regime.life.mass_lapse)
        return Members(np.zeros(len(group), bool), mass_lapse, group, weight[None])


def yearly_discounts(part: Prospective, years: int) -> Floats:
    """D(t + 1) / D(t), at a valuation's own rates."""
    curve = DatedCurve.of(part.basis.interest, part.as_of)
    factors = curve.discount(curve.origin, np.arange(years + 1.0))
    return np.asarray(factors[1:] / factors[:-1])


def between_years(paths: Floats, rows: Ints, years: Floats) -> Floats:
    """`paths[row, year]`, on a straight line between whole years. Each path's last figure goes on."""
    whole = np.minimum(years.astype(int), paths.shape[1] - 1)
    rest, after = years - whole, np.minimum(whole + 1, paths.shape[1] - 1)
    return np.asarray(paths[rows, whole] + rest * (paths[rows, after] - paths[rows, whole]))


def confidence_level(risk_adjustment: Floats, capital: Floats) -> Floats:
    """Over one year, for a normal loss whose 99.5% point is the life capital. NaN without one."""
    return np.asarray(ndtr(_AT_99_5 * risk_adjustment / np.where(capital > 0, capital, np.nan)))


def _by_policy_and_year(today: Survivors, later: Survivors, members: Members) -> tuple[Ints, Ints, Floats]:
    """Rows, years and `[stress, cell]`: what each stress is expected to cost. Today's cells come first."""
    row, year = np.append(today.row, later.row), np.append(today.year, later.year)
    figures = np.hstack([figures_of(today, members), figures_of(later, members) * later.chance])
    amounts = np.array(list(map(counted, STRESSES, figures)))
    opens = np.flatnonzero(np.append(True, (np.diff(row) != 0) | (np.diff(year) != 0)))
    if len(opens) < len(row):
        amounts = np.add.reduceat(amounts, opens, axis=1)
    return row[opens], year[opens], amounts
