"""Compile kernels with numba."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from dodson._version import module_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting (_nrt) would be pure overhead.
_OPTIONS = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": False}

_kernels: set[Callable[..., Any]] = set()

_is_uncompiled = ContextVar("is_uncompiled", default=False)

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


def light_kernel(function: Function) -> Function:
    """A kernel so simple that `uncompiled` can do without compiling it."""
    compiled = kernel(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return (function if _is_uncompiled.get() else compiled)(*arguments)

    return cast(Function, call)


@contextmanager
def uncompiled(wanted: bool) -> Iterator[None]:
    """Run this thread's light kernels as plain Python, which on a few rows is quicker than compiling them."""
    token = _is_uncompiled.set(wanted)
    try:
        yield
    finally:
        _is_uncompiled.reset(token)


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
