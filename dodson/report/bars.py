"""Horizontal bars, each with its name on the left and its figure on the right."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, cycle
from typing import NamedTuple
from unicodedata import east_asian_width

from dodson.errors import percent, printable
from dodson.report.figures import Unit
from dodson.report.plot import (
    BLUE,
    COLOURS,
    GREY,
    GRID,
    ORANGE,
    WIDTH,
    Axis,
    Chart,
    Label,
    Mark,
    box,
    rate,
    swatch,
)

DIRECTIONS = {"Net change": GREY, "Raises the reserve": ORANGE, "Lowers the reserve": BLUE}
NET, _UP, _DOWN = DIRECTIONS

_LEFT, _RIGHT, _BAR, _GAP = 170, 68, 16, 9
# In pixels: generous widths of a letter, and the room for a name.
_WIDE, _CAPITAL, _SMALL, _NARROW, _ROOM = 12, 9, 7.6, 4.5, _LEFT - 20


class Bar(NamedTuple):
    start: float
    amount: float
    series: str


def direction(change: float) -> str:
    return _UP if change > 0 else _DOWN


def bar_chart(
    title: str,
    subject: Sequence[str],
    measure: str,
    groups: Mapping[str, Sequence[Bar]],
    of_chances: bool = False,
    colours: Mapping[str, str] | None = None,
) -> Chart:
    bars = [bar for group in groups.values() for bar in group]
    series = dict.fromkeys(bar.series for bar in bars)
    colours = colours or dict(zip(series, cycle(COLOURS)))
    ends = [0, *(bar.start + bar.amount for bar in bars)]
    axis = Axis.linear(measure, ends, rate if of_chances else None)
    text = percent if of_chances else Unit.of(ends).aligned
    floor = len(bars) * _BAR + (len(groups) + 1) * _GAP
    chart = Chart(title, subject, floor + 42)

    def x(value: float) -> float:
        return _LEFT + axis.share(value) * (WIDTH - _LEFT - _RIGHT)

    ticks = list(axis.ticks)
    crowded = _SMALL * (1 + max(map(len, axis.ticks.values()))) > x(ticks[1]) - x(ticks[0])
    for place, (tick, words) in enumerate(axis.ticks.items(), -ticks.index(0)):
        chart.marks.append(Mark(f"M{x(tick):.1f} 0V{floor + 3}", stroke=GREY if tick == 0 else GRID))
        if not (crowded and place % 2):
            chart.labels.append(Label(x(tick), floor + 17, words))
    chart.labels.append(Label(WIDTH / 2, floor + 36, measure))
    top = _GAP
    for name, group in groups.items():
        chart.labels.append(
            Label(_LEFT - 8, top + len(group) * _BAR / 2 + 4, _fitted(printable(name)), "end")
        )
        for bar in group:
            left, right = sorted([x(bar.start), x(bar.start + bar.amount)])
            if bar.amount:  # However small, it is a pixel wide.
                right = max(right, left + 1)
            chart.marks.append(Mark(box(left, top + 1, right, top + _BAR - 1), colours[bar.series]))
            chart.labels.append(Label(WIDTH - 2, top + _BAR - 4, text(bar.amount), "end"))
            top += _BAR
        top += _GAP
    chart.legend.update({name: swatch(colours[name]) for name in series if name})
    return chart


def _fitted(name: str) -> str:
    """Cut short if it is too long. The table has it whole."""

    def width(letter: str) -> float:
        if letter in "MWmw%@" or east_asian_width(letter) in "WF":
            return _WIDE
        if letter in " ,.:;'fijlrt":
            return _NARROW
        return _CAPITAL if letter.isupper() else _SMALL

    kept = sum(end <= _ROOM for end in accumulate(map(width, name)))
    return name if kept >= len(name) - 1 else f"{name[:kept]}…"
