"""Mortality tables for a notebook: from the SOA's library, a file or a DataFrame."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from dodson import _arguments as check
from dodson.config.hints import Hints, Kind
from dodson.config.section import parse
from dodson.config.tables import TableConfig
from dodson.errors import ConfigError, DataError, Fault, some, tell_caller
from dodson.mortality.table import MortalityTable
from dodson.readers import read_file
from dodson.readers.rules.row_rule import apply_rules
from dodson.readers.rules.tables import table_rules
from dodson.tables.configured import doubts_from_config, own_table_from_config, table_from_config
from dodson.vocabulary import SEXES

Data = str | os.PathLike[str] | pd.DataFrame

NOTEBOOK_YEARS = (1900, 2200)

_KINDS: dict[str, Kind] = {"source": "mortality", "exposure": "exposure", "improvement": "improvement"}
_HINTS_FOR_EXPOSURE = ("country", "sex", "year", "first_year", "last_year", "sparse")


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
    _refuse_second_origin("soa", options, "number")
    if isinstance(number, Mapping) and number:
        number = {
            check.one_of("each sex in number", sex, SEXES): check.whole("number", each)
            for sex, each in number.items()
        }
    else:
        number = check.whole("number", number)
    name = f"SOA {some(number.values()) if isinstance(number, Mapping) else number}"
    return _for_notebook(name, {**options, "soa": number}, {}, years)


def read_table(data: Data, *, years: tuple[int, int] = NOTEBOOK_YEARS, **options: Any) -> MortalityTable:
    """A table from a file or a DataFrame. Options are those of `[tables.NAME]`, and a source's hints.

    `exposure` and `improvement` take a file or a DataFrame too, and `reference` takes a table. `years` is as
    for `soa_table`.

    >>> groups = ["0", "1-9", "10-39", "40-59", "60-69", "70-79"]
    >>> table = read_table(pd.DataFrame({"age": groups, "qx": [0.02, 0.005, 0.04, 0.12, 0.2, 0.42]}))
    >>> from math import prod
    >>> round(1 - prod(1 - table.q(age) for age in range(60, 70)), 9)
    0.2
    """
    _refuse_second_origin("source", options, "data")
    check.instance("data", data, str | os.PathLike | pd.DataFrame, "a file's path or a DataFrame")
    hints = {key: options.pop(key) for key in list(options) if key in Hints.model_fields}
    # A file's own codes stay as they were written: 1.0 and 1 may be different labels there.
    hints = {
        key: hint if isinstance(hint, Mapping) else check.as_settings(hint) for key, hint in hints.items()
    }
    name = "table" if isinstance(data, pd.DataFrame) else Path(data).stem
    return _for_notebook(name, {**options, "source": data}, hints, years)


def _refuse_second_origin(key: str, options: Mapping[str, Any], argument: str) -> None:
    if key in options:
        raise ConfigError(f"{key}: the rates come from `{argument}` already. Leave it out.")


def _for_notebook(
    name: str, settings: dict[str, Any], hints: Mapping[str, Any], years: tuple[int, int]
) -> MortalityTable:
    years = check.year_span("years", years)
    files = {
        key: settings[key]
        for key in _KINDS
        if isinstance(settings.get(key), str | os.PathLike | pd.DataFrame)
    }
    if (reference := settings.get("reference")) is not None:
        check.instance("reference", reference, MortalityTable, "a mortality table, as from dodson.read_table")
        settings, hints = settings | {"reference": reference.name}, {"sparse": True, **hints}
    config = parse(TableConfig, check.as_settings(settings | {key: key for key in files}))
    given = {"source": hints, "exposure": {key: hints[key] for key in _HINTS_FOR_EXPOSURE if key in hints}}
    sources, findings = {}, list[Fault]()
    for key, data in files.items():
        sources[key], found = _read(data, _KINDS[key], parse(Hints, given.get(key, {})))
        findings += found
    if reference is None:
        tell_caller(doubts_from_config(name, config, sources, parse(Hints, hints)), stacklevel=3)
        built = table_from_config(name, config, sources, years)
        table, of_table = built.table, built.findings
    else:
        own = own_table_from_config(name, config, sources, reference)
        table, of_table = own.table, own.notices
    findings += [replace(each, problem=f"Table {name!r}: {each.problem}") for each in of_table]
    tell_caller(findings, stacklevel=3)
    return table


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
    faults, cautions = apply_rules(reading, table_rules(kind, reading.rows, hints), name)
    if faults:
        raise DataError(*faults)
    return reading.rows, cautions
