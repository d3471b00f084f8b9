"""The keys of `dodson.toml` whose values name an entry of another section."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

KINDS_OF_INTEREST = ("returns", "curve")

NAMING_KEYS: dict[str, list[tuple[str, str, tuple[str, ...]]]] = {
    "tables": [
        ("source", "sources", ("mortality",)),
        ("exposure", "sources", ("exposure",)),
        ("improvement", "sources", ("improvement",)),
        ("reference", "tables", ()),
        ("book", "books", ()),
    ],
    "curves": [("source", "sources", ("curve",))],
    "bases": [
        (f"{within}{key}", target, kinds)
        for within in ("", "segments.")
        for key, target, kinds in (
            ("table", "tables", ()),
            ("table_in_payment", "tables", ()),
            ("interest", "sources", KINDS_OF_INTEREST),
            ("inflation", "sources", ("inflation",)),
        )
    ],
    "riders": [("rate", "tables", ()), ("books", "books", ())],
    "studies": [("basis", "bases", ()), ("mortality", "tables", ())],
    "books": [
        ("source", "sources", ("policies",)),
        ("pricing", "bases", ()),
        ("valuation", "bases", ()),
        ("inflation", "sources", ("inflation",)),
        ("premium_rates", "sources", ("premium_rates",)),
        ("settlement.returns", "sources", ("returns",)),
        ("settlement.table", "tables", ()),
        ("surplus.returns", "sources", ("returns",)),
        ("surplus.declared", "sources", ("returns",)),
        ("ruin.basis", "bases", ()),
        ("ruin.trend", "tables", ()),
    ],
    "collective": [("source", "sources", ("claims",))],
    "reinsurance": [("book", "books", ()), ("collective", "collective", ())],
    "groups": [("staff", "sources", ("staff",)), ("table", "tables", ())],
    "samples": [("book", "books", ())],
}
"""For each section: a key, the section whose entry it names, and the kinds that a source named there may
have."""


class Reference(NamedTuple):
    key: str
    section: str
    name: str
    kinds: tuple[str, ...]


def references_of(section: str, entry: Any, built_curves: Collection[str]) -> Iterator[Reference]:
    for key, target, kinds in NAMING_KEYS[section]:
        for name in _names_at(entry, key):
            if key.endswith("interest") and name in built_curves:
                yield Reference(key, "curves", name, ())
            else:
                yield Reference(key, target, name, kinds)


def _names_at(entry: Any, dotted_key: str) -> list[str]:
    """A key may also hold a number, which names nothing."""
    values = [entry]
    for part in dotted_key.split("."):
        values = [each for value in values for each in _members(getattr(value, part, None))]
    return [value for value in values if isinstance(value, str)]


def _members(value: Any) -> list[Any]:
    if isinstance(value, dict):
        return list(value.values())
    return list(value) if isinstance(value, tuple) else [value]
