"""The parts of a policy's working."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class Part:
    """`table` holds whole numbers, text, the columns named in `rates`, and otherwise money."""

    title: str
    notes: list[str]
    table: pd.DataFrame
    rates: tuple[str, ...] = ()
    totals: tuple[str, ...] = ()
    """The columns that are summed at the foot."""
    conclusion: list[str] = field(default_factory=list)
    result: "Result | None" = None


@dataclass(frozen=True, eq=False)
class Result:
    """What the working arrives at, in the columns of the warehouse's `table`."""

    table: str
    figures: Mapping[Any, Any]
    basis: str | None = None


def without_zero_columns(table: pd.DataFrame, *names: str) -> pd.DataFrame:
    return table.drop(columns=[name for name in names if not table[name].any()])


def money(amount: float) -> str:
    return f"{round(amount, 2) + 0.0:,.2f}"
