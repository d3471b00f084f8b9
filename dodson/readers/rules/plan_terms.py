"""What must hold of the terms that a plan, or a row itself, adds to a built-in product."""

from collections.abc import Iterator

import numpy as np

from dodson.config.products import FALLING_COVER_NEEDS_TERM, FITS
from dodson.readers.rules.policy_columns import PolicyColumns
from dodson.readers.rules.row_rule import RowRule, never, remark
from dodson.vocabulary import OLDEST_AGE, PRODUCTS

_OFFERED_CURRENCIES = 3


def plan_rules(book: PolicyColumns) -> Iterator[RowRule]:
    for group in (
        _fit,
        _contradictions,
        _term_in_months,
        _shapes,
        _after_death,
        _ratings,
        _currency,
        _participation,
    ):
        yield from group(book)


def _fit(book: PolicyColumns) -> Iterator[RowRule]:
    for name, (products, problem) in FITS.items():
        misfit = book.has(name) & book.given("product") & ~book.is_("product", *products)
        fix = (
            "Leave it blank, or correct the product"
            if name in book.rows
            else f"Remove the plan's {name}, or correct the product"
        )
        yield never(f"{name}_usable", book.place_of(name), misfit, problem, fix)


def _contradictions(book: PolicyColumns) -> Iterator[RowRule]:
    planned = book.of_plan(lambda plan: PRODUCTS.index(plan.product) + 1 if plan.product else 0) - 1
    differs = (planned >= 0) & book.given("product") & (planned != book.code("product"))
    fix = "Correct one of them, or list the column under ignore"
    yield never("product_of_plan", "product", differs, "The row's plan has another product", fix)
    instalments = (book.number("premium_frequency") > 1) & (book.assurance | book.nonzero("deferment"))
    instalments |= (book.number("frequency") > 1) & book.assurance
    single = (book.number("premium_term") == 0) & ~book.is_("status", "paid_up")
    problem = "A premium_term of 0 is a single premium, yet the row gives instalments"
    fix = 'Say what 0 stands for: values.premium_term = { 0 = "" } or { 0 = "single" }'
    yield never("single_premium_meant", "premium_term", single & instalments, problem, fix)


def _term_in_months(book: PolicyColumns) -> Iterator[RowRule]:
    years, months = book.number("term"), book.number("term_months")
    differ = (years > 0) & (np.abs(12 * years - months) > 0)
    rounded = differ & (np.abs(12 * years - months) < 12) & (months > 12)
    fix = "Give the whole term in one of them, and list the other under ignore"
    yield never("one_term", "term_months", differ & ~rounded, "The term and term_months disagree", fix)
    instalments = np.nan_to_num(book.number("frequency"), nan=1) * months
    problem = "The annuity's term is not a whole number of instalments"
    fix = "Correct its term or its frequency"
    yield never("whole_instalments", "term_months", book.annuity & (instalments % 12 > 0), problem, fix)


def _shapes(book: PolicyColumns) -> Iterator[RowRule]:
    loan, falling = book.is_("cover", "loan"), book.is_("cover", "loan", "straight-line")
    yield never(
        "loan_rate_given",
        "loan_rate",
        loan & ~book.given("loan_rate"),
        "Loan cover needs its loan_rate",
        "Fill it in",
    )
    unused = book.nonzero("loan_rate") & ~book.given("cover")
    fix = 'Set cover to "loan" if the cover follows the loan, or else to "level"; or list it under ignore'
    yield never("loan_rate_used", "loan_rate", unused, "There is a loan_rate, but no cover", fix)
    yield never(
        "cover_has_a_term",
        "cover",
        falling & book.is_("product", "whole_life"),
        FALLING_COVER_NEEDS_TERM,
        "Make the product term",
    )
    both = book.nonzero("maturity_benefit") & book.has("maturity_share")
    yield never(
        "one_maturity",
        "maturity_share",
        both,
        "There is both a maturity_benefit and a maturity_share",
        "Keep one",
    )
    for_life = OLDEST_AGE - np.nan_to_num(book.number("issue_age"))
    years = np.where(np.isnan(book.term), for_life, np.ceil(book.term))
    first = np.where(book.annuity, book.number("annuity"), np.nan_to_num(book.number("sum_assured")))
    negative = first + book.number("increase") * (years - 1) < -1e-6
    problem, fix = "The increase takes the benefit below zero", "Correct it, or give a shorter term"
    yield never("benefit_not_negative", "increase", negative, problem, fix)
    last = book.of_plan(lambda plan: max(plan.survival_benefits or [0]))
    problem = "A survival benefit of the plan falls after the end of the term, so it is not paid"
    yield remark("survival_in_term", "plan", last > book.years, problem, "Check the term")


