"""Figures that carry no date of their own, and belong to another valuation date than a run's."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from itertools import takewhile
from typing import Any, TypeVar

from dodson.config.root import Config, valuation_date
from dodson.config.solvency import SimpleMarginConfig, SolvencyConfig
from dodson.errors import Fault, doubt
from warehouse.inbox import Hashes
from warehouse.runs import Run

Margin = TypeVar("Margin", SolvencyConfig, SimpleMarginConfig)

# A nightly run may meet the same figures again over a weekend or a holiday.
_DAYS_OF_GRACE = 7
_OF_SOLVENCY = (
    "own_funds",
    "earned_premiums",
    "previous_earned_premiums",
    "loss_absorption",
    "discretionary_benefits",
)


def of_other_dates(
    config: Config, written_date: Any, files: Mapping[str, Hashes], runs: list[Run], backfill: bool
) -> list[str]:
    """Their keys, but for those that hold at every date. `written_date` is the config's own `as_of`.

    A typed figure is of that date, and an undated file of the date that first used it.
    """
    own_date = valuation_date(written_date) if written_date else config.as_of
    is_another, is_moving = _are_apart(own_date, config.as_of), str(written_date)[:1].isalpha()
    shown = [run for run in reversed(runs) if not run.manifest.backfill]
    found = []
    for key, value in _typed(config).items():
        earlier = ((run.as_of, _typed(run.config).get(key)) for run in shown)
        if is_another or (is_moving and _has_served(earlier, value, config.as_of)):
            found.append(key)
    for name in config.sources_of("policies", "curve", "asset_cash_flows"):
        read = ((run.as_of, run.manifest.files.get(name)) for run in shown)
        if (backfill and is_another) or _has_served(read, files[name], config.as_of):
            found.append(f"sources.{name}")
    return [key for key in found if key not in config.same_at_every_date]


def of_another_date(what: str, fix: str, key: str, file: str | None = None) -> Fault:
    """The doubt for one of those keys."""
    fix = f'{fix}; or, if it holds at every date, add "{key}" to same_at_every_date'
    return replace(doubt(f"{what} of another valuation date", fix, file), answer=("same_at_every_date", key))


def with_own_funds_of_the_day(run: Run, section: str, settings: Margin) -> tuple[Margin, list[Fault]]:
    """Without own funds that are of another date, and a warning that says so."""
    if (key := f"{section}.own_funds") not in run.manifest.of_other_dates:
        return settings, []
    problem = f"No ratio is given, as {key} is of another valuation date"
    fix = f'Give that of {run.as_of}, and set as_of = {run.as_of}; or add "{key}" to same_at_every_date'
    return settings.model_copy(update={"own_funds": None}), [Fault(problem, fix)]


def _typed(config: Config) -> dict[str, Any]:
    """The figures that a market or the accounts give for one day. Zero is of no date."""
    found: dict[str, Any] = {f"curves.{name}": (each.ufr, each.va) for name, each in config.curves.items()}
    if config.currency and isinstance(config.currency.rates, dict):
        found["currency.rates"] = config.currency.rates
    if solvency := config.solvency:
        found |= {f"solvency.{key}": getattr(solvency, key) for key in _OF_SOLVENCY}
        found["solvency.modules"] = {name: amount for name, amount in solvency.modules if amount}
    if config.simple_margin:
        found["simple_margin.own_funds"] = config.simple_margin.own_funds
    return {key: value for key, value in found.items() if value}


def _has_served(earlier: Iterable[tuple[date, Any]], value: Any, as_of: date) -> bool:
    """Whether the latest runs, each given as its date and its value, have had this one since another date."""
    return any(_are_apart(day, as_of) for day, _ in takewhile(lambda run: run[1] == value, earlier))


def _are_apart(one: date, other: date) -> bool:
    return abs(one - other).days > _DAYS_OF_GRACE
