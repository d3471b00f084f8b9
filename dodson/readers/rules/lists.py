"""What must hold in every row of a list that is not of policies."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson.config.curves import LONGEST_TERM
from dodson.errors import Fault
from dodson.readers.kinds.lists import REQUIRED
from dodson.readers.reading import Reading
from dodson.readers.rules import ifrs17
from dodson.readers.rules.row_rule import (
    LARGEST_AMOUNT,
    RowRule,
    Unique,
    Within,
    apply_rules,
    never,
    remark,
)
from dodson.vocabulary import OLDEST_AGE, SPREAD

_TINY, _ALMOST_ONE = float(np.nextafter(0, 1)), float(np.nextafter(1, 0))
_FRACTION = 0, _ALMOST_ONE, "a fraction, from 0 to below 1"
_SHAPE = 1e-9, 1e9, "from 1e-9 to 1e9"
_RANGES = {
    "lives": (_TINY, 1e9, "above 0 and at most 1e9"),
    "count": (_TINY, 1e9, "above 0 and at most 1e9"),
    "benefit": (_TINY, LARGEST_AMOUNT, "above 0 and at most 1e13"),
    "interest": (-_ALMOST_ONE, _ALMOST_ONE, "a fraction between -1 and 1"),
    "claim_expense": _FRACTION,
    "premium_expense": _FRACTION,
    "underwriting_cost": (0, _ALMOST_ONE, "a fraction of the benefit, from 0 to below 1"),
    "profit_margin": _FRACTION,
    "risk_aversion": (0, 1e6, "from 0 to 1e6"),
    "q_low": (0, 1, "from 0 to 1"),
    "q_high": (0, 1, "from 0 to 1"),
    "beta_a": _SHAPE,
    "beta_b": _SHAPE,
    "fixed_expense": (0, LARGEST_AMOUNT, "from 0 to 1e13"),
    "amount": (0, LARGEST_AMOUNT, "from 0 to 1e13, net of any recovery"),
    "rate": (_TINY, LARGEST_AMOUNT, "above 0"),
    "age": (0, OLDEST_AGE, f"from 0 to {OLDEST_AGE}"),
}
_OF_ASSETS = {
    "amount": (-LARGEST_AMOUNT, LARGEST_AMOUNT, "from -1e13 to 1e13"),
    "term": (
        0,
        LONGEST_TERM,
        f"from 0 to {LONGEST_TERM} years after the valuation date, and no calendar year",
    ),
}
_RANGES_OF = {"asset_cash_flows": _OF_ASSETS} | dict.fromkeys(ifrs17.RULES, ifrs17.RANGES)


def list_rules(kind: str, rows: pd.DataFrame) -> list[RowRule]:
    """For rows that have every canonical column of their kind, even if blank."""
    rules = [
        never(f"{name}_given", name, rows[name].isna(), f"The {name} is missing", "Fill it in")
        for name in REQUIRED[kind]
    ]
    rules += [
        RowRule(
            f"{name}_in_range",
            name,
            Within(rows[name].to_numpy(float), low, high),
            f"The {name} must be {allowed}",
            "Correct it: for 5% write 0.05" if high <= 1 else "Correct it",
        )
        for name, (low, high, allowed) in _RANGES_OF.get(kind, _RANGES).items()
        if name in rows
    ]
    own = {
        "groups": _group_rules,
        "claims": _claim_rules,
        "staff": _staff_rules,
        "exchange_rates": _exchange_rules,
        "asset_cash_flows": _asset_rules,
        **ifrs17.RULES,
    }
    return rules + list(own[kind](rows))


def faults_in(kind: str, rows: pd.DataFrame) -> list[Fault]:
    """By the same rules, for rows that no longer come straight from a file."""
    faults = []
    for file, part in rows.groupby("source_file") if "source_file" in rows else [(None, rows)]:
        reading = Reading(part, [], [], [], pd.DataFrame())
        faults += apply_rules(reading, list_rules(kind, part), file if isinstance(file, str) else None)[0]
    return faults


def _codes(rows: pd.DataFrame, *names: str) -> Floats:
    return rows.groupby(list(names)).ngroup().to_numpy().astype(float)


def _group_rules(rows: pd.DataFrame) -> Iterator[RowRule]:
    unique = Unique(_codes(rows, "group_id"))
    yield RowRule("group_id_unique", "group_id", unique, "Another row has this group_id", "Keep one of them")
    stated = rows[list(SPREAD)].notna().any(axis=1)
    fix = f"Fill it in; or leave all of {', '.join(SPREAD)} blank, to be fitted to a staff list"
    for name in ("lives", *SPREAD):
        yield never(f"{name}_given", name, stated & rows[name].isna(), f"The {name} is missing", fix)
    swapped = rows["q_low"] > rows["q_high"]
    yield never(
        "q_low_not_above_q_high", "q_low", swapped, "The q_low is above the q_high", "Swap or correct them"
    )
    yield never(
        "worse_lives_pay_more",
        "q_high",
        rows["risk_aversion"] * (2 * rows["q_high"].where(rows["q_high"] <= 1) - 1) > 1,
        "Above a q of (1 + risk_aversion)/(2·risk_aversion) worse lives would pay less, which is ruled out",
        "Lower q_high, or check its unit",
    )
    yield never(
        "premium_left_after_margin",
        "profit_margin",
        rows["premium_expense"] + rows["profit_margin"] >= 1,
        "The premium_expense and profit_margin take the whole premium",
        "Lower them",
    )


def _claim_rules(rows: pd.DataFrame) -> Iterator[RowRule]:
    yield remark("amount_not_nil", "amount", rows["amount"] == 0, "A nil claim is not counted", "Check it")


def _exchange_rules(rows: pd.DataFrame) -> Iterator[RowRule]:
    differ = rows.groupby(["date", "currency"])["rate"].transform("nunique") > 1
    yield never(
        "one_rate_a_day", "rate", differ, "Another row has another rate for this day and currency", "Keep one"
    )


def _staff_rules(rows: pd.DataFrame) -> Iterator[RowRule]:
    ageless = rows["age"].isna() & rows["birth_date"].isna()
    yield never("age_given", "age", ageless, "There is neither an age nor a birth_date", "Fill one in")


def _asset_rules(rows: pd.DataFrame) -> Iterator[RowRule]:
    dated, timed = rows["date"].notna(), rows["term"].notna()
    yield never("time_given", "date", ~dated & ~timed, "There is neither a date nor a term", "Fill one in")
    fix = "Name under ignore the column that does not say when the amount is due"
    yield never("one_time_given", "term", dated & timed, "There is both a date and a term", fix)
