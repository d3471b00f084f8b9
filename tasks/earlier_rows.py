"""Which rows of an earlier run's book go with each partition of today's."""

from functools import lru_cache
from threading import Lock

import numpy as np

from dodson._arrays import Ints
from tasks.partitions import Partitions
from warehouse.database import in_memory, parquet_files

_matching = Lock()


def earlier_places(old: Partitions, new: Partitions, part: int) -> Ints:
    """The rows of an `old` book that go with one partition of the `new`: its policies, and some that left."""
    if len(new) == 1:
        return np.arange(sum(old.contents.rows))
    with _matching:
        return np.flatnonzero(_owners(old, new) == part)


@lru_cache(maxsize=2)
def _owners(old: Partitions, new: Partitions) -> Ints:
    """Each old row's new partition. One that has left goes with the row above: runs are quick to read."""
    starts = np.cumsum([0, *old.contents.rows])
    owners = np.full(starts[-1], -1, np.int32)
    with in_memory() as connection:
        pairs = connection.sql(
            f"""SELECT old.part::INTEGER, place::INTEGER, new.part::INTEGER
            FROM (SELECT policy_id, file_index AS part, file_row_number AS place
                FROM {parquet_files(old.files)}) old
            JOIN (SELECT policy_id, file_index AS part FROM {parquet_files(new.files)}) new
                USING (policy_id)"""
        )
        for batch in pairs.to_arrow_reader():
            part, place, owner = (column.to_numpy() for column in batch.columns)
            owners[starts[part] + place] = owner
    for number, own in enumerate(np.split(owners, starts[1:-1])):
        stayed, gone = np.flatnonzero(own >= 0), np.flatnonzero(own < 0)
        if len(stayed):
            nearest_above = stayed[(np.searchsorted(stayed, gone) - 1).clip(0)]
            own[gone] = own[nearest_above]
        else:
            own[gone] = number % len(new)
    return owners
