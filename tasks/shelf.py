"""Room on the disk for what a step needs again later, and should not hold in memory meanwhile."""

import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from threading import Lock
from typing import IO, TypeVar, cast

Item = TypeVar("Item")


class Shelf:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._turn = file, Lock()

    def put(self, item: Item) -> Callable[[], Item]:
        """Returns a function that fetches a copy."""
        with self._turn:
            place = self._file.seek(0, os.SEEK_END)
            pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)

        def fetch() -> Item:
            with self._turn:
                self._file.seek(place)
                return cast(Item, pickle.load(self._file))

        return fetch


@contextmanager
def shelf_in(folder: Path) -> Iterator[Shelf]:
    """Its file has no name, so no one else can write to it, and a kill leaves nothing behind."""
    with TemporaryFile(dir=folder) as file:
        yield Shelf(file)
