"""What the report and the workbook are made of."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from dodson.report.figures import heading, own_name
from dodson.report.plot import Chart

TOTAL = "Total"
ALL_BOOKS = "All books"


@dataclass(frozen=True)
class Frame:
    """Rows as the database gave them, so money keeps its exact digits. `more` rows were not fetched."""

    names: Sequence[str]
    rows: Sequence[Sequence[Any]]
    more: int = 0
    totals: frozenset[int] = frozenset()
    """The places of the rows that are totals or balances."""

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.names, row, strict=True)) for row in self.rows)

    def __getitem__(self, name: str) -> list[Any]:
        place = self.names.index(name)
        return [row[place] for row in self.rows]

    def floats(self, name: str) -> list[float]:
        return [float(value) for value in self[name]]

    def total(self, name: str) -> Any:
        """None if the column is blank."""
        given = [value for value in self[name] if value is not None]
        return sum(given) if given else None

    def by(self, *keys: str) -> dict[tuple[Any, ...], "Frame"]:
        """The groups, in the order of their first rows."""
        places = [self.names.index(key) for key in keys]
        groups: dict[tuple[Any, ...], list[Sequence[Any]]] = {}
        for row in self.rows:
            groups.setdefault(tuple(row[place] for place in places), []).append(row)
        return {key: Frame(self.names, rows) for key, rows in groups.items()}

    def only(self, *names: str) -> "Frame":
        places = [self.names.index(name) for name in names]
        return replace(self, names=names, rows=[[row[place] for place in places] for row in self.rows])

    def without(self, *names: str) -> "Frame":
        return self.only(*(name for name in self.names if name not in names))

    def without_blank_columns(self) -> "Frame":
        return self.without(*(name for name in self.names if all(value is None for value in self[name])))

    def without_zeros(self, *names: str) -> "Frame":
        """Without those of these columns that hold nothing but zeros."""
        return self.without(*(name for name in names if not any(self[name])))

    def mapped(self, name: str, function: Callable[[Any], Any]) -> "Frame":
        """With a function of each cell in place of one column."""
        return replace(self, rows=[list((row | {name: function(row[name])}).values()) for row in self])

    def in_words(self, *names: str, spelt: Callable[[str], str] = heading) -> "Frame":
        """With Dodson's own identifiers in these columns as people would write them."""
        rows = [
            [spelt(row[name]) if name in names and row[name] else row[name] for name in row] for row in self
        ]
        return replace(self, rows=rows)

    def across(self, down: str, across: str, value: str) -> "Frame":
        """A row for each of `down`, and a column for each of `across`, which holds the user's names."""
        columns = list(dict.fromkeys(self[across]))
        rows = []
        for (key,), group in self.by(down).items():
            totals = {name: cells.total(value) for (name,), cells in group.by(across).items()}
            rows.append([key, *map(totals.get, columns)])
        return Frame([down, *map(own_name, columns)], rows)

    def with_totals(self, label: str, summed: Sequence[str], within: Sequence[str] = ()) -> "Frame":
        """With a total below each group of several rows that share the columns `within`."""
        rows: list[Sequence[Any]] = []
        totals = set()
        for key, group in self.by(*within).items():
            rows += group.rows
            if len(group) > 1:
                cells = dict(zip(within, key, strict=True)) | {name: group.total(name) for name in summed}
                totals.add(len(rows))
                rows.append([TOTAL if name == label else cells.get(name) for name in self.names])
        return Frame(self.names, rows, self.more, frozenset(totals))

    def above(self, totals: Sequence[Sequence[Any]]) -> "Frame":
        return Frame(
            self.names, [*self.rows, *totals], self.more, frozenset(range(len(self), len(self) + len(totals)))
        )

    def with_balances(self) -> "Frame":
        """Whose first and last rows are an opening and a closing."""
        return replace(self, totals=frozenset({0, len(self) - 1}))


Frames = Mapping[str, Frame]


@dataclass(frozen=True)
class Listing:
    """A table with its title. The report folds a `detail` away."""

    title: str
    frame: Frame
    percent: Sequence[str] = ()
    """The columns that hold fractions."""
    note: str = ""
    detail: bool = False
    subject: Sequence[str] = ()
    """The user's own names, such as the book's."""
    sheet: str = ""
    """Its sheet of the workbook, if that is not named by its title."""


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    charts: Sequence[Chart] = ()
    listings: Sequence[Listing] = ()

    @property
    def tables(self) -> list[Listing]:
        return [listing for listing in self.listings if listing.frame]


class Logged(NamedTuple):
    """A close or a reopening of the valuation date."""

    action: str
    run_id: str
    person: str
    reason: str | None
    logged_at: str


@dataclass(frozen=True)
class RunFacts:
    run_id: str
    as_of: str
    started_at: str
    version: str
    config_hash: str
    error: str | None = None
    libraries: Mapping[str, str] = field(default_factory=dict)
    log: Sequence[Logged] = ()
    outdated: str | None = None
    """Why its IFRS 17 figures are out of date, if they are."""

    @property
    def close(self) -> Logged | None:
        """The one that stands for the date, whichever run it is of."""
        return self.log[-1] if self.log and self.log[-1].action == "close" else None

    @property
    def outdated_notice(self) -> str | None:
        return self.outdated and f"IFRS 17 is out of date, as {self.outdated}"

    @property
    def standing(self) -> str:
        if self.close is None:
            return "Draft"
        if self.close.run_id == self.run_id:
            return "Closed"
        return "Restatement" if self.run_id > self.close.run_id else "Superseded"
