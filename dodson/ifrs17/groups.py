"""Groups of contracts: what names one, which are known, and the curve that each has locked in."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson.valuation.dated_curve import DatedCurve

KEYS = ["portfolio", "cohort", "profitability", "currency"]
NO_GROUP = -1


class Cohort(NamedTuple):
    """A portfolio's policies of one year of issue, in one currency."""

    portfolio: str
    year: int
    currency: str | None

    @classmethod
    def of(cls, group: "Group") -> "Cohort":
        """For a group that spans several years, its last."""
        return cls(group.portfolio, group.cohort, group.currency)

    def __str__(self) -> str:
        return " ".join(filter(None, [repr(self.portfolio), str(self.year), self.currency]))

    def group(self, profitability: str) -> "Group":
        return Group(self.portfolio, self.year, profitability, self.currency)


class Group(NamedTuple):
    portfolio: str
    cohort: int
    profitability: str
    currency: str | None
    """None in a config with no `[currency]`."""

    def __str__(self) -> str:
        return f"{Cohort.of(self)} ({self.profitability})"


class Terms(NamedTuple):
    """What is fixed when a group starts."""

    curve: DatedCurve
    first_cohort: int
    """Before its own, for an older group that spans several years."""


@dataclass(eq=False)
class Register:
    """Groups are numbered in the order in which they are entered."""

    terms: dict[Group, Terms] = field(default_factory=dict)
    _numbers: dict[Group, int] = field(default_factory=dict)

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Register":
        """From a `frame`."""
        register = cls()
        for group, curve, first in zip(groups_in(rows), rows["curve"], rows["first_cohort"], strict=True):
            register.enter(group, Terms(_curve_from(curve), first))
        return register

    def __len__(self) -> int:
        return len(self.terms)

    def __iter__(self) -> Iterator[Group]:
        return iter(self.terms)

    def __contains__(self, group: Group) -> bool:
        return group in self.terms

    def enter(self, group: Group, terms: Terms) -> int:
        """Returns its number. One that is known keeps the terms that it has."""
        self.terms.setdefault(group, terms)
        return self._numbers.setdefault(group, len(self._numbers))

    def curves(self) -> tuple[list[DatedCurve], list[int]]:
        """The distinct ones, and each group's place among them."""
        return distinct(terms.curve for terms in self.terms.values())

    def exchange_rates(self, rates: Mapping[str, float]) -> Floats:
        """NaN for a currency that has none."""
        return np.array([rates.get(group.currency, np.nan) if group.currency else 1.0 for group in self])

    def frame(self) -> pd.DataFrame:
        curves, places = self.curves()
        texts = [json.dumps([each.day.isoformat(), each.terms, each.rates]) for each in curves]
        firsts = np.array([terms.first_cohort for terms in self.terms.values()], np.int64)
        return keys_of(self).assign(curve=pd.array([texts[at] for at in places], "str"), first_cohort=firsts)


def distinct(curves: Iterable[DatedCurve]) -> tuple[list[DatedCurve], list[int]]:
    places: dict[DatedCurve, int] = {}
    chosen = [places.setdefault(curve, len(places)) for curve in curves]
    return list(places), chosen


def spanning(groups: Mapping[Group, int]) -> dict[Cohort, list[Group]]:
    """The groups that hold each cohort, given their first years."""
    found: dict[Cohort, list[Group]] = {}
    for group, first in groups.items():
        for year in range(first, group.cohort + 1):
            found.setdefault(Cohort(group.portfolio, year, group.currency), []).append(group)
    return found


def keys_of(groups: Iterable[Group]) -> pd.DataFrame:
    return pd.DataFrame(list(groups), columns=KEYS).astype(dict.fromkeys(KEYS, "str") | {"cohort": np.int64})


def groups_in(rows: pd.DataFrame) -> list[Group]:
    return [
        Group(portfolio, int(cohort), profitability, none_if_blank(currency))
        for portfolio, cohort, profitability, currency in rows[KEYS].itertuples(index=False)
    ]


def none_if_blank(cell: Any) -> Any:
    return None if pd.isna(cell) else cell


@lru_cache(maxsize=256)
def _curve_from(text: str) -> DatedCurve:
    day, terms, rates = json.loads(text)
    return DatedCurve(date.fromisoformat(day), tuple(terms), tuple(rates))
