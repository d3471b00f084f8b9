"""Time lived and deaths, summed over policies that share their death rates."""

from typing import NamedTuple

from dodson._arrays import Bools, Floats, Ints
from dodson._compile import kernel, unsigned

SUMS = ("lived", "deaths", "claimed", "amount", "squared_amount")


class Observed(NamedTuple):
    """For each policy. Dates are days."""

    entry: Ints
    """Its place among the days of issue."""
    group: Ints
    until: Ints
    died: Bools
    lives: Floats
    amount: Floats


class Spell(NamedTuple):
    """For each day of issue, the part of a policy year that lies in one calendar year."""

    opens: Ints
    closes: Ints
    year_length: Ints


@kernel
def sum_spell(policies: Observed, spell: Spell, out: Floats) -> None:
    """Add to `out[group, SUMS]`. The last two are times the years lived."""
    for row in range(len(policies.entry)):
        entry, until = unsigned(policies.entry[row]), policies.until[row]
        opens, closes = spell.opens[entry], spell.closes[entry]
        if opens < closes and opens <= until:
            count, amount = policies.lives[row], policies.amount[row]
            sums = out[unsigned(policies.group[row])]
            lived = (min(closes, until) - opens) / spell.year_length[entry] * count
            deaths = count * (policies.died[row] & (until < closes))
            sums[0] += lived
            sums[1] += deaths
            sums[2] += deaths * amount
            sums[3] += lived * amount
            sums[4] += lived * amount * amount
