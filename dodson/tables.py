"""Mortality tables from their settings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dodson._released_paths import forwarded
from dodson.config.tables import TableConfig
from dodson.errors import ConfigError, DodsonError, suggest
from dodson.mortality.build import BuiltTable, build_table
from dodson.mortality.laws import makeham
from dodson.readers.soa import Parts, SoaKind, library_rows

__getattr__ = forwarded(__name__, "dodson.api.tables", "read_table", "soa_table")


def table_from_config(
    name: str, config: TableConfig, sources: Mapping[str, pd.DataFrame], years: tuple[int, int]
) -> BuiltTable:
    """Build `[tables.NAME]` from canonical rows by source name, to cover `years` (first, last)."""
    exposure = None if config.exposure is None else _source(config.exposure, sources)
    covered = years[0], max(years[1], config.last_year or years[1])
    return build_table(
        name, _rates(name, config, sources), config, covered, exposure, _scale(config, sources)
    )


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
