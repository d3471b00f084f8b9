"""How a table is declared."""

from dataclasses import dataclass
from functools import partial

MONEY = "DECIMAL(18, 2)"
MAP = "MAP(VARCHAR, VARCHAR)"


@dataclass(frozen=True)
class Column:
    """A column. Only an `optional` one may hold NULL."""

    type: str
    name: str
    comment: str
    optional: bool = False
    formerly: str | None = None
    """For a column that older runs lack, what it reads as in them, in SQL."""


@dataclass(frozen=True)
class Table:
    """A table. The history of a `bulky` one stays in the runs' Parquet files, behind a view."""

    name: str
    comment: str
    columns: tuple[Column, ...]
    bulky: bool = False
    added: bool = False
    """Whether older runs lack it."""
    retired: bool = False
    """Whether only older runs have it. A warehouse with none of them has no such table."""


text = partial(Column, "VARCHAR")
whole = partial(Column, "BIGINT")
number = partial(Column, "DOUBLE")
money = partial(Column, MONEY)
flag = partial(Column, "BOOLEAN")
date = partial(Column, "DATE")
instant = partial(Column, "TIMESTAMP")
mapping = partial(Column, MAP)

BOOK = text("book", "The book's name in the config.")
BASIS = text("basis", "The valuation basis's name in the config.")
POLICY_ID = text("policy_id", "The policy's id, as text.")
PRODUCT = text("product", "term, whole_life, endowment, pure_endowment or annuity.")
STATUS = text(
    "status", "At the valuation date: active, paid_up, died, surrendered, lapsed, matured or future."
)
PLAN = text("plan", "The plan's code.", optional=True, formerly="NULL")
CURRENCY = text(
    "currency",
    "The policy's own. Every amount is stored in the reporting currency.",
    optional=True,
    formerly="NULL",
)
