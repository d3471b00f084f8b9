"""A book's canonical rows, stored in partitions so that no step need hold all of them."""

import json
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from dodson._arrays import Ints
from dodson.errors import Fault
from dodson.plans.calendar import year_of
from dodson.plans.row_arrays import issue_dates
from dodson.readers import combine
from dodson.readers.kinds.extra_columns import EXTRA
from dodson.readers.kinds.policies import CATEGORIES, FLAGS
from dodson.readers.reading import list_faults
from dodson.readers.sources import repeated_id
from warehouse.database import in_memory, parquet_files
from warehouse.files import write_json

_CONTENTS = "partitions.json"
_AS_AT = ("duration", "duration_months", "bonus", "surrender_value")
_BLOCK_ROWS = 131_072


@dataclass
class Contents:
    """What steps need to know of the whole book."""

    rows: list[int] = field(default_factory=list)
    """In each partition."""
    earliest: dict[str, list[str | float]] = field(default_factory=dict)
    """For each column that dates a policy's issue, each partition's earliest."""
    first_exit_year: int | None = None
    currencies: list[str] = field(default_factory=list)
    lacks_currency: bool = False
    """Whether any policy names none."""
    as_at: list[str] = field(default_factory=list)
    """The columns in use whose values hold for one day only."""
    dates: dict[str, str] = field(default_factory=dict)
    """By file, the day that its durations are counted to."""

    def add(self, rows: pd.DataFrame) -> None:
        self.rows.append(len(rows))
        for name in {"issue_date", "duration", "duration_months"} & set(rows.dropna(axis=1, how="all")):
            earliest = rows[name].min().isoformat() if name == "issue_date" else float(rows[name].max())
            self.earliest.setdefault(name, []).append(earliest)
        if {"exit_date", "status"} <= set(rows):
            first = rows["exit_date"][rows["status"] != "matured"].min()
            if pd.notna(first):
                self.first_exit_year = min(first.year, self.first_exit_year or first.year)
        self.lacks_currency |= "currency" not in rows or bool(rows["currency"].isna().any())
        self.as_at = sorted({*self.as_at, *(name for name in _AS_AT if name in rows and rows[name].any())})
        if "currency" in rows:
            self.currencies = sorted({*self.currencies, *rows["currency"].dropna().unique()})


@dataclass(frozen=True)
class Partitions:
    """In a source's step folder."""

    folder: Path

    @property
    def contents(self) -> Contents:
        return Contents(**json.loads((self.folder / _CONTENTS).read_bytes()))

    def __len__(self) -> int:
        return len(self.contents.rows)

    def file(self, part: int) -> Path:
        return self.folder / f"rows-{part:05}.parquet"

    @property
    def files(self) -> list[Path]:
        return [self.file(part) for part in range(len(self))]

    def read(self, part: int) -> pd.DataFrame:
        with _opened(self.file(part)) as file:
            return self._dated(_frame_of(file.read(use_pandas_metadata=True)))

    def take(self, rows: Ints) -> pd.DataFrame:
        """Rows of the whole book, in rising order, without the columns that are only kept as text.

        Only the blocks of the files that hold them are read.
        """
        parts = zip(self.files, self.split(rows), strict=True)
        found = [_rows_of(file, own) for file, own in parts if len(own)]
        return self._dated(_joined(found or [_rows_of(self.file(0), rows)]))

    def split(self, rows: Ints) -> list[Ints]:
        """Rows of the whole book, in rising order, as each partition's own."""
        starts = np.cumsum([0, *self.contents.rows])
        parts = np.split(rows, np.searchsorted(rows, starts[1:-1]))
        return [own - first for own, first in zip(parts, starts, strict=False)]

    def find(self, policy_id: str) -> pd.DataFrame:
        found = (pd.read_parquet(file, filters=[("policy_id", "==", policy_id)]) for file in self.files)
        return self._dated(_joined(map(_in_vocabulary, found)))

    def holds_any(self, ids: pd.Series) -> bool:
        with in_memory() as connection:
            connection.register("wanted", ids.to_frame("id"))
            query = f"SELECT 1 FROM {parquet_files(self.files)} WHERE policy_id IN (FROM wanted) LIMIT 1"
            return bool(connection.execute(query).fetchall())

    def count_durations_to(self, days: Mapping[str, date]) -> None:
        """Each file's own date, which is known only once it has been read to its end."""
        contents = self.contents
        if contents.earliest.keys() - {"issue_date"}:
            contents.dates = {file: day.isoformat() for file, day in days.items()}
            write_json(self.folder / _CONTENTS, asdict(contents))

    def _dated(self, rows: pd.DataFrame) -> pd.DataFrame:
        if dates := self.contents.dates:
            place, files = pd.factorize(rows["source_file"])
            rows["dated"] = np.array([dates.get(file, "NaT") for file in files], "M8[s]")[place]
        return rows

    def first_issue_year(self, as_of: date) -> int:
        contents = self.contents
        starts = [pd.DataFrame({name: values}) for name, values in contents.earliest.items()]
        day = min([as_of, *map(date.fromisoformat, contents.dates.values())])
        return min(int(year_of(issue_dates(start, day)).min()) for start in starts)

    def years_with_exits(self, as_of: date) -> tuple[int, int] | None:
        """From that of the first recorded exit, if there has been one."""
        first = self.contents.first_exit_year
        return (first, as_of.year) if first and first <= as_of.year else None

    def write(self, pieces: Iterable[tuple[str, pd.DataFrame]], size: int) -> list[Fault]:
        """Store (file name, rows) as partitions of at most `size`. Repeated ids are left out, as faults."""
        contents, faults, id_ranges = Contents(), [], []
        with ThreadPoolExecutor(2) as pool:
            storing: deque[Future[None]] = deque()
            for combined in (combine("policies", each) for each in _grouped(pieces, size)):
                rows = combined.rows
                storing.append(pool.submit(self._store, len(contents.rows), rows))
                contents.add(rows)
                faults += combined.faults
                if len(rows):
                    id_ranges.append((rows["policy_id"].min(), rows["policy_id"].max()))
                if len(storing) > 1:
                    storing.popleft().result()
            for each in storing:
                each.result()
        if _overlap(id_ranges):
            faults += self._drop_repeats(contents)
        write_json(self.folder / _CONTENTS, asdict(contents))
        return faults

    def _store(self, part: int, rows: pd.DataFrame) -> None:
        repetitive = [name for name in rows if name != "policy_id" and rows[name].dtype.kind == "O"]
        rows.to_parquet(
            self.file(part),
            index=False,
            use_dictionary=repetitive,
            write_statistics=False,
            row_group_size=_BLOCK_ROWS,
        )

    def _drop_repeats(self, contents: Contents) -> list[Fault]:
        """Hashes find the few ids worth comparing, in far less memory than the ids would take."""
        files = parquet_files([self.file(part) for part in range(len(contents.rows))])
        with in_memory() as connection:
            hashes = connection.execute(f"SELECT hash(policy_id) AS h FROM {files}").fetchnumpy()["h"]
            hashes.sort()
            twice = hashes[1:][hashes[1:] == hashes[:-1]]
            if not len(twice):
                return []
            connection.register("twice", pd.DataFrame({"h": twice}))
            repeats = connection.execute(
                f"""SELECT policy_id, source_file, source_line, file_index AS part,
                    CASE WHEN source_file = min(source_file) OVER same THEN max(source_file) OVER same
                        ELSE min(source_file) OVER same END AS other
                FROM {files} WHERE hash(policy_id) IN (FROM twice)
                WINDOW same AS (PARTITION BY policy_id) QUALIFY count(*) OVER same > 1 ORDER BY 2, 3"""
            ).df()
        for part, ids in repeats.groupby("part")["policy_id"]:
            number = int(str(part))
            rows = self.read(number)
            rows = rows[~rows["policy_id"].isin(ids)]
            self._store(number, rows)
            contents.rows[number] = len(rows)
        found = repeats[["policy_id", "source_file", "source_line", "other"]].to_numpy()
        return list_faults(np.arange(len(found)), lambda row: repeated_id(*found[row]))


