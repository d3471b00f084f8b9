"""The synthetic book as an admin system would export it, with plans, at two successive year ends."""

from datetime import date

import pandas as pd

from dodson.example.draw import Draw
from dodson.example.series import YEARS

_PLANS = {
    "term": "TERM",
    "whole_life": "LIFE",
    "endowment": "ENDOW",
    "pure_endowment": "SAVER",
    "annuity": "PENSION",
}
# For some of the policies on one life that take no part in profits.
_SHAPED_PLANS = {"term": "CREDIT", "endowment": "CASHBACK", "annuity": "PENSION-G"}
_SHAPED_SHARE, _REINSURED_FROM = 0.3, 1_000_000
_REINSTATED, _RAISED = 6, 9


def year_end_extracts(book: pd.DataFrame) -> dict[date, pd.DataFrame]:
    """`book` is as it stood at the end of the last year."""
    draw, earlier = Draw(1762), date(YEARS[-2], 12, 31)
    is_plain = (book["participation"] == "none") & book["second_sex"].isna()
    is_shaped = is_plain & pd.Series([draw.uniform() < _SHAPED_SHARE for _ in book.index])
    plans = book["product"].map(_SHAPED_PLANS).where(is_shaped).fillna(book["product"].map(_PLANS))
    large = book["sum_assured"].fillna(0) >= _REINSURED_FROM
    book = book.assign(plan=plans, reinsured=large.map({True: 0.5, False: 0.0}))
    return {earlier: _as_it_stood(book, earlier), date(YEARS[-1], 12, 31): book}


def _as_it_stood(book: pd.DataFrame, day: date) -> pd.DataFrame:
    """Without what happened later, which includes a few reinstatements and raised sums."""
    rows = book[book["issue_date"] <= day].copy()
    left_later = pd.to_datetime(rows["exit_date"]) > pd.Timestamp(day)
    rows.loc[left_later, ["status", "exit_date"]] = "active", None
    cover = rows.index[(book.loc[rows.index, "status"] == "active") & (rows["plan"] == "TERM")]
    cover = cover[
        (rows.loc[cover, "participation"] == "none") & (rows.loc[cover, "issue_date"] < day.replace(month=1))
    ]
    rows.loc[cover[:_REINSTATED], ["status", "exit_date"]] = "lapsed", day.replace(month=10)
    rows.loc[cover[_REINSTATED : _REINSTATED + _RAISED], "sum_assured"] -= 10_000
    return rows
