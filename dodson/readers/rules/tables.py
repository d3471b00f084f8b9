"""What must hold, and what deserves a look, in tables of rates and counts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats
from dodson.config.hints import Hints, Kind
from dodson.errors import some
from dodson.mortality.census import SPARSE_AGE
from dodson.mortality.counts import heaping
from dodson.readers.kinds.life_table import COUNTS, census_of, later_in_census
from dodson.readers.kinds.rate_values import PLAUSIBLE_RATES
from dodson.readers.rules.mortality_level import level_rule, unit_advice
from dodson.readers.rules.row_rule import RowRule, Unique, Within, caution, never, remark
from dodson.readers.sources import KEYS
from dodson.vocabulary import OLDEST_AGE

_OF_WHOLE_POPULATIONS = ("no_gap_in_ages", "deaths_not_heaped", "exposure_not_heaped")
_ADULT_AGES = (35, SPARSE_AGE)
_NOTABLE_FALL = 0.1
_IF_OWN_COUNTS = ". If these are your own counts, for an own table, set sparse = true"
_SET_UNIT = 'If the file is in percent or per mille, set unit = "percent" or "per-mille"'


def table_rules(kind: Kind, rows: pd.DataFrame, hints: Hints | None = None) -> list[RowRule]:
    hints = hints or Hints()
    keys = [name for name in KEYS[kind] if name in rows]
    same = Unique(rows.groupby(keys, dropna=False).ngroup().to_numpy().astype(float))
    named = " and ".join(name for name in keys if rows[name].notna().any())
    rules = [RowRule("keys_unique", keys[-1], same, f"Another row has the same {named}", "Keep one of them")]
    for name in ("age", "issue_age", "term"):
        if name in rows:
            most = 200 if name == "term" else OLDEST_AGE
            test = Within(rows[name].to_numpy(float), 0, most)
            rules.append(
                RowRule(f"{name}_in_range", name, test, f"The {name} must be from 0 to {most}", "Correct it")
            )
    if kind in ("mortality", "exposure"):
        rules += [*_age_rules(rows), *_count_rules(rows)]
        if "qx" in rows:
            rules += _probability_rules(rows, hints.unit is not None)
        return [rule for rule in rules if not (hints.sparse and rule.name in _OF_WHOLE_POPULATIONS)]
    return [*rules, *_rate_rules(kind, rows)]


def _rate_rules(kind: Kind, rows: pd.DataFrame) -> Iterator[RowRule]:
    rate = rows["rate"].to_numpy()
    yield never("rate_given", "rate", np.isnan(rate), "The rate is missing", "Fill it in, or remove the row")
    if kind == "improvement":
        possible, problem = Within(rate, high=np.nextafter(1, 0)), "Mortality cannot improve by 100% or more"
    elif kind == "premium_rates":
        possible, problem = Within(rate, 0), "A premium rate cannot be negative"
    else:
        possible, problem = Within(rate, np.nextafter(-1, 0)), "A rate must be above -100%"
    yield RowRule("rate_possible", "rate", possible, problem, "Correct it, or check the unit")
    low, high = PLAUSIBLE_RATES[kind]
    problem = f"The rate is implausible: outside {low:.0%} to {high:.0%}"
    yield RowRule(
        "rate_plausible", "rate", Within(rate, low, high), problem, "Check it and its unit", "warning"
    )
    if kind in ("returns", "inflation"):
        years = rows["year"].to_numpy()
        missing = np.setdiff1d(np.arange(years.min(), years.max()), years)
        problem = f"There is no rate for {some(missing)}"
        fix = "A run that needs those years will stop until they are added"
        yield remark("no_gap_in_years", "year", np.isin(years - 1, missing), problem, fix)


def _previous(rows: pd.DataFrame, values: Floats) -> Floats:
    """Each row's value at the next younger age of its census."""
    order = np.argsort(rows["age"].to_numpy(), kind="stable")
    shifted = pd.Series(values[order], index=order).groupby(census_of(rows)[order]).shift()
    return shifted.sort_index().to_numpy()


