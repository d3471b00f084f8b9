"""One policy valued the slow way, from the definitions. It shares no code with the kernels."""

import calendar
import math
from datetime import date, timedelta


def sult_q(age):
    if age >= 120:
        return 1.0
    return 1 - math.exp(-0.00022 - 2.7e-6 * 1.124**age * 0.124 / math.log(1.124))


def months_after(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def duration(issue, instant):
    years = 0
    while months_after(issue, 12 * (years + 1)) <= instant:
        years += 1
    start, end = months_after(issue, 12 * years), months_after(issue, 12 * (years + 1))
    return years + (instant - start).days / (end - start).days


def alive(q, age, start, time):
    """Deaths are uniform in each policy year. `q(age, policy year)`."""

    def survivors(at):
        whole = math.floor(at)
        lived = math.prod(1 - q(age + k, k) for k in range(math.floor(start), whole))
        return lived * (1 - (at - whole) * q(age + whole, whole))

    return survivors(max(time, start)) / survivors(start)


def values(policy, q, discount, as_of=None, mid_year=False, index=None):
    """PV benefits, and PV of a yearly premium of 1: at the end of `as_of`, or at issue."""
    issue, age, product = policy["issue_date"], policy["issue_age"], policy["product"]
    instant = as_of + timedelta(1) if as_of else issue
    now, deferment = duration(issue, instant), policy.get("deferment") or 0
    second, lives = policy.get("second_issue_age"), policy.get("lives")
    end = deferment + policy["term"] if policy.get("term") else 122 - min(age, second or age)
    living = policy.get("alive") if as_of else None

    def chances(time):
        first = 0.0 if living == "second" else alive(q, age, now, time)
        other = 0.0 if second is None or living == "first" else alive(q, second, now, time)
        status = {"joint": first * other, "last_survivor": first + other - first * other}.get(lives, first)
        return status, status + (policy.get("reversion") or 0) * (1 - first) * other

    def chances_at(months):
        """An instalment that falls due at this very instant needs no further survival."""
        return chances(now if months_after(issue, months) == instant else months / 12)

    def worth(time):
        return discount(max(time - now, 0))

    def amount(base, year):
        return base + (policy.get("increase") or 0) * (year - deferment)

    benefits, frequency = 0.0, policy.get("frequency") or 1
    if product == "annuity":
        arrears = policy["timing"] == "arrears"
        for n in range(deferment * frequency, end * frequency):
            months = (n + arrears) * 12 // frequency
            due = months_after(issue, months)
            if due > instant or (due == instant and not arrears):
                growth = (
                    index(months // 12) if index else (1 + (policy.get("escalation") or 0)) ** (months // 12)
                )
                payment = amount(policy["annuity"], n // frequency) * growth / frequency
                benefits += payment * chances_at(months)[1] * worth(months / 12)
    if product in ("term", "whole_life", "endowment"):
        for year in range(max(deferment, math.floor(now)), end):
            paid = (max(year, now) + year + 1) / 2 if mid_year else year + 1
            benefits += (
                amount(policy["sum_assured"], year) * (chances(year)[0] - chances(year + 1)[0]) * worth(paid)
            )
    if product in ("endowment", "pure_endowment"):
        maturity = policy.get("maturity_benefit") or amount(policy["sum_assured"], end - 1)
        benefits += maturity * chances(end)[0] * worth(end)
    years = policy.get("premium_term")
    if years is None:
        years = deferment if product == "annuity" else end
    usual = 1 if product == "annuity" else frequency
    instalments = (policy.get("premium_frequency") or usual) if years else 1
    premiums = sum(
        chances_at(n * 12 // instalments)[0] * worth(n / instalments) / instalments
        for n in range(max(years, 1) * instalments)
        if months_after(issue, n * 12 // instalments) >= instant
    )
    return benefits, premiums


def premium_and_reserve(policy, q, discount, as_of, **options):
    benefits, premiums = values(policy, q, discount, **options)
    later_benefits, later_premiums = values(policy, q, discount, as_of, **options)
    return benefits / premiums, later_benefits - benefits / premiums * later_premiums