def _grouped(
    pieces: Iterable[tuple[str, pd.DataFrame]], size: int
) -> Iterator[list[tuple[str, pd.DataFrame]]]:
    """Small files share a partition, until it is a fair size."""
    waiting: list[tuple[str, pd.DataFrame]] = []
    held = 0
    for name, rows in pieces:
        for piece in (rows.iloc[start : start + size] for start in range(0, len(rows), size)):
            if held + len(piece) > size:
                yield waiting
                waiting, held = [], 0
            waiting.append((name, piece))
            held += len(piece)
            if held > size / 4:
                yield waiting
                waiting, held = [], 0
    if waiting:
        yield waiting


def _overlap(ranges: list[tuple[str, str]]) -> bool:
    """An extract that is in order of id has no id in two partitions."""
    return any(last >= first for (_, last), (first, _) in pairwise(sorted(ranges)))


def _opened(path: Path) -> Any:
    """Text that plays no part in the valuation stays as codes."""
    coded = [name for name in pq.read_schema(path).names if name.startswith(EXTRA)]
    return pq.ParquetFile(path, read_dictionary=["source_file", *coded])


def _frame_of(table: Any) -> pd.DataFrame:
    """In one chunk, or each `take` of a column of text would first join them."""
    rows = table.combine_chunks().to_pandas(split_blocks=True)
    return _in_vocabulary(rows)


def _rows_of(path: Path, rows: Ints) -> pd.DataFrame:
    with _opened(path) as file:
        sizes = np.array([file.metadata.row_group(each).num_rows for each in range(file.num_row_groups)], int)
        wanted = np.zeros(sizes.sum(), bool)
        wanted[rows] = True
        holds = np.bincount(np.searchsorted(sizes.cumsum(), rows, "right"), minlength=len(sizes)) > 0
        names = [name for name in file.schema_arrow.names if not name.startswith(EXTRA)]
        table = file.read_row_groups(np.flatnonzero(holds).tolist(), names, use_pandas_metadata=True)
    wanted = wanted[np.repeat(holds, sizes)]
    is_run = len(rows) and rows[-1] - rows[0] == len(rows) - 1
    return _frame_of(table.slice(wanted.argmax(), len(rows)) if is_run else table.filter(wanted))


def _joined(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    frames = list(parts)
    if len(frames) == 1:
        return frames[0]
    rows = pd.concat(frames, ignore_index=True)
    return _in_vocabulary(rows.assign(**{name: rows[name].eq(True) for name in FLAGS if name in rows}))


def _in_vocabulary(rows: pd.DataFrame) -> pd.DataFrame:
    """The kernels read a word by its code, and Parquet does not promise to keep the codes."""
    for name in CATEGORIES.keys() & set(rows):
        rows[name] = rows[name].astype("category").cat.set_categories(list(CATEGORIES[name]))
    return rows
