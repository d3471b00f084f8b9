"""Axes and marks: the geometry of a chart, which the template turns into SVG."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dodson.report.figures import Unit

# Okabe and Ito's colours, which stay distinct under colour blindness. Dashes tell lines apart in grey.
BLUE, ORANGE, GREEN, PURPLE, SKY, RED = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED)
DASHES = ("", "7 3", "2 3", "9 3 2 3")
INK, GREY, GRID = "#1c2733", "#66717e", "#e2e6ea"

WIDTH, HEIGHT = 500, 280
_LEFT, _RIGHT, _TOP, _BOTTOM = 68, 18, 14, 44


class Mark(NamedTuple):
    path: str
    fill: str = "none"
    stroke: str = "none"
    width: float = 1
    dash: str = ""


class Label(NamedTuple):
    x: float
    y: float
    text: str
    anchor: str = "middle"
    upright: bool = True


@dataclass(frozen=True)
class Chart:
    """`subject` holds the user's own names, such as the book and the basis."""

    title: str
    subject: Sequence[str]
    height: float = HEIGHT
    marks: list[Mark] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    legend: dict[str, Mark] = field(default_factory=dict)
    """Each sample is drawn in a box of 24 × 12."""


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    ticks: dict[float, str]
    logarithmic: bool = False

    @classmethod
    def linear(
        cls,
        title: str,
        values: Iterable[float],
        text: Callable[[float], str] | None = None,
        tight: bool = False,
    ) -> "Axis":
        """With round ticks, by default in one unit. A `tight` axis is of whole things, and ends with them."""
        values = list(values)
        low, high = min(values), max(values)
        text = text or Unit.of(values).exact
        high = high if high > low else low + 1
        rough = (high - low) / (8 if tight else 6)
        unit = 10.0 ** math.floor(math.log10(rough))
        step = max(next(n * unit for n in (1, 2, 5, 10) if n * unit >= rough), float(tight))
        ticks = [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
        low, high = (low, high) if tight else (ticks[0], ticks[-1])
        return cls(title, low, high, {tick: text(tick) for tick in ticks if low <= tick <= high})

    @classmethod
    def of_chances(cls, title: str, least: float) -> "Axis":
        """Logarithmic, up to certainty."""
        powers = range(min(math.floor(math.log10(least)), -1), 1)
        ticks = {10.0**power: f"{10.0 ** (power + 2):.{max(-power - 2, 0)}f}%" for power in powers}
        return cls(title, min(ticks), 1.0, ticks, logarithmic=True)

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        if self.logarithmic:
            return 1 - math.log(max(value, self.low)) / math.log(self.low)
        return (value - self.low) / (self.high - self.low)


def whole(value: float) -> str:
    return f"{value:.0f}"


def rate(value: float) -> str:
    return f"{100 * value:.4g}%"


def box(left: float, top: float, right: float, bottom: float) -> str:
    return f"M{left:.1f} {top:.1f}H{right:.1f}V{bottom:.1f}H{left:.1f}z"


def swatch(colour: str) -> Mark:
    return Mark(box(6, 0, 22, 12), colour)


def _dot(x: float, y: float) -> str:
    return f"M{x - 3:.1f} {y:.1f}a3 3 0 1 0 6 0a3 3 0 1 0 -6 0"


class Plot:
    """A chart with two axes. Each method takes the data's own units, and a name for the legend."""

    def __init__(self, title: str, subject: Sequence[str], x: Axis, y: Axis) -> None:
        self.chart, self._x_axis, self._y_axis = Chart(title, subject), x, y
        marks, labels, floor = self.chart.marks, self.chart.labels, HEIGHT - _BOTTOM
        for tick, text in y.ticks.items():
            colour = GREY if tick == 0 else GRID
            marks.append(Mark(f"M{_LEFT} {self._y(tick):.1f}H{WIDTH - _RIGHT}", stroke=colour))
            labels.append(Label(_LEFT - 6, self._y(tick) + 4, text, "end"))
        stubs = "".join(f"M{self._x(tick):.1f} {floor}v4" for tick in x.ticks)
        marks.append(Mark(f"M{_LEFT} {floor}H{WIDTH - _RIGHT}{stubs}", stroke=GREY))
        labels += [Label(self._x(tick), floor + 18, text) for tick, text in x.ticks.items()]
        labels.append(Label((_LEFT + WIDTH - _RIGHT) / 2, HEIGHT - 6, x.title))
        labels.append(Label(11, (_TOP + floor) / 2, y.title, upright=False))

    def line(self, name: str, xs: Sequence[float], ys: Sequence[float], colour: str, dash: str = "") -> None:
        self._add(name, Mark(self._through(xs, ys), "none", colour, 1.8, dash), "M0 6H24")

    def dots(self, name: str, xs: Sequence[float], ys: Sequence[float], colour: str) -> None:
        path = "".join(_dot(self._x(x), self._y(y)) for x, y in zip(xs, ys, strict=True))
        self._add(name, Mark(path, colour, "#fff", 0.7), _dot(14, 6))

    def boxes(self, name: str, corners: Iterable[tuple[float, float, float, float]], colour: str) -> None:
        """Each is x and y of one corner, then of the opposite one."""
        path = "".join(box(self._x(a), self._y(b), self._x(c), self._y(d)) for a, b, c, d in corners)
        self._add(name, Mark(path, colour), swatch(colour).path)

    def band(
        self, name: str, xs: Sequence[float], lows: Sequence[float], highs: Sequence[float], colour: str
    ) -> None:
        outline = self._through([*xs, *reversed(xs)], [*lows, *reversed(highs)])
        self._add(name, Mark(outline and f"{outline}z", colour), swatch(colour).path)

    def rule(self, name: str, x: float, colour: str, dash: str = "") -> None:
        self.line(name, [x, x], [self._y_axis.low, self._y_axis.high], colour, dash)

    def _add(self, name: str, mark: Mark, sample: str) -> None:
        if mark.path:
            self.chart.marks.append(mark)
            if name:
                self.chart.legend[name] = mark._replace(path=sample)

    def _through(self, xs: Sequence[float], ys: Sequence[float]) -> str:
        points = "L".join(f"{self._x(x):.1f} {self._y(y):.1f}" for x, y in zip(xs, ys, strict=True))
        return points and f"M{points}"

    def _x(self, value: float) -> float:
        return _LEFT + self._x_axis.share(value) * (WIDTH - _LEFT - _RIGHT)

    def _y(self, value: float) -> float:
        return HEIGHT - _BOTTOM - self._y_axis.share(value) * (HEIGHT - _TOP - _BOTTOM)
