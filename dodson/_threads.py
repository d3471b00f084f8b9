"""Run work over slices of a book on plain threads, to the same figures however many there are."""

import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from threading import Lock
from typing import TypeVar

import numba
import numpy as np

from dodson._arrays import Floats, added_to_longer

Result = TypeVar("Result")

_QUICK_SLICE = 131_072


def over_slices(work: Callable[[int, int], Result], rows: int, size: int = 32_768) -> list[Result]:
    """Call `work(start, stop)` on consecutive slices, in parallel, and return the results in order.

    The slices do not depend on the number of threads, so neither does any sum over them.
    """
    waiting = deque(range(0, max(rows, 1), size))
    results: dict[int, Result] = {}

    def drain() -> None:
        while True:
            try:
                start = waiting.popleft()
            except IndexError:
                return
            results[start] = work(start, min(start + size, rows))

    # The caller works too, so a busy machine that is slow to wake the others costs nothing.
    threads = _threads()
    helpers = [_pool(os.getpid(), threads).submit(drain) for _ in range(min(threads, len(waiting)) - 1)]
    try:
        drain()
    finally:
        waiting.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    return [results[start] for start in sorted(results)]


class RunningSum:
    """Of the arrays that slices give, whose last axes may differ. Each is added in its turn, and let go."""

    def __init__(self) -> None:
        self.total: Floats = np.zeros(0)
        self._waiting: dict[int, tuple[int, Floats]] = {}
        self._next, self._lock = 0, Lock()

    def add(self, start: int, stop: int, sums: Floats) -> None:
        with self._lock:
            self._waiting[start] = stop, sums
            while self._next in self._waiting:
                is_first = self._next == 0
                self._next, found = self._waiting.pop(self._next)
                self.total = found if is_first else added_to_longer(self.total, found)


def in_slices(work: Callable[[slice], object], rows: int) -> None:
    """For a quick pass over long columns: each slice stays in the cache, and every core takes some."""
    over_slices(lambda start, stop: work(slice(start, stop)), rows, _QUICK_SLICE)


def at_once(works: Sequence[Callable[[], Result]], rows: int) -> list[Result]:
    """Do several jobs on a book of so many `rows`, on threads if it is large enough to repay them."""
    if rows < _QUICK_SLICE // 4 or not works:
        return [work() for work in works]
    return over_slices(lambda place, _: works[place](), len(works), 1)


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """One for each process, as threads do not survive a fork."""
    return ThreadPoolExecutor(threads, "dodson")


def _threads() -> int:
    chosen = os.environ.get("DODSON_THREADS", "")
    return int(chosen) if chosen.isdigit() and int(chosen) else int(numba.config.NUMBA_NUM_THREADS)
