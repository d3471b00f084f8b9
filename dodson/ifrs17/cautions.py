"""What a reader of the company's IFRS 17 figures should know."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from dodson.capital.cautions import credits_gross_premiums
from dodson.config.bases import BasisConfig
from dodson.errors import Fault, counted, doubt, note, some, unconfirmed
from dodson.ifrs17.company import Company
from dodson.ifrs17.given import Given, curve_keys
from dodson.ifrs17.groups import Cohort

_RISING = ("renewal", "maintenance", "maintenance_per_sum")
_LONGEST_YEAR = 366
# A locked-in rate that is further above today's is more likely a percentage than a fraction.
_PLAUSIBLE_FALL = 0.15


def company_cautions(company: Company, before: Given | None) -> Iterator[Fault]:
    """`before` is what the opening run was given."""
    config, name = company.given.inputs.config, company.risk.settings.basis
    yield from company.actuals.warnings
    yield from _of_the_basis(name, config.bases[name])
    yield from _of_given_balances(company)
    yield from _of_given_curves(company)
    if before and before.inputs.config.ifrs17:
        basis_then = before.inputs.config.bases[before.inputs.config.ifrs17.basis]
        yield from _of_the_period(company, before)
        yield from _of_expenses(name, config.bases[name], basis_then, before.inputs.config.as_of)


def _of_the_basis(name: str, basis: BasisConfig) -> Iterator[Fault]:
    if credits_gross_premiums(basis):
        problem = f"Basis {name!r} credits the pricing basis's gross premiums, and not those that are paid"
        yield Fault(problem, 'Set premiums = "office"')


def _of_given_balances(company: Company) -> Iterator[Fault]:
    openings, period = company.given.openings, company.period
    if unused := [group for group in company.groups_where(company.was_known) if group in openings]:
        yield note(f"These groups were rolled forward, so their given balances are not used: {some(unused)}")
    taken_on = company.groups_where(company.is_taken_on)
    if blank := [group for group in taken_on if np.isnan(openings[group].acquisition)]:
        problem = (
            f"No unamortised_acquisition is given for {counted(len(blank), 'group')}, and revenue rests on it"
        )
        fix = "Fill it in; or, for none, set constants.unamortised_acquisition = 0 on their source"
        yield doubt(problem, fix)
    every_flow = 2 * period.opening.pv_outflows - period.opening.pv + period.opening.risk_adjustment
    if large := company.groups_where(company.is_taken_on & (period.margins.csm > every_flow)):
        problem = f"These groups' given CSM is more than all their future payments in and out: {some(large)}"
        yield unconfirmed(problem, "Check its unit and its currency", "ifrs17.csm")
    spans_years = np.array(
        [terms.first_cohort < group.cohort for group, terms in company.register.terms.items()], bool
    )
    if mixed := company.groups_where(spans_years & (company.total("new_policies") > 0)):
        problem = f"New contracts have joined groups that span several years of issue: {some(mixed)}"
        yield Fault(
            problem, "To keep them apart (paragraph 22), give the last year an opening balance of its own"
        )


def _of_given_curves(company: Company) -> Iterator[Fault]:
    given, others = company.given, []
    reached: set[Cohort] = set()
    for group, terms in company.register.terms.items():
        cohort = Cohort.of(group)
        reached.update(curve_keys(cohort))
        if given.curve(cohort) not in (None, terms.curve):
            others.append(group)
    if others:
        problem = f"These groups have locked in other rates than their cohort's given curve: {some(others)}"
        fix = "Mend it: a locked_in_rate comes first, and a group keeps the rates of its first closed run"
        yield unconfirmed(problem, fix, "ifrs17.locked_in")
    if high := company.groups_where(~company.was_known & (company.rates_above_current() > _PLAUSIBLE_FALL)):
        problem = (
            f"These groups lock in a rate that is over {100 * _PLAUSIBLE_FALL:g} points above the basis's: "
            f"{some(high)}"
        )
        yield unconfirmed(problem, "Check its unit: for 0.5% write 0.005", "ifrs17.high_rates")
    idle = [
        each
        for each in given.curves
        if each not in reached and each.portfolio and each.year <= company.as_of.year
    ]
    if idle:
        problem = f"No group takes these locked-in curves: {some(idle)}"
        yield unconfirmed(problem, "Check their portfolios and currencies", "ifrs17.idle_curves")


def _of_the_period(company: Company, before: Given) -> Iterator[Fault]:
    since, year_end = before.inputs.config.as_of, company.risk.settings.year_end
    if (company.as_of - since).days > _LONGEST_YEAR:
        problem = f"IFRS 17 rolls from {since}, so its period is longer than a year"
        yield unconfirmed(problem, "Run and close each year end in turn", f"ifrs17.since.{since}")
    if year_end not in (None, f"{since:%m-%d}"):
        yield Fault(f"No year end of {year_end} has been closed with IFRS 17, so it rolls from {since}")
    then, now = (each.balances_up_to(since) for each in (before, company.given))
    if now and now != then:
        problem = (
            f"The opening balances of {since} or earlier have changed, but that run's are rolled forward"
        )
        fix = "To use the new ones, reopen their date, and run and close each date from it"
        yield unconfirmed(problem, fix, f"ifrs17.balances.{since}")


def _of_expenses(name: str, basis: BasisConfig, before: BasisConfig, since: date) -> Iterator[Fault]:
    for now, then in zip(basis.with_segments, before.with_segments, strict=False):
        amounts = [[getattr(each.expenses, key) for key in _RISING] for each in (now, then)]
        rises = then.expenses.inflation or before.expenses.inflation
        is_dated = now.expenses.base_date or basis.expenses.base_date
        if rises and any(amounts[0]) and amounts[0] == amounts[1] and not is_dated:
            problem = (
                f"The expenses of basis {name!r} were to rise with inflation, but are the same as at the "
                "opening date, so a false gain would enter the CSM"
            )
            fix = f"Give the date whose prices they are at, as in expenses.base_date = {since}; or raise them"
            yield doubt(problem, fix)
            return
