"""The life and interest stresses on a valuation: policy by policy today, and by plan at each later year."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats, Ints, added_to_longer, has_any, in_cents
from dodson.capital.interest import DIRECTIONS, StressedRates
from dodson.capital.life import FIGURES, STRESSES, Life, LifePass, Members, counted
from dodson.capital.regime import Regime
from dodson.config.solvency import SolvencyConfig
from dodson.plans.policy_book import Book
from dodson.valuation.prospective import Prospective
from dodson.valuation.reserves import PLAN_KEYS, Valuation, policy_keys
from dodson.valuation.segments import gathered

INTEREST = tuple(f"interest_{direction}" for direction in DIRECTIONS)
VIEWS = ("gross", "net")


def weights_of(book: Book) -> list[Floats]:
    """What turns one policy's amounts into its row's, in each of the VIEWS."""
    return [book.weight, book.count * book.retained]


def with_profits(book: Book, settings: SolvencyConfig) -> Bools:
    shares: Bools = (book.participation > 0) | (book.terms.bonus > 0)
    return (
        shares | book.matches("solvency.with_profits", settings.with_profits)
        if settings.with_profits
        else shares
    )


def bel_in_cents(valuation: Valuation) -> list[Floats]:
    """Each row's reserve in each of the VIEWS, rounded as it is stored, so that the totals agree."""
    book = valuation.contracts.book
    gross = valuation.reserve * book.weight
    return [in_cents(gross), in_cents(gross) - in_cents(gross * book.number("reinsured"))]


def capital_at_risk(valuation: Valuation, paid_on_death: Floats) -> Floats:
    """For one policy of each row."""
    return np.maximum(paid_on_death - valuation.reserve, 0.0)


