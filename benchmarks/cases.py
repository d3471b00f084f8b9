"""Workspaces at an insurer's size, as their files stand for a first run and then for the second."""

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import duckdb
import pandas as pd

from benchmarks.plans import ADMIN_CASE
from dodson.example import write_inbox
from dodson.example.book import synthetic_book
from dodson.example.series import population_rates

_TITLE_ROWS = 3

# One policy in so many is raised, one dies, and one is joined by a new one.
_CHANGED_ONE_IN = 10_000
_REPEATED = """
    SELECT book.* REPLACE ({id} || '-' || lpad(copy::VARCHAR, 4, '0') AS {id}), copy * $rows + place AS number
    FROM range($copies) AS copies(copy), (SELECT *, row_number() OVER () - 1 AS place FROM book) AS book
"""
_OVERNIGHT = f"""
    WITH marked AS (
        SELECT *, if(status = 'active', hash(number) % {_CHANGED_ONE_IN}, NULL) AS change FROM repeated
    )
    SELECT * EXCLUDE (change) REPLACE (
        if(change = 0, (sum_assured::BIGINT + 5000)::VARCHAR, sum_assured) AS sum_assured,
        if(change = 1 AND second_sex IS NULL, 'died', status) AS status,
        if(change = 1 AND second_sex IS NULL, '2006-01-01', exit_date) AS exit_date
    ) FROM marked
    UNION ALL
    SELECT * EXCLUDE (change) REPLACE (
        policy_id || '-NEW' AS policy_id, '2006-01-01' AS issue_date, number + $last AS number
    ) FROM marked WHERE change = 2
"""


class Drop(NamedTuple):
    """An extract that has arrived, and the date to value it at."""

    extract: Path
    as_of: str
    title_rows: int = 0


def nightly(root: Path, policies: int) -> list[Callable[[], Drop]]:
    """The demo's book of 10,000, repeated, with everything on. A few policies change overnight."""
    write_inbox(root / "inbox")
    shutil.copy(Path(__file__).with_name("nightly.toml"), root / "dodson.toml")
    folder = root / "inbox" / "policies"
    for unwanted in folder.iterdir():
        unwanted.unlink()
    book = synthetic_book(population_rates()).astype("str")
    copies, extract = policies // len(book), folder / "synthetic_book.csv"

    def night(rows: str, as_of: str) -> Drop:
        _write(extract, book, "policy_id", copies, rows.replace("$last", str(policies)))
        return Drop(extract, as_of)

    return [lambda: night("FROM repeated", "2005-12-31"), lambda: night(_OVERNIGHT, "2006-01-01")]


def year_ends(root: Path, policies: int) -> list[Callable[[], Drop]]:
    """An admin system's extracts at two year ends, repeated, as CSV with their titles and totals."""
    folder = root / "inbox" / "policies"
    folder.mkdir(parents=True)
    shutil.copy(ADMIN_CASE / "dodson.toml", root)
    sheets = {}
    for year in (2024, 2025):
        file = ADMIN_CASE / "inbox" / "policies" / f"inforce_{year}1231.xlsx"
        sheets[year] = pd.read_excel(file, header=None, dtype=object, engine="calamine")
    copies = -(-policies // (len(sheets[2025]) - _TITLE_ROWS - 2))

    def year_end(year: int) -> Drop:
        name, sheet = f"inforce_{year}1231.csv", sheets[year]
        cells = sheet.map(lambda cell: f"{cell:%d/%m/%Y}" if hasattr(cell, "year") else cell)
        book = cells.iloc[_TITLE_ROWS + 1 : -1].set_axis(cells.iloc[_TITLE_ROWS], axis=1).astype("str")
        body = root / "body.csv"
        _write(body, book, "POL_NO", copies, "FROM repeated")
        total = cells.iloc[-1:].map(lambda cell: cell * copies if isinstance(cell, int | float) else cell)
        with (folder / name).open("wb") as file, body.open("rb") as rows:
            file.write(cells.iloc[:_TITLE_ROWS].to_csv(header=False, index=False).encode())
            shutil.copyfileobj(rows, file)
            file.write(total.to_csv(header=False, index=False).encode())
        body.unlink()
        return Drop(folder / name, f"{year}-12-31", _TITLE_ROWS)

    return [lambda: year_end(2024), lambda: year_end(2025)]


def _write(path: Path, book: pd.DataFrame, id_column: str, copies: int, rows: str) -> None:
    repeated = _REPEATED.format(id=id_column).replace("$rows", str(len(book))).replace("$copies", str(copies))
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.register("book", book)
        connection.execute(f"CREATE VIEW repeated AS {repeated}")
        connection.execute(
            f"COPY (SELECT * EXCLUDE (number, place) FROM ({rows}) ORDER BY number) TO $1 (HEADER)",
            [str(path)],
        )
