"""What the controls find in the disclosures, as they are to be stored. Expectations then judge it."""

import numpy as np
import pandas as pd

from dodson.ifrs17.disclosures import BALANCES, BY_COMPONENT, BY_COVERAGE
from dodson.ifrs17.groups import KEYS

# The cents that a reconciliation's own roundings can come to. Each row's PV adds half of one.
_ROUNDINGS = 12


def controls(
    by_coverage: pd.DataFrame,
    by_component: pd.DataFrame,
    published: pd.DataFrame | None,
    totals: pd.DataFrame,
) -> pd.DataFrame:
    """Against the balances that the opening run `published`. A group that only it has gets a row too."""
    one, other = by_coverage.assign(total=-by_coverage["total"]), by_component
    sections = _summed([one, other], ["total"], "section")
    opening = [
        _line(by_component, "opening")[[*KEYS, *BY_COMPONENT]],
        _line(by_coverage, "opening")[[*KEYS, "loss_component"]],
    ]
    if published is not None:
        last = -published[list(BALANCES)].astype(float)
        opening.append(published[KEYS].join(last)[last.any(axis=1)])
    roundings = pd.concat([_line(one, "rounding"), _line(other, "rounding")])
    found = {
        "opening_differs_by": _largest(_summed(opening, list(BALANCES)), list(BALANCES)),
        "reconciliations_differ_by": _largest(sections, ["total"]),
        "rounding": _largest(roundings, [*BY_COVERAGE, *BY_COMPONENT]),
    }
    rows = pd.concat(each.rename(columns={"largest": name}) for name, each in found.items())
    rows = _summed([rows], list(found)).merge(totals[[*KEYS, "rows", "opening_rows"]], "left", KEYS)
    halves = np.ceil(rows[["rows", "opening_rows"]].sum(axis=1) / 2)
    return rows[[*KEYS, *found]].assign(allowed_rounding=(_ROUNDINGS + halves) / 100)


def _line(reconciliation: pd.DataFrame, name: str) -> pd.DataFrame:
    return reconciliation[reconciliation["line"] == name]


def _summed(tables: list[pd.DataFrame], columns: list[str], *more_keys: str) -> pd.DataFrame:
    rows = pd.concat(tables).astype({"currency": "str"})
    return rows.groupby([*KEYS, *more_keys], dropna=False, as_index=False)[columns].sum().round(2)


def _largest(rows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """For each group, whatever the sign."""
    sizes = rows[KEYS].assign(largest=rows[columns].abs().max(axis=1))
    return sizes.groupby(KEYS, dropna=False, as_index=False).max()
