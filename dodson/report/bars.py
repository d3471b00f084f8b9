"""Horizontal bars, each with its name on the left and its figure on the right."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import NamedTuple

from dodson.errors import printable
from dodson.report.figures import compact
from dodson.report.plot import COLOURS, GREY, GRID, WIDTH, Axis, Chart, Label, Mark, box, swatch

_LEFT, _RIGHT, _BAR, _GAP = 150, 68, 16, 9
_LONGEST_NAME = 23


class Bar(NamedTuple):
    start: float
    amount: float
    series: str


def bar_chart(
    title: str,
    subject: Sequence[str],
    measure: str,
    groups: Mapping[str, Sequence[Bar]],
    text: Callable[[float], str] = compact,
    colours: Mapping[str, str] | None = None,
) -> Chart:
    bars = [bar for group in groups.values() for bar in group]
    series = dict.fromkeys(bar.series for bar in bars)
    colours = colours or dict(zip(series, cycle(COLOURS)))
    axis = Axis.linear(measure, [0, *(bar.start + bar.amount for bar in bars)], text)
    floor = len(bars) * _BAR + (len(groups) + 1) * _GAP
    chart = Chart(title, subject, floor + 42)

    def x(value: float) -> float:
        return _LEFT + axis.share(value) * (WIDTH - _LEFT - _RIGHT)

    for tick, words in axis.ticks.items():
        chart.marks.append(Mark(f"M{x(tick):.1f} 0V{floor + 3}", stroke=GREY if tick == 0 else GRID))
        chart.labels.append(Label(x(tick), floor + 17, words))
    chart.labels.append(Label((_LEFT + WIDTH - _RIGHT) / 2, floor + 36, measure))
    top = _GAP
    for name, group in groups.items():
        fitted = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
        chart.labels.append(Label(_LEFT - 8, top + len(group) * _BAR / 2 + 4, printable(fitted), "end"))
        for bar in group:
            left, right = sorted([x(bar.start), x(bar.start + bar.amount)])
            right = max(right, left + (bar.amount != 0))
            chart.marks.append(Mark(box(left, top + 1, right, top + _BAR - 1), colours[bar.series]))
            chart.labels.append(Label(WIDTH - 2, top + _BAR - 4, text(bar.amount), "end"))
            top += _BAR
        top += _GAP
    chart.legend.update({name: swatch(colours[name]) for name in series if name})
    return chart
