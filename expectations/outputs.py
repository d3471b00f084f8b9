"""What every result must satisfy before it is stored."""

from collections.abc import Callable, Mapping
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from expectations.runner import Outcome, Rule, library, run_suite

# Beyond this a float no longer holds every cent.
LARGEST_AMOUNT = 2**53 / 100

_FIX = (
    "Check the amounts and rates that feed it. If they are sound, this is a fault in Dodson: please report it"
)

Probe = tuple[str, str, Callable[[pd.DataFrame], Any], float, float]
"""A rule's name, its problem, the values that it looks at, and their least and greatest."""


def _step(frame: pd.DataFrame, column: str, within: list[str]) -> Any:
    return (
        frame.sort_values(column)
        .groupby(within, dropna=False)[column]
        .diff()
        .reindex(frame.index)
        .astype(float)
    )


def _imbalance(frame: pd.DataFrame) -> Any:
    outgo = frame["pv_benefits"] + frame["pv_expenses"] + frame["pv_commission"] + frame["floor_adjustment"]
    return (outgo - frame["pv_premiums"] - frame["reserve"]) / (1 + outgo.abs() + frame["pv_premiums"].abs())


def _unreconciled(frame: pd.DataFrame) -> Any:
    signed = frame[["policies", "sum_assured", "annuity"]].mul(
        np.where(frame["step"] == "closing", -1, 1), axis=0
    )
    plans = [frame["product"], frame["plan"]]
    gaps, sizes = (each.groupby(plans, dropna=False).transform("sum") for each in (signed, signed.abs()))
    return (gaps.abs() - 1e-14 * sizes).max(axis=1).clip(lower=0)


def _chances(*columns: str) -> list[Probe]:
    return [(f"{name}_from_0_to_1", f"{name} is outside 0 to 1", itemgetter(name), 0, 1) for name in columns]


_Q_IS_A_PROBABILITY: Probe = ("q_is_a_probability", "q is outside 0 to 1", itemgetter("qx"), 0, 1)
_PROBES: dict[str, list[Probe]] = {
    "mortality_tables": [
        _Q_IS_A_PROBABILITY,
        ("no_gap_in_ages", "Ages have a gap", lambda frame: _step(frame, "age", ["sex", "year"]), 1, 1),
        ("no_gap_in_years", "Years have a gap", lambda frame: _step(frame, "year", ["sex", "age"]), 1, 1),
    ],
    "select_rates": [_Q_IS_A_PROBABILITY],
    "mortality_forecasts": _chances("qx_lower", "qx_upper"),
    "reserves": [("reserve_adds_up", "The reserve is not the sum of its parts", _imbalance, -1e-9, 1e-9)],
    "policy_movements": [
        ("policies_reconcile", "The steps do not add up to the closing", _unreconciled, 0, 1e-3)
    ],
    **{table: _chances("ruin_probability") for table in ("ruin_metrics", "ruin_by_line", "run_off_ruin")},
    **{table: _chances("ruin_at_year_end") for table in ("collective_ruin", "collective_ruin_by_line")},
    "ifrs17_balances": [
        (
            "no_csm_with_a_loss_component",
            "A group has both a CSM and a loss component, or one that is negative",
            lambda frame: frame[["csm", "loss_component"]].min(axis=1, skipna=False),
            0,
            0,
        )
    ],
    "ifrs17_controls": [
        (
            "opening_is_the_last_closing",
            "The opening is not the last closing",
            itemgetter("opening_differs_by"),
            0,
            1e-3,
        ),
        (
            "reconciliations_agree",
            "Paragraphs 100 and 101 disagree",
            itemgetter("reconciliations_differ_by"),
            0,
            1e-3,
        ),
        (
            "reconciliations_add_up",
            "A reconciliation misses its closing by more than rounding",
            lambda frame: frame["rounding"] / frame["allowed_rounding"],
            0,
            1,
        ),
    ],
    "reinsurance_retentions": _chances("retention"),
    "group_quotes": _chances("applying", "take_up", "q_max"),
}


def check_result(
    table: str, frame: pd.DataFrame, limits: Mapping[str, float], required: list[str], rows: int | None = None
) -> list[tuple[Rule, Outcome]]:
    """Run a table's suite. `limits` bounds each numeric column; `rows` is how many rows there must be."""
    gx, frame = library(), frame.reset_index(drop=True)
    unsound = np.zeros(len(frame), np.int8)
    for name, limit in limits.items():
        values = frame[name].to_numpy(float, na_value=np.nan)
        if len(values) and -limit <= values.min() and values.max() <= limit:
            continue
        unsound |= ~(np.abs(values) <= limit) if name in required else np.abs(values) > limit
    probes: list[Probe] = [
        (
            "no_missing_or_impossible_number",
            "A number is missing or too large to hold",
            lambda _: unsound,
            0,
            0,
        ),
        *_PROBES.get(table, []),
    ]
    columns = pd.DataFrame(
        {name: values(frame) for name, _, values, _, _ in probes}, index=frame.index, dtype=float, copy=False
    )
    rules = [
        Rule(
            name,
            gx.ExpectColumnValuesToBeBetween(column=name, min_value=low, max_value=high),
            "error",
            problem,
            _FIX,
        )
        for name, problem, _, low, high in probes
    ]
    if rows is not None:
        counted = gx.ExpectTableRowCountToEqual(value=rows)
        rules.append(
            Rule("every_policy_accounted_for", counted, "error", f"It should have {rows:,} rows", _FIX)
        )
    return list(zip(rules, run_suite(table, columns, rules), strict=True))