@dataclass(eq=False)
class Stressed:
    """Without `projected`, only today's figures are worked out."""

    valuation: Valuation
    regime: Regime
    settings: SolvencyConfig
    projected: bool = True

    def __post_init__(self) -> None:
        self.book = self.valuation.contracts.book
        self._known_rates: dict[int, StressedRates] = {}

    @cached_property
    def changes(self) -> dict[str, Floats]:
        """What each stress adds to the best estimate of one policy of each row."""
        life = gathered(self._today, lambda each: each.today)
        found = dict(zip(STRESSES, life, strict=False))
        for name, direction in zip(INTEREST, DIRECTIONS, strict=True):
            found[name] = self._value_at(f"rate_{direction}") - self.valuation.unfloored
        return found

    @cached_property
    def with_profits(self) -> Bools:
        return with_profits(self.book, self.settings)

    @cached_property
    def mass_lapse(self) -> Floats:
        """The share of each row that it takes."""
        rules = self.regime.life
        return np.where(self._meets("managed_funds"), rules.mass_lapse_of_managed_funds, rules.mass_lapse)

    def policies(self) -> pd.DataFrame:
        """A row for each policy, gross, with its gains as well as its losses."""
        figures = {"bel": self.valuation.reserve} | self.changes | {"capital_at_risk": self._at_risk}
        amounts = {name: each * self.book.weight for name, each in figures.items()}
        if self.settings.revisable is None:
            amounts["revision"] = np.full(len(self.book), np.nan)
        return pd.DataFrame(
            policy_keys(self.book) | {"plan": self.book.text("plan").array} | amounts, copy=False
        )

    def totals(self) -> pd.DataFrame:
        """Today's, for each plan, currency and view."""
        weights, cents = weights_of(self.book), bel_in_cents(self.valuation)
        gross = self._by_plan(weights[0], cents[0])
        net = self._by_plan(weights[1], cents[1]) if self._is_reinsured else gross
        views = [each.assign(reinsurance=view) for view, each in zip(VIEWS, (gross, net), strict=True)]
        return pd.concat(views, ignore_index=True)

    def run_off(self) -> pd.DataFrame:
        """The expected survivors' life stresses and best estimate, with no volatility adjustment."""
        plan, keys = self._plans
        sums = reduce(added_to_longer, (each.later.copy() for _, each in self._basic))[[0, -1]]
        today = list(map(counted, FIGURES, gathered(self._basic, lambda each: each.today)))
        for view, weight in enumerate(weights_of(self.book)):
            sums[view, :, :, 0] = [np.bincount(plan, each * weight, len(keys)) for each in today]
        views, place, year = (grid.ravel() for grid in np.indices(sums[:, 0].shape))
        figures = {name: sums[:, n].ravel() for n, name in enumerate(FIGURES)}
        rows: pd.DataFrame = keys.take(place).assign(reinsurance=np.array(VIEWS)[views], year=year, **figures)
        kept: Bools = (year == 0) | sums.any(axis=1).ravel()
        return rows[kept]

    def cash_flows(self) -> pd.DataFrame:
        """Gross, in each year from the valuation date."""
        flows = self.valuation.cash_flows()
        claims = flows["net_outgo"] + flows["premiums"] - flows["expenses"] - flows["commission"]
        amounts = {
            "premiums": flows["premiums"],
            "expenses": flows["expenses"] + flows["commission"],
            "claims": claims,
        }
        year = (flows["period"] - 1) * flows["period_months"] // 12
        return pd.DataFrame({"year": year} | amounts).groupby("year", as_index=False).sum()

    def interest_used(self) -> pd.DataFrame:
        """How many rows of each currency are discounted at each rate or curve."""
        plan, keys = self._plans
        found = [
            keys[["currency"]].assign(
                interest=self._rates(part).name,
                is_flat=self._rates(part).is_flat,
                rows=np.bincount(plan[places], minlength=len(keys)),
            )
            for places, part in self.valuation.parts
        ]
        return pd.concat(found).query("rows > 0")

    def pass_over(self, part: Prospective) -> LifePass | None:
        """The one that it will make over the whole future of a part of its valuation, for others to share."""
        return next((each for _, each in self._passes if each.part is part and each.projected), None)

    @property
    def _plans(self) -> tuple[Ints, pd.DataFrame]:
        return self.book.groups(*PLAN_KEYS[1:])

    def _by_plan(self, weight: Floats, cents: Floats) -> pd.DataFrame:
        plan, keys = self._plans
        sums = {
            name: np.bincount(plan, counted(name, each) * weight, len(keys))
            for name, each in (self.changes | {"capital_at_risk": self._at_risk}).items()
        }
        bel, with_profits = (
            np.bincount(plan, each, len(keys)) for each in (cents, cents * self.with_profits)
        )
        return keys.assign(**sums, bel=bel / 100, with_profits_bel=with_profits / 100)

    @cached_property
    def _is_reinsured(self) -> bool:
        return has_any(self.book.number("reinsured"))

    @cached_property
    def _at_risk(self) -> Floats:
        return capital_at_risk(self.valuation, gathered(self._today, lambda each: each.paid_on_death))

    @cached_property
    def _today(self) -> list[tuple[Ints | slice, Life]]:
        return [(places, each.life()) for places, each in self._passes]

    @cached_property
    def _basic(self) -> list[tuple[Ints | slice, Life]]:
        found = []
        for places, each in self._passes:
            basic = each if each.projected else self._pass(places, self._on(each.part, "basic_rate"), True)
            found.append((places, basic.life()))
        return found

    @cached_property
    def _passes(self) -> list[tuple[Ints | slice, LifePass]]:
        """With no volatility adjustment, one pass serves today and the run-off."""
        return [
            (places, self._pass(places, part, self.projected and not self._rates(part).has_va))
            for places, part in self.valuation.parts
        ]

    def _rates(self, part: Prospective) -> StressedRates:
        interest = part.basis.interest
        return self._known_rates.setdefault(
            id(interest), StressedRates(interest, self.regime.interest, part.as_of)
        )

    def _on(self, part: Prospective, column: str) -> Prospective:
        return part.on(part.basis.changed(interest=self._rates(part).curve(column)))

    def _value_at(self, column: str) -> Floats:
        return gathered(self.valuation.parts, lambda part: self._on(part, column).unfloored)

    def _meets(self, key: str) -> Bools:
        where = getattr(self.settings, key)
        return self.book.matches(f"solvency.{key}", where) if where else np.zeros(len(self.book), bool)

    @cached_property
    def _members(self) -> Members:
        """With no reinsurance, the gross view serves for both."""
        weights = weights_of(self.book)[: len(VIEWS) if self._is_reinsured else 1]
        return Members(self._meets("revisable"), self.mass_lapse, self._plans[0], np.array(weights))

    def _pass(self, places: Ints | slice, part: Prospective, projected: bool) -> LifePass:
        return LifePass(part, self.regime.life, self._members.at(places), len(self._plans[1]), projected)