def _age_rules(rows: pd.DataFrame) -> Iterator[RowRule]:
    age = rows["age"].to_numpy(float)
    expected = _previous(rows, age + rows["age_width"].fillna(np.inf).to_numpy())
    gap = age > expected
    problem = f"Ages are missing before this one, from {some(np.unique(expected[gap]).astype(int))}"
    fix = "Add the missing rows, or label the groups as 5-9"
    if set(COUNTS) & set(rows):
        fix += _IF_OWN_COUNTS
    yield never("no_gap_in_ages", "age", gap, problem, fix)
    overlap = (age < expected) & (age != _previous(rows, age))
    yield never(
        "no_overlap_in_ages", "age", overlap, "The age group before this one overlaps it", "Remove one"
    )


def _count_rules(rows: pd.DataFrame) -> Iterator[RowRule]:
    for name in ("mx", *COUNTS):
        if name in rows:
            test = Within(rows[name].to_numpy(), 0)
            yield RowRule(f"{name}_not_negative", name, test, "The value cannot be negative", "Correct it")
    for name in COUNTS:
        if name in rows:
            yield from _missing_rules(rows, name, rows[name].isna().to_numpy())
            heaped, worst = np.zeros(len(rows), dtype=bool), 0.0
            ages, counts = rows["age"].to_numpy(), rows[name].to_numpy()
            for part in rows.groupby(census_of(rows)).indices.values():
                if index := heaping(ages[part], counts[part]):
                    heaped[part[ages[part] == 60]] = True
                    worst = max(worst, index)
            problem = f"Ages heap on 0 and 5 (Whipple's index {worst:.0f})"
            yield remark(f"{name}_not_heaped", name, heaped, problem, "Build from five-year groups")


def _missing_rules(rows: pd.DataFrame, name: str, missing: Bools) -> Iterator[RowRule]:
    young = missing & (rows["age"].to_numpy() < SPARSE_AGE)
    inside = later_in_census(rows, ~missing & rows["age_width"].notna().to_numpy())
    problem = "There is no rate at this age" if name == "qx" else "The count is missing"
    fix = "Fill it in; a rate needs lives exposed"
    if name == "qx" and "deaths" in rows:
        fix += _IF_OWN_COUNTS
    yield never(f"{name}_given", name, young & inside, problem, fix)
    fix = "Check that the table is meant to end here"
    yield caution(f"{name}_given_to_the_end", name, young & ~inside, problem, fix)


def _probability_rules(rows: pd.DataFrame, unit_given: bool) -> Iterator[RowRule]:
    q, age, width = (rows[name].to_numpy(float) for name in ("qx", "age", "age_width"))
    yield RowRule(
        "qx_in_range",
        "qx",
        Within(q, 0, 1),
        "The probability of death must be from 0 to 1",
        ((q > 1).any() and unit_advice(rows)) or f"Correct it. {_SET_UNIT}",
    )
    if np.isnan(q).all():
        return
    level = level_rule(rows, unit_given)
    yield level
    uncounted = rows[[name for name in COUNTS if name in rows]].isna().any(axis=1).to_numpy()
    yield from _missing_rules(rows, "qx", np.isnan(q) & ~uncounted)
    certain = (q == 1) & (age < SPARSE_AGE) & later_in_census(rows, q < 1)
    yield never(
        "qx_below_one", "qx", certain, "Death is certain here, yet older ages have survivors", "Correct it"
    )
    yearly = -np.log1p(-np.where((q >= 0) & (q < 1), q, np.nan)) / width
    young = Within(np.where((age >= 5) & (age < 50), yearly, np.nan), high=0.1)
    problem, fix = (
        "Over a tenth die each year at a young age",
        f'{_SET_UNIT}; if it is right, unit = "fraction"',
    )
    has_asked_for_unit = level.test.broken().any() or ((q < 0) | (q > 1)).any()
    if not has_asked_for_unit:
        yield RowRule("qx_plausible", "qx", young, problem, fix, "note" if unit_given else "error")
    deaths = rows["deaths"].to_numpy() if "deaths" in rows else np.full(len(rows), np.inf)
    chance = 3 * np.sqrt(2 / np.maximum(deaths, 1))
    falls = (
        (yearly < _previous(rows, yearly) * (1 - _NOTABLE_FALL - chance))
        & (age > _ADULT_AGES[0])
        & (age <= _ADULT_AGES[1])
    )
    problem = f"Adult mortality falls with age, at {some(np.unique(age[falls]).astype(int))}"
    yield caution("qx_rises_with_age", "qx", falls, problem, "Check this rate and the one before")
