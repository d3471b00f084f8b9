"""The standard formula the slow way, for yearly policies at an anniversary. It shares no code with Dodson."""

import math
from functools import cache

from tests.valuation.plain import sult_q

LIFE = {
    ("mortality", "longevity"): -0.25,
    **dict.fromkeys([("expense", "lapse"), ("expense", "revision"), ("expense", "disability")], 0.5),
    **dict.fromkeys([("mortality", each) for each in ("disability", "expense", "catastrophe")], 0.25),
    **dict.fromkeys([("longevity", each) for each in ("expense", "revision", "lapse")], 0.25),
    **dict.fromkeys([("catastrophe", each) for each in ("disability", "expense", "lapse")], 0.25),
}
LAPSE, CHARGE, PRICING = 0.06, 0.1, 0.035
MAINTENANCE, INFLATION, OF_PREMIUMS, OF_CLAIMS, COMMISSION = 40, 0.03, 0.02, 0.01, 0.05


def combined(capital, correlations):
    squares = sum(each**2 for each in capital.values())
    return math.sqrt(
        squares + sum(2 * r * capital.get(a, 0) * capital.get(b, 0) for (a, b), r in correlations.items())
    )


class Policy:
    def __init__(self, row):
        self.row, self.age, self.product = row, row["issue_age"], row["product"]
        self.end = int(row["term"]) if self.product in ("term", "endowment") else 121 - self.age
        self.is_annuity = self.product == "annuity"
        self.cash_value = cache(self._cash_value)

    def _cash_value(self, year):
        if self.product not in ("endowment", "whole_life"):
            return 0.0

        def values(start):
            cover, annuity = float(self.product == "endowment"), 0.0
            for k in range(self.end - 1, start - 1, -1):
                q = sult_q(self.age + k)
                cover, annuity = (q + (1 - q) * cover) / (1 + PRICING), 1 + (1 - q) * annuity / (1 + PRICING)
            return cover, annuity

        (first, paying), (cover, annuity) = values(0), values(year)
        return (1 - CHARGE) * max(self.row["sum_assured"] * (cover - first / paying * annuity), 0)

    def lapse(self, year, rate=LAPSE):
        return 0.0 if self.is_annuity or (year == self.end - 1 and self.product != "whole_life") else rate

    def in_force(self, t):
        years = range(self.row["duration"], self.row["duration"] + t)
        if years.stop >= self.end:
            return 0.0
        return math.prod((1 - sult_q(self.age + k)) * (1 - self.lapse(k)) for k in years)

    @property
    def premium(self):
        return 0.0 if self.is_annuity else self.row["premium"]

    def value(self, t, discount, deaths=1, extra=0, lapse=LAPSE, dearer=1, inflation=INFLATION, raised=1):
        """At time t, for a policy that is then in force."""
        total, alive, first = 0.0, 1.0, self.row["duration"] + t
        for n, year in enumerate(range(first, self.end)):
            q = sult_q(self.age + year)
            q = 1 if q == 1 else min(q * deaths + extra * (n == 0), 1)
            upkeep = MAINTENANCE * (1 + INFLATION) ** t * (1 + inflation) ** n
            opening = dearer * (upkeep + OF_PREMIUMS * self.premium) - (1 - COMMISSION) * self.premium
            if self.is_annuity:
                benefits = (1 - q) * self.row["annuity"] * raised
            else:
                matures = self.product == "endowment" and year == self.end - 1
                benefits = self.row["sum_assured"] * (q + (1 - q) * matures)
            leaving = self.lapse(year, lapse)
            closing = benefits * (1 + dearer * OF_CLAIMS) + (1 - q) * leaving * self.cash_value(year + 1)
            total += alive * (opening * discount(t + n) + closing * discount(t + n + 1))
            alive *= (1 - q) * (1 - leaving)
        return total / discount(t)

    def stresses(self, t, discount):
        """What each adds to the book's total, for a policy in force at t."""
        base = self.value(t, discount)

        def change(**changes):
            return self.value(t, discount, **changes) - base

        share = 0.7 if self.row["scheme"] == "managed" else 0.4
        losses = {
            "mortality": change(deaths=1.15),
            "longevity": change(deaths=0.8),
            "catastrophe": change(extra=0.0015),
            "lapse_up": change(lapse=1.5 * LAPSE),
            "lapse_down": change(lapse=0.5 * LAPSE),
            "lapse_mass": 0
            if self.is_annuity
            else share * (self.cash_value(self.row["duration"] + t) - base),
        }
        return {name: max(each, 0) for name, each in losses.items()} | {
            "expense": change(dearer=1.1, inflation=INFLATION + 0.01),
            "revision": change(raised=1.03) if self.row["scheme"] == "injury" else 0,
            "bel": base,
            "premiums": self.premium,
        }


def totals(policies, weights, t, discount_of):
    found = {}
    for policy, weight in zip(policies, weights, strict=True):
        if chance := policy.in_force(t):
            for name, each in policy.stresses(t, discount_of(policy)).items():
                found[name] = found.get(name, 0) + weight * chance * each
    if found:
        found["lapse"] = max(found[name] for name in ("lapse_up", "lapse_down", "lapse_mass"))
    return found


def life(found, disability=0):
    risks = ("mortality", "longevity", "expense", "revision", "lapse", "catastrophe")
    return combined({name: found[name] for name in risks} | {"disability": disability}, LIFE)
