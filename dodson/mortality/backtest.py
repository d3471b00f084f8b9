"""Hide a table's latest years, forecast them by each projection, and score the forecasts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints
from dodson.config.tables import MODEL_NAMES, TableOptions
from dodson.errors import ConfigError, DodsonError, counted
from dodson.mortality.build import BuiltTable
from dodson.mortality.cautions import projection_warnings
from dodson.mortality.converging import BAND_CONFIDENCE
from dodson.mortality.forecast import Forecaster
from dodson.mortality.history import History
from dodson.mortality.table import Origin, Surface, probability_of

AGES = (60, 89)
SCORES = ("error", "bias", "annuity_error", "coverage")

_COMPARED = ("converging", "past-improvement", *MODEL_NAMES, "none")
_HIDDEN_YEARS = 10
_FEWEST_YEARS_SEEN = 2
_ANNUITY_AGES, _ANNUITY_INTEREST = np.arange(65, 100), 0.04


@dataclass(frozen=True, eq=False)
class Backtest:
    seen: Ints
    """The published years that the forecasts rest on."""
    hidden: Ints
    ages: Ints
    """Those that are scored."""
    scores: pd.DataFrame
    """By `sex` and `projection`: the SCORES as fractions, and any `warning`; or else a `refusal`."""


def backtest(
    build: Callable[[int | None], BuiltTable],
    options: TableOptions,
    last_seen: int | None = None,
    ages: tuple[int, int] = AGES,
) -> Backtest:
    """`build` gives the table with no fitted model, from the data up to a year or, for None, from all."""
    whole = build(None)
    published = np.unique(np.concatenate([part.history.years for part in whole.parts.values()]))
    if len(published) <= _FEWEST_YEARS_SEEN:
        raise DodsonError(
            f"A back-test needs rates for at least {_FEWEST_YEARS_SEEN + 1} calendar years, and table "
            f"{whole.table.name!r} has {counted(len(published), 'year')} to use. Add years to its source."
        )
    last_seen = _default_last_seen(published) if last_seen is None else last_seen
    if not published[_FEWEST_YEARS_SEEN - 1] <= last_seen < published[-1]:
        raise ConfigError(
            f"A back-test from {last_seen} leaves too little to learn from, or nothing to forecast. "
            f"Choose a year from {published[_FEWEST_YEARS_SEEN - 1]} to {published[-1] - 1}."
        )
    earlier = build(last_seen)
    scores, scored = [], []
    for label, sex in whole.distinct_sexes.items():
        truth, part = whole.parts[sex].history, earlier.parts.get(sex)
        if part is None or part.forecaster is None or truth.years[-1] <= last_seen:
            raise DodsonError(f"Sex {sex} has no rates on one side of {last_seen}. Choose another year.")
        hidden = _Hidden.of(truth.of_censuses(truth.years > last_seen), part.surface, ages)
        scored.append(hidden.ages)
        for name, rule in _rules(options).items():
            try:
                found = hidden.score(part.forecaster.under(rule), part.surface)
            except DodsonError as error:
                found = {"refusal": str(error)}
            scores.append({"sex": label, "projection": name, **found})
    return Backtest(
        published[published <= last_seen],
        published[published > last_seen],
        np.unique(np.concatenate(scored)),
        pd.DataFrame(scores).reindex(columns=["sex", "projection", *SCORES, "warning", "refusal"]),
    )


def _default_last_seen(published: Ints) -> int:
    """Ten years are hidden, or a third of the span if that is less."""
    hidden = max(min(_HIDDEN_YEARS, (published[-1] - published[0]) // 3), 1)
    return int(max(published[published <= published[-1] - hidden][-1], published[_FEWEST_YEARS_SEEN - 1]))


def _rules(options: TableOptions) -> dict[str, TableOptions]:
    """The table's own projection keeps its settings, and the others have their defaults."""
    rules = {name: TableOptions.model_validate({"projection": name}) for name in _COMPARED}
    comparable = options.model.model_copy(update={"confidence": BAND_CONFIDENCE})
    return rules | {options.effective_projection: options.model_copy(update={"model": comparable})}


@dataclass(frozen=True, eq=False)
class _Hidden:
    """What happened: q by year and age, at the ages that are scored and at those of the annuity."""

    years: Ints
    ages: Ints
    q: Floats
    annuity_q: Floats

    @classmethod
    def of(cls, truth: History, seen: Surface, ages: tuple[int, int]) -> "_Hidden":
        """Rates that a closure made up are not scored."""
        q = pd.DataFrame(probability_of(truth.hazard), columns=truth.ages)
        measured = q.where((truth.origin != Origin.CLOSED) & (q > 0) & (q < 1))
        measured = measured.loc[:, max(ages[0], seen.first_age) : min(ages[1], seen.last_age)]
        measured = measured.dropna(axis=1, how="all")
        if measured.empty:
            raise DodsonError(
                f"The hidden years have no rates at ages {ages[0]} to {ages[1]}. Choose others."
            )
        annuity_q = q.reindex(columns=_ANNUITY_AGES).to_numpy()
        return cls(truth.years, measured.columns.to_numpy(), measured.to_numpy(), annuity_q)

    def score(self, forecaster: Forecaster, seen: Surface) -> dict[str, Any]:
        surface = forecaster.extended(seen, (forecaster.start, int(self.years[-1])))
        q = surface.rates(*np.meshgrid(self.ages, self.years))
        scored = ~np.isnan(self.q) & (q > 0)
        errors = np.log(q[scored] / self.q[scored])
        annuities = _annuity(surface.rates(*np.meshgrid(_ANNUITY_AGES, self.years)))
        found: dict[str, Any] = {
            "error": np.sqrt(np.mean(errors**2)),
            "bias": errors.mean(),
            "annuity_error": np.abs(annuities / _annuity(self.annuity_q) - 1).mean(),
            "warning": ". ".join(each.problem for each in projection_warnings(forecaster)) or None,
        }
        if (bounds := forecaster.interval(surface)) is not None:
            lower, upper = bounds[:, self.years - forecaster.start - 1][:, :, self.ages - surface.first_age]
            found["coverage"] = ((lower <= self.q) & (self.q <= upper))[scored].mean()
        return found


def _annuity(q: Floats) -> Floats:
    """ä on each year's own rates."""
    return np.asarray(1 + np.cumprod((1 - q) / (1 + _ANNUITY_INTEREST), axis=1).sum(axis=1))
