"""Timing, and how a measurement is reported."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    name: str
    measured: float
    unit: str
    target: str = ""
    met: bool = True


def best_times(works: Sequence[Callable[[], object]], repeats: int = 5) -> list[float]:
    """Each one's fastest call in seconds, after a round that warms up caches and compilers.

    They take turns, so that a slow spell of the machine falls on all alike.
    """
    times: list[list[float]] = [[] for _ in works]
    for _ in range(repeats + 1):
        for work, taken in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            taken.append(time.perf_counter() - start)
    return [min(taken[1:]) for taken in times]


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    return best_times([work], repeats)[0]


def at_most(name: str, measured: float, unit: str, limit: float) -> Result:
    return Result(name, measured, unit, f"at most {limit:g}", measured <= limit)


def at_least(name: str, measured: float, unit: str, limit: float) -> Result:
    return Result(name, measured, unit, f"at least {limit:g}", measured >= limit)
