"""Mortality tables from their settings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dodson.config.hints import Hints
from dodson.config.tables import TableConfig
from dodson.errors import ConfigError, DodsonError, Fault, suggest
from dodson.mortality.backtest import AGES, Backtest, backtest
from dodson.mortality.build import BuiltTable, build_table, stated_age_basis, table_doubts
from dodson.mortality.generations import is_by_birth
from dodson.mortality.laws import makeham
from dodson.mortality.own.cells import counted_cells
from dodson.mortality.own.table import OwnTable, own_table
from dodson.mortality.shock_years import Periods
from dodson.mortality.table import MortalityTable
from dodson.readers.soa import Parts, SoaKind, library_rows


def table_from_config(
    name: str, config: TableConfig, sources: Mapping[str, pd.DataFrame], years: tuple[int, int]
) -> BuiltTable:
    """Build `[tables.NAME]` from canonical rows by source name, to cover `years` (first, last)."""
    exposure = _exposure(config, sources)
    covered = years[0], max(years[1], config.last_year or years[1])
    return build_table(
        name, _rates(name, config, sources), config, covered, exposure, _scale(config, sources)
    )


def doubts_from_config(
    name: str, config: TableConfig, sources: Mapping[str, pd.DataFrame], hints: Hints
) -> list[Fault]:
    """Those of a table that is made from a source, with these hints, before it is built."""
    if config.source is None or config.reference is not None:
        return []
    return table_doubts(
        name, _rates(name, config, sources), config, _exposure(config, sources), hints.unit == "fraction"
    )


def age_basis_from_config(name: str, config: TableConfig, sources: Mapping[str, pd.DataFrame]) -> str | None:
    """How the rates of a table that is not an own table count ages, if they say."""
    return None if config.law else stated_age_basis(_rates(name, config, sources))


def own_table_from_config(
    name: str,
    config: TableConfig,
    sources: Mapping[str, pd.DataFrame],
    reference: MortalityTable,
    of_book: pd.DataFrame | None = None,
) -> OwnTable:
    """Fit `reference` to the counts of the table's source, or to the cells `of_book`."""
    try:
        if of_book is not None:
            return own_table(name, of_book, Periods({}), reference, config)
        rows = _rates(name, config, sources)
        exposure = _exposure(config, sources)
        return own_table(name, counted_cells(rows, exposure, config), Periods.of(rows), reference, config)
    except DodsonError as error:
        raise DodsonError(f"Table {name!r}: {error}") from None


def backtest_from_config(
    name: str,
    config: TableConfig,
    sources: Mapping[str, pd.DataFrame],
    last_seen: int | None = None,
    ages: tuple[int, int] = AGES,
) -> Backtest:
    """Forecast the years after `last_seen` from those up to it, by each projection."""
    rates, scale = _rates(name, config, sources), _scale(config, sources)
    exposure = _exposure(config, sources)
    if "year" not in rates or rates["year"].isna().all() or is_by_birth(rates):
        raise DodsonError(f"Table {name!r} has no series of calendar years to back-test. Name one that has.")
    unprojected = config.model_copy(update={"projection": "none", "exclude_years": config.excluded_years})

    def build(last: int | None) -> BuiltTable:
        rows = rates if last is None else rates[rates["year"] <= last]
        first = int(rows["year"].min())
        return build_table(name, rows, unprojected, (first, first), exposure, scale)

    return backtest(build, config, last_seen, ages)


def _source(name: str, sources: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    if name not in sources:
        raise ConfigError(f"There is no source {name!r}. {suggest(name, sources)}")
    return sources[name]


def _rates(name: str, config: TableConfig, sources: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    if config.source is not None:
        return _source(config.source, sources)
    if config.soa is not None:
        return _library(config.soa, "mortality", config.part)
    try:
        law = makeham(config.a or 0.0, config.b or 0.0, config.c or 0.0).surface(None)
    except DodsonError as error:
        raise ConfigError(f"Table {name!r}: {error}") from None
    return pd.DataFrame({"age": law.ages, "age_width": 1, "qx": law.q[0]})


def _exposure(config: TableConfig, sources: Mapping[str, pd.DataFrame]) -> pd.DataFrame | None:
    return None if config.exposure is None else _source(config.exposure, sources)


def _scale(config: TableConfig, sources: Mapping[str, pd.DataFrame]) -> pd.DataFrame | None:
    if config.improvement_soa is not None:
        return _library(config.improvement_soa, "improvement")
    if isinstance(config.improvement, str):
        return _source(config.improvement, sources)
    if config.improvement is None:
        return None
    return pd.DataFrame({"sex": [None], "age": 0, "year": np.nan, "rate": config.improvement})


def _library(numbers: int | Mapping[Any, int], kind: SoaKind, part: Parts = None) -> pd.DataFrame:
    if isinstance(numbers, int):
        return library_rows(numbers, kind, part)
    return pd.concat([library_rows(number, kind, part).assign(sex=sex) for sex, number in numbers.items()])
