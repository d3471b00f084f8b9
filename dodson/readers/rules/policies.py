"""What must hold in every row of a policy book."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints
from dodson.config.hints import Hints
from dodson.config.plans import PlanConfig
from dodson.readers.advice import one_of
from dodson.readers.kinds.policies import AMOUNTS
from dodson.readers.rules.plan_terms import plan_rules
from dodson.readers.rules.policy_columns import PolicyColumns
from dodson.readers.rules.row_rule import LARGEST_AMOUNT, Never, RowRule, Unique, Within, caution, never
from dodson.vocabulary import (
    FREQUENCIES,
    LARGEST_SHARE,
    LONGEST_GUARANTEE,
    OLDEST_AGE,
    SURPLUS_SCHEMES,
    TIMINGS,
)

_YEARS = ("issue_age", "second_issue_age", "term", "premium_term", "deferment", "guarantee")
_DAYS_A_YEAR = 365.25
_LARGEST_ESCALATION = 0.5
_AS_A_FRACTION = "For 60% write 0.6 or 60%"


def policy_rules(
    rows: pd.DataFrame, plans: Mapping[str, PlanConfig] | None = None, hints: Hints | None = None
) -> list[RowRule]:
    """The rules that can bear on a book with these columns."""
    book = PolicyColumns(rows, plans or {})
    groups = (
        _identity,
        _ranges,
        _ages,
        _benefits,
        _premiums,
        _second_life,
        _exits,
        _participation,
        plan_rules,
    )
    rules = [rule for group in groups for rule in group(book)]
    if "term" not in ((hints and hints.column_units) or {}):
        rules.append(_term_in_years(book))
    return [rule for rule in rules if rule.column in rows or rule.test.broken().any()]


def _id_codes(ids: pd.Series) -> Ints:
    """Equal ids get equal codes. Most extracts are in order of id, which shows at once that none repeats."""
    ascending = ids.notna().all() and (ids.array[1:] > ids.array[:-1]).all()
    return np.arange(len(ids)) if ascending else pd.factorize(ids)[0]


def _identity(book: PolicyColumns) -> Iterator[RowRule]:
    for name in ("policy_id", "product", "sex"):
        yield never(f"{name}_given", name, ~book.given(name), f"The {name} is missing", "Fill it in")
    codes = _id_codes(book.rows["policy_id"])
    ids = Unique(np.where(codes < 0, np.nan, codes))
    yield RowRule(
        "policy_id_unique", "policy_id", ids, "Another row has this policy_id", "Give each row its own"
    )
    rounded = book.rows["policy_id"].str.fullmatch(r"\d\.\d+[eE]\+\d+").to_numpy(bool)
    problem = "A spreadsheet seems to have rounded this id"
    yield caution("policy_id_whole", "policy_id", rounded, problem, "Export it as text")
    starts = ("issue_date", "duration", "duration_months")
    fix = "Give issue_date, duration or duration_months"
    yield never("start_given", book.first_of(*starts), ~book.given(*starts), "The policy has no start", fix)
    both = book.given("duration") & book.given("duration_months") & ~book.given("issue_date")
    yield never(
        "one_start", "duration_months", both, "There is both a duration and a duration_months", "Keep one"
    )


def _ranges(book: PolicyColumns) -> Iterator[RowRule]:
    bounds = {
        **dict.fromkeys(_YEARS, (0, OLDEST_AGE, "Give whole years")),
        "duration": (-OLDEST_AGE, OLDEST_AGE, "Give years; months go in duration_months"),
        "duration_months": (-12 * OLDEST_AGE, 12 * OLDEST_AGE, "Give whole months"),
        "guarantee": (0, LONGEST_GUARANTEE, "Give whole years"),
        "term_months": (0, 12 * OLDEST_AGE, "Give whole months"),
        **dict.fromkeys(("reversion", "reinsured", "loan_rate", "income_on_death"), (0, 1, _AS_A_FRACTION)),
        **dict.fromkeys(("extra_mortality", "second_extra_mortality"), (-1, LARGEST_SHARE, _AS_A_FRACTION)),
        "maturity_share": (0, LARGEST_SHARE, _AS_A_FRACTION),
        "increase": (-LARGEST_AMOUNT, LARGEST_AMOUNT, "Correct it"),
        "escalation": (
            -_LARGEST_ESCALATION,
            _LARGEST_ESCALATION,
            "For 2% write 0.02 or 2%; or write inflation",
        ),
    }
    for name, (low, high, fix) in bounds.items():
        if name in book.rows:
            test = Within(book.number(name), low, high)
            yield RowRule(f"{name}_in_range", name, test, f"The {name} must be from {low:g} to {high:g}", fix)
    for name in book.rows.columns.intersection([*AMOUNTS, "count"]):
        problem = f"The {name} cannot be negative, or over {LARGEST_AMOUNT:,.0f}"
        yield RowRule(
            f"{name}_in_range", name, Within(book.number(name), 0, LARGEST_AMOUNT), problem, "Correct it"
        )
    for name in (*_YEARS, "duration_months", "term_months"):
        if name in book.rows:
            broken = book.number(name) > np.floor(book.number(name))
            fix = "Round it, or give it in months as term_months" if name == "term" else "Round it"
            yield never(f"{name}_whole", name, broken, f"The {name} must be a whole number", fix)
    for name in ("frequency", "premium_frequency"):
        broken = book.given(name) & ~np.isin(book.number(name), FREQUENCIES)
        fix = f"Give the payments a year: {', '.join(map(str, FREQUENCIES))}"
        yield never(f"{name}_known", name, broken, "This is not a frequency", fix)


def _exact_age(book: PolicyColumns, birth: str) -> Floats:
    """At issue."""
    return np.asarray((book.date("issue_date") - book.date(birth)) / np.timedelta64(1, "D") / _DAYS_A_YEAR)


def _ages(book: PolicyColumns) -> Iterator[RowRule]:
    names = ("issue_age", "birth_date")
    yield never(
        "age_given",
        book.first_of(*names),
        ~book.given(*names),
        "The life has no age",
        "Give issue_age or birth_date",
    )
    for age, birth in (names, ("second_issue_age", "second_birth_date")):
        if birth not in book.rows:
            continue
        exact = _exact_age(book, birth)
        problem = f"The birth must come before the issue, by at most {OLDEST_AGE} years"
        yield RowRule(
            f"{birth}_before_issue", birth, Within(exact, 0, OLDEST_AGE + 1), problem, "Check both dates"
        )
        # Age last, nearest and next birthday are all in use.
        stated = book.number(age)
        apart = (stated > np.floor(exact + 0.01) + 1) | (stated < np.floor(exact - 0.01) - 1)
        yield never(
            f"{age}_fits_birth",
            age,
            apart,
            f"The {age} and {birth} disagree by more than a year",
            "Correct one",
        )


def _term_in_years(book: PolicyColumns) -> RowRule:
    age = book.number("issue_age")
    if "birth_date" in book.rows:
        age = np.where(np.isnan(age), np.floor(_exact_age(book, "birth_date")), age)
    # An age that is too great has a rule of its own.
    end = Within(np.where(age > OLDEST_AGE, np.nan, np.nan_to_num(age) + book.years), high=OLDEST_AGE)
    fix = f"Correct it; or say what the terms are in: {one_of('column_units.term', ['months', 'years'])}"
    problem = f"The term runs past age {OLDEST_AGE}"
    return RowRule("term_plausible", book.first_of("term", "term_months"), end, problem, fix)


def _benefits(book: PolicyColumns) -> Iterator[RowRule]:
    fixed = book.is_("product", "term", "endowment", "pure_endowment")
    whole_life, term = book.is_("product", "whole_life"), book.term
    column = book.first_of("term", "term_months")
    yield never(
        "term_given",
        column,
        fixed & np.isnan(term),
        "This product needs a term",
        "Give it in years, or as term_months",
    )
    fix = (
        f"For an annuity for life, leave it blank. If 0 stands for a blank, set values.{column} = "
        f'{{ 0 = "" }}'
    )
    yield never(
        "term_positive", column, (fixed | book.annuity) & (term == 0), "The term must be at least 1", fix
    )
    fix = "Leave it blank; years of premiums go in premium_term"
    yield never(
        "whole_life_has_no_term", column, whole_life & ~np.isnan(term), "Whole life cover has no term", fix
    )
    needs = {
        "sum_assured": book.is_("product", "term", "whole_life", "endowment")
        | (book.is_("product", "pure_endowment") & ~book.given("maturity_benefit")),
        "annuity": book.annuity,
    }
    for name, needed in needs.items():
        yield never(
            f"{name}_given", name, needed & ~book.given(name), f"This product needs its {name}", "Fill it in"
        )
    wiped = book.is_("product", "endowment", "pure_endowment") & (book.number("maturity_benefit") == 0)
    problem = "An endowment cannot mature for nothing"
    fix = "Leave it blank for the sum assured, or make the product term"
    yield never(
        "maturity_benefit_positive", "maturity_benefit", wiped & book.nonzero("sum_assured"), problem, fix
    )
    indexed = book.number("indexed") == 1
    column = book.first_of("escalation", "indexed")
    twice = indexed.astype(int) + book.nonzero("escalation") + book.nonzero("increase") > 1
    yield never(
        "one_kind_of_growth",
        column,
        twice,
        "A benefit grows by one of: a rate, inflation, an increase",
        "Keep one",
    )
    unsaid = book.annuity & ~book.given("timing")
    fix = f"Write advance or arrears; or, for every blank, set {book.hint_for_blanks('timing', *TIMINGS)}"
    yield never("timing_given", "timing", unsaid, "The annuity has no timing", fix)


def _premiums(book: PolicyColumns) -> Iterator[RowRule]:
    problem = "Premiums run past the end of the policy"
    fix = "Give at most deferment + term, or 0 for a single premium"
    yield never(
        "premiums_end_in_time",
        "premium_term",
        book.number("premium_term") > np.ceil(book.years),
        problem,
        fix,
    )
    differ = book.assurance & (np.abs(book.number("frequency") - book.number("premium_frequency")) > 0)
    problem = "On an assurance, frequency is that of the premiums, and it differs from premium_frequency"
    yield never("one_premium_frequency", "frequency", differ, problem, "Keep one")


def _second_life(book: PolicyColumns) -> Iterator[RowRule]:
    needed, ages = book.two_lives | book.reverts, ("second_issue_age", "second_birth_date")
    problem = "A policy on two lives, or with a reversion, needs the second life's"
    yield never(
        "second_sex_given", "second_sex", needed & ~book.given("second_sex"), f"{problem} sex", "Fill it in"
    )
    column, fix = book.first_of(*ages), "Give second_issue_age or second_birth_date"
    yield never("second_age_given", column, needed & ~book.given(*ages), f"{problem} age", fix)
    problem = "There is a second life, but nothing depends on it"
    fix = "Set lives or reversion, or leave it blank"
    yield never("second_life_used", column, book.given(*ages) & ~needed, problem, fix)
    misplaced = book.reverts & (book.assurance | book.two_lives)
    problem = "A reversion is for an annuity whose lives is blank or single"
    yield never("reversion_usable", "reversion", misplaced, problem, "Leave reversion or lives blank")
    widowed = book.is_("alive", "first", "second") & ~book.is_("lives", "last_survivor") & ~book.reverts
    problem = "Only a last survivor policy or a reversion outlasts one of its lives"
    yield never("alive_usable", "alive", widowed, problem, "Leave it blank, or record the death in status")
    died, outlasts = book.is_("status", "died"), book.reverts | book.is_("lives", "last_survivor")
    problem = "The status is died, and the row does not say whether the other life is left"
    fix = "Add the column alive, and write first, second or neither"
    yield never("survivor_given", "status", died & outlasts & (book.code("alive") < 1), problem, fix)
    problem, fix = "No life is left, yet the status is not died", "Correct one of them"
    yield never("death_recorded", "alive", book.is_("alive", "neither") & ~died, problem, fix)


def _exits(book: PolicyColumns) -> Iterator[RowRule]:
    undated = book.is_("status", "died", "surrendered", "lapsed") & ~book.given("exit_date")
    yield never(
        "exit_date_given", "exit_date", undated, "A policy that has left needs its exit_date", "Fill it in"
    )
    early = book.date("exit_date") < book.date("issue_date")
    yield never("exit_after_issue", "exit_date", early, "The exit is before the issue", "Check both dates")
    active = book.given("exit_date") & (book.is_("status", "active", "paid_up") | ~book.given("status"))
    yield RowRule(
        "active_has_no_exit",
        "exit_date",
        Never(active),
        "A policy that is active or paid up has no exit date",
        "If it has left, give a status that says how. Otherwise remove the date",
        rests_on="status",
    )


def _participation(book: PolicyColumns) -> Iterator[RowRule]:
    shares, shortens = book.participates, book.is_("participation", "shortening")
    refused = {
        "annuities": (
            shares & book.annuity,
            "An annuity cannot participate: profits are shared on a fund for a sum assured",
        ),
        "two_lives": (
            shares & book.two_lives,
            "A policy on two lives cannot participate: the fund follows one life",
        ),
        "term_cover": (
            book.is_("participation", *SURPLUS_SCHEMES) & book.is_("product", "term"),
            "Term cover cannot share surplus: it builds almost no reserve to earn any",
        ),
        "whole_life": (
            book.is_("participation", "accumulation", "shortening") & book.is_("product", "whole_life"),
            "Whole life cover cannot accumulate or shorten: it has no maturity date",
        ),
        "deferred_pure_endowments": (
            shortens & book.is_("product", "pure_endowment") & book.nonzero("deferment"),
            "A deferred pure endowment cannot shorten: its maturity could move into the deferment",
        ),
        "increasing_cover": (
            shortens & book.nonzero("increase"),
            "Increasing cover cannot shorten: an earlier maturity would change the sum paid",
        ),
    }
    for name, (broken, problem) in refused.items():
        yield never(
            f"participation_of_{name}", "participation", broken, problem, "Choose another scheme, or none"
        )
