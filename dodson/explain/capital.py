"""What each of the standard formula's stresses does to one policy."""

import numpy as np
import pandas as pd

from dodson.capital.life import STRESSES, counted
from dodson.capital.stresses import INTEREST, Stressed
from dodson.explain.working import Part, Result, money

_NOTES = (
    "Premiums and surrender values stay as they are. 'counts' is what the policy adds to the company's "
    "total: a gain counts only under expense, revision and interest. Lapse capital is the largest of the "
    "three lapse totals."
)


def stress_working(stressed: Stressed) -> Part:
    """For a valuation of one policy."""
    figures, ((_, part),) = stressed.policies().iloc[0], stressed.valuation.parts
    shocks = _shocks(stressed)
    change = figures[[*STRESSES, *INTEREST]].astype(float).dropna()
    counts = pd.Series([counted(str(name), np.asarray(each)).item() for name, each in change.items()])
    columns = {"stress": change.index, "shock": [shocks[name] for name in change.index]}
    amounts = {"stressed value": figures["bel"] + change, "change": change, "counts": counts}
    conclusion = [f"Best estimate = {money(figures['bel'])}"]
    if part.may_lapse(slice(None), 0)[0]:
        paid = money(part.surrender_value[0] * stressed.book.weight[0])
        conclusion.append(
            f"The mass lapse is that share of the surrender value, {paid}, less the best estimate."
        )
    conclusion.append(f"Capital at risk = {money(figures['capital_at_risk'])}")
    return Part(
        f"Stresses on basis {part.basis.name!r}, under the rules {stressed.regime.name!r}",
        [_NOTES],
        pd.DataFrame(columns | {name: each.to_numpy() for name, each in amounts.items()}),
        conclusion=conclusion,
        result=Result("solvency_policies", figures.to_dict(), part.basis.name),
    )


def _shocks(stressed: Stressed) -> dict[str, str]:
    rules = stressed.regime.life
    return {
        "mortality": f"q × {1 + rules.mortality:g}",
        "longevity": f"q × {1 - rules.longevity:g}",
        "expense": f"× {1 + rules.expenses:g}, inflation + {rules.expense_inflation:g}",
        "revision": f"annuity × {1 + rules.revision:g}, if revisable",
        "lapse_up": f"lapses × {1 + rules.lapse_up:g}",
        "lapse_down": f"lapses × {1 - rules.lapse_down:g}, by at most {rules.most_lapse_fall:g}",
        "catastrophe": f"q + {rules.catastrophe:g} for a year",
        "lapse_mass": f"{stressed.mass_lapse[0]:g} end today",
        "interest_up": "rate_up of solvency_curves",
        "interest_down": "rate_down of solvency_curves",
    }