def _after_death(book: PolicyColumns) -> Iterator[RowRule]:
    refunds, deferred = book.has("refund_premiums"), book.nonzero("deferment")
    problem = "A paid-up policy cannot refund premiums, as the row does not say how many were paid"
    fix = "Set refund_premiums to no for it, and state any sum on death as a policy of its own"
    yield never("refund_of_paid_up", "refund_premiums", refunds & book.is_("status", "paid_up"), problem, fix)
    problem = "An annuity refunds premiums only in its deferment, and this one has none"
    fix = "Give its deferment, or set refund_premiums to no for it"
    yield never("refund_used", "refund_premiums", refunds & book.annuity & ~deferred, problem, fix)
    problem = "A deferred annuity cannot have both a guarantee and a reversion"
    fix = "State the spouse's pension as a policy of its own, or leave one out"
    yield never(
        "guarantee_with_reversion", "guarantee", book.has("guarantee") & book.reverts & deferred, problem, fix
    )
    problem, fix = "The guarantee is longer than the annuity", "Give it in years, and at most the term"
    yield never("guarantee_in_term", "guarantee", book.number("guarantee") > np.ceil(book.term), problem, fix)


def _ratings(book: PolicyColumns) -> Iterator[RowRule]:
    paired = book.given("second_issue_age", "second_birth_date")
    unsaid = book.nonzero("extra_mortality") & paired & ~book.given("second_extra_mortality")
    problem = "The extra_mortality may be that of one life or of both"
    fix = (
        "Give second_extra_mortality too; or, for none, set "
        f"{book.hint_for_blanks('second_extra_mortality', 0)}"
    )
    yield never("second_rating_given", "extra_mortality", unsaid, problem, fix)
    alone = book.nonzero("second_extra_mortality") & ~paired
    yield never(
        "second_rating_usable", "second_extra_mortality", alone, "There is no second life", "Leave it blank"
    )


def _currency(book: PolicyColumns) -> Iterator[RowRule]:
    if "currency" in book.rows:
        given = book.given("currency")
        named = book.rows["currency"].dropna().unique()[:_OFFERED_CURRENCIES]
        fix = f"Fill it in; or, for every blank, set {book.hint_for_blanks('currency', *named)}"
        yield never("currency_given", "currency", ~given & given.any(), "The currency is missing", fix)


def _participation(book: PolicyColumns) -> Iterator[RowRule]:
    """Profits are shared on a fund that is followed from issue, for a sum that is level or rises evenly."""
    shares = book.participates
    if not shares.any():
        return
    terms = (
        *("cover", "survival_benefits", "maturity", "income_on_death", "refund_premiums", "premium_steps"),
        *("surrender_values", "escalation", "indexed"),
    )
    refused = {name: (book.has(name) & book.assurance, f"A policy with {name}") for name in terms}
    refused["maturity"] = refused["maturity"][0], "A policy with a certain maturity"
    refused["paid_up"] = book.is_("status", "paid_up"), "A paid-up policy, whose past premiums are unknown,"
    refused["months"] = book.term % 1 > 0, "A policy whose term is not whole years"
    fix = "Set its participation to none, and give what has been declared as bonus"
    for name, (broken, subject) in refused.items():
        yield never(
            f"participation_with_{name}",
            "participation",
            shares & broken,
            f"{subject} cannot participate",
            fix,
        )
    problem = "A declared bonus cannot go with a surplus scheme or a settlement, which would count it twice"
    yield never("participation_with_bonus", "bonus", shares & book.nonzero("bonus"), problem, "Keep one")
