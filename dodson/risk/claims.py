"""The distribution of a year's claims, X = Σ Bernoulli(qⱼ)·Cⱼ, by Fourier transform on a grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from dodson._arrays import Floats, Ints, tail_sums
from dodson.risk._kernel_series import add_log_series

_GRID_POINTS, _COARSE_POINTS = 2**20, 2**17
# Rounding nothing is worth a grid this many times as long.
_LATTICE_ALLOWANCE = 4
# The chance left outside the grid on each side, which is below the transform's rounding.
_OUTSIDE = 1e-15
# The chance, on each side, that rounding to the grid moves the claims by more than the stated slack.
_BEYOND_SLACK = 1e-10
# The series for the log generating function converges too slowly as a chance nears one half.
_SERIES_UP_TO = 0.45
_NEGLIGIBLE = 1e-20

Complexes = NDArray[np.complexfloating[Any, Any]]


@dataclass(frozen=True, eq=False)
class Risks:
    """`lives` independent amounts, each paid with its `chance`, of at most one half."""

    chance: Floats
    amount: Floats
    lives: Floats

    def mean(self, amount: Floats) -> float:
        return float((self.lives * self.chance * amount).sum())

    def reach(self, amount: Floats, tail: float) -> float:
        """How far the total of `amount` strays to one side of its mean, but for a chance of `tail`.

        This is Bennett's bound, with amounts in bands so that one large policy does not stand for all.
        """
        size = np.abs(amount)
        if not size.any():
            return 0.0
        largest = size.max()
        band = np.floor(-4 * np.log2((size / largest).clip(1e-9))).astype(int)
        variance = np.bincount(band, self.lives * self.chance * (1 - self.chance) * (size / largest) ** 2)
        top, tilt = 2.0 ** (-np.arange(len(variance)) / 4), np.geomspace(1e-5, 60, 120)[:, None]
        cumulant = ((np.expm1(tilt * top) - tilt * top) / top**2) @ variance
        return float(largest * ((cumulant - np.log(tail)) / tilt[:, 0]).min())


@dataclass(frozen=True, eq=False)
class ClaimsDistribution:
    """`exceeds[i]` is the chance that claims are above `first + i·step`.

    Rounding to the grid moves claims by at most `slack`, which is zero where the amounts lie on it.
    """

    first: float
    step: float
    exceeds: Floats
    slack: float = 0.0

    def tail(self, threshold: float) -> float:
        """P(X > threshold)."""
        point = np.floor((threshold - self.first) / self.step)
        return 1.0 if point < 0 else float(self.exceeds[int(min(point, len(self.exceeds) - 1))])

    def tail_error(self, threshold: float) -> float:
        """A bound on how far the grid has moved `tail`."""
        if not self.slack:
            return 0.0
        low, middle, high = (self.tail(threshold + shift) for shift in (self.slack, 0, -self.slack))
        return max(high - middle, middle - low) + _BEYOND_SLACK

    def level_exceeded_with(self, chance: float) -> float:
        """The least x with P(X > x) ≤ chance: the value at risk."""
        return self.first + self.step * int((self.exceeds <= chance * (1 + 1e-9)).argmax())

    def deviation(self) -> float:
        mass, points = -np.diff(self.exceeds, prepend=1.0), np.arange(len(self.exceeds))
        return self.step * float(np.sqrt((mass * (points - self.exceeds.sum()) ** 2).sum()))

    def mean_excess(self, threshold: float) -> float:
        """E max(X − threshold, 0): the area under the tail."""
        ends = self.first + self.step * np.arange(1, len(self.exceeds) + 1)
        return max(self.first - threshold, 0) + float(
            (self.exceeds * (ends - threshold).clip(0, self.step)).sum()
        )


def sum_of_shares(lines: Sequence[ClaimsDistribution], shares: Floats) -> ClaimsDistribution:
    """Of Σ θ·X over independent lines. Every rounding is upwards, so that no tail is understated."""
    kept = [(line, share) for line, share in zip(lines, shares, strict=True) if share > 0]
    first = sum(share * (line.first + line.slack) for line, share in kept)
    step = sum(share * line.step * len(line.exceeds) for line, share in kept) / _COARSE_POINTS or 1.0
    size = fft.next_fast_len(_COARSE_POINTS + len(kept) + 1, real=True)
    transform = np.ones(size // 2 + 1, complex)
    for line, share in kept:
        points = np.arange(int(share * line.step * len(line.exceeds) / step) + 2)
        passed = np.floor(points * step / (share * line.step)).astype(np.int64)
        transform *= fft.rfft(
            -np.diff(line.exceeds[passed.clip(max=len(line.exceeds) - 1)], prepend=1.0), size
        )
    # What lies beyond a line's own grid exceeds every point.
    return ClaimsDistribution(first, step, (1 - fft.irfft(transform, size).cumsum()).clip(0, 1))


def claims_distribution(
    q: Floats, at_risk: Floats, count: Floats, points: int = _GRID_POINTS
) -> ClaimsDistribution:
    """Each row is `count` lives, who die with chance `q` and then cost `at_risk`."""
    certain, risks = as_risks(q, at_risk, count)
    amount = risks.amount
    if not len(amount):
        return ClaimsDistribution(certain, 1.0, np.zeros(1))
    width = float(np.ptp(_span(risks, amount)))
    lattice = lattice_step(np.abs(amount))
    on_lattice = width < lattice * points * _LATTICE_ALLOWANCE
    step = lattice if on_lattice else width / points
    units = np.rint(amount / step)
    rounding = np.zeros(len(amount)) if on_lattice else amount - units * step
    low, high = _span(risks, units)
    first = int(np.floor(low))
    size = fft.next_fast_len(int(np.ceil(high)) - first + 1, real=True)
    # The transform gives the claims modulo the grid's length, and the span says which lap they are on.
    mass = np.roll(fft.irfft(_transform(risks, units.astype(np.int64) % size, size), size), -first)
    exceeds = _chances_above(mass[: int(np.ceil(high)) - first + 1])
    slack = min(risks.reach(rounding, _BEYOND_SLACK), float(risks.lives @ np.abs(rounding)))
    return ClaimsDistribution(certain + first * step + risks.mean(rounding), step, exceeds, slack)


def as_risks(q: Floats, at_risk: Floats, count: Floats) -> tuple[float, Risks]:
    """Certain claims, and the rest. A likely claim is a certain one, less a refund if the life survives.

    A fraction f of a life counts as one life that dies with chance f·q, which keeps the mean.
    """
    whole = np.floor(count)
    chance, amount = np.append(q, q * (count - whole)), np.tile(at_risk, 2)
    lives = np.append(whole, np.ones(len(q)))
    likely = chance > 0.5
    certain = float((lives * amount)[likely].sum())
    chance, amount = np.where(likely, 1 - chance, chance), np.where(likely, -amount, amount)
    kept = (chance > 0) & (amount != 0) & (lives > 0)
    return certain, Risks(chance[kept], amount[kept], lives[kept])


def _span(risks: Risks, amount: Floats) -> tuple[float, float]:
    mean, reach, totals = risks.mean(amount), risks.reach(amount, _OUTSIDE), risks.lives * amount
    return max(mean - reach, totals.clip(max=0).sum()), min(mean + reach, totals.clip(min=0).sum())


def lattice_step(sizes: Floats) -> float:
    """The largest step that divides every amount, as the smallest amount or in cents. Zero if none does."""
    for unit in (float(sizes.min()), 0.01):
        if sizes.max() < unit * 2**52:
            multiples = np.rint(sizes / unit)
            if (np.abs(multiples * unit - sizes) <= 1e-12 * sizes).all():
                return unit * int(np.gcd.reduce(multiples.astype(np.int64)))
    return 0.0


def _chances_above(mass: Floats) -> Floats:
    return np.append(tail_sums(mass[1:]), 0.0).clip(0, 1)


def _transform(risks: Risks, units: Ints, size: int) -> Complexes:
    """Π (1 − q + q·z^units)^lives at the grid's roots of unity."""
    series = risks.chance <= _SERIES_UP_TO
    coefficients = np.zeros(size)
    add_log_series(risks.chance[series], units[series], risks.lives[series], _NEGLIGIBLE, coefficients)
    logs = fft.rfft(coefficients)
    transform: Complexes = np.exp(logs - logs[0])
    chance, units, lives = risks.chance[~series, None], units[~series, None], risks.lives[~series, None]
    # Each of the other lives about halves the transform, so few frequencies stay alive for long.
    alive, start = np.arange(len(transform)), 0
    while start < len(chance):
        alive = alive[np.abs(transform[alive]) > _NEGLIGIBLE]
        block = slice(start, start + max(1, _GRID_POINTS // len(alive)))
        roots = np.exp(-2j * np.pi * (units[block] * alive % size) / size)
        transform[alive] *= ((1 + chance[block] * (roots - 1)) ** lives[block]).prod(axis=0)
        start = block.stop
    return transform
