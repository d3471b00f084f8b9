"""What a reader of the capital should know about how it was worked out."""

from dodson.capital.regime import Regime
from dodson.config.root import Config
from dodson.errors import Fault, some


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


def doubts(config: Config, basis: str, regime: Regime, left_out: list[str]) -> list[str]:
    parts, found = config.bases[basis].with_segments, []
    if left_out:
        found.append(f"The capital leaves out what was not given: {', '.join(left_out)}")
    if regime.second_hand:
        found.append(
            f"The rules {regime.name!r} have parameters that are second-hand, and were not read in the "
            f"legal text: {', '.join(regime.second_hand)}. Check them before you rely on the figures"
        )
    if config.as_of < regime.applies_from:
        found.append(
            f"The rules {regime.name!r} apply from {regime.applies_from}. No earlier ones were given"
        )
    if any(each.premiums == "gross" for each in parts):
        found.append(
            f"Basis {basis!r} credits the pricing basis's gross premiums, where a best estimate has those "
            'that are really paid. Set premiums = "office"'
        )
    if all("expenses" not in each.model_fields_set for each in parts):
        found.append(f"Basis {basis!r} has no expenses, so the capital has no expense risk")
    return found
