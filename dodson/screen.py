"""What a book's rows say against its settings, before any table is built or any policy valued."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from dodson._arrays import Bools
from dodson.capital.stresses import with_profits
from dodson.config.root import Config
from dodson.errors import Fault, doubt
from dodson.plans.catalogue import Catalogue, Rider
from dodson.plans.doubts import (
    age_basis_doubts,
    chosen_age_basis,
    doubtful_codes,
    past_indexation,
    status_findings,
)
from dodson.plans.exchange import ExchangeRates
from dodson.plans.opening import open_book
from dodson.plans.policy_book import Book
from dodson.vocabulary import FIRST_SCHEME, PARTICIPATIONS


@dataclass(frozen=True, eq=False)
class Screen:
    name: str
    config: Config
    age_bases: Mapping[str, str]
    """By table, for those that say how they count ages."""

    @property
    def settings(self) -> Any:
        """All that the findings rest on, but the rows. A basis's rates are no part of it."""
        config, book = self.config, self.config.books[self.name]
        return (
            config.model_dump(include={"as_of", "plans", "riders"}),
            config.currency and config.currency.reporting,
            config.solvency and (config.solvency.basis, config.solvency.discretionary_benefits is None),
            book.model_dump(exclude={"ruin", "expect_change", "movements_from", "exits"}),
            [config.published_inflation(self.name, each) for each in book.bases],
            config.conditions_of(self.name) | config.regulatory_expressions_of(self.name),
            self.age_bases,
        )

    def judge(self, rows: pd.DataFrame) -> tuple[list[Fault], pd.DataFrame]:
        """The findings on some of the book's rows, and the reach of its expressions among them."""
        config, settings = self.config, self.config.books[self.name]
        book = self._opened(rows)
        state = book.states(config.as_of)
        valued = book.to_be_valued(state, config.as_of, settings.new_business)
        findings = [
            *status_findings(book, state, settings),
            *self._unshared_profits(book, valued),
            *self._future_bonuses(book, valued),
            *self._age_basis(book),
        ]
        if settings.inflation is None and not all(
            config.published_inflation(self.name, each) for each in settings.bases
        ):
            fix = (
                f"Add a source of kind inflation. Or, under [books.{self.name}], set inflation to the past "
                "yearly rate, or inflation = 0 if the amounts are already those of today"
            )
            findings += past_indexation(book, valued, fix)
        conditions = config.conditions_of(self.name) | self._of_solvency
        expressions = conditions | config.regulatory_expressions_of(self.name)
        return [*findings, *doubtful_codes(book, expressions)], book.reach(conditions)

    def _opened(self, rows: pd.DataFrame) -> Book:
        """With stand-ins for the rates of exchange and of claims, which play no part here."""
        config, exchange = self.config, None
        if config.currency:
            named = rows["currency"].dropna().unique() if "currency" in rows else ()
            exchange = ExchangeRates(config.currency, dict.fromkeys([config.currency.reporting, *named], 1.0))
        riders = {key: Rider(rider.amount, 0.0) for key, rider in config.riders_of(self.name).items()}
        age_basis = chosen_age_basis(config.books[self.name].age_basis, self.age_bases)
        return open_book(rows, config.as_of, age_basis, Catalogue(config.plans or {}, riders, exchange))

    @property
    def _of_solvency(self) -> dict[str, str]:
        solvency = self.config.solvency
        return solvency.conditions if solvency and self.name in self.config.books_on(solvency.basis) else {}

    def _unshared_profits(self, book: Book, valued: Bools) -> Iterator[Fault]:
        settings = self.config.books[self.name]
        sharing = {
            "surplus": book.participation >= FIRST_SCHEME,
            "settlement": book.participation == PARTICIPATIONS.index("settlement"),
        }
        for section, shares in sharing.items():
            if getattr(settings, section) is None and (shares & valued).any():
                problem = (
                    f"No {section} is worked out for those that are owed it: {book.named(shares & valued)}"
                )
                fix = (
                    f"Add [books.{self.name}.{section}]; or, to value them without, set their "
                    "participation to none"
                )
                yield doubt(problem, fix)

    def _future_bonuses(self, book: Book, valued: Bools) -> Iterator[Fault]:
        solvency = self.config.solvency
        is_covered = solvency and self.name in self.config.books_on(solvency.basis)
        if not (solvency and is_covered) or solvency.discretionary_benefits is not None:
            return
        if (shares := with_profits(book, solvency) & valued).any():
            problem = f"The best estimate would leave out the future bonuses of {book.named(shares)}"
            yield doubt(problem, "Give their value as solvency.discretionary_benefits, even if it is 0")

    def _age_basis(self, book: Book) -> Iterator[Fault]:
        if self.config.books[self.name].age_basis is None:
            yield from age_basis_doubts(book, self.age_bases, f"Under [books.{self.name}], set")
