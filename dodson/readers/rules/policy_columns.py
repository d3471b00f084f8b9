"""A book's canonical rows as arrays, for the rules to ask questions of."""

import json
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Dates, Floats, Ints, blank
from dodson.config.plans import PlanConfig
from dodson.readers.kinds.policies import CATEGORIES
from dodson.vocabulary import SURPLUS_SCHEMES


class PolicyColumns:
    """A column that the book lacks is all blank."""

    def __init__(self, rows: pd.DataFrame, plans: Mapping[str, PlanConfig]) -> None:
        self.rows, self._plans = rows, plans
        self._no_numbers = np.full(len(rows), np.nan)
        self.annuity = self.is_("product", "annuity")
        self.assurance = self.given("product") & ~self.annuity
        self.two_lives = self.is_("lives", "joint", "last_survivor")
        self.reverts = self.number("reversion") > 0

    @cached_property
    def term(self) -> Floats:
        """In years, from whichever column gives it."""
        if "term_months" not in self.rows:
            return self.number("term")
        months = self.number("term_months")
        return np.where(np.isnan(months), self.number("term"), months / 12)

    @cached_property
    def years(self) -> Floats:
        """From issue to the end. NaN for life."""
        return np.asarray(
            np.nan_to_num(self.number("deferment")) + np.where(self.term > 0, self.term, np.nan)
        )

    @cached_property
    def participates(self) -> Bools:
        return self.is_("participation", "settlement", *SURPLUS_SCHEMES)

    def has(self, name: str) -> Bools:
        """Whether a term, of the row or of its plan's lists, makes a difference."""
        listed = self.of_plan(lambda plan: name in plan.lists()) > 0
        if name not in self.rows:
            return listed
        if name in CATEGORIES:
            return (self.code(name) > 0) | (listed & ~self.given(name))
        if name == "maturity_share":
            return np.asarray(self.nonzero(name) & (self.number(name) != 1))
        return self.nonzero(name)

    def of_plan(self, figure: Callable[[PlanConfig], float]) -> Floats:
        """For each row, a figure of its plan, or 0."""
        if not self._plans or "plan" not in self.rows:
            return blank(len(self.rows))
        place, codes = self._plan_places
        return np.array([*(figure(self._plans[code]) for code in codes), 0], float)[place]

    def place_of(self, name: str) -> str:
        return name if name in self.rows else "plan"

    @cached_property
    def _plan_places(self) -> tuple[Ints, pd.Index]:
        return pd.factorize(self.rows["plan"])

    def given(self, *names: str) -> Bools:
        found = np.zeros(len(self.rows), dtype=bool)
        for name in names:
            if name in self.rows:
                found |= self.rows[name].notna().to_numpy()
        return found

    def number(self, name: str) -> Floats:
        return self.rows[name].to_numpy() if name in self.rows else self._no_numbers

    def nonzero(self, name: str) -> Bools:
        return np.abs(self.number(name)) > 0 if name in self.rows else np.zeros(len(self.rows), dtype=bool)

    def date(self, name: str) -> Dates:
        return (
            self.rows[name].to_numpy()
            if name in self.rows
            else np.full(len(self.rows), "NaT", "datetime64[s]")
        )

    def is_(self, name: str, *words: str) -> Bools:
        found = np.zeros(len(self.rows), dtype=bool)
        if name in self.rows:
            codes = self.code(name)
            for code in (code for code, word in enumerate(CATEGORIES[name]) if word in words):
                found |= codes == code
        return found

    def code(self, name: str) -> Ints:
        """−1 for a blank."""
        return (
            pd.Categorical(self.rows[name].array, copy=False).codes
            if name in self.rows
            else np.full(len(self.rows), -1)
        )

    def hint_for_blanks(self, name: str, *values: str | float) -> str:
        """The hint that fills a column's blanks, or stands for the column, with each of these values."""
        form = 'values.{} = {{ "" = {} }}' if name in self.rows else "constants.{} = {}"
        return " or ".join(form.format(name, json.dumps(each)) for each in values)

    def first_of(self, *names: str) -> str:
        return next((name for name in names if name in self.rows), names[0])
