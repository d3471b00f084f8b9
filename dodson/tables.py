"""Mortality tables from their settings: for a run, and for notebooks."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from dodson.config.hints import Hints, Kind
from dodson.config.section import parse
from dodson.config.tables import TableConfig
from dodson.errors import ConfigError, DataError, DodsonError, DodsonWarning, Fault, some, suggest
from dodson.mortality.build import BuiltTable, build_table
from dodson.mortality.laws import makeham
from dodson.mortality.table import MortalityTable
from dodson.readers import read_file
from dodson.readers.rules import judge
from dodson.readers.soa import Parts, SoaKind, library_rows
from dodson.readers.table_rules import table_rules

Data = str | os.PathLike[str] | pd.DataFrame

NOTEBOOK_YEARS = (1900, 2200)

_KINDS: dict[str, Kind] = {"source": "mortality", "exposure": "exposure", "improvement": "improvement"}
_HINTS_FOR_EXPOSURE = ("country", "sex", "year", "first_year", "last_year")


def table_from_config(
    name: str, config: TableConfig, sources: Mapping[str, pd.DataFrame], years: tuple[int, int]
) -> BuiltTable:
    """Build `[tables.NAME]` from canonical rows by source name, to cover `years` (first, last)."""
    exposure = None if config.exposure is None else _source(config.exposure, sources)
    covered = years[0], max(years[1], config.last_year or years[1])
    return build_table(
        name, _rates(name, config, sources), config, covered, exposure, _scale(config, sources)
    )


def soa_table(
    number: int | Mapping[str, int], *, years: tuple[int, int] = NOTEBOOK_YEARS, **options: Any
) -> MortalityTable:
    """A table of the SOA's library by number, or one for each sex. Options are those of `[tables.NAME]`.

    A table whose rates are dated covers at least `years` (first, last).

    >>> soa_table({"M": 5, "F": 6}).q(40, sex="M")
    0.00353
    >>> soa_table(257).q(40, duration=0), soa_table(257).q(40)
    (0.00103, 0.00188)
    """
    name = f"SOA {some(number.values()) if isinstance(number, Mapping) else number}"
    return _for_notebook(name, {**options, "soa": number}, {}, years)


def read_table(data: Data, *, years: tuple[int, int] = NOTEBOOK_YEARS, **options: Any) -> MortalityTable:
    """A table from a file or a DataFrame. Options are those of `[tables.NAME]`, and a source's hints.

    `exposure` and `improvement` take a file or a DataFrame too. `years` is as for `soa_table`.

    >>> groups = ["0", "1-9", "10-39", "40-59", "60-69", "70-79"]
    >>> table = read_table(pd.DataFrame({"age": groups, "qx": [0.02, 0.005, 0.04, 0.12, 0.2, 0.42]}))
    >>> round(1 - float(np.prod([1 - table.q(age) for age in range(60, 70)])), 9)
    0.2
    """
    hints = {key: options.pop(key) for key in list(options) if key in Hints.model_fields}
    name = "table" if isinstance(data, pd.DataFrame) else Path(data).stem
    return _for_notebook(name, {**options, "source": data}, hints, years)


def _for_notebook(
    name: str, settings: dict[str, Any], hints: Mapping[str, Any], years: tuple[int, int]
) -> MortalityTable:
    files = {
        key: settings[key]
        for key in _KINDS
        if isinstance(settings.get(key), str | os.PathLike | pd.DataFrame)
    }
    config = parse(TableConfig, settings | {key: key for key in files})
    given = {"source": hints, "exposure": {key: hints[key] for key in _HINTS_FOR_EXPOSURE if key in hints}}
    sources, cautions = {}, list[str]()
    for key, data in files.items():
        sources[key], found = _read(data, _KINDS[key], parse(Hints, given.get(key, {})))
        cautions += map(str, found)
    built = table_from_config(name, config, sources, years)
    for caution in [*cautions, *(f"Table {name!r}: {warning}." for warning in built.warnings)]:
        warnings.warn(caution, DodsonWarning, stacklevel=3)
    return built.table


def _read(data: Data, kind: Kind, hints: Hints) -> tuple[pd.DataFrame, list[Fault]]:
    """Canonical rows and warnings, under the rules that a run applies."""
    if isinstance(data, pd.DataFrame):
        name = "DataFrame"
        with TemporaryDirectory() as folder:
            path = Path(folder) / "rows.csv"
            data.to_csv(path, index=any(data.index.names))
            reading = read_file(path, kind, hints.model_copy(update={"decimal": hints.decimal or "."}), name)
    else:
        name, reading = Path(data).name, read_file(Path(data), kind, hints)
    failures = [(rule, np.flatnonzero(rule.test.broken())) for rule in table_rules(kind, reading.rows)]
    faults, cautions = judge(reading, failures, name)
    if faults:
        raise DataError(*faults)
    return reading.rows, cautions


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
