"""A stress on a valuation, and the scenarios that the kernel works its effect out from."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dodson._arrays import Floats, Ints
from dodson.plans._kernel_benefits import ANNUITY, KINDS
from dodson.valuation.engine._kernel_flows import PER_PREMIUM
from dodson.valuation.engine._kernel_survivors import Scenarios
from dodson.valuation.engine.timeline import Timeline
from dodson.valuation.prospective import Prospective


class Stress(NamedTuple):
    """Relative changes, unless they say otherwise. Premiums and surrender values stay as they are.

    One stress may change the rates or the payments, but not both.
    """

    mortality: float = 0.0
    extra_deaths: float = 0.0
    """Added to q for twelve months. It goes with no other change."""
    lapse: float = 0.0
    most_lapse_fall: float = 1.0
    expenses: float = 0.0
    """Of every expense but commission."""
    expense_inflation: float = 0.0
    """Added to it, from the date of the stress."""
    annuities: float = 0.0


class Scenario(NamedTuple):
    stress: int
    """Its place among the stresses."""
    rates: Stress = Stress()
    weights: dict[str, float] | None = None
    """Of each of the sums, and of the `annuities` and the rising `costs` apart. None is the basis's."""
    inflation: float = 1.0
    """The yearly factor by which its costs outgrow the basis's."""


def scenarios_of(part: Prospective, stresses: Sequence[Stress]) -> list[Scenario]:
    """The basis itself comes first. Those that can change nothing are left out."""
    lapses = np.any(part.basis.conventions.lapse)
    payments = {"benefits": 1.0, "refunds": 1.0, "premiums": -1.0}
    weights = {name: payments[name] + share for name, share in _expense_shares(part).items()}
    weights |= dict.fromkeys(("surrenders", "expenses", "costs", "commission"), 1.0)
    of_rates = [
        Scenario(place, stress)
        for place, stress in enumerate(stresses)
        if stress.mortality or stress.extra_deaths or (stress.lapse and lapses)
    ]
    of_payments = [each for pair in enumerate(stresses) for each in _extra_payments(part, *pair)]
    return [Scenario(-1, weights=weights), *of_rates, *of_payments]


def _expense_shares(part: Prospective) -> dict[str, float]:
    claim, premium = part.loaded(0.0, 1.0, 0.0), part.loaded(0.0, 0.0, 1.0)
    return {"benefits": claim, "refunds": claim, "premiums": premium}


def _extra_payments(part: Prospective, place: int, stress: Stress) -> Iterator[Scenario]:
    """What a stress adds. Costs that rise faster are taken out, and put back at their new level."""
    shares, rise = _expense_shares(part), stress.expenses
    if stress.annuities and part.contracts.book.pays_annuity.any():
        yield Scenario(place, weights={"annuities": stress.annuities * (1 + shares["benefits"])})
    if rise or stress.expense_inflation:
        dearer = {name: rise * share for name, share in (shares | {"expenses": 1.0}).items()}
        faster = 1 + stress.expense_inflation / (1 + part.basis.conventions.expenses.inflation)
        yield Scenario(place, weights=dearer | {"costs": -1.0})
        yield Scenario(place, weights={"costs": 1 + rise}, inflation=faster)


def lay_out_scenarios(listed: list[Scenario], timeline: Timeline) -> Scenarios:
    given, growth = [each.weights or {} for each in listed], timeline.expense_growth
    weights = np.array([[each.get(kind.total, 0.0) for kind in KINDS] for each in given])
    weights[:, ANNUITY] += [each.get("annuities", 0.0) for each in given]
    faster, growth_row = np.unique([each.inflation for each in listed], return_inverse=True)
    return Scenarios(
        mortality=np.array([1.0 + each.rates.mortality for each in listed]),
        extra_deaths=np.array([each.rates.extra_deaths for each in listed], float),
        lapse=np.array([1.0 + each.rates.lapse for each in listed]),
        most_lapse_fall=np.array([each.rates.most_lapse_fall for each in listed], float),
        own_payments=np.array([each.weights is not None for each in listed]),
        weights=weights * ~PER_PREMIUM,
        per_premium=weights * PER_PREMIUM,
        cost_weight=np.array([each.get("costs", 0.0) for each in given]),
        growth_row=growth_row,
        growth=np.array([growth * each**timeline.time if growth.size > 1 else growth for each in faster]),
    )


def effects(listed: list[Scenario], stresses: int, values: Floats, year: Ints) -> Floats:
    """`[stress, policy]`, from the `values[scenario, policy]` at each one's `year`."""
    changes = np.zeros((stresses, values.shape[1]))
    for scenario, found in zip(listed[1:], values[1:], strict=True):
        if scenario.weights is None:
            changes[scenario.stress] += found - values[0]
        elif scenario.inflation == 1:
            changes[scenario.stress] += found
        else:
            # The scenario's costs outgrow the basis's from today, and the stress's only from its own date.
            head_start = scenario.inflation ** np.arange(year.max(initial=0) + 1)
            changes[scenario.stress] += found / head_start[year]
    return changes
