"""What the report and the workbook are made of."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dodson.report.figures import shown
from dodson.report.plot import Chart

# In letters, with two between columns.
_HALF_PAGE = 76


@dataclass(frozen=True)
class Frame:
    """Rows as the database gave them, so money keeps its exact digits. `more` rows were not fetched."""

    names: Sequence[str]
    rows: Sequence[Sequence[Any]]
    more: int = 0

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.names, row, strict=True)) for row in self.rows)

    def __getitem__(self, name: str) -> list[Any]:
        place = self.names.index(name)
        return [row[place] for row in self.rows]

    def floats(self, name: str) -> list[float]:
        return [float(value) for value in self[name]]

    def by(self, *keys: str) -> dict[tuple[Any, ...], "Frame"]:
        """The groups, in the order of their first rows."""
        places = [self.names.index(key) for key in keys]
        groups: dict[tuple[Any, ...], list[Sequence[Any]]] = {}
        for row in self.rows:
            groups.setdefault(tuple(row[place] for place in places), []).append(row)
        return {key: Frame(self.names, rows) for key, rows in groups.items()}

    def without_blank_columns(self) -> "Frame":
        kept = [n for n in range(len(self.names)) if any(row[n] is not None for row in self.rows)]
        return Frame([self.names[n] for n in kept], [[row[n] for n in kept] for row in self.rows], self.more)


Frames = Mapping[str, Frame]


@dataclass(frozen=True)
class Listing:
    """A table with its title, which also names its sheet. The report folds a `detail` away."""

    title: str
    frame: Frame
    percent: Sequence[str] = ()
    """The columns that hold fractions."""
    note: str = ""
    detail: bool = False

    @property
    def fits_beside_a_chart(self) -> bool:
        columns = (
            [*name.split("_"), *(shown(value, name in self.percent) for value in self.frame[name])]
            for name in self.frame.names
        )
        return not self.detail and sum(max(map(len, cells)) + 2 for cells in columns) <= _HALF_PAGE


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    charts: Sequence[Chart] = ()
    listings: Sequence[Listing] = ()

    @property
    def tables(self) -> list[Listing]:
        return [listing for listing in self.listings if listing.frame]


@dataclass(frozen=True)
class RunFacts:
    run_id: str
    as_of: str
    started_at: str
    version: str
    config_hash: str
    error: str | None = None
    libraries: Mapping[str, str] = field(default_factory=dict)
