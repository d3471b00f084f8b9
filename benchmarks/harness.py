"""Timing, and how a measurement is reported."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    name: str
    measured: float
    unit: str
    target: str = ""
    met: bool = True


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The fastest of several calls in seconds, after one call that warms up caches and compilers."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def at_most(name: str, measured: float, unit: str, limit: float) -> Result:
    return Result(name, measured, unit, f"at most {limit:g}", measured <= limit)


def at_least(name: str, measured: float, unit: str, limit: float) -> Result:
    return Result(name, measured, unit, f"at least {limit:g}", measured >= limit)
