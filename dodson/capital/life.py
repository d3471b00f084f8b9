"""The life stresses on a valuation with no segments: today by policy, and at each later year by group."""

from typing import NamedTuple

import numpy as np

from dodson._arrays import Bools, Floats, Ints
from dodson.capital.regime import LifeRules
from dodson.valuation.prospective import Prospective
from dodson.valuation.stress import Stress
from dodson.valuation.survivors import TO_THE_END, Future, Survivors

STRESSES = (
    "mortality",
    "longevity",
    "expense",
    "revision",
    "lapse_up",
    "lapse_down",
    "catastrophe",
    "lapse_mass",
)
# One policy's gain offsets another's loss in these alone.
NETTED = ("expense", "revision")
FIGURES = (*STRESSES, "bel")
_REVISION = FIGURES.index("revision")


class Members(NamedTuple):
    """What is known of each policy beside its contract."""

    revisable: Bools
    mass_lapse: Floats
    group: Ints
    weights: Floats
    """`[view, policy]`: what turns one policy's amounts into those that are summed."""

    def at(self, places: Ints | slice) -> "Members":
        return Members._make(each[..., places] for each in self)


class Life(NamedTuple):
    today: Floats
    """`[figure, policy]`, for one policy of each row, with its gains as well as its losses."""
    paid_on_death: Floats
    later: Floats
    """`[view, figure, group, year]`: what counts. Year 0 is blank."""


def counted(figure: str, amounts: Floats) -> Floats:
    """What each policy's amount adds to the book's total."""
    return np.maximum(amounts, 0.0) if figure in STRESSES and figure not in NETTED else amounts


def stress_lives(part: Prospective, rules: LifeRules, members: Members, groups: int, projected: bool) -> Life:
    """Unless it is `projected`, only today's figures are worked out."""

    def figures(lives: Survivors) -> Floats:
        found = np.vstack([lives.changes, lives.surrender_cost * members.mass_lapse[lives.row], lives.value])
        found[_REVISION] *= members.revisable[lives.row]
        return found

    def digest(today: Survivors, paid_on_death: Floats, later: Survivors) -> Life:
        years, amounts = int(later.year.max(initial=0)) + 1, list(map(counted, FIGURES, figures(later)))
        cell = members.group[later.row] * years + later.year
        sums = [
            np.bincount(cell, each * expected, groups * years)
            for expected in later.chance * members.weights[:, later.row]
            for each in amounts
        ]
        return Life(figures(today), paid_on_death, np.reshape(sums, (-1, len(FIGURES), groups, years)))

    future = Future(part, _stresses(rules, bool(members.revisable.any())))
    slices = future.digested(digest, TO_THE_END if projected else 1)
    return Life(
        np.hstack([each.today for each in slices]),
        np.concatenate([each.paid_on_death for each in slices]),
        added([each.later for each in slices]),
    )


def added(sums: list[Floats]) -> Floats:
    """Of arrays that run for different numbers of years."""
    total = np.zeros((*sums[0].shape[:-1], max(each.shape[-1] for each in sums)))
    for each in sums:
        total[..., : each.shape[-1]] += each
    return total


def _stresses(rules: LifeRules, with_revision: bool) -> list[Stress]:
    """In the order of STRESSES, but for the mass lapse."""
    return [
        Stress(mortality=rules.mortality),
        Stress(mortality=-rules.longevity),
        Stress(expenses=rules.expenses, expense_inflation=rules.expense_inflation),
        Stress(annuities=rules.revision * with_revision),
        Stress(lapse=rules.lapse_up),
        Stress(lapse=-rules.lapse_down, most_lapse_fall=rules.most_lapse_fall),
        Stress(extra_deaths=rules.catastrophe),
    ]
