"""A run's sources and tables, read back from its folder. Steps in one process share what is loaded."""

import json
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import TypeVar

import pandas as pd

from dodson.analyses.reconciliation import Reconciliation
from dodson.inputs import Inputs
from dodson.portfolio import Portfolio
from dodson.valuation.interest import YearlyRates
from tasks.earlier_rows import earlier_places
from tasks.partitions import Partitions
from tasks.saved_tables import table_of
from tasks.step import step_key
from warehouse.runs import Run

Value = TypeVar("Value")

ROWS_FILE, HEADERS_FILE, CREDITED_FILE = "rows.parquet", "headers.json", "credited.json"

# Each thread keeps the one portfolio that it is working on, and its earlier selves.
_held = threading.local()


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


@lru_cache(maxsize=3)
def inputs_of(run: Run) -> Inputs:
    """Without the rows of its books, which are read a partition at a time."""
    config = run.config

    def rows(name: str) -> pd.DataFrame:
        folder = run.step_folder("source", name)
        step_key(folder)  # Raises Refused for a source that was.
        return pd.read_parquet(folder / ROWS_FILE)

    sources = _OnDemand(list(config.sources), rows)
    return Inputs(config, sources, _OnDemand(list(config.tables), partial(table_of, run)))


def partitions_of(run: Run, book: str) -> Partitions:
    return Partitions(run.step_folder("source", inputs_of(run).config.books[book].source))


def partition_folders(run: Run, kind: str, book: str, *names: str) -> list[Path]:
    """The folders of a step that each partition of a book takes."""
    return [run.step_folder(kind, book, *names, part=part) for part in range(len(partitions_of(run, book)))]


def folders_of_books(run: Run, kind: str, books: list[str]) -> list[Path]:
    """The same, for several books in turn."""
    return [folder for book in books for folder in partition_folders(run, kind, book)]


def portfolio_of(run: Run, book: str, part: int) -> Portfolio:
    """One partition of a book."""
    key = run, book, part
    if vars(_held).get("key") != key:
        forget_portfolio()
        partitions = partitions_of(run, book)
        vars(_held).update(
            key=key, openings={}, portfolio=portfolio_with(run, book, lambda: partitions.read(part))
        )
    portfolio: Portfolio = _held.portfolio
    return portfolio


def held_with_portfolio(name: str, make: Callable[[], Value]) -> Value:
    """What two steps of the partition that this thread holds both need."""
    held: dict[str, Value] = vars(_held)
    if name not in held:
        held[name] = make()
    return held[name]


def forget_portfolio() -> None:
    """Free the memory of the one that this thread holds."""
    vars(_held).clear()


def opening_portfolio(run: Run, opening: Run, book: str, part: int) -> Portfolio:
    """What an earlier run held of one partition's policies, and of some that have left."""
    return _opening(run, opening, book, part)[0]


def reconciliation_of(run: Run, opening: Run, book: str, part: int) -> Reconciliation:
    return _opening(run, opening, book, part)[1]


def _opening(run: Run, opening: Run, book: str, part: int) -> tuple[Portfolio, Reconciliation]:
    new = portfolio_of(run, book, part)
    held: dict[Run, tuple[Portfolio, Reconciliation]] = vars(_held)["openings"]
    if opening not in held:
        partitions = partitions_of(opening, book)
        rows = partitions.take(earlier_places(partitions, partitions_of(run, book), part))
        old = portfolio_with(opening, book, lambda: rows)
        held[opening] = old, Reconciliation(old.standing, new.standing)
    return held[opening]


def portfolio_of_policy(run: Run, book: str, policy_id: str) -> Portfolio | None:
    """A book of just one policy, on a stored run's inputs."""
    rows = partitions_of(run, book).find(policy_id)
    return portfolio_with(run, book, lambda: rows) if len(rows) else None


def portfolio_with(run: Run, book: str, rows: Callable[[], pd.DataFrame]) -> Portfolio:
    """Some of a book's rows, credited as the whole book was."""
    inputs, credited = inputs_of(run), run.step_folder("crediting", book) / CREDITED_FILE
    source = inputs.config.books[book].source
    sources = _OnDemand(list(inputs.sources), lambda name: rows() if name == source else inputs.sources[name])
    rates = YearlyRates(dict(json.loads(credited.read_bytes()))) if credited.exists() else None
    return Portfolio(book, replace(inputs, sources=sources), rates)


def release() -> None:
    """Free the memory of what was loaded."""
    inputs_of.cache_clear()
    forget_portfolio()
