"""Premiums and expenses as they really were, where a source gives them."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats
from dodson.errors import DataError, Fault, unconfirmed
from dodson.ifrs17.given import fault_at
from dodson.ifrs17.groups import KEYS
from dodson.readers.kinds.lists import ACTUAL_AMOUNTS
from dodson.valuation.service import Flows

COLUMNS = dict(zip(("premiums", "expenses", "acquisition"), ACTUAL_AMOUNTS, strict=True))
"""Each flow's column in the source."""

# An amount that is further from what fell due, by this factor, is doubted.
_PLAUSIBLE = 2


class Actuals(NamedTuple):
    amounts: dict[str, Floats]
    are_given: dict[str, Bools]
    """For each of the COLUMNS, by group."""
    warnings: list[Fault]


def actual_amounts(
    rows: pd.DataFrame, since: date | None, as_of: date, groups: pd.DataFrame, due: Flows
) -> Actuals:
    """`groups` has the KEYS, and the `policies` that each had during the period.

    What no row gives is taken to have been paid as it fell `due`.
    """
    amounts = {name: getattr(due, name).copy() for name in COLUMNS}
    found = Actuals(amounts, {name: np.zeros(len(groups), bool) for name in COLUMNS}, [])
    if since is None or not len(rows):
        return found
    first, last = pd.Timestamp(since + timedelta(1)), pd.Timestamp(as_of)
    rows = rows[(rows["start_date"] >= first) & (rows["end_date"] <= last)]
    if missed := _first_day_missed(rows, first, last):
        problem = (
            f"Premiums and expenses are as expected, since the actual amounts do not cover {first:%Y-%m-%d} "
            f"to {as_of}: no row within that period holds {missed:%Y-%m-%d}"
        )
        return found._replace(warnings=[Fault(problem, "Add the rows for the rest", priority="high")])
    _refuse_repeats(rows)
    spans = rows["start_date"].nunique()
    for _, own in rows.groupby(KEYS, dropna=False):
        _share_out(own, groups, due, spans, found)
    return found


def _first_day_missed(rows: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> pd.Timestamp | None:
    spans = rows.drop_duplicates(["start_date", "end_date"]).sort_values(["start_date", "end_date"])
    for (_, one), (_, other) in pairwise(spans.iterrows()):
        if other["start_date"] <= one["end_date"]:
            problem = f"Its dates overlap those on line {one['source_line']} of {one['source_file']}"
            raise DataError(
                fault_at(other, problem, "Give each day once, with the same dates for every group")
            )
    for start, end in spans[["start_date", "end_date"]].itertuples(index=False):
        if start > first:
            break
        first = end + timedelta(1)
    return first if first <= last else None


def _refuse_repeats(rows: pd.DataFrame) -> None:
    repeats = pd.Series(False, rows.index)
    for column in COLUMNS.values():
        has = rows[column].notna()
        repeats |= has & rows.assign(has=has).duplicated([*KEYS, "start_date", "has"])
    if repeats.any():
        problem, fix = "Another row has this group's amounts for these dates", "Keep one, or add them up"
        raise DataError(*(fault_at(row, problem, fix) for row in rows[repeats].to_dict("records")))


def _share_out(rows: pd.DataFrame, groups: pd.DataFrame, due: Flows, spans: int, found: Actuals) -> None:
    """Rows that leave a key blank are for several groups, which share them as they fell due."""
    row, chosen = rows.iloc[0], groups["policies"].to_numpy() > 0
    for key in KEYS:
        if pd.notna(row[key]):
            chosen &= (groups[key] == row[key]).to_numpy(bool, na_value=False)
    for name, column in COLUMNS.items():
        if rows[column].isna().all() or not (rows[column].sum() or chosen.any()):
            continue
        if not chosen.any():
            problem = f"No such group of portfolio {row['portfolio']!r} had policies in the period"
            fix = (
                "Check its portfolio, cohort, profitability and currency against ifrs17_balances. "
                "If it is a row of totals, take it out"
            )
            raise DataError(fault_at(row, problem, fix))
        if found.are_given[name][chosen].any():
            problem = f"Another row also gives the {column} of one of its groups"
            raise DataError(fault_at(row, problem, "Give the parts or their total, but not both"))
        shares = getattr(due, name)[chosen]
        found.warnings.extend(_doubts(rows, column, spans, float(shares.sum())))
        shares = shares if shares.any() else groups["policies"].to_numpy()[chosen]
        found.amounts[name][chosen] = rows[column].sum() * shares / shares.sum()
        found.are_given[name][chosen] = True


def _doubts(rows: pd.DataFrame, column: str, spans: int, due: float) -> Iterator[Fault]:
    """Of one group's rows, in a period that has so many `spans` of dates."""
    first, amount = rows.iloc[0], rows[column].sum()
    if rows[column].count() < spans:
        problem = f"This group has no {column} for a part of the period"
        yield replace(fault_at(first, problem, "Add the amount, or write 0"), priority="doubt")
    if not due / _PLAUSIBLE <= amount <= due * _PLAUSIBLE:
        problem = f"This group's {column} are {amount:,.2f}, but {due:,.2f} fell due on the basis"
        fix = "Check their unit, their currency and the group"
        found = unconfirmed(problem, fix, f"ifrs17.actual_{column}", first["source_file"])
        yield replace(found, line=int(first["source_line"]))
