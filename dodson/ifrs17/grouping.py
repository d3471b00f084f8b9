"""Which group each policy is in: the one that it had, or one for an older policy. The rest are new."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Ints, sums_by
from dodson.analyses.reconciliation import Standing
from dodson.config.ifrs17 import Ifrs17Config
from dodson.errors import ConfigError
from dodson.ifrs17.given import Given
from dodson.ifrs17.groups import NO_GROUP, Cohort, Group, Register, none_if_blank, spanning
from dodson.plans.calendar import add_months, end_of
from dodson.plans.policy_book import Book
from dodson.readers.values.text import key_of
from dodson.readers.values.words import PROFITABILITY_WORDS
from dodson.vocabulary import FUTURE, PROFITABILITIES

# Why a cohort's older policies have no group.
NO_BALANCE, NO_RATES, SEVERAL = "no balance", "no rates", "several"
LACKING = ["reason", "portfolio", "cohort", "currency", "profitability"]
_STATED = (None, *PROFITABILITIES)
_MOST_PORTFOLIOS = 1_000


@dataclass(eq=False)
class Grouping:
    """Arrays are for every row of a partition's extract."""

    standing: Standing
    settings: Ifrs17Config
    given: Given
    register: Register
    group: Ints
    """Each policy's number in the register. It is filled in as they are placed."""
    since: date | None
    """The opening date."""
    with_loss: set[Group]
    """The groups that had a loss component then."""
    is_unseen: Bools
    """Which policies the opening extract of this book lacked."""

    def __post_init__(self) -> None:
        book, _, valued = self.standing
        where, loose = self.settings.leave_out, self.group == NO_GROUP
        self.left_out = loose & (book.matches("ifrs17.leave_out", where) if where else False)
        self.starting = book.issue >= end_of(book.as_of)
        self._loose = np.flatnonzero(loose & ~self.left_out & (valued | self._came_and_went))
        self.lacking: list[tuple[object, ...]] = []
        """Rows of LACKING, each with its number of policies."""
        self.rejoined, self.new = np.zeros((2, len(book)), bool)
        self._refuse_participation()
        self._place()

    @cached_property
    def reported_late(self) -> Bools:
        """Issued in the year before the opening date, but not in its extract."""
        if self.since is None:
            return np.zeros(len(self.group), bool)
        issue, opened = self.standing.book.issue, end_of(self.since)
        return np.asarray(self.is_unseen & (issue < opened) & (issue >= add_months(opened, np.array(-12))))

    @cached_property
    def cohorts(self) -> tuple[list[Cohort], Ints]:
        """Those of the policies that had no group, and each row's place among them."""
        book, place = self._loose_book, np.full(len(self.group), -1)
        portfolio, portfolios = _portfolios(book, self.settings.portfolio)
        named = book.currency if book.catalogue.exchange else pd.Series(np.nan, range(len(book)))
        currency, currencies = pd.factorize(named, use_na_sentinel=False)
        sizes = len(portfolios), int(book.issue_year.max(initial=0)) + 1, len(currencies)
        place[self._loose], codes = pd.factorize(
            np.ravel_multi_index((portfolio, book.issue_year, currency), sizes)
        )
        keys = zip(*np.unravel_index(codes, sizes), strict=True)
        cohorts = [
            Cohort(portfolios[name], int(year), none_if_blank(currencies[money]))
            for name, year, money in keys
        ]
        return cohorts, place

    def may_have_loss(self) -> Bools:
        """For each group: whether it opened with a loss component, or new contracts could bring one."""
        last_year = (self.since or self.standing.book.as_of).year - 1
        is_open = (group.profitability == "onerous" and group.cohort >= last_year for group in self.register)
        return np.array(
            [group in self.with_loss or own for group, own in zip(self.register, is_open, strict=True)]
        )

    def _stated(self, older: Ints) -> Ints:
        """The profitability that the config gives each of these, as a place in _STATED."""
        if self.settings.profitability is None or not len(older):
            return np.zeros(len(older), int)
        book = self.standing.book.take(older)
        code, texts = pd.factorize(
            book.row_values().labels("ifrs17.profitability", self.settings.profitability)
        )
        of_texts = [_STATED.index(PROFITABILITY_WORDS.get(key_of(text))) for text in texts]
        places = np.array([*of_texts, 0])[code]
        unknown = np.flatnonzero((code >= 0) & (places == 0))
        if len(unknown):
            fix = f"Make it one of {', '.join(PROFITABILITIES)}, or NULL"
            raise book.refuse(
                unknown, lambda row: (f"has {texts[code[row]]!r} for ifrs17.profitability", fix)
            )
        return np.asarray(places)

    @cached_property
    def _loose_book(self) -> Book:
        book = self.standing.book
        return book if len(self._loose) == len(book) else book.take(self._loose)

    @cached_property
    def _is_recent(self) -> Bools:
        book = self.standing.book
        return np.asarray(self.reported_late | (book.issue >= end_of(self.since or book.as_of)))

    @property
    def _came_and_went(self) -> Bools:
        book, state, _ = self.standing
        left_before = book.exit <= np.datetime64(self.since or book.as_of)
        return np.asarray(self._is_recent & (state != FUTURE) & ~left_before)

    def _refuse_participation(self) -> None:
        book, _, valued = self.standing
        covered = valued & ~self.left_out
        covered[self._loose] = True
        sharing = np.flatnonzero(covered & (book.participation > 0))
        if len(sharing):
            reason = (
                "shares in the fund's returns, and Dodson's IFRS 17 has no variable fee approach for "
                "contracts with direct participation",
                "Measure such policies elsewhere, and set ifrs17.leave_out = \"participation <> 'none'\"",
            )
            raise book.refuse(sharing, lambda _: reason)

    def _place(self) -> None:
        """A balance of this date comes first. Then a recent policy is new, and any other joins its cohort."""
        loose = self._loose
        if not len(loose):
            return
        cohorts, place = self.cohorts
        openings = {group: each for group, each in self.given.openings.items() if group not in self.register}
        opened = spanning({group: each.first_cohort for group, each in openings.items()})
        known = spanning({group: terms.first_cohort for group, terms in self.register.terms.items()})
        has_opening = np.array([cohort in opened for cohort in cohorts])[place[loose]]
        self.new[loose] = self.starting[loose] | (self._is_recent[loose] & ~has_opening)
        older = loose[~self.new[loose] & self.standing.valued[loose]]
        case, cases = pd.factorize(place[older] * len(_STATED) + self._stated(older))
        counts, numbers = sums_by(case, self.standing.book.count[older]), []
        for code, policies in zip(cases.tolist(), counts.tolist(), strict=True):
            at, stated = divmod(code, len(_STATED))
            cohort, profitability = cohorts[at], _STATED[stated]
            numbers.append(
                self._join(cohort, profitability, opened.get(cohort) or known.get(cohort, []), policies)
            )
        self.group[older] = np.array(numbers, int)[case]
        self.rejoined[older] = np.array([cohort not in opened for cohort in cohorts])[place[older]]

    def _join(
        self, cohort: Cohort, profitability: str | None, groups: Iterable[Group], policies: float
    ) -> int:
        fitting = [group for group in groups if profitability in (None, group.profitability)]
        if len(fitting) != 1:
            self.lacking.append((SEVERAL if fitting else NO_BALANCE, *cohort, profitability, policies))
            return NO_GROUP
        if terms := self.register.terms.get(fitting[0]) or self.given.terms(fitting[0]):
            return self.register.enter(fitting[0], terms)
        self.lacking.append((NO_RATES, *cohort, profitability, policies))
        return NO_GROUP


def _portfolios(book: Book, expression: str | None) -> tuple[Ints, list[str]]:
    """Each policy's place among the names."""
    plan, plans = book.groups("plan")
    code, found = pd.factorize(plans["plan"].fillna(plans["product"]))
    place, names = code[plan], list(found)
    if expression:
        code, found = pd.factorize(book.row_values().labels("ifrs17.portfolio", expression))
        if len(found) > _MOST_PORTFOLIOS:
            raise ConfigError(
                f"ifrs17.portfolio: it gives over {_MOST_PORTFOLIOS:,} portfolios. Name a policy's line of "
                "business, and not the policy."
            )
        same, merged = pd.factorize(pd.Index([*names, *found]))
        place, names = same[np.where(code < 0, place, code + len(names))], list(merged)
    return place, names
