"""A run's sources and tables, read back from its folder. Steps in one process share what is loaded."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from dodson.config.root import parse_config
from dodson.inputs import Inputs
from dodson.mortality.build import BuiltTable
from dodson.mortality.lee_carter import LeeCarter
from dodson.mortality.table import MortalityTable, Surface
from dodson.portfolio import Portfolio
from warehouse.runs import Run

Value = TypeVar("Value")

ROWS_FILE = "rows.parquet"
_TABLE_FILE, _TREND_FILE = "table.npz", "lee_carter.npz"


class _OnDemand(Mapping[str, Value]):
    def __init__(self, names: list[str], load: Callable[[str], Value]) -> None:
        self._names, self._load = names, cache(load)

    def __getitem__(self, name: str) -> Value:
        return self._load(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


@lru_cache(maxsize=2)
def inputs_of(run: Run) -> Inputs:
    config = parse_config(run.config_bytes, run.as_of)
    return Inputs(
        config,
        _OnDemand(
            list(config.sources), lambda name: pd.read_parquet(run.step_folder("source", name) / ROWS_FILE)
        ),
        _OnDemand(
            list(config.tables), lambda name: _load_table(name, run.step_folder("table", name) / _TABLE_FILE)
        ),
    )


@lru_cache(maxsize=2)
def portfolio_of(run: Run, book: str) -> Portfolio:
    return Portfolio(book, inputs_of(run))


def release() -> None:
    """Every run is built in the same folder, so what was loaded must not outlive it."""
    inputs_of.cache_clear()
    portfolio_of.cache_clear()


def save_table(built: BuiltTable, folder: Path) -> None:
    _save(folder / _TABLE_FILE, built.table.surfaces)
    _save(
        folder / _TREND_FILE, {sex: part.lee_carter for sex, part in built.parts.items() if part.lee_carter}
    )


def lee_carter_of(run: Run, table: str) -> dict[str, LeeCarter]:
    """By sex. Empty for a table that is not projected by Lee-Carter."""
    return {
        sex: LeeCarter(**fields)
        for sex, fields in _load(run.step_folder("table", table) / _TREND_FILE).items()
    }


def _save(path: Path, by_sex: Mapping[str, object]) -> None:
    arrays = {
        f"{sex}.{field}": np.asarray(value)
        for sex, item in by_sex.items()
        for field, value in vars(item).items()
        if value is not None
    }
    np.savez_compressed(path, allow_pickle=False, **arrays)


def _load(path: Path) -> dict[str, dict[str, Any]]:
    by_sex: dict[str, dict[str, Any]] = {}
    with np.load(path, allow_pickle=False) as arrays:
        for key, array in arrays.items():
            sex, field = key.split(".")
            by_sex.setdefault(sex, {})[field] = array if array.ndim else array.item()
    return by_sex


def _load_table(name: str, path: Path) -> MortalityTable:
    surfaces = {
        sex: Surface(fields.pop("first_age"), fields.pop("first_year", None), **fields)
        for sex, fields in _load(path).items()
    }
    return MortalityTable(name, surfaces)


def accepted_rows(run: Run, source: str) -> int:
    """How many rows a source's files held, less those set aside."""
    files = pd.read_parquet(run.step_folder("source", source) / "results" / "input_files.parquet")
    return int(files["rows_read"].sum() - files["rows_rejected"].sum())
