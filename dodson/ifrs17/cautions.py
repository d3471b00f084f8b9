"""What stops the company's IFRS 17 figures, and what their reader should know."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from dodson.capital.cautions import coverage_cautions
from dodson.config.bases import BasisConfig
from dodson.config.root import Config
from dodson.errors import DataError, Fault, counted, some
from dodson.ifrs17.company import Company
from dodson.ifrs17.given import Given
from dodson.ifrs17.grouping import NO_BALANCE, NO_RATES, SEVERAL
from dodson.ifrs17.groups import given

_RISING = ("renewal", "maintenance", "maintenance_per_sum")
_LONGEST_YEAR = 366


def no_groups(lacking: pd.DataFrame, sources: Given) -> DataError:
    """Lists every cohort, with a line for each portfolio."""
    as_of = sources.inputs.config.as_of
    add = f"Add their rows, dated {as_of}, to a source of kind ifrs17_opening"
    if earlier := [day for day in sources.opening_dates if day < as_of.isoformat()]:
        add += f"; or start from the balances that you gave, by running and closing {earlier[-1]} first"
    wording = {
        NO_BALANCE: ("began before this run, and have no opening CSM and loss component", add),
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
        lines = []
        for _, own in rows.groupby(["portfolio", "currency", "profitability"], dropna=False):
            first = own.iloc[0]
            name = " ".join(
                filter(
                    None, [repr(first["portfolio"]), given(first["currency"]), given(first["profitability"])]
                )
            )
            policies = counted(int(np.ceil(own["policies"].sum())), "policy", "policies")
            lines.append(f"  {name}: {', '.join(map(str, sorted(own['cohort'])))} ({policies})")
        problem, fix = wording[str(reason)]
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


def company_cautions(company: Company, before: Config | None) -> Iterator[Fault]:
    config, name = company.given.inputs.config, company.risk.settings.basis
    yield from coverage_cautions(config, "ifrs17", name)
    yield from company.actuals.warnings
    parts = config.bases[name].with_segments
    if any(each.premiums == "gross" for each in parts):
        problem = f"Basis {name!r} credits the pricing basis's gross premiums, and not those that are paid"
        yield Fault(problem, 'Set premiums = "office"')
    if all("expenses" not in each.model_fields_set for each in parts):
        yield Fault(f"Basis {name!r} has no expenses, so the fulfilment cash flows have none")
    if unused := company.unused_openings():
        yield Fault(f"These groups were rolled forward, so their given balances are not used: {some(unused)}")
    taken = (group for group, is_taken in zip(company.register, company.is_taken_on, strict=True) if is_taken)
    if blank := [str(group) for group in taken if np.isnan(company.given.openings[group].acquisition)]:
        problem = (
            f"No unamortised_acquisition was given for {counted(len(blank), 'group')}, so they have none"
        )
        yield Fault(problem, "It would add the same to revenue and to service expense", priority="low")
    joined = zip(company.register.terms.items(), company.total("new_policies"), strict=True)
    if mixed := [str(group) for (group, terms), new in joined if new and terms.first_cohort < group.cohort]:
        problem = f"New contracts have joined groups that span several years of issue: {some(mixed)}"
        yield Fault(
            problem, "To keep them apart (paragraph 22), give the last year an opening balance of its own"
        )
    if before and before.ifrs17:
        yield from _of_the_period(config.as_of, before.as_of)
        yield from _of_expenses(name, config.bases[name], before.bases[before.ifrs17.basis])


def _of_the_period(as_of: date, since: date) -> Iterator[Fault]:
    if (as_of - since).days > _LONGEST_YEAR:
        problem = f"IFRS 17 rolls from {since}, so its period is longer than a year"
        yield Fault(problem, "Run and close each year end in turn", priority="high")


def _of_expenses(name: str, basis: BasisConfig, before: BasisConfig) -> Iterator[Fault]:
    for now, then in zip(basis.with_segments, before.with_segments, strict=False):
        amounts = [[getattr(each.expenses, key) for key in _RISING] for each in (now, then)]
        rises = then.expenses.inflation or before.expenses.inflation
        if (
            rises
            and any(amounts[0])
            and amounts[0] == amounts[1]
            and not (now.expenses.base_date or basis.expenses.base_date)
        ):
            problem = (
                f"The expenses of basis {name!r} were to rise with inflation, but are the same as at the "
                "opening date, so a gain has entered the CSM"
            )
            yield Fault(problem, "Set expenses.base_date, or raise the amounts", priority="high")
            return
