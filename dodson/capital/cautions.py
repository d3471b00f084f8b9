"""What a reader of the capital should know about how it was worked out."""

import json
from collections.abc import Iterator

import pandas as pd

from dodson.capital.regime import Regime, shipped_regimes
from dodson.config.bases import BasisConfig
from dodson.config.root import Config
from dodson.errors import Fault, doubt, note, some

_NO_EXPENSES = {"expenses": "{ maintenance = 0 }"}
_MUST_BE_STATED = {"solvency": _NO_EXPENSES | {"lapse": "0"}, "ifrs17": _NO_EXPENSES}


def capital_doubts(config: Config) -> Iterator[Fault]:
    """Of the company's sections: the books that they cover, and what their bases leave unsaid."""
    sections = {"solvency": config.solvency, "simple_margin": config.simple_margin, "ifrs17": config.ifrs17}
    for section, settings in sections.items():
        if settings is None:
            continue
        basis, covered = settings.basis, config.books_on(settings.basis)
        if others := [name for name in config.books if name not in (*covered, *settings.leave_out_books)]:
            problem = (
                f"[{section}] would leave out these books, which are not valued on {basis!r}: {some(others)}"
            )
            names = json.dumps([*settings.leave_out_books, *others], ensure_ascii=False)
            yield doubt(
                problem,
                f"Add that basis to their valuation; or, under [{section}], set leave_out_books = {names}",
            )
        sources = [config.books[name].source for name in covered]
        if twice := [name for name in covered if sources.count(config.books[name].source) > 1]:
            problem = (
                f"[{section}] would count some policies twice, as these books share a source: {some(twice)}"
            )
            yield doubt(
                problem, f"Value only one of them on {basis!r}, and name the others in leave_out_books"
            )
        for key, nothing in _MUST_BE_STATED.get(section, {}).items():
            if never_sets(config.bases[basis], key):
                problem = f"[{section}] needs a best estimate of {key}, and basis {basis!r} has none"
                yield doubt(problem, f"Give it; or, for none, set {key} = {nothing} under [bases.{basis}]")


def credits_gross_premiums(basis: BasisConfig) -> bool:
    """In any of its segments."""
    return any(each.premiums == "gross" for each in basis.with_segments)


def never_sets(basis: BasisConfig, key: str) -> bool:
    """Neither for itself nor in a segment."""
    return all(key not in each.model_fields_set for each in basis.with_segments)


def capital_warnings(config: Config, basis: str, regime: Regime, left_out: list[str]) -> list[str]:
    settings, found = config.bases[basis], []
    if left_out:
        found.append(
            f"The capital leaves out what was not given: {', '.join(left_out)}. Give each, even if 0"
        )
    if regime.second_hand:
        found.append(
            f"The rules {regime.name!r} have parameters that are second-hand, and were not read in the "
            f"legal text: {', '.join(regime.second_hand)}. Check them before you rely on the figures"
        )
    if any(each.name == regime.name and each != regime for each in shipped_regimes()):
        found.append(
            f"The rules are named {regime.name!r}, but differ from those that Dodson ships. Change their "
            "name and their sources, which the report shows"
        )
    if config.as_of < regime.applies_from:
        found.append(
            f"The rules {regime.name!r} apply from {regime.applies_from}. No earlier ones were given"
        )
    if credits_gross_premiums(settings):
        found.append(
            f"Basis {basis!r} credits the pricing basis's gross premiums, where a best estimate has those "
            'that are really paid. Set premiums = "office"'
        )
    return found


def unconverted_assets(config: Config, assets: pd.DataFrame, of_policies: set[str]) -> list[Fault]:
    named = set(assets["currency"].dropna())
    if config.currency or not named or of_policies:
        return []
    problem = f"The assets are in {some(named)}, which is taken to be the policies' currency"
    return [note(problem, "If it is not, set [currency]")]
