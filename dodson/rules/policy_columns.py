"""A book's canonical rows as arrays, for the rules to ask questions of."""

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Dates, Floats
from dodson.readers.kinds.policies import CATEGORIES


class PolicyColumns:
    """A column that the book lacks is all blank."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows = rows
        self._no_numbers = np.full(len(rows), np.nan)
        self.annuity = self.is_("product", "annuity")
        self.assurance = self.given("product") & ~self.annuity
        self.two_lives = self.is_("lives", "joint", "last_survivor")
        self.reverts = self.number("reversion") > 0

    def given(self, *names: str) -> Bools:
        found = np.zeros(len(self.rows), dtype=bool)
        for name in names:
            if name in self.rows:
                found |= self.rows[name].notna().to_numpy()
        return found

    def number(self, name: str) -> Floats:
        return self.rows[name].to_numpy() if name in self.rows else self._no_numbers

    def nonzero(self, name: str) -> Bools:
        return np.abs(self.number(name)) > 0

    def date(self, name: str) -> Dates:
        return (
            self.rows[name].to_numpy()
            if name in self.rows
            else np.full(len(self.rows), "NaT", "datetime64[s]")
        )

    def is_(self, name: str, *words: str) -> Bools:
        if name not in self.rows:
            return np.zeros(len(self.rows), dtype=bool)
        chosen = np.array([*(word in words for word in CATEGORIES[name]), False])
        return chosen[self.rows[name].cat.codes.to_numpy()]

    def first_of(self, *names: str) -> str:
        return next((name for name in names if name in self.rows), names[0])
