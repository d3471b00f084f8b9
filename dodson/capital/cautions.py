"""What a reader of the capital should know about how it was worked out."""

import pandas as pd

from dodson.capital.regime import Regime, shipped_regimes
from dodson.config.bases import BasisConfig
from dodson.config.root import Config
from dodson.errors import Fault, some
from dodson.valuation.cautions import reach_cautions


def coverage_cautions(config: Config, section: str, basis: str) -> list[Fault]:
    """On the books that a section leaves out, or may count twice."""
    covered, found = config.books_on(basis), []
    if others := [name for name in config.books if name not in covered]:
        problem = f"[{section}] leaves out these books, which are not valued on {basis!r}: {some(others)}"
        found.append(Fault(problem, "Add that basis to their valuation", priority="high"))
    sources = [config.books[name].source for name in covered]
    if twice := [name for name in covered if sources.count(config.books[name].source) > 1]:
        problem = f"[{section}] counts some policies twice, as these books share a source: {some(twice)}"
        found.append(Fault(problem, f"Value only one of them on {basis!r}", priority="high"))
    return found


def credits_gross_premiums(basis: BasisConfig) -> bool:
    """In any of its segments."""
    return any(each.premiums == "gross" for each in basis.with_segments)


def never_sets(basis: BasisConfig, key: str) -> bool:
    """Neither for itself nor in a segment."""
    return all(key not in each.model_fields_set for each in basis.with_segments)


def doubts(config: Config, basis: str, regime: Regime, left_out: list[str]) -> list[str]:
    settings, found = config.bases[basis], []
    if left_out:
        found.append(f"The capital leaves out what was not given: {', '.join(left_out)}")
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
    if never_sets(settings, "expenses"):
        found.append(f"Basis {basis!r} has no expenses, so the capital has no expense risk")
    if never_sets(settings, "lapse"):
        found.append(f"Basis {basis!r} has no lapses, so the only lapse risk is that of a mass lapse")
    return found


def idle_conditions(reach: pd.DataFrame) -> list[str]:
    """From their `reach` over every book. A plain `false` is meant to match nothing."""
    return reach_cautions(reach[reach["expression"].str.strip().str.lower() != "false"])


def unconverted_assets(config: Config, assets: pd.DataFrame, of_policies: set[str]) -> list[str]:
    named = set(assets["currency"].dropna())
    if config.currency or not named or of_policies:
        return []
    return [
        f"The assets are in {some(named)}, which is taken to be the policies' currency. "
        "If it is not, set [currency]"
    ]
