"""Why a company's IFRS 17 figures cannot be worked out."""

from datetime import date

import numpy as np
import pandas as pd

from dodson.config.root import Config
from dodson.errors import DataError, Fault, counted, some
from dodson.ifrs17.given import Given
from dodson.ifrs17.grouping import NO_BALANCE, NO_RATES, SEVERAL
from dodson.ifrs17.groups import none_if_blank


def no_groups(lacking: pd.DataFrame, sources: Given, since: date | None) -> DataError:
    """Lists every cohort, with a line for each portfolio."""
    wording = {
        NO_BALANCE: (
            "began before this run, and have no opening CSM and loss component",
            _how_to_open(set(lacking["portfolio"]), sources, since),
        ),
        NO_RATES: (
            "have no locked-in rates",
            "Fill in their locked_in_rate, or give their curves in a source of kind ifrs17_locked_in",
        ),
        SEVERAL: (
            "have older policies that could be in any of several groups",
            "Set ifrs17.profitability to say which each is in",
        ),
    }
    faults = []
    for reason, rows in lacking.groupby("reason"):
        problem, fix = wording[str(reason)]
        lines = [
            _listed(own) for _, own in rows.groupby(["portfolio", "currency", "profitability"], dropna=False)
        ]
        faults.append(Fault("\n".join([f"These IFRS 17 cohorts {problem}:", *lines, fix])))
    return DataError(*faults)


def require_same_scope(config: Config, before: Config) -> None:
    """A group's balances can be rolled forward only with all its policies, in the same currency."""
    assert config.ifrs17 and before.ifrs17
    covered = config.books_on(config.ifrs17.basis)
    if gone := [name for name in before.books_on(before.ifrs17.basis) if name not in covered]:
        problem = f"IFRS 17 covered these books at {before.as_of}, and no longer does: {some(gone)}"
        raise DataError(Fault(problem, f"Keep their names, and value them on {config.ifrs17.basis!r}"))
    if before.currency and before.currency.reporting != (config.currency and config.currency.reporting):
        problem = f"IFRS 17 was reported in {before.currency.reporting} at {before.as_of}, and no longer is"
        raise DataError(Fault(problem, "Restore currency.reporting, or value that date again in the new one"))


def _listed(cohorts: pd.DataFrame) -> str:
    first = cohorts.iloc[0]
    names = repr(first["portfolio"]), none_if_blank(first["currency"]), none_if_blank(first["profitability"])
    policies = counted(int(np.ceil(cohorts["policies"].sum())), "policy", "policies")
    return f"  {' '.join(filter(None, names))}: {', '.join(map(str, sorted(cohorts['cohort'])))} ({policies})"


def _how_to_open(portfolios: set[str], sources: Given, since: date | None) -> str:
    as_of, rows = sources.inputs.config.as_of, sources.rows("ifrs17_opening")
    advice = [f"Add their rows, dated {as_of}, to a source of kind ifrs17_opening"]
    lowered = {name.casefold() for name in portfolios}
    if near := sorted({name for name in rows["portfolio"] if name.casefold() in lowered} - portfolios):
        advice.append(f"It has {some(map(repr, near))}, but capitals count")
    dates = sorted({each.date() for each in rows["date"]})
    if since is None and dates and as_of not in dates:
        advice.append(f"Its balances are of {some(dates)}")
        if dates[0] < as_of:
            advice.append(
                f"To start from them, run and close {max(day for day in dates if day < as_of)} first"
            )
        else:
            advice.append(
                "To value a date before IFRS 17 starts, take [ifrs17] out of the config for that run"
            )
    return ". ".join(advice)
