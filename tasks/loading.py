"""A run's sources and tables, read back from its folder. Steps in one process share what is loaded."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from dodson.config.root import parse_config
from dodson.inputs import Inputs
from dodson.mortality.table import MortalityTable, Surface
from dodson.portfolio import Portfolio
from warehouse.runs import Run

Value = TypeVar("Value")

ROWS_FILE, TABLE_FILE = "rows.parquet", "table.npz"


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
            list(config.tables), lambda name: _load_table(name, run.step_folder("table", name) / TABLE_FILE)
        ),
    )


@lru_cache(maxsize=2)
def portfolio_of(run: Run, book: str) -> Portfolio:
    return Portfolio(book, inputs_of(run))


def release() -> None:
    """Every run is built in the same folder, so what was loaded must not outlive it."""
    inputs_of.cache_clear()
    portfolio_of.cache_clear()


def save_table(table: MortalityTable, path: Path) -> None:
    arrays = {
        f"{sex}.{field}": np.asarray(value)
        for sex, surface in table.surfaces.items()
        for field, value in vars(surface).items()
        if value is not None
    }
    np.savez_compressed(path, allow_pickle=False, **arrays)


def _load_table(name: str, path: Path) -> MortalityTable:
    with np.load(path, allow_pickle=False) as arrays:
        surfaces = {
            sex: Surface(
                int(arrays[f"{sex}.first_age"]),
                int(arrays[f"{sex}.first_year"]) if f"{sex}.first_year" in arrays else None,
                arrays[f"{sex}.q"],
                arrays[f"{sex}.origin"],
                arrays.get(f"{sex}.select"),
            )
            for sex in dict.fromkeys(key.partition(".")[0] for key in arrays)
        }
    return MortalityTable(name, surfaces)


def accepted_rows(run: Run, source: str) -> int:
    """How many rows a source's files held, less those set aside."""
    files = pd.read_parquet(run.step_folder("source", source) / "results" / "input_files.parquet")
    return int(files["rows_read"].sum() - files["rows_rejected"].sum())
