"""The life stresses on a valuation with no segments: today by policy, and at each later year by group."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dodson._arrays import Bools, Floats, Ints, sums_by
from dodson._threads import RunningSum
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


def figures_of(lives: Survivors, members: Members) -> Floats:
    """`[figure, policy]`, with gains as well as losses."""
    found = np.vstack([lives.changes, lives.surrender_cost * members.mass_lapse[lives.row], lives.value])
    found[_REVISION] *= members.revisable[lives.row]
    return found


def summed(lives: Survivors, members: Members, groups: int) -> Floats:
    """`[view, figure, group, year]`: what counts."""
    years = int(lives.year.max(initial=0)) + 1
    amounts = list(map(counted, FIGURES, figures_of(lives, members)))
    cell = members.group[lives.row] * years + lives.year
    sums = [
        sums_by(cell, each * expected, groups * years)
        for expected in lives.chance * members.weights[:, lives.row]
        for each in amounts
    ]
    return np.reshape(sums, (-1, len(FIGURES), groups, years))


def under_stresses(part: Prospective, rules: LifeRules, members: Members) -> Future:
    return Future(part, _stresses(rules, bool(members.revisable.any())))


@dataclass(eq=False)
class LifePass:
    """The one pass over a valuation's future. Unless it is `projected`, it gives only today's figures."""

    part: Prospective
    rules: LifeRules
    members: Members
    groups: int
    projected: bool
    _life: Life | None = None

    def life(self, also: Callable[[Survivors, Survivors], None] | None = None) -> Life:
        """The pass is slow, so whatever else needs today's and later survivors can `also` be given them."""
        run_off = RunningSum()

        def digest(today: Survivors, paid_on_death: Floats, later: Survivors) -> tuple[Floats, Floats]:
            run_off.add(today.row[0], today.row[-1] + 1, summed(later, self.members, self.groups))
            if also:
                also(today, later)
            return figures_of(today, self.members), paid_on_death

        if self._life is None or also:
            future = under_stresses(self.part, self.rules, self.members)
            slices = future.digested(digest, TO_THE_END if self.projected else 1)
            today, paid_on_death = (np.hstack(each) for each in zip(*slices, strict=True))
            self._life = Life(today, paid_on_death, run_off.total)
        return self._life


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
