"""Compile kernels with numba, and run them over slices of a book on plain threads."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from threading import Lock
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from dodson._arrays import Floats, added_to_longer
from dodson._version import module_digest

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

# Kernels allocate nothing, so reference counting (_nrt) would be pure overhead.
_OPTIONS = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": False}

_kernels: set[Callable[..., Any]] = set()

_QUICK_SLICE = 131_072

# An unsigned index spares the compiled code its test for a negative one.
unsigned = np.uintp


def inline(function: Function) -> Function:
    """A helper that is compiled into each kernel that calls it, where constant arguments fold away."""
    helper = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    # numba would compile it afresh for each constant that it is called with, which inlining makes needless.
    if typed := getattr(helper, "get_call_template", None):  # Not under NUMBA_DISABLE_JIT.
        helper.get_call_template = lambda given, named: typed(tuple(map(numba.types.unliteral, given)), named)
    return cast(Function, helper)


def summing(function: Function) -> Function:
    """As `inline`, for a sum whose terms may be added in any order, and so several at a time."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "fastmath": {"reassoc"}}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


def shared(function: Function) -> Function:
    """A helper that kernels compile in, and that Python calls as it is."""
    return cast(Function, register_jitable(forceinline=True, error_model="numpy")(function))


def kernel(function: Function) -> Function:
    """An entry point, cached on disk."""
    # numba's cache misses changes to helpers and constants in other files, so its entry is named after them.
    function.__qualname__ += "_" + module_digest(function.__module__)
    _kernels.add(function)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # No folder is writable, so compile in each process.
        return cast(Function, numba.njit(**_OPTIONS)(function))


def load_compiler() -> None:
    """What numba does before it can load its first kernel, which takes a third of a second."""
    with global_compiler_lock:
        cpu_target.target_context.refresh()


@contextmanager
def while_compiling(show: Callable[[str], AbstractContextManager[None]]) -> Iterator[None]:
    """Enter `show(name)` around the compiling of each kernel, which comes when it is first needed."""

    class Listener(event.Listener):  # type: ignore[misc]
        def __init__(self) -> None:
            self.shown = ExitStack()

        def on_start(self, happened: Any) -> None:
            if (function := happened.data["dispatcher"].py_func) in _kernels:
                self.shown.enter_context(show(function.__name__))

        def on_end(self, happened: Any) -> None:
            if happened.data["dispatcher"].py_func in _kernels:
                self.shown.close()

    with event.install_listener("numba:compile", Listener()):
        yield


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
