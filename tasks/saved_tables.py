"""A built mortality table and its trend risks, as files in the table's step folder."""

from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dodson.mortality.family.series import CohortSeries, RandomWalk
from dodson.mortality.family.trend import TrendRisk
from dodson.mortality.table import MortalityTable, Surface
from warehouse.runs import Run

_TABLE_FILE, _TREND_FILE = "table.npz", "trend_risk.npz"


def save_table(table: MortalityTable, risks: Mapping[str, TrendRisk], folder: Path) -> None:
    for name, by_sex in ((_TABLE_FILE, table.surfaces), (_TREND_FILE, risks)):
        np.savez_compressed(folder / name, allow_pickle=False, **dict(_arrays(by_sex)))


def table_of(run: Run, name: str) -> MortalityTable:
    surfaces = {
        sex: Surface(fields.pop("first_age"), fields.pop("first_year", None), **fields)
        for sex, fields in _load(run.step_folder("table", name) / _TABLE_FILE).items()
    }
    return MortalityTable(name, surfaces)


def trend_risks_of(run: Run, table: str) -> dict[str, TrendRisk]:
    """By sex. Empty for a table that no fitted model projects."""
    return {
        sex: TrendRisk(
            walk=RandomWalk(**fields.pop("walk")),
            cohorts=CohortSeries(**fields.pop("cohorts")) if "cohorts" in fields else None,
            **fields,
        )
        for sex, fields in _load(run.step_folder("table", table) / _TREND_FILE).items()
    }


def _arrays(items: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The fields of nested dataclasses, under dotted names."""
    for name, item in items.items():
        if is_dataclass(item):
            yield from _arrays(vars(item), f"{prefix}{name}.")
        elif item is not None:
            yield prefix + name, np.asarray(item)


def _load(path: Path) -> dict[str, Any]:
    found: dict[str, Any] = {}
    with np.load(path, allow_pickle=False) as arrays:
        for key, array in arrays.items():
            *owners, field = key.split(".")
            fields = found
            for owner in owners:
                fields = fields.setdefault(owner, {})
            fields[field] = array if array.ndim else array.item()
    return found
