"""What must hold in every row of IFRS 17's opening balances, locked-in curves and actual amounts."""

from collections.abc import Iterator

import pandas as pd

from dodson.config.curves import LONGEST_TERM
from dodson.readers.kinds.lists import ACTUAL_AMOUNTS
from dodson.readers.rules.row_rule import LARGEST_AMOUNT, RowRule, caution, never
from dodson.vocabulary import PROFITABILITIES

RANGES = {
    **dict.fromkeys(("cohort", "first_cohort"), (1900, 2300, "a calendar year, such as 2021")),
    **dict.fromkeys(
        ("csm", "loss_component", "unamortised_acquisition", *ACTUAL_AMOUNTS),
        (0, LARGEST_AMOUNT, "from 0 to 1e13, with no sign for a credit or a payment"),
    ),
    "locked_in_rate": (-0.1, 0.6, "a fraction from -0.1 to 0.6"),
    "term": (1e-3, LONGEST_TERM, f"above 0, and at most {LONGEST_TERM} years after the curve's date"),
}


def _group_rules(rows: pd.DataFrame) -> Iterator[RowRule]:
    for name in ("cohort", "first_cohort"):
        if name in rows:
            problem = f"The {name} is not a whole year"
            yield never(f"{name}_whole", name, rows[name] % 1 > 0, problem, "Correct it")
    if "profitability" in rows:
        unknown = rows["profitability"].notna() & ~rows["profitability"].isin(PROFITABILITIES)
        problem = f"The profitability is not one of {', '.join(PROFITABILITIES)}"
        yield never(
            "profitability_known", "profitability", unknown, problem, "Map it with values.profitability"
        )


def _opening_rules(rows: pd.DataFrame) -> Iterator[RowRule]:
    yield from _group_rules(rows)
    balances = rows[["csm", "loss_component"]]
    blank = balances.isna().any(axis=1) & ~(balances > 0).any(axis=1)
    problem, fix = "The csm or the loss_component is missing", "Fill it in, with 0 if the group has none"
    yield never("balance_given", "csm", blank, problem, fix)
    problem, fix = "A group cannot have both a csm and a loss_component", "Give each group a row of its own"
    yield never("one_balance_given", "csm", (balances > 0).all(axis=1), problem, fix)
    swapped = rows["first_cohort"] > rows["cohort"]
    yield never(
        "cohorts_in_order", "first_cohort", swapped, "The first_cohort is after the cohort", "Swap them"
    )


def _curve_rules(rows: pd.DataFrame) -> Iterator[RowRule]:
    yield from _group_rules(rows)
    curve = ["cohort", "portfolio", "currency"]
    repeated = rows.duplicated([*curve, "term"], keep=False) & rows["term"].notna()
    yield never("one_rate_a_term", "term", repeated, "Another row of this curve has this term", "Keep one")
    dates = rows.groupby(curve, dropna=False)["date"].transform("nunique") > 1
    yield never(
        "one_date_a_curve",
        "date",
        dates,
        "Another row of this curve has another date",
        "Give the day on which the curve was set",
    )
    astray = (rows["date"].dt.year - rows["cohort"]).abs() > 1
    problem = "The curve's date is over a year from its cohort"
    fix = "Check that its terms count from that date"
    yield caution("date_near_cohort", "date", astray, problem, fix)


def _actual_rules(rows: pd.DataFrame) -> Iterator[RowRule]:
    yield from _group_rules(rows)
    swapped = rows["start_date"] > rows["end_date"]
    yield never("dates_in_order", "start_date", swapped, "The start_date is after the end_date", "Correct it")
    blank = rows[list(ACTUAL_AMOUNTS)].isna().all(axis=1)
    problem = f"It has none of {', '.join(ACTUAL_AMOUNTS)}"
    yield never("amount_given", "premiums", blank, problem, "Fill one in, or name its header under columns")


RULES = {"ifrs17_opening": _opening_rules, "ifrs17_locked_in": _curve_rules, "ifrs17_actuals": _actual_rules}
