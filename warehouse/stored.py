"""Read a table's result files, from runs of any release. Columns that older ones lack are filled in."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import pyarrow.parquet as pq

from warehouse.database import parquet_files
from warehouse.schema.model import Column, Table


def columns_lacking(table: Table, files: Sequence[Path]) -> tuple[Column, ...]:
    """In the files of one run."""
    later = [column for column in table.columns if column.formerly is not None]
    stored = _names_in(files[0], files[0].stat().st_mtime_ns) if files and later else None
    return tuple(column for column in later if stored is not None and column.name not in stored)


def stored_rows(table: Table, *runs: Sequence[Path], with_names: bool = False) -> str:
    """A query for all the declared columns, from each run's files."""
    alike: dict[tuple[Column, ...], list[Path]] = {}
    for files in filter(None, runs):
        alike.setdefault(columns_lacking(table, files), []).extend(files)
    return " UNION ALL BY NAME ".join(
        "SELECT *"
        + "".join(f', CAST({column.formerly} AS {column.type}) AS "{column.name}"' for column in lacking)
        + f" FROM {parquet_files(files, with_names)}"
        for lacking, files in alike.items()
    )


@lru_cache(maxsize=4_096)
def _names_in(file: Path, modified: int) -> frozenset[str]:
    return frozenset(pq.read_metadata(file).schema.names)
