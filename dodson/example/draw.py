"""Random choices for the demo's files."""

from random import Random
from typing import TypeVar

Choice = TypeVar("Choice")


class Draw:
    """Everything comes from `random()`, the one stream that Python keeps the same in every version."""

    def __init__(self, seed: int) -> None:
        self.uniform = Random(seed).random

    def between(self, low: int, high: int) -> int:
        return low + int(self.uniform() * (high - low + 1))

    def one_of(self, weights: dict[Choice, int]) -> Choice:
        tickets = [choice for choice, weight in weights.items() for _ in range(weight)]
        return tickets[self.between(0, len(tickets) - 1)]

    def amount(self, unit: int) -> int:
        """From 10 to about 500 units, with small amounts the most common."""
        return unit * int(10.5 * 50 ** (self.uniform() * self.uniform()))
